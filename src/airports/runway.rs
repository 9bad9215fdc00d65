//! One direction of landing on a runway, and the extended centre line that leads to it.

use crate::types::Position;
use crate::types::atmosphere::METRES_PER_FOOT;
use crate::types::sphere::{EARTH_RADIUS_NM, Vector, combine, dot};

/// The usual height of a glide path over the threshold.
pub(crate) const CROSSING_HEIGHT_FT: f64 = 50.0;
pub(crate) const FEET_PER_NM: f64 = 1_852.0 / METRES_PER_FOOT;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Runway {
    /// Such as `06L`.
    pub name: String,
    /// Where the part for landing begins. Its altitude is the elevation, and so no pressure altitude.
    pub threshold: Position,
    /// The direction of landing, in degrees true.
    pub course_deg: f64,
    /// Unit vectors at the threshold.
    forward: Vector,
    right: Vector,
}

/// A place in the terms of a centre line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offset {
    /// Negative past the threshold.
    pub before_threshold_nm: f64,
    /// Negative to the left.
    pub right_nm: f64,
}

impl Runway {
    pub(super) fn new(name: String, threshold: Position, course_deg: f64) -> Self {
        let [east, north] = east_and_north(&threshold);
        let (sin, cos) = course_deg.to_radians().sin_cos();
        let (forward, right) = (combine(sin, east, cos, north), combine(cos, east, -sin, north));
        Self { name, threshold, course_deg: course_deg.rem_euclid(360.0), forward, right }
    }

    /// Of the threshold, above sea level.
    pub fn elevation_ft(&self) -> f64 {
        self.threshold.altitude_ft()
    }

    /// `None` for an altitude out of range.
    pub fn on_centre_line(&self, before_threshold_nm: f64, altitude_ft: f64) -> Option<Position> {
        let (sin, cos) = (before_threshold_nm / EARTH_RADIUS_NM).sin_cos();
        Position::from_direction(combine(cos, self.threshold.unit_vector(), -sin, self.forward), altitude_ft)
    }

    /// For a place near the airport, where the Earth is as good as flat.
    pub fn offset_of(&self, place: &Position) -> Offset {
        let along_nm = |direction| dot(place.unit_vector(), direction) * EARTH_RADIUS_NM;
        Offset { before_threshold_nm: -along_nm(self.forward), right_nm: along_nm(self.right) }
    }
}

/// In degrees true, from 0 up to 360.
pub(super) fn bearing_deg(from: &Position, to: &Position) -> f64 {
    let [east, north] = east_and_north(from).map(|direction| dot(to.unit_vector(), direction));
    east.atan2(north).to_degrees().rem_euclid(360.0)
}

/// As on a chart: `06L` for `6l` or `RWY 06L`.
pub(crate) fn designator(text: &str) -> String {
    let text = text.replace(char::is_whitespace, "").to_uppercase();
    let name = text.strip_prefix("RWY").or(text.strip_prefix("RW")).unwrap_or(&text);
    let digits = name.bytes().take_while(u8::is_ascii_digit).count();
    if digits == 1 { format!("0{name}") } else { name.to_owned() }
}

/// The tens of degrees magnetic that a designator begins with.
pub(super) fn number(designator: &str) -> Option<u8> {
    designator.get(..2)?.parse().ok().filter(|tens| (1..=36).contains(tens))
}

/// The designator of the other end: `24R` for `06L`.
pub(super) fn reciprocal(designator: &str) -> Option<String> {
    let tens = (number(designator)? + 17) % 36 + 1;
    let side = match &designator[2..] {
        "L" => "R",
        "R" => "L",
        other => other,
    };
    Some(format!("{tens:02}{side}"))
}

fn east_and_north(place: &Position) -> [Vector; 2] {
    let (sin_latitude, cos_latitude) = place.latitude().to_radians().sin_cos();
    let (sin_longitude, cos_longitude) = place.longitude().to_radians().sin_cos();
    [[-sin_longitude, cos_longitude, 0.0], [-sin_latitude * cos_longitude, -sin_latitude * sin_longitude, cos_latitude]]
}
