//! Finds the aircraft that are on the ground, at any airport and any QNH, from how they move.
//!
//! On its wheels an aircraft points along the runway whatever the wind, and its airspeed means little, so the wind
//! triangle gives nonsense. Many transponders still say "airborne" there, and many tables say nothing.
//!
//! 1. Two kinds of motion happen only on the ground. One is *taxiing*. The other is a *roll*, for take-off or after
//!    landing, in which ground speed and airspeed change together, faster than they can in flight. A gust or a shear
//!    changes only one of them, or the two in opposite ways.
//! 2. Either one shows the pressure altitude of the ground at that place: a [`Patch`].
//! 3. A slow aircraft at the level of a patch near it is on the ground too. This finds the moments of lift-off and
//!    touchdown, and the first report of a roll, in which the aircraft's own motion shows nothing.
//! 4. At a quiet airport there may be no patch, and a light aircraft may brake gently. So one that moves along a known
//!    runway, and does not climb, is on the ground as well. It may be a low pass, so it makes no patch.

mod runways;
#[cfg(test)]
mod tests;

use foldhash::HashMap;

use super::Checks;
use super::triangle::{position, true_airspeed_kt};
use crate::types::aircraft_limit::make_room;
use crate::types::time::{HOUR_MS, MINUTE_MS, SECOND_MS};
use crate::types::{AircraftId, KM_PER_UNIT, Position, Report, SourceId, Timestamp};

/// The highest airport lies at 14,500 ft, and a low QNH adds to that.
const HIGHEST_GROUND_FT: f32 = 16_000.0;
/// About the most that an airliner's tyres are rated for.
const FASTEST_ON_GROUND_KT: f32 = 220.0;

const FASTEST_TAXI_KT: f32 = 40.0;
/// Some transponders never report a lower airspeed than this.
const AIRSPEED_FLOOR_KT: f32 = 100.0;

/// Rolls change the speed by 2 to 5 kt a second, and an approach by up to about 1.
const ROLL_KT_PER_S: f32 = 1.2;
/// Speeds come in steps, and some seconds late.
const SPEED_SLACK_KT: f32 = 10.0;
/// The slow end of a roll is slower than this. An aircraft that gathers speed after take-off is faster.
const FASTEST_SLOW_END_KT: f32 = 160.0;
/// How far the fast end of a roll is above the slow end. Were it lower, the speed would have been traded for height.
const FAST_END_ABOVE_FT: std::ops::RangeInclusive<f32> = -75.0..=400.0;
/// A roll lasts no longer.
const LONGEST_ROLL_MS: i64 = 40 * SECOND_MS;

/// Of each aircraft two earlier reports are kept, at least this far apart.
const SPAN_MS: i64 = 8 * SECOND_MS;
const FORGET_AIRCRAFT_MS: i64 = 2 * MINUTE_MS;

/// A runway's length, and the side of the cubes that patches are filed under.
const PATCH_REACH_KM: f64 = 3.3;
/// In this time the weather seldom moves the ground's pressure altitude by more than 50 ft.
const PATCH_LIFETIME_MS: i64 = HOUR_MS;
/// Up to the height of the flare. Near the ground at speed an altimeter reads low, so there is more room below.
const AT_PATCH_LEVEL_FT: std::ops::RangeInclusive<f32> = -100.0..=50.0;
/// Altitudes come in steps of 25 ft, so a patch's level is a running mean, in which a new one has this share.
const NEW_LEVEL_SHARE: f32 = 0.25;

/// A slow aircraft of which nothing else is known may be on a runway up to here, where most airports lie.
const USUAL_GROUND_FT: f32 = 1_000.0;
/// No runway is this steep.
const CLEAR_CLIMB_FT_MIN: f32 = 500.0;
/// More than an altimeter wanders during a roll.
const CLEAR_CLIMB_FT: f32 = 75.0;

#[derive(Default)]
pub(super) struct GroundWatch {
    /// The older of the two comes first.
    earlier: HashMap<(SourceId, AircraftId), [Motion; 2]>,
    patches: HashMap<Cube, Patch>,
}

