use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::kernel::{Descent, Scaler};
use super::*;
use crate::lab::evaluate::{self, Model, Plan};
use crate::lab::replay::{Knowledge, Question, Trial, answer};
use crate::lab::simulate::{HeadingErrors, Reporting, Scenario};
use crate::model::Choice;
use crate::search::{CpuSearch, MAX_NEIGHBORS};
use crate::store::Snapshot;
use crate::store::means::Means;
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{Observation, Wind};

fn light_traffic(seed: u64) -> Scenario {
    Scenario { airborne: 20, report_interval_ms: 30 * SECOND_MS, ..Scenario::one_radar(seed) }
}

fn trained(observations: Vec<Observation>, plan: &TrainingPlan) -> Trained {
    train(&Recording::new(observations), plan, &mut |_| {}).unwrap()
}

/// The contexts hold all the past, so that a small change of scales brings in no new neighbour.
fn check_gradient(scaler: impl Scaler, observations: &[Observation]) {
    let targets: Vec<_> = observations.iter().rev().step_by(7).take(12).collect();
    let set = TrainingSet { snapshot: Snapshot::of(observations.to_vec()), targets: &targets, lead_ms: 10 * MINUTE_MS };
    let mut start = Parameters::default();
    start.gka.neighbors = MAX_NEIGHBORS;
    let mut descent = Descent::new(scaler, start, &set, &TrainingPlan::default());
    let (_, gradient) = descent.loss(&targets);
    let steepest = gradient.iter().fold(0.0_f64, |most, slope| most.max(slope.abs()));
    assert!(steepest > 0.1);
    for (index, analytic) in gradient.into_iter().enumerate() {
        let mut loss_after = |step: f64| {
            descent.weights()[index] += step;
            let loss = descent.loss(&targets).0;
            descent.weights()[index] -= step;
            loss
        };
        let numeric = (loss_after(1e-5) - loss_after(-1e-5)) / 2e-5;
        assert!((numeric - analytic).abs() < 1e-5 * steepest, "weight {index}: {numeric} against {analytic}");
    }
}

#[test]
fn gradients_match_finite_differences() {
    // Faulty aircraft take ready-made winds into the linear part of the loss.
    let heading_errors = HeadingErrors { faulty_share: 0.3, ..HeadingErrors::TYPICAL };
    for reporting in [Reporting::TrueHeading, Reporting::Wind] {
        let observations = Scenario { reporting, heading_errors, ..light_traffic(1) }.observations(18 * MINUTE_MS);
        check_gradient(Uniform([40.0, 3_000.0, 10.0].map(f64::ln)), &observations);

        let places: Vec<_> = observations.iter().map(|seen| seen.position).collect();
        let mut network = Network::new(&places, Parameters::default().gka.scales, 1);
        let mut random = Pcg64Mcg::seed_from_u64(2);
        network.weights_mut().iter_mut().for_each(|weight| *weight += random.random_range(-0.2..0.2));
        check_gradient(network, &observations);
    }
}

#[test]
fn the_loss_is_that_of_the_served_model() {
    let observations = Scenario { reporting: Reporting::Wind, ..light_traffic(2) }.observations(20 * MINUTE_MS);
    let (snapshot, parameters) = (Snapshot::of(observations.clone()), Parameters::default());
    let choice = Choice { kind: ModelKind::Gka, lead_ms: 5 * MINUTE_MS, ..Choice::default() };
    let (target, mut search) = (observations.last().unwrap(), CpuSearch::new(&snapshot));
    let query = parameters.query(&choice, target.point());
    let context = search.find(&query);
    let (trial, knowledge) = (&Trial { target: *target, lead_ms: choice.lead_ms }, &Knowledge::default());
    let served = answer(&Means::of(&snapshot), choice, &[Question { trial, parameters: &parameters, knowledge }])[0];
    let (forecast, measured) = (served.estimate.unwrap().wind, target.measurement.wind);
    let mean_square = ((forecast.u_kt - measured.u_kt).powi(2) + (forecast.v_kt - measured.v_kt).powi(2)) / 2.0;
    assert!((gradient::loss(target, query.scales, &context).value / f64::from(mean_square) - 1.0).abs() < 1e-3);
}

