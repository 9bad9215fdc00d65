//! The true wind and temperature: a meandering jet stream, and a spectrum of waves that drift and evolve.
//!
//! The waves' energy falls with wavenumber as k⁻³ down to 500 km and as k^(-5/3) below, as airliners observe it. No
//! forecast model's covariance was used to shape them.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Scenario;
use super::plane::{Plane, Vector};
use crate::types::{Point, Timestamp, Wind};

pub(super) const KM_PER_SECOND_PER_KNOT: f64 = 1.852 / 3_600.0;

const WAVES: usize = 48;
const LONGEST_WAVE_KM: f64 = 3_000.0;
const SHORTEST_WAVE_KM: f64 = 20.0;
const SPECTRAL_BREAK_KM: f64 = 500.0;
/// What one octave of waves adds to one component at the spectral break, as a standard deviation.
const OCTAVE_AT_BREAK_KT: f64 = 2.4;
const STRONGEST_OCTAVE_KT: f64 = 6.0;
/// Those from about 250 to 2,000 km.
const FALSE_WAVE_RANKS: Range<usize> = 24..44;
const TROPOPAUSE_FT: f64 = 36_089.0;

/// The state of the atmosphere at one point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Air {
    /// Knots, along the map's axes.
    pub wind: Vector,
    pub temperature_k: f64,
}

impl Air {
    pub fn standard(altitude_ft: f64) -> Self {
        Self { wind: Vector::default(), temperature_k: 288.15 - 0.001_981_2 * altitude_ft.min(TROPOPAUSE_FT) }
    }

    /// With the nose turned into the wind so as to hold the track, which is a unit vector.
    pub fn ground_speed_kt(&self, true_airspeed_kt: f64, track: Vector) -> f64 {
        let along_track_squared = true_airspeed_kt.powi(2) - track.cross(self.wind).powi(2);
        (along_track_squared.max(0.0).sqrt() + track.dot(self.wind)).max(50.0)
    }

    pub fn speed_of_sound_kt(&self) -> f64 {
        SOUND_KT_PER_ROOT_KELVIN * self.temperature_k.sqrt()
    }
}

pub(super) const SOUND_KT_PER_ROOT_KELVIN: f64 = 38.967_854;

/// The atmosphere of a [`Scenario`]. It depends on the seed, the start and the centre alone.
#[derive(Clone, Debug)]
pub(crate) struct Weather {
    start: Timestamp,
    plane: Plane,
    jet: Jet,
    waves: Vec<Wave>,
    warmth_k: f64,
}

impl Weather {
    pub fn new(scenario: &Scenario) -> Self {
        // A stream of its own, so that other traffic can fly through the same weather.
        let mut random = Pcg64Mcg::seed_from_u64(!scenario.seed);
        Self {
            start: scenario.start,
            plane: Plane::about(&scenario.center),
            jet: Jet::new(&mut random),
            waves: (0..WAVES).map(|rank| Wave::new(rank, &mut random)).collect(),
            warmth_k: random.random_range(-6.0..8.0),
        }
    }

    /// Without the waves that are much shorter than `resolution_km`.
    pub(super) fn smoothed(mut self, resolution_km: f64) -> Self {
        let response = |wave: &Wave| (1.0 + (resolution_km * wave.per_km.length()).powi(4)).recip();
        self.waves = self.waves.iter().map(|wave| wave.scaled(response(wave))).collect();
        self.waves.retain(|wave| wave.wind_kt.length() > 0.01);
        self
    }

    /// With further waves of equal strength, which add a standard deviation of 1 kt to each component.
    pub(super) fn with_false_waves(mut self, random: &mut Pcg64Mcg) -> Self {
        let amplitude_kt = 2.0 / (FALSE_WAVE_RANKS.len() as f64).sqrt();
        for rank in FALSE_WAVE_RANKS {
            let wave = Wave::new(rank, random);
            self.waves.push(wave.scaled(amplitude_kt / wave.wind_kt.length()));
        }
        self
    }