/// A report that is slow and low enough to be from the ground.
#[derive(Clone, Copy)]
struct Motion {
    aircraft: (SourceId, AircraftId),
    time: Timestamp,
    position: Position,
    ground_speed_kt: f32,
    true_airspeed_kt: Option<f32>,
    track_deg: Option<f32>,
    vertical_rate_ft_min: Option<f32>,
}

/// A piece of ground on which an aircraft was seen. The position's altitude is that of the ground.
#[derive(Clone, Copy)]
struct Patch {
    time: Timestamp,
    position: Position,
}

type Cube = [i32; 3];

/// Each outweighs those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Finding {
    /// The aircraft has not been followed for long enough to tell.
    Unknown,
    Flying,
    OnGround,
}

impl GroundWatch {
    /// For each report, whether motion shows it to be from the ground. Later reports of the batch count too.
    pub fn review(&mut self, reports: &[Report], checks: &Checks) -> Vec<bool> {
        // A user who lowers the least ground speed has aircraft that fly so slowly.
        let fastest_taxi_kt = FASTEST_TAXI_KT.min(checks.min_ground_speed_kt);
        let mut suspects = Vec::new();
        for (index, report) in reports.iter().enumerate() {
            let Some(motion) = Motion::of(report) else { continue };
            let shows_ground = self.learn(motion, fastest_taxi_kt);
            suspects.push((index, motion, if shows_ground { Finding::OnGround } else { self.find(motion) }));
        }
        let mut on_ground = vec![false; reports.len()];
        for (index, motion, at_the_time) in suspects {
            on_ground[index] = match at_the_time.max(self.find(motion)) {
                Finding::Unknown => may_be_on_a_usual_runway(&reports[index], checks),
                Finding::Flying => false,
                Finding::OnGround => true,
            };
        }
        on_ground
    }

    /// Takes in a report, and says whether its aircraft's own motion puts it on the ground.
    fn learn(&mut self, now: Motion, fastest_taxi_kt: f32) -> bool {
        make_room(&mut self.earlier, |[_, newer]| now.ms_apart(newer.time) <= FORGET_AIRCRAFT_MS);
        let kept = self.earlier.entry(now.aircraft).or_insert([now; 2]);
        let earlier @ [_, newer] = *kept;
        match now.ms_apart(newer.time) {
            ..SPAN_MS => {}
            SPAN_MS..=FORGET_AIRCRAFT_MS => *kept = [newer, now],
            _ => *kept = [now; 2],
        }

        if let Some(start) = earlier.into_iter().find(|&then| is_roll(then, now)) {
            self.mark(start);
        }
        let is_taxiing =
            now.ground_speed_kt < fastest_taxi_kt && now.true_airspeed_kt.is_none_or(|kt| kt <= AIRSPEED_FLOOR_KT);
        let shows_ground = is_taxiing || earlier.into_iter().any(|then| is_roll(now, then));
        if shows_ground {
            self.mark(now);
        }
        let is_on_runway =
            |track_deg| !is_climbing(now, earlier) && runways::is_along_a_runway(&now.position, track_deg);
        shows_ground || now.track_deg.is_some_and(is_on_runway)
    }

    /// Notes that there is ground where this aircraft is.
    fn mark(&mut self, motion: Motion) {
        make_room(&mut self.patches, |patch| motion.ms_apart(patch.time) <= PATCH_LIFETIME_MS);
        let (cube, mut position) = (cube_of(&motion.position), motion.position);
        if let Some(known) = self.patches.get(&cube).filter(|patch| patch.is_level_with(motion)) {
            let known_ft = known.position.altitude_ft;
            position.altitude_ft = known_ft + NEW_LEVEL_SHARE * (position.altitude_ft - known_ft);
        }
        self.patches.insert(cube, Patch { time: motion.time, position });
    }

    fn find(&self, motion: Motion) -> Finding {
        let is_under =
            |patch: &Patch| patch.is_level_with(motion) && patch.position.chord_km(&motion.position) <= PATCH_REACH_KM;
        if cubes_around(&motion.position).filter_map(|cube| self.patches.get(&cube)).any(is_under) {
            return Finding::OnGround;
        }
        let is_followed = |[older, newer]: &[Motion; 2]| older.time != newer.time;
        if self.earlier.get(&motion.aircraft).is_some_and(is_followed) { Finding::Flying } else { Finding::Unknown }
    }
}

