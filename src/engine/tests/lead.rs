//! A forecast with a lead is the one that was made at the time.

use super::*;
use crate::lab::simulate::{ModelError, Scenario, Simulation, WeatherModel};
use crate::types::time::DAY_MS;

const LEAD_MS: i64 = 15 * MINUTE_MS;

fn reports_of(scenario: &Scenario, minutes: i64) -> Vec<Report> {
    let end = Some(scenario.start.plus_ms(minutes * MINUTE_MS));
    Simulation::new(scenario).take_while(|report| report.time < end).collect()
}

/// At the places of some of the reports.
fn points_at(time: Timestamp, reports: &[Report]) -> Vec<Point> {
    let place = |report: &Report| Position::new(report.latitude?, report.longitude?, report.altitude_ft?.into()).ok();
    reports.iter().step_by(reports.len() / 60).filter_map(place).map(|position| Point { time, position }).collect()
}

fn winds(engine: &Engine, points: &[Point], lead_ms: i64) -> Vec<Wind> {
    let of_model = |model: ModelKind| {
        let options = ForecastOptions { model, lead: Duration::from_millis(lead_ms as u64), ..Default::default() };
        engine.forecast(points, &options).unwrap().into_iter().map(|forecast| forecast.estimate.unwrap().wind)
    };
    [ModelKind::Kriging, ModelKind::Gka].into_iter().flat_map(of_model).collect()
}

fn largest_change_kt(before: &[Wind], after: &[Wind]) -> f32 {
    before.iter().zip(after).map(|(a, b)| (a.u_kt - b.u_kt).hypot(a.v_kt - b.v_kt)).fold(0.0, f32::max)
}

/// Asks ahead at several moments of a feed, and after a restart at its end asks the same again with a lead. By then a
/// run of the weather model has come that started later.
fn assert_lead_is_live(mut reports: Vec<Report>, background: &Background) {
    reports.sort_by_key(|report| report.time);
    let folder = tempfile::tempdir().unwrap();
    let engine = open(folder.path());
    engine.set_background(background.clone());
    let (mut unsent, mut asked) = (&reports[..], Vec::new());
    for seconds in [610, 1_260, 1_500, 1_979, 2_400] {
        let now = reports[0].time.unwrap().plus_ms(seconds * 1_000);
        engine.ingest(unsent.split_off(..unsent.partition_point(|report| report.time <= Some(now))).unwrap()).unwrap();
        let points = points_at(now.plus_ms(LEAD_MS), &reports);
        let live = winds(&engine, &points, 0);
        assert_eq!(live, winds(&engine, &points, 1));
        asked.push((points, live));
    }
    engine.ingest(unsent).unwrap();
    drop(engine);

    let (engine, (last_points, _)) = (open(folder.path()), &asked[asked.len() - 1]);
    let lattice = Lattice::around(&last_points[0].position, 900.0, last_points[0].time.plus_ms(1_000 - LEAD_MS), 3);
    let later_run = Background::from_fn(&lattice, |_| (Wind::default(), None));
    engine.set_background(Background::merged([background.clone(), later_run]));
    for (points, live) in &asked {
        let change_kt = largest_change_kt(live, &winds(&engine, points, LEAD_MS));
        assert!(change_kt <= 0.05 && largest_change_kt(live, &winds(&engine, points, 0)) > 1.0, "{change_kt}");
    }
}

#[test]
fn a_lead_gives_what_was_forecast_at_the_time() {
    assert_lead_is_live(reports_of(&Scenario::one_radar(1), 60), &Background::default());
}

#[test]
fn so_it_does_where_a_weather_model_corrects_the_headings() {
    let scenario = Scenario::eastbound(21);
    assert_lead_is_live(
        reports_of(&scenario, 60),
        &WeatherModel::new(&scenario, ModelError::TYPICAL).background(HOUR_MS),
    );
}

#[test]
fn a_year_old_file_changes_neither_calibration_nor_its_history() {
    let (folder, reports) = (tempfile::tempdir().unwrap(), reports_of(&Scenario::one_radar(1), 45));
    let engine = open(folder.path());
    engine.ingest(&reports).unwrap();
    let points = points_at(engine.view().clock(), &reports);
    let answers =
        || (engine.view().calibration().summary(), winds(&engine, &points, 0), winds(&engine, &points, LEAD_MS));
    let before = answers();

    let a_year_earlier =
        |report: &Report| Report { time: report.time.map(|time| time.plus_ms(-365 * DAY_MS)), ..*report };
    let receipt = engine.ingest(&Vec::from_iter(reports.iter().map(a_year_earlier))).unwrap();
    assert!(receipt.stored > 10_000 && receipt.warnings[0].contains("calibration does not learn"), "{receipt:?}");
    assert!(answers() == before && engine.view().masks_calibration(points[0].time, LEAD_MS));
}

mod recorded {
    use super::*;

    #[test]
    #[ignore = "needs the real recordings"]
    fn at_delft_a_lead_gives_what_was_forecast_at_the_time() {
        let data = std::env::var_os("ALOFT_TEST_DATA").expect("ALOFT_TEST_DATA names the folder of recordings");
        let mut table = csv::Reader::from_path(Path::new(&data).join("cases/delft/reports.csv")).unwrap();
        type Row = (f64, String, f64, f64, f32, f32, f32, f32, f32, Option<f32>);
        let report =
            |(seconds, aircraft, latitude, longitude, altitude_ft, speed, track, airspeed, heading, mach): Row| {
                Report {
                    time: Timestamp::from_unix_ms((seconds * 1e3) as i64),
                    aircraft: AircraftId::new(&aircraft),
                    latitude: Some(latitude),
                    longitude: Some(longitude),
                    altitude_ft: Some(altitude_ft),
                    ground_speed_kt: Some(speed),
                    track_deg: Some(track),
                    true_airspeed_kt: Some(airspeed),
                    magnetic_heading_deg: Some(heading),
                    mach,
                    ..Report::default()
                }
            };
        assert_lead_is_live(table.deserialize().map(|row| report(row.unwrap())).collect(), &Background::default());
    }
}