    pub fn wind(&self, point: Point) -> Wind {
        self.wind_and_temperature(point).0
    }

    pub(super) fn wind_and_temperature(&self, point: Point) -> (Wind, f32) {
        let (place, air) = self.at(point);
        let wind = self.plane.site(place).east_and_north(air.wind);
        (Wind { u_kt: wind.x as f32, v_kt: wind.y as f32 }, air.temperature_k as f32)
    }

    pub fn temperature_k(&self, point: Point) -> f32 {
        self.at(point).1.temperature_k as f32
    }

    fn at(&self, point: Point) -> (Vector, Air) {
        let place = self.plane.place(&point.position);
        (place, self.air(place, point.position.altitude_ft(), point.time.ms_since(self.start) as f64 / 1e3))
    }

    pub(super) fn air(&self, place: Vector, altitude_ft: f64, elapsed_s: f64) -> Air {
        let (mut eddies, mut eddy_warmth_k) = (Vector::default(), 0.0);
        for wave in &self.waves {
            let turns = wave.per_km.x * place.x + wave.per_km.y * place.y + wave.per_ft * altitude_ft;
            let swing = sine_of_turns(turns + wave.per_second * elapsed_s + wave.phase);
            eddies.x += wave.wind_kt.x * swing;
            eddies.y += wave.wind_kt.y * swing;
            eddy_warmth_k += wave.warmth_k * swing;
        }
        let (jet_wind, jet_warmth_k) = self.jet.at(place, altitude_ft, elapsed_s);
        let eddy_strength = 0.65 + 0.45 * (altitude_ft / 30_000.0).min(1.0);
        Air {
            wind: jet_wind + eddies * eddy_strength,
            temperature_k: Air::standard(altitude_ft).temperature_k + self.warmth_k + jet_warmth_k + eddy_warmth_k,
        }
    }
}

/// A plane wave. Its frequencies are in whole turns.
#[derive(Clone, Copy, Debug)]
struct Wave {
    per_km: Vector,
    per_ft: f64,
    per_second: f64,
    phase: f64,
    wind_kt: Vector,
    warmth_k: f64,
}

impl Wave {
    fn new(rank: usize, random: &mut Pcg64Mcg) -> Self {
        let octaves = (LONGEST_WAVE_KM / SHORTEST_WAVE_KM).log2();
        let length_km = SHORTEST_WAVE_KM * (octaves * (rank as f64 + random.random::<f64>()) / WAVES as f64).exp2();
        let size = length_km / SPECTRAL_BREAK_KM;
        let octave_kt = (OCTAVE_AT_BREAK_KT * size.max(size.cbrt())).min(STRONGEST_OCTAVE_KT);
        // A wave of amplitude a in a random direction gives each component a variance of a²/4.
        let amplitude_kt = 2.0 * octave_kt * (octaves / WAVES as f64).sqrt();

        let direction = random.random_range(0.0..TAU);
        let per_km = Vector::at_angle(direction) * length_km.recip();
        // Long waves are deep, slow to change, and blow along their crests. Short ones are none of these.
        let depth_ft = 16_000.0 * size.sqrt();
        let lifetime_s = 8.0 * 3_600.0 * size.powf(2.0 / 3.0);
        let skew = random.random_range(-1.0..1.0) * size.recip().min(1.0);
        let drift_kt = Vector::at_angle(random.random_range(-0.5..0.5)) * random.random_range(15.0..55.0);
        Self {
            per_km,
            per_ft: random.random_range(-1.5..1.5) / depth_ft,
            per_second: random.random_range(-1.5..1.5) / lifetime_s - per_km.dot(drift_kt) * KM_PER_SECOND_PER_KNOT,
            phase: random.random(),
            wind_kt: Vector::at_angle(direction + TAU / 4.0 + skew) * amplitude_kt,
            warmth_k: amplitude_kt * random.random_range(-0.25..0.25),
        }
    }

