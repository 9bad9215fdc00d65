mod lead;
mod released_formats;

use std::time::Duration;

use super::*;
use crate::background::Lattice;
use crate::search::Backend;
use crate::types::Timestamp;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{AircraftId, ForecastStatus, LengthScales, ModelKind, Position, Wind};

fn noon() -> Timestamp {
    "2024-03-01T12:00:00Z".parse().unwrap()
}

fn open(folder: &Path) -> Engine {
    Engine::open(folder, &EngineOptions { backend: Backend::Cpu, ..Default::default() }).unwrap()
}

fn report(aircraft: &str, minute: i64, u_kt: f32) -> Report {
    Report {
        time: Some(noon().plus_ms(minute * MINUTE_MS)),
        aircraft: AircraftId::new(aircraft),
        latitude: Some(50.0),
        longitude: Some(5.0),
        altitude_ft: Some(30_000.0),
        wind: Some(Wind { u_kt, v_kt: 0.0 }),
        ..Report::default()
    }
}

fn point(minute: i64) -> Point {
    Point { time: noon().plus_ms(minute * MINUTE_MS), position: Position::new(50.0, 5.0, 30_000.0).unwrap() }
}

#[test]
fn an_empty_store_has_no_wind() {
    let folder = tempfile::tempdir().unwrap();
    let forecasts = open(folder.path()).forecast(&[point(0)], &ForecastOptions::default()).unwrap();
    assert_eq!((forecasts[0].status, forecasts[0].estimate), (ForecastStatus::NoData, None));
}

#[test]
fn a_bad_report_is_refused_alone() {
    let folder = tempfile::tempdir().unwrap();
    let reports = [
        report("a", 0, 10.0),
        report("b", 0, f32::NAN),
        Report { latitude: Some(91.0), ..report("c", 0, 10.0) },
        report("", 0, 10.0),
        Report { time: Some(Timestamp::now().plus_ms(HOUR_MS)), ..report("d", 0, 10.0) },
        report("a", 0, 10.0),
        report("e", -3 * 60, 10.0),
        report("f", 1, f32::INFINITY),
        report("g", -5, 10.0),
    ];
    let options = EngineOptions { backend: Backend::Cpu, retention: Duration::from_hours(1), ..Default::default() };
    let engine = Engine::open(&folder, &options).unwrap();
    engine.ingest(&[report("h", -10, 10.0)]).unwrap();
    let receipt = engine.ingest(&reports).unwrap();
    assert_eq!((receipt.stored, receipt.duplicate), (2, 1));
    let refused: Vec<_> = receipt.refused.iter().map(|each| (each.reason, each.count, each.first_index)).collect();
    let expected = [
        ("not_finite", 2, 1),
        ("invalid_position", 1, 2),
        ("invalid_aircraft", 1, 3),
        ("in_future", 1, 4),
        ("too_old", 1, 6),
    ];
    assert_eq!(refused, expected);
    let facts = "it is dated 2024-03-01T09:00:00Z, and --retention leaves no room before 2024-03-01T11:00:00Z. Raise";
    assert!(receipt.refused[4].detail.starts_with(facts), "{receipt:?}");
}

#[test]
fn a_receipt_spans_commits() {
    let folder = tempfile::tempdir().unwrap();
    let mut reports = vec![report("a", 0, 10.0); MAX_COMMIT_OBSERVATIONS + 2];
    reports[MAX_COMMIT_OBSERVATIONS + 1].latitude = None;
    let receipt = open(folder.path()).ingest(&reports).unwrap();
    assert_eq!((receipt.stored, receipt.duplicate), (1, MAX_COMMIT_OBSERVATIONS));
    assert_eq!(receipt.refused[0].first_index, MAX_COMMIT_OBSERVATIONS + 1);
}

#[test]
fn gka_is_the_formula_and_the_lead_masks() {
    let folder = tempfile::tempdir().unwrap();
    let engine = open(folder.path());
    engine.ingest(&[report("a", 0, 10.0), report("b", 30, 20.0), report("c", 31, 90.0)]).unwrap();
    let options = ForecastOptions {
        model: ModelKind::Gka,
        lead: Duration::from_mins(30),
        length_scales: Some(LengthScales::new(60.0, 2_000.0, 60.0).unwrap()),
        neighbors: None,
    };
    let estimate = engine.forecast(&[point(60)], &options).unwrap()[0].estimate.unwrap();
    let (old, new) = ((-1.0_f32).exp(), (-0.25_f32).exp());
    assert!((estimate.wind.u_kt - (10.0 * old + 20.0 * new) / (old + new)).abs() < 1e-3, "{estimate:?}");
    assert_eq!((estimate.aircraft_count, estimate.data_age_s), (2, 1_800.0));
}

#[test]
fn a_view_does_not_change_under_its_reader() {
    let folder = tempfile::tempdir().unwrap();
    let engine = open(folder.path());
    engine.ingest(&[report("a", 0, 10.0)]).unwrap();
    let before = engine.view();
    engine.ingest(&[report("a", 1, 10.0)]).unwrap();
    assert_eq!((before.snapshot.len(), engine.view().snapshot.len()), (1, 2));
}

#[test]
fn impossible_options_name_the_field() {
    for neighbors in [0, 4_097] {
        let options = ForecastOptions { neighbors: Some(neighbors), ..Default::default() };
        assert_eq!(options.choice().unwrap_err().field(), "neighbors");
    }
}

#[test]
fn verification_scores_half_hour_forecasts_of_what_arrives() {
    let folder = tempfile::tempdir().unwrap();
    let (engine, scenario) = (open(folder.path()), crate::lab::simulate::Scenario::one_radar(1));
    let reports: Vec<_> = crate::lab::simulate::Simulation::new(&scenario).take(45_000).collect();
    for batch in reports.chunks(150) {
        engine.ingest(batch).unwrap();
        if batch[149].time < Some(scenario.start.plus_ms(verification::LEAD_MS)) {
            assert_eq!(engine.verification(), None);
        }
    }
    let score = engine.verification().unwrap();
    assert!((170..190).contains(&score.samples) && score.answered == 1.0, "{score:?}");
    assert!((2.0..8.0).contains(&score.rmse_kt) && score.skill() > 0.2 && score.within_90_interval > 0.75, "{score:?}");
}

#[test]
fn a_late_report_or_a_new_weather_model_changes_a_forecast_that_was_made_before() {
    let reports = [report("a", 0, 10.0), report("b", 20, 10.0), report("a", 1, 16.0)];
    let model = |u_kt| {
        let lattice = Lattice::around(&point(0).position, 400.0, noon(), 3);
        Background::from_fn(&lattice, |_| (Wind { u_kt, v_kt: 0.0 }, None))
    };
    let forecast = |engine: &Engine| engine.forecast(&[point(2)], &ForecastOptions::default()).unwrap();
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (asked_often, asked_once) = (open(folders[0].path()), open(folders[1].path()));
    asked_often.set_background(model(0.0));
    asked_often.ingest(&reports[..2]).unwrap();
    let first = forecast(&asked_often);
    asked_often.ingest(&reports[2..]).unwrap();
    let second = forecast(&asked_often);
    asked_often.set_background(model(12.0));

    asked_once.ingest(&reports).unwrap();
    asked_once.set_background(model(12.0));
    assert_eq!(forecast(&asked_often), forecast(&asked_once));
    asked_once.set_background(model(0.0));
    assert!(second == forecast(&asked_once) && second != first);
}
