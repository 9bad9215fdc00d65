use std::sync::Arc;

use foldhash::HashMap;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::calibrator::MAX_OPEN_STRETCHES;
use super::history::{MAX_AIRCRAFT_PER_STATE, MAX_STATES};
use super::references::{MAX_BATCHES, MAX_REFERENCES};
use super::update::{MAX_AIRCRAFT, MAX_SOURCES};
use super::*;
use crate::lab::simulate::{HeadingErrors, Reporting, Scenario, Simulation};
use crate::store::testing::observation;
use crate::store::{DataClock, Snapshot};
use crate::types::time::{DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{AirVector, AircraftId, Measurement, Position, Source, SourceId, Wind};

fn after(observations: &[Observation]) -> Calibrator {
    let (mut calibrator, mut clock) = (Calibrator::default(), DataClock::default());
    observations.iter().for_each(|seen| calibrator.observe(seen, clock.advance(seen.time)));
    calibrator
}

impl Calibrator {
    fn calibration(&self) -> Arc<Calibration> {
        self.history.current().clone()
    }
}

#[test]
fn each_aircraft_is_learned_and_the_faulty_are_set_aside() {
    let heading_errors = HeadingErrors { faulty_share: 0.05, ..HeadingErrors::TYPICAL };
    let scenario = Scenario { heading_errors, fleet_size: 100, ..Scenario::paper_day(5) };
    let calibration = after(&scenario.observations(4 * HOUR_MS)).calibration();
    let (summary, planted) = (calibration.summary(), HashMap::from_iter(Simulation::new(&scenario).heading_offsets()));
    let (mut squares, fleet_deg) = (Vec::new(), summary.regions[0].offset_deg);
    for each in &summary.aircraft {
        let planted_deg = planted[&each.aircraft] as f32;
        assert_eq!(each.set_aside, planted_deg.abs() > 8.0, "{each:?}, planted {planted_deg}");
        squares.extend((!each.set_aside).then(|| (fleet_deg + each.offset_deg - planted_deg).powi(2)));
    }
    let error_deg = (squares.iter().sum::<f32>() / squares.len() as f32).sqrt();
    assert!(error_deg < 0.3, "{error_deg}");
    assert_eq!(calibration.counts().aircraft_set_aside, 5);
}

#[test]
fn the_fleet_offset_varies_by_region() {
    let region = |seed: u64, longitude, fleet_deg| {
        let center = Position::new(45.0, longitude, 0.0).unwrap();
        let scenario = Scenario {
            center,
            heading_errors: HeadingErrors { fleet_deg, ..HeadingErrors::TYPICAL },
            ..Scenario::one_radar(seed)
        };
        let rename = move |seen: Observation| Observation {
            aircraft: AircraftId::new(&format!("{seed}{}", seen.aircraft)).unwrap(),
            ..seen
        };
        (center, scenario.observations(2 * HOUR_MS).into_iter().map(rename).collect::<Vec<_>>())
    };
    let ((west, mut observations), (east, more)) = (region(1, -5.0, 2.0), region(2, 20.0, -1.0));
    observations.extend(more);
    observations.sort_by_key(|seen| seen.time);
    let calibration = after(&observations).calibration();
    let [west_deg, east_deg] = [west, east].map(|place| calibration.fleet_at(&place).mean);
    assert!((west_deg - 2.0).abs() < 0.4 && (east_deg + 1.0).abs() < 0.4, "{west_deg} {east_deg}");
    let elsewhere = calibration.fleet_at(&Position::new(-30.0, 140.0, 0.0).unwrap());
    assert!(elsewhere.mean == 0.0 && (elsewhere.variance - Offset::FLEET_PRIOR.variance).abs() < 1e-5);
}

#[test]
fn where_all_fly_one_way_the_offset_stays_at_its_prior() {
    let air = Some(AirVector { heading_deg: 90.0, true_airspeed_kt: 450.0 });
    let in_trail = (0..3_600).flat_map(|second: i64| {
        (0..30).filter(move |_| second % 4 == 0).map(move |aircraft: u32| Observation {
            position: Position::new(50.0, f64::from(aircraft) * 0.3 + second as f64 * 3e-3, 35_000.0).unwrap(),
            measurement: Measurement::new(
                Wind { u_kt: 40.0, v_kt: 12.0 + (aircraft % 5) as f32 * 3.0 },
                SourceId(1),
                air,
                None,
            ),
            ..observation(aircraft, second * SECOND_MS)
        })
    });
    let summary = after(&in_trail.collect::<Vec<_>>()).calibration().summary();
    assert!(!summary.regions.is_empty());
    for region in &summary.regions {
        assert!(region.offset_deg.abs() < 0.2 && region.sigma_deg > 1.2, "{region:?}");
    }
    // The filter was at work all the same: it found how the aircraft differ. Flying east, 3 kt of v is 0.38°.
    let own_deg = |aircraft: usize| summary.aircraft[aircraft].offset_deg;
    assert!((own_deg(14) - own_deg(10) - 4.0 * 0.38).abs() < 0.5, "{} {}", own_deg(14), own_deg(10));
}

#[test]
fn a_source_that_disagrees_with_the_rest_is_set_aside_with_ready_made_winds_too() {
    let scenario =
        Scenario { reporting: Reporting::Wind, heading_errors: HeadingErrors::NONE, ..Scenario::one_radar(3) };
    let mut observations = scenario.observations(2 * HOUR_MS);
    let sources = ["a", "b", "c", "reversed"].map(|name| Source::new(name).id());
    for seen in &mut observations {
        let (number, measurement) = (usize::from(seen.aircraft.to_bytes()[5]) % 4, &mut seen.measurement);
        measurement.source = sources[number];
        if number == 3 {
            measurement.wind = Wind { u_kt: -measurement.wind.u_kt, v_kt: -measurement.wind.v_kt };
        }
    }
    let calibration = after(&observations).calibration();
    let weights = sources.map(|source| calibration.source_weight(source));
    assert!(weights[..3] == [1.0; 3] && weights[3] < 0.3, "{weights:?}");
}

#[test]
fn what_is_saved_goes_on_exactly_as_what_was_not_and_lasts_to_the_next_flight() {
    let observations = Scenario::one_radar(4).observations(HOUR_MS);
    let (earlier, later) = observations.split_at(observations.len() / 2);
    let mut restored = Calibrator::load(2, &after(earlier).save()).unwrap();
    later.iter().for_each(|seen| restored.observe(seen, seen.time));
    let summary = restored.calibration().summary();
    let whole = after(&observations);
    assert_eq!(summary, whole.calibration().summary());
    let past = |calibrator: &Calibrator| Vec::from_iter(calibrator.history.states.iter().map(|state| state.summary()));
    assert_eq!(past(&restored), past(&whole));

    let known = summary.aircraft.iter().min_by(|a, b| a.sigma_deg.total_cmp(&b.sigma_deg)).unwrap();
    for second in 0..400 {
        let time = known.last_seen.plus_ms(DAY_MS + second * SECOND_MS);
        restored.observe(&Observation { time, aircraft: known.aircraft, ..observations[0] }, time);
    }
    let next_day = restored.calibration().aircraft[&known.aircraft].heading;
    assert!((next_day.mean - known.offset_deg).abs() < 0.1);
    assert!((known.sigma_deg.powi(2)..Offset::HEADING_PRIOR.variance / 2.0).contains(&next_day.variance));
}

#[test]
fn noise_cannot_grow_it() {
    // Each aircraft reports from a place and a source of its own, next to the aircraft before it.
    let mut random = Pcg64Mcg::seed_from_u64(1);
    let mut calibrator = Calibrator::default();
    let mut position = Position::new(0.0, 0.0, 0.0).unwrap();
    let mut most_open = 0;
    for aircraft in 0..2 * MAX_AIRCRAFT as u32 {
        if aircraft % 2 == 0 {
            let (latitude, longitude) = (random.random_range(-20.0..20.0), random.random_range(0.0..80.0));
            position = Position::new(latitude, longitude, random.random_range(0.0..1e5)).unwrap();
        }
        let mut seen = Observation { position, ..observation(aircraft, i64::from(aircraft / 110_000) * 3 * MINUTE_MS) };
        seen.measurement.source = SourceId(aircraft);
        calibrator.observe(&seen, seen.time);
        most_open = most_open.max(calibrator.open.len());
    }
    let Calibrator { filter, references, history, .. } = &calibrator;
    assert_eq!(most_open, MAX_OPEN_STRETCHES);
    assert!((MAX_AIRCRAFT / 2..=MAX_AIRCRAFT).contains(&filter.aircraft.len()));
    assert!((MAX_SOURCES / 2..=MAX_SOURCES).contains(&filter.sources.len()));
    assert!(Snapshot::joined(&references.batches).len() <= MAX_REFERENCES && filter.regions.0.len() < 200);
    assert!(history.states.iter().rev().skip(1).all(|state| state.aircraft.len() <= MAX_AIRCRAFT_PER_STATE));

    let for_days: Vec<_> = (0..1_000).map(|step| observation(1, step * 4 * MINUTE_MS)).collect();
    let Calibrator { references, history, .. } = after(&for_days);
    assert_eq!((history.states.len(), references.batches.len()), (MAX_STATES, MAX_BATCHES));
}

fn moved(observations: &[Observation], days: i64) -> Vec<Observation> {
    observations.iter().map(|seen| Observation { time: seen.time.plus_ms(days * DAY_MS), ..*seen }).collect()
}

#[test]
fn a_few_reports_with_a_wrong_date_or_a_whole_old_file_change_nothing() {
    let observations = Scenario::one_radar(4).observations(HOUR_MS);
    let all_states = |calibrator: Calibrator| Vec::from_iter(calibrator.history.states.iter().map(|it| it.summary()));
    let expected = all_states(after(&observations));
    let (earlier, later) = observations.split_at(observations.len() / 2);
    for others in [moved(&later[..30], 1), moved(&later[..30], 1_000), moved(&observations, -365)] {
        assert_eq!(all_states(after(&[earlier, &others, later].concat())), expected);
    }
}

#[test]
fn it_follows_the_data_clock_to_a_later_year() {
    let first = Scenario::one_radar(4).observations(HOUR_MS / 2);
    let both = [first.clone(), moved(&first, 3_000)].concat();
    let calibration = after(&both).calibration();
    assert!(both[both.len() - 1].time.ms_since(calibration.updated.unwrap()) <= 3 * MINUTE_MS);
    assert!(calibration.summary().aircraft.iter().any(|known| known.sigma_deg < 0.5));
}

#[test]
fn a_file_that_is_sorted_by_aircraft_is_learned_from_and_pushes_out_no_history() {
    let mut observations = Scenario::one_radar(4).observations(2 * HOUR_MS);
    let half = observations.len() / 2;
    observations[half..].sort_by_key(|seen| seen.aircraft);
    let (calibrator, of_first_half) = (after(&observations), after(&observations[..half]));
    let well_known =
        |it: &Calibrator| it.calibration().summary().aircraft.iter().filter(|it| it.sigma_deg < 0.6).count();
    assert!(2 * well_known(&calibrator) > 3 * well_known(&of_first_half));
    assert!(calibrator.history.index_at(observations[0].time).is_some());
}

#[test]
fn two_aircraft_with_one_address_leave_no_mean_between_them() {
    let twin = |second: i64, latitude: f64| Observation {
        position: Position::new(latitude, 5.0, 35_000.0).unwrap(),
        ..observation(1, second * SECOND_MS)
    };
    let both: Vec<_> = (0..200).flat_map(|second| [twin(2 * second, 45.0), twin(2 * second + 1, 54.0)]).collect();
    let means = Snapshot::joined(&after(&both).references.batches);
    assert!(means.len() > 0 && means.observations().all(|mean| (mean.position.latitude() - 49.5).abs() > 4.4));
}
