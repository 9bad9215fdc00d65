//! The QNH at an airport, from the pressure altitudes at which its arrivals come down the glide path.
//!
//! A line through one arrival's altitudes on the final gives the pressure altitude at which it crosses the threshold,
//! whatever the path's angle and the air's temperature. The threshold's elevation is known, so that gives a QNH. Each
//! line is fitted by medians (Theil's method), and the answer is the median over aircraft, so neither a wrong report nor
//! a wrong altimeter moves it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::airports::{Airport, CROSSING_HEIGHT_FT, FEET_PER_NM, Qnh, Runway};
use crate::search::{CpuSearch, Query};
use crate::store::Snapshot;
use crate::types::time::MINUTE_MS;
use crate::types::{AircraftId, LengthScales, Observation, Point, Timestamp};

/// The final, where arrivals are on the glide path and have not begun to flare.
const FINAL_NM: RangeInclusive<f64> = 0.1..=6.0;
const HALF_WIDTH_NM: f64 = 0.25;
/// No QNH puts the final further above the airport than this.
const HIGHEST_FT: f64 = 9_000.0;
/// An arrival that counts has been well under this.
const LOWEST_REPORT_FT: f64 = 5_000.0;
/// It holds the finals of all runways.
const AIRPORT_RADIUS_KM: f64 = 20.0;

/// An arrival counts if it has this many reports over this distance, comes this near, and descends at such an angle.
const LEAST_REPORTS: usize = 3;
const LEAST_SPAN_NM: f64 = 1.0;
const NEAREST_NM: f64 = 4.0;
const ANGLES_DEG: RangeInclusive<f64> = 2.4..=7.0;
/// After such a silence on the final, an aircraft is on another approach.
const LONGEST_GAP_MS: i64 = 3 * MINUTE_MS;

/// The latest arrivals are used. It takes three for a median to outvote one.
const LEAST_AIRCRAFT: usize = 3;
const MOST_AIRCRAFT: usize = 7;
/// More than half of them have to be this near the median, which is about 2 hPa.
const AGREEMENT_FT: f64 = 60.0;

/// The reports that are looked at: the nearest to the airport, under these scales. They hold several arrivals even at a
/// report a second.
const OBSERVATIONS: usize = 2_048;
const SCALES: LengthScales = LengthScales::clamped(8.0, 3_000.0, 30.0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TrafficQnh {
    pub qnh: Qnh,
    pub arrival_count: usize,
    /// Of the middle one of them.
    pub time: Timestamp,
}

struct Crossing {
    time: Timestamp,
    /// The pressure altitude of sea level.
    sea_level_ft: f64,
}

/// From what was stored in this period. `None` with too few arrivals, or if they disagree.
pub(crate) fn from_store(
    snapshot: &Snapshot,
    airport: &Airport,
    times: RangeInclusive<Timestamp>,
) -> Option<TrafficQnh> {
    let (mut search, point) = (CpuSearch::new(snapshot), Point { time: *times.end(), position: airport.position });
    // Most airports have had no traffic in the period, and the one nearest report shows that far sooner.
    let minutes = times.end().ms_since(*times.start()) as f64 / MINUTE_MS as f64;
    let scales = LengthScales::clamped(AIRPORT_RADIUS_KM, LOWEST_REPORT_FT, 2.0 * minutes);
    search
        .find(&Query { point, lead_ms: 0, scales, k: 1 })
        .distances_squared()
        .first()
        .filter(|&&squared| squared <= 1.0)?;

    let nearest = search.find(&Query { point, lead_ms: 0, scales: SCALES, k: OBSERVATIONS });
    let observations = nearest.neighbors().map(|neighbor| neighbor.observation());
    estimate(airport, observations.filter(|observation| times.contains(&observation.time)))
}

/// From observations in any order.
pub(crate) fn estimate(airport: &Airport, observations: impl Iterator<Item = Observation>) -> Option<TrafficQnh> {
    let is_near = |Observation { position, .. }: &Observation| {
        position.altitude_ft() <= airport.elevation_ft() + HIGHEST_FT
            && position.chord_km(&airport.position) <= AIRPORT_RADIUS_KM
    };
    let mut tracks: BTreeMap<AircraftId, Vec<Observation>> = BTreeMap::new();
    for observation in observations.filter(is_near) {
        tracks.entry(observation.aircraft).or_default().push(observation);
    }
    let mut crossings = Vec::from_iter(tracks.into_values().filter_map(|track| last_crossing(airport, track)));
    crossings.sort_by_key(|crossing| std::cmp::Reverse(crossing.time));
    crossings.truncate(MOST_AIRCRAFT);
    if crossings.len() < LEAST_AIRCRAFT {
        return None;
    }
    let sea_level_ft = median(crossings.iter().map(|crossing| crossing.sea_level_ft))?;
    let agreeing = crossings.iter().filter(|crossing| (crossing.sea_level_ft - sea_level_ft).abs() <= AGREEMENT_FT);
    let qnh = Qnh::from_altitudes(sea_level_ft, 0.0).filter(|_| 2 * agreeing.count() > crossings.len())?;
    Some(TrafficQnh { qnh, arrival_count: crossings.len(), time: crossings[crossings.len() / 2].time })
}

/// Where runways lie side by side, the aircraft is taken to land on the one whose centre line it follows best.
fn last_crossing(airport: &Airport, mut track: Vec<Observation>) -> Option<Crossing> {
    track.sort_by_key(|observation| observation.time);
    let is_one_approach = |a: &Observation, b: &Observation| b.time.ms_since(a.time) <= LONGEST_GAP_MS;
    track.chunk_by(is_one_approach).rev().find_map(|approach| {
        let fits = airport.runways.iter().filter_map(|runway| fit(runway, approach));
        fits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(crossing, _)| crossing)
    })
}

