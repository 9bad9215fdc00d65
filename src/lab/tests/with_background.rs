//! The blend on simulated Mode S traffic, with a simulated weather model, against the true wind.

use crate::background::{Background, Lattice};
use crate::lab::evaluate::{self, Model, Plan, Results};
use crate::lab::simulate::{HeadingErrors, ModelError, Scenario, Weather, WeatherModel};
use crate::lab::{RecordedBackground, Recording};
use crate::model::testing::Held;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{Observation, Wind};

const SEEDS: [u64; 3] = [21, 22, 23];

fn model(scenario: &Scenario, bias_kt: f64, hours: i64) -> Background {
    let error = ModelError { bias_kt, ..ModelError::TYPICAL };
    WeatherModel::new(scenario, error).background(hours * HOUR_MS).with_delay(Default::default())
}

fn evaluated(scenario: &Scenario, hours: i64, background: Option<Background>, lead_minutes: i64) -> Results {
    let weather = Weather::new(scenario);
    let truth = |target: &Observation| Some(weather.wind(target.point()));
    let (models, lead_ms) = (vec![Model::Background, Model::Kriging], Some(lead_minutes * MINUTE_MS));
    let plan = Plan { models, lead_ms, max_targets: 1_000, ..Plan::default() };
    let recording = Recording::new(scenario.observations(hours * HOUR_MS));
    let recording = recording.with_background(background.map(RecordedBackground::Runs));
    evaluate::run(&recording, &plan, Some(&truth), &mut |_| {}).unwrap()
}

fn error_kt(results: &Results, model: Model) -> f64 {
    results.score(model).true_rmse_kt.unwrap()
}

#[test]
fn it_beats_both_parts_at_30_minutes_and_a_model_that_is_30_kt_wrong_costs_under_12_percent() {
    for scenario in SEEDS.map(Scenario::paper_day) {
        let alone_kt = error_kt(&evaluated(&scenario, 3, None, 30), Model::Kriging);
        let [sound, wrong] = [0.0, 30.0].map(|bias_kt| evaluated(&scenario, 3, Some(model(&scenario, bias_kt, 3)), 30));
        let [blend_kt, model_kt] = [Model::Kriging, Model::Background].map(|each| error_kt(&sound, each));
        let misled_kt = error_kt(&wrong, Model::Kriging);
        println!("blend {blend_kt:.2} kt, model {model_kt:.2}, aircraft {alone_kt:.2}; 30 kt wrong: {misled_kt:.2}");
        assert!(blend_kt < model_kt.min(alone_kt) && misled_kt < 1.12 * alone_kt);
    }
}

#[test]
fn it_joins_the_model_by_six_hours() {
    for scenario in SEEDS.map(Scenario::paper_day) {
        let results = evaluated(&scenario, 8, Some(model(&scenario, 0.0, 8)), 6 * 60);
        let [blend_kt, model_kt] = [Model::Kriging, Model::Background].map(|each| error_kt(&results, each));
        println!("six hours ahead: blend {blend_kt:.2} kt, model {model_kt:.2}");
        assert!((blend_kt / model_kt - 1.0).abs() < 0.03);
    }
}

fn fleet_offset_deg(scenario: &Scenario, background: Background) -> f32 {
    let held = Held::calibrated(&scenario.observations(3 * HOUR_MS)).with(background);
    held.calibrations.current().fleet_at(&scenario.center).mean
}

#[test]
fn the_model_finds_the_fleet_offset_where_all_fly_east() {
    for scenario in SEEDS.map(Scenario::eastbound) {
        let found_deg = fleet_offset_deg(&scenario, model(&scenario, 0.0, 3));
        println!("eastbound: {found_deg:.2}° for 1.5°");
        assert!((found_deg - 1.5).abs() < 0.4);
    }
}

#[test]
fn a_wrong_model_does_not_leak_into_the_offset() {
    let sound = |scenario: Scenario| Scenario { heading_errors: HeadingErrors::NONE, ..scenario };
    for (scenario, most_deg) in [(sound(Scenario::paper_day(24)), 0.15), (sound(Scenario::eastbound(24)), 0.5)] {
        let found_deg = fleet_offset_deg(&scenario, model(&scenario, 30.0, 3));
        assert!(found_deg.abs() < most_deg, "{found_deg}° in {scenario:?}");
    }
}

#[test]
fn an_evaluation_uses_no_run_before_it_was_published() {
    let scenario = Scenario { airborne: 5, ..Scenario::one_radar(1) };
    let run = |hours: i64, u_kt: f32| {
        let lattice = Lattice::around(&scenario.center, 300.0, scenario.start.plus_ms(hours * HOUR_MS), 9);
        Background::from_fn(&lattice, |_| (Wind { u_kt, v_kt: 0.0 }, None))
    };
    let runs = Background::merged([run(-6, 10.0), run(0, 20.0)]).with_delay(std::time::Duration::from_hours(1));
    let forecasts = evaluated(&scenario, 2, Some(runs), 30).forecasts;
    let published = scenario.start.plus_ms(HOUR_MS);
    assert!(forecasts.trials[0].cutoff() < published && forecasts.trials.last().unwrap().cutoff() > published);
    for (trial, answer) in forecasts.trials.iter().zip(&forecasts.columns[0].answers) {
        let expected_kt = if trial.cutoff() < published { 10.0 } else { 20.0 };
        assert!((answer.unwrap().wind.u_kt - expected_kt).abs() < 0.1, "{trial:?}: {answer:?}");
    }
}
