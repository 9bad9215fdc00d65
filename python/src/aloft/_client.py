"""The client."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypeVar, Unpack

import pandas as pd

from . import _answers, _approach, _requests, _routes
from ._approach import ApproachOptions
from ._connection import Connection, File, token_from_environment
from ._errors import InvalidRequest, warn
from ._requests import Area, Duration, Level, Options, Time
from ._tables import Table
from .v1 import aloft_pb2 as api

if TYPE_CHECKING:
    import grpc
    import xarray as xr

Request = TypeVar("Request")
Response = TypeVar("Response")

_POINTS_IN_A_CALL = 20_000
# As in `aloft ingest`. The server judges turns and sources a batch at a time, so both store the same.
_REPORTS_IN_A_BATCH = 4_096


class Client:
    """A connection to an aloft server. Threads may share one.

    Tables have the columns `latitude`, `longitude`, and one of `altitude_ft`, `flight_level` and `pressure_hpa`. A
    failure raises an `AloftError`. What the server warns of, and input that is not used, is an `AloftWarning`.

    Args:
        server: Its gRPC address, with https:// for TLS. By default $ALOFT_SERVER, or else 127.0.0.1:50051.
        token: A bearer token. By default the one in $ALOFT_TOKEN_FILE or $ALOFT_TOKEN.
        server_ca: A PEM file of the authorities to trust. By default $ALOFT_SERVER_CA, or else the public ones.
        client_cert: A PEM file of a certificate chain to show the server. By default $ALOFT_CLIENT_CERT.
        client_key: A PEM file of its private key. By default $ALOFT_CLIENT_KEY.
        timeout: Seconds to wait for an answer. `ingest`, `grid`, `export` and `watch` take as long as they need.
        retries: How often to try again while the server is unreachable or overloaded. Five take about 8 s.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        token: str | None = None,
        server_ca: File | None = None,
        client_cert: File | None = None,
        client_key: File | None = None,
        timeout: float = 60.0,
        retries: int = 5,
    ) -> None:
        given = {"ALOFT_SERVER_CA": server_ca, "ALOFT_CLIENT_CERT": client_cert, "ALOFT_CLIENT_KEY": client_key}
        tls_files = tuple(path or os.environ.get(variable) or None for variable, path in given.items())
        server = server or os.environ.get("ALOFT_SERVER") or "127.0.0.1:50051"
        self._connection = Connection(server, token or token_from_environment(), tls_files, retries)
        self._stub = self._connection.stub
        self._metadata = self._connection.metadata
        self._timeout = timeout

    def close(self) -> None:
        self._connection.channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def ingest(self, reports: pd.DataFrame, *, source: str = "python") -> pd.DataFrame:
        """Stores reports, and returns once they are on the server's disk.

        A report has a place, `time`, `aircraft`, and either a wind (`wind_u_kt` and `wind_v_kt`, or `wind_speed_kt`
        and `wind_direction_deg`) or air data (`ground_speed_kt`, `track_deg`, `true_airspeed_kt`, and
        `magnetic_heading_deg` or `true_heading_deg`). The other fields of the API's Report may be there too.

        Returns:
            A row for `stored`, for `duplicate`, and for each reason for a refusal. The columns are `count`,
            `description`, and `first_row`, which is the label of the first report refused.
        """
        table = Table.of_reports(reports)
        receipts: list[api.IngestResponse] = []

        def batches(first: int) -> Iterator[api.IngestRequest]:
            for start in range(first * _REPORTS_IN_A_BATCH, len(reports), _REPORTS_IN_A_BATCH):
                rows = table.rows(start, start + _REPORTS_IN_A_BATCH)
                yield api.IngestRequest(reports=[api.Report(**row) for row in rows], source=source)

        def send_unacknowledged() -> Iterator[api.IngestResponse]:
            return self._stub.Ingest(batches(len(receipts)), metadata=self._metadata)

        for receipt in self._connection.streaming(send_unacknowledged, resumes=True):
            receipts.append(receipt)  # noqa: PERF402 (a retry needs the count so far)
        warn(warning for receipt in receipts for warning in receipt.warnings)
        outcomes = _answers.outcomes(receipts, reports.index, _REPORTS_IN_A_BATCH)
        if len(reports) and outcomes["count"].iloc[:2].sum() == 0:
            warn([f"every report was refused: {outcomes['description'].iloc[int(outcomes['count'].argmax())]}"])
        return outcomes

    def forecast(self, points: pd.DataFrame, *, time: Time | None = None, **options: Unpack[Options]) -> pd.DataFrame:
        """The wind at any number of points. Each 20,000 come from one state of the store.

        A point's time is in a column `time`, `time_unix_ms`, `timestamp`, `valid_time` or `eta`, or in the index. A
        point without one has the argument `time`, or else the time of the newest observation.

        Returns:
            The table with its index, and the answer's columns after its own. Check `status` first: with `no_data`
            the numbers are NaN, and `no_data_reason` says why.
        """
        messages, forecast_options = _points(points, time, options)
        forecasts: list[api.PointForecast] = []
        warnings: list[str] = []
        for start in range(0, len(messages), _POINTS_IN_A_CALL):
            request = api.ForecastRequest(points=messages[start : start + _POINTS_IN_A_CALL], options=forecast_options)
            response = self._call(self._stub.Forecast, request)
            forecasts += response.forecasts
            warnings += response.warnings
        warn(warnings)
        return _answers.beside(points, _answers.point_forecasts(forecasts))

    def watch(
        self, points: pd.DataFrame, *, interval: Duration = "10s", time: Time | None = None, **options: Unpack[Options]
    ) -> Generator[pd.DataFrame, None, None]:
        """As `forecast`, for up to 10,000 points, again at each interval. It connects again after a break."""
        messages, forecast_options = _points(points, time, options)
        request = api.WatchRequest(points=messages, options=forecast_options, interval_ms=_interval_ms(interval))
        standing: set[str] = set()
        for update in self._stream(self._stub.Watch, request, resumes=True):
            standing = _warn_of_new(update.warnings, standing)
            yield _answers.beside(points, _answers.point_forecasts(update.forecasts))

    def route(
        self,
        waypoints: pd.DataFrame,
        *,
        mach: float | None = None,
        cas: float | None = None,
        tas: float | None = None,
        limit_250: bool = False,
        departure: Time | None = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Flies one route through the forecast wind.

        Args:
            waypoints: They may set a new speed from there on, in `mach`, `calibrated_airspeed_kt` or
                `true_airspeed_kt`. A `time` in the first row is the departure. A duration in `hold` is a hold
                there, which ends at `hold_exit_altitude_ft` if that is given.
            mach: Mach number. With `cas` as well, the slower of the two is flown at each height.
            cas: Calibrated airspeed in knots.
            tas: True airspeed in knots.
            limit_250: Fly no faster than 250 kt calibrated below FL100.
            departure: The time over the first waypoint. By default that of the newest observation.

        Returns:
            The table, with the `time` over each waypoint, its `time_sigma_s`, and the speeds and the wind there.
        """
        if "route" in waypoints and waypoints["route"].nunique() > 1:
            raise InvalidRequest("the column 'route' names several routes: use Client.routes")
        table = Table.of_waypoints(waypoints)
        table.check_places()
        rows = list(table.rows())
        _routes.warn_of_unused([rows], has_departure=departure is not None)
        shared = _shared_route(mach, cas, tas, limit_250, _requests.timing(departure, options))
        response = self._call(self._stub.Route, _routes.request(rows, shared))
        warn(response.warnings)
        return _answers.beside(waypoints, _answers.flights([response]))

    def routes(
        self,
        waypoints: pd.DataFrame,
        *,
        by: str = "route",
        mach: float | None = None,
        cas: float | None = None,
        tas: float | None = None,
        limit_250: bool = False,
        departure: Time | None = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """As `route`, for a table whose column `by` tells routes apart. Each 1,000 come from one state of the store.

        A route that cannot be flown fails alone: its rows have no numbers, and the column `error` says why. What is
        doubtful about a route is in the column `warnings`.
        """
        places = list(_routes.places_by_route(waypoints, by).values())
        shared = _shared_route(mach, cas, tas, limit_250, _requests.timing(departure, options))
        batches = _routes.batches(_route_requests(waypoints, places, shared, has_departure=departure is not None))
        responses = [self._call(self._stub.Routes, batch) for batch in batches]
        warn(warning for response in responses for warning in response.warnings)
        results = [result for response in responses for result in response.results]
        if failed := sum(1 for result in results if result.error):
            warn([f"{failed} of {len(results)} routes could not be flown: see the column 'error'"])
        return _answers.beside(waypoints, _answers.many_flights(results, places))

    def gaps(
        self,
        waypoints: pd.DataFrame,
        pairs: pd.DataFrame,
        *,
        airspeed_sigma_kt: float = 0.0,
        by: str = "route",
        mach: float | None = None,
        cas: float | None = None,
        tas: float | None = None,
        limit_250: bool = False,
        departure: Time | None = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The time between pairs of the flights that `routes` takes. Most of their error in time is often shared.

        Args:
            pairs: The columns `leader` and `follower` name two routes. They are timed over the waypoint whose `name`
                is in the column `waypoint`, or else each at its end.
            airspeed_sigma_kt: How closely each aircraft keeps its airspeed, as a standard deviation.

        Returns:
            The table of pairs, with `gap_s`, `sigma_s` and `status`. A pair that fails has its reason in `error`.
        """
        places = _routes.places_by_route(waypoints, by)
        shared = _shared_route(mach, cas, tas, limit_250, _requests.timing(departure, options))
        requests = _route_requests(waypoints, places.values(), shared, has_departure=departure is not None)
        for name, request in zip(places, requests, strict=True):
            request.name = str(name)
        by_name = {request.name: request for request in requests}
        batches = _routes.batches_of_pairs(by_name, _routes.pairs(pairs, airspeed_sigma_kt))
        responses = [self._call(self._stub.Routes, batch) for batch in batches]
        warn(warning for response in responses for warning in response.warnings)
        for result in (result for response in responses for result in response.results):
            warn(f"route {result.name!r}: {problem}" for problem in [result.error, *result.route.warnings] if problem)
        gaps = [gap for response in responses for gap in response.gaps]
        if failed := sum(1 for gap in gaps if gap.error):
            warn([f"{failed} of {len(gaps)} gaps could not be given: see the column 'error'"])
        return _answers.beside(pairs, _answers.gaps(gaps))

    def approach(
        self, airport: str, runway: str, *, time: Time | None = None, **options: Unpack[ApproachOptions]
    ) -> pd.DataFrame:
        """The wind down a runway's glide path, and the time to the threshold. It is not certified for any use.

        `ApproachOptions` has the keywords, such as `qnh_hpa`, `speeds`, `gaps` and `ahead`.

        Returns:
            A row for each half mile. Its `attrs` hold the `runway`, the distances of the `gaps`, and the `shears`.
        """
        response = self._call(self._stub.Approach, _approach.request(airport, runway, time, options))
        warn(response.warnings)
        return _approach.table(response)

    def watch_approach(
        self,
        airport: str,
        runway: str,
        *,
        interval: Duration = "10s",
        time: Time | None = None,
        **options: Unpack[ApproachOptions],
    ) -> Generator[pd.DataFrame, None, None]:
        """As `approach`, again at each interval. It connects again after a break."""
        approach = _approach.request(airport, runway, time, options)
        request = api.WatchApproachRequest(approach=approach, interval_ms=_interval_ms(interval))
        standing: set[str] = set()
        for update in self._stream(self._stub.WatchApproach, request, resumes=True):
            standing = _warn_of_new(update.approach.warnings, standing)
            yield _approach.table(update.approach)

    def airport(self, code: str, *, time: Time | None = None) -> dict[str, Any]:
        """An airport's place, elevation, thresholds and QNH, as in `aloft airport --format json`."""
        timing = _requests.timing(time, {})
        request = api.AirportRequest(airport=code, time_unix_ms=timing.time_unix_ms, options=timing.options)
        return _approach.airport(self._call(self._stub.Airport, request))

    def profile(
        self,
        latitude: float,
        longitude: float,
        levels: Level | Iterable[Level] = (),
        *,
        time: Time | None = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """The wind at each level over one place: by default every 2,000 ft from FL030 to FL450."""
        timing = _requests.timing(time, options)
        request = api.ProfileRequest(
            latitude=latitude,
            longitude=longitude,
            altitudes_ft=_requests.levels_ft(levels),
            time_unix_ms=timing.time_unix_ms,
            options=timing.options,
        )
        response = self._call(self._stub.Profile, request)
        warn(response.warnings)
        return _answers.profile(response)

    def grid(
        self,
        area: Area,
        levels: Level | Iterable[Level],
        *,
        step_deg: float = 0.25,
        time: Time | None = None,
        offsets: Iterable[Duration] = ("0",),
        **options: Unpack[Options],
    ) -> xr.Dataset:
        """A grid of up to 2,000,000 points, all from one state of the store.

        Args:
            area: South, west, north and east, in degrees.
            levels: Such as ["FL300", "250hPa"].
            offsets: The times of the grid, counted from its time, such as ["0", "30m", "1h"].

        Returns:
            A Dataset over `time`, `flight_level`, `latitude` and `longitude`, each of them rising.
        """
        from . import _grid  # xarray takes a while to import.

        timing = _requests.timing(time, options)
        durations = [offsets] if isinstance(offsets, str) else offsets
        request = api.GridRequest(
            area=_requests.area(area),
            step_deg=step_deg,
            altitudes_ft=sorted(set(_requests.levels_ft(levels))),
            time_unix_ms=timing.time_unix_ms,
            offsets_ms=sorted({_requests.duration_ms("offsets", offset) for offset in durations}),
            options=timing.options,
        )
        chunks = self._connection.retrying(lambda: list(self._stub.Grid(request, metadata=self._metadata)))
        warn(chunks[0].warnings)
        return _grid.dataset(chunks, len(request.altitudes_ft))

    def export(
        self,
        *,
        start: Time | None = None,
        end: Time | None = None,
        area: Area | None = None,
        min_level: Level | None = None,
        max_level: Level | None = None,
    ) -> pd.DataFrame:
        """The stored observations from `start` until before `end`, in order of time, as measured and as calibrated.

        `ingest` takes the result. For more than fits in memory, use `export_chunks`.
        """
        request = _export_request(start, end, area, min_level, max_level)

        def read_all() -> list[pd.DataFrame]:
            return [_exported(chunk) for chunk in self._stub.Export(request, metadata=self._metadata)]

        return pd.concat(self._connection.retrying(read_all), ignore_index=True)

    def export_chunks(
        self,
        *,
        start: Time | None = None,
        end: Time | None = None,
        area: Area | None = None,
        min_level: Level | None = None,
        max_level: Level | None = None,
    ) -> Generator[pd.DataFrame, None, None]:
        """As `export`, up to 4,096 rows at a time. The server gives up on a caller who pauses for 60 s."""
        request = _export_request(start, end, area, min_level, max_level)
        for chunk in self._stream(self._stub.Export, request, resumes=False):
            yield _exported(chunk)

    def status(self) -> dict[str, Any]:
        """What the store holds, and how the server is doing, as in `aloft status --format json`."""
        return _answers.plain(self._call(self._stub.Status, api.StatusRequest()))

    def calibration(self, aircraft: str = "", *, max_aircraft: int = 100) -> dict[str, Any]:
        """The heading errors that the server has learned, as in `aloft calibration --format json`."""
        request = api.CalibrationRequest(aircraft=aircraft, max_aircraft=max_aircraft)
        return _answers.plain(self._call(self._stub.Calibration, request))

    def _call(self, method: grpc.UnaryUnaryMultiCallable[Request, Response], request: Request) -> Response:
        return self._connection.retrying(lambda: method(request, timeout=self._timeout, metadata=self._metadata))

    def _stream(
        self, method: grpc.UnaryStreamMultiCallable[Request, Response], request: Request, *, resumes: bool
    ) -> Iterator[Response]:
        return self._connection.streaming(lambda: method(request, metadata=self._metadata), resumes=resumes)


def _points(points: pd.DataFrame, time: Time | None, options: Options) -> tuple[list[api.Point], api.ForecastOptions]:
    table = Table.of_points(points)
    table.check_places()
    timing = _requests.timing(time, options)
    rows = list(table.rows())
    if time is not None and any("time_unix_ms" in row for row in rows):
        warn(["the argument time is not used for the points that have a time of their own"])
    return [api.Point(**{"time_unix_ms": timing.time_unix_ms, **row}) for row in rows], timing.options


def _interval_ms(interval: Duration) -> int:
    return min(max(_requests.duration_ms("interval", interval), 0), 2**32 - 1)


def _warn_of_new(warnings: Iterable[str], standing: set[str]) -> set[str]:
    """Returns the subjects that now stand. The details, which follow the colon, may change with each update."""
    by_subject = {warning.partition(": ")[0]: warning for warning in warnings}
    warn(warning for subject, warning in by_subject.items() if subject not in standing)
    return set(by_subject)


def _route_requests(
    waypoints: pd.DataFrame, places: Iterable[list[int]], shared: api.RouteRequest, *, has_departure: bool
) -> list[api.RouteRequest]:
    rows = list(Table.of_waypoints(waypoints).rows())
    routes = [[rows[place] for place in each] for each in places]
    _routes.warn_of_unused(routes, has_departure=has_departure)
    return [_routes.request(each, shared) for each in routes]


def _shared_route(
    mach: float | None, cas: float | None, tas: float | None, limit_250: bool, timing: _requests.Timing
) -> api.RouteRequest:
    return api.RouteRequest(
        mach=mach,
        calibrated_airspeed_kt=cas,
        true_airspeed_kt=tas,
        limit_250_kt_below_fl100=limit_250,
        departure_time_unix_ms=timing.time_unix_ms,
        options=timing.options,
    )


def _export_request(
    start: Time | None, end: Time | None, area: Area | None, min_level: Level | None, max_level: Level | None
) -> api.ExportRequest:
    return api.ExportRequest(
        start_time_unix_ms=None if start is None else _requests.unix_ms("start", start),
        end_time_unix_ms=None if end is None else _requests.unix_ms("end", end),
        area=None if area is None else _requests.area(area),
        min_altitude_ft=None if min_level is None else _requests.level_ft(min_level),
        max_altitude_ft=None if max_level is None else _requests.level_ft(max_level),
    )


def _exported(chunk: api.ExportResponse) -> pd.DataFrame:
    warn(chunk.warnings)
    return _answers.observations(chunk.observations)
