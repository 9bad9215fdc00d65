//! Tells the user what became of a file.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::mem::take;

use super::say;
use crate::decode::{Decoded, Skip};

/// Beyond this many, damage is only counted.
const MOST_DAMAGE_SHOWN: u64 = 20;
const MOST_ADVICE: usize = 64;

#[derive(Default)]
pub(super) struct Tally {
    file: String,
    messages: u64,
    damaged: u64,
    skipped: BTreeMap<Skip, u64>,
    /// Held back, as it is the error if the file yields nothing.
    advice: Vec<String>,
}

impl Tally {
    pub fn new(file: String) -> Self {
        Self { file, ..Self::default() }
    }

    /// Takes all but the reports and the points.
    pub fn absorb(&mut self, decoded: &mut Decoded) {
        self.messages += take(&mut decoded.messages);
        let undescribed = take(&mut decoded.damaged) - decoded.damage.len() as u64;
        decoded.damage.drain(..).for_each(|damage| self.damage(damage));
        self.damaged += undescribed;
        for (reason, count) in take(&mut decoded.skipped) {
            *self.skipped.entry(reason).or_default() += count;
        }
        for note in decoded.notes.drain(..) {
            say(format_args!("note: {}: {note}", self.file));
        }
        for advice in decoded.advice.drain(..) {
            if self.advice.len() < MOST_ADVICE && !self.advice.contains(&advice) {
                self.advice.push(advice);
            }
        }
    }

    pub fn damage(&mut self, damage: impl Display) {
        self.damaged += 1;
        if self.damaged <= MOST_DAMAGE_SHOWN {
            say(format_args!("warning: {}: {damage}", self.file));
        } else if self.damaged == MOST_DAMAGE_SHOWN + 1 {
            say(format_args!("warning: {}: further damage is only counted", self.file));
        }
    }

    pub fn tell_advice(&mut self) {
        for advice in self.advice.drain(..) {
            say(format_args!("warning: {}: {advice}", self.file));
        }
    }

    pub fn summarise(&mut self, kind: &str, reports: u64) {
        if reports > 0 {
            self.tell_advice();
        }
        let mut line = format!("{kind}, {} read, {} damaged, {reports} reports", self.messages, self.damaged);
        for (reason, count) in &self.skipped {
            let _ = write!(line, ", {count} skipped as {}", reason.name());
        }
        say(format_args!("{}: {line}", self.file));
    }

    pub fn why_nothing(&mut self, kind: &str) -> String {
        match (self.messages, self.damaged) {
            _ if !self.advice.is_empty() => take(&mut self.advice).join("; "),
            (0, 0) if kind == "table" => "there are no rows below the header".to_owned(),
            (0, 0) => "there is no ASTERIX of CAT021, 048 or 062 in it, and no Mode S frame".to_owned(),
            (0, _) => "all of it is damaged".to_owned(),
            _ if self.skipped.contains_key(&Skip::Stale) => "its air data are too old to be measurements".to_owned(),
            _ => "no message has a wind, or a position with the air data that give one (BDS 5,0 and 6,0)".to_owned(),
        }
    }
}
