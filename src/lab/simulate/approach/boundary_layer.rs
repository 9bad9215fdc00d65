//! The true wind around one runway: a neutral boundary layer that changes slowly, and gusts.
//!
//! The speed grows with the logarithm of the height, from 13 kt at 50 ft to 30 kt at 2,000 ft. The direction turns with
//! height as the Earth's rotation has it, and is nearly down the runway.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::lab::simulate::Scenario;
use crate::lab::simulate::plane::{Plane, Vector};
use crate::lab::simulate::weather::{Air, KM_PER_SECOND_PER_KNOT};
use crate::types::{Point, Timestamp, Wind};

/// The roughness length, and the speed for each factor of e in height. They follow from the two speeds above.
const ROUGHNESS_FT: f64 = 2.98;
const KNOTS_PER_E_FOLD: f64 = 4.61;
/// A fuselage on its wheels is this high, and meets that wind.
const LOWEST_FT: f64 = 15.0;

/// From the runway's course to where the wind at the ground comes from, clockwise in the northern hemisphere.
const SURFACE_ANGLE_DEG: f64 = -10.0;
const VEER_DEG: f64 = 25.0;
/// About two thirds of the veer lie under this height.
const VEER_DEPTH_FT: f64 = 1_200.0;

/// The whole profile swells and swings by this much, in this time.
const SLOW_SHARE: f64 = 0.1;
const SLOW_SWING_DEG: f64 = 6.0;
const SLOW_PERIOD_S: f64 = 3.0 * 3_600.0;

const GUSTS: usize = 24;
/// The standard deviation that they add to each component.
const GUST_SIGMA_KT: f64 = 1.5;
const GUST_LENGTHS_KM: std::ops::Range<f64> = 0.5..5.0;
const GUST_DEPTHS_FT: std::ops::Range<f64> = 400.0..2_000.0;
const GUST_DRIFT_KT: f64 = 22.0;

#[derive(Clone, Debug)]
pub(crate) struct BoundaryLayer {
    start: Timestamp,
    plane: Plane,
    /// The runway's pressure altitude.
    pub(super) ground_ft: f64,
    /// The unit vector in which aircraft land.
    pub(super) course: Vector,
    /// 1 north of the equator, and -1 south of it.
    hemisphere: f64,
    /// Of the slow changes in speed and in direction, in radians.
    phases: [f64; 2],
    gusts: Vec<Gust>,
}

/// A plane wave that drifts with the wind. Its frequencies are in whole turns.
#[derive(Clone, Copy, Debug)]
struct Gust {
    per_km: Vector,
    per_ft: f64,
    phase: f64,
    wind_kt: Vector,
}

impl BoundaryLayer {
    /// The scenario's centre is the threshold.
    pub(super) fn new(scenario: &Scenario, course_deg: f64, ground_ft: f64) -> Self {
        let mut random = Pcg64Mcg::seed_from_u64(!scenario.seed);
        Self {
            start: scenario.start,
            plane: Plane::about(&scenario.center),
            ground_ft,
            course: Vector::at_angle((90.0 - course_deg).to_radians()),
            hemisphere: scenario.center.latitude().signum(),
            phases: std::array::from_fn(|_| random.random_range(0.0..TAU)),
            gusts: (0..GUSTS).map(|_| Gust::new(&mut random)).collect(),
        }
    }

    /// With the gusts, as an aircraft meets it.
    pub fn wind(&self, point: Point) -> Wind {
        let (place, height_ft, elapsed_s) = self.locate(point);
        self.as_true_wind(place, self.air(place, height_ft, elapsed_s).wind)
    }

    /// Without the gusts, which no forecast can know.
    #[cfg(test)]
    pub fn mean_wind(&self, point: Point) -> Wind {
        let (place, height_ft, elapsed_s) = self.locate(point);
        self.as_true_wind(place, self.mean(height_ft, elapsed_s))
    }

    /// It is the standard one, so that heights and pressure altitudes keep in step.
    pub fn temperature_k(&self, point: Point) -> f32 {
        Air::standard(point.position.altitude_ft()).temperature_k as f32
    }

    pub(super) fn air(&self, place: Vector, height_ft: f64, elapsed_s: f64) -> Air {
        let upstream = place + self.course * (GUST_DRIFT_KT * KM_PER_SECOND_PER_KNOT * elapsed_s);
        let with_gust = |wind: Vector, gust: &Gust| {
            let turns = gust.per_km.dot(upstream) + gust.per_ft * height_ft + gust.phase;
            wind + gust.wind_kt * (TAU * turns).sin()
        };
        let wind = self.gusts.iter().fold(self.mean(height_ft, elapsed_s), with_gust);
        Air { wind, ..Air::standard(self.ground_ft + height_ft) }
    }

    fn mean(&self, height_ft: f64, elapsed_s: f64) -> Vector {
        let height_ft = height_ft.max(LOWEST_FT);
        let [swell, swing] = self.phases.map(|phase| (TAU * elapsed_s / SLOW_PERIOD_S + phase).sin());
        let speed_kt = KNOTS_PER_E_FOLD * (height_ft / ROUGHNESS_FT).ln() * (1.0 + SLOW_SHARE * swell);
        let veer_deg = VEER_DEG * (1.0 - (-height_ft / VEER_DEPTH_FT).exp());
        let clockwise_deg = self.hemisphere * (SURFACE_ANGLE_DEG + veer_deg) + SLOW_SWING_DEG * swing;
        self.course.turned(Vector::at_angle(-clockwise_deg.to_radians())) * -speed_kt
    }

    /// The place on the map, the height above the runway, and the seconds since the start.
    fn locate(&self, point: Point) -> (Vector, f64, f64) {
        let elapsed_s = point.time.ms_since(self.start) as f64 / 1e3;
        (self.plane.place(&point.position), point.position.altitude_ft() - self.ground_ft, elapsed_s)
    }

    fn as_true_wind(&self, place: Vector, on_map: Vector) -> Wind {
        let Vector { x, y } = self.plane.site(place).east_and_north(on_map);
        Wind { u_kt: x as f32, v_kt: y as f32 }
    }
}

impl Gust {
    fn new(random: &mut Pcg64Mcg) -> Self {
        // A wave of amplitude a in a random direction gives each component a variance of a²/4.
        let amplitude_kt = 2.0 * GUST_SIGMA_KT / (GUSTS as f64).sqrt();
        Self {
            per_km: Vector::at_angle(random.random_range(0.0..TAU)) * random.random_range(GUST_LENGTHS_KM).recip(),
            per_ft: random.random_range(GUST_DEPTHS_FT).recip(),
            phase: random.random(),
            wind_kt: Vector::at_angle(random.random_range(0.0..TAU)) * amplitude_kt,
        }
    }
}
