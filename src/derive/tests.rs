use rand::{RngExt, SeedableRng};

use super::*;
use crate::types::{AircraftId, Timestamp, Wind};

/// Level at 450 kt in still air.
pub(super) fn flying(address: u32, second: i64, track_deg: f32) -> Report {
    Report {
        time: Timestamp::from_unix_ms(1_683_014_400_000 + second * 1_000),
        aircraft: Some(AircraftId::from_address(address)),
        latitude: Some(41.3),
        longitude: Some(2.1),
        altitude_ft: Some(35_000.0),
        ground_speed_kt: Some(450.0),
        track_deg: Some(track_deg),
        true_airspeed_kt: Some(450.0),
        true_heading_deg: Some(track_deg),
        roll_deg: Some(0.0),
        ..Report::default()
    }
}

pub(super) fn alone(report: Report) -> Result<Observation, Refusal> {
    Deriver::new(Checks::default()).derive(&[report])[0]
}

fn refusals(deriver: &mut Deriver, reports: &[Report]) -> Vec<Option<Refusal>> {
    deriver.derive(reports).into_iter().map(Result::err).collect()
}

#[test]
fn the_wind_is_the_ground_vector_less_the_air_vector() {
    let report = Report { ground_speed_kt: Some(500.0), mach: Some(0.78), ..flying(1, 0, 90.0) };
    let measurement = alone(report).unwrap().measurement;
    assert!((measurement.wind.u_kt - 50.0).abs() < 0.01 && measurement.wind.v_kt.abs() < 0.01);
    assert!((measurement.temperature_k().unwrap() - 219.19).abs() < 0.02);

    let by_mach = alone(Report { true_airspeed_kt: None, temperature_k: Some(219.19), ..report }).unwrap();
    assert!((by_mach.measurement.wind.u_kt - 50.0).abs() < 0.02);
}

#[test]
fn only_the_level_part_of_the_airspeed_counts_in_a_climb_or_a_descent() {
    // At 12°, 450 kt through still air are 440.2 kt over the ground and 9,475 ft a minute.
    for rate in [9_475.0, -9_475.0] {
        let report = Report { ground_speed_kt: Some(440.2), vertical_rate_ft_min: Some(rate), ..flying(1, 0, 90.0) };
        assert!(alone(report).unwrap().measurement.wind.speed_kt() < 0.1);
    }
    for rate in [33_000.0, -1e9] {
        let report = Report { vertical_rate_ft_min: Some(rate), ..flying(1, 0, 90.0) };
        assert_eq!(alone(report), Err(Refusal::UnsteadyClimb));
    }
}

#[test]
fn the_top_of_an_arc_is_not_taken_for_level_flight() {
    let rates = [(0, 0.0), (10, 20_000.0), (20, 0.0), (30, -20_000.0), (40, 0.0), (70, 0.0)];
    let reports = rates.map(|(second, rate)| Report { vertical_rate_ft_min: Some(rate), ..flying(1, second, 90.0) });
    let unsteady = Some(Refusal::UnsteadyClimb);
    let outcomes = refusals(&mut Deriver::new(Checks::default()), &reports);
    assert_eq!(outcomes, [None, unsteady, unsteady, unsteady, unsteady, None]);
}

#[test]
fn a_steep_climb_that_is_paid_for_with_speed_is_refused() {
    for (rate, expected) in [(20_000.0, Some(Refusal::UnsteadyClimb)), (3_000.0, None)] {
        let reports = [(0, 400.0), (10, 300.0)].map(|(second, speed_kt)| Report {
            ground_speed_kt: Some(speed_kt),
            vertical_rate_ft_min: Some(rate),
            ..flying(1, second, 90.0)
        });
        assert_eq!(refusals(&mut Deriver::new(Checks::default()), &reports), [None, expected]);
    }
}

#[test]
fn a_magnetic_heading_of_zero_is_turned_by_the_declination() {
    let report = Report { true_heading_deg: None, magnetic_heading_deg: Some(0.0), ..flying(1, 0, 0.0) };
    let measurement = alone(report).unwrap().measurement;
    assert!((measurement.air().unwrap().heading_deg - 1.62).abs() < 0.05);
    assert!((measurement.wind.u_kt + 12.7).abs() < 0.4);
}

