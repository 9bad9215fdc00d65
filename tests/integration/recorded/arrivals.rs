//! The time that Barcelona's real arrivals took over their last 8 NM, against what Approach gives from earlier reports.
//! With `--nocapture` the test prints the figures in `docs/approach.md`.

use std::collections::BTreeMap;

use super::accuracy::report;
use super::climbs::calibrated_kt;
use crate::support::*;

const LENGTH_NM: f64 = 8.0;
const HALF_WIDTH_NM: f64 = 0.3;
/// The radar gives a report every 16 s, so that the first and the last may be this far from the ends.
const END_REACH_NM: f64 = 0.9;
/// For the first arrivals, which have too few before them to give one. It is what the whole recording gives.
const FALLBACK_QNH_HPA: f64 = 1_018.0;

/// One arrival's reports on the final, each with its distance to the threshold, in the order flown.
struct Final(Vec<(f64, proto::Report)>);

impl Final {
    /// Between two reports it is interpolated, and beyond the ends it is that of the end.
    fn at(&self, distance_nm: f64, value: impl Fn(&proto::Report) -> f64) -> f64 {
        let passed = self.0.partition_point(|(nm, _)| *nm > distance_nm);
        let ((far_nm, far), (near_nm, near)) = (&self.0[passed.max(1) - 1], &self.0[passed.min(self.0.len() - 1)]);
        let share = if far_nm == near_nm { 0.0 } else { (far_nm - distance_nm) / (far_nm - near_nm) };
        value(far) + share * (value(near) - value(far))
    }

    /// Beyond the ends, it goes on at the ground speed of the end.
    fn time_s(&self, distance_nm: f64) -> f64 {
        let beyond_nm = distance_nm.clamp(self.0[self.0.len() - 1].0, self.0[0].0) - distance_nm;
        let ground_speed_kt = self.at(distance_nm, |report| report.ground_speed_kt().into());
        self.at(distance_nm, |report| report.time_unix_ms() as f64 / 1e3) + 3_600.0 * beyond_nm / ground_speed_kt
    }

    fn heard_before(&self, time_s: f64) -> Self {
        Self(self.0.iter().filter(|(_, report)| report.time_unix_ms() as f64 / 1e3 < time_s).cloned().collect())
    }

    fn has_reached(&self, distance_nm: f64) -> bool {
        self.0.last().is_some_and(|(last_nm, _)| *last_nm <= distance_nm.max(END_REACH_NM))
    }

    /// The headwind that it measured.
    fn headwind_kt(&self, distance_nm: f64) -> f64 {
        self.at(distance_nm, |report| (report.true_airspeed_kt() - report.ground_speed_kt()).into())
    }

    /// At its own true airspeeds, in this headwind.
    fn duration_s(&self, headwind_kt: impl Fn(f64) -> f64) -> f64 {
        const STEPS: u32 = 160;
        let step_nm = LENGTH_NM / f64::from(STEPS);
        let ground_speed_kt = |nm| self.at(nm, |report| report.true_airspeed_kt().into()) - headwind_kt(nm);
        (0..STEPS).map(|step| 3_600.0 * step_nm / ground_speed_kt((f64::from(step) + 0.5) * step_nm)).sum()
    }

    /// With its airspeeds as flown, for the moment when it is 8 NM out.
    fn request(&self) -> proto::ApproachRequest {
        let gate = |(distance_nm, report): &(f64, proto::Report)| proto::SpeedGate {
            distance_nm: *distance_nm,
            calibrated_airspeed_kt: Some(calibrated_kt(report)),
        };
        proto::ApproachRequest {
            airport: "LEBL".into(),
            runway: "24R".into(),
            length_nm: Some(LENGTH_NM),
            speeds: self.0.iter().map(gate).collect(),
            time_unix_ms: Some((1e3 * self.time_s(LENGTH_NM)) as i64),
            ..Default::default()
        }
    }
}

/// In the order of landing.
fn finals(reports: &[proto::Report], runway: &proto::Runway) -> Vec<Final> {
    let (sin, cos) = runway.course_deg.to_radians().sin_cos();
    let mut by_aircraft = BTreeMap::<_, Vec<_>>::new();
    for report in reports.iter().filter(|report| report.altitude_ft() < 3_500.0) {
        let north_nm = (report.latitude() - runway.latitude) * 60.04;
        let middle_latitude = report.latitude().midpoint(runway.latitude).to_radians();
        let east_nm = (report.longitude() - runway.longitude) * 60.04 * middle_latitude.cos();
        let (distance_nm, aside_nm) = (-east_nm * sin - north_nm * cos, east_nm * cos - north_nm * sin);
        if (0.0..LENGTH_NM + END_REACH_NM).contains(&distance_nm) && aside_nm.abs() < HALF_WIDTH_NM {
            by_aircraft.entry(&report.aircraft).or_default().push((distance_nm, report.clone()));
        }
    }
    let lands = |Final(track): &Final| {
        let ((first_nm, _), (last_nm, last)) = (&track[0], &track[track.len() - 1]);
        *first_nm > LENGTH_NM - END_REACH_NM && *last_nm < END_REACH_NM && last.altitude_ft() < 500.0
    };
    let mut finals = Vec::from_iter(by_aircraft.into_values().map(Final).filter(lands));
    finals.sort_by(|a, b| a.time_s(0.0).total_cmp(&b.time_s(0.0)));
    finals
}

