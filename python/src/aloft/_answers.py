"""Messages to DataFrames, with the columns of aloft's CSV."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from google.protobuf.message import Message

from .v1 import aloft_pb2 as api

# In the order of their numbers, from 1.
STATUSES = [name.removeprefix("FORECAST_STATUS_").lower() for name in api.ForecastStatus.keys()[1:]]
REASONS = [name.removeprefix("NO_DATA_REASON_").lower() for name in api.NoDataReason.keys()[1:]]

_ESTIMATE = [
    "wind_u_kt",
    "wind_v_kt",
    "wind_speed_kt",
    "wind_direction_deg",
    "sigma_kt",
    "temperature_k",
    "data_age_s",
    "aircraft_count",
    "data_distance_km",
    "aircraft_share",
    "background_run_unix_ms",
]


def numbers(messages: Sequence[Message | None], names: Iterable[str]) -> pd.DataFrame:
    """NaN for a message that is None, and for an optional field that is absent."""

    def read(message: Message | None, name: str) -> float:
        if message is None or (message.DESCRIPTOR.fields_by_name[name].has_presence and not message.HasField(name)):
            return np.nan
        return float(getattr(message, name))

    return pd.DataFrame({name: np.array([read(each, name) for each in messages], dtype=float) for name in names})


def part(messages: Sequence[Message | None], name: str) -> list[Message | None]:
    return [getattr(each, name) if each is not None and each.HasField(name) else None for each in messages]


def times(unix_ms: Iterable[float]) -> pd.DatetimeIndex:
    return pd.to_datetime(pd.array(list(unix_ms), dtype="Int64"), unit="ms", utc=True)


def named(values: Iterable[int], names: list[str]) -> "pd.Series[Any]":
    """The value 0, and one that only a later release knows, are missing."""
    codes = [value - 1 if value <= len(names) else -1 for value in values]
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(names)))


def forecasts(
    messages: Sequence[api.PointForecast | api.ProfileLevel | api.Passage | api.ApproachPoint],
) -> pd.DataFrame:
    frame = numbers(part(messages, "estimate"), _ESTIMATE)
    frame.insert(0, "status", named((each.status for each in messages), STATUSES))
    frame["aircraft_count"] = frame["aircraft_count"].astype("Int64")
    frame["background_run"] = times(frame.pop("background_run_unix_ms"))
    frame["no_data_reason"] = named((each.no_data_reason for each in messages), REASONS)
    return frame


def point_forecasts(messages: Sequence[api.PointForecast]) -> pd.DataFrame:
    frame = forecasts(messages)
    frame.insert(0, "time", times(each.time_unix_ms for each in messages))
    return frame


def profile(response: api.ProfileResponse) -> pd.DataFrame:
    frame = numbers(response.levels, ["altitude_ft", "pressure_hpa", "isa_deviation_k"])
    frame.insert(0, "time", times([response.time_unix_ms] * len(frame)))
    return frame.join(forecasts(response.levels))


def flights(responses: Sequence[api.RouteResponse]) -> pd.DataFrame:
    """A row for each waypoint, with the leg that ends there."""
    passages = [passage for flight in responses for passage in flight.waypoints]
    legs = [leg for flight in responses for leg in [None, *flight.legs]]
    progress = ["time_sigma_s", "elapsed_s", "distance_nm", "course_deg"]
    frame = numbers(passages, [*progress, "true_airspeed_kt", "calibrated_airspeed_kt", "mach"])
    frame.insert(0, "time", times(each.time_unix_ms for each in passages))
    frame["time_status"] = named((each.time_status for each in passages), STATUSES)
    frame["leg_status"] = named((0 if leg is None else leg.status for leg in legs), STATUSES)
    frame["leg_no_data_nm"] = numbers(legs, ["no_data_nm"])["no_data_nm"]
    motion = numbers(part(passages, "motion"), ["headwind_kt", "crosswind_kt", "ground_speed_kt"])
    hold_exits = times(numbers(passages, ["hold_exit_time_unix_ms"])["hold_exit_time_unix_ms"])
    return frame.join(motion).join(forecasts(passages)).assign(hold_exit_time=hold_exits)


def gaps(messages: Sequence[api.RouteGap]) -> pd.DataFrame:
    frame = numbers(messages, ["gap_s", "sigma_s"])
    frame["status"] = named((each.status for each in messages), STATUSES)
    return frame.assign(error=pd.Series([each.error or None for each in messages], dtype="string"))


def many_flights(results: Sequence[api.RouteResult], places: Sequence[Sequence[int]]) -> pd.DataFrame:
    """`places` holds each route's rows in the caller's table, whose order the answer has."""
    flown_places: list[int] = []
    errors: dict[int, str] = {}
    warnings: dict[int, str] = {}
    for result, rows in zip(results, places, strict=True):
        if result.error:
            errors.update(dict.fromkeys(rows, result.error))
        else:
            flown_places += rows
        if result.route.warnings:
            warnings.update(dict.fromkeys(rows, "; ".join(result.route.warnings)))
    flown = flights([result.route for result in results if not result.error]).set_axis(flown_places)
    frame = flown.reindex(pd.RangeIndex(sum(map(len, places))))
    return frame.assign(error=pd.Series(errors, dtype="string"), warnings=pd.Series(warnings, dtype="string"))


def outcomes(receipts: Sequence[api.IngestResponse], labels: "pd.Index[Any]", batch_size: int) -> pd.DataFrame:
    """What became of the reports with these labels."""
    rows: dict[str, dict[str, Any]] = {
        "stored": {"count": sum(each.stored for each in receipts), "description": "new, and now stored"},
        "duplicate": {"count": sum(each.duplicate for each in receipts), "description": "stored already"},
    }
    for batch, receipt in enumerate(receipts):
        for refusal in receipt.refused:
            label = labels[batch * batch_size + refusal.first_index]
            first = {"count": 0, "description": refusal.description, "first_row": label}
            rows.setdefault(refusal.reason, first)["count"] += refusal.count
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="outcome"), ["count", "description"])
    return frame.assign(first_row=pd.array([row.get("first_row") for row in rows.values()], dtype=object))


def observations(messages: Sequence[api.Observation]) -> pd.DataFrame:
    others = ["time_unix_ms", "aircraft", "source"]
    frame = numbers(messages, [field.name for field in api.Observation.DESCRIPTOR.fields if field.name not in others])
    frame.insert(0, "time", times(each.time_unix_ms for each in messages))
    frame.insert(1, "aircraft", pd.Series([each.aircraft for each in messages], dtype="string"))
    frame.insert(2, "source", pd.Series([each.source for each in messages], dtype="string"))
    return frame


def beside(given: pd.DataFrame, answers: pd.DataFrame) -> pd.DataFrame:
    """The caller's index and columns, and then the answer's. A column that both have is kept as `given_…`."""
    renamed = given.rename(columns={name: f"given_{name}" for name in answers.columns if name != "time"})
    # An answer that is asked about again already has such columns.
    renamed = renamed.loc[:, ~renamed.columns.duplicated(keep="last")].drop(columns="time", errors="ignore")
    return pd.concat([renamed.reset_index(drop=True), answers], axis="columns").set_axis(given.index)


def plain(message: Message) -> dict[str, Any]:
    """With every field, under its own name. What is absent is None."""

    def convert(value: object) -> object:
        if isinstance(value, Message):
            return plain(value)
        return value if isinstance(value, str) or not isinstance(value, Sequence) else [convert(each) for each in value]

    fields = message.DESCRIPTOR.fields
    absent = {field.name for field in fields if field.has_presence and not message.HasField(field.name)}
    return {field.name: None if field.name in absent else convert(getattr(message, field.name)) for field in fields}
