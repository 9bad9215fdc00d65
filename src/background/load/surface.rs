//! Gives each step of a run the fields at the surface that go with it.
//!
//! They are a gain where they are there, and never hold a run back. They often come in files of their own, for other
//! steps than the pressure levels, and the elevation only once.

use std::collections::{BTreeMap, HashMap};

use super::completeness::{Fields, Located, Slot};
use super::plan::{PlannedRun, Series};
use crate::background::grib::{Level, Quantity};
use crate::types::Timestamp;

#[derive(Default)]
pub(super) struct SurfaceFields {
    /// By the series, the reference time and the ensemble member, and then by the time that they are for.
    weather: HashMap<(Series, Timestamp, u16), BTreeMap<Timestamp, Fields>>,
    /// By the series, and then by the reference time.
    elevations: HashMap<Series, BTreeMap<Timestamp, Located>>,
}

impl SurfaceFields {
    /// Takes the fields in the order of their files' names, as a correction is likely to have the later name.
    pub fn add(&mut self, field: Located) {
        let (series, product) = (Series::of(&field.entry), field.entry.product);
        if matches!(product.quantity, Quantity::Elevation | Quantity::Geopotential) {
            self.elevations.entry(series).or_default().entry(product.reference).or_insert(field);
            return;
        }
        let steps = self.weather.entry((series, product.reference, product.member)).or_default();
        steps.entry(product.time).or_default().insert(field.slot(), field);
    }

    pub fn attach_to(&self, run: &mut PlannedRun) {
        let Some(any_field) = run.steps.values().flat_map(Fields::values).next() else { return };
        let Some(steps) = self.weather.get(&(run.series, run.reference, any_field.entry.product.member)) else {
            return;
        };
        let field =
            |time: &Timestamp, quantity| steps.get(time)?.get(&Slot { level: Level::Surface, quantity }).copied();
        let pressures =
            BTreeMap::from_iter(steps.keys().filter_map(|time| Some((*time, field(time, Quantity::Pressure)?))));
        let elevation = self.elevations.get(&run.series).and_then(|elevations| nearest(elevations, run.reference));

        for (time, fields) in &mut run.steps {
            let mut chosen = Vec::new();
            // A step that lacks the pressure borrows it, so that the ground does not come and go.
            if let Some(pressure) = nearest(&pressures, *time) {
                chosen.push(pressure);
                chosen.extend(field(time, Quantity::Temperature));
                if let (Some(u), Some(v)) = (field(time, Quantity::U), field(time, Quantity::V)) {
                    chosen.extend([u, v]);
                }
            }
            // For the QNH, which is never borrowed.
            let own_elevation = elevation.filter(|_| pressures.contains_key(time));
            chosen.extend(own_elevation.or_else(|| field(time, Quantity::SeaLevelPressure)));
            fields.extend(chosen.into_iter().map(|field| (field.slot(), field)));
        }
    }
}

fn nearest(fields: &BTreeMap<Timestamp, Located>, time: Timestamp) -> Option<Located> {
    let neighbours = [fields.range(..time).next_back(), fields.range(time..).next()].into_iter().flatten();
    neighbours.min_by_key(|(then, _)| then.ms_since(time).abs()).map(|(_, &field)| field)
}
