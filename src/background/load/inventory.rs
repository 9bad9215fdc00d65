//! The list of a file's usable fields, or what to fetch instead.

use std::io::Read;

use crate::background::grib::{self, Field, Level, Messages, Product, ReadError, Unused};
use crate::background::grid::Grid;

/// One usable field of a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    /// Which message of the file it is in, from 0.
    pub message: usize,
    /// Which field of that message it is, from 0.
    pub field: usize,
    pub product: Product,
    pub grid: Grid,
    pub grid_id: u32,
    pub checksum: u32,
}

pub(super) const FETCH: &str = "fetch u, v and temperature on pressure levels (isobaricInhPa)";

impl Entry {
    pub fn is_at_surface(&self) -> bool {
        self.product.level == Level::Surface
    }

    /// `false` if the file has changed since it was listed.
    pub fn describes(&self, field: &Field) -> bool {
        field.product == self.product && field.grid() == self.grid && field.checksum() == self.checksum
    }
}

pub(super) struct Inventory {
    pub entries: Vec<Entry>,
    /// Set when further wind or temperature on pressure levels is in a form that cannot be read.
    pub warning: Option<String>,
}

impl Inventory {
    /// Damage anywhere in the file fails all of it.
    pub fn of(file: impl Read, max_entries: usize) -> Result<Self, ReadError> {
        let mut messages = Messages::new(file)?;
        let mut entries = Vec::new();
        let mut nearest_miss = Unused::OtherQuantity;
        let mut message = 0;
        while messages.advance()? {
            let fields = grib::fields(messages.message()).map_err(|damage| messages.damaged(damage))?;
            for (number, field) in fields.into_iter().enumerate() {
                match field {
                    Ok(field) => {
                        let (product, grid, checksum) = (field.product, field.grid(), field.checksum());
                        entries.push(Entry { message, field: number, product, grid, grid_id: grid.id(), checksum });
                    }
                    Err(unused) => nearest_miss = nearest_miss.max(unused),
                }
            }
            if entries.len() > max_entries {
                return Err(ReadError::Io(std::io::Error::other("there are too many fields: remove the old runs")));
            }
            message += 1;
        }
        // The surface may have a file of its own, but does not make up for levels that cannot be used.
        let has_only_unusable_levels = nearest_miss >= Unused::ModelLevel && entries.iter().all(Entry::is_at_surface);
        if entries.is_empty() || has_only_unusable_levels {
            return Err(ReadError::Refused(advice(nearest_miss)));
        }
        let is_unreadable = matches!(nearest_miss, Unused::Grid(_) | Unused::Packing(_));
        Ok(Self { entries, warning: is_unreadable.then(|| advice(nearest_miss)) })
    }
}

fn advice(unused: Unused) -> String {
    match unused {
        Unused::OtherQuantity => format!("has no wind as u and v: {FETCH}"),
        Unused::OtherLevel => format!("has no wind on pressure levels from 10 hPa down: {FETCH}"),
        Unused::Statistic => format!("has only averages, spreads or errors: {FETCH}, of the forecast itself"),
        Unused::ModelLevel => format!("is on model levels (hybrid or sigma), which cannot be used: {FETCH}"),
        Unused::Grid(grid) => {
            format!("has fields on {grid}, which cannot be used: fetch a regular latitude-longitude or Lambert grid")
        }
        Unused::Packing(packing) => format!(
            "has fields in {packing}, which cannot be read: repack it with `grib_set -r -s packingType=grid_simple`"
        ),
    }
}
