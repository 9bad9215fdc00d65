"""The installed package, against real servers."""

import io
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import BINARY, NOON, winds

import aloft

pytestmark = pytest.mark.filterwarnings("error::aloft.AloftWarning", "ignore:the data are stale:aloft.AloftWarning")

POINT = pd.DataFrame({"latitude": [46.0], "longitude": [7.0], "flight_level": [340]})


@pytest.fixture
def client(filled):
    with aloft.Client(filled.grpc) as client:
        yield client


def csv_of(server, *arguments):
    return pd.read_csv(io.StringIO(server.run(*arguments, "--format", "csv").stdout))


def test_the_package_is_installed_and_typed():
    assert Path(aloft.__file__).is_relative_to(sys.prefix)
    assert Path(aloft.__file__).with_name("py.typed").exists()


def test_a_forecast_keeps_the_table_and_agrees_with_the_command(client, filled):
    points = pd.DataFrame(
        {"name": ["near", "far"], "latitude": [46.2, -60], "longitude": 7, "pressure_hpa": 250},
        index=["b", "b"],
    ).assign(eta=["2024-03-01T13:20:00+01:00", None])
    answer = client.forecast(points, model="gka")
    assert list(answer.index) == ["b", "b"] and list(answer["name"]) == ["near", "far"]
    assert list(answer["time"]) == [NOON + pd.Timedelta("20m"), NOON - pd.Timedelta("41s")]
    assert list(answer["status"]) == ["ok", "no_data"] and answer["no_data_reason"].iloc[1] == "too_far"
    assert answer["wind_u_kt"].isna().tolist() == [False, True]

    question = ["--lat", 46.2, "--lon", 7, "--fl", "250hPa", "--time", "2024-03-01T12:20Z", "--model", "gka"]
    expected = csv_of(filled, "forecast", *question).iloc[0]
    for name in expected.index[expected.index.get_loc("wind_u_kt") :].drop(["background_run", "no_data_reason"]):
        assert answer[name].iloc[0] == pytest.approx(expected[name], abs=0.001), name
    assert client.forecast(answer.drop(columns="eta"), model="gka")["given_status"].equals(answer["status"])
    assert client.forecast(points.iloc[:0]).columns.equals(answer.columns)


def test_more_points_than_a_call_takes_are_batched_in_order(client):
    points = pd.DataFrame({"latitude": 46, "longitude": np.arange(50_001) % 7, "altitude_ft": 30_000})
    answer = client.forecast(points, model="knn", neighbors=1)
    np.testing.assert_allclose(answer["wind_u_kt"], 40 + 0.2 * points["longitude"], atol=1e-3)


def test_ahead_counts_from_the_time_and_what_is_not_used_is_warned_of(client):
    assert client.forecast(POINT, time="2024-03-01 12:10", ahead="30m")["time"][0] == NOON + pd.Timedelta("40m")
    assert client.forecast(POINT.set_axis([NOON]))["time"].iloc[0] == NOON
    for points, keywords, expected in [
        (POINT.assign(time=NOON), {"ahead": "5m"}, "ahead is not used"),
        (POINT.assign(time=NOON.timestamp()), {"time": "now"}, "time is not used"),
        (POINT.assign(landing=NOON), {"time": NOON}, "the times in the columns ..landing.. are not used"),
    ]:
        with pytest.warns(aloft.AloftWarning, match=expected) as caught:
            client.forecast(points, **keywords)
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda client: client.forecast(POINT.drop(columns="latitude")), "no column latitude"),
        (lambda client: client.forecast(POINT.assign(latitude=91).set_axis(["x"])), "row x: latitude must be"),
        (lambda client: client.forecast(POINT.assign(time="01/02/2024")), "the column time must hold times"),
        (lambda client: client.forecast(POINT.assign(time=43_200)), "the column time must hold times"),
        (lambda client: client.forecast(POINT, ahead=30), "a duration with its unit"),
        (lambda client: client.forecast(POINT, model="best"), "kriging, gka, gka-mlp, knn, background"),
        (lambda client: client.profile(46, 7, [350]), "has no unit"),
        (lambda client: client.grid((47, 0, 45, 1), "FL340"), "area.north"),
        (lambda client: client.route(pd.concat([POINT, POINT.assign(latitude=47)])), "airspeed: is missing"),
        (lambda client: client.ingest(POINT), "no column time"),
    ],
)
def test_a_bad_request_is_a_value_error_that_names_its_cause(client, call, expected):
    with pytest.raises(ValueError, match=expected) as caught:
        call(client)
    assert isinstance(caught.value, aloft.InvalidRequest)


