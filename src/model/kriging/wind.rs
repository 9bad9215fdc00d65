//! Sets up the [regression](crate::model::regression) for the wind: its prior, and the samples as innovations.
//!
//! The fields grow with the mean wind at the point's level, the *flow*, and the map is changed in three ways:
//!
//! - Each sample is moved downwind by its age, as features drift with the air.
//! - Distances along the flow are shortened, as features are drawn out along it.
//! - Heights near the ground are stretched, as the wind turns quickly there.

use super::localisation::added_noise;
use super::neighborhood::{LocalSample, Neighborhood};
use super::parameters::*;
use crate::background::FirstGuess;
use crate::model::regression::{Analysis, Field, Innovation, Prior, Regression, Screening, Site};
use crate::model::vector::{Vector, add_scaled, dot, per_degree, per_knot};
use crate::types::Wind;

const KM_PER_MINUTE_PER_KNOT: f32 = 1.852 / 60.0;

impl Kriging {
    /// Of the samples less the weather model's winds, if `guess` is given, and otherwise of the samples themselves.
    pub(super) fn analyse(
        &self,
        near: &Neighborhood,
        guess: Option<&FirstGuess>,
        regression: &mut Regression,
    ) -> (Prior<3>, Analysis) {
        let flow = guess.map_or_else(|| self.flow_of_samples(near), |guess| guess.wind.components());
        let prior = guess.map_or_else(|| self.prior_alone(near, flow), |guess| self.prior_of_error(guess));
        let fleet_deg = (near.fleet_variance + self.fleet_heading_deg.powi(2)).sqrt();
        let point_ft = self.stretched_ft(near.altitude_ft - near.ground_ft);

        let (mut innovations, mut aircraft) = (Vec::with_capacity(near.samples.len()), 0);
        for flight in near.samples.chunk_by(|a, b| a.aircraft == b.aircraft) {
            aircraft += 1;
            for local in flight {
                let altitude_ft = local.sample.position.altitude_ft;
                let (value, localisation, strength) = match (guess, local.first_guess) {
                    (None, _) => (local.wind, local.localisation, self.strength(near, altitude_ft)),
                    (Some(_), Some(there)) => (
                        add_scaled(local.wind, -1.0, there.wind.components()),
                        local.localisation * there.coverage,
                        1.0,
                    ),
                    (Some(_), None) => continue,
                };
                let site = Site {
                    place_km: self.place_in_flow(local, flow),
                    height_ft: self.stretched_ft(altitude_ft - near.ground_ft) - point_ft,
                    minutes: -local.age_minutes,
                    strength,
                };
                let taper_variance = TAPER_VARIANCE * added_noise(localisation);
                innovations.push(Innovation { site, value, aircraft, taper_variance, ..self.errors(local, fleet_deg) });
            }
        }
        let screening = Screening { prior_count: self.prior_count, threshold: OUTLIER_SCORE };
        (prior, regression.analyse(&prior, &innovations, screening))
    }

    fn prior_alone(&self, near: &Neighborhood, flow: Vector) -> Prior<3> {
        let (speed_kt, strength) = (dot(flow, flow).sqrt(), self.strength(near, near.altitude_ft));
        let fields = [
            self.large_field.in_wind(speed_kt / strength),
            self.small_field.in_wind(speed_kt),
            THIN_FIELD.in_wind(speed_kt),
        ];
        Prior { mean_variance: self.mean_kt.powi(2), fields, point: Site { strength, ..Site::default() } }
    }

    /// Of the weather model's error.
    pub(super) fn prior_of_error(&self, guess: &FirstGuess) -> Prior<3> {
        let speed_kt = guess.wind.speed_kt();
        let fields = [self.background_error, self.small_field, THIN_FIELD].map(|field| field.in_wind(speed_kt));
        let mut prior = Prior { mean_variance: 0.0, fields, point: Site::default() };
        let growth = (guess.lead_hours - FIRST_HOURS).max(0.0) / DOUBLING_LEAD_HOURS
            + (guess.held_hours / DOUBLING_HELD_HOURS).powi(2)
            + (guess.level_gap_ft / DOUBLING_GAP_FT).powi(2);
        prior.fields[0].variance += growth * prior.variance();
        prior
    }

