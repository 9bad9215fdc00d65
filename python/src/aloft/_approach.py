"""Arguments to approach requests, and their answers to DataFrames."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from . import _answers, _requests
from ._requests import Duration, Options, Time
from .v1 import aloft_pb2 as api

_QNH_SOURCES = {number: name.removeprefix("QNH_SOURCE_").lower() for name, number in api.QnhSource.items()}


class ApproachOptions(Options, total=False):
    """The keywords of an approach, besides those that every forecasting call takes."""

    qnh_hpa: float
    """By default it is taken from the airport's latest arrivals, or else from the weather model."""
    glide_path_deg: float
    """By default 3."""
    length_nm: float
    """By default 12."""
    speeds: float | Mapping[float, float]
    """Calibrated knots, or those by distance in NM. By default {8: 180, 6: 160, 4: 160, 2: 140}."""
    gaps: Duration | Iterable[Duration]
    """Gaps in time, to be given as distances. By default "90s"."""


def request(airport: str, runway: str, time: Time | None, options: ApproachOptions) -> api.ApproachRequest:
    rest: Any = dict(options)
    speeds, gaps = rest.pop("speeds", {}), rest.pop("gaps", ())
    numbers = {name: rest.pop(name, None) for name in ["qnh_hpa", "glide_path_deg", "length_nm"]}
    timing = _requests.timing(time, rest)
    gates = speeds.items() if isinstance(speeds, Mapping) else [(0, speeds)]
    durations = gaps if isinstance(gaps, Iterable) and not isinstance(gaps, str) else [gaps]
    return api.ApproachRequest(
        airport=airport,
        runway=runway,
        speeds=[api.SpeedGate(distance_nm=miles, calibrated_airspeed_kt=knots) for miles, knots in gates],
        gaps_ms=[_requests.duration_ms("gaps", gap) for gap in durations],
        time_unix_ms=timing.time_unix_ms,
        options=timing.options,
        **numbers,
    )


def table(response: api.ApproachResponse) -> pd.DataFrame:
    points = response.points
    frame = _answers.numbers(points, ["distance_nm", "height_ft"])
    frame.insert(0, "time", _answers.times([response.time_unix_ms] * len(frame)))
    motion = _answers.numbers(_answers.part(points, "motion"), ["headwind_kt", "crosswind_kt", "ground_speed_kt"])
    frame = frame.join(motion).join(_answers.numbers(points, ["time_to_threshold_s", "time_sigma_s"]))
    frame["time_status"] = _answers.named((point.time_status for point in points), _answers.STATUSES)
    frame = frame.join(_answers.numbers(points, ["calibrated_airspeed_kt", "latitude", "longitude", "altitude_ft"]))
    frame = frame.assign(qnh_hpa=response.qnh.hpa, qnh_source=_QNH_SOURCES.get(response.qnh.source))
    frame = frame.join(_answers.forecasts(points))
    statuses = dict(enumerate(_answers.STATUSES, start=1))
    frame.attrs = {
        "runway": _answers.plain(response.runway),
        "gaps": [_answers.plain(gap) | {"status": statuses.get(gap.status)} for gap in response.gaps],
        "shears": [_answers.plain(shear) for shear in response.shears],
    }
    return frame


def airport(response: api.AirportResponse) -> dict[str, Any]:
    fields = _answers.plain(response)
    if fields["qnh"] is not None:
        fields["qnh"]["source"] = _QNH_SOURCES.get(response.qnh.source)
    return fields