#[test]
fn each_check_gives_its_reason() {
    let good = flying(1, 0, 10.0);
    let magnetic = Report { true_heading_deg: None, magnetic_heading_deg: Some(10.0), ..good };
    for (report, refusal) in [
        (Report { time: None, ..good }, Refusal::InvalidTime),
        (Report { aircraft: None, ..good }, Refusal::InvalidAircraft),
        (Report { on_ground: Some(true), altitude_ft: None, ..good }, Refusal::OnGround),
        (Report { on_ground: Some(true), wind: Some(Wind::default()), ..good }, Refusal::OnGround),
        (Report { latitude: Some(91.0), ..magnetic }, Refusal::InvalidPosition),
        (Report { altitude_ft: None, ..good }, Refusal::InvalidPosition),
        (Report { roll_deg: Some(f32::NAN), ..good }, Refusal::NotFinite),
        (Report { wind: Some(Wind { u_kt: f32::NAN, v_kt: 0.0 }), ..good }, Refusal::NotFinite),
        (Report { track_deg: None, ..good }, Refusal::Incomplete),
        (Report { true_airspeed_kt: None, mach: Some(0.8), ..good }, Refusal::NoAirspeed),
        (Report { true_airspeed_kt: Some(572.0), ..good }, Refusal::Airspeed),
        (Report { ground_speed_kt: Some(48.0), ..good }, Refusal::GroundSpeed),
        (Report { roll_deg: Some(-2.6), ..good }, Refusal::Turning),
        (Report { roll_deg: None, track_rate_deg_s: Some(-1.0), ..good }, Refusal::Turning),
        (Report { latitude: Some(-64.0), longitude: Some(135.0), ..magnetic }, Refusal::NearMagneticPole),
        (Report { true_heading_deg: Some(344.0), ..good }, Refusal::Drift),
        (Report { ground_speed_kt: Some(701.0), ..good }, Refusal::WindSpeed),
    ] {
        assert_eq!(alone(report), Err(refusal));
    }
    assert!(alone(Report { true_heading_deg: Some(-5.0), ground_speed_kt: Some(620.0), ..good }).is_ok());
}

#[test]
fn a_ready_made_wind_is_taken_as_it_is() {
    let wind = Wind { u_kt: 12.5, v_kt: -3.0 };
    let low_and_banked =
        Report { wind: Some(wind), altitude_ft: Some(200.0), roll_deg: Some(20.0), ..flying(1, 0, 0.0) };
    assert_eq!(alone(low_and_banked).unwrap().measurement.wind, wind);
    assert!(alone(low_and_banked).unwrap().measurement.air().is_some());
    assert_eq!(alone(Report { true_heading_deg: None, ..low_and_banked }).unwrap().measurement.air(), None);
}

#[test]
fn without_roll_a_turn_shows_in_the_track_from_its_first_report() {
    let track = |second: i64| (350.0 + 3.0 * (second - 20).clamp(0, 20) as f32) % 360.0;
    let reports: Vec<_> = (0..60).map(|second| Report { roll_deg: None, ..flying(1, second, track(second)) }).collect();
    let mut deriver = Deriver::new(Checks::default());
    let outcomes = [refusals(&mut deriver, &reports[..39]), refusals(&mut deriver, &reports[39..])].concat();
    let turning: Vec<_> = (0..60).filter(|&second| outcomes[second] == Some(Refusal::Turning)).collect();
    assert_eq!(turning, (20..42).collect::<Vec<_>>());
}

fn fleet(second: i64, heading: impl Fn(u32, f32) -> f32) -> Vec<Report> {
    let tracks = [265.0, 40.0, 200.0, 120.0, 330.0, 90.0, 225.0, 10.0];
    let report = |(address, track)| {
        let true_heading_deg = Some(heading(address, track));
        Report { true_heading_deg, source: Source::new("33/18"), ..flying(address, second, track) }
    };
    (0..).zip(tracks).map(report).collect()
}

fn mirrored(track: f32) -> f32 {
    if track > 180.0 { 540.0 - track } else { track }
}

