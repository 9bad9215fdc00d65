//! Kriging on the real cases, which `ALOFT_TEST_DATA` names.

use std::ops::Range;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::cli::recording::read_plainly;
use crate::lab::evaluate::{self, Model, Plan, Results};
use crate::lab::replay::{self, Question, Replay, Trial};
use crate::lab::score::{Answer, Outcome, Score};
use crate::lab::{Recording, USUAL_LEAD_MS};
use crate::model::testing::Held;
use crate::model::{Choice, Parameters};
use crate::types::time::MINUTE_MS;
use crate::types::{Observation, Point, Position, Wind};

/// Without and with its weather model.
fn case(name: &str) -> (Recording, Option<Recording>) {
    let data = std::env::var_os("ALOFT_TEST_DATA").expect("ALOFT_TEST_DATA names the folder of recordings");
    read_plainly(&Path::new(&data).join("cases").join(name).join("reports.csv")).unwrap()
}

fn evaluated(recording: &Recording, models: &[Model], lead_minutes: i64) -> Results {
    let plan = Plan { models: models.to_vec(), lead_ms: Some(lead_minutes * MINUTE_MS), ..Plan::default() };
    evaluate::run(recording, &Plan { max_targets: 3_000, ..plan }, None, &mut |_| {}).unwrap()
}

/// Of forecasts from `known`, 30 minutes ahead, for targets that need not be in it.
fn score(known: &Recording, targets: &[&Observation]) -> Score {
    let (mut replay, parameters) = (Replay::new(known, true), Parameters::default());
    let trials: Vec<_> = targets.iter().map(|&&target| Trial { target, lead_ms: USUAL_LEAD_MS }).collect();
    let knowledge: Vec<_> = trials.iter().map(|trial| replay.until(trial.cutoff())).collect();
    let question = |(trial, knowledge)| Question { trial, parameters: &parameters, knowledge };
    let questions: Vec<_> = trials.iter().zip(&knowledge).map(question).collect();
    let answers = replay::answer(known.means(), Choice::default(), &questions).into_iter().map(Answer::of);
    Score::of(targets.iter().zip(answers).map(|(target, answer)| Outcome { target, truth: None, answer }))
}

