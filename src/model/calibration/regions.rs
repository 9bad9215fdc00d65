//! The heading offset that the fleet shares, region by region. A region is created wherever traffic turns up.

use std::sync::Arc;

use super::offset::{Offset, fixed_point};
use super::trust::Aircraft;
use crate::store::means::period_of;
use crate::types::time::{DAY_MS, MINUTE_MS};
use crate::types::{Observation, Position, Timestamp};

/// Declination drifts alike over such a distance. Centres are at least this far apart, so the Earth holds under 2,000.
const RADIUS_KM: f64 = 600.0;
/// A new region starts from neighbours that are this near, and a forecast takes its offset from no further.
const INFLUENCE_KM: f64 = 3.0 * RADIUS_KM;

/// The share of the way back to its prior that an unknown offset goes at each recentring.
const RETURN_RATE: f32 = 0.35;

/// An hour and a half of them.
pub(super) const MAX_PROBES: usize = 96;
const PROBES_PER_PERIOD: usize = 3;
/// An aircraft gives no more than one in this time.
const PROBE_PAUSE_MS: i64 = 10 * MINUTE_MS;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Region {
    pub centre: Position,
    /// Degrees.
    pub heading: Offset,
    /// What it falls back to: its neighbours' offset when it was created, or zero.
    pub prior_deg: f32,
    /// A thin record of its recent means, for a weather model to be compared with. The oldest is first.
    pub probes: Arc<Vec<Observation>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Regions(pub Vec<Region>);

/// Sums over the aircraft of one region, in fixed point.
#[derive(Clone, Copy, Default)]
struct Members {
    offsets_deg: i64,
    known_shares: i64,
}

impl Regions {
    /// The number of the region that holds a place.
    fn find(&self, position: &Position) -> Option<usize> {
        let distances = self.0.iter().map(|region| region.centre.chord_km(position));
        let (nearest, km) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        (km <= RADIUS_KM).then_some(nearest)
    }

    pub fn find_or_create(&mut self, position: &Position) -> usize {
        self.find(position).unwrap_or_else(|| {
            let heading = Offset { mean: self.offset_at(position).mean, ..Offset::FLEET_PRIOR };
            self.0.push(Region { centre: *position, heading, prior_deg: heading.mean, probes: Arc::default() });
            self.0.len() - 1
        })
    }

    /// A weighted mean of the regions around, which fades to the prior, so that forecasts have no seams.
    pub fn offset_at(&self, position: &Position) -> Offset {
        let nearness = |km: f64| (-2.0 * (km / RADIUS_KM).powi(2) as f32).exp();
        // The prior counts as a region at the edge of influence would.
        let mut total = nearness(INFLUENCE_KM);
        let mut sum = Offset { mean: 0.0, variance: total * Offset::FLEET_PRIOR.variance };
        for Region { centre, heading, .. } in &self.0 {
            let km = centre.chord_km(position);
            if km < INFLUENCE_KM {
                let weight = (nearness(km) - nearness(INFLUENCE_KM)) / (heading.variance + 0.1);
                total += weight;
                sum.mean += weight * heading.mean;
                sum.variance += weight * heading.variance;
            }
        }
        Offset { mean: sum.mean / total, variance: sum.variance / total }
    }

    /// Moves what the aircraft of a region have in common into its own offset.
    ///
    /// The filter keeps no covariances, so by itself it would leave the region with the offset of its first few
    /// aircraft. In the exact posterior, the aircraft's offsets balance the region's under their priors.
    pub fn recentre<'a>(&mut self, fleet: impl Iterator<Item = &'a mut Aircraft>, now: Timestamp) {
        let is_active =
            |aircraft: &Aircraft| aircraft.weight() > 0.0 && now.ms_since(aircraft.last_seen).abs() < DAY_MS;
        let home = |aircraft: &Aircraft| aircraft.region.map(usize::from).filter(|&region| region < self.0.len());
        let active = fleet.filter(|aircraft| is_active(aircraft));
        let residents: Vec<_> = active.filter_map(|aircraft| Some((home(aircraft)?, aircraft))).collect();

        let mut members = vec![Members::default(); self.0.len()];
        for (region, aircraft) in &residents {
            members[*region].offsets_deg += fixed_point(aircraft.heading.mean.clamp(-3.0, 3.0));
            members[*region].known_shares += fixed_point(known_share(aircraft));
        }
        let shifts_deg: Vec<f32> = self.0.iter_mut().zip(members).map(|(region, sums)| region.absorb(sums)).collect();
        for (region, aircraft) in residents {
            aircraft.heading.mean -= shifts_deg[region] * known_share(aircraft);
        }
    }
}

/// How much of its heading offset is known, from 0 to 1.
fn known_share(aircraft: &Aircraft) -> f32 {
    (1.0 - aircraft.heading.variance / Offset::HEADING_PRIOR.variance).max(0.0)
}

impl Region {
    pub fn offer_probe(&mut self, new: &Observation) {
        let latest = || self.probes.iter().rev();
        let of_period = latest().take_while(|probe| period_of(probe.time) == period_of(new.time)).count();
        let mut lately = latest().take_while(|probe| new.time.ms_since(probe.time).abs() < PROBE_PAUSE_MS);
        let had_its_turn = lately.any(|probe| probe.aircraft == new.aircraft);
        if new.measurement.air().is_some() && of_period < PROBES_PER_PERIOD && !had_its_turn {
            let probes = Arc::make_mut(&mut self.probes);
            probes.push(*new);
            probes.drain(..probes.len().saturating_sub(MAX_PROBES));
        }
    }

    /// Takes over the common part of its aircraft's offsets, and returns it.
    fn absorb(&mut self, members: Members) -> f32 {
        let offsets_deg = members.offsets_deg as f32 / fixed_point(1.0) as f32;
        let known_aircraft = members.known_shares as f32 / fixed_point(1.0) as f32;
        // The region's own prior counts as this many aircraft.
        let prior_aircraft = Offset::HEADING_PRIOR.variance / Offset::FLEET_PRIOR.variance;
        let unknown = (self.heading.variance / Offset::FLEET_PRIOR.variance).powi(4);

        let mut shift_deg = 0.0;
        // With nobody about, a region keeps what it knew.
        if known_aircraft >= 1.0 {
            let count = known_aircraft + prior_aircraft;
            shift_deg = (offsets_deg - prior_aircraft * (self.heading.mean - self.prior_deg)) / count;
            self.heading.mean += shift_deg;
            self.heading.variance = self.heading.variance.max(Offset::HEADING_PRIOR.variance / count);
        }
        // Where nothing crosses, the filter sees only differences, and their common level would wander off.
        self.heading.mean += RETURN_RATE * unknown * (self.prior_deg - self.heading.mean);
        shift_deg
    }
}
