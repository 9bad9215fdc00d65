//! Finds a climb or a descent that is too steep to fly.

use super::flight::{Leg, Passage};

/// About the rate of an emergency descent, and of the best climb of an empty airliner.
const STEEPEST_FT_PER_MINUTE: f64 = 6_000.0;
/// The altitudes of a recorded flight jump by this much from one report to the next.
const LEAST_CHANGE_FT: f64 = 300.0;

/// Names the first one.
pub(super) fn warning(passages: &[Passage], legs: &[Leg]) -> Option<String> {
    let arrival_ft = |passage: &Passage| passage.point.position.altitude_ft();
    let exit_ft =
        |passage: &Passage| passage.hold.map_or(arrival_ft(passage), |exit| exit.point.position.altitude_ft());
    let hold_s = |passage: &Passage| passage.hold.map_or(0.0, |exit| exit.duration_s);

    let on_leg_to = |index: usize| {
        let before = index.checked_sub(1)?;
        let (from, leg, to) = (&passages[before], &legs[before], &passages[index]);
        // Where a place is repeated at another level, a hold at either end gives the time for the change.
        let seconds = if leg.distance_nm > 0.0 { leg.duration_s } else { hold_s(from) + hold_s(to) };
        Some(format!("{} on the way to", too_steep(arrival_ft(to) - exit_ft(from), seconds)?))
    };
    let in_hold_at = |passage: &Passage| {
        Some(format!("{} in the hold at", too_steep(exit_ft(passage) - arrival_ft(passage), hold_s(passage))?))
    };
    passages.iter().enumerate().find_map(|(index, passage)| {
        let change = on_leg_to(index).or_else(|| in_hold_at(passage))?;
        Some(format!(
            "a change of level is too steep to fly, so later times are too early: {change} waypoints[{index}]. Give it \
             more distance, or a hold that is long enough"
        ))
    })
}

fn too_steep(climb_ft: f64, seconds: f64) -> Option<String> {
    let most_ft = LEAST_CHANGE_FT.max(STEEPEST_FT_PER_MINUTE * seconds / 60.0);
    let way = if climb_ft > 0.0 { "up" } else { "down" };
    (climb_ft.abs() > most_ft).then(|| format!("{:.0} ft {way} in {seconds:.0} s", climb_ft.abs()))
}