#[test]
fn the_seed_fixes_the_result_whatever_the_threads() {
    let on_threads = |threads, seed| {
        let plan = TrainingPlan { seed, epochs: 1, targets_per_epoch: Some(320), ..TrainingPlan::default() };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let trained = pool.install(|| trained(light_traffic(3).observations(HOUR_MS), &plan));
        (trained.parameters, trained.validations.iter().map(|validation| validation.after).collect::<Vec<_>>())
    };
    let first = on_threads(1, 7);
    assert_eq!(first, on_threads(3, 7));
    assert_ne!(first, on_threads(1, 8));
}

#[test]
fn what_does_worse_on_later_data_is_not_kept() {
    let mut observations = Scenario { reporting: Reporting::Wind, ..light_traffic(4) }.observations(3 * HOUR_MS);
    let (turn, mut random) = (observations[observations.len() * 6 / 10].time, Pcg64Mcg::seed_from_u64(1));
    for seen in &mut observations {
        // First a quick, clean swing, which favours the narrowest kernel, and then pure noise, which punishes it.
        let swing_kt = 10.0 * (seen.time.unix_seconds() / 300.0).sin() as f32;
        let u_kt = if seen.time < turn { swing_kt } else { random.random_range(-30.0..30.0) };
        seen.measurement.wind = Wind { u_kt, v_kt: 0.0 };
    }
    let plan = TrainingPlan {
        models: vec![ModelKind::Gka],
        validation_share: 0.45,
        lead_ms: Some(0),
        ..TrainingPlan::default()
    };
    let Trained { parameters, validations, .. } = trained(observations, &plan);
    assert!(!validations[0].kept && validations[0].after.rmse_kt > validations[0].before.rmse_kt, "{validations:?}");
    assert_eq!(parameters.gka, Parameters::default().gka);
}

#[test]
fn kriging_learns_how_noisy_the_reports_are() {
    let mut observations = Scenario { reporting: Reporting::Wind, ..light_traffic(5) }.observations(3 * HOUR_MS);
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for seen in &mut observations {
        seen.measurement.wind.u_kt += random.random_range(-30.0..30.0);
        seen.measurement.wind.v_kt += random.random_range(-30.0..30.0);
    }
    let plan =
        TrainingPlan { models: vec![ModelKind::Kriging], targets_per_epoch: Some(200), ..TrainingPlan::default() };
    let validation @ Validation { kept, before, after, .. } = trained(observations, &plan).validations[0];
    assert!(kept && after.rmse_kt < 0.98 * before.rmse_kt && after.crps_kt < before.crps_kt, "{validation:?}");
    assert!(after.within_90_interval > 0.75, "{validation:?}");
}

#[test]
fn the_network_beats_uniform_scales_on_later_traffic_of_uneven_density() {
    let scenario =
        Scenario { density_contrast: 30.0, report_interval_ms: MINUTE_MS, airborne: 100, ..Scenario::sparse_europe(6) };
    let observations = scenario.observations(8 * HOUR_MS);
    let (earlier, later) = observations.split_at(observations.len() * 5 / 8);
    let plan =
        TrainingPlan { models: vec![ModelKind::GkaMlp], epochs: 1, neighbors: Some(64), ..TrainingPlan::default() };
    let parameters = Some(trained(earlier.to_vec(), &plan).parameters);

    let rmse_kt = |parameters| {
        let plan = Plan { models: vec![Model::Gka, Model::GkaMlp], parameters, max_targets: 4_000, ..Plan::default() };
        let results = evaluate::run(&Recording::new(later.to_vec()), &plan, None, &mut |_| {}).unwrap();
        [Model::Gka, Model::GkaMlp].map(|model| results.score(model).component_rmse_kt.unwrap())
    };
    let ([gka, gka_mlp], [untrained, _]) = (rmse_kt(parameters), rmse_kt(Some(Parameters::default())));
    assert!(gka_mlp < gka && gka < untrained, "{gka_mlp}, {gka}, {untrained}");
}

#[test]
fn too_few_targets_are_refused() {
    let recording = Recording::new(light_traffic(7).observations(3 * MINUTE_MS));
    assert!(matches!(train(&recording, &TrainingPlan::default(), &mut |_| {}), Err(TooShort::ForTraining { .. })));
}
