//! One first guess from several runs, with no jump where one of them ends.
//!
//! Runs take their shares in turn, the newest first. Of the share that is left, each takes its coverage as a fraction
//! of the best run's, times a factor that falls from 1 to 0 over the first hour of a hold. So a run that covers a point
//! hides the older ones, and beyond its edge or its last step it hands over to them. What is left after all have had
//! their turn goes to the runs that are held for the shortest time.

use std::sync::Arc;

use super::FirstGuess;
use super::run::{HOLD_MS, Run};
use super::surface::weighted_mean;
use crate::types::time::HOUR_MS;
use crate::types::{Point, Wind};

const HANDOVER_HOURS: f32 = 1.0;

/// Coverage this close to 1 differs from it only by rounding.
const FULL_COVERAGE: f32 = 0.9999;

pub(super) fn first_guess(runs: &[Arc<Run>], point: &Point) -> Option<FirstGuess> {
    let hides_older = |guess: &FirstGuess| guess.coverage >= FULL_COVERAGE && guess.held_hours == 0.0;
    let mut older = runs.iter().filter_map(|run| run.at(point));
    let newest = older.next()?;
    if hides_older(&newest) {
        return Some(newest);
    }
    let Some(second) = older.next() else { return Some(newest) };
    let mut guesses = vec![newest, second];
    while !guesses.last().is_some_and(hides_older)
        && let Some(guess) = older.next()
    {
        guesses.push(guess);
    }
    mixed(&guesses)
}

fn mixed(guesses: &[FirstGuess]) -> Option<FirstGuess> {
    let coverage = guesses.iter().map(|guess| guess.coverage).fold(0.0, f32::max);
    let shares = shares(guesses, coverage);
    let parts = || guesses.iter().zip(shares.iter().copied());
    let mean = |value: fn(&FirstGuess) -> f32| parts().map(|(guess, share)| share * value(guess)).sum::<f32>();
    let mean_where_known = |value: fn(&FirstGuess) -> Option<f32>| {
        weighted_mean(parts().filter_map(|(guess, share)| Some((value(guess)?, share))))
    };
    // Of equal shares this gives the last, which after reversing is the newest.
    let (largest, _) = parts().rev().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(FirstGuess {
        wind: Wind { u_kt: mean(|guess| guess.wind.u_kt), v_kt: mean(|guess| guess.wind.v_kt) },
        temperature_k: mean_where_known(|guess| guess.temperature_k),
        run: largest.run,
        lead_hours: mean(|guess| guess.lead_hours),
        held_hours: mean(|guess| guess.held_hours),
        coverage,
        level_gap_ft: mean(|guess| guess.level_gap_ft),
        ground_ft: mean_where_known(|guess| guess.ground_ft),
    })
}

/// They add up to 1.
fn shares(guesses: &[FirstGuess], best_coverage: f32) -> Vec<f32> {
    let mut left = 1.0;
    let mut shares = Vec::with_capacity(guesses.len());
    for guess in guesses {
        let freshness = (1.0 - guess.held_hours / HANDOVER_HOURS).max(0.0);
        let share = left * freshness * guess.coverage / best_coverage;
        shares.push(share);
        left -= share;
    }
    let hold_hours = HOLD_MS as f32 / HOUR_MS as f32;
    let claim = |guess: &FirstGuess| guess.coverage / best_coverage * (hold_hours - guess.held_hours);
    let all_claims: f32 = guesses.iter().map(claim).sum();
    for (share, guess) in shares.iter_mut().zip(guesses) {
        *share += left * claim(guess) / all_claims;
    }
    shares
}
