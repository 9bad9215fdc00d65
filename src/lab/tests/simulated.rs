//! Accuracy on simulated traffic, 30 minutes ahead and against the true wind.

use crate::lab::Recording;
use crate::lab::evaluate::{self, Model, Plan, Results};
use crate::lab::simulate::{HeadingErrors, Scenario, Weather};
use crate::model::Choice;
use crate::model::testing::Held;
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{AircraftId, Observation};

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

/// The same flights and the same targets at each rate. Each set of reports is part of the one before.
#[test]
fn more_reports_never_make_it_worse() {
    const INTERVALS_S: [usize; 5] = [1, 4, 12, 60, 300];
    let mut squares = [0.0; INTERVALS_S.len()];
    for seed in SEEDS {
        let scenario = Scenario { report_interval_ms: SECOND_MS, ..Scenario::one_radar(seed) };
        let (weather, all) = (Weather::new(&scenario), scenario.observations(2 * HOUR_MS));
        let minute = |minutes: i64| all.partition_point(|seen| seen.time < scenario.start.plus_ms(minutes * MINUTE_MS));
        for (squares, interval_s) in squares.iter_mut().zip(INTERVALS_S) {
            for now in [45, 65, 85] {
                let held = Held::calibrated(&thinned(&all[..minute(now)], interval_s));
                let targets = all[minute(now + 28)..minute(now + 32)].iter().step_by(29).map(Observation::point);
                for (point, forecast) in targets.clone().zip(held.forecasts(targets, Choice::default())) {
                    let (wind, truth) = (forecast.estimate.unwrap().wind, weather.wind(point));
                    *squares += (wind.u_kt - truth.u_kt).powi(2) + (wind.v_kt - truth.v_kt).powi(2);
                }
            }
        }
    }
    let ratios = squares.map(|sum| (sum / squares[0]).sqrt());
    println!("error at a report every {INTERVALS_S:?} s, as a ratio to the first: {ratios:.3?}");
    // One percent is left for chance.
    assert!((0..ratios.len()).all(|more| ratios[more..].iter().all(|&fewer| ratios[more] < 1.01 * fewer)));
}

/// One in `every` of each aircraft's observations.
fn thinned(observations: &[Observation], every: usize) -> Vec<Observation> {
    let mut counts = foldhash::HashMap::<AircraftId, usize>::default();
    let is_kept = |seen: &&Observation| {
        let count = counts.entry(seen.aircraft).or_default();
        *count += 1;
        (*count - 1).is_multiple_of(every)
    };
    observations.iter().filter(is_kept).copied().collect()
}