    fn scaled(self, factor: f64) -> Self {
        Self { wind_kt: self.wind_kt * factor, warmth_k: self.warmth_k * factor, ..self }
    }
}

/// A westerly jet with a broad flow around it.
#[derive(Clone, Debug)]
struct Jet {
    downstream: Vector,
    peak_kt: f64,
    core_ft: f64,
    half_width_km: f64,
    meanders: [Meander; 2],
    streak_phase: f64,
}

#[derive(Clone, Debug)]
struct Meander {
    amplitude_km: f64,
    length_km: f64,
    speed_km_s: f64,
    phase: f64,
}

impl Jet {
    fn new(random: &mut Pcg64Mcg) -> Self {
        let meanders = [(300.0, 4_500.0), (110.0, 1_900.0)].map(|(amplitude_km, length_km)| Meander {
            amplitude_km: amplitude_km * random.random_range(0.7..1.3),
            length_km: length_km * random.random_range(0.8..1.2),
            speed_km_s: random.random_range(12.0..30.0) * KM_PER_SECOND_PER_KNOT,
            phase: random.random(),
        });
        Self {
            downstream: Vector::at_angle(random.random_range(-0.5..0.5)),
            peak_kt: random.random_range(65.0..105.0),
            core_ft: random.random_range(31_000.0..37_000.0),
            half_width_km: random.random_range(250.0..400.0),
            meanders,
            streak_phase: random.random(),
        }
    }

    /// The wind, and the departure from the standard temperature.
    fn at(&self, place: Vector, altitude_ft: f64, elapsed_s: f64) -> (Vector, f64) {
        let along_km = self.downstream.dot(place);
        let (mut axis_km, mut slope) = (0.0, 0.0);
        for meander in &self.meanders {
            let turns = (along_km - meander.speed_km_s * elapsed_s) / meander.length_km + meander.phase;
            axis_km += meander.amplitude_km * sine_of_turns(turns);
            slope += meander.amplitude_km * TAU / meander.length_km * sine_of_turns(turns + 0.25);
        }
        let flow = Vector { x: 1.0, y: slope }.unit();
        let left = (self.downstream.cross(place) - axis_km) * flow.x / self.half_width_km;
        // The core sinks toward the cold side, and the wind dies faster above it than below.
        let side = left / (1.0 + left * left).sqrt();
        let above_core_ft = altitude_ft - (self.core_ft - 2_500.0 * side);
        let height = above_core_ft / if above_core_ft > 0.0 { 9_000.0 } else { 15_000.0 };
        let streak = 1.0 + 0.2 * sine_of_turns((along_km - 0.02 * elapsed_s) / 2_600.0 + self.streak_phase);
        let core_kt = self.peak_kt * streak * (-height * height).exp() / (1.0 + left * left);
        let broad_kt = 6.0 + 20.0 * (altitude_ft / self.core_ft).min(1.0);
        // Friction backs the wind near the ground.
        let backing = Vector { x: 1.0, y: 0.6 / (1.0 + (altitude_ft / 4_000.0).powi(2)) }.unit();
        // The thermal wind: cold air lies to the left below the core, and warm air above it.
        let warmth_k = 7.0 * side * height / (0.25 + height * height).sqrt();
        (flow.turned(self.downstream).turned(backing) * (core_kt + broad_kt), warmth_k)
    }
}

/// `sin(2π·turns)` to 0.001, several times faster than the library's.
#[inline(always)]
fn sine_of_turns(turns: f64) -> f64 {
    // Adding and removing this rounds to a whole number without a call.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    let fraction = turns - ((turns + ROUNDER) - ROUNDER);
    let parabola = fraction * (8.0 - 16.0 * fraction.abs());
    parabola * (0.775 + 0.225 * parabola.abs())
}
