"""A client for aloft, which forecasts the wind from what airliners have just measured.

Units end each name: knots, feet of pressure altitude, degrees true, kelvin. Times are UTC. `u` blows toward the east
and `v` toward the north, and a direction is where the wind comes from.
"""

from ._approach import ApproachOptions
from ._client import Client
from ._errors import AccessDenied, AloftError, AloftWarning, InvalidRequest, Overloaded, Timeout, Unavailable
from ._requests import Area, Duration, Level, Options, Time

__all__ = [
    "AccessDenied",
    "AloftError",
    "AloftWarning",
    "ApproachOptions",
    "Area",
    "Client",
    "Duration",
    "InvalidRequest",
    "Level",
    "Options",
    "Overloaded",
    "Time",
    "Timeout",
    "Unavailable",
]
