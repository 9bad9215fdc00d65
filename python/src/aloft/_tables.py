"""The caller's DataFrames to messages. Columns have the names of aloft's CSV."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InvalidRequest, warn
from ._requests import duration_ms, pressure_altitude_ft
from .v1 import aloft_pb2 as api

SPEEDS = ["true_airspeed_kt", "calibrated_airspeed_kt", "mach"]

# The first of these that a table has is its time.
_REPORT_TIMES = ["time", "time_unix_ms", "timestamp"]
_POINT_TIMES = [*_REPORT_TIMES, "valid_time", "eta"]

_REPORT_TEXTS = ["aircraft", "source"]
_REPORT_FIELDS = [field.name for field in api.Report.DESCRIPTOR.fields if field.name != "time_unix_ms"]
_REPORT_NUMBERS = [name for name in _REPORT_FIELDS if name not in ["on_ground", *_REPORT_TEXTS]]
# What an export adds to the measurements. The server learns it anew.
_DERIVED = ["calibrated_wind_u_kt", "calibrated_wind_v_kt", "weight"]

# In the year 2100 as seconds, and in 1970 as milliseconds.
_LAST_UNIX_SECOND = 4.1e9


class Table:
    """Reads a DataFrame's columns into the fields of messages, and remembers which it has used."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if frame.columns.has_duplicates:
            raise InvalidRequest(f"the column {frame.columns[frame.columns.duplicated()][0]!r} is there twice")
        self._frame = frame
        self._used: set[str] = set()
        self.fields = pd.DataFrame(index=pd.RangeIndex(len(frame)))
        for name in ["latitude", "longitude"]:
            self.fields[name] = self._numbers(self._first_of([name], required=True))
        self._read_level()

    @classmethod
    def of_points(cls, frame: pd.DataFrame) -> "Table":
        table = cls(frame)
        table._read_time(_POINT_TIMES)
        if others := [name for name in table._unused() if _looks_like_time(frame[name]) or name in _POINT_TIMES]:
            warn([f"the times in the columns {others} are not used: to forecast for one, name it 'time'"])
        return table

    @classmethod
    def of_waypoints(cls, frame: pd.DataFrame) -> "Table":
        table = cls.of_points(frame)
        table._read_present(numbers=[*SPEEDS, "hold_exit_altitude_ft"], texts=["name"])
        if "hold" in frame:
            holds_ms = [None if pd.isna(hold) else duration_ms("hold", hold) for hold in table._column("hold")]
            table.fields["hold_ms"] = pd.array(holds_ms, dtype="Int64")
        if holds := [name for name in table._unused() if name in ("hold_s", "hold_ms")]:
            warn([f"the columns {holds} are not used: give durations such as '4m' in a column 'hold'"])
        if speeds := [name for name in table._unused() if name.lower() in ("cas", "ias", "tas", "speed")]:
            warn([f"the speeds in the columns {speeds} are not used: name them one of {SPEEDS}"])
        return table

    @classmethod
    def of_reports(cls, frame: pd.DataFrame) -> "Table":
        table = cls(frame)
        table._read_time(_REPORT_TIMES)
        if "time_unix_ms" not in table.fields:
            table._first_of(_REPORT_TIMES, required=True)
        table._first_of(["aircraft"], required=True)
        table._read_present(numbers=_REPORT_NUMBERS, texts=_REPORT_TEXTS)
        if "on_ground" in frame:
            table.fields["on_ground"] = table._flags("on_ground")
        if "wind_u_kt" not in frame and {"wind_speed_kt", "wind_direction_deg"} <= set(frame.columns):
            speed, direction = table._numbers("wind_speed_kt"), np.radians(table._numbers("wind_direction_deg"))
            table.fields["wind_u_kt"] = -speed * np.sin(direction)
            table.fields["wind_v_kt"] = -speed * np.cos(direction)
        if unused := [name for name in table._unused() if name not in _DERIVED]:
            warn([f"these columns are not used: {unused}. A report's are {_REPORT_FIELDS}"])
        return table

    def rows(self, start: int = 0, stop: int | None = None) -> Iterator[dict[str, Any]]:
        """The fields of each row that have a value."""
        part = self.fields.iloc[start:stop]
        names = list(part.columns)
        for values, present in zip(part.astype(object).to_numpy(), part.notna().to_numpy(), strict=True):
            yield {name: value for name, value, is_there in zip(names, values, present, strict=True) if is_there}

    def check_places(self) -> None:
        """Names a bad row by its label, where the server could only give its place in a batch."""
        limits = {"latitude": (-90, 90), "longitude": (-180, 360), "altitude_ft": (-2_000, 100_000)}
        for name, (least, most) in limits.items():
            for row in np.flatnonzero(~self.fields[name].between(least, most))[:1]:
                problem = f"must be from {least} to {most}, got {self.fields[name].iloc[row]}"
                raise InvalidRequest(f"row {self._frame.index[row]}: {name} {problem}")

    def _unused(self) -> list[str]:
        return [name for name in self._frame.columns if isinstance(name, str) and name not in self._used]

    def _first_of(self, names: list[str], *, required: bool) -> str:
        found = next((name for name in names if name in self._frame), "")
        if required and not found:
            raise InvalidRequest(f"no column {' or '.join(names)}: the columns are {list(self._frame.columns)}")
        return found

    def _column(self, name: str) -> "pd.Series[Any]":
        self._used.add(name)
        return self._frame[name].reset_index(drop=True)

    def _numbers(self, name: str) -> "pd.Series[float]":
        try:
            return pd.to_numeric(self._column(name)).astype(float)
        except (TypeError, ValueError) as error:
            raise InvalidRequest(f"the column {name} must hold numbers: {error}") from None

    def _flags(self, name: str) -> "pd.Series[bool]":
        try:
            return self._column(name).astype("boolean")
        except (TypeError, ValueError):
            raise InvalidRequest(f"the column {name} must hold True and False, or 1 and 0") from None

    def _read_present(self, numbers: Iterable[str], texts: Iterable[str]) -> None:
        for name in numbers:
            if name in self._frame:
                self.fields[name] = self._numbers(name)
        for name in texts:
            if name in self._frame:
                # Whole numbers with a gap among them have become floats, and "7" must not turn into "7.0".
                self.fields[name] = self._column(name).convert_dtypes().astype("string")

    def _read_level(self) -> None:
        name = self._first_of(["altitude_ft", "flight_level", "pressure_hpa"], required=True)
        values = self._numbers(name)
        if name == "pressure_hpa":
            values = values.map(pressure_altitude_ft, na_action="ignore")
        self.fields["altitude_ft"] = 100 * values if name == "flight_level" else values

    def _read_time(self, names: list[str]) -> None:
        if name := self._first_of(names, required=False):
            self.fields["time_unix_ms"] = _unix_ms(name, self._column(name))
        elif isinstance(self._frame.index, pd.DatetimeIndex):
            self.fields["time_unix_ms"] = _unix_ms("index", pd.Series(self._frame.index))


def _looks_like_time(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_datetime64_any_dtype(column) and column.name not in ("background_run", "hold_exit_time")


def _unix_ms(name: str, column: "pd.Series[Any]") -> "pd.Series[int]":
    """From instants, ISO 8601, or Unix seconds or milliseconds."""
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.astype(float)
        milliseconds = (
            numbers.where(numbers > _LAST_UNIX_SECOND, 1_000 * numbers) if name != "time_unix_ms" else numbers
        )
    else:
        try:
            instants = pd.to_datetime(column, utc=True, format="ISO8601")
        except (TypeError, ValueError) as error:
            raise InvalidRequest(f"the column {name} must hold times: {str(error).splitlines()[0]}") from None
        milliseconds = (instants - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(milliseconds=1)
    # Before 1973 a number is a time of day, or has the wrong unit.
    if not milliseconds.dropna().between(1e11, 1_000 * _LAST_UNIX_SECOND).all():
        raise InvalidRequest(f"the column {name} must hold times from 1973 to 2099, or Unix seconds or milliseconds")
    return milliseconds.round().astype("Int64")
