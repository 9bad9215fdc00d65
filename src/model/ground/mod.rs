//! Where the ground is under a point, as a pressure altitude.
//!
//! There is no map of terrain. Near an airport whose arrivals show the QNH, the ground is that airport's. Elsewhere it
//! is the weather model's, and without that a mean of the elevations of the airports around, at standard pressure. Each
//! fades into the next, so that forecasts have no steps.

pub(crate) mod traffic_qnh;

use std::sync::Arc;

use foldhash::HashMap;

use crate::airports::{Airport, Airports, Qnh};
use crate::background::FirstGuess;
use crate::store::Snapshot;
use crate::types::time::HOUR_MS;
use crate::types::{Position, Timestamp};

/// Airports this near say how high the land is.
const LAND_KM: f64 = 100.0;
/// The weight of sea level in their mean: that of an airport at 90 km.
const SEA_WEIGHT: f32 = 1e-2;

/// Between these, the ground ceases to matter, and is not looked for.
const IGNORED_FT: [f32; 2] = [20_000.0, 25_000.0];
/// An airport's own ground fades out between these distances, and between these heights above it.
const AIRPORT_KM: [f32; 2] = [12.0, 25.0];
const AIRPORT_FT: [f32; 2] = [4_000.0, 6_000.0];
/// Pressure changes by about 1 hPa, or 27 ft, in this time.
const ARRIVALS_MS: i64 = 2 * HOUR_MS;
const MAX_REMEMBERED: usize = 1_024;

/// This near an airport, the ground is as high as it is. This near, it is no lower than the lowest one around.
const ON_AIRPORT_KM: f64 = 3.0;
const NEAR_AIRPORT_KM: f64 = 10.0;
/// A point is well under the ground by more than the highest QNH accounts for, or by less where the QNH is known.
const WELL_UNDER_FT: f32 = 1_500.0;
const WELL_UNDER_KNOWN_FT: f32 = 500.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ground {
    pub altitude_ft: f32,
    /// Whether the point is known to be well under it.
    pub is_above_point: bool,
}

/// For one snapshot, on one thread.
pub(super) struct GroundFinder<'a> {
    airports: Arc<Airports>,
    arrivals: Arrivals<'a>,
}

struct Arrivals<'a> {
    observations: &'a Snapshot,
    qnhs: HashMap<([i32; 3], Timestamp), Option<Qnh>>,
}

impl<'a> GroundFinder<'a> {
    pub fn new(airports: Arc<Airports>, observations: &'a Snapshot) -> Self {
        Self { airports, arrivals: Arrivals { observations, qnhs: HashMap::default() } }
    }

    /// Only arrivals up to `until` are used.
    pub fn under(&mut self, place: &Position, guess: Option<&FirstGuess>, until: Timestamp) -> Ground {
        let share_that_matters = fade_out(place.altitude_ft, IGNORED_FT);
        if share_that_matters == 0.0 {
            return Ground::default();
        }
        let (mut land, mut by_traffic) = (Mean { sum: 0.0, weight: SEA_WEIGHT }, Mean::default());
        let (mut lowest_ft, mut nearest_km, mut is_under_airport) = (f32::INFINITY, f64::INFINITY, false);
        for (airport, km) in self.airports.within(place, LAND_KM) {
            let elevation_ft = airport.position.altitude_ft;
            land.add(elevation_ft, ((LAND_KM - km) / (km + 2.0)).powi(2) as f32);
            lowest_ft = lowest_ft.min(elevation_ft);
            nearest_km = nearest_km.min(km);

            let share = fade_out(km as f32, AIRPORT_KM) * fade_out(place.altitude_ft - elevation_ft, AIRPORT_FT);
            let qnh = if share > 0.0 { self.arrivals.qnh(airport, until) } else { None };
            let known_ft = qnh.map(|qnh| qnh.pressure_altitude_ft(airport.elevation_ft()) as f32);
            known_ft.inspect(|&known_ft| by_traffic.add(known_ft, share));
            let limit_ft = known_ft.map_or(elevation_ft - WELL_UNDER_FT, |known_ft| known_ft - WELL_UNDER_KNOWN_FT);
            is_under_airport |= km <= ON_AIRPORT_KM && place.altitude_ft < limit_ft;
        }

        let (mut altitude_ft, mut is_land_known) = (land.sum / land.weight, nearest_km <= NEAR_AIRPORT_KM);
        if let Some(&FirstGuess { ground_ft: Some(of_model_ft), coverage, .. }) = guess {
            altitude_ft += coverage * (of_model_ft - altitude_ft);
            // A model's ground is smooth, and an airport may lie in a valley far under it.
            lowest_ft = lowest_ft.min(of_model_ft);
            is_land_known = true;
        }
        by_traffic.add(altitude_ft, (1.0 - by_traffic.weight).max(0.0));
        Ground {
            altitude_ft: share_that_matters * by_traffic.sum / by_traffic.weight,
            is_above_point: is_under_airport || (is_land_known && place.altitude_ft < lowest_ft - WELL_UNDER_FT),
        }
    }
}

impl Arrivals<'_> {
    fn qnh(&mut self, airport: &Airport, until: Timestamp) -> Option<Qnh> {
        if airport.runways.is_empty() {
            return None;
        }
        if self.qnhs.len() >= MAX_REMEMBERED {
            self.qnhs.clear();
        }
        let find =
            || Some(traffic_qnh::from_store(self.observations, airport, until.plus_ms(-ARRIVALS_MS)..=until)?.qnh);
        *self.qnhs.entry((airport.position.axes, until)).or_insert_with(find)
    }
}

#[derive(Default)]
struct Mean {
    sum: f32,
    weight: f32,
}

impl Mean {
    fn add(&mut self, value: f32, weight: f32) {
        self.sum += weight * value;
        self.weight += weight;
    }
}

/// 1 up to the first limit, and falling to 0 at the second.
fn fade_out(value: f32, [from, to]: [f32; 2]) -> f32 {
    ((to - value) / (to - from)).clamp(0.0, 1.0)
}
