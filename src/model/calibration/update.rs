//! One step of the filter: a new mean against its references.
//!
//! Give the new mean a share of 1, and each reference minus its weight in the interpolation. The shares add up to
//! zero, so the true wind cancels from
//!
//! ```text
//! difference = Σ share · corrected wind = Σ error · sensitivity + noise
//! ```
//!
//! The errors are what is still wrong in each offset. An aircraft's sensitivity to its heading is `Σ share ·
//! per_degree` over its means, and the fleet's is the sum of all the aircraft's. With `S` the covariance of the
//! difference, each offset then takes the usual Kalman step:
//!
//! ```text
//! S = Σ variance · sensitivity · sensitivityᵀ + noise
//! gain = variance · S⁻¹ · sensitivity
//! mean += gain · difference
//! variance *= 1 − gain · sensitivity
//! ```

use foldhash::HashMap;

use super::correction::Correction;
use super::offset::Offset;
use super::published::Calibration;
use super::references;
use super::regions::Regions;
use super::trust::{Aircraft, SourceRecord};
use crate::model::regression::Regression;
use crate::model::vector::{Vector, add_scaled, dot, per_degree, per_knot};
use crate::search::{CpuSearch, Neighbor};
use crate::store::Snapshot;
use crate::store::means::air_velocity;
use crate::types::{AircraftId, Observation, SourceId, Timestamp};

/// Twice the world's airline fleet. Beyond it, those not heard for longest are forgotten.
pub(super) const MAX_AIRCRAFT: usize = 60_000;
pub(super) const MAX_SOURCES: usize = 1_024;

/// What a mean's own noise adds to each component: from air data, and of ready-made winds.
const NOISE_KT: f32 = 2.0;
const READY_MADE_NOISE_KT: f32 = 3.0;
/// Consecutive comparisons share their references and their weather, so about this many make one independent one.
const REPETITION: f32 = 8.0;
/// Beyond this misfit somebody has a fault, whose size may be anything up to about `FAULT_DEG`.
const GROSS_MISFIT: f32 = 10.0;
const FAULT_DEG: f32 = 10.0;
const LONGEST_STREAK: f32 = 20.0;
const LARGEST_OFFSET: f32 = 45.0;

/// How many comparisons each judgement rests on.
const AIRCRAFT_MEMORY: f32 = 12.0;
const SOURCE_MEMORY: f32 = 100.0;

#[derive(Default)]
pub(super) struct Filter {
    pub aircraft: HashMap<AircraftId, Aircraft>,
    pub sources: HashMap<SourceId, SourceRecord>,
    pub regions: Regions,
}

/// A new mean less the wind interpolated from its references.
struct Comparison {
    difference: Vector,
    /// The variance of each component that no offset explains: the weather between the means, and their noise.
    noise: f32,
    /// The new mean's aircraft is first.
    participants: Vec<Participant>,
}

/// One aircraft in a comparison.
struct Participant {
    id: AircraftId,
    state: Aircraft,
    share: f32,
    /// The sensitivities of the difference to its errors.
    per_degree: Vector,
    per_knot: Vector,
}

/// Of a difference.
#[derive(Clone, Copy, Default)]
struct Covariance {
    uu: f32,
    vv: f32,
    uv: f32,
}

impl Filter {
    /// `recent` holds `means` too.
    pub fn learn(&mut self, means: &[Observation], recent: &Snapshot, published: &Calibration, clock: Timestamp) {
        let (mut search, mut regression) = (CpuSearch::new(recent), Regression::default());
        for new in means {
            self.aircraft.entry(new.aircraft).or_insert_with(|| Aircraft::new(new.time)).age(new.time);
            if let Some(source) = self.sources.get_mut(&new.measurement.source) {
                source.last_seen = source.last_seen.max(new.time);
            }
            let references = self.find_references(new, &mut search, published);
            if !references.is_empty() {
                self.learn_from(new, &references, published, &mut regression);
            }
        }
        keep_nearest_in_time(&mut self.aircraft, MAX_AIRCRAFT, clock, |aircraft| aircraft.last_seen);
        keep_nearest_in_time(&mut self.sources, MAX_SOURCES, clock, |source| source.last_seen);
        self.regions.recentre(self.aircraft.values_mut(), clock);
    }

