//! From a request's choice of model to a forecast.

use std::sync::Arc;

use super::average::{self, Kernel};
use super::calibration::Calibration;
use super::first_guess::FirstGuesses;
use super::ground::{Ground, GroundFinder};
use super::kriging::{self, Kriging, Memo, Surroundings};
use super::no_data;
use super::parameters::{Choice, Parameters};
use super::support::Support;
use crate::airports::Airports;
use crate::background::FirstGuess;
use crate::search::{Context, CpuSearch, Neighbor, Query};
use crate::store::Snapshot;
use crate::store::means::{Means, SourceSet, period_start};
use crate::types::{Estimate, Forecast, ModelKind, NoDataReason, Point};

/// All that a forecast depends on besides the observations and the request.
#[derive(Clone, Copy)]
pub(crate) struct Basis<'a> {
    pub parameters: &'a Parameters,
    pub calibration: &'a Calibration,
    pub first_guesses: Option<&'a dyn FirstGuesses>,
    /// It must have been made for the same means and the same weather model.
    pub memo: Option<&'a Memo>,
}

/// Makes forecasts on one thread. It keeps its buffers from one to the next.
pub(crate) struct Forecaster<'a> {
    search: CpuSearch<'a>,
    models: Models<'a>,
}

struct Models<'a> {
    means: &'a Means,
    ground: GroundFinder<'a>,
    support: Support,
    terms: Vec<average::Term>,
    kriging: kriging::Scratch,
}

/// What a model's neighbours are found among: kriging's are stretches of flight, and the others' single observations.
pub(crate) fn searched(means: &Means, kind: ModelKind) -> &Snapshot {
    if kind == ModelKind::Kriging { means.firsts() } else { means.observations() }
}

impl<'a> Forecaster<'a> {
    /// For models of one kind.
    pub fn new(means: &'a Means, kind: ModelKind, airports: Arc<Airports>) -> Self {
        let ground = GroundFinder::new(airports, means.observations());
        let models =
            Models { means, ground, support: Support::default(), terms: Vec::new(), kriging: Default::default() };
        Self { search: CpuSearch::new(searched(means, kind)), models }
    }

    /// Searches on the CPU, and forecasts.
    pub fn forecast(&mut self, basis: &Basis<'_>, choice: &Choice, point: Point) -> Forecast {
        let query = basis.parameters.query(choice, point);
        let context = find_trusted(&mut self.search, self.models.means, basis, choice.kind, &query);
        self.models.predict(basis, choice.kind, &query, &context)
    }

    /// Forecasts from the context that `query` fetched, and gives `keep` the forecast and the neighbours behind it.
    /// If some of them are set aside, the search is made again without those, so that they crowd out no others.
    pub fn forecast_from<T>(
        &mut self,
        basis: &Basis<'_>,
        kind: ModelKind,
        query: &Query,
        context: Context<'_>,
        keep: impl FnOnce(Forecast, &Context<'_>) -> T,
    ) -> T {
        let means = self.models.means;
        let is_crowded = basis.calibration.sets_any_aside()
            && context.neighbors().any(|neighbor| is_set_aside(&neighbor, means, basis.calibration, kind));
        let context = if is_crowded { find_trusted(&mut self.search, means, basis, kind, query) } else { context };
        keep(self.models.predict(basis, kind, query, &context), &context)
    }

    /// One estimate by kriging under each of `variants`, from the same samples, for training.
    pub fn estimate_variants(
        &mut self,
        basis: &Basis<'_>,
        lead_ms: i64,
        point: Point,
        variants: &[Kriging],
    ) -> Option<Vec<Estimate>> {
        let query = basis.parameters.query(&Choice { lead_ms, ..Choice::default() }, point);
        let context = find_trusted(&mut self.search, self.models.means, basis, ModelKind::Kriging, &query);
        self.models.gather(basis, &query, &context);
        let Models { support, kriging: scratch, .. } = &mut self.models;
        variants.iter().map(|variant| variant.predict(&point, support, scratch)).collect()
    }
}

impl Models<'_> {
    fn predict(&mut self, basis: &Basis<'_>, kind: ModelKind, query: &Query, context: &Context<'_>) -> Forecast {
        let (point, kriging) = (&query.point, &basis.parameters.kriging);
        let mut average =
            |kernel| average::predict(kernel, point, context, basis.calibration, &mut self.support, &mut self.terms);
        let (estimate, is_under_ground) = match kind {
            ModelKind::Gka | ModelKind::GkaMlp => (average(Kernel::Gaussian), false),
            ModelKind::Knn => (average(Kernel::Flat), false),
            ModelKind::Kriging => {
                let ground = self.gather(basis, query, context);
                let is_under_ground = ground.is_above_point && !self.kriging.has_traffic_as_low();
                (kriging.predict(point, &mut self.support, &mut self.kriging), is_under_ground)
            }
            ModelKind::Background => {
                let (guess, ground) = self.at_point(basis, query);
                (guess.map(|guess| kriging.background_alone(&guess)), ground.is_above_point)
            }
        };
        match estimate.and_then(Forecast::of) {
            Some(_) if is_under_ground => Forecast::none(NoDataReason::UnderGround),
            Some(forecast) => forecast,
            None if kind == ModelKind::Background => Forecast::none(NoDataReason::NoBackground),
            None => Forecast::none(no_data::reason(query, context, self.means.observations())),
        }
    }

    /// Takes kriging's samples.
    fn gather(&mut self, basis: &Basis<'_>, query: &Query, context: &Context<'_>) -> Ground {
        let (first_guess, ground) = self.at_point(basis, query);
        let Basis { calibration, first_guesses, memo, .. } = *basis;
        let (means, ground_ft) = (self.means, ground.altitude_ft);
        let surroundings = Surroundings { query, first_guess, ground_ft, means, calibration, first_guesses, memo };
        self.kriging.gather(&surroundings, context, &mut self.support);
        ground
    }

    fn at_point(&mut self, basis: &Basis<'_>, query: &Query) -> (Option<FirstGuess>, Ground) {
        let first_guess = basis.first_guesses.and_then(|guesses| guesses.at_point(&query.point));
        // Up to the end of calibration's last period, which is the same with a lead as it was at the time.
        let cutoff = query.cutoff().unwrap_or_default();
        let until = period_start(basis.calibration.updated.map_or(cutoff, |updated| updated.min(cutoff))).plus_ms(-1);
        (first_guess, self.ground.under(&query.point.position, first_guess.as_ref(), until))
    }
}

fn find_trusted<'s>(
    search: &'s mut CpuSearch<'_>,
    means: &Means,
    basis: &Basis<'_>,
    kind: ModelKind,
    query: &Query,
) -> Context<'s> {
    if !basis.calibration.sets_any_aside() {
        return search.find(query);
    }
    search.find_among(query, &|neighbor| !is_set_aside(neighbor, means, basis.calibration, kind))
}

fn is_set_aside(neighbor: &Neighbor<'_>, means: &Means, calibration: &Calibration, kind: ModelKind) -> bool {
    let measurement = neighbor.measurement();
    // The averages take ready-made winds as they are, so that anyone can check the search from outside.
    if kind != ModelKind::Kriging && measurement.air().is_none() {
        return false;
    }
    // A stretch that another source reported too is still of use.
    let has_no_other_source = || {
        kind != ModelKind::Kriging || means.totals(&neighbor.observation()).sources == SourceSet::of(measurement.source)
    };
    calibration.is_set_aside(neighbor.aircraft())
        || (calibration.source_weight(measurement.source) == 0.0 && has_no_other_source())
}
