//! The accuracy that the docs claim on simulated traffic, 30 minutes ahead and against the true wind. With
//! `--nocapture` the tests print their figures.

use super::Recording;
use super::evaluate::{self, Model, Plan, Results};
use super::simulate::{HeadingErrors, Scenario, Weather};
use crate::types::Observation;
use crate::types::time::HOUR_MS;

const SEEDS: [u64; 3] = [11, 12, 13];

fn evaluated(scenario: &Scenario, hours: i64, model: Model, calibrated: bool) -> Results {
    let weather = Weather::new(scenario);
    let truth = |target: &Observation| Some(weather.wind(target.point()));
    let plan = Plan { models: vec![model], calibrated, max_targets: 1_500, ..Plan::default() };
    evaluate::run(&Recording::new(scenario.observations(hours * HOUR_MS)), &plan, Some(&truth), &mut |_| {}).unwrap()
}

fn error_kt(results: &Results) -> f64 {
    results.models[0].score.true_rmse_kt.unwrap()
}

fn centre(seed: u64, heading_errors: HeadingErrors) -> Scenario {
    Scenario { heading_errors, ..Scenario::paper_day(seed) }
}

#[test]
fn planted_offsets_are_recovered_and_cut_the_error_by_40_percent() {
    for seed in SEEDS {
        let scenario = centre(seed, HeadingErrors::TYPICAL);
        let (own, paper) = (evaluated(&scenario, 4, Model::Kriging, true), evaluated(&scenario, 4, Model::Gka, false));
        let (fleet_deg, own_kt, paper_kt) = (own.fleet_offset_deg.unwrap(), error_kt(&own), error_kt(&paper));
        let covered = own.models[0].score.within_90_interval.unwrap();
        println!(
            "planted: fleet {fleet_deg:.2}°, kriging {own_kt:.2} kt, tuned GKA {paper_kt:.2} kt, {covered:.2} within"
        );
        assert!((fleet_deg - 1.5).abs() < 0.2 && own_kt < 0.6 * paper_kt && (0.85..0.97).contains(&covered));
    }
}

#[test]
fn with_no_offsets_calibration_costs_under_3_percent() {
    for seed in SEEDS {
        let scenario = Scenario { airspeed_bias_sigma_kt: 0.0, ..centre(seed, HeadingErrors::NONE) };
        for model in [Model::Kriging, Model::Gka] {
            let [with, without] = [true, false].map(|calibrated| error_kt(&evaluated(&scenario, 4, model, calibrated)));
            println!("none planted: {} {with:.2} kt calibrated, {without:.2} kt not", model.name());
            assert!(with < 1.03 * without);
        }
    }
}

#[test]
fn one_aircraft_in_twenty_15_degrees_off_costs_under_10_percent() {
    for seed in SEEDS {
        let faults = [0.0, 0.05].map(|faulty_share| HeadingErrors { faulty_share, ..HeadingErrors::TYPICAL });
        let [sound, faulty] = faults.map(|errors| error_kt(&evaluated(&centre(seed, errors), 4, Model::Kriging, true)));
        println!("faults: {faulty:.2} kt with, {sound:.2} kt without");
        assert!(faulty < 1.1 * sound);
    }
}

#[test]
fn on_a_sparse_continent_the_defaults_beat_tuned_gka_by_15_percent() {
    for seed in SEEDS {
        let scenario = Scenario::sparse_europe(seed);
        let [own, paper] = [Model::Kriging, Model::Gka].map(|model| error_kt(&evaluated(&scenario, 6, model, true)));
        println!("sparse: kriging {own:.2} kt, tuned GKA {paper:.2} kt");
        assert!(own < 0.85 * paper);
    }
}
