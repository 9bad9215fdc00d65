//! The wind on a glide path, 5 minutes ahead, from simulated arrivals whose landing rolls are among the reports.

use crate::airports::{Airports, Qnh, Runway};
use crate::derive::{Checks, Deriver};
use crate::lab::derive_causally;
use crate::lab::score::{Answer, Outcome, Score};
use crate::lab::simulate::{Arrivals, BoundaryLayer, Scenario};
use crate::model::Choice;
use crate::model::testing::Held;
use crate::types::time::MINUTE_MS;
use crate::types::{Forecast, NoDataReason, Observation, Point, Position, Timestamp};

const SEEDS: [u64; 3] = [11, 12, 13];
const HEIGHTS_FT: [f64; 10] = [100.0, 150.0, 200.0, 300.0, 500.0, 750.0, 1_000.0, 1_500.0, 2_000.0, 3_000.0];
/// Minutes from the first arrival. By the last, 45 have landed.
const ASKED_AT: [i64; 6] = [40, 45, 50, 55, 60, 65];
const AHEAD_MINUTES: i64 = 5;

const CASES: [(&str, &str, f64); 4] =
    [("EHAM", "18R", 975.0), ("EHAM", "18R", 1_013.0), ("EHAM", "18R", 1_040.0), ("KDEN", "35L", 1_013.0)];

/// 75 minutes of arrivals on one runway.
struct Final {
    runway: Runway,
    /// Its pressure altitude.
    runway_ft: f64,
    start: Timestamp,
    weather: BoundaryLayer,
    observations: Vec<Observation>,
}

impl Final {
    fn simulated(airport: &str, runway: &str, qnh_hpa: f64, seed: u64) -> Self {
        let (scenario, qnh) = (Scenario::final_approach(seed), Qnh::from_hpa(qnh_hpa).unwrap());
        let runway = Airports::built_in().find(airport).unwrap().runway(runway).unwrap().clone();
        let arrivals = Arrivals::new(&scenario, &runway, qnh);
        let (weather, end) = (arrivals.weather().clone(), scenario.start.plus_ms(75 * MINUTE_MS));
        let (mut reports, mut observations) =
            (Vec::from_iter(arrivals.take_while(|it| it.time < Some(end))), Vec::new());
        derive_causally(&mut reports, &mut Deriver::new(Checks::default()), |derived| observations.extend(derived));
        Self {
            runway_ft: qnh.pressure_altitude_ft(runway.elevation_ft()),
            runway,
            start: scenario.start,
            weather,
            observations,
        }
    }
}

fn on_glide_path(runway: &Runway, runway_ft: f64, height_ft: f64) -> Position {
    runway.on_centre_line((height_ft - 50.0) / 318.4, runway_ft + height_ft).unwrap()
}

/// The headwind's errors at each height, and the share of later reports that lie in its 90 % interval.
fn measure(airport: &str, runway: &str, qnh_hpa: f64) -> ([Vec<f32>; HEIGHTS_FT.len()], f64) {
    let (mut errors_kt, mut later_reports) = (HEIGHTS_FT.map(|_| Vec::new()), Vec::new());
    for seed in SEEDS {
        let Final { runway, runway_ft, start, weather, observations: all } =
            Final::simulated(airport, runway, qnh_hpa, seed);
        let (east, north) = (runway.course_deg as f32).to_radians().sin_cos();
        let minute = |minutes: i64| start.plus_ms(minutes * MINUTE_MS);
        let before = |minutes: i64| all.partition_point(|seen| seen.time < minute(minutes));

        for now in ASKED_AT {
            let (held, then) = (Held::calibrated(&all[..before(now)]), now + AHEAD_MINUTES);
            for (errors_kt, height_ft) in errors_kt.iter_mut().zip(HEIGHTS_FT) {
                let point = Point { time: minute(then), position: on_glide_path(&runway, runway_ft, height_ft) };
                let (wind, truth) = (held.estimate(point).wind, weather.mean_wind(point));
                errors_kt.push(((wind.u_kt - truth.u_kt) * east + (wind.v_kt - truth.v_kt) * north).abs());
            }
            let mut targets = all[before(then - 2)..before(then + 2)].to_vec();
            targets.retain(|seen| (100.0..=3_000.0).contains(&(seen.position.altitude_ft() - runway_ft)));
            let forecasts = held.forecasts(targets.iter().map(Observation::point), Choice::default());
            let along = |it: Forecast| Forecast { estimate: it.estimate.map(|it| it.along(runway.course_deg)), ..it };
            later_reports.extend(targets.into_iter().zip(forecasts.into_iter().map(along)));
        }
    }
    let outcomes =
        later_reports.iter().map(|(target, forecast)| Outcome { target, truth: None, answer: Answer::of(*forecast) });
    let score = Score::of(outcomes);
    assert!(score.targets > 2_000 && score.answered == 1.0, "{score:?}");
    (errors_kt, score.within_90_interval.unwrap())
}

