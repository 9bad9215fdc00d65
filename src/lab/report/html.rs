//! The results as one web page, with no script and nothing to fetch.

use super::chart::{self, Axis, Series};
use super::glossary::{self, INTRODUCTION};
use super::markup::escape;
use super::measure::{Measure, headline, measures};
use super::prose::{notes, summary};
use super::table::Table;
use super::tables::{
    band_names, bias_table, by_altitude, by_lead, gain_table, low_level_tables, main_table, tail_table,
};
use crate::lab::evaluate::{Model, Results, Row};
use crate::lab::score::INTERVALS;

const STYLE: &str = include_str!("style.css");

/// `subject` says what was evaluated.
pub(crate) fn html(results: &Results, subject: &str) -> String {
    let mut panels = vec![table(&main_table(results)), bars(results, headline(results))];
    panels.extend(gain_table(results).as_ref().map(table));
    panels.push(table(&tail_table(results)));
    if let Some(leads) = by_lead(results) {
        panels.extend([table(&leads), lead_chart(results, headline(results))]);
    }
    panels.extend([table(&by_altitude(results)), altitude_chart(results)]);
    panels.extend(low_level_tables(results).map(|low| table(&low)));
    panels.extend(measures(results).skip(1).map(|measure| bars(results, measure)));
    panels.extend(coverage_chart(results));
    panels.push(table(&bias_table(results)));
    let (subject, panels) = (escape(subject), panels.concat());
    let (summary, notes) = (paragraphs(summary(results)), paragraphs(notes(results)));
    let glossary = glossary::html(results);
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>aloft evaluation: {subject}</title>\n<style>\n{STYLE}</style>\n\
         <h1>Wind forecast errors</h1>\n<p>{subject}</p>\n{summary}<p>{INTRODUCTION}</p>\n\
         <main>\n{panels}</main>\n{notes}{glossary}</html>\n"
    )
}

fn paragraphs(lines: Vec<String>) -> String {
    lines.iter().map(|line| format!("<p>{}</p>\n", escape(line))).collect()
}

fn table(table: &Table) -> String {
    let mut rows = String::new();
    for (index, cells) in table.rows.iter().enumerate() {
        rows += "<tr>";
        for (column, text) in cells.iter().enumerate() {
            let tag = if index == 0 || column == 0 { "th" } else { "td" };
            rows += &format!("<{tag}>{}</{tag}>", escape(text));
        }
        rows += "</tr>\n";
    }
    format!("<section><table><caption>{}</caption>\n{rows}</table></section>\n", escape(&table.title))
}

/// Baselines are dashed.
fn series(row: &Row, points: impl IntoIterator<Item = (f64, Option<f64>)>) -> Series<'static> {
    let color = match row.model {
        Model::DayAverage => "#8a929c",
        Model::HourAverage => "#5f6874",
        Model::Particle => "#8c6d31",
        Model::Persistence => "#3b4450",
        Model::GkaAll => "#3d9bd1",
        Model::Knn => "#b5568f",
        Model::Gka => "#0060a8",
        Model::GkaMlp => "#00906a",
        Model::Background => "#6a3d9a",
        Model::Kriging => "#d55e00",
    };
    let points = points.into_iter().filter_map(|(x, y)| Some([x, y?])).collect();
    Series { name: row.model.name(), color, dashed: row.model.served().is_none(), points }
}

fn knots_axis(series: &[Series]) -> Axis<'static> {
    let points = series.iter().flat_map(|series| &series.points);
    Axis::from_zero("knots", points.map(|&[_, knots]| knots).fold(0.0, f64::max))
}

/// The two means would squeeze the other lines together, so they are drawn only when alone.
fn contenders(results: &Results) -> impl Iterator<Item = &Row> {
    let is_mean = |row: &Row| matches!(row.model, Model::DayAverage | Model::HourAverage);
    let only_means = results.models.iter().all(is_mean);
    results.models.iter().filter(move |row| only_means || !is_mean(row))
}

fn bars(results: &Results, measure: Measure) -> String {
    let bars: Vec<_> = results.models.iter().map(|row| series(row, [(0.0, (measure.of)(&row.score))])).collect();
    chart::bars(measure.title, &knots_axis(&bars), &bars)
}

fn lead_chart(results: &Results, measure: Measure) -> String {
    let line = |row: &Row| series(row, row.by_lead.iter().map(|at| (at.lead_minutes, (measure.of)(&at.score))));
    let lines: Vec<_> = contenders(results).map(line).collect();
    let longest = results.models.iter().flat_map(|row| &row.by_lead).map(|at| at.lead_minutes).fold(0.0, f64::max);
    let x = Axis::from_zero("lead in minutes", longest);
    chart::lines(&format!("{} by lead", measure.title), &x, &knots_axis(&lines), &lines)
}

fn altitude_chart(results: &Results) -> String {
    let (measure, places) = (headline(results), || (0_u8..).map(f64::from));
    let line = |row: &Row| series(row, places().zip(row.by_altitude.iter().map(|band| (measure.of)(&band.score))));
    let lines: Vec<_> = contenders(results).map(line).collect();
    let x = Axis { title: "flight level", ticks: places().zip(band_names(results)).collect() };
    chart::lines(&format!("{} by altitude", measure.title), &x, &knots_axis(&lines), &lines)
}

/// `None` when no model states an uncertainty.
fn coverage_chart(results: &Results) -> Option<String> {
    let line = |row: &Row| {
        let held = row.score.within_intervals.map(|share| share.map(|share| 100.0 * share));
        series(row, INTERVALS.map(|(percent, _)| percent).into_iter().zip(held))
    };
    let stated = results.models.iter().filter(|row| row.model.served().is_some());
    let mut lines: Vec<_> = stated.map(line).collect();
    lines.first()?;
    lines.insert(0, Series { name: "ideal", color: "#8a929c", dashed: true, points: vec![[0.0; 2], [100.0; 2]] });
    let (x, y) = (Axis::from_zero("stated interval, %", 100.0), Axis::from_zero("errors inside it, %", 100.0));
    Some(chart::lines("How well sigma describes the errors", &x, &y, &lines))
}
