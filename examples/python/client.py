"""Sends air data to a server, and asks for a forecast and for the times along a route.

From the root of the repository:

    pip install -r examples/python/requirements.txt
    python -m grpc_tools.protoc -I proto aloft/v1/aloft.proto \
        --python_out=examples/python --pyi_out=examples/python --grpc_python_out=examples/python
    python examples/python/client.py 127.0.0.1:50051
"""

import sys
import time

import grpc
from aloft.v1 import aloft_pb2 as api
from aloft.v1.aloft_pb2_grpc import WindServiceStub

MINUTE_MS = 60_000


def ingest(server: WindServiceStub, now_ms: int) -> None:
    """An aircraft flies east, 60 kt faster over the ground than through the air."""
    reports = [
        api.Report(
            time_unix_ms=now_ms - 4_000 * step,
            aircraft="4CA541",
            latitude=52.0,
            longitude=4.4 - 0.015 * step,
            altitude_ft=35_000,
            ground_speed_kt=510,
            track_deg=90,
            true_airspeed_kt=450,
            true_heading_deg=90,
            roll_deg=0,
            mach=0.78,
        )
        for step in range(10)
    ]
    for receipt in server.Ingest(iter([api.IngestRequest(reports=reports, source="example")])):
        print(f"{receipt.stored} stored, {receipt.duplicate} duplicate")
        for refusal in receipt.refused:
            print(f"{refusal.count} refused: {refusal.description}")


def forecast(server: WindServiceStub, now_ms: int) -> None:
    point = api.Point(time_unix_ms=now_ms + 10 * MINUTE_MS, latitude=52.0, longitude=4.5, altitude_ft=35_000)
    (answer,) = server.Forecast(api.ForecastRequest(points=[point]), timeout=10).forecasts
    if answer.status == api.FORECAST_STATUS_NO_DATA:
        print("no data")
    else:
        wind = answer.estimate
        print(f"{wind.wind_direction_deg:03.0f} degrees at {wind.wind_speed_kt:.0f} kt, sigma {wind.sigma_kt:.1f} kt")


def route(server: WindServiceStub, now_ms: int) -> None:
    waypoints = [
        api.Waypoint(name="EAST", latitude=52.0, longitude=5.5, altitude_ft=35_000),
        api.Waypoint(name="WEST", latitude=52.0, longitude=3.5, altitude_ft=35_000),
    ]
    request = api.RouteRequest(waypoints=waypoints, departure_time_unix_ms=now_ms, true_airspeed_kt=450)
    for passage in server.Route(request, timeout=10).waypoints:
        print(f"{passage.name} after {passage.elapsed_s:.0f} s, headwind {passage.motion.headwind_kt:.0f} kt")


def main() -> None:
    now_ms = int(time.time() * 1_000)
    with grpc.insecure_channel(sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051") as channel:
        server = WindServiceStub(channel)
        ingest(server, now_ms)
        forecast(server, now_ms)
        route(server, now_ms)


if __name__ == "__main__":
    main()
