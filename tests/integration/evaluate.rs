//! `aloft evaluate` and `aloft train`, on files as users have them.

use std::fs;

use crate::support::*;

/// An hour of light simulated traffic.
fn traffic() -> String {
    succeeds(aloft().args(["simulate", "--duration", "1h", "--aircraft", "8", "--interval", "20s"]))
}

#[test]
fn each_forecast_names_its_aircraft_as_text_in_the_last_column() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("traffic.csv"), traffic().replace(",A0", ",=A0")).unwrap();
    let line = "evaluate traffic.csv --models hour-average --targets 20 --forecasts out.csv";
    succeeds(aloft().current_dir(&folder).args(line.split(' ')));
    let written = fs::read_to_string(folder.path().join("out.csv")).unwrap();
    assert!(written.lines().next().unwrap().ends_with(",temperature_k,aircraft"));
    let rows = csv_rows(&written);
    assert!(rows.len() >= 20 && rows.iter().all(|row| row["aircraft"].starts_with("'=A0")), "{written}");
}
