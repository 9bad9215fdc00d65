//! The kinds of error that a report shows.

use crate::lab::evaluate::{ErrorBars, PairedGain, Results};
use crate::lab::score::Score;

/// One kind of error.
#[derive(Clone, Copy)]
pub(super) struct Measure {
    pub heading: &'static str,
    pub title: &'static str,
    pub of: fn(&Score) -> Option<f64>,
    pub error_bar: fn(&ErrorBars) -> Option<f64>,
    pub gain: fn(&PairedGain) -> Option<f64>,
}

const MEASURES: [Measure; 4] = [
    Measure {
        heading: "headwind",
        title: "Headwind RMSE",
        of: |score| score.headwind_rmse_kt,
        error_bar: |bars| bars.headwind_standard_error_kt,
        gain: |gain| gain.headwind_gain_kt,
    },
    Measure {
        heading: "component",
        title: "Per-component RMSE",
        of: |score| score.component_rmse_kt,
        error_bar: |bars| bars.component_standard_error_kt,
        gain: |gain| gain.component_gain_kt,
    },
    Measure {
        heading: "as reported",
        title: "Per-component RMSE, as reported",
        // Without a heading it is the same as the one before.
        of: |score| score.headwind_rmse_kt.and(score.as_reported_rmse_kt),
        error_bar: |bars| bars.as_reported_standard_error_kt,
        gain: |gain| gain.as_reported_gain_kt,
    },
    Measure {
        heading: "true wind",
        title: "RMSE against the true wind",
        of: |score| score.true_rmse_kt,
        error_bar: |_| None,
        gain: |_| None,
    },
];

/// Those that this recording allows, the headline first.
pub(super) fn measures(results: &Results) -> impl Iterator<Item = Measure> {
    MEASURES.into_iter().filter(|measure| results.models.iter().any(|row| (measure.of)(&row.score).is_some()))
}

pub(super) fn headline(results: &Results) -> Measure {
    measures(results).next().unwrap_or(MEASURES[1])
}
