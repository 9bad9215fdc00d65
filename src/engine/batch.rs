//! A batch on its way into the store, and the account given of it afterwards.

use crate::derive::{Deriver, Refusal, Warning};
use crate::model::MOST_BEHIND_MS;
use crate::store::{Admission, Horizon, Origin};
use crate::types::time::MINUTE_MS;
use crate::types::{Observation, Report, Source, SourceId, Timestamp};

/// Nothing can have been measured later than now, but clocks differ a little.
const MOST_AHEAD_MS: i64 = 5 * MINUTE_MS;

/// Further sources in one batch are stored too, but not named or counted.
const MAX_SOURCES: usize = 256;
const MAX_WARNINGS: usize = 64;

/// Reports that have been checked, and not yet stored.
#[derive(Default)]
pub(crate) struct Batch {
    /// One for each report, in order.
    pub results: Vec<Result<Observation, Refusal>>,
    /// Without repeats.
    pub sources: Vec<Source>,
    pub warnings: Vec<Warning>,
    pub origin: Origin,
}

/// What became of some reports. The stored, duplicate and refused ones add up to all of them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Receipt {
    /// How many were new, and are now stored.
    pub stored: usize,
    /// How many were stored already, or are another radar's reading of the same measurement.
    pub duplicate: usize,
    /// The rest, by reason, in the order of their first cases.
    pub refused: Vec<Refused>,
    /// Sentences for the operator, such as that a source's headings are faulty.
    pub warnings: Vec<String>,
    /// How many were stored from each of the batch's sources.
    pub(crate) stored_by_source: Vec<(SourceId, usize)>,
}

/// Reports that were refused for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refused {
    /// A lasting name, such as `turning` or `invalid_position`. More may be added.
    pub reason: &'static str,
    /// The reason in words.
    pub description: &'static str,
    /// Where the reason needs them, the facts of the first case and what to do about it. Otherwise empty.
    pub detail: String,
    /// How many reports.
    pub count: usize,
    /// The place of the first of them among the reports, from 0.
    pub first_index: usize,
}

impl Batch {
    pub fn derive(deriver: &mut Deriver, reports: &[Report]) -> Self {
        let latest = Timestamp::now().plus_ms(MOST_AHEAD_MS);
        let mut results = deriver.derive(reports);
        for result in &mut results {
            if result.as_ref().is_ok_and(|observation| observation.time > latest) {
                *result = Err(Refusal::InFuture);
            }
        }
        let mut sources: Vec<Source> = Vec::new();
        for run in reports.chunk_by(|a, b| a.source.id() == b.source.id()) {
            let source = run[0].source;
            if sources.len() < MAX_SOURCES && sources.iter().all(|known| known.id() != source.id()) {
                sources.push(source);
            }
        }
        Self { results, sources, warnings: deriver.take_warnings(), origin: Origin::default() }
    }

    /// Parts of at most so many reports, and at least one part. The first has the warnings.
    pub fn split(mut self, most: usize) -> Vec<Self> {
        let rest = self.results.split_off(most.min(self.results.len()));
        let part = |results: &[_]| Self {
            results: results.to_vec(),
            sources: self.sources.clone(),
            warnings: Vec::new(),
            origin: self.origin.clone(),
        };
        let later: Vec<_> = rest.chunks(most).map(part).collect();
        [self].into_iter().chain(later).collect()
    }

    pub fn observations(&self) -> impl Iterator<Item = &Observation> {
        self.results.iter().flatten()
    }

    /// Takes one admission for each observation.
    pub fn receipt(&self, admissions: &mut impl Iterator<Item = Admission>) -> Receipt {
        let mut receipt = Receipt {
            warnings: self.warnings.iter().map(|warning| warning.message.clone()).collect(),
            stored_by_source: self.sources.iter().map(|source| (source.id(), 0)).collect(),
            ..Receipt::default()
        };
        for (index, result) in self.results.iter().enumerate() {
            let (refusal, too_old) = match result {
                Err(refusal) => (*refusal, None),
                Ok(observation) => match admissions.next() {
                    Some(Admission::Stored) => {
                        receipt.count_stored(observation.measurement.source);
                        continue;
                    }
                    Some(Admission::Duplicate) => {
                        receipt.duplicate += 1;
                        continue;
                    }
                    Some(Admission::TooOld(horizon)) => (Refusal::TooOld, Some((observation.time, horizon))),
                    Some(Admission::Scattered) | None => (Refusal::ScatteredTimes, None),
                },
            };
            let (reason, description) = (refusal.name(), refusal.meaning());
            let is_first = receipt.refused.iter().all(|refused| refused.reason != reason);
            let detail = too_old.filter(|_| is_first).map(explain_too_old).unwrap_or_default();
            receipt.count_refused(Refused { reason, description, detail, count: 1, first_index: index });
        }
        receipt
    }

    /// The same, and it warns of what was stored far from the data clock, where a forecast with no time misses it.
    pub fn receipt_at(&self, clock: Timestamp, admissions: &mut impl Iterator<Item = Admission>) -> Receipt {
        let mut receipt = self.receipt(admissions);
        let times = || self.observations().map(|observation| observation.time);
        let Some(last) = times().max().filter(|_| receipt.stored > 0) else { return receipt };
        if last > clock {
            let count = times().filter(|&time| time > clock).count();
            receipt.warnings.push(format!(
                "some reports are dated well after the rest: {count} up to {last}. They are stored, but the data \
                 clock stays at {clock} until more follow"
            ));
        } else if clock.ms_since(last) > MOST_BEHIND_MS {
            receipt.warnings.push(format!(
                "some reports are dated well before the data clock: {last}, against {clock}. They are stored, but \
                 calibration does not learn from them, and a forecast uses them only if it is given their time, as \
                 with --time. Or replay them into a server with a --data-dir of its own"
            ));
        }
        receipt
    }
}

fn explain_too_old((time, Horizon { first_kept, limit }): (Timestamp, Horizon)) -> String {
    format!(
        "it is dated {time}, and {limit} leaves no room before {}. Raise {limit}, or send old data to a server with a \
         --data-dir of its own",
        first_kept.start()
    )
}

impl Receipt {
    /// How many reports it accounts for.
    pub(crate) fn reports(&self) -> usize {
        self.stored + self.duplicate + self.refused.iter().map(|refused| refused.count).sum::<usize>()
    }

    /// Adds the account of the reports that came next.
    pub(crate) fn append(&mut self, next: Self) {
        let earlier = self.reports();
        self.stored += next.stored;
        self.duplicate += next.duplicate;
        for refused in next.refused {
            self.count_refused(Refused { first_index: earlier + refused.first_index, ..refused });
        }
        self.warnings.extend(next.warnings);
        self.warnings.truncate(MAX_WARNINGS);
    }

    fn count_stored(&mut self, source: SourceId) {
        self.stored += 1;
        if let Some((_, count)) = self.stored_by_source.iter_mut().find(|(id, _)| *id == source) {
            *count += 1;
        }
    }

    fn count_refused(&mut self, more: Refused) {
        match self.refused.iter_mut().find(|refused| refused.reason == more.reason) {
            Some(refused) => refused.count += more.count,
            None => self.refused.push(more),
        }
    }
}