/// The reports have gusts and the truth has none, so of the 180 forecasts in a case a few may be further off.
#[test]
fn the_headwind_on_the_glide_path_is_within_3_kt_and_its_interval_holds() {
    let figures = CASES.map(|(airport, runway, qnh_hpa)| {
        let (errors_kt, within) = measure(airport, runway, qnh_hpa);
        let rms = |errors: &Vec<f32>| (errors.iter().map(|kt| kt * kt).sum::<f32>() / errors.len() as f32).sqrt();
        let (all, rms_kt) = (errors_kt.concat(), errors_kt.iter().map(rms).fold(0.0, f32::max));
        let (over_3_kt, worst_kt) = (all.iter().filter(|&&kt| kt > 3.0).count(), all.into_iter().fold(0.0, f32::max));
        println!(
            "{airport} at QNH {qnh_hpa}: RMS {rms_kt:.1} kt at the worst height, {over_3_kt} over 3 kt, \
             the worst {worst_kt:.1}, and {within:.3} within the interval"
        );
        (rms_kt, over_3_kt, within)
    });
    for (rms_kt, over_3_kt, within) in figures {
        assert!(rms_kt <= 2.0 && over_3_kt <= 3 && (0.85..=0.95).contains(&within));
    }
}

/// Where radar loses the arrivals at 1,000 ft, nothing shows that the wind halves below that.
#[test]
fn below_the_lowest_report_sigma_grows_to_hold_the_truth() {
    for (airport, runway, qnh_hpa) in CASES {
        let Final { runway, runway_ft, start, weather, observations } = Final::simulated(airport, runway, qnh_hpa, 11);
        let is_seen = |seen: &Observation| seen.position.altitude_ft() > runway_ft + 1_000.0;
        let held = Held::calibrated(&Vec::from_iter(observations.into_iter().filter(is_seen)));
        let [low, among] = [50.0, 1_500.0].map(|height_ft| Point {
            time: start.plus_ms(80 * MINUTE_MS),
            position: on_glide_path(&runway, runway_ft, height_ft),
        });
        let (estimate, true_kt) = (held.estimate(low), weather.mean_wind(low).speed_kt());
        let (speed_kt, sigma_kt) = (estimate.wind.speed_kt(), estimate.sigma_kt);
        println!("{airport} at QNH {qnh_hpa}, 50 ft: {speed_kt:.1} ± {sigma_kt:.1} kt, for {true_kt:.1}");
        assert!((speed_kt - true_kt).abs() < 2.0 * sigma_kt && sigma_kt > 1.5 * held.estimate(among).sigma_kt);
    }
}

#[test]
fn a_point_well_under_an_airport_is_said_to_be_and_its_runway_is_not() {
    for (airport, runway, qnh_hpa) in CASES {
        let Final { runway, runway_ft, start, observations, .. } = Final::simulated(airport, runway, qnh_hpa, 11);
        let (held, place) = (Held::calibrated(&observations), Airports::built_in().find(airport).unwrap().position);
        let reason = |position| held.forecast(Point { time: start.plus_ms(80 * MINUTE_MS), position }).no_data_reason;
        assert_eq!(
            reason(Position { altitude_ft: runway_ft as f32 - 700.0, ..place }),
            Some(NoDataReason::UnderGround)
        );
        assert_eq!(reason(on_glide_path(&runway, runway_ft, 0.0)), None);
    }
}

mod recorded {
    use super::*;
    use crate::background::{Background, Options};

    #[test]
    #[ignore = "needs the real recordings"]
    fn a_weather_models_ground_puts_1000_ft_under_colorado_and_not_under_florida() {
        let data = std::env::var_os("ALOFT_TEST_DATA").expect("ALOFT_TEST_DATA names the folder of recordings");
        let (runs, _) =
            Background::load(&[std::path::Path::new(&data).join("models/wrf")], &Options::default()).unwrap();
        let (time, held) = (runs.newest_run().unwrap(), Held::default().with(runs));
        let reason = |latitude, longitude, altitude_ft| {
            held.forecast(Point { time, position: Position::new(latitude, longitude, altitude_ft).unwrap() })
                .no_data_reason
        };
        assert_eq!(
            [reason(39.86, -104.67, 1_000.0), reason(39.4, -103.9, 1_000.0)],
            [Some(NoDataReason::UnderGround); 2]
        );
        assert_eq!([reason(39.86, -104.67, 5_500.0), reason(28.0, -81.5, 1_000.0)], [None; 2]);
    }
}
