//! The pairs of a Routes request.

use super::proto;
use super::route::check_name;
use crate::products::check_range;
use crate::products::route::{Arrival, Flight, Gap};
use crate::types::InvalidField;

pub(super) const MAX_PAIRS: usize = 2_000;
/// Bounds the work of one call to a second or two. It is enough for the most pairs, of arrivals from 500 NM out.
const MAX_COST: usize = 50_000_000;

/// `flights` has an entry for each route, which is `None` if it could not be flown. A bad pair fails alone.
pub(super) fn of_pairs(
    request: &proto::RoutesRequest,
    flights: &[Option<Flight>],
) -> Result<Vec<proto::RouteGap>, InvalidField> {
    let checked = Vec::from_iter(request.pairs.iter().map(|pair| check(pair, &request.routes, flights)));
    let cost: usize = checked.iter().flatten().map(|&(leader, follower)| Gap::cost(leader, follower)).sum();
    if cost > MAX_COST {
        return Err(InvalidField::new("pairs", "are too many for routes of this length: send fewer"));
    }
    let describe = |(pair, checked): (&proto::RoutePair, Result<_, InvalidField>)| {
        let gap = checked.map(|(leader, follower)| Gap::between(leader, follower, pair.airspeed_sigma_kt));
        let status = gap.as_ref().map_or(proto::ForecastStatus::NoData, |gap| gap.status.into());
        proto::RouteGap {
            leader: pair.leader.clone(),
            follower: pair.follower.clone(),
            waypoint: pair.waypoint.clone(),
            gap_s: gap.as_ref().ok().map(|gap| gap.seconds),
            sigma_s: gap.as_ref().ok().map(|gap| gap.sigma_s),
            status: status.into(),
            error: gap.err().map(|error| error.to_string()).unwrap_or_default(),
        }
    };
    Ok(request.pairs.iter().zip(checked).map(describe).collect())
}

fn check<'a>(
    pair: &proto::RoutePair,
    routes: &[proto::RouteRequest],
    flights: &'a [Option<Flight>],
) -> Result<(Arrival<'a>, Arrival<'a>), InvalidField> {
    check_range("airspeed_sigma_kt", pair.airspeed_sigma_kt, 0.0, 50.0)?;
    check_name("waypoint", &pair.waypoint)?;
    let arrival = |field: &str, name: &str| {
        check_name(field, name)?;
        let mut named = routes.iter().zip(flights).filter(|(route, _)| route.name == name);
        let wrong = |problem: &str| Err(InvalidField::new(field, format!("{name:?} {problem}")));
        let (route, flight) = match (named.next(), named.next()) {
            (Some((route, Some(flight))), None) => (route, flight),
            (Some(_), None) => return wrong("could not be flown"),
            (Some(_), Some(_)) => return wrong("is the name of several routes"),
            (None, _) => return wrong("is the name of no route"),
        };
        let is_wanted = |waypoint: &proto::Waypoint| pair.waypoint.is_empty() || waypoint.name == pair.waypoint;
        match route.waypoints.iter().rposition(is_wanted) {
            Some(waypoint) => Ok(Arrival { flight, waypoint }),
            None => Err(InvalidField::new("waypoint", format!("{name:?} has no waypoint {:?}", pair.waypoint))),
        }
    };
    let arrivals = (arrival("leader", &pair.leader)?, arrival("follower", &pair.follower)?);
    if pair.leader == pair.follower {
        return Err(InvalidField::new("follower", "is the leader itself"));
    }
    Ok(arrivals)
}
