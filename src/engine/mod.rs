//! Ingest and forecast, put together. Synchronous, and usable as a library.

mod batch;
mod options;
#[cfg(test)]
mod tests;
pub(crate) mod verification;
mod view;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arc_swap::ArcSwap;

pub(crate) use batch::Batch;
pub use batch::{Receipt, Refused};
pub use options::{EngineOptions, ForecastOptions};
pub(crate) use view::View;

use self::verification::{Verification, Verifier};
use self::view::ViewMaker;
use crate::airports::Airports;
use crate::background::Background;
use crate::derive::Deriver;
use crate::model::{Calibrator, Choice, Forecaster, Parameters, searched};
use crate::search::{BackendError, Context, Query, Searcher};
use crate::store::{Bookmark, MAX_COMMIT_OBSERVATIONS, Store, StoreError};
use crate::types::{Forecast, InvalidField, ModelKind, Point, Report};

/// Why an [`Engine`] could not be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OpenError {
    /// The data folder is locked, unreadable or of a newer format.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The back end that was asked for is not available.
    #[error(transparent)]
    Backend(#[from] BackendError),
    /// The model file could not be used, for this reason.
    #[error("{0}")]
    ModelFile(String),
    /// A file of airports could not be used, for this reason.
    #[error("{0}")]
    AirportFile(String),
}

/// A store of observations in a folder, and the forecasts made from it.
///
/// Share it between threads: forecasts never wait for ingest.
///
/// ```
/// use aloft::{AircraftId, Engine, EngineOptions, ForecastOptions, Point, Position, Report, Wind};
///
/// let folder = tempfile::tempdir()?;
/// let engine = Engine::open(folder.path(), &EngineOptions::default())?;
///
/// let mut report = Report::default();
/// report.time = Some("2024-03-01T12:00:00Z".parse()?);
/// report.aircraft = AircraftId::new("4CA541");
/// (report.latitude, report.longitude, report.altitude_ft) = (Some(52.0), Some(4.4), Some(35_000.0));
/// report.wind = Some(Wind::from_speed_and_direction(67.0, 278.0));
/// assert_eq!(engine.ingest(&[report])?.stored, 1);
///
/// let point = Point { time: "2024-03-01T12:10:00Z".parse()?, position: Position::new(52.1, 4.4, 35_000.0)? };
/// let forecasts = engine.forecast(&[point], &ForecastOptions::default())?;
/// let estimate = forecasts[0].estimate.ok_or("no data")?;
/// assert!((estimate.wind.direction_deg() - 278.0).abs() < 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Engine {
    store: Mutex<Store<Calibrator>>,
    /// Locked only while `store` is.
    view_maker: Mutex<ViewMaker>,
    view: ArcSwap<View>,
    searcher: Searcher,
    parameters: Parameters,
    airports: Arc<Airports>,
    /// For [`Self::ingest`]. A server has one for each stream instead.
    deriver: Mutex<Deriver>,
    verifier: Mutex<Verifier>,
}

impl Engine {
    /// Opens a data folder, making it if need be, and recovers what it holds. One engine at a time can have it.
    pub fn open(folder: impl AsRef<Path>, options: &EngineOptions) -> Result<Self, OpenError> {
        let parameters = match &options.model_file {
            Some(path) => Parameters::load(path).map_err(|error| OpenError::ModelFile(format!("{error:#}")))?,
            None => Parameters::default(),
        };
        let airports = Airports::with_files(&options.airport_files);
        let airports = airports.map_err(|error| OpenError::AirportFile(format!("{error:#}")))?;
        let searcher = Searcher::new(options.backend)?;
        let store = Store::open(folder.as_ref(), options.retention())?;
        let mut view_maker = ViewMaker::new(&store);
        let view = view_maker.view(&store);
        searcher.publish(&[&view.snapshot, view.means.firsts()]);
        let deriver = Mutex::new(Deriver::new(Default::default()));
        Ok(Self {
            store: Mutex::new(store),
            view_maker: Mutex::new(view_maker),
            view: ArcSwap::new(view),
            searcher,
            parameters,
            airports,
            deriver,
            verifier: Mutex::default(),
        })
    }

    /// Stores the reports that give a wind and are new. On return they are on disk, and forecasts use them.
    ///
    /// After an error some may have been stored. It is safe to give them all again.
    pub fn ingest(&self, reports: &[Report]) -> Result<Receipt, StoreError> {
        let mut total = Receipt::default();
        for part in reports.chunks(MAX_COMMIT_OBSERVATIONS) {
            let batch = Batch::derive(&mut self.deriver.lock().unwrap_or_else(PoisonError::into_inner), part);
            self.commit(&[batch])?.into_iter().for_each(|receipt| total.append(receipt));
        }
        Ok(total)
    }