#[test]
fn a_mirroring_source_is_held_back_from_its_first_batch_until_it_recovers() {
    let mut deriver = Deriver::new(Checks::default());
    let mut batch = fleet(0, |_, track| mirrored(track));
    batch.push(flying(99, 0, 265.0));
    let outcomes = refusals(&mut deriver, &batch);
    assert_eq!(outcomes[0], Some(Refusal::FaultySource));
    assert!(outcomes[..8].iter().all(Option::is_some));
    assert_eq!(outcomes[8], None, "another source is not affected");
    assert!(deriver.take_warnings()[0].message.starts_with("source 33/18 sends mirrored headings"));

    assert_eq!(refusals(&mut deriver, &batch[..1]), [Some(Refusal::FaultySource)]);
    assert_eq!(deriver.take_warnings(), []);

    deriver.derive(&fleet(4, |_, track| track));
    assert!(deriver.take_warnings()[0].message.contains("again"));
    assert_eq!(refusals(&mut deriver, &fleet(8, |_, track| track)), [None; 8]);
}

#[test]
fn a_source_with_unrelated_headings_is_held_back() {
    let mut deriver = Deriver::new(Checks::default());
    assert_eq!(refusals(&mut deriver, &fleet(0, |_, _| 0.0))[7], Some(Refusal::FaultySource));
}

#[test]
fn one_bad_aircraft_does_not_condemn_its_source() {
    let mut deriver = Deriver::new(Checks::default());
    let batch = fleet(0, |address, track| if address == 2 { mirrored(track) } else { track });
    deriver.derive(&vec![batch[2]; 1_000]);
    assert_eq!(refusals(&mut deriver, &batch).into_iter().flatten().collect::<Vec<_>>(), [Refusal::Drift]);
    assert_eq!(deriver.take_warnings(), []);
}

/// How many of the reports are refused for their source's fault, when they come in batches of `size`.
fn held_back(deriver: &mut Deriver, reports: &[Report], size: usize) -> usize {
    let outcomes = reports.chunks(size).flat_map(|batch| refusals(deriver, batch));
    outcomes.filter(|&outcome| outcome == Some(Refusal::FaultySource)).count()
}

fn with_heading(heading_deg: f32, report: Report) -> Report {
    Report { true_heading_deg: Some(heading_deg), ..report }
}

#[test]
fn two_mirrored_aircraft_cost_no_eastbound_report_and_nothing_once_they_have_left() {
    for (aircraft, size) in [(1, 50), (30, 7), (30, 20_000)] {
        let mut deriver = Deriver::new(Checks::default());
        deriver.derive(&[900, 901].map(|address| with_heading(mirrored(210.0), flying(address, 0, 210.0))));
        assert!(deriver.take_warnings()[0].message.contains("mirrored"));
        let scan = |step: i64| (0..aircraft).map(move |address| flying(address, 4 * step, 90.0));
        assert_eq!(held_back(&mut deriver, &Vec::from_iter((1..100).flat_map(scan)), size), 0);
        assert_eq!(held_back(&mut deriver, &[flying(902, 400, 270.0)], size), 0);
    }
}

#[test]
fn aircraft_with_unrelated_headings_take_their_verdict_along_when_they_leave() {
    let mut deriver = Deriver::new(Checks::default());
    deriver.derive(&Vec::from_iter((0..6).map(|address| with_heading(10.0, flying(address, 0, 100.0)))));
    assert_eq!(held_back(&mut deriver, &[flying(9, 4, 90.0)], 1), 1);
    assert_eq!(held_back(&mut deriver, &[flying(9, 301, 90.0)], 1), 0);
}

#[test]
fn nine_false_aircraft_in_a_row_do_not_outvote_two_hundred() {
    for (spoof, size) in [(mirrored as fn(f32) -> f32, 10), (mirrored, 4_096), (|track| track - 90.0, 10)] {
        let report = |step: i64, address: u32| match address {
            100..109 => with_heading(spoof(210.0), flying(address, 4 * step, 210.0)),
            _ => flying(address, 4 * step, (address * 37 % 360) as f32),
        };
        let reports: Vec<_> = (0..20).flat_map(|step| (0..200).map(move |address| report(step, address))).collect();
        let mut deriver = Deriver::new(Checks::default());
        assert_eq!(held_back(&mut deriver, &reports, size), 0);
        assert_eq!(deriver.take_warnings(), []);
    }
}