fn rms(errors: &[f64]) -> f64 {
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

fn mean(errors: &[f64]) -> f64 {
    errors.iter().sum::<f64>() / errors.len() as f64
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn the_wind_brings_the_times_of_real_arrivals_closer() {
    let text = std::fs::read_to_string(test_data("cases/barcelona/reports.csv")).unwrap();
    let reports = Vec::from_iter(csv_rows(&text).iter().map(report));
    let server = Server::start(&[]);
    let mut client = server.client().await;
    let barcelona = proto::AirportRequest { airport: "LEBL".into(), ..Default::default() };
    let runways = client.airport(barcelona.clone()).await.unwrap().into_inner().runways;
    let finals = finals(&reports, runways.iter().find(|runway| runway.name == "24R").unwrap());

    let (mut forecast, mut still_air, mut previous_wind, mut usual_speeds) = (vec![], vec![], vec![], vec![]);
    let (mut sigmas_s, mut found_qnhs, mut sent) = (Vec::new(), Vec::new(), 0);
    for (number, arrival) in finals.iter().enumerate() {
        let (start_s, mut request) = (arrival.time_s(LENGTH_NM), arrival.request());
        // At each place, the previous arrival is the latest that has been heard there by now.
        let earlier = Vec::from_iter(finals[..number].iter().map(|other| other.heard_before(start_s)));
        let previous_at = |nm: f64| earlier.iter().rfind(|other| other.has_reached(nm));
        if previous_at(0.0).is_none() {
            continue;
        }
        let known = reports.partition_point(|report| report.time_unix_ms < request.time_unix_ms);
        let batch = proto::IngestRequest { reports: reports[sent..known].to_vec(), source: "radar".into() };
        ingest(&mut client, vec![batch]).await.unwrap();
        sent = known;
        match client.airport(barcelona.clone()).await.unwrap().into_inner().qnh {
            Some(qnh) => found_qnhs.push(qnh.hpa),
            None => request.qnh_hpa = Some(FALLBACK_QNH_HPA),
        }
        let with_usual_speeds = proto::ApproachRequest { speeds: Vec::new(), ..request.clone() };
        let start = client.approach(request).await.unwrap().into_inner().points[0];
        let usual = client.approach(with_usual_speeds).await.unwrap().into_inner().points[0];

        let taken_s = arrival.time_s(0.0) - start_s;
        forecast.push(start.time_to_threshold_s - taken_s);
        sigmas_s.push(start.time_sigma_s);
        usual_speeds.push(usual.time_to_threshold_s - taken_s);
        still_air.push(arrival.duration_s(|_| 0.0) - taken_s);
        previous_wind.push(arrival.duration_s(|nm| previous_at(nm).unwrap().headwind_kt(nm)) - taken_s);
    }

    let taken_s = Vec::from_iter(finals.iter().map(|arrival| arrival.time_s(0.0) - arrival.time_s(LENGTH_NM)));
    println!("{} arrivals of {:.0} s, of which {} are scored", finals.len(), mean(&taken_s), forecast.len());
    for (name, errors) in [
        ("still air", &still_air),
        ("the previous arrival's wind", &previous_wind),
        ("the forecast", &forecast),
        ("the forecast, at the usual speeds", &usual_speeds),
    ] {
        println!("{name}: {:.1} s, with a bias of {:+.1} s", rms(errors), mean(errors));
    }
    let covered = forecast.iter().zip(&sigmas_s).filter(|(error, sigma)| error.abs() <= 1.645 * **sigma).count();
    println!("{covered} are within 1.645 sigma, which is {:.1} s on average", mean(&sigmas_s));
    let changes = Vec::from_iter(forecast.windows(2).map(|pair| pair[1] - pair[0]));
    println!("the error differs by {:.1} s from one arrival to the next", rms(&changes));
    found_qnhs.sort_by(f64::total_cmp);
    let (lowest, highest) = (found_qnhs[0], found_qnhs[found_qnhs.len() - 1]);
    println!("for {} the traffic gave a QNH, from {lowest:.1} to {highest:.1} hPa", found_qnhs.len());
    assert!(forecast.len() >= 20 && rms(&forecast) < rms(&still_air) && highest - lowest < 2.0);
}

#[test]
#[ignore = "needs the recordings"]
fn with_no_arrivals_the_weather_model_gives_the_qnh() {
    let server = Server::start(&["--background", &test_data("models/gfs.grib2")]);
    let rows = csv_rows(&succeeds(&mut server.line("approach EHAM 18R --time 2017-03-22T00:00:00Z --format csv")));
    // ecCodes reads a sea level pressure of 1012.3 hPa at the nearest node.
    assert!(rows[0]["qnh_source"] == "weather_model" && (number(&rows[0], "qnh_hpa") - 1_012.3).abs() < 1.0);
}
