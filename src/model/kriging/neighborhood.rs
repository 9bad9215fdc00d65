//! The nearest stretches as calibrated samples, on a flat map about the point.
//!
//! A stretch gives one sample. If its wind changes much with height, it gives one for each thin layer instead. Thin
//! samples everywhere would let a few climbs crowd out all other aircraft.

use super::localisation::{LEAST_LOCALISATION, MAX_SAMPLES, Taper};
use super::memo::{Memo, WholeStretch};
use super::parameters::SPLITTING_SHEAR_KT;
use crate::background::FirstGuess;
use crate::model::calibration::{Calibration, Correction};
use crate::model::first_guess::FirstGuesses;
use crate::model::flat_map::FlatMap;
use crate::model::support::{Separation, Support};
use crate::model::vector::Vector;
use crate::search::{Context, Neighbor, Query};
use crate::store::Hour;
use crate::store::means::{FULL_WEIGHT, Means, Sample, SourceSet, Sums, thin_layer};
use crate::types::time::MINUTE_MS;
use crate::types::{AircraftId, Observation, Point, Timestamp, Wind};

/// Keeps the noise of a sample finite while calibration is setting it aside.
const LEAST_WEIGHT: f32 = 1e-4;

/// What a point's samples are taken from.
pub(in crate::model) struct Surroundings<'a> {
    pub query: &'a Query,
    /// At the point.
    pub first_guess: Option<FirstGuess>,
    pub ground_ft: f32,
    pub means: &'a Means,
    pub calibration: &'a Calibration,
    pub first_guesses: Option<&'a dyn FirstGuesses>,
    pub memo: Option<&'a Memo>,
}

/// One sample, as seen from the point.
#[derive(Clone, Copy)]
pub(super) struct LocalSample {
    pub sample: Sample,
    pub aircraft: AircraftId,
    /// Its weight includes the source's.
    pub correction: Correction,
    /// Calibrated.
    pub wind: Vector,
    pub place_km: Vector,
    pub age_minutes: f32,
    pub localisation: f32,
    pub first_guess: Option<FirstGuess>,
}

/// All that the regression for one point works on.
#[derive(Default)]
pub(super) struct Neighborhood {
    /// By aircraft and time, so that their order depends neither on the point nor on the store's layout.
    pub samples: Vec<LocalSample>,
    /// Pressure altitudes: of the point, and of the ground under it.
    pub altitude_ft: f32,
    pub ground_ft: f32,
    /// At the point.
    pub first_guess: Option<FirstGuess>,
    /// Of the fleet's heading offset, in square degrees.
    pub fleet_variance: f32,
}

/// A stretch, or one thin layer of it.
#[derive(Clone, Copy)]
struct Piece {
    first: Observation,
    distance_squared: f32,
    sample: Sample,
    newest: Timestamp,
    first_guess: Option<FirstGuess>,
    /// Of its best source.
    source_weight: f32,
}

impl Neighborhood {
    /// The greatest that `rate` gives for a sample's altitude, and at least 0. A sample that is leaving counts for less.
    pub fn best_by_altitude(&self, rate: impl Fn(f32) -> f32) -> f32 {
        let rating =
            |local: &LocalSample| (2.0 * local.localisation).min(1.0) * rate(local.sample.position.altitude_ft);
        self.samples.iter().map(rating).fold(0.0, f32::max)
    }

    pub fn gather(&mut self, around: &Surroundings<'_>, context: &Context<'_>, support: &mut Support) {
        let Surroundings { query, calibration, .. } = around;
        let point = &query.point;
        let (map, fleet) = (FlatMap::about(&point.position), calibration.fleet_at(&point.position));
        self.altitude_ft = point.position.altitude_ft;
        self.fleet_variance = fleet.variance;
        self.first_guess = around.first_guess;
        self.ground_ft = around.ground_ft;

        let (pieces, taper) = around.nearest_pieces(context);
        let mut in_order: Vec<_> = pieces.iter().collect();
        in_order.sort_by_cached_key(|Piece { first, sample, .. }| {
            let aircraft = u128::from_le_bytes(first.aircraft.to_bytes());
            (aircraft, sample.time, sample.position.altitude_ft.to_bits(), sample.position.axes[0])
        });

        self.samples.clear();
        support.clear();
        for flight in in_order.chunk_by(|a, b| a.first.aircraft == b.first.aircraft) {
            let (aircraft, before) = (flight[0].first.aircraft, self.samples.len());
            let of_aircraft = calibration.of_aircraft(aircraft, fleet);
            for &&Piece { first, distance_squared, sample, newest, first_guess, source_weight } in flight {
                let separation = Separation::between(point, first.time, &first.position);
                let localisation = taper.localisation(distance_squared, separation);
                if localisation < LEAST_LOCALISATION {
                    continue;
                }
                support.add(first.time, separation);
                support.add(newest, Separation::between(point, sample.time, &sample.position));

                let mut correction = of_aircraft;
                correction.weight = (correction.weight * source_weight).max(LEAST_WEIGHT);
                let local = LocalSample::new(point, &map, sample, aircraft, correction, first_guess);
                self.samples.push(LocalSample { localisation, ..local });
            }
            if self.samples.len() > before {
                support.add_aircraft(aircraft);
            }
        }
    }
}