def test_routes_agree_with_the_command_and_a_bad_one_fails_alone(client, filled):
    descent = pd.DataFrame({"latitude": 46.0, "longitude": [5, 6, 7], "flight_level": [370, 200, 50]})
    descent["calibrated_airspeed_kt"] = [None, 260, None]
    flight = client.route(descent, mach=0.78, cas=280, limit_250=True)
    waypoints = ["-w", "46,5,FL370", "-w", "46,6,FL200,cas:260", "-w", "46,7,FL050"]
    expected = csv_of(filled, "route", *waypoints, "--mach", 0.78, "--cas", 280, "--limit-250")
    for name in ["elapsed_s", "time_sigma_s", "calibrated_airspeed_kt", "ground_speed_kt"]:
        np.testing.assert_allclose(flight[name], expected[name], atol=0.001, err_msg=name)

    many = pd.concat([descent.assign(route="good"), descent.assign(route="bad", latitude=95)]).sort_index(kind="stable")
    with pytest.warns(aloft.AloftWarning, match="1 of 2 routes could not be flown"):
        flights = client.routes(many, mach=0.78, cas=280, limit_250=True)
    assert list(flights["route"]) == ["good", "bad"] * 3
    assert list(flights["time"].iloc[::2]) == list(flight["time"]) and flights["error"].iloc[::2].isna().all()
    assert flights["time"].iloc[1::2].isna().all() and flights["error"].iloc[1].startswith("waypoints[0].latitude")