impl Motion {
    /// `None` for a ready-made wind too: it is taken as it is, and may be an anemometer's.
    fn of(report: &Report) -> Option<Self> {
        let ground_speed_kt = report.ground_speed_kt.filter(|kt| (0.0..=FASTEST_ON_GROUND_KT).contains(kt))?;
        if report.wind.is_some() || report.altitude_ft? > HIGHEST_GROUND_FT {
            return None;
        }
        Some(Self {
            aircraft: (report.source.id(), report.aircraft?),
            time: report.time?,
            position: position(report)?,
            ground_speed_kt,
            track_deg: report.track_deg,
            vertical_rate_ft_min: report.vertical_rate_ft_min,
            true_airspeed_kt: true_airspeed_kt(report).filter(|kt| kt.is_finite()),
        })
    }

    fn ms_apart(self, time: Timestamp) -> i64 {
        self.time.ms_since(time).abs()
    }
}

impl Patch {
    fn is_level_with(&self, motion: Motion) -> bool {
        let height_ft = motion.position.altitude_ft - self.position.altitude_ft;
        motion.ms_apart(self.time) <= PATCH_LIFETIME_MS && AT_PATCH_LEVEL_FT.contains(&height_ft)
    }
}

/// Whether two reports of one aircraft, in either order of time, are the slow and the fast end of a roll. The slow end
/// is then on the ground. The fast end may be just above it.
fn is_roll(slow: Motion, fast: Motion) -> bool {
    let Some((slow_airspeed_kt, fast_airspeed_kt)) = slow.true_airspeed_kt.zip(fast.true_airspeed_kt) else {
        return false;
    };
    let shared_change_kt = (fast.ground_speed_kt - slow.ground_speed_kt).min(fast_airspeed_kt - slow_airspeed_kt);
    let apart_ms = slow.ms_apart(fast.time);
    apart_ms <= LONGEST_ROLL_MS
        && shared_change_kt >= SPEED_SLACK_KT + ROLL_KT_PER_S * apart_ms as f32 / 1e3
        && slow.ground_speed_kt <= FASTEST_SLOW_END_KT
        && FAST_END_ABOVE_FT.contains(&(fast.position.altitude_ft - slow.position.altitude_ft))
}

fn is_climbing(now: Motion, earlier: [Motion; 2]) -> bool {
    let has_climbed_from = |then: Motion| {
        now.ms_apart(then.time) <= LONGEST_ROLL_MS
            && now.position.altitude_ft - then.position.altitude_ft >= CLEAR_CLIMB_FT
    };
    now.vertical_rate_ft_min.is_some_and(|rate| rate >= CLEAR_CLIMB_FT_MIN) || earlier.into_iter().any(has_climbed_from)
}

/// For a report that stands alone, as when a client sends each scan in a call of its own. A user who has set a least
/// altitude has said where the ground is.
fn may_be_on_a_usual_runway(report: &Report, checks: &Checks) -> bool {
    let is_climbing_or_descending = report.vertical_rate_ft_min.is_some_and(|rate| rate.abs() >= CLEAR_CLIMB_FT_MIN);
    let is_flying = report.on_ground == Some(false) || is_climbing_or_descending;
    !is_flying && checks.min_altitude_ft.is_none() && report.altitude_ft.is_some_and(|ft| ft <= USUAL_GROUND_FT)
}

fn cube_of(position: &Position) -> Cube {
    const UNITS_PER_SIDE: i32 = (PATCH_REACH_KM / KM_PER_UNIT) as i32;
    position.axes.map(|axis| axis.div_euclid(UNITS_PER_SIDE))
}

/// The cube that a place is in, and the 26 that touch it.
fn cubes_around(position: &Position) -> impl Iterator<Item = Cube> {
    let [x, y, z] = cube_of(position);
    (0..27).map(move |index| [x + index % 3 - 1, y + index / 3 % 3 - 1, z + index / 9 - 1])
}
