//! Chooses the layers to keep, from the lists of all files.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::time::Duration;

use super::completeness::{self, Fields, Located, Previous, Slot, Steps, usual_slots};
use super::inventory::{Entry, FETCH};
use super::surface::SurfaceFields;
use crate::background::Options;
use crate::background::grid::{Grid, Window};
use crate::types::Timestamp;
use crate::types::time::{HOUR_MS, duration_ms};

/// A run that has been replaced is kept until this long after its successor was published, so that forecasts which
/// were made from it can still be scored.
const OVERLAP_MS: i64 = 3 * HOUR_MS;

/// One model: the runs that follow each other on one grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Series {
    centre: u16,
    grid_id: u32,
}

impl Series {
    pub fn of(entry: &Entry) -> Self {
        Self { centre: entry.product.centre, grid_id: entry.grid_id }
    }
}

pub(super) struct PlannedRun {
    pub series: Series,
    pub reference: Timestamp,
    pub window: Window,
    /// By the time that they are for. In each, every u has its v.
    pub steps: BTreeMap<Timestamp, Fields>,
    /// The fields on pressure levels that its steps usually have.
    slots: BTreeSet<Slot>,
}

#[derive(Default)]
pub(super) struct Plan {
    pub runs: Vec<PlannedRun>,
    pub problems: Vec<String>,
    pub notes: Vec<String>,
}

/// The runs of one series, by their reference times.
struct Model {
    grid: Grid,
    runs: BTreeMap<Timestamp, Steps>,
}

/// When a run takes the place of older ones that have no more fields than it has.
struct Successor {
    from: Timestamp,
    until: Timestamp,
    slots: BTreeSet<Slot>,
}

/// How much was left out for each reason that is no fault.
#[derive(Default)]
struct LeftOut {
    other_members: usize,
    repeated_fields: usize,
    late_steps: usize,
    old_steps: usize,
    unfinished_old_runs: usize,
    lone_surface_fields: usize,
}

pub(super) struct Planner {
    options: Options,
    history_ms: Option<i64>,
    /// By the grid's id, as cutting takes a while. `None` for a grid outside the area.
    windows: HashMap<u32, Option<Window>>,
}

impl Planner {
    pub fn new(options: &Options, history: Option<Duration>) -> Self {
        Self { options: options.clone(), history_ms: history.map(duration_ms), windows: HashMap::new() }
    }