def test_more_routes_than_a_call_takes_are_batched(client):
    hops = pd.DataFrame({"route": np.arange(4_002) // 2, "latitude": 46, "longitude": [7, 7.1] * 2_001})
    flights = client.routes(hops.assign(flight_level=340), tas=450, model="knn", neighbors=1)
    assert flights["elapsed_s"].iloc[1::2].between(25, 35).all()


def test_a_hold_delays_a_route_and_pairs_have_gaps_across_batches(client):
    leg = pd.DataFrame({"name": ["IN", "FIX"], "latitude": [46, 46], "longitude": [5, 7], "flight_level": [340, 340]})
    direct = client.route(leg, tas=450)
    held = client.route(leg.assign(hold=["4m", None], hold_exit_altitude_ft=[34_100, None]), tas=450)
    assert held["elapsed_s"][1] - direct["elapsed_s"][1] == pytest.approx(240, abs=2)
    assert held["hold_exit_time"][0] - held["time"][0] == pd.Timedelta("4m") and pd.isna(held["hold_exit_time"][1])

    flights = pd.concat([leg.assign(route=n, time=[NOON + pd.Timedelta(seconds=90 * n), pd.NaT]) for n in range(3)])
    pairs = pd.DataFrame({"leader": [0] * 600, "follower": [1] * 598 + [2, 7], "waypoint": "FIX"})
    with pytest.warns(aloft.AloftWarning, match="1 of 600 gaps"):
        gaps = client.gaps(flights, pairs, tas=450)
    assert list(gaps["gap_s"].iloc[-3:-1]) == pytest.approx([90, 180], abs=1)
    assert 0 < gaps["sigma_s"][0] < direct["time_sigma_s"][1] / 2 and "no route" in gaps["error"][599]


def test_an_approach_agrees_with_the_command(client, filled):
    flags = ["--qnh", 1035, "--speeds", "170@6,135@2", "--ahead", "5m", "--format", "csv"]
    expected = pd.read_csv(io.StringIO(filled.run("approach", "LSGG", "22", *flags).stdout))
    options = {"qnh_hpa": 1035, "speeds": {6: 170, 2: 135}, "ahead": "5m", "gaps": "60s"}
    for answer in [client.approach("LSGG", "22", **options), next(client.watch_approach("GVA", "22", **options))]:
        assert set(answer.columns) == set(expected.columns) and answer["qnh_source"][0] == "given"
        for name in ["distance_nm", "headwind_kt", "time_to_threshold_s"]:
            np.testing.assert_allclose(answer[name], expected[name], atol=1e-3)
        assert answer.attrs["gaps"][0]["gap_s"] == 60
    assert client.airport("lsgg")["runways"][0]["name"] == "04"
    with pytest.raises(aloft.InvalidRequest, match="inches"):
        client.approach("LSGG", "22", qnh_hpa=29.92)


def test_a_profile_takes_levels_as_people_write_them(client):
    profile = client.profile(46, 7, ["FL340", "300hPa", 20_000, "100hPa", "30hPa"])
    np.testing.assert_allclose(profile["pressure_hpa"], [249.99, 300, 465.63, 100, 30], atol=0.005)
    assert len(client.profile(46, 7)) == 22


@pytest.mark.parametrize("area", [(45, 176, 47, -175), (30, 350, 47, 5)])
def test_a_grid_is_the_dataset_that_the_command_writes(client, filled, tmp_path, area):
    grid = client.grid(area, ["FL340", "300hPa"], step_deg=0.2, offsets=["30m", "0"], model="knn", neighbors=2)
    flags = ["--levels", "FL340,300hPa", "--step", 0.2, "--offsets", "0,30m", "--model", "knn", "--neighbors", 2]
    filled.run("grid", "--area", ",".join(map(str, area)), *flags, "--out", tmp_path / "wind.nc")
    written = xr.load_dataset(tmp_path / "wind.nc", decode_timedelta=False)
    xr.testing.assert_allclose(grid, written, atol=1e-3)
    for name, variable in grid.variables.items():
        for key, value in variable.attrs.items():
            np.testing.assert_array_equal(value, written[name].attrs[key], err_msg=f"{name}.{key}")
    grid.to_netcdf(tmp_path / "saved.nc")


def test_an_export_is_ingested_as_it_is(client, serve):
    exported = client.export()
    assert len(exported) == len(winds()) == sum(map(len, client.export_chunks()))
    assert len(client.export(area=(45, 179, 45, -179), min_level="FL320", end=NOON)) == 3
    with aloft.Client(serve().grpc) as empty:
        with pytest.warns(aloft.AloftWarning, match="no observation is stored"):
            assert empty.export().columns.equals(exported.columns)
        assert empty.ingest(exported).loc["stored", "count"] == len(exported)
        pd.testing.assert_frame_equal(empty.export(), exported, atol=1e-6)
        assert empty.status()["store"]["observations"] == len(exported)
        assert empty.status()["replica"] is None and empty.calibration()["regions"] == []


def many_reports(count):
    number = np.arange(count)
    return pd.DataFrame(
        {"time": NOON.timestamp() + number // 100 * 4, "aircraft": number % 100, "latitude": 46 + number % 100 / 50}
    ).assign(longitude=7, altitude_ft=34_000, wind_speed_kt=50, wind_direction_deg=270)


def test_ingest_accounts_for_every_row(serve):
    reports = many_reports(10_000).rename(lambda number: f"row {number}")
    reports.loc[["row 5000", "row 9000"], "latitude"] = np.nan
    with aloft.Client(serve().grpc) as client:
        with pytest.warns(aloft.AloftWarning, match="not used: ..squawk"):
            outcomes = client.ingest(reports.assign(squawk=7000))
        assert outcomes["count"].to_dict() == {"stored": 9_998, "duplicate": 0, "invalid_position": 2}
        assert outcomes.loc["invalid_position", "first_row"] == "row 5000"
        assert client.ingest(reports).loc["duplicate", "count"] == 9_998
        assert client.forecast(POINT)["wind_u_kt"][0] == pytest.approx(50, abs=0.1)


def test_a_report_that_is_flagged_as_on_the_ground_is_refused(serve):
    reports = winds().head(3)
    with aloft.Client(serve().grpc) as client:
        outcomes = client.ingest(reports.assign(on_ground=[True, False, None]))
        assert (outcomes["count"]["stored"], outcomes["count"]["on_ground"]) == (2, 1)
        with pytest.raises(aloft.InvalidRequest, match="on_ground"):
            client.ingest(reports.assign(on_ground="no"))


def test_ingest_and_watch_outlive_a_crash_of_the_server(serve):
    server = serve()
    with aloft.Client(server.grpc, retries=12) as client:
        updates = client.watch(POINT, interval="100ms", model="knn")
        assert next(updates)["no_data_reason"][0] == "empty"
        stored_at_crash = []

        def crash_and_restart():
            while not (stored := client.status()["store"]["observations"]):
                time.sleep(0.005)
            server.kill()
            stored_at_crash.append(stored)
            serve(listen=server.grpc)

        crash = threading.Thread(target=crash_and_restart)
        crash.start()
        outcomes = client.ingest(many_reports(60_000))
        crash.join()
        assert stored_at_crash[0] < 60_000
        assert outcomes["count"].sum() == client.status()["store"]["observations"] == 60_000
        assert any(update["time"][0] == NOON + pd.Timedelta(seconds=599 * 4) for update in updates)


def test_leaving_a_watch_frees_its_stream(serve):
    with aloft.Client(serve("--max-streams", "1").grpc) as client:
        for _ in range(3):
            for _update in client.watch(POINT):
                break


def test_a_server_that_is_gone_is_a_connection_error(serve):
    server = serve()
    server.kill()
    with aloft.Client(server.grpc, retries=1) as client, pytest.raises(ConnectionError, match=server.grpc):
        client.status()


def test_tokens_and_mutual_tls(serve, tmp_path):
    def certificate(name, *flags):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = ["openssl", "req", "-x509", *key, "-out", f"{name}.pem", "-subj", f"/CN={name}", *flags]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / f"{name}.pem", tmp_path / f"{name}.key"

    authority, _ = certificate("authority")
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    server_cert, server_key = certificate("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    client_cert, client_key = certificate("client", *signed)
    (tmp_path / "tokens").write_text("read 0123456789abcdef")
    tls = ["--tls-cert", server_cert, "--tls-key", server_key, "--tls-client-ca", authority]
    url = "https://" + serve(*tls, "--tokens-file", tmp_path / "tokens").grpc

    files = {"server_ca": authority, "client_cert": client_cert, "client_key": client_key}
    with aloft.Client(url, token="0123456789abcdef", **files) as client:
        assert client.status()["ready"]
        with pytest.raises(aloft.AccessDenied):
            client.ingest(winds())
    with aloft.Client(url, **files) as client, pytest.raises(PermissionError):
        client.status()
    without_certificate = aloft.Client(url, token="0123456789abcdef", server_ca=authority, retries=0)
    with without_certificate, pytest.raises(aloft.Unavailable):
        without_certificate.status()


def test_the_example_and_the_manual_go_from_a_recording_to_a_plot(serve, tmp_path):
    simulate = [BINARY, "simulate", "--duration", "30m", "--aircraft", "10", "--interval", "20s", "--out", "winds.csv"]
    subprocess.run(simulate, cwd=tmp_path, check=True, capture_output=True)
    environment = {**os.environ, "ALOFT_SERVER": serve().grpc, "MPLBACKEND": "agg"}
    package = Path(__file__).parents[1]
    example = [sys.executable, package / "examples/plot.py", "winds.csv", "wind.png"]
    subprocess.run(example, cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "wind.png").stat().st_size > 30_000

    for page in [package / "README.md", package.parent / "docs/api.md"]:
        blocks = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
        assert blocks
        subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, env=environment, check=True)