/// One report on a final.
#[derive(Clone, Copy)]
struct Fix {
    time: Timestamp,
    distance_nm: f64,
    aside_nm: f64,
    altitude_ft: f64,
}

/// Also gives how far from the centre line it flew. `None` if the track is no arrival on this runway.
fn fit(runway: &Runway, track: &[Observation]) -> Option<(Crossing, f64)> {
    let fix = |&Observation { time, position, .. }: &Observation| {
        let offset = runway.offset_of(&position);
        let (distance_nm, aside_nm) = (offset.before_threshold_nm, offset.right_nm.abs());
        let is_on_final = FINAL_NM.contains(&distance_nm) && aside_nm <= HALF_WIDTH_NM;
        is_on_final.then_some(Fix { time, distance_nm, aside_nm, altitude_ft: position.altitude_ft() })
    };
    let fixes = Vec::from_iter(track.iter().filter_map(fix));
    let (first, last) = (fixes.first()?, fixes.last()?);
    // A departure from the other end climbs along the same line, but moves away.
    let comes_in = first.distance_nm - last.distance_nm >= LEAST_SPAN_NM && last.distance_nm <= NEAREST_NM;
    if fixes.len() < LEAST_REPORTS || !comes_in {
        return None;
    }

    // Each report is paired with the one half the track later, so that the altitudes' steps of 25 ft matter little.
    let pairs = fixes.iter().zip(&fixes[fixes.len() / 2..]);
    let slopes = pairs.map(|(far, near)| (far.altitude_ft - near.altitude_ft) / (far.distance_nm - near.distance_nm));
    let ft_per_nm = median(slopes.filter(|slope| slope.is_finite()))?;
    if !ANGLES_DEG.contains(&(ft_per_nm / FEET_PER_NM).atan().to_degrees()) {
        return None;
    }
    let crossing_ft = median(fixes.iter().map(|fix| fix.altitude_ft - ft_per_nm * fix.distance_nm))?;
    let sea_level_ft = crossing_ft - CROSSING_HEIGHT_FT - runway.elevation_ft();
    Some((Crossing { time: last.time, sea_level_ft }, median(fixes.iter().map(|fix| fix.aside_nm))?))
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let upper = *values.get(values.len() / 2)?;
    Some(upper.midpoint(values[(values.len() - 1) / 2]))
}