    /// Takes each file's list, in the order of the files' names.
    pub fn plan<'a>(&mut self, lists: impl Iterator<Item = &'a [Entry]> + Clone) -> Plan {
        let (mut plan, mut left_out) = (Plan::default(), LeftOut::default());
        let located = lists.enumerate().flat_map(|(file, list)| list.iter().map(move |&entry| Located { file, entry }));
        let models = self.gather(located.clone().filter(|field| !field.entry.is_at_surface()), &mut left_out);
        let mut surface = SurfaceFields::default();
        for field in located.filter(|field| field.entry.is_at_surface()) {
            if models.contains_key(&Series::of(&field.entry)) {
                surface.add(field);
            } else {
                left_out.lone_surface_fields += 1;
            }
        }
        if models.is_empty() && std::mem::take(&mut left_out.lone_surface_fields) > 0 {
            plan.problems.push(format!("the weather model has no wind on pressure levels, only a surface: {FETCH}"));
        }
        self.windows.retain(|&grid_id, _| models.keys().any(|series| series.grid_id == grid_id));
        let mut ranked = Vec::new();
        for (&series, model) in &models {
            let Some(window) = self.window(series, &model.grid) else {
                let kind = model.grid.projection.name();
                plan.problems.push(format!("a weather model on a {kind} grid lies outside --background-area"));
                continue;
            };
            let mut runs = whole_runs(series, model, window, &mut plan, &mut left_out);
            plan.problems.extend(lost_field(&runs));
            self.drop_old_steps(&mut runs, &mut left_out);
            runs.iter_mut().for_each(|run| surface.attach_to(run));
            ranked.extend(ranks(&runs).into_iter().zip(runs));
        }
        // Each model's newest run comes before any model's second.
        ranked.sort_by_key(|(rank, run)| (*rank, Reverse(run.reference)));
        self.fit_in_memory(ranked, &mut plan);
        plan.notes.extend(left_out.in_words());
        plan
    }

    fn gather(
        &self,
        located: impl Iterator<Item = Located> + Clone,
        left_out: &mut LeftOut,
    ) -> BTreeMap<Series, Model> {
        let mut first_members = HashMap::new();
        for Located { entry, .. } in located.clone() {
            let member = first_members.entry((Series::of(&entry), entry.product.reference)).or_insert(u16::MAX);
            *member = entry.product.member.min(*member);
        }
        let mut models = BTreeMap::new();
        let mut late_steps = HashSet::new();
        for field in located {
            let (series, product) = (Series::of(&field.entry), field.entry.product);
            let lead_ms = product.time.ms_since(product.reference);
            if product.member != first_members[&(series, product.reference)] {
                left_out.other_members += 1;
                continue;
            }
            if lead_ms > duration_ms(self.options.horizon) {
                late_steps.insert((series, product.reference, lead_ms));
                continue;
            }
            let model = models.entry(series).or_insert(Model { grid: field.entry.grid, runs: BTreeMap::new() });
            let fields = model.runs.entry(product.reference).or_default().entry(lead_ms).or_default();
            let chosen = fields.entry(field.slot()).or_insert(field);
            left_out.repeated_fields += usize::from(chosen.entry.checksum != field.entry.checksum);
            // A correction is likely to have the later name.
            if chosen.file != field.file {
                *chosen = field;
            }
        }
        left_out.late_steps = late_steps.len();
        models
    }

    fn window(&mut self, series: Series, grid: &Grid) -> Option<Window> {
        let cut = || self.options.area.map_or(Some(grid.whole()), |area| grid.cut(&area));
        *self.windows.entry(series.grid_id).or_insert_with(cut)
    }

    /// Takes one model's runs, the newest first.
    fn drop_old_steps(&self, runs: &mut Vec<PlannedRun>, left_out: &mut LeftOut) {
        let (Some(history_ms), Some(newest)) = (self.history_ms, runs.first()) else { return };
        // A run with a date far ahead must not push out today's.
        let earliest = newest.reference.min(Timestamp::now()).plus_ms(-history_ms);
        let mut newer: Vec<Successor> = Vec::new();
        for run in runs.iter_mut() {
            let (Some(&first), Some(&last)) = (run.steps.keys().next(), run.steps.keys().next_back()) else { continue };
            let successor = newer.iter().rev().find(|newer| newer.slots.is_superset(&run.slots));
            let replaced_from = successor.filter(|successor| successor.until >= last).map(|successor| successor.from);
            let last_needed = replaced_from.and_then(|from| run.steps.range(from..).next().map(|(&time, _)| time));
            let before = run.steps.len();
            run.steps.retain(|&time, _| (earliest..=last_needed.unwrap_or(last)).contains(&time));
            left_out.old_steps += before - run.steps.len();
            let published = run.reference.plus_ms(duration_ms(self.options.delay));
            let from = published.plus_ms(OVERLAP_MS).max(first);
            newer.push(Successor { from, until: last, slots: run.slots.clone() });
        }
        runs.retain(|run| !run.steps.is_empty());
    }

    /// Takes each run with its place among its model's runs, in order of need.
    fn fit_in_memory(&self, ranked: Vec<(usize, PlannedRun)>, plan: &mut Plan) {
        let limit_mb = self.options.memory_mb;
        let mut free_bytes = limit_mb as usize * 1_000_000;
        let mut older_steps = 0;
        for (rank, mut run) in ranked {
            let step_bytes = |fields: &Fields| fields.len() * run.window.grid.nodes() * size_of::<i16>();
            let (steps, all_bytes) = (run.steps.len(), run.steps.values().map(step_bytes).sum::<usize>());
            let mut kept = BTreeMap::new();
            while let Some((time, fields)) = run.steps.pop_first()
                && let Some(left_bytes) = free_bytes.checked_sub(step_bytes(&fields))
            {
                free_bytes = left_bytes;
                kept.insert(time, fields);
            }
            if rank > 0 {
                older_steps += steps - kept.len();
            } else if kept.len() < steps {
                plan.problems.push(format!(
                    "the run of {} needs {} MB, and only {} of its {steps} steps fit in --background-memory-mb \
                     {limit_mb}: raise that, or set --background-area",
                    run.reference,
                    all_bytes.div_ceil(1_000_000),
                    kept.len(),
                ));
            }
            if !kept.is_empty() {
                plan.runs.push(PlannedRun { steps: kept, ..run });
            }
        }
        if older_steps > 0 {
            plan.notes.push(format!("left out {older_steps} steps of older runs, for --background-memory-mb"));
        }
    }
}

