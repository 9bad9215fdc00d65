//! Tells whether an aircraft is over a known runway.

use std::ops::RangeInclusive;

use crate::airports::{Airports, Runway};
use crate::types::Position;
use crate::types::angles::angle_between_deg;

/// The far end of a runway can be this far from its airport's reference point.
const AIRPORT_RADIUS_KM: f64 = 10.0;
/// From where an arrival is in its flare, to where it has slowed down.
const PAST_THRESHOLD_NM: RangeInclusive<f64> = 0.1..=1.5;
/// Room for a radar's error, and yet less than parallel runways are apart.
const HALF_WIDTH_NM: f64 = 0.06;
const LARGEST_ANGLE_DEG: f32 = 10.0;
/// With the QNH unknown, a runway's pressure altitude is known only so well: from 960 to 1070 hPa.
const QNH_RANGE_FT: f64 = 1_500.0;

/// Is it moving along one, at what may be the runway's own level?
pub(super) fn is_along_a_runway(position: &Position, track_deg: f32) -> bool {
    let is_along = |runway: &Runway| {
        let offset = runway.offset_of(position);
        PAST_THRESHOLD_NM.contains(&-offset.before_threshold_nm)
            && offset.right_nm.abs() <= HALF_WIDTH_NM
            && angle_between_deg(track_deg, runway.course_deg as f32) <= LARGEST_ANGLE_DEG
            && (position.altitude_ft() - runway.elevation_ft()).abs() <= QNH_RANGE_FT
    };
    Airports::built_in().within(position, AIRPORT_RADIUS_KM).any(|(airport, _)| airport.runways.iter().any(is_along))
}