    /// One forecast for each point, in order.
    pub fn forecast(&self, points: &[Point], options: &ForecastOptions) -> Result<Vec<Forecast>, InvalidField> {
        Ok(self.forecast_on(&self.view(), points, &options.choice()?, |forecast, _, _| forecast))
    }

    /// Stores several batches with one sync of the disk: all of them, or on an error none.
    pub(crate) fn commit(&self, batches: &[Batch]) -> Result<Vec<Receipt>, StoreError> {
        let sources: Vec<_> = batches.iter().flat_map(|batch| &batch.sources).copied().collect();
        let mut store = self.store();
        let mut targets = Vec::new();
        let observations = batches.iter().flat_map(|batch| batch.observations().map(|each| (each, &batch.origin)));
        let admissions = store.commit(observations, &sources, |stored| {
            self.view_maker().add(stored);
            targets = self.verifier().sample(stored);
        })?;
        let view = self.publish(&store);
        store.checkpoint_if_due();
        drop(store);
        self.verifier().score(&targets, &view, &self.parameters, &self.airports);
        let mut admissions = admissions.into_iter();
        Ok(batches.iter().map(|batch| batch.receipt_at(view.clock(), &mut admissions)).collect())
    }

    /// Writes again the log files that someone has removed, or makes a problem of them.
    pub(crate) fn restore_lost_files(&self) {
        let mut store = self.store();
        store.restore_lost_files();
        if store.holdings().unrestored != self.view().holdings.unrestored {
            self.publish(&store);
        }
    }

    fn publish(&self, store: &Store<Calibrator>) -> Arc<View> {
        let view = self.view_maker().view(store);
        self.searcher.publish(&[&view.snapshot, view.means.firsts()]);
        self.view.store(view.clone());
        view
    }

    /// Forecasts that begin from now on start from this weather model. Those under way are not disturbed.
    pub(crate) fn set_background(&self, background: Background) {
        let store = self.store();
        self.view_maker().background = background;
        self.publish(&store);
    }

    pub(crate) fn view(&self) -> Arc<View> {
        self.view.load_full()
    }

    /// Gives `keep` each point's forecast with the query and the neighbours behind it, and returns what it keeps.
    pub(crate) fn forecast_on<T: Send>(
        &self,
        view: &View,
        points: &[Point],
        choice: &Choice,
        keep: impl Fn(Forecast, &Query, &Context<'_>) -> T + Sync,
    ) -> Vec<T> {
        let queries: Vec<_> = points.iter().map(|&point| self.parameters.query(choice, point)).collect();
        let new_forecaster = || Forecaster::new(&view.means, choice.kind, self.airports.clone());
        let answer = |forecaster: &mut Forecaster<'_>, index: usize, context: Context<'_>| {
            let query = &queries[index];
            let basis = view.basis(&self.parameters, query.point.time, choice.lead_ms);
            forecaster.forecast_from(&basis, choice.kind, query, context, |made, used| keep(made, query, used))
        };
        if choice.kind == ModelKind::Background {
            let mut forecaster = new_forecaster();
            return (0..points.len()).map(|index| answer(&mut forecaster, index, Context::default())).collect();
        }
        self.searcher.map(searched(&view.means, choice.kind), &queries, new_forecaster, answer)
    }

    /// How the forecasts have fared over the last hour of data.
    pub(crate) fn verification(&self) -> Option<Verification> {
        self.verifier().verification()
    }

    fn store(&self) -> MutexGuard<'_, Store<Calibrator>> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn view_maker(&self) -> MutexGuard<'_, ViewMaker> {
        self.view_maker.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn verifier(&self) -> MutexGuard<'_, Verifier> {
        self.verifier.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub(crate) fn airports(&self) -> &Arc<Airports> {
        &self.airports
    }

    pub(crate) fn searcher(&self) -> &Searcher {
        &self.searcher
    }

    pub(crate) fn bookmark(&self) -> Result<Bookmark, StoreError> {
        self.store().bookmark()
    }

    pub(crate) fn save_bookmark(&self, bookmark: &Bookmark) -> Result<(), StoreError> {
        self.store().save_bookmark(bookmark)
    }

    /// Lets a replica correct which of its stream's messages the calibration is taken to have seen.
    pub(crate) fn revise_learned_place(&self, revise: impl FnOnce(&mut Bookmark)) {
        revise(self.store().learned_place());
    }

    /// Spares the next start a replay of the log.
    pub(crate) fn checkpoint(&self) {
        self.store().save_checkpoint();
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.checkpoint();
    }
}
