//! Running sums of observations, and their mean.

use std::sync::LazyLock;

use crate::store::Hour;
use crate::types::atmosphere::standard_temperature_k;
use crate::types::{Measurement, Observation, Position, STEPS_PER_KELVIN, Timestamp};

const STEPS_PER_KNOT: f32 = 256.0;
const STEPS_PER_FOOT: f32 = 16.0;
/// Heights that differ by much less than this say nothing of shear.
const LEVEL_FT: f64 = 100.0;
const HEADING_BITS: u32 = 11;

/// The weight of an observation that counts in full. A power of two, so that it changes no bit of a mean.
pub(crate) const FULL_WEIGHT: i64 = 256;

/// In integers, so that a mean does not depend on the order of its observations. All are from one hour.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Sums {
    pub count: i64,
    /// Milliseconds into the hour.
    pub offset_ms: i64,
    pub axes: [i64; 3],
    pub altitude: i64,
    pub wind: [i64; 2],
    pub air: [i64; 2],
    /// The altitude times itself, and times each component of the wind.
    pub products: [i64; 3],
    /// How many of the observations have a temperature.
    pub temperatures: i64,
    pub temperature: i64,
}

/// The mean of some observations of one aircraft.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    pub time: Timestamp,
    pub position: Position,
    /// Knots east and north, uncalibrated.
    pub wind: [f32; 2],
    /// See [`air_velocity`].
    pub air: [f32; 2],
    pub count: f32,
    /// The standard deviation of the part of the wind that goes with height, by a straight line through the observations.
    pub shear_kt: f32,
    /// How much warmer than the standard atmosphere.
    pub warmth_k: Option<f32>,
}

/// The aircraft's velocity through the air as it reported it, in knots east and north. Zero for a ready-made wind.
#[inline]
pub(crate) fn air_velocity(measurement: &Measurement) -> [f32; 2] {
    // The unit vector of each heading, as finely as Mode S gives one.
    static DIRECTIONS: LazyLock<[[f32; 2]; 1 << HEADING_BITS]> = LazyLock::new(|| {
        let radians = |step: usize| (step as f32 + 0.5) * std::f32::consts::TAU / (1 << HEADING_BITS) as f32;
        std::array::from_fn(|step| radians(step).sin_cos().into())
    });
    let Some(air) = measurement.air() else { return [0.0; 2] };
    let direction = DIRECTIONS[usize::from(measurement.packed_heading >> (16 - HEADING_BITS))];
    direction.map(|part| part * air.true_airspeed_kt)
}

impl Sums {
    #[inline]
    pub fn of(Observation { time, position, measurement, .. }: &Observation) -> Self {
        let in_steps = |knots: f32| (knots * STEPS_PER_KNOT) as i64;
        let wind = [measurement.wind.u_kt, measurement.wind.v_kt].map(in_steps);
        let altitude = (position.altitude_ft * STEPS_PER_FOOT) as i64;
        Self {
            count: 1,
            offset_ms: Hour::offset_ms(*time).into(),
            axes: position.axes.map(i64::from),
            altitude,
            wind,
            air: air_velocity(measurement).map(in_steps),
            products: [altitude, wind[0], wind[1]].map(|factor| factor.wrapping_mul(altitude)),
            temperatures: i64::from(measurement.packed_temperature != 0),
            temperature: measurement.packed_temperature.into(),
        }
    }

    #[inline]
    pub fn add(&mut self, other: &Self) {
        self.add_times(other, 1);
    }

    /// Adds `other` so many times. There is room for a million in all.
    #[inline]
    pub fn add_times(&mut self, other: &Self, times: i64) {
        let add = |sum: &mut i64, term: i64| *sum = sum.wrapping_add(term.wrapping_mul(times));
        add(&mut self.count, other.count);
        add(&mut self.offset_ms, other.offset_ms);
        add(&mut self.altitude, other.altitude);
        add(&mut self.temperatures, other.temperatures);
        add(&mut self.temperature, other.temperature);
        for axis in 0..3 {
            add(&mut self.axes[axis], other.axes[axis]);
            add(&mut self.products[axis], other.products[axis]);
        }
        for axis in 0..2 {
            add(&mut self.wind[axis], other.wind[axis]);
            add(&mut self.air[axis], other.air[axis]);
        }
    }

    #[inline]
    pub fn mean(&self, hour: Hour) -> Sample {
        let share = 1.0 / self.count.max(1) as f64;
        let mean = |sum: i64| sum as f64 * share;
        let knots = |sum: i64| mean(sum) / f64::from(STEPS_PER_KNOT);
        let altitude_ft = mean(self.altitude) as f32 / STEPS_PER_FOOT;
        let warmth_k = (self.temperatures > 0).then(|| {
            let kelvin = self.temperature as f32 / (self.temperatures as f32 * STEPS_PER_KELVIN);
            kelvin - standard_temperature_k(altitude_ft.into()) as f32
        });
        let covariance = |product: i64, sum: i64| mean(product) - mean(self.altitude) * mean(sum);
        let [with_u, with_v] = [0, 1].map(|axis| covariance(self.products[1 + axis], self.wind[axis]));
        let of_altitude = covariance(self.products[0], self.altitude) + (LEVEL_FT * f64::from(STEPS_PER_FOOT)).powi(2);
        Sample {
            shear_kt: ((with_u * with_u + with_v * with_v) / of_altitude.max(1.0)).sqrt() as f32 / STEPS_PER_KNOT,
            time: hour.at(mean(self.offset_ms) as i32),
            position: Position { axes: self.axes.map(|sum| mean(sum) as i32), altitude_ft },
            wind: self.wind.map(|sum| knots(sum) as f32),
            air: self.air.map(|sum| knots(sum) as f32),
            count: self.count as f32,
            warmth_k,
        }
    }
}

impl Sample {
    #[inline]
    pub fn has_air_data(&self) -> bool {
        self.air != [0.0; 2]
    }
}