impl LocalSample {
    /// It counts in full. `map` is about `point`.
    #[inline]
    pub fn new(
        point: &Point,
        map: &FlatMap,
        mut sample: Sample,
        aircraft: AircraftId,
        correction: Correction,
        mut first_guess: Option<FirstGuess>,
    ) -> Self {
        if let Some(guess) = &mut first_guess {
            guess.wind = Wind::from_components(map.align(&sample.position, guess.wind.components()));
        }
        sample.wind = map.align(&sample.position, sample.wind);
        sample.air = map.align(&sample.position, sample.air);
        Self {
            sample,
            aircraft,
            correction,
            wind: correction.apply(sample.wind, sample.air),
            place_km: map.place_km(&sample.position),
            age_minutes: point.time.ms_since(sample.time) as f32 * (MINUTE_MS as f32).recip(),
            localisation: 1.0,
            first_guess,
        }
    }
}

impl Surroundings<'_> {
    fn nearest_pieces(&self, context: &Context<'_>) -> (Vec<Piece>, Taper) {
        // The search's last neighbour only marks the edge.
        let count = self.query.k.saturating_sub(1).clamp(1, MAX_SAMPLES);
        let nearest = context.distances_squared().iter().copied().fold(f32::INFINITY, f32::min);
        let (mut taper, mut stretches) = (Taper { nearest, edge: f32::INFINITY }, Vec::from_iter(context.neighbors()));
        taper.keep_nearest(&mut stretches, count, Neighbor::distance_squared);
        for stretch in &stretches {
            stretch.prefetch();
            self.memo.inspect(|memo| memo.prefetch(stretch.address()));
        }
        let (mut pieces, doubted) = (Vec::with_capacity(2 * count), self.calibration.doubted_sources());
        stretches.iter().for_each(|stretch| self.add_pieces(stretch, doubted, &mut pieces));
        taper.keep_nearest(&mut pieces, count, |piece| piece.distance_squared);
        (pieces, taper)
    }

    /// Of what is visible of the stretch that begins with a neighbour.
    #[inline]
    fn add_pieces(&self, neighbor: &Neighbor<'_>, doubted: SourceSet, pieces: &mut Vec<Piece>) {
        let (first, distance_squared) = (neighbor.observation(), neighbor.distance_squared());
        let work_out = || {
            let (hour, totals) = (Hour::of(first.time), self.means.totals(&first));
            let (sample, newest) = (totals.mean(hour), totals.last_time(hour));
            let members = || self.means.members(&first, newest).collect();
            let first_guess = self.first_guesses.and_then(|guesses| guesses.at_sample(&sample, &members));
            WholeStretch { sample, newest, sources: totals.sources, first_guess }
        };
        let WholeStretch { sample, newest, sources, first_guess } =
            self.memo.map_or_else(work_out, |memo| memo.get_or(neighbor.address(), first.time, work_out));

        let (source, cutoff) = (first.measurement.source, self.query.cutoff().unwrap_or_default());
        let has_one_weight = !sources.intersects(doubted) || sources == SourceSet::of(source);
        if newest <= cutoff && has_one_weight && sample.shear_kt <= SPLITTING_SHEAR_KT {
            let source_weight = self.calibration.source_weight(source);
            pieces.push(Piece { first, distance_squared, sample, newest, first_guess, source_weight });
        } else {
            self.add_pieces_by_members(first, distance_squared, cutoff.min(newest), pieces);
        }
    }

    /// For a stretch that the mask cuts, whose sources are not trusted alike, or that is split.
    #[cold]
    fn add_pieces_by_members(
        &self,
        first: Observation,
        distance_squared: f32,
        cutoff: Timestamp,
        pieces: &mut Vec<Piece>,
    ) {
        let weight = |member: &Observation| self.calibration.source_weight(member.measurement.source);
        let mut members: Vec<_> = self.means.members(&first, cutoff).filter(|member| weight(member) > 0.0).collect();
        if members.is_empty() {
            return;
        }
        let piece_of = |members: &[Observation]| {
            let mut sums = Sums::default();
            for member in members {
                sums.add_times(&Sums::of(member), (weight(member) * FULL_WEIGHT as f32).ceil() as i64);
            }
            let sample = Sample { count: members.len() as f32, ..sums.mean(Hour::of(first.time)) };
            Piece {
                first,
                distance_squared,
                sample,
                newest: members.iter().map(|member| member.time).fold(first.time, Timestamp::max),
                first_guess: self.first_guesses.and_then(|guesses| guesses.at_sample(&sample, &|| members.to_vec())),
                source_weight: members.iter().map(weight).fold(0.0, f32::max),
            }
        };
        let whole = piece_of(&members);
        if whole.sample.shear_kt <= SPLITTING_SHEAR_KT {
            return pieces.push(whole);
        }

        members.sort_unstable_by_key(thin_layer);
        let before = pieces.len();
        pieces.extend(members.chunk_by(|a, b| thin_layer(a) == thin_layer(b)).map(piece_of));
        // The layer nearest to the point's level keeps the stretch's distance, and the others lie further off.
        let Query { point, scales, .. } = self.query;
        let height_squared = |piece: &Piece| {
            ((piece.sample.position.altitude_ft - point.position.altitude_ft) / scales.vertical_ft as f32).powi(2)
        };
        let least = pieces[before..].iter().map(height_squared).fold(f32::INFINITY, f32::min);
        pieces[before..].iter_mut().for_each(|piece| piece.distance_squared += height_squared(piece) - least);
    }
}