    /// The nearest trusted means of other aircraft.
    fn find_references(
        &self,
        new: &Observation,
        search: &mut CpuSearch<'_>,
        published: &Calibration,
    ) -> Vec<(Observation, Aircraft)> {
        let is_allowed = |other: &Neighbor<'_>| {
            other.aircraft() != new.aircraft
                && !published.is_set_aside(other.aircraft())
                && published.source_weight(other.measurement().source) > 0.0
        };
        let found = search.find_among(&references::query(new), &is_allowed);
        let mut in_reach: Vec<_> = found.neighbors().filter(|other| other.distance_squared() < 1.0).collect();
        in_reach.sort_unstable_by(Neighbor::cmp_nearness);
        let with_state = |other: &Neighbor<'_>| Some((other.observation(), *self.aircraft.get(&other.aircraft())?));
        in_reach.iter().filter_map(with_state).filter(|(_, state)| state.weight() > 0.0).collect()
    }

    fn learn_from(
        &mut self,
        new: &Observation,
        references: &[(Observation, Aircraft)],
        published: &Calibration,
        regression: &mut Regression,
    ) {
        let own = self.aircraft[&new.aircraft];
        let region = self.regions.find_or_create(&new.position);
        let fleet = self.regions.0[region].heading;
        let mut comparison = Comparison::of(new, own, references, fleet, regression);

        let misfit = comparison.covariance(fleet, comparison.noise).misfit(comparison.difference);
        if !misfit.is_finite() {
            return;
        }
        let source = self.sources.entry(new.measurement.source).or_default();
        source.agreement.record(misfit, SOURCE_MEMORY);
        source.last_seen = source.last_seen.max(new.time);
        comparison.update_streaks(misfit);
        // Suspicion may have widened a heading's variance, and what that explains is not held against the aircraft.
        let unexplained = comparison.covariance(fleet, comparison.noise).misfit(comparison.difference);
        comparison.participants[0].state.agreement.record(unexplained, AIRCRAFT_MEMORY);

        let robust_noise = comparison.noise * REPETITION * (unexplained / 2.0).max(1.0);
        let covariance = comparison.covariance(fleet, robust_noise);
        // An aircraft that is set aside still has its offsets updated, so that it can come back. It updates no other's.
        if own.weight() * published.source_weight(new.measurement.source) > 0.0 {
            let region = &mut self.regions.0[region];
            covariance.update(&mut region.heading, comparison.fleet_per_degree(), comparison.difference);
            region.offer_probe(new);
        } else {
            comparison.participants.truncate(1);
        }
        self.update_aircraft(comparison, covariance, region);
    }

    fn update_aircraft(&mut self, comparison: Comparison, covariance: Covariance, region: usize) {
        for Participant { id, mut state, per_degree, per_knot, .. } in comparison.participants {
            covariance.update(&mut state.heading, per_degree, comparison.difference);
            covariance.update(&mut state.airspeed, per_knot, comparison.difference);
            if per_degree != [0.0; 2] {
                state.region = Some(region as u16);
            }
            self.aircraft.insert(id, state);
        }
    }
}

/// Once a map has more than `most` entries, drops an eighth more, so that this seldom happens.
fn keep_nearest_in_time<K: Copy + Ord, V>(
    map: &mut HashMap<K, V>,
    most: usize,
    now: Timestamp,
    last_seen: impl Fn(&V) -> Timestamp,
) {
    if map.len() > most {
        let rank = |key: K, value: &V| (now.ms_since(last_seen(value)).abs(), key);
        let mut ranks: Vec<_> = map.iter().map(|(&key, value)| rank(key, value)).collect();
        let first_dropped = *ranks.select_nth_unstable(most * 7 / 8).1;
        map.retain(|&key, value| rank(key, value) < first_dropped);
    }
}

impl Comparison {
    fn of(
        new: &Observation,
        own: Aircraft,
        references: &[(Observation, Aircraft)],
        fleet: Offset,
        regression: &mut Regression,
    ) -> Self {
        let with_noise = |(reference, state): &(Observation, Aircraft)| {
            let per_degree = per_degree(air_velocity(&reference.measurement));
            let of_heading = state.heading.variance * dot(per_degree, per_degree) / 2.0;
            (*reference, noise_variance(reference) / state.weight() + of_heading)
        };
        let with_noise: Vec<_> = references.iter().map(with_noise).collect();
        let interpolation = references::interpolate(new, &with_noise, regression);

        let participants = Vec::with_capacity(1 + references.len());
        let mut comparison = Self { difference: [0.0; 2], noise: interpolation.weather_variance, participants };
        comparison.add(new, own, 1.0, fleet);
        for ((reference, state), weight) in references.iter().zip(interpolation.weights) {
            comparison.add(reference, *state, -weight, fleet);
        }
        comparison
    }