#[test]
fn proven_mirroring_outlasts_a_quiet_night() {
    let mut deriver = Deriver::new(Checks::default());
    deriver.derive(&fleet(0, |_, track| mirrored(track)));
    let nearly_due_west = fleet(20_000, |_, track| mirrored(track))[0];
    assert_eq!(held_back(&mut deriver, &[nearly_due_west], 1), 1);
}

#[test]
fn a_source_that_begins_to_mirror_is_caught_in_one_scan() {
    let scan = |step: i64, heading: fn(f32) -> f32| {
        // One aircraft leaves at each step, and another comes.
        let track = |address: u32| (address * 37 % 360) as f32;
        let report = |address| with_heading(heading(track(address)), flying(address, 20 * step, track(address)));
        Vec::from_iter((step as u32..step as u32 + 60).map(report))
    };
    let mut deriver = Deriver::new(Checks::default());
    assert!((0..200).all(|step| held_back(&mut deriver, &scan(step, |track| track), 60) == 0));
    assert!(refusals(&mut deriver, &scan(200, mirrored)).iter().all(Option::is_some));
}

#[test]
fn a_date_past_the_models_gets_a_wind_and_one_warning() {
    let time = "2033-01-01T00:00:00Z".parse().ok();
    let report = Report { time, true_heading_deg: None, magnetic_heading_deg: Some(90.0), ..flying(1, 0, 90.0) };
    let mut deriver = Deriver::new(Checks::default());
    assert!(deriver.derive(&[report])[0].is_ok() && deriver.derive(&[report])[0].is_ok());
    assert_eq!(deriver.take_warnings().len(), 1);
}

#[test]
fn whatever_is_accepted_is_finite_and_within_the_limit() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(2);
    let odd = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN, 0.0, -1.0, 1e9];
    let mut spoil = |value: f32| match random.random_range(0..40) {
        choice if choice < odd.len() => Some(odd[choice]),
        choice => (choice > 10).then_some(value),
    };
    let reports: Vec<_> = (0..5_000)
        .map(|index| Report {
            latitude: spoil(41.0).map(f64::from),
            ground_speed_kt: spoil(440.0),
            track_deg: spoil(10.0),
            true_airspeed_kt: spoil(450.0),
            true_heading_deg: spoil(10.0),
            magnetic_heading_deg: spoil(10.0),
            roll_deg: spoil(0.0),
            mach: spoil(0.78),
            temperature_k: spoil(220.0),
            source: Source::new(&(index % 2_000).to_string()),
            ..flying(index % 7, index.into(), 0.0)
        })
        .collect();
    let accepted: Vec<_> = Deriver::new(Checks::default()).derive(&reports).into_iter().flatten().collect();
    assert!(accepted.len() > 500);
    assert!(accepted.iter().all(|observation| observation.measurement.wind.speed_kt() < 250.0));
}

#[test]
fn temperatures_in_the_wrong_unit_are_left_out_with_one_warning() {
    let mut deriver = Deriver::new(Checks::default());
    for (kelvin, warnings) in [(219.0, 0), (-54.0, 1), (-54.0, 0)] {
        assert!(deriver.derive(&[Report { temperature_k: Some(kelvin), ..flying(1, 0, 90.0) }])[0].is_ok());
        assert_eq!(deriver.take_warnings().len(), warnings);
    }
}

#[test]
fn two_aircraft_with_one_address_have_their_turns_judged_apart() {
    let report = |second: i64, latitude, track_deg| Report {
        roll_deg: None,
        latitude: Some(latitude),
        ..flying(1, second, track_deg)
    };
    let pair = |step: i64| [report(6 * step, 41.0, 90.0), report(6 * step + 3, 50.0, 200.0 + 12.0 * step as f32)];
    let outcomes = refusals(&mut Deriver::new(Checks::default()), &[0, 1, 2].map(pair).concat());
    assert_eq!(outcomes, [None, Some(Refusal::Turning)].repeat(3));
}
