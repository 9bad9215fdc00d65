//! One step of the filter: a sample against its witnesses, and what their difference says of everyone's errors.

use super::comparison::{self, MAX_WITNESSES, REACH};
use super::known::Correction;
use super::recent::Witness;
use super::{Aircraft, Calibrator, MAX_SOURCES, Offset, keep_latest};
use crate::model::sample::{Sample, Vector, dot};
use crate::types::AircraftId;

/// What a sample's own noise adds to each component.
const NOISE_KT: f32 = 2.0;
const MOST_WITNESSES_OF_ONE_AIRCRAFT: usize = 2;
/// Consecutive comparisons share their witnesses and their weather, so about this many make one independent one.
const REPETITION: f32 = 16.0;
/// Beyond this misfit somebody has a fault, whose size may be anything up to about `FAULT_DEG`.
const GROSS_MISFIT: f32 = 10.0;
const FAULT_DEG: f32 = 10.0;
const MOST_CREDIT: f32 = 20.0;

/// How many comparisons each judgement rests on.
const AIRCRAFT_MEMORY: f32 = 12.0;
const SOURCE_MEMORY: f32 = 100.0;
const ROUGHNESS_MEMORY: f32 = 200.0;

/// One aircraft's part in a comparison: how far the difference moves with each of its errors.
struct Party {
    id: AircraftId,
    state: Aircraft,
    share: f32,
    per_degree: Vector,
    per_knot: Vector,
}

/// A symmetric 2×2 covariance: uu, vv and uv.
#[derive(Clone, Copy)]
struct Spread([f32; 3]);

impl Spread {
    fn with(self, variance: f32, [u, v]: Vector) -> Self {
        let [uu, vv, uv] = self.0;
        Self([uu + variance * u * u, vv + variance * v * v, uv + variance * u * v])
    }

    fn widened(self, variance: f32) -> Self {
        Self([self.0[0] + variance, self.0[1] + variance, self.0[2]])
    }

    fn solve(self, [u, v]: Vector) -> Vector {
        let [uu, vv, uv] = self.0;
        [vv * u - uv * v, uu * v - uv * u].map(|part| part / (uu * vv - uv * uv))
    }

    fn misfit(self, difference: Vector) -> f32 {
        dot(difference, self.solve(difference)) / 2.0
    }

    /// The Kalman update of one of the errors behind a difference with this covariance.
    fn update(self, offset: &mut Offset, lever: Vector, difference: Vector) {
        let gain = self.solve(lever).map(|part| part * offset.variance);
        let (step, kept) = (dot(gain, difference), 1.0 - dot(gain, lever));
        if step.is_finite() && kept.is_finite() {
            *offset = Offset {
                mean: (offset.mean + step).clamp(-45.0, 45.0),
                variance: offset.variance * kept.clamp(0.01, 1.0),
            };
        }
    }
}

