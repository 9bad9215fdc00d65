//! Checking a route and cutting it into steps.

use crate::products::great_circle::{GreatCircle, NoCourse, Place};
use crate::products::{atmosphere, check_count, check_range};
use crate::types::{InvalidField, Position};

pub(crate) const MAX_WAYPOINTS: usize = 500;

/// Once round the Earth.
const MAX_LENGTH_NM: f64 = 21_700.0;
const STEP_NM: f64 = 5.0;
/// The wind changes far faster with height than with distance.
const STEP_FT: f64 = 500.0;
/// A route that would need more gets longer steps.
const MAX_STEPS: f64 = 2_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Airspeed {
    TrueKt(f64),
    Mach(f64),
}

impl Airspeed {
    fn field(self) -> &'static str {
        match self {
            Self::TrueKt(_) => "true_airspeed_kt",
            Self::Mach(_) => "mach",
        }
    }

    fn check(self) -> Result<(), InvalidField> {
        match self {
            Self::TrueKt(knots) => check_range(self.field(), knots, 10.0, 2_000.0),
            Self::Mach(mach) => check_range(self.field(), mach, 0.05, 3.0),
        }
    }

    /// The standard atmosphere stands in for a missing temperature.
    pub(super) fn true_kt(self, temperature_k: Option<f32>, altitude_ft: f64) -> f64 {
        match self {
            Self::TrueKt(knots) => knots,
            Self::Mach(mach) => {
                let kelvin = temperature_k.map_or_else(|| atmosphere::standard_temperature_k(altitude_ft), f64::from);
                mach * atmosphere::speed_of_sound_kt(kelvin)
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Waypoint {
    pub position: Position,
    /// A new airspeed from this waypoint on.
    pub airspeed: Option<Airspeed>,
}

/// A short stretch of a leg, or a waypoint itself, which has no length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The middle of the stretch.
    pub place: Place,
    pub length_nm: f64,
    /// The index of the waypoint that the step leads to, or is.
    pub toward: usize,
    pub airspeed: Airspeed,
    /// The waypoint that set the airspeed, if it is not the route's.
    airspeed_from: Option<usize>,
}

impl Step {
    pub fn airspeed_field(&self) -> String {
        let field = self.airspeed.field();
        self.airspeed_from.map_or_else(|| field.to_owned(), |index| format!("waypoints[{index}].{field}"))
    }
}

/// A checked route.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    /// In the order flown: the first waypoint, then each leg's steps followed by the waypoint at its end.
    pub(super) steps: Vec<Step>,
}

impl Route {
    /// `airspeed` holds until a waypoint sets another, and may be left out if the first one does.
    pub fn new(waypoints: &[Waypoint], airspeed: Option<Airspeed>) -> Result<Self, InvalidField> {
        check_count("waypoints", waypoints.len(), 2, MAX_WAYPOINTS)?;
        airspeed.map(Airspeed::check).transpose()?;
        for (index, waypoint) in waypoints.iter().enumerate() {
            let checked = waypoint.airspeed.map(Airspeed::check).transpose();
            checked.map_err(|error| error.within(format_args!("waypoints[{index}]")))?;
        }
        let legs = legs(waypoints)?;
        let Some(first_leg) = legs.iter().flatten().next() else {
            return Err(InvalidField::new("waypoints", "are all at the same place"));
        };
        let Some(airspeed) = waypoints[0].airspeed.or(airspeed) else {
            return Err(InvalidField::new("airspeed", "is missing: give true_airspeed_kt or mach"));
        };

        let wanted = |leg: &GreatCircle| (leg.length_nm() / STEP_NM).max(leg.climb_ft().abs() / STEP_FT);
        let thinning = (legs.iter().flatten().map(wanted).sum::<f64>() / MAX_STEPS).max(1.0);
        let place = Place { position: waypoints[0].position, ..first_leg.at(0.0) };
        let airspeed_from = waypoints[0].airspeed.map(|_| 0);
        let mut over = Step { place, length_nm: 0.0, toward: 0, airspeed, airspeed_from };
        let mut steps = vec![over];
        for (index, leg) in legs.iter().enumerate() {
            over.toward = index + 1;
            if let Some(airspeed) = waypoints[index].airspeed {
                (over.airspeed, over.airspeed_from) = (airspeed, Some(index));
            }
            if let Some(leg) = leg {
                let count = (wanted(leg) / thinning).ceil();
                steps.extend((0..count as usize).map(|step| Step {
                    place: leg.at((step as f64 + 0.5) / count),
                    length_nm: leg.length_nm() / count,
                    ..over
                }));
                over.place = leg.at(1.0);
            }
            over.place.position = waypoints[index + 1].position;
            steps.push(over);
        }
        Ok(Self { steps })
    }

    /// How many points one pass over it forecasts.
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }
}

/// `None` for a repeated place, which flight plans use for a change of level or speed.
fn legs(waypoints: &[Waypoint]) -> Result<Vec<Option<GreatCircle>>, InvalidField> {
    let leg = |(index, pair): (usize, &[Waypoint])| match GreatCircle::between(pair[0].position, pair[1].position) {
        Ok(circle) => Ok(Some(circle)),
        Err(NoCourse::SamePlace) => Ok(None),
        Err(NoCourse::Antipodes) => Err(InvalidField::new(
            format!("waypoints[{}]", index + 1),
            "is exactly opposite the waypoint before it on the globe: add one between them",
        )),
    };
    let legs: Vec<_> = waypoints.windows(2).enumerate().map(leg).collect::<Result<_, _>>()?;
    let length_nm: f64 = legs.iter().flatten().map(GreatCircle::length_nm).sum();
    if length_nm > MAX_LENGTH_NM {
        return Err(InvalidField::new(
            "waypoints",
            format!("span {length_nm:.0} NM, over the limit of {MAX_LENGTH_NM}"),
        ));
    }
    Ok(legs)
}
