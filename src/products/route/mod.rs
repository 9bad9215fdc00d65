//! Flying routes through the forecast wind.
//!
//! The weather is forecast at *stations*: each waypoint, and places between them at most 20 NM and 2,000 ft apart.
//! Where the wind changes sharply, or the data end, stations are added until they are 5 NM and 500 ft apart. Between
//! two stations, wind and temperature are interpolated and the flight is integrated in short steps.
//!
//! A station is forecast for the time when the aircraft gets there, which depends on the wind before it. So the
//! stations of one route are forecast in turn. Many routes advance together, and each round is one batch of forecasts.
//!
//! The aircraft has no inertia: it changes speed and course at once, and its whole airspeed is horizontal.

mod airspeed;
mod flight;
mod plan;
mod progress;
mod spacing;
mod steepness;
mod stretch;
#[cfg(test)]
mod tests;
mod triangle;
mod uncertainty;

pub(crate) use airspeed::Airspeed;
pub(crate) use flight::{Flight, Leg, Passage, worse};
pub(crate) use plan::{Hold, MAX_WAYPOINTS, Route, Waypoint};
pub(crate) use spacing::{Arrival, Gap};
pub(crate) use triangle::Motion;

use self::progress::Progress;
use crate::types::{Forecast, InvalidField, Point, Timestamp};

/// Flies each route from its time of departure. One that cannot be flown fails alone, and none affects another.
///
/// `forecast` answers a batch of points in order. Its first error ends all the work.
pub(crate) fn fly<'a, E>(
    routes: impl IntoIterator<Item = (&'a Route, Timestamp)>,
    mut forecast: impl FnMut(&[Point]) -> Result<Vec<Forecast>, E>,
) -> Result<Vec<Result<Flight, InvalidField>>, E> {
    let mut flights: Vec<_> = routes.into_iter().map(|(route, departure)| Progress::new(route, departure)).collect();
    loop {
        let wanting = flights.iter_mut().filter_map(|flight| flight.wanted().map(|point| (flight, point)));
        let (under_way, points): (Vec<_>, Vec<_>) = wanting.unzip();
        if points.is_empty() {
            return Ok(flights.into_iter().map(Progress::finish).collect());
        }
        let forecasts = forecast(&points)?;
        for ((flight, point), forecast) in under_way.into_iter().zip(points).zip(forecasts) {
            flight.advance(point, forecast);
        }
    }
}