impl Calibrator {
    pub(super) fn learn_from(&mut self, new: &Witness) {
        let Some(&own) = self.aircraft.get(&new.aircraft) else { return };
        self.sources.entry(new.source).and_modify(|source| source.last_seen = source.last_seen.max(new.sample.time));
        let witnesses = self.choose_witnesses(new);
        if witnesses.is_empty() {
            return;
        }
        let region = self.regions.find_or_found(&new.sample.position);
        let (mut fleet, roughness) = (self.regions.0[region].heading, self.regions.0[region].roughness);
        let weighed = witnesses.iter().map(|(witness, state)| {
            let lever = witness.sample.per_degree();
            let doubt = noise(&witness.sample) / state.weight() + state.heading.variance * dot(lever, lever) / 2.0;
            (comparison::offsets(&new.sample, &witness.sample), doubt)
        });
        let (weights, of_wind) = comparison::weigh(weighed, &mut self.system);

        let (mut parties, mut difference, mut unexplained) = (Vec::<Party>::new(), [0.0; 2], of_wind * roughness);
        let others = witnesses.iter().zip(weights).map(|((witness, state), weight)| (witness, *state, -weight));
        for (Witness { aircraft, sample, .. }, state, share) in [(new, own, 1.0)].into_iter().chain(others) {
            let add = |sum: Vector, term: Vector| [sum[0] + share * term[0], sum[1] + share * term[1]];
            difference = add(difference, Correction::new(&state, fleet).apply(sample.wind, sample.air));
            unexplained += share * share * noise(sample);
            let place = parties.iter().position(|party| party.id == *aircraft).unwrap_or_else(|| {
                parties.push(Party { id: *aircraft, state, share: 0.0, per_degree: [0.0; 2], per_knot: [0.0; 2] });
                parties.len() - 1
            });
            let party = &mut parties[place];
            party.share += share;
            party.per_degree = add(party.per_degree, sample.per_degree());
            party.per_knot = add(party.per_knot, sample.per_knot());
        }

        // Zero where all fly the same way, and then the fleet's offset stays as it was.
        let fleet_lever = [0, 1].map(|axis| parties.iter().map(|party| party.per_degree[axis]).sum());
        let of_errors = |parties: &[Party], fleet: Offset| {
            parties.iter().fold(Spread([0.0; 3]).with(fleet.variance, fleet_lever), |spread, party| {
                spread
                    .with(party.state.heading.variance, party.per_degree)
                    .with(party.state.airspeed.variance, party.per_knot)
            })
        };
        let misfit = of_errors(&parties, fleet).widened(unexplained).misfit(difference);
        if !misfit.is_finite() {
            return;
        }
        assign_credit(&mut parties, misfit);
        let spread = of_errors(&parties, fleet);
        let left_over = spread.widened(unexplained).misfit(difference);
        let spread = spread.widened(unexplained * REPETITION * (left_over / 2.0).max(1.0));

        // What is set aside goes on being judged, and judges nobody.
        let is_trusted = own.weight() * self.published.source_weight(new.source) > 0.0;
        if is_trusted {
            spread.update(&mut fleet, fleet_lever, difference);
            let region = &mut self.regions.0[region];
            region.heading = fleet;
            region.roughness = (roughness * (1.0 + (misfit.min(4.0) - 0.9) / ROUGHNESS_MEMORY)).clamp(0.2, 10.0);
        }
        parties[0].state.agreement.record(left_over, AIRCRAFT_MEMORY);
        parties.truncate(if is_trusted { parties.len() } else { 1 });
        for Party { id, mut state, per_degree, per_knot, .. } in parties {
            spread.update(&mut state.heading, per_degree, difference);
            spread.update(&mut state.airspeed, per_knot, difference);
            state.region = if per_degree == [0.0; 2] { state.region } else { Some(region as u16) };
            self.aircraft.insert(id, state);
        }
        let source = self.sources.entry(new.source).or_default();
        source.agreement.record(misfit, SOURCE_MEMORY);
        source.last_seen = source.last_seen.max(new.sample.time);
        keep_latest(&mut self.sources, MAX_SOURCES, |source| source.last_seen);
    }

    /// The nearest trusted samples of other aircraft.
    fn choose_witnesses(&self, new: &Witness) -> Vec<(Witness, Aircraft)> {
        let squared =
            |other: &Witness| comparison::offsets(&new.sample, &other.sample).iter().map(|x| x * x).sum::<f32>();
        let mut near: Vec<_> = (self.recent.around(&new.sample.position))
            .map(|other| (squared(other), other))
            .filter(|&(squared, other)| squared < REACH * REACH && other.aircraft != new.aircraft)
            .collect();
        let nearer = |a: &(f32, _), b: &(f32, _)| a.0.total_cmp(&b.0);
        if near.len() > 2 * MAX_WITNESSES {
            near.select_nth_unstable_by(2 * MAX_WITNESSES, nearer);
            near.truncate(2 * MAX_WITNESSES);
        }
        near.sort_unstable_by(nearer);
        let mut chosen = Vec::<(Witness, Aircraft)>::new();
        for (_, witness) in near {
            let of_same_aircraft = chosen.iter().filter(|(other, _)| other.aircraft == witness.aircraft).count();
            if chosen.len() < MAX_WITNESSES
                && of_same_aircraft < MOST_WITNESSES_OF_ONE_AIRCRAFT
                && self.published.source_weight(witness.source) > 0.0
                && let Some(state) = self.aircraft.get(&witness.aircraft).filter(|state| state.weight() > 0.0)
            {
                chosen.push((*witness, *state));
            }
        }
        chosen
    }
}

/// After a gross misfit, those with the least credit are suspected of a fault, so that the update falls on them.
fn assign_credit(parties: &mut [Party], misfit: f32) {
    for Party { state, share, per_degree, .. } in parties {
        let (credit, share) = (&mut state.agreement.credit, share.abs().min(1.0));
        if misfit <= GROSS_MISFIT {
            *credit = (*credit + share).min(MOST_CREDIT);
        } else {
            if *per_degree != [0.0; 2] {
                state.heading.variance = state.heading.variance.max((share * FAULT_DEG / (1.0 + *credit)).powi(2));
            }
            *credit *= 1.0 - share / 2.0;
        }
    }
}

fn noise(sample: &Sample) -> f32 {
    NOISE_KT.powi(2) + sample.scatter / sample.count
}
