//! Route, Profile, Grid and Watch, as commands, calls and JSON.

use std::time::Duration;

use crate::support::*;

/// 60 kt from the west and 220 K, on both sides of the date line at the equator.
pub fn uniform_wind() -> Server {
    let server = Server::start(&[]);
    let row = |n: i32| format!("1709294400,A{n},0,{},35000,60,0,220\n", 178.0 + 0.2 * f64::from(n));
    let table = "time,aircraft,latitude,longitude,altitude_ft,wind_u_kt,wind_v_kt,temperature_k\n".to_owned();
    server.run(&["ingest", &server.file("winds.csv", table + &String::from_iter((0..=20).map(row)))]);
    server
}

pub fn run(server: &Server, line: &str) -> String {
    server.run(&Vec::from_iter(line.split(' ')))
}

#[test]
fn a_route_across_the_date_line_takes_the_closed_form_time_and_flags_a_leg_without_data() {
    let server = uniform_wind();
    let rows = csv_rows(&run(&server, "route -w A=0,179,FL350 -w 0,-179 -w =B=0,-140 --tas 450 --format csv"));
    let expected_s = 2_f64.to_radians() * 6_371.008_8 / 1.852 / 510.0 * 3_600.0;
    assert!((number(&rows[1], "elapsed_s") / expected_s - 1.0).abs() < 1e-3 && number(&rows[1], "time_sigma_s") > 0.0);
    assert_eq!(
        ["headwind_kt", "ground_speed_kt", "temperature_k"].map(|name| number(&rows[1], name).round()),
        [-60.0, 510.0, 220.0]
    );
    let last = ["waypoint", "leg_status", "time_status", "headwind_kt"].map(|name| &rows[2][name][..]);
    assert_eq!((&rows[1]["leg_status"][..], last), ("ok", ["'=B", "no_data", "no_data", ""]));

    let by_mach = csv_rows(&run(&server, "route -w 0,179,FL350 -w 0,180 --mach 0.8 --format csv"));
    assert!((number(&by_mach[1], "true_airspeed_kt") - 0.8 * 38.967_85 * 220_f64.sqrt()).abs() < 0.01);
}

#[test]
fn a_profile_has_the_familiar_code() {
    let server = uniform_wind();
    assert!(run(&server, "profile --lat 0 --lon -180").lines().any(|line| line.starts_with("FL350  270060")));
    let rows = csv_rows(&run(&server, "profile --lat 0 --lon 180 --levels FL350 --ahead 30m --format csv"));
    assert_eq!((&rows[0]["time"][..], number(&rows[0], "pressure_hpa").round()), ("2024-03-01T12:30:00Z", 238.0));
    let level = &server.json("/api/v1/profile?latitude=0&longitude=180&altitudes_ft=35000")["levels"][0];
    assert_eq!((level["wind_code"].as_str(), level["temperature_k"].as_f64()), (Some("270060"), Some(220.0)));
}

#[test]
fn a_grid_of_several_chunks_has_every_point_and_gaps_where_there_is_no_data() {
    let server = uniform_wind();
    let rows = csv_rows(&run(
        &server,
        "grid --area -1,175,15,-175 --step 0.125 --levels FL340,36000 --offsets 0,1h --model gka",
    ));
    assert_eq!(rows.len(), 129 * 81 * 4);
    let cells = |row: &Row| {
        ["time", "latitude", "longitude", "altitude_ft", "status", "wind_u_kt"].map(|name| row[name].clone()).join(" ")
    };
    assert_eq!(cells(&rows[8 * 81 + 41]), "2024-03-01T12:00:00Z 0 -179.875 34000 ok 60.00");
    assert_eq!(cells(&rows[rows.len() - 1]), "2024-03-01T13:00:00Z 15 -175 36000 no_data ");

    let features: serde_json::Value =
        serde_json::from_str(&run(&server, "grid --area 0,179,0,180 --levels FL350 --format geojson")).unwrap();
    assert_eq!(features["features"][4]["properties"]["wind_u_kt"].as_f64().map(f64::round), Some(60.0));
    let grid = server.json("/api/v1/grid?south=0&north=12&west=180&east=180&step_deg=12&altitudes_ft=35000");
    let rounded = |index: usize| grid["layers"][0]["wind_u_kt"][index].as_f64().map(f64::round);
    assert_eq!((grid["rows"].as_u64(), rounded(0), rounded(1)), (Some(2), Some(60.0), None));
}

