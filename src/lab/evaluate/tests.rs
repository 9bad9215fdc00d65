use super::*;
use crate::derive::{Checks, Deriver};
use crate::lab::derive_causally;
use crate::lab::simulate::{HeadingErrors, Reporting, Scenario, Simulation, Weather};
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{AircraftId, Report, Timestamp};

fn light_traffic(seed: u64) -> Scenario {
    Scenario { airborne: 15, report_interval_ms: 20 * SECOND_MS, ..Scenario::one_radar(seed) }
}

fn evaluated(observations: Vec<Observation>, plan: &Plan) -> Results {
    run(&Recording::new(observations), plan, None, &mut |_| {}).unwrap()
}

fn derived(mut reports: Vec<Report>) -> Vec<Observation> {
    let mut observations = Vec::new();
    derive_causally(&mut reports, &mut Deriver::new(Checks::default()), |derived| observations.extend(derived));
    observations
}

/// The answers to the same trials, as a change of reports also changes which of them are targets.
fn answers(reports: Vec<Report>, plan: &Plan, trials: &[Trial]) -> Vec<Column> {
    let recording = Recording::new(derived(reports));
    let (mut replay, mut tuner) = (Replay::new(&recording, true), Tuner::new(plan, 10 * MINUTE_MS));
    forecast(&recording, plan, trials.to_vec(), &mut replay, &mut tuner, &mut |_| {}).columns
}

#[test]
fn no_forecast_depends_on_reports_after_its_cutoff() {
    // Without roll, turns are found by comparing reports, which is one more way to look ahead.
    let scenario = Scenario { report_interval_ms: 10 * SECOND_MS, ..light_traffic(1) };
    let after = |minutes: i64| scenario.start.plus_ms(minutes * MINUTE_MS);
    let reports = Simulation::new(&scenario).map(|report| Report { roll_deg: None, ..report });
    let reports: Vec<Report> = reports.take_while(|report| report.time < Some(after(65))).collect();
    let plan = Plan { other_leads_ms: vec![0, 20 * MINUTE_MS], max_targets: 150, ..Plan::default() };

    // Some trials have their cutoff at the very last instant before the change.
    let change = reports.iter().filter_map(|report| report.time).find(|&time| time > after(33)).unwrap().plus_ms(-1);
    let mut trials = choose_trials(&Recording::new(derived(reports.clone())), &plan, 10 * MINUTE_MS).unwrap();
    let last_moment = |trial: &Trial| Trial { lead_ms: trial.target.time.ms_since(change), ..*trial };
    trials.extend(trials.iter().rev().take(40).map(last_moment).collect::<Vec<_>>());
    trials.sort_by_key(Trial::cutoff);
    let unaffected = trials.partition_point(|trial| trial.cutoff() <= change);
    assert!(unaffected > 100 && trials.len() - unaffected > 100);

    let turned = |report: &Report| {
        let turn = |degrees: Option<f32>, by: f32| degrees.map(|degrees| degrees + by);
        vec![Report {
            track_deg: turn(report.track_deg, 9.0),
            true_heading_deg: turn(report.true_heading_deg, 14.0),
            ..*report
        }]
    };
    let doubled = |report: &Report| {
        let twin = AircraftId::new(&format!("0{}", report.aircraft.unwrap()));
        vec![*report, Report { aircraft: twin, ground_speed_kt: report.ground_speed_kt.map(|kt| kt + 30.0), ..*report }]
    };
    let original = answers(reports.clone(), &plan, &trials);
    for alter in [&turned as &dyn Fn(&Report) -> Vec<Report>, &doubled, &|_| Vec::new()] {
        let altered = |report: &Report| if report.time > Some(change) { alter(report) } else { vec![*report] };
        for (before, after) in original.iter().zip(answers(reports.iter().flat_map(altered).collect(), &plan, &trials))
        {
            let is_causal = before.answers[..unaffected] == after.answers[..unaffected];
            assert_eq!(is_causal, before.model != Model::DayAverage, "{:?}", before.model);
            assert!(before.answers[unaffected..] != after.answers[unaffected..], "{:?}", before.model);
        }
    }

    // The test would be idle if calibration and tuning had no say in those forecasts.
    let recording = Recording::new(derived(reports));
    assert!(Replay::new(&recording, true).until(change).calibration.counts().fleet_offset_deg.is_some());
    let known = recording.observations().partition_point(|seen| seen.time <= change);
    assert_ne!(Tuner::new(&plan, 10 * MINUTE_MS).parameters(&recording, known).gka, Parameters::default().gka);
}