    fn add(&mut self, mean: &Observation, state: Aircraft, share: f32, fleet: Offset) {
        let (aircraft, air) = (&mean.aircraft, air_velocity(&mean.measurement));
        let corrected = Correction::new(&(&state).into(), fleet).apply(mean.measurement.wind.components(), air);
        self.difference = add_scaled(self.difference, share, corrected);
        self.noise += share * share * noise_variance(mean);

        let count = self.participants.len();
        let place = self.participants.iter().position(|known| known.id == *aircraft).unwrap_or(count);
        if place == count {
            let new = Participant { id: *aircraft, state, share: 0.0, per_degree: [0.0; 2], per_knot: [0.0; 2] };
            self.participants.push(new);
        }
        let participant = &mut self.participants[place];
        participant.share += share;
        participant.per_degree = add_scaled(participant.per_degree, share, per_degree(air));
        participant.per_knot = add_scaled(participant.per_knot, share, per_knot(air));
    }

    /// Zero where all fly the same way, and then the fleet's offset stays as it was.
    fn fleet_per_degree(&self) -> Vector {
        self.participants.iter().fold([0.0; 2], |sum, each| add_scaled(sum, 1.0, each.per_degree))
    }

    fn covariance(&self, fleet: Offset, noise: f32) -> Covariance {
        let mut covariance = Covariance { uu: noise, vv: noise, uv: 0.0 };
        covariance.add(fleet.variance, self.fleet_per_degree());
        for Participant { state, per_degree, per_knot, .. } in &self.participants {
            covariance.add(state.heading.variance, *per_degree);
            covariance.add(state.airspeed.variance, *per_knot);
        }
        covariance
    }

    /// After a gross misfit, the aircraft with the shortest streaks are suspected of a fault. Their headings become
    /// uncertain, so that the update falls on them.
    fn update_streaks(&mut self, misfit: f32) {
        for Participant { state, share, per_degree, .. } in &mut self.participants {
            let share = share.abs().min(1.0);
            if misfit <= GROSS_MISFIT {
                state.streak = (state.streak + share).min(LONGEST_STREAK);
                continue;
            }
            if *per_degree != [0.0; 2] {
                let suspected_deg = share * FAULT_DEG / (1.0 + state.streak);
                state.heading.variance = state.heading.variance.max(suspected_deg.powi(2));
            }
            state.streak *= 1.0 - share / 2.0;
        }
    }
}

impl Covariance {
    /// Adds an error of this variance, which moves the difference by `[u, v]` for each of its units.
    fn add(&mut self, variance: f32, [u, v]: Vector) {
        self.uu += variance * u * u;
        self.vv += variance * v * v;
        self.uv += variance * u * v;
    }

    /// The inverse, times a vector.
    fn solve(self, [u, v]: Vector) -> Vector {
        let Self { uu, vv, uv } = self;
        let determinant = uu * vv - uv * uv;
        [(vv * u - uv * v) / determinant, (uu * v - uv * u) / determinant]
    }

    /// Chi-square for each component.
    fn misfit(self, difference: Vector) -> f32 {
        dot(difference, self.solve(difference)) / 2.0
    }

    /// The Kalman step of one offset.
    fn update(self, offset: &mut Offset, sensitivity: Vector, difference: Vector) {
        let gain = self.solve(sensitivity).map(|part| part * offset.variance);
        let step = dot(gain, difference);
        let variance_kept = 1.0 - dot(gain, sensitivity);
        if step.is_finite() && variance_kept.is_finite() {
            offset.mean = (offset.mean + step).clamp(-LARGEST_OFFSET, LARGEST_OFFSET);
            offset.variance *= variance_kept.clamp(0.01, 1.0);
        }
    }
}

fn noise_variance(mean: &Observation) -> f32 {
    if mean.measurement.air().is_some() { NOISE_KT.powi(2) } else { READY_MADE_NOISE_KT.powi(2) }
}
