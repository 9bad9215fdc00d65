"""Tables of waypoints to route requests, and those into batches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ._errors import InvalidRequest, warn
from .v1 import aloft_pb2 as api

# The server takes 2,000 routes, with 20,000 waypoints and 4,000,000 NM in all.
_ROUTES_IN_A_CALL = 1_000
_WAYPOINTS_IN_A_CALL = 20_000


def request(rows: Sequence[dict[str, Any]], shared: api.RouteRequest) -> api.RouteRequest:
    """The time in the first row, if there is one, is the departure."""
    route = api.RouteRequest()
    route.CopyFrom(shared)
    for row in rows:
        fields = {name: value for name, value in row.items() if name != "time_unix_ms"}
        # A recorded flight has all three speeds, and of those the true airspeed needs no assumption.
        if "true_airspeed_kt" in fields:
            fields.update(calibrated_airspeed_kt=None, mach=None)
        route.waypoints.add(**fields)
    if rows and "time_unix_ms" in rows[0]:
        route.departure_time_unix_ms = rows[0]["time_unix_ms"]
    return route


def warn_of_unused(routes: Sequence[Sequence[dict[str, Any]]], *, has_departure: bool) -> None:
    if has_departure and any("time_unix_ms" in rows[0] for rows in routes if rows):
        warn(["departure is not used for a route whose first waypoint has a time"])
    if any("time_unix_ms" in row for rows in routes for row in rows[1:]):
        warn(["times after a route's first waypoint are not used: those are forecast"])
    speeds = (row.keys() for rows in routes for row in rows)
    if any("true_airspeed_kt" in given and given & {"calibrated_airspeed_kt", "mach"} for given in speeds):
        warn(["Mach and calibrated airspeed are not used in rows with a true airspeed"])


def places_by_route(waypoints: pd.DataFrame, by: str) -> dict[Any, list[int]]:
    """The rows of each route, counted from 0."""
    if by not in waypoints or waypoints[by].isna().any():
        raise InvalidRequest(f"every row needs a value in the column {by!r}, which tells the routes apart")
    groups = waypoints.groupby(by, sort=False, observed=True).indices
    return {name: list(map(int, places)) for name, places in groups.items()}


def pairs(table: pd.DataFrame, airspeed_sigma_kt: float) -> list[api.RoutePair]:
    if not {"leader", "follower"} <= set(table.columns):
        raise InvalidRequest(f"pairs need the columns 'leader' and 'follower': the columns are {list(table.columns)}")
    waypoints = table["waypoint"].convert_dtypes() if "waypoint" in table else [None] * len(table)
    return [
        api.RoutePair(
            leader=str(leader),
            follower=str(follower),
            waypoint="" if pd.isna(waypoint) else str(waypoint),
            airspeed_sigma_kt=airspeed_sigma_kt,
        )
        for leader, follower, waypoint in zip(table["leader"], table["follower"], waypoints, strict=True)
    ]


def batches_of_pairs(
    routes: Mapping[str, api.RouteRequest], all_pairs: Sequence[api.RoutePair]
) -> Iterator[api.RoutesRequest]:
    """Each batch has the routes that its pairs name."""
    batch, names, waypoint_count = api.RoutesRequest(), set[str](), 0
    for pair in all_pairs:
        named = [routes[name] for name in dict.fromkeys([pair.leader, pair.follower]) if name in routes]
        if not named:
            raise InvalidRequest(f"neither {pair.leader!r} nor {pair.follower!r} is the name of a route")
        waypoints_wanted = waypoint_count + sum(len(route.waypoints) for route in named)
        if batch.pairs and (2 * len(batch.pairs) == _ROUTES_IN_A_CALL or waypoints_wanted > _WAYPOINTS_IN_A_CALL):
            yield batch
            batch, names, waypoint_count = api.RoutesRequest(), set(), 0
        batch.pairs.append(pair)
        for route in named:
            if route.name not in names:
                names.add(route.name)
                batch.routes.append(route)
                waypoint_count += len(route.waypoints)
    if batch.pairs:
        yield batch


def batches(routes: Sequence[api.RouteRequest]) -> Iterator[api.RoutesRequest]:
    batch, waypoint_count = api.RoutesRequest(), 0
    for route in routes:
        is_full = len(batch.routes) == _ROUTES_IN_A_CALL or waypoint_count + len(route.waypoints) > _WAYPOINTS_IN_A_CALL
        if batch.routes and is_full:
            yield batch
            batch, waypoint_count = api.RoutesRequest(), 0
        batch.routes.append(route)
        waypoint_count += len(route.waypoints)
    if batch.routes:
        yield batch
