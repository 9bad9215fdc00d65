//! Turns a [`Report`] into an [`Observation`], or names the reason for refusing it.

mod checks;
mod climbs;
mod declination;
mod ground;
mod headings;
mod overlap;
mod refusal;
#[cfg(test)]
mod tests;
mod triangle;
mod turns;

pub(crate) use checks::Checks;
pub(crate) use declination::declination_deg;
pub(crate) use overlap::Overlap;
pub(crate) use refusal::{Refusal, RefusalCounts};

use crate::types::{Observation, Report, Source};
use climbs::ClimbWatch;
use ground::GroundWatch;
use headings::HeadingWatch;
use triangle::Manoeuvre;
use turns::TurnWatch;

/// Warnings that nobody takes are dropped beyond this many.
const MAX_WARNINGS: usize = 64;

/// Something that the operator should know about a stream of reports.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Warning {
    pub source: Option<Source>,
    /// A whole sentence, which names the source if there is one.
    pub message: String,
}

/// Derives the winds of one stream: a file, a feed or a client's call.
///
/// It remembers only what that stream has shown, so the same batches always give the same observations.
pub(crate) struct Deriver {
    checks: Checks,
    turns: TurnWatch,
    climbs: ClimbWatch,
    ground: GroundWatch,
    headings: HeadingWatch,
    overlap: Overlap,
    warned_of_extrapolation: bool,
    warned_of_temperatures: bool,
    warnings: Vec<Warning>,
}

impl Deriver {
    pub fn new(checks: Checks) -> Self {
        Self::sharing(checks, Overlap::default())
    }

    /// For one of several streams that may see the same aircraft.
    pub fn sharing(checks: Checks, overlap: Overlap) -> Self {
        Self {
            checks,
            turns: TurnWatch::default(),
            climbs: ClimbWatch::default(),
            ground: GroundWatch::default(),
            headings: HeadingWatch::default(),
            overlap,
            warned_of_extrapolation: false,
            warned_of_temperatures: false,
            warnings: Vec::new(),
        }
    }

    /// One result for each report, in order. Turns, rolls and sources are judged on the whole batch first.
    pub fn derive(&mut self, reports: &[Report]) -> Vec<Result<Observation, Refusal>> {
        let true_headings: Vec<_> = reports.iter().map(triangle::true_heading_deg).collect();
        let turn_rates = self.turns.rates_deg_s(reports);
        let on_ground = self.ground.review(reports, &self.checks);
        let held_back = self.headings.review(reports, &true_headings, &mut self.warnings);
        self.warn_of_extrapolation(reports);
        self.warn_of_temperatures(reports);
        self.warnings.truncate(MAX_WARNINGS);

        let derive = |(index, report): (usize, &Report)| {
            let swing = self.climbs.swing(report).unwrap_or_default();
            let manoeuvre = Manoeuvre { turn_rate_deg_s: turn_rates[index], swing, is_on_ground: on_ground[index] };
            let observation = triangle::observe(report, true_headings[index], manoeuvre, &self.checks)?;
            if report.wind.is_none() && held_back[index] {
                return Err(Refusal::FaultySource);
            }
            Ok(observation)
        };
        let mut results: Vec<_> = reports.iter().enumerate().map(derive).collect();
        self.overlap.thin(&mut results);
        results
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// An unbelievable temperature costs its report nothing, so a wrong unit would show nowhere else.
    fn warn_of_temperatures(&mut self, reports: &[Report]) {
        let given = reports.iter().filter_map(|report| report.temperature_k);
        let unbelievable = given.clone().filter(|kelvin| !triangle::BELIEVABLE_KELVIN.contains(kelvin));
        if !self.warned_of_temperatures && 2 * unbelievable.count() > given.count() {
            self.warned_of_temperatures = true;
            let message = "most temperatures are outside 170 to 335 K, and are left out: check their unit".to_owned();
            self.warnings.push(Warning { source: None, message });
        }
    }

    fn warn_of_extrapolation(&mut self, reports: &[Report]) {
        let extrapolated = |report: &Report| {
            report.time.is_some_and(declination::is_extrapolated)
                && report.magnetic_heading_deg.is_some()
                && report.true_heading_deg.is_none()
        };
        if !self.warned_of_extrapolation && reports.iter().any(extrapolated) {
            self.warned_of_extrapolation = true;
            let message = format!(
                "the magnetic model in this version ends with {}, so declination is extrapolated: upgrade aloft",
                declination::LAST_MODELLED_YEAR
            );
            self.warnings.push(Warning { source: None, message });
        }
    }
}
