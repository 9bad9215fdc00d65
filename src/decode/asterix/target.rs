//! What the categories that report aircraft have in common.

use super::radar::Polar;
use crate::decode::bits::Bits;
use crate::decode::registers::{HeadingAndSpeed, TrackAndTurn, Weather};
use crate::types::Report;

/// Older air data are a tracker's memory, and no measurement of this place.
pub(super) const MAX_AGE_S: f32 = 5.0;
/// Track and heading measured further apart than this do not make one triangle.
pub(super) const MAX_SKEW_S: f32 = 2.0;

pub(super) const DEGREES_PER_STEP: f32 = 360.0 / 65_536.0;
/// Ground speeds come in 2⁻¹⁴ nautical miles a second.
pub(super) const KNOTS_PER_STEP: f32 = 3_600.0 / 16_384.0;
/// Flight levels come in quarters.
pub(super) const FEET_PER_STEP: f32 = 25.0;
pub(super) const FEET_A_MINUTE_PER_STEP: f32 = 6.25;

/// One record about an aircraft, before it has a date and, from a radar, a place.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub time_of_day_ms: Option<i64>,
    pub polar: Option<Polar>,
    pub report: Report,
    /// A tracker's own estimate, which stands in where the aircraft's is missing.
    pub tracked: Option<GroundVector>,
    /// The sender doubts it, or says that it is no aircraft.
    pub is_doubtful: bool,
    /// The record came with a heading, a wind or registers, whether or not they could be used.
    pub has_air_data: bool,
    /// Something was left out for its age.
    pub has_stale_data: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct GroundVector {
    pub speed_kt: f32,
    pub track_deg: f32,
}

impl Target {
    /// Takes Mode S data: a count, then seven bytes and a register's code for each.
    pub fn add_registers(&mut self, item: &[u8]) {
        for register in item.get(1..).unwrap_or_default().chunks_exact(8) {
            let bits = Bits::of(register);
            self.has_air_data |= matches!(register[7], 0x44 | 0x50 | 0x60);
            match register[7] {
                0x50 => TrackAndTurn::read(bits).fill(&mut self.report),
                0x60 => HeadingAndSpeed::read(bits).fill(&mut self.report),
                0x44 => {
                    if let Some(weather) = Weather::read(bits)
                        && let Some(altitude_ft) = self.report.altitude_ft
                        && weather.is_believable_at(altitude_ft)
                    {
                        weather.fill(&mut self.report);
                    }
                }
                _ => {}
            }
        }
    }

    pub fn set_position(&mut self, latitude_and_longitude: Option<(f64, f64)>) {
        let (latitude, longitude) = latitude_and_longitude.unzip();
        self.report.latitude = latitude;
        self.report.longitude = longitude;
    }

    /// Any one flag settles it. A clear flag says nothing, as many transponders leave it clear on the runway.
    pub fn note_ground_flag(&mut self, is_set: bool) {
        if is_set {
            self.report.on_ground = Some(true);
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
        let mut report = self.report;
        if let Some(tracked) = self.tracked.filter(|_| report.ground_speed_kt.and(report.track_deg).is_none()) {
            report.ground_speed_kt = Some(tracked.speed_kt);
            report.track_deg = Some(tracked.track_deg);
        }
        let wind = report.wind.filter(|_| !(has_vectors(&report) && has_airspeed(&report)));
        (self.is_placed() && (has_vectors(&report) || wind.is_some())).then_some(Report { wind, ..report })
    }

    /// Does it have all that a wind needs?
    pub fn is_whole(&self) -> bool {
        self.wind_report().is_some_and(|report| report.wind.is_some() || has_airspeed(&report))
    }

    /// Does it say who is where?
    pub fn is_placed(&self) -> bool {
        let Report { aircraft, latitude, altitude_ft, .. } = self.report;
        aircraft.is_some() && altitude_ft.is_some() && (self.polar.is_some() || latitude.is_some())
    }
}

fn has_vectors(report: &Report) -> bool {
    [report.ground_speed_kt, report.track_deg, report.magnetic_heading_deg].iter().all(Option::is_some)
}

fn has_airspeed(report: &Report) -> bool {
    report.true_airspeed_kt.is_some() || report.mach.and(report.temperature_k).is_some()
}

pub(super) fn any_flag(item: Option<Bits>, flags: &[u32]) -> bool {
    item.is_some_and(|bits| flags.iter().any(|&flag| bits.flag(flag)))
}

/// Reads the transponder's flight status, in I048/230, I020/230 or the COM field of I062/380.
pub(super) fn is_on_ground(capability_and_status: Option<Bits>) -> bool {
    capability_and_status.is_some_and(|bits| matches!(bits.unsigned(4, 6), 1 | 3))
}

/// Reads the warnings of I048/030 or I020/030, one in each byte. The codes left out concern other data, such as Mode A
/// or the primary radar's clutter, or say that an error was corrected.
pub(super) fn has_doubting_code(item: Option<&[u8]>) -> bool {
    // A reflection, a sidelobe, a split plot, a second time around, an angel, a vehicle, a phantom, birds, a turbine.
    const FALSE_PLOT: [u8; 10] = [1, 2, 3, 4, 5, 6, 10, 19, 20, 23];
    // An abnormal or undecodable altitude, a faulty transponder, a duplicated address, a wrong register or format.
    const WRONG_DATA: [u8; 7] = [12, 18, 15, 16, 27, 28, 32];
    let mut codes = item.unwrap_or_default().iter().map(|byte| byte >> 1);
    codes.any(|code| FALSE_PLOT.contains(&code) || WRONG_DATA.contains(&code))
}

/// A latitude and a longitude of four bytes each, in steps of 180° / 2²⁵.
pub(super) fn position_in_25_bits(bits: Bits) -> (f64, f64) {
    let degrees = |steps: i32| f64::from(steps) * 180.0 / f64::from(1 << 25);
    (degrees(bits.signed(1, 32)), degrees(bits.signed(33, 64)))
}

/// From 128ths of a second. `None` past the end of a day with a leap second.
pub(super) fn time_of_day_ms(bits: Bits) -> Option<i64> {
    let milliseconds = (f64::from(bits.unsigned(1, 24)) * 1e3 / 128.0).round() as i64;
    (milliseconds <= 86_401_000).then_some(milliseconds)
}

/// The air speed item of CAT021 and CAT062, where its first bit says that it holds a Mach number.
pub(super) fn mach_of_air_speed(bits: Bits) -> Option<f32> {
    bits.flag(1).then(|| bits.unsigned(2, 16) as f32 * 0.001)
}
