//! One aircraft on its way down a glide path of 3°: the approach, the flare, the roll, and a little taxiing.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::boundary_layer::BoundaryLayer;
use crate::lab::simulate::instruments::Motion;
use crate::lab::simulate::plane::Vector;
use crate::lab::simulate::weather::{Air, KM_PER_SECOND_PER_KNOT};
use crate::types::atmosphere::{pressure_pa, standard_temperature_k};

const KM_PER_NM: f64 = 1.852;
const FIRST_NM: f64 = 14.0;
const GLIDE_FT_PER_KM: f64 = 171.9;
const THRESHOLD_CROSSING_FT: f64 = 50.0;
const FLARE_FT: f64 = 30.0;
/// Past the threshold. The flare is a parabola that starts at the glide path's slope, and ends level.
const FLARE_START_KM: f64 = (THRESHOLD_CROSSING_FT - FLARE_FT) / GLIDE_FT_PER_KM;
const FLARE_LENGTH_KM: f64 = 2.0 * FLARE_FT / GLIDE_FT_PER_KM;
const TOUCHDOWN_KM: f64 = FLARE_START_KM + FLARE_LENGTH_KM;
const FLARE_LOSS_KT: f64 = 5.0;

/// The indicated airspeed falls evenly between these distances, from this one to the aircraft's own.
const INTERCEPT_KT: f64 = 190.0;
const SLOWING_NM: [f64; 2] = [11.0, 3.5];

/// From touchdown until the brakes bite.
const FREE_ROLL_S: f64 = 2.0;
const TAXI_KT: f64 = 20.0;
/// From touchdown until it has left the runway, and is heard no more.
const ON_RUNWAY_S: f64 = 60.0;
const STEP_S: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct Landing {
    /// Along the centre line. It is negative on the approach.
    past_threshold_km: f64,
    /// Since the scenario's start.
    elapsed_s: f64,
    final_approach_kt: f64,
    braking_kt_s: f64,
    /// What its altimeter adds to the truth.
    altimeter_error_ft: f64,
    touchdown: Option<Touchdown>,
}

#[derive(Clone, Copy, Debug)]
struct Touchdown {
    elapsed_s: f64,
    ground_speed_kt: f64,
}

impl Landing {
    pub fn new(elapsed_s: f64, random: &mut Pcg64Mcg) -> Self {
        Self {
            past_threshold_km: -FIRST_NM * KM_PER_NM,
            elapsed_s,
            final_approach_kt: random.random_range(130.0..152.0),
            braking_kt_s: random.random_range(2.5..4.5),
            altimeter_error_ft: random.random_range(-20.0..20.0),
            touchdown: None,
        }
    }

    /// `false` once it has left the runway.
    pub fn fly_until(&mut self, elapsed_s: f64, weather: &BoundaryLayer) -> bool {
        while self.elapsed_s < elapsed_s {
            let ground_speed_kt = self.ground_speed_kt(&self.air(weather), weather);
            let next_s = elapsed_s.min(self.elapsed_s + STEP_S);
            self.past_threshold_km += ground_speed_kt * KM_PER_SECOND_PER_KNOT * (next_s - self.elapsed_s);
            self.elapsed_s = next_s;
            if self.past_threshold_km >= TOUCHDOWN_KM {
                let touchdown = self.touchdown.get_or_insert(Touchdown { elapsed_s: next_s, ground_speed_kt });
                if next_s - touchdown.elapsed_s > ON_RUNWAY_S {
                    return false;
                }
            }
        }
        true
    }

    pub fn is_on_ground(&self) -> bool {
        self.touchdown.is_some()
    }

    pub fn place(&self, weather: &BoundaryLayer) -> Vector {
        weather.course * self.past_threshold_km
    }

    /// As its instruments feel it. On its wheels the aircraft points along the runway, so they miss the crosswind.
    pub fn air(&self, weather: &BoundaryLayer) -> Air {
        let air = weather.air(self.place(weather), self.height_ft(), self.elapsed_s);
        if self.is_on_ground() { Air { wind: weather.course * weather.course.dot(air.wind), ..air } } else { air }
    }

    pub fn motion(&self, air: &Air, weather: &BoundaryLayer) -> Motion {
        Motion {
            altitude_ft: weather.ground_ft + self.height_ft() + self.altimeter_error_ft,
            track: weather.course,
            ground_speed_kt: self.ground_speed_kt(air, weather),
            roll_deg: 0.0,
        }
    }

    fn height_ft(&self) -> f64 {
        if self.past_threshold_km < FLARE_START_KM {
            return THRESHOLD_CROSSING_FT - GLIDE_FT_PER_KM * self.past_threshold_km;
        }
        FLARE_FT * (1.0 - self.share_of_flare()).powi(2)
    }

    fn share_of_flare(&self) -> f64 {
        ((self.past_threshold_km - FLARE_START_KM) / FLARE_LENGTH_KM).clamp(0.0, 1.0)
    }

    fn ground_speed_kt(&self, air: &Air, weather: &BoundaryLayer) -> f64 {
        if let Some(touchdown) = self.touchdown {
            let braking_s = (self.elapsed_s - touchdown.elapsed_s - FREE_ROLL_S).max(0.0);
            return (touchdown.ground_speed_kt - self.braking_kt_s * braking_s).max(TAXI_KT);
        }
        let [from_nm, to_nm] = SLOWING_NM;
        let slowed = ((from_nm + self.past_threshold_km / KM_PER_NM) / (from_nm - to_nm)).clamp(0.0, 1.0);
        let indicated_kt =
            INTERCEPT_KT + slowed * (self.final_approach_kt - INTERCEPT_KT) - FLARE_LOSS_KT * self.share_of_flare();
        let density = |altitude_ft: f64| pressure_pa(altitude_ft) / standard_temperature_k(altitude_ft);
        let true_kt = indicated_kt * (density(0.0) / density(weather.ground_ft + self.height_ft())).sqrt();
        air.ground_speed_kt(true_kt, weather.course)
    }
}
