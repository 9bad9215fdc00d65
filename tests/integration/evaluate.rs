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

#[test]
fn a_file_that_gives_nothing_among_others_is_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let useless = [
        ("quiet.json", r#"{"now":1709251200,"aircraft":[]}"#),
        ("cut.json", r#"{"now":1709251200,"airc"#),
        ("header.csv", "time,aircraft,latitude,longitude,altitude_ft,wind_u_kt,wind_v_kt\n"),
        ("empty", ""),
    ];
    for (name, text) in useless.into_iter().chain([("traffic.csv", traffic().as_str())]) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for line in ["evaluate --models hour-average", "train --models knn --lead 5m --out model.json"] {
        let command = |files: &str| {
            let mut command = aloft();
            command.current_dir(&folder).args(line.split(' ')).args(files.split(' '));
            command
        };
        let (_, messages) = prints(&mut command("quiet.json cut.json traffic.csv header.csv empty"));
        useless.iter().for_each(|(name, _)| assert!(messages.contains(&format!("warning: {name}: ")), "{messages}"));
        assert!(messages.contains("4 of 5 files gave no report") && !messages.contains("error"), "{messages}");
        assert!(fails(&mut command("quiet.json empty")).contains("none of the 2 files could be used"));
        assert!(fails(&mut command("quiet.json")).contains("error: quiet.json: the receiver hears no aircraft"));
        assert!(fails(&mut command("traffic.csv misspelt.csv")).contains("cannot read misspelt.csv"));
    }
}

#[test]
fn simulated_arrivals_are_scored_against_their_truth_down_to_the_runway() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| prints(aloft().current_dir(&folder).args(line.split(' ')));
    run(
        "simulate --scenario approach --airport KDEN --runway 35L --qnh 29.92 --duration 30m -o in.csv --truth true.csv",
    );
    let (scores, messages) = run("evaluate in.csv --truth true.csv --models gka --no-tuning --lead 5m --format json");
    let scores: serde_json::Value = serde_json::from_str(&scores).unwrap();
    assert!(messages.contains("on_ground") && !messages.contains("warning"), "{messages}");
    assert!(scores["models"][0]["true_rmse_kt"].as_f64().unwrap() < 8.0, "{scores}");

    assert!(fails(aloft().args(["simulate", "--qnh", "1000"])).contains("need --scenario approach"));
    assert!(fails(aloft().args(["simulate", "--scenario", "approach", "--airport", "KDEN"])).contains("35L"));
}
