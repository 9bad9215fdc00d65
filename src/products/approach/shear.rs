//! Finds where the forecast wind changes sharply along a glide path.

use std::fmt;

use super::Station;

/// A change of the wind by this much within this distance is strong. On a path of 3°, that is about 640 ft of height.
const STRONG_KT: f64 = 15.0;
const WITHIN_NM: f64 = 2.0;

/// A stretch of the path, and how the wind changes for an aircraft that flies down it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shear {
    pub from_nm: f64,
    pub to_nm: f64,
    pub from_height_ft: f64,
    pub to_height_ft: f64,
    /// Negative for a loss, which takes away airspeed.
    pub headwind_change_kt: f64,
    pub crosswind_change_kt: f64,
}

impl Shear {
    fn between(from: &Station, to: &Station) -> Option<Self> {
        let (before, after) = from.motion.zip(to.motion)?;
        Some(Self {
            from_nm: from.distance_nm,
            to_nm: to.distance_nm,
            from_height_ft: from.height_ft,
            to_height_ft: to.height_ft,
            headwind_change_kt: after.headwind_kt - before.headwind_kt,
            crosswind_change_kt: after.crosswind_kt - before.crosswind_kt,
        })
    }

    fn change_kt(&self) -> f64 {
        self.headwind_change_kt.hypot(self.crosswind_change_kt)
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.to_nm < other.from_nm && other.to_nm < self.from_nm
    }
}

/// Of stretches that overlap, the one with the largest change in whole knots is kept, and of those the shortest.
pub(super) fn find(stations: &[Station]) -> Vec<Shear> {
    let mut strong = Vec::new();
    for (index, from) in stations.iter().enumerate() {
        let in_reach = stations[index + 1..].iter().take_while(|to| from.distance_nm - to.distance_nm <= WITHIN_NM);
        let changes = in_reach.filter_map(|to| Shear::between(from, to));
        strong.extend(changes.filter(|shear| shear.change_kt() >= STRONG_KT));
    }
    strong.sort_by(|a, b| {
        let by_length = (a.from_nm - a.to_nm).total_cmp(&(b.from_nm - b.to_nm));
        b.change_kt().round().total_cmp(&a.change_kt().round()).then(by_length)
    });
    let mut kept: Vec<Shear> = Vec::new();
    for shear in strong {
        if !kept.iter().any(|other| other.overlaps(&shear)) {
            kept.push(shear);
        }
    }
    kept.sort_by(|a, b| b.from_nm.total_cmp(&a.from_nm));
    kept
}

impl fmt::Display for Shear {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { from_nm, to_nm, from_height_ft, to_height_ft, headwind_change_kt, crosswind_change_kt } = self;
        write!(
            formatter,
            "strong wind shear from {from_nm} to {to_nm} NM: the headwind {} by {:.0} kt and the crosswind changes by \
             {:.0} kt, from {from_height_ft:.0} down to {to_height_ft:.0} ft",
            if *headwind_change_kt < 0.0 { "drops" } else { "grows" },
            headwind_change_kt.abs(),
            crosswind_change_kt.abs(),
        )
    }
}
