//! The sentences above and below the tables.

use crate::lab::evaluate::{Results, Row};

const AS_REPORTED: &str = "\"As reported\" adds the heading error that was known of the target's aircraft.";

pub(super) fn summary(results: &Results) -> Vec<String> {
    let recording = &results.recording;
    let mut lines = vec![format!(
        "{} observations from {} aircraft, {} to {}, mean wind {:.0} kt",
        recording.observations,
        recording.aircraft,
        recording.first_time,
        recording.last_time,
        recording.mean_wind_speed_kt
    )];
    lines.extend(results.fleet_offset_deg.map(|offset| format!("The fleet's heading offset is {offset:+.2}°")));
    lines
}

pub(super) fn notes(results: &Results) -> Vec<String> {
    let mut notes = vec![
        "Errors are over the targets that a model answered. Bias is forecast less measured.".to_owned(),
        "± is one standard error, from resampling the targets' aircraft.".to_owned(),
        "A large error is measured along the target's heading, or with none in its worse component.".to_owned(),
        "Altitudes are pressure altitudes, and not heights above the ground.".to_owned(),
    ];
    if results.models.iter().any(|row| row.score.headwind_rmse_kt.is_some()) {
        notes.push(AS_REPORTED.to_owned());
    }
    if results.background {
        notes.push("kriging starts from the weather model.".to_owned());
    }
    if let Some(names) = names_of(results, |row| row.calibrated) {
        notes.push(format!("With heading calibration: {names}."));
    }
    if let Some(names) = names_of(results, |row| row.tuned) {
        notes.push(format!("Tuned on the recording's past, in {:.1} s: {names}.", results.tuning_seconds));
    }
    notes
}

/// `None` if no model is chosen.
fn names_of(results: &Results, is_chosen: fn(&Row) -> bool) -> Option<String> {
    let chosen = results.models.iter().filter(|row| is_chosen(row));
    let names: Vec<_> = chosen.map(|row| row.model.name()).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
