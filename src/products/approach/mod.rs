//! The wind down a glide path, and the time that it takes to fly.
//!
//! The path is flown as a [route](super::route), with a waypoint every half mile. All of it is forecast for one instant,
//! so it describes the approach as it is then, and serves every aircraft on it alike.

mod shear;
mod speeds;
#[cfg(test)]
mod tests;

pub(crate) use self::shear::Shear;
pub(crate) use self::speeds::{Gate, SpeedProfile};
use super::check_range;
use super::route::{self, Airspeed, Flight, Motion, Route, Waypoint, worse};
use crate::airports::{CROSSING_HEIGHT_FT, FEET_PER_NM, Qnh, Runway};
use crate::types::{Forecast, ForecastStatus, InvalidField, Point, Position, Timestamp};

const STEP_NM: f64 = 0.5;
const USUAL_LENGTH_NM: f64 = 12.0;
const MAX_LENGTH_NM: f64 = 30.0;
const USUAL_ANGLE_DEG: f64 = 3.0;

/// A checked glide path, on the extended centre line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GlidePath {
    pub angle_deg: f64,
    length_nm: f64,
}

/// The prediction for a glide path.
#[derive(Clone, Debug)]
pub(crate) struct Approach {
    /// In the order flown. The last is over the threshold.
    pub stations: Vec<Station>,
}

/// One place on the path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Station {
    /// To the threshold.
    pub distance_nm: f64,
    /// Above the threshold.
    pub height_ft: f64,
    pub position: Position,
    /// Its sigma is the headwind's.
    pub forecast: Forecast,
    pub calibrated_airspeed_kt: f64,
    /// `None` with no wind.
    pub motion: Option<Motion>,
    pub time_to_threshold_s: f64,
    pub time_sigma_s: f64,
    /// The worst from here to the threshold.
    pub time_status: ForecastStatus,
}

/// Where an aircraft is when the one that is some time ahead of it crosses the threshold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spacing {
    pub distance_nm: f64,
    pub sigma_nm: f64,
    pub status: ForecastStatus,
}

impl GlidePath {
    /// What is left out is as usual.
    pub fn new(angle_deg: Option<f64>, length_nm: Option<f64>) -> Result<Self, InvalidField> {
        let (angle_deg, length_nm) = (angle_deg.unwrap_or(USUAL_ANGLE_DEG), length_nm.unwrap_or(USUAL_LENGTH_NM));
        check_range("glide_path_deg", angle_deg, 1.0, 10.0)?;
        check_range("length_nm", length_nm, STEP_NM, MAX_LENGTH_NM)?;
        Ok(Self { angle_deg, length_nm })
    }

    /// Its start, and then each whole step down to the threshold.
    pub fn distances_nm(&self) -> Vec<f64> {
        // A step that is within a hundredth of itself from the start is left out, as it gives no course.
        let steps = (self.length_nm / STEP_NM - 0.01).ceil() as u32;
        std::iter::once(self.length_nm).chain((0..steps).rev().map(|step| f64::from(step) * STEP_NM)).collect()
    }

    fn height_ft(&self, distance_nm: f64) -> f64 {
        CROSSING_HEIGHT_FT + distance_nm * FEET_PER_NM * self.angle_deg.to_radians().tan()
    }
}

impl Approach {
    /// `forecast` answers a batch of points in order.
    pub fn fly<E: From<InvalidField>>(
        runway: &Runway,
        qnh: Qnh,
        path: GlidePath,
        speeds: &SpeedProfile,
        time: Timestamp,
        mut forecast: impl FnMut(&[Point]) -> Result<Vec<Forecast>, E>,
    ) -> Result<Self, E> {
        let distances_nm = path.distances_nm();
        let mut waypoints = Vec::new();
        for (index, &distance_nm) in distances_nm.iter().enumerate() {
            let altitude_ft = qnh.pressure_altitude_ft(runway.elevation_ft() + path.height_ft(distance_nm));
            let too_low = || InvalidField::new("qnh_hpa", "puts the runway below a pressure altitude of -2,000 ft");
            let position = runway.on_centre_line(distance_nm, altitude_ft).ok_or_else(too_low)?;
            // A leg is flown at the speed of its middle.
            let middle_nm = distances_nm.get(index + 1).map(|&next_nm| distance_nm.midpoint(next_nm));
            let airspeed = middle_nm.map(|middle_nm| Airspeed::CalibratedKt(speeds.calibrated_kt(middle_nm)));
            waypoints.push(Waypoint { position, airspeed, hold: None });
        }
        let route = Route::new(&waypoints, None, false)?;
        let at_one_instant =
            |points: &[Point]| forecast(&Vec::from_iter(points.iter().map(|&at| Point { time, ..at })));
        let flight = route::fly([(&route, time)], at_one_instant)?.remove(0).map_err(|error| {
            let cause = error.problem.split(" at or before").next().unwrap_or_default();
            InvalidField::new("speeds", cause)
        })?;
        let station = |(index, &distance_nm)| Station::of(&flight, index, distance_nm, path, speeds, runway.course_deg);
        Ok(Self { stations: distances_nm.iter().enumerate().map(station).collect() })
    }

    /// `None` if the whole path takes less time than the gap.
    pub fn spacing(&self, gap_s: f64) -> Option<Spacing> {
        let spans_gap =
            |[far, near]: &&[Station; 2]| (near.time_to_threshold_s..=far.time_to_threshold_s).contains(&gap_s);
        let [far, near] = self.stations.array_windows().find(spans_gap)?;
        let leg_s = far.time_to_threshold_s - near.time_to_threshold_s;
        let nm_per_second = (far.distance_nm - near.distance_nm) / leg_s;
        let share = (gap_s - near.time_to_threshold_s) / leg_s;
        let sigma_s = near.time_sigma_s + share * (far.time_sigma_s - near.time_sigma_s);
        Some(Spacing {
            distance_nm: near.distance_nm + share * leg_s * nm_per_second,
            sigma_nm: sigma_s * nm_per_second,
            status: far.time_status,
        })
    }

    /// In the order flown.
    pub fn shears(&self) -> Vec<Shear> {
        shear::find(&self.stations)
    }
}

impl Station {
    fn of(
        flight: &Flight,
        index: usize,
        distance_nm: f64,
        path: GlidePath,
        speeds: &SpeedProfile,
        course_deg: f64,
    ) -> Self {
        let (passage, legs_ahead) = (&flight.passages[index], &flight.legs[index..]);
        let calibrated_airspeed_kt = speeds.calibrated_kt(distance_nm);
        let estimate = passage.forecast.estimate.map(|estimate| estimate.along(course_deg));
        Self {
            distance_nm,
            height_ft: path.height_ft(distance_nm),
            position: passage.point.position,
            forecast: Forecast { estimate, ..passage.forecast },
            calibrated_airspeed_kt,
            motion: passage.motion_at(Airspeed::CalibratedKt(calibrated_airspeed_kt)),
            time_to_threshold_s: legs_ahead.iter().fold(0.0, |seconds, leg| seconds + leg.duration_s),
            time_sigma_s: flight.sigma_between_s(index, flight.legs.len()),
            time_status: legs_ahead.iter().map(|leg| leg.status).fold(passage.forecast.status, worse),
        }
    }
}