#[test]
#[ignore = "needs ecCodes (libeccodes-tools)"]
fn eccodes_reads_the_commands_grib2() {
    let server = uniform_wind();
    let path = server.file("wind.grib2", "");
    run(&server, &format!("grid --area -1,179,1,-179 --step 1 --levels FL350 --offsets 30m --out {path}"));
    let keys = ["-F", "%.1f", "-p", "shortName,Ni,Nj,validityTime,average", &path];
    let listed = succeeds(std::process::Command::new("grib_get").args(keys));
    let lines = Vec::from_iter(listed.lines().map(str::trim).take(3));
    assert_eq!(lines[1..], ["v 3 3 1230 0.0", "t 3 3 1230 220.0"]);
    // 60 kt is 30.9 m/s. Half an hour on and 100 km from the reports, kriging leans a little toward a calm.
    let u: f64 = lines[0].strip_prefix("u 3 3 1230 ").unwrap().parse().unwrap();
    assert!((30.4..=30.9).contains(&u), "{u}");
}

#[test]
fn a_bad_question_names_its_field() {
    let server = uniform_wind();
    for (line, field) in [
        ("route -w 0,179,FL350 --tas 450", "waypoints: must hold from 2"),
        ("route -w 0,180,FL350 -w 0,179 --tas 50", "true_airspeed_kt: 50 kt of airspeed makes no headway"),
        ("route -w 0,180 -w 0,179 --tas 450", "waypoints[0].altitude_ft: is required"),
        ("route -w 0,180,350 -w 0,179 --tas 450", "could be a flight level or feet"),
        ("profile --lat 91 --lon 0", "latitude:"),
        ("grid --area 10,0,5,5 --levels FL350", "area.north:"),
        ("grid --area 0,5,5,0 --levels FL350", "area.east:"),
        ("grid --area -90,0,90,360 --step 0.001 --levels FL350", "step_deg: gives"),
        ("watch --lat 0 --lon 0 --fl 350 --interval 1ms", "interval_ms:"),
    ] {
        let message = fails(&mut server.command(&Vec::from_iter(line.split(' '))));
        assert!(message.contains(field), "{line}: {message}");
    }
    for (query, field) in
        [("latitude=x", "latitude: expected"), ("lat=1", "lat: is not"), ("latitude=1", "longitude: is required")]
    {
        let (code, body) = server.get(&format!("/api/v1/forecast?{query}"));
        assert!(code == 400 && body.starts_with(&format!(r#"{{"error":"{field}"#)), "{body}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_watch_follows_new_data_and_a_slow_reader_skips_updates_and_holds_nobody_up() {
    let mut server = Server::start(&[]);
    let options =
        Some(proto::ForecastOptions { model: proto::Model::Knn.into(), neighbors: Some(1), ..Default::default() });
    let request =
        |count| proto::WatchRequest { points: forecast_request(count).points, options, interval_ms: Some(100) };
    let mut prompt = server.client().await.watch(request(1)).await.unwrap().into_inner();
    assert_eq!(prompt.message().await.unwrap().unwrap().forecasts[0].estimate, None);
    ingest(&mut server.client().await, vec![numbered_batch(0..1_000)]).await.unwrap();

    let mut slow = server.client().await.watch(request(10_000)).await.unwrap().into_inner();
    let mut with_data = 0;
    while with_data < 30 {
        with_data += prompt.message().await.unwrap().unwrap().forecasts[0].estimate.iter().count();
    }
    let mut sequences = Vec::new();
    while sequences.last() < Some(&30) {
        sequences.push(slow.message().await.unwrap().unwrap().sequence);
    }
    assert!(sequences.len() < 20, "{sequences:?}");
    drop(slow);

    let lines = run(&server, "watch --lat 50 --lon 5 --fl 300 --interval 100ms --count 2 --format json");
    assert_eq!(lines.lines().filter(|line| line.starts_with("{\"update\":") && line.contains("\"ok\"")).count(), 2);
    server.terminate();
    let ended = async { while prompt.message().await.is_ok() {} };
    tokio::time::timeout(Duration::from_secs(60), ended).await.unwrap();
    assert!(server.exit_status().success());
}