#[test]
#[ignore = "needs the real recordings"]
fn the_field_has_no_steps() {
    for (name, latitude, longitude) in [("delft", 52.0, 3.5), ("barcelona", 40.8, 1.3), ("accord", 50.0, 6.0)] {
        let recording = case(name).0;
        let (held, [_, end]) = (Held::calibrated(recording.observations()), recording.period().unwrap());
        // Ahead of the data, among them, and with a lead that masks some.
        for (altitude_ft, minutes, lead_minutes) in [(5_000.0, 30, 0), (1_000.0, -20, 0), (20_000.0, 5, 30)] {
            let position = Position::new(latitude, longitude, altitude_ft).unwrap();
            let choice = Choice { lead_ms: lead_minutes * MINUTE_MS, ..Choice::default() };
            let step = held.largest_step(Point { time: end.plus_ms(minutes * MINUTE_MS), position }, 1_500, choice);
            println!("{name}, {minutes} minutes after its end: the largest step is {:.2} kt", step.kt);
            assert!(step.kt < 1.0, "at {:?}", step.at);
        }
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn one_reversed_wind_in_a_hundred_costs_under_3_percent() {
    const ROUNDS: u64 = 5;
    for name in ["dhmz", "accord"] {
        let sound = case(name).0;
        let targets = sound.targets(USUAL_LEAD_MS).unwrap();
        let spoiled_kt = |seed: u64| {
            let (mut observations, mut random) = (sound.observations().to_vec(), Pcg64Mcg::seed_from_u64(seed));
            for wind in observations.iter_mut().map(|seen| &mut seen.measurement.wind) {
                if random.random_bool(0.01) {
                    *wind = Wind { u_kt: -wind.u_kt, v_kt: -wind.v_kt };
                }
            }
            score(&Recording::new(observations), &targets).component_rmse_kt.unwrap()
        };
        let mean_kt = (0..ROUNDS).map(spoiled_kt).sum::<f64>() / ROUNDS as f64;
        let growth = mean_kt / score(&sound, &targets).component_rmse_kt.unwrap() - 1.0;
        println!("{name}: the error grows by {:.1} %", 100.0 * growth);
        assert!(growth < 0.03);
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn levels_that_nobody_reports_get_a_modest_wind_and_an_honest_sigma() {
    for (name, most_downward_kt) in [("barcelona", 15.0), ("delft", 24.0)] {
        let all = case(name).0;
        let extrapolated = |known_ft: Range<f64>, asked_ft: Range<f64>| {
            let known = all.observations().iter().filter(|seen| known_ft.contains(&seen.position.altitude_ft()));
            let mut targets = all.targets(USUAL_LEAD_MS).unwrap();
            targets.retain(|seen| asked_ft.contains(&seen.position.altitude_ft()));
            let targets: Vec<_> = targets.into_iter().step_by(3).collect();
            let score = score(&Recording::new(known.copied().collect()), &targets);
            assert_eq!(score.answered, 1.0);
            (score.component_rmse_kt.unwrap(), score.within_90_interval.unwrap())
        };
        let (downward_kt, downward_within) = extrapolated(28_000.0..f64::MAX, f64::MIN..15_000.0);
        let (upward_kt, upward_within) = extrapolated(f64::MIN..9_000.0, 12_000.0..f64::MAX);
        println!(
            "{name}: down {downward_kt:.1} kt, {downward_within:.2} within; up {upward_kt:.1}, {upward_within:.2}"
        );
        assert!(downward_kt <= most_downward_kt && downward_within >= 0.8 && upward_within >= 0.75);
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn it_forecasts_what_each_aircraft_reports_better_than_the_papers_gka() {
    for name in ["barcelona", "delft", "departures"] {
        let results = evaluated(&case(name).0, &[Model::GkaAll, Model::Kriging], 30);
        let [paper_kt, own_kt] = [Model::GkaAll, Model::Kriging].map(|each| results.score(each).as_reported_rmse_kt);
        println!("{name}, per component as reported: kriging {own_kt:.2?} kt, the paper's GKA {paper_kt:.2?}");
        assert!(own_kt.unwrap() < paper_kt.unwrap());
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn the_blend_beats_the_weather_model() {
    for (name, most_kt) in [("dhmz", 4.75), ("accord", 8.5)] {
        let results = evaluated(&case(name).1.unwrap(), &[Model::Background, Model::Kriging], 30);
        let (model, blend) = (results.score(Model::Background), results.score(Model::Kriging));
        let (blend_kt, within) = (blend.component_rmse_kt.unwrap(), blend.within_90_interval.unwrap());
        println!("{name}: blend {blend_kt:.3} kt, {within:.3} within; model {:.3?}", model.component_rmse_kt);
        assert!(blend_kt <= most_kt && (0.85..=0.95).contains(&within));
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn at_no_lead_is_the_blend_2_percent_worse_than_its_better_part() {
    let (alone, blended) = case("dhmz");
    for lead_minutes in [0, 5, 15, 60, 90, 120] {
        let with = evaluated(blended.as_ref().unwrap(), &[Model::Background, Model::Kriging], lead_minutes);
        let without = evaluated(&alone, &[Model::Kriging], lead_minutes);
        let scores = [with.score(Model::Kriging), with.score(Model::Background), without.score(Model::Kriging)];
        let [blend_kt, model_kt, alone_kt] = scores.map(|score| score.component_rmse_kt.unwrap());
        println!("{lead_minutes} minutes: blend {blend_kt:.2} kt, model {model_kt:.2}, aircraft {alone_kt:.2}");
        assert!(blend_kt <= 1.02 * model_kt.min(alone_kt));
    }
}