#[test]
fn baselines_are_their_formulas() {
    let observations = Scenario { reporting: Reporting::Wind, ..light_traffic(2) }.observations(2 * HOUR_MS);
    let mut parameters = Parameters::default();
    parameters.gka.scales.time_minutes = 12.0;
    let models = vec![Model::DayAverage, Model::HourAverage, Model::Persistence, Model::GkaAll];
    let plan =
        Plan { models, parameters: Some(parameters), max_targets: 40, other_leads_ms: vec![0], ..Plan::default() };
    let Forecasts { trials, columns } = evaluated(observations.clone(), &plan).forecasts;
    assert_eq!(trials.len(), 80);

    for (index, Trial { target, lead_ms }) in trials.iter().enumerate() {
        let age_ms = |time: Timestamp| target.time.ms_since(time);
        let is_past = |seen: &Observation| age_ms(seen.time) >= *lead_ms && seen.time < target.time;
        let squared = |seen: &Observation, minutes: f64| {
            (seen.position.chord_km(&target.position) / 60.0).powi(2)
                + ((seen.position.altitude_ft() - target.position.altitude_ft()) / 2_000.0).powi(2)
                + (age_ms(seen.time) as f64 / 60_000.0 / minutes).powi(2)
        };
        let least =
            observations.iter().filter(|seen| is_past(seen)).map(|seen| squared(seen, 60.0)).fold(1e9, f64::min);
        for column in &columns {
            let weight = |seen: &Observation| match column.model {
                Model::DayAverage => 1.0,
                _ if !is_past(seen) => 0.0,
                Model::HourAverage => f64::from(age_ms(seen.time) <= (*lead_ms).max(1) + HOUR_MS),
                Model::Persistence => f64::from(squared(seen, 60.0) == least),
                _ => (-squared(seen, 12.0)).exp(),
            };
            let weighted: f64 =
                observations.iter().map(|seen| weight(seen) * f64::from(seen.measurement.wind.u_kt)).sum();
            let expected_kt = weighted / observations.iter().map(weight).sum::<f64>();
            let got_kt = f64::from(column.answers[index].unwrap().wind.u_kt);
            assert!((got_kt - expected_kt).abs() < 1e-3, "{:?}: {got_kt} for {expected_kt}", column.model);
        }
    }
}

#[test]
fn errors_grow_with_lead_and_the_bands_share_out_the_targets() {
    let scenario = Scenario { heading_errors: HeadingErrors::NONE, ..light_traffic(3) };
    let (recording, weather) = (Recording::new(scenario.observations(3 * HOUR_MS)), Weather::new(&scenario));
    let plan = Plan {
        models: vec![Model::Kriging, Model::HourAverage],
        other_leads_ms: vec![0, 2 * HOUR_MS, 4 * HOUR_MS],
        max_targets: 600,
        ..Plan::default()
    };
    let results = run(&recording, &plan, Some(&|seen| Some(weather.wind(seen.point()))), &mut |_| {}).unwrap();
    let [average, kriging] = &results.models[..] else { panic!("two rows are expected") };
    assert_eq!(kriging.by_lead.iter().map(|at| at.lead_minutes).collect::<Vec<_>>(), [0.0, 30.0, 120.0]);
    assert!(kriging.by_lead.is_sorted_by_key(|at| at.score.true_rmse_kt.unwrap()));
    assert!(kriging.score.true_rmse_kt.unwrap() < average.score.true_rmse_kt.unwrap() / 1.5);
    assert_eq!(kriging.by_altitude.iter().map(|band| band.score.targets).sum::<usize>(), 600);

    let at_main_lead = || results.forecasts.trials.iter().filter(|trial| trial.lead_ms == USUAL_LEAD_MS);
    let under = |top_ft| at_main_lead().filter(|trial| trial.target.position.altitude_ft() < top_ft).count();
    let low = Vec::from_iter(kriging.low_levels.iter().map(|band| (band.below_ft, band.score.targets)));
    assert_eq!(low, [3_000.0, 10_000.0].map(|top_ft| (Some(top_ft), under(top_ft))));
}

#[test]
fn the_seed_chooses_the_targets() {
    let trials = |seed| {
        let plan = Plan { models: vec![Model::HourAverage], max_targets: 20, seed, ..Plan::default() };
        evaluated(light_traffic(4).observations(HOUR_MS), &plan).forecasts.trials
    };
    assert_eq!(trials(1), trials(1));
    assert_ne!(trials(1), trials(2));
}

#[test]
fn the_shortest_recordings_give_a_result_or_a_reason() {
    let observations = light_traffic(5).observations(2 * MINUTE_MS);
    let attempt =
        |count: usize| run(&Recording::new(observations[..count].to_vec()), &Plan::default(), None, &mut |_| {});
    assert_eq!(attempt(0).unwrap_err(), TooShort::Empty);
    assert!(matches!(attempt(1), Err(TooShort::ForLead { .. })));
    let results = attempt(observations.len()).unwrap();
    assert!(results.lead_minutes < 1.0 && results.score(Model::Kriging).answered == 1.0);
}
