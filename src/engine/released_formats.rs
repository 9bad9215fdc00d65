//! Data folders that releases wrote, from simulated traffic. Neither they nor the values expected here may change.

use std::fs;

use super::*;
use crate::search::Backend;
use crate::types::Observation;

fn copy_of(name: &str) -> tempfile::TempDir {
    let (original, copy) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name), tempfile::tempdir());
    let copy = copy.unwrap();
    for folder in ["", "log"] {
        fs::create_dir_all(copy.path().join(folder)).unwrap();
        let entries = fs::read_dir(original.join(folder)).unwrap().map(Result::unwrap);
        for file in entries.filter(|entry| entry.path().is_file()) {
            fs::copy(file.path(), copy.path().join(folder).join(file.file_name())).unwrap();
        }
    }
    copy
}

/// A replica wrote it, from air data and ready-made winds. Its first hour had expired.
#[test]
fn format_1_opens_whole() {
    let folder = copy_of("format-1");
    let engine = Engine::open(&folder, &EngineOptions { backend: Backend::Cpu, ..Default::default() }).unwrap();
    let view = engine.view();
    let observations: Vec<_> = view.snapshot.observations().collect();
    assert_eq!((observations.len(), view.holdings.damaged_bytes), (1_728, 0));

    // The means of what `aloft decode` gave for the same reports.
    let has_mean = |expected: f64, field: fn(&Observation) -> f64| {
        (observations.iter().map(field).sum::<f64>() / 1_728.0 - expected).abs() < 0.002
    };
    assert!(has_mean(1_709_256_909.301, |seen| seen.time.unix_seconds()));
    assert!(has_mean(41.808, |seen| seen.position.latitude()));
    assert!(has_mean(2.362, |seen| seen.position.longitude()));
    assert!(has_mean(24_829.962, |seen| seen.position.altitude_ft()));
    assert!(has_mean(52.185, |seen| seen.measurement.wind.u_kt.into()));
    assert!(has_mean(26.385, |seen| seen.measurement.wind.v_kt.into()));
    assert!(has_mean(234.501, |seen| seen.measurement.temperature_k().unwrap_or_default().into()));
    assert!(has_mean(191.918, |seen| seen.measurement.air().map_or(0.0, |air| air.heading_deg.into())));
    assert!(has_mean(357.406, |seen| seen.measurement.air().map_or(0.0, |air| air.true_airspeed_kt.into())));
    assert_eq!(observations.iter().map(|seen| seen.aircraft).max().unwrap().as_str(), "A000BE");
    let names = observations.iter().map(|seen| view.holdings.source_names.name(seen.measurement.source));
    assert_eq!(names.filter(|name| name == "météo").count(), 140);

    // This aircraft left in the hour that is gone, so the log could not teach its offset again.
    let calibration = view.calibration.summary();
    let departed = calibration.aircraft.iter().find(|known| known.aircraft.as_str() == "A0004D").unwrap();
    assert!((departed.offset_deg + 3.25).abs() < 0.01 && (calibration.regions[0].offset_deg - 1.6).abs() < 0.01);
    assert_eq!(engine.bookmark().unwrap().sequence, 2);
}
