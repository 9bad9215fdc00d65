//! The tables of a report.

use super::measure::{Measure, headline, measures};
use super::table::Table;
use crate::lab::evaluate::{Gain, Results, Row};
use crate::lab::in_words;
use crate::lab::score::{GROSS_ERROR_KT, Score};

pub(super) fn main_table(results: &Results) -> Table {
    let targets = results.models.first().map_or(0, |row| row.score.targets);
    let title = format!("RMSE in knots, {} ahead, on {targets} targets", lead_in_words(results.lead_minutes));
    let headings = measures(results).map(|measure| measure.heading);
    let mut table =
        Table::new(title, ["model"].into_iter().chain(headings).chain(["answered", "in 90 %", "time each"]));
    for Row { model, score, error_bars, seconds_per_forecast, .. } in &results.models {
        let errors =
            measures(results).map(|measure| with_bar(knots((measure.of)(score)), (measure.error_bar)(error_bars)));
        let time = format!("{:.1} µs", seconds_per_forecast * 1e6);
        table.row(model.name(), errors.chain([percent(Some(score.answered)), percent(score.within_90_interval), time]));
    }
    table
}

/// `None` unless the default model was scored beside a rival.
pub(super) fn gain_table(results: &Results) -> Option<Table> {
    let model = results.gains.first()?.model.name();
    let has_gain = |measure: &Measure| results.gains.iter().any(|gain| (measure.gain)(&gain.paired).is_some());
    let shown = Vec::from_iter(measures(results).filter(has_gain));
    let headings = ["over"].into_iter().chain(shown.iter().map(|measure| measure.heading)).chain(["targets"]);
    let mut table = Table::new(format!("Gain of {model} in RMSE, in knots, paired on the same targets"), headings);
    for Gain { over, paired, .. } in &results.gains {
        let cell =
            |measure: &Measure| with_bar(signed((measure.gain)(paired)), (measure.error_bar)(&paired.error_bars));
        table.row(over.name(), shown.iter().map(cell).chain([paired.targets.to_string()]));
    }
    Some(table)
}

pub(super) fn tail_table(results: &Results) -> Table {
    let gross = format!("ok, yet over {GROSS_ERROR_KT} kt");
    let headings = ["model", "95th percentile", "99th percentile", &gross];
    let mut table = Table::new("Large errors, in knots".to_owned(), headings);
    for Row { model, score, .. } in &results.models {
        // One answer in a few thousand must not round to none.
        let gross = score.ok_over_15_kt.map_or("-".to_owned(), |share| format!("{:.2} %", 100.0 * share));
        table.row(model.name(), [knots(score.error_p95_kt), knots(score.error_p99_kt), gross]);
    }
    table
}

pub(super) fn bias_table(results: &Results) -> Table {
    let headings = ["model"].into_iter().chain(bias_headings(results)).chain(["temperature RMSE", "bias"]);
    let mut table = Table::new("Bias in knots, and temperature in kelvin".to_owned(), headings);
    for Row { model, score, .. } in &results.models {
        let temperature = [knots(score.temperature_rmse_k), signed(score.temperature_bias_k)];
        table.row(model.name(), biases(results, score).chain(temperature));
    }
    table
}

/// One for each low level that has targets under it.
pub(super) fn low_level_tables(results: &Results) -> impl Iterator<Item = Table> {
    let measure = headline(results);
    let bands = results.models.iter().take(1).flat_map(|row| &row.low_levels);
    bands.enumerate().map(move |(index, band)| {
        let (top_ft, targets) = (band.below_ft.unwrap_or_default(), band.score.targets);
        let title = format!("Under {top_ft} ft: {} and bias in knots, on {targets} targets", measure.title);
        let headings = ["model", "RMSE"].into_iter().chain(bias_headings(results)).chain(["in 90 %"]);
        let mut table = Table::new(title, headings);
        for row in &results.models {
            let Some(score) = row.low_levels.get(index).map(|band| &band.score) else { continue };
            let cells = [knots((measure.of)(score))].into_iter().chain(biases(results, score));
            table.row(row.model.name(), cells.chain([percent(score.within_90_interval)]));
        }
        table
    })
}

fn bias_headings(results: &Results) -> impl Iterator<Item = &'static str> {
    has_headwind(results).then_some("headwind bias").into_iter().chain(["u bias", "v bias"])
}

fn biases(results: &Results, score: &Score) -> impl Iterator<Item = String> {
    let headwind = has_headwind(results).then_some(score.headwind_bias_kt);
    headwind.into_iter().chain([score.u_bias_kt, score.v_bias_kt]).map(signed)
}

fn has_headwind(results: &Results) -> bool {
    results.models.iter().any(|row| row.score.headwind_bias_kt.is_some())
}

/// `None` when there is one lead only.
pub(super) fn by_lead(results: &Results) -> Option<Table> {
    let leads = &results.models.first().filter(|row| row.by_lead.len() > 1)?.by_lead;
    let headings = leads.iter().map(|at| lead_in_words(at.lead_minutes));
    Some(breakdown(results, "lead", headings, |row| row.by_lead.iter().map(|at| at.score).collect()))
}

pub(super) fn by_altitude(results: &Results) -> Table {
    breakdown(results, "flight level", band_names(results), |row| row.by_altitude.iter().map(|at| at.score).collect())
}

pub(super) fn band_names(results: &Results) -> impl Iterator<Item = String> {
    results.models.iter().take(1).flat_map(|row| &row.by_altitude).map(|band| {
        match [band.from_ft, band.below_ft].map(|edge| edge.map(|ft| ft / 100.0)) {
            [Some(from), Some(below)] => format!("{from}-{below}"),
            [Some(from), None] => format!("{from}+"),
            [None, below] => format!("<{}", below.unwrap_or_default()),
        }
    })
}

fn breakdown(
    results: &Results,
    by: &str,
    headings: impl Iterator<Item = String>,
    scores: fn(&Row) -> Vec<Score>,
) -> Table {
    let measure = headline(results);
    let title = format!("{} in knots, by {by}", measure.title);
    let mut table = Table::new(title, std::iter::once("model".to_owned()).chain(headings));
    for row in &results.models {
        table.row(row.model.name(), scores(row).iter().map(|score| knots((measure.of)(score))));
    }
    table.row("(targets)", results.models.iter().take(1).flat_map(scores).map(|score| score.targets.to_string()));
    table
}

fn lead_in_words(minutes: f64) -> String {
    if minutes.fract() == 0.0 { format!("{minutes} min") } else { in_words((minutes * 60e3).round() as i64) }
}

fn knots(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |knots| format!("{knots:.2}"))
}

fn signed(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| format!("{value:+.2}"))
}

fn with_bar(figure: String, error_bar: Option<f64>) -> String {
    error_bar.map_or_else(|| figure.clone(), |error_bar| format!("{figure} ± {error_bar:.2}"))
}

fn percent(share: Option<f64>) -> String {
    share.map_or("-".to_owned(), |share| format!("{:.1} %", 100.0 * share))
}