    /// An innovation with nothing but the errors of its instruments.
    #[inline]
    fn errors(&self, LocalSample { sample, correction, .. }: &LocalSample, fleet_deg: f32) -> Innovation {
        let times = |vector: Vector, factor: f32| vector.map(|part| part * factor);
        let (noise_kt, bias_kt) = match sample.has_air_data() {
            true => (self.observation_noise_kt, 0.0),
            false => (self.ready_made_noise_kt, self.ready_made_bias_kt),
        };
        Innovation {
            noise_variance: (self.sample_noise_kt.powi(2) + noise_kt.powi(2) / sample.count) / correction.weight,
            bias: bias_kt / correction.weight.sqrt(),
            fleet_heading: times(per_degree(sample.air), fleet_deg),
            own_heading: times(per_degree(sample.air), correction.heading_variance.sqrt()),
            airspeed: times(per_knot(sample.air), correction.airspeed_variance.sqrt()),
            ..Innovation::default()
        }
    }

    #[inline]
    fn place_in_flow(&self, local: &LocalSample, flow: Vector) -> Vector {
        let drifted_km = add_scaled(local.place_km, self.drift * local.age_minutes * KM_PER_MINUTE_PER_KNOT, flow);
        // Divides the part along the flow by 1 + elongation · speed² / (speed² + ELONGATING_KT²).
        let shortening = self.elongation / (dot(flow, flow) * (1.0 + self.elongation) + ELONGATING_KT.powi(2));
        add_scaled(drifted_km, -shortening * dot(drifted_km, flow), flow)
    }

    /// The mean of the samples, mostly of those near the point's level, scaled to the wind's usual strength there.
    fn flow_of_samples(&self, near: &Neighborhood) -> Vector {
        let (mut winds, mut strengths) = ([0.0; 2], f32::MIN_POSITIVE);
        for local in &near.samples {
            let altitude_ft = local.sample.position.altitude_ft;
            let depths = (altitude_ft - near.altitude_ft) * FLOW_DEPTH_FT.recip();
            let weight = local.localisation * local.correction.weight / (1.0 + depths * depths);
            winds = add_scaled(winds, weight, local.wind);
            strengths += weight * self.strength(near, altitude_ft);
        }
        winds.map(|part| part / strengths * self.strength(near, near.altitude_ft))
    }

    /// How strong the wind usually is, as a share of its strength at the jet stream's level.
    #[inline]
    fn strength(&self, near: &Neighborhood, altitude_ft: f32) -> f32 {
        let mut strength = STRENGTH_BY_ALTITUDE[0].1;
        for &[(from_ft, from), (to_ft, to)] in STRENGTH_BY_ALTITUDE.array_windows() {
            strength += (to - from) * ((altitude_ft - from_ft) * (to_ft - from_ft).recip()).clamp(0.0, 1.0);
        }
        strength / (1.0 + self.friction * self.nearness_to_ground(near, altitude_ft))
    }

    /// 1 at the ground, and falling to 0 high above it.
    #[inline]
    fn nearness_to_ground(&self, near: &Neighborhood, altitude_ft: f32) -> f32 {
        self.ground_depth_ft / (self.ground_depth_ft + (altitude_ft - near.ground_ft).max(0.0))
    }

    /// How much more the ground may slow this wind, below the lowest sample.
    pub(super) fn unseen_friction_kt(&self, near: &Neighborhood, wind: Wind) -> f32 {
        let nearness = |altitude_ft: f32| self.nearness_to_ground(near, altitude_ft);
        let unseen = nearness(near.altitude_ft) - near.best_by_altitude(nearness);
        UNSEEN_FRICTION * wind.speed_kt() * unseen.max(0.0)
    }

    /// Under the ground, it goes on as it was at the surface.
    #[inline]
    fn stretched_ft(&self, height_ft: f32) -> f32 {
        let depths = height_ft / self.ground_depth_ft;
        height_ft + self.ground_stretch_ft * if depths > 0.0 { (1.0 + depths).ln() } else { depths }
    }
}

impl WindField {
    fn in_wind(self, speed_kt: f32) -> Field {
        let Self { sigma_kt, sigma_per_knot, km, ft, minutes } = self;
        Field { variance: (sigma_kt + sigma_per_knot * speed_kt).powi(2), km, ft, minutes }
    }
}
