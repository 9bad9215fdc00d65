//! Data folders that releases wrote, from simulated traffic. Neither they nor the values expected here may change.

use std::fs;

use super::*;
use crate::store::check;
use crate::types::Observation;

fn copy_of(name: &str) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name), copy.path());
    copy
}

fn copy_folder(original: &Path, copy: &Path) {
    for folder in ["", "log"] {
        fs::create_dir_all(copy.join(folder)).unwrap();
        let entries = fs::read_dir(original.join(folder)).unwrap().map(Result::unwrap);
        for file in entries.filter(|entry| entry.path().is_file() && entry.file_name() != "lock") {
            fs::copy(file.path(), copy.join(folder).join(file.file_name())).unwrap();
        }
    }
}

/// A replica wrote it, from air data and ready-made winds. Its first hour had expired.
#[test]
fn format_1_opens_whole() {
    let folder = copy_of("format-1");
    for _before_and_after_migration in 0..2 {
        assert_eq!(check(folder.path()).unwrap().damage, [""; 0]);
        assert_holds_format_1_sample(&open(folder.path()));
    }

    // From then on it is guarded like any other.
    let log = fs::File::options().write(true).open(folder.path().join("log/2024-03-01T01.log")).unwrap();
    log.set_len(log.metadata().unwrap().len() - 64).unwrap();
    fs::remove_file(folder.path().join("log/2024-03-01T02.log")).unwrap();
    assert_eq!(check(folder.path()).unwrap().damage.len(), 2);
}

#[test]
fn format_2_opens_whole() {
    let folder = copy_of("format-2");
    assert_eq!(check(folder.path()).unwrap().damage, [""; 0]);
    assert_holds_format_1_sample(&open(folder.path()));
}

/// With `ALOFT_NEW_SAMPLE=tests/data/format-N`, this makes the sample of a new format: the first one, migrated.
#[test]
fn a_folder_of_the_present_format_opens_whole() {
    let (migrated, copy) = (copy_of("format-1"), tempfile::tempdir().unwrap());
    drop(open(migrated.path()));
    copy_folder(migrated.path(), copy.path());
    assert_holds_format_1_sample(&open(copy.path()));
    if let Some(sample) = std::env::var_os("ALOFT_NEW_SAMPLE") {
        fs::create_dir(&sample).expect("a sample is never written over");
        copy_folder(migrated.path(), sample.as_ref());
    }
}

fn assert_holds_format_1_sample(engine: &Engine) {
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
    let calibration = view.calibration().summary();
    let departed = calibration.aircraft.iter().find(|known| known.aircraft.as_str() == "A0004D").unwrap();
    assert!((departed.offset_deg + 3.25).abs() < 0.01 && (calibration.regions[0].offset_deg - 1.6).abs() < 0.01);
    assert_eq!(engine.bookmark().unwrap().sequence, 2);
}
