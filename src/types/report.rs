//! What an aircraft reported, before any check.

use super::{AircraftId, Source, Timestamp, Wind};

/// What one aircraft reported at one instant, unchecked.
///
/// A report holds either a ready-made `wind`, or the air data that give one: ground speed, track, a heading, and a
/// true airspeed or a Mach number with a temperature. Start from [`Report::default`] and set what is known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// When it was measured.
    pub time: Option<Timestamp>,
    /// Who measured it.
    pub aircraft: Option<AircraftId>,
    /// The radar, receiver or file that passed it on.
    pub source: Source,
    /// Degrees north.
    pub latitude: Option<f64>,
    /// Degrees east.
    pub longitude: Option<f64>,
    /// Pressure altitude in feet.
    pub altitude_ft: Option<f32>,
    /// A wind that was already worked out. It is taken as it is.
    pub wind: Option<Wind>,
    /// Knots.
    pub ground_speed_kt: Option<f32>,
    /// The direction of travel over the ground, in degrees true.
    pub track_deg: Option<f32>,
    /// Knots.
    pub true_airspeed_kt: Option<f32>,
    /// Where the nose points, in degrees from magnetic north.
    pub magnetic_heading_deg: Option<f32>,
    /// Where the nose points, in degrees true. It is preferred to the magnetic heading.
    pub true_heading_deg: Option<f32>,
    /// Degrees, positive with the right wing down.
    pub roll_deg: Option<f32>,
    /// Degrees a second, positive clockwise. It shows a turn where roll is missing.
    pub track_rate_deg_s: Option<f32>,
    /// Mach number.
    pub mach: Option<f32>,
    /// Static air temperature in kelvin.
    pub temperature_k: Option<f32>,
    /// Feet a minute, positive upward. With it, only the level part of the true airspeed counts toward the wind.
    pub vertical_rate_ft_min: Option<f32>,
    /// Whether the aircraft says that it is on the ground. If it does, the report is refused. Leave this unset for an
    /// anemometer's wind.
    pub on_ground: Option<bool>,
    /// What a weather model expected here, where a table gives that. It serves evaluation, and is never stored.
    pub(crate) background: Option<Wind>,
}
