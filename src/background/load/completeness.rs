//! Tells the steps of a run that are whole from those that are still arriving.
//!
//! GRIB does not say what a whole run holds, so a step is compared with the same step of the model's run before.
//! Failing that, it must have what at least half of the steps have, in its own run and in the one before. A u always
//! needs its v.

use std::collections::{BTreeMap, BTreeSet};

use super::inventory::Entry;
use crate::background::grib::{Level, Quantity};
use crate::types::time::HOUR_MS;

/// A field's place in a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Slot {
    pub level: Level,
    pub quantity: Quantity,
}

/// An entry, and the number of the file that has it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Located {
    pub file: usize,
    pub entry: Entry,
}

impl Located {
    pub fn slot(&self) -> Slot {
        Slot { level: self.entry.product.level, quantity: self.entry.product.quantity }
    }
}

pub(super) type Fields = BTreeMap<Slot, Located>;

/// By the milliseconds from the reference time.
pub(super) type Steps = BTreeMap<i64, Fields>;

/// The run before, on the same grid.
#[derive(Clone, Copy)]
pub(super) struct Previous<'a> {
    pub steps: &'a Steps,
    /// How much earlier it started.
    pub age_ms: i64,
}

pub(super) struct Verdict {
    /// The steps to use, in order.
    pub leads_ms: Vec<i64>,
    /// The first thing that is missing, such as "its step +3 h lacks v at 250 hPa".
    pub lack: Option<String>,
}

pub(super) fn judge(steps: &Steps, previous: Option<Previous>) -> Verdict {
    let mut usual = usual_slots(steps);
    usual.extend(previous.iter().flat_map(|previous| usual_slots(previous.steps)));
    let mut verdict = Verdict { leads_ms: Vec::new(), lack: None };
    for (&lead_ms, fields) in steps {
        let lack = match previous.and_then(|previous| previous.steps.get(&lead_ms)) {
            Some(counterpart) => first_lack(fields, counterpart.keys()),
            None => first_lack(fields, usual.iter()),
        };
        if let Some(lack) = lack {
            verdict.lack.get_or_insert(format!("its step {} lacks {lack}", lead_in_words(lead_ms)));
            continue;
        }
        let skipped = previous.zip(verdict.leads_ms.last()).and_then(|(run, &last_ms)| run.between(last_ms, lead_ms));
        if let Some(skipped_ms) = skipped {
            // The run before is better than an interpolation across the gap.
            verdict.lack.get_or_insert(format!("its step {} is missing", lead_in_words(skipped_ms)));
            break;
        }
        verdict.leads_ms.push(lead_ms);
    }
    verdict
}

impl Previous<'_> {
    /// A lead of its own between these two, if it also reaches as far as that step of the newer run would.
    fn between(&self, after_ms: i64, before_ms: i64) -> Option<i64> {
        let (&lead_ms, _) = self.steps.range(after_ms + 1..before_ms).next()?;
        let (&last_ms, _) = self.steps.last_key_value()?;
        (last_ms >= lead_ms + self.age_ms).then_some(lead_ms)
    }
}

/// What at least half of the steps have.
pub(super) fn usual_slots<K>(steps: &BTreeMap<K, Fields>) -> BTreeSet<Slot> {
    let mut counts = BTreeMap::<Slot, usize>::new();
    for &slot in steps.values().flat_map(Fields::keys) {
        *counts.entry(slot).or_default() += 1;
    }
    counts.into_iter().filter(|&(_, count)| 2 * count >= steps.len()).map(|(slot, _)| slot).collect()
}

fn first_lack<'a>(fields: &Fields, expected: impl Iterator<Item = &'a Slot>) -> Option<String> {
    let winds = || fields.keys().filter(|slot| slot.quantity != Quantity::Temperature);
    if winds().next().is_none() {
        return Some("wind (u and v on pressure levels, on the same grid as its temperature)".into());
    }
    let pairs = winds().flat_map(|&slot| [Quantity::U, Quantity::V].map(|quantity| Slot { quantity, ..slot }));
    let slot = pairs.chain(expected.copied()).find(|slot| !fields.contains_key(slot))?;
    Some(format!("{} at {}", slot.quantity, slot.level))
}

pub(super) fn lead_in_words(lead_ms: i64) -> String {
    format!("{:+} h", (lead_ms as f64 / HOUR_MS as f64 * 100.0).round() / 100.0)
}
