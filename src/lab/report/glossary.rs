//! What the terms of the web page mean, for a reader who was sent it and has never run aloft.

use super::markup::escape;
use crate::lab::evaluate::{Model, Results};

pub(super) const INTRODUCTION: &str = "The recording was replayed, and each model forecast winds that aircraft went on \
    to measure. The tables show how far off the forecasts were, so less is better. The terms are explained at the end.";

const TERMS: [(&str, &str); 16] = [
    ("Target", "A wind that an aircraft measured, and that the models were asked to forecast."),
    (
        "Lead, ahead",
        "How far ahead a forecast was made. At a lead of 30 minutes, a model sees only what was measured at least 30 \
         minutes before the target.",
    ),
    (
        "RMSE",
        "Root mean square error: the typical size of an error, in which large ones count more. It includes the noise \
         of the target's own measurement, so it never reaches zero.",
    ),
    (
        "Headwind",
        "The wind along the target aircraft's heading. It decides arrival times, and an error in the aircraft's \
         compass hardly affects it. It is shown if the reports have headings.",
    ),
    ("Component, u, v", "The wind toward the east (u) and toward the north (v). The RMSE is of one component."),
    (
        "As reported",
        "The same, after adding to the forecast the compass and airspeed errors that were already known of the \
         target's aircraft.",
    ),
    ("True wind", "The wind that really blew. It is known only for simulated traffic."),
    ("Answered", "The share of the targets for which a model gave a forecast. Its errors are over those alone."),
    (
        "Sigma, in 90 %",
        "Sigma is the uncertainty that a model states with each forecast. If it is right, 90 % of the errors are \
         within 1.645 sigma. A smaller share means that the model is too sure of itself.",
    ),
    ("±", "How much the figure could differ with other aircraft in the same weather: one standard error."),
    (
        "Gain, paired",
        "How much less one model's RMSE is than another's, on the targets that both answered. Both miss the same \
         gusts, so a gain is surer than the ± of the two RMSEs suggests. One of more than twice its own ± is unlikely \
         to be chance.",
    ),
    ("Percentile", "The error that 95, or 99, answers in a hundred stay within."),
    (
        "Ok, yet over 15 kt",
        "An answer with a small sigma has the status ok. This is the share of those that were more than 15 kt wrong.",
    ),
    ("Bias", "The mean of forecast minus measured. Above zero, the forecasts were too high."),
    ("Flight level", "Pressure altitude in hundreds of feet: 350 is 35,000 ft."),
    (
        "Heading calibration",
        "Learning each aircraft's compass error from the others nearby, and taking it out of its winds. The fleet's \
         heading offset is the part of that error that all aircraft share.",
    ),
];

fn meaning_of(model: Model) -> &'static str {
    match model {
        Model::DayAverage => "The mean of all winds of that day. It is the only model that sees the future.",
        Model::HourAverage => "The mean of all winds of the last hour.",
        Model::Particle => "The particle model of Sun et al. (2018): each measured wind spreads out, and fades.",
        Model::Persistence => "The nearest measured wind, unchanged.",
        Model::GkaAll => "Gaussian kernel average: a mean of all earlier winds, in which nearer ones count more.",
        Model::Knn => "The plain mean of the nearest measured winds.",
        Model::Gka => "Gaussian kernel average: a mean of the nearest winds, in which nearer ones count more.",
        Model::GkaMlp => "The same as gka, with a small neural network that chooses how far counts as near.",
        Model::Background => "The weather model alone, with no aircraft.",
        Model::Kriging => {
            "The default of aloft. It weighs measured winds by how wind varies with distance, height and time, and \
             allows for compass errors. If there is a weather model, it corrects that."
        }
    }
}

/// The models of this evaluation, and then the terms.
pub(super) fn html(results: &Results) -> String {
    let models = results.models.iter().map(|row| (row.model.name(), meaning_of(row.model)));
    definitions("Models", models) + &definitions("Terms", TERMS.into_iter())
}

fn definitions<'a>(heading: &str, entries: impl Iterator<Item = (&'a str, &'a str)>) -> String {
    let entry = |(term, meaning)| format!("<dt>{}</dt><dd>{}</dd>\n", escape(term), escape(meaning));
    format!("<h2>{heading}</h2>\n<dl>\n{}</dl>\n", entries.map(entry).collect::<String>())
}