/// The steps that have wholly arrived, of each run that has any. The newest run comes first.
fn whole_runs(
    series: Series,
    model: &Model,
    window: Window,
    plan: &mut Plan,
    left_out: &mut LeftOut,
) -> Vec<PlannedRun> {
    let mut runs = Vec::new();
    let mut has_whole_successor = false;
    for (&reference, steps) in model.runs.iter().rev() {
        let before = model.runs.range(..reference).next_back();
        let previous = before.map(|(&earlier, steps)| Previous { steps, age_ms: reference.ms_since(earlier) });
        let verdict = completeness::judge(steps, previous);
        match verdict.lack {
            None => has_whole_successor = true,
            Some(_) if has_whole_successor => left_out.unfinished_old_runs += 1,
            Some(lack) => plan.problems.push(format!(
                "the run of {reference} is incomplete: {lack}. {} of its {} steps are in use",
                verdict.leads_ms.len(),
                steps.len()
            )),
        }
        let last_lead_ms = |steps: &Steps| steps.keys().next_back().copied().unwrap_or_default();
        let (reach_ms, usual_ms) = (last_lead_ms(steps), previous.map_or(0, |previous| last_lead_ms(previous.steps)));
        if reach_ms < usual_ms && model.runs.keys().next_back() == Some(&reference) {
            let [reach, usual] = [reach_ms, usual_ms].map(completeness::lead_in_words);
            plan.notes.push(format!(
                "the run of {reference} has arrived as far as {reach}, and the one before reaches {usual}: that one \
                 is used for later times"
            ));
        }
        let step = |lead_ms: &i64| (reference.plus_ms(*lead_ms), steps[lead_ms].clone());
        if !verdict.leads_ms.is_empty() {
            let steps = verdict.leads_ms.iter().map(step).collect();
            runs.push(PlannedRun { series, reference, window, slots: usual_slots(&steps), steps });
        }
    }
    runs
}

/// Says so if the newest run lacks a field of any earlier one. Two such runs in a row look whole beside each other.
fn lost_field(runs: &[PlannedRun]) -> Option<String> {
    let (newest, earlier) = runs.split_first()?;
    earlier.iter().find_map(|fuller| {
        let Slot { quantity, level } = fuller.slots.difference(&newest.slots).next()?;
        Some(format!(
            "the run of {} lacks {quantity} at {level}, which the run of {} has: fetch it, or if that is meant, \
             remove the runs that have it",
            newest.reference, fuller.reference
        ))
    })
}

/// The order in which one model's runs are needed, from 0. They are given the newest first, but a run that has a field
/// which no newer one has comes before those that only serve the past.
fn ranks(runs: &[PlannedRun]) -> Vec<usize> {
    let mut newer_slots = BTreeSet::new();
    let rank = |(place, run): (usize, &PlannedRun)| {
        let adds_a_field = !run.slots.is_subset(&newer_slots);
        newer_slots.extend(run.slots.iter().copied());
        if adds_a_field { place.min(1) } else { place + 1 }
    };
    runs.iter().enumerate().map(rank).collect()
}

impl LeftOut {
    fn in_words(&self) -> impl Iterator<Item = String> {
        let counts = [
            (self.other_members, "fields of ensemble members other than the first"),
            (self.repeated_fields, "fields that come twice, with other values"),
            (self.late_steps, "steps beyond --background-horizon"),
            (self.old_steps, "steps that newer runs replace, or that are older than --background-history"),
            (self.unfinished_old_runs, "older runs, or parts of them, that never wholly arrived"),
            (self.lone_surface_fields, "fields at the surface, on a grid that has no pressure levels"),
        ];
        counts.into_iter().filter(|&(count, _)| count > 0).map(|(count, what)| format!("left out {count} {what}"))
    }
}
