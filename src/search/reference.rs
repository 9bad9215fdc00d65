//! The definition of the search, in plain `f64`. The back ends are checked against it.

use super::Query;
use crate::types::Observation;
use crate::types::time::MINUTE_MS;

/// `None` when the observation is masked.
pub(crate) fn distance_squared(query: &Query, observation: &Observation) -> Option<f64> {
    let (position, scales) = (query.point.position, query.scales);
    let age_ms = query.point.time.ms_since(observation.time);
    (age_ms >= query.lead_ms).then(|| {
        (position.chord_km(&observation.position) / scales.horizontal_km).powi(2)
            + ((position.altitude_ft() - observation.position.altitude_ft()) / scales.vertical_ft).powi(2)
            + (age_ms as f64 / MINUTE_MS as f64 / scales.time_minutes).powi(2)
    })
}

/// The squared distances of the k nearest, rising.
pub(crate) fn nearest(query: &Query, observations: &[Observation]) -> Vec<f64> {
    let mut distances: Vec<f64> = observations.iter().filter_map(|other| distance_squared(query, other)).collect();
    if distances.len() > query.k {
        distances.select_nth_unstable_by(query.k, f64::total_cmp);
        distances.truncate(query.k);
    }
    distances.sort_unstable_by(f64::total_cmp);
    distances
}

/// Checks that `found` are the query's nearest among `observations`, allowing swaps between near-ties.
pub(crate) fn verify(query: &Query, observations: &[Observation], found: &[Observation]) -> Result<(), String> {
    /// A few roundings of `f32`.
    const NEAR_TIE: f64 = 2e-6;
    let expected = nearest(query, observations);
    if found.len() != expected.len() {
        return Err(format!("{} neighbours, where the reference has {}", found.len(), expected.len()));
    }
    let identity = |one: &Observation| (one.time, one.aircraft, one.position.axes, one.position.altitude_ft.to_bits());
    if found.iter().map(identity).collect::<std::collections::HashSet<_>>().len() != found.len() {
        return Err("a neighbour is returned twice".to_owned());
    }
    let distances: Option<Vec<f64>> = found.iter().map(|neighbor| distance_squared(query, neighbor)).collect();
    let mut distances = distances.ok_or("a masked observation is returned")?;
    distances.sort_unstable_by(f64::total_cmp);
    match distances.iter().zip(&expected).position(|(got, wanted)| (got - wanted).abs() > NEAR_TIE * wanted) {
        Some(rank) => Err(format!("neighbour {rank} is at d² {}, not {}", distances[rank], expected[rank])),
        None => Ok(()),
    }
}
