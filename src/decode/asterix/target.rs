//! What the categories that report aircraft have in common.

use super::radar::Polar;
use crate::decode::bits::Bits;
use crate::decode::registers::{HeadingAndSpeed, TrackAndTurn, Weather};
use crate::types::Report;

/// Older air data are a tracker's memory, and no measurement of this place.
pub(super) const MAX_AGE_S: f32 = 5.0;
/// Track and heading measured further apart than this do not make one triangle.
const MAX_SKEW_S: f32 = 2.0;

pub(super) const DEGREES_PER_STEP: f32 = 360.0 / 65_536.0;
/// Ground speeds come in 2⁻¹⁴ nautical miles a second.
pub(super) const KNOTS_PER_STEP: f32 = 3_600.0 / 16_384.0;
/// Flight levels come in quarters.
pub(super) const FEET_PER_STEP: f32 = 25.0;

/// One record about an aircraft, before it has a date and, from a radar, a place.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub time_of_day_ms: Option<i64>,
    pub polar: Option<Polar>,
    pub report: Report,
    /// A simulated or test target, a field monitor, or a garbled altitude.
    pub is_doubtful: bool,
    /// Something was left out for its age.
    pub has_stale_data: bool,
}

impl Target {
    /// Takes Mode S data: a count, then seven bytes and a register's code for each.
    pub fn add_registers(&mut self, item: &[u8]) {
        for register in item.get(1..).unwrap_or_default().chunks_exact(8) {
            let bits = Bits::of(register);
            match register[7] {
                0x50 => TrackAndTurn::read(bits).fill(&mut self.report),
                0x60 => HeadingAndSpeed::read(bits).fill(&mut self.report),
                0x44 => {
                    let altitude_ft = self.report.altitude_ft.unwrap_or(f32::NAN);
                    let believable =
                        |weather: &Weather| altitude_ft.is_finite() && weather.is_believable_at(altitude_ft);
                    if let Some(weather) = Weather::read(bits).filter(believable) {
                        weather.fill(&mut self.report);
                    }
                }
                _ => {}
            }
        }
    }

    /// Keeps a value that is fresh, or whose age is not given.
    pub fn unless_stale<T>(&mut self, value: Option<T>, age_s: Option<f32>) -> Option<T> {
        let is_stale = value.is_some() && age_s.is_some_and(|age_s| age_s > MAX_AGE_S);
        self.has_stale_data |= is_stale;
        value.filter(|_| !is_stale)
    }

    pub fn drop_heading_if_skewed(&mut self, heading_age_s: Option<f32>, track_age_s: Option<f32>) {
        if heading_age_s.zip(track_age_s).is_some_and(|(heading, track)| (heading - track).abs() > MAX_SKEW_S) {
            self.has_stale_data |= self.report.magnetic_heading_deg.take().is_some();
        }
    }

    /// `None` unless the record says something about the wind. Air data go before the aircraft's own wind, because
    /// they can be checked and calibrated.
    pub fn wind_report(&self) -> Option<Report> {
        let report = self.report;
        let has_vectors =
            [report.ground_speed_kt, report.track_deg, report.magnetic_heading_deg].iter().all(Option::is_some);
        let has_airspeed = report.true_airspeed_kt.is_some() || report.mach.and(report.temperature_k).is_some();
        let is_placed = report.altitude_ft.is_some() && (self.polar.is_some() || report.latitude.is_some());
        let is_usable = is_placed && report.aircraft.is_some() && !self.is_doubtful;
        let wind = report.wind.filter(|_| !(has_vectors && has_airspeed));
        (is_usable && (has_vectors || wind.is_some())).then_some(Report { wind, ..report })
    }
}

/// From 128ths of a second. `None` past the end of a day with a leap second.
pub(super) fn time_of_day_ms(bits: Bits) -> Option<i64> {
    Some((i64::from(bits.unsigned(1, 24)) * 1_000 + 64) / 128).filter(|&milliseconds| milliseconds <= 86_401_000)
}

/// The air speed item of CAT021 and CAT062, where its first bit says that it holds a Mach number.
pub(super) fn mach_of_air_speed(bits: Bits) -> Option<f32> {
    bits.flag(1).then(|| bits.unsigned(2, 16) as f32 * 0.001)
}
