//! The real recordings, as files.

use std::collections::HashMap;
use std::process::Stdio;

use crate::feeds::RADAR;
use crate::support::*;

pub(super) const BARCELONA: [&str; 4] = ["--date", "2023-05-02", RADAR[0], RADAR[1]];

pub(super) fn recording(name: &str) -> String {
    test_data(&format!("recordings/{name}"))
}

pub(super) fn decode(path: &str, flags: &[&str]) -> Vec<Row> {
    csv_rows(&succeeds(aloft().args(["decode", path]).args(flags)))
}

fn apart(a: &Row, b: &Row, columns: [&str; 2], scales: [f64; 2]) -> f64 {
    let [x, y] = [0, 1].map(|axis| (number(a, columns[axis]) - number(b, columns[axis])) * scales[axis]);
    x.hypot(y)
}

fn knots_apart(a: &Row, b: &Row) -> f64 {
    apart(a, b, ["wind_u_kt", "wind_v_kt"], [1.0; 2])
}

/// How many of `rows` have one of `others` in the same second, within 100 m, that `agrees` with them.
fn count_matched(rows: &[Row], others: &[Row], agrees: impl Fn(&Row, &Row) -> bool) -> usize {
    let second = |row: &Row| (number(row, "time") + 0.002) as i64;
    let metres_apart = |a: &Row, b: &Row| apart(a, b, ["latitude", "longitude"], [111_200.0, 83_600.0]);
    let mut by_second = HashMap::<i64, Vec<&Row>>::new();
    others.iter().for_each(|other| by_second.entry(second(other)).or_default().push(other));
    let is_matched = |row: &&Row| {
        let mut candidates = by_second.get(&second(row)).into_iter().flatten();
        candidates.any(|other| metres_apart(row, other) < 100.0 && agrees(row, other))
    };
    rows.iter().filter(is_matched).count()
}

#[test]
#[ignore = "needs the real recordings"]
fn barcelona_decodes_to_its_table_and_to_the_frozen_winds() {
    // The floor with which the winds were frozen.
    let floor = ["--min-altitude-ft", "1000"];
    let decoded = decode(&recording("barcelona-cat048.ast"), &[&BARCELONA[..], &floor].concat());
    let expected = decode(&test_data("cases/barcelona/reports.csv"), &floor);
    // The table has ten more, which the radar flags: nine as split plots, and one for a garbled altitude.
    assert_eq!((decoded.len(), expected.len()), (5_927, 5_937));
    // The table has no vertical rate, so its airspeed is the whole, where the radar's data give the level part.
    let is_same_but_for_the_climb = |from_table: &Row, from_radar: &Row| {
        let climb_kt = number(from_table, "true_airspeed_kt") - number(from_radar, "true_airspeed_kt");
        (0.0..6.0).contains(&climb_kt) && (knots_apart(from_table, from_radar) - climb_kt).abs() < 0.2
    };
    assert_eq!(count_matched(&expected, &decoded, is_same_but_for_the_climb), decoded.len());
    let targets = csv_rows(&std::fs::read_to_string(test_data("cases/barcelona/targets.csv")).unwrap());
    assert_eq!(count_matched(&targets, &expected, |target, row| knots_apart(target, row) < 1.0), targets.len());
    let advice = fails(aloft().args(["decode", &recording("barcelona-cat048.ast")]));
    assert!(advice.contains("--date") && advice.contains("--radar 20/129="), "{advice}");
}

#[test]
#[ignore = "needs the real recordings and a graphics adapter"]
fn barcelona_gives_the_same_forecasts_on_the_cpu_and_the_gpu() {
    let [on_cpu, on_gpu] = ["cpu", "gpu"].map(|backend| {
        let (server, file) = (Server::start(&["--backend", backend]), recording("barcelona-cat048.ast"));
        let ingest = || server.run(&[&["ingest", &file][..], &BARCELONA].concat());
        assert!(ingest().contains("6068 stored") && ingest().contains("0 stored, 6068 duplicate"));
        let points = test_data("cases/barcelona/targets.csv");
        let forecast = |model| {
            csv_rows(
                &server.run(&["forecast", "--points", &points, "--format", "csv", "--lead", "30m", "--model", model]),
            )
        };
        let rows = [forecast("gka"), forecast("kriging")].concat();
        assert_eq!(
            server.metric(&format!("aloft_search_queries_total{{backend=\"{backend}\"}}")),
            Some(rows.len() as f64)
        );
        rows
    });
    assert!(on_cpu.iter().zip(&on_gpu).all(|(a, b)| knots_apart(a, b) < 0.1));
}

#[test]
#[ignore = "needs the real recordings"]
fn one_flight_gives_steady_winds_from_a_file_or_a_pipe() {
    let winds = decode(&recording("one-flight.jsonl.gz"), &[]);
    assert!(winds.len() >= 1_000, "{}", winds.len());
    let cruise: Vec<_> = winds.windows(2).filter(|pair| number(&pair[0], "altitude_ft") > 30_000.0).collect();
    let steady = cruise.iter().filter(|pair| knots_apart(&pair[0], &pair[1]) < 10.0).count();
    println!("{} winds; {steady} of {} steps at cruise under 10 kt", winds.len(), cruise.len());
    assert!(cruise.len() > 300 && steady * 100 >= cruise.len() * 99);
    let pipe = Stdio::from(std::fs::File::open(recording("one-flight.jsonl.gz")).unwrap());
    assert_eq!(csv_rows(&succeeds(aloft().args(["decode", "-"]).stdin(pipe))).len(), winds.len());
}

#[test]
#[ignore = "needs the real recordings"]
fn other_peoples_tables_are_read() {
    assert!(decode(&recording("delft.csv"), &[]).len() > 24_000);
    let flags =
        ["--date", "2023-05-02", "--column", "aircraft=TA", "--column", "roll_deg=RA", "--column", "track_deg=TTA"];
    let night = decode(&recording("barcelona-night.csv"), &flags);
    // In this row HDG is 99.1°, to which declination adds 1.7°, and HEADING is 108°.
    assert_eq!((night.len(), number(&night[0], "true_heading_deg").round()), (499, 101.0));
}

/// It has no part in any fit. With so few aircraft, the paired difference has a standard error of 1 kt.
#[test]
#[ignore = "needs the real recordings"]
fn kriging_keeps_up_with_gka_on_a_night_with_sixteen_aircraft() {
    let flags = "--date 2023-05-02 --column aircraft=TA --column roll_deg=RA --column track_deg=TTA --format json";
    let mut command = aloft();
    command.args(["evaluate", &recording("barcelona-night.csv"), "--models", "gka,kriging"]).args(flags.split(' '));
    let results: serde_json::Value = serde_json::from_str(&succeeds(&mut command)).unwrap();
    let [gka_kt, kriging_kt] = [0, 1].map(|row| results["models"][row]["headwind_rmse_kt"].as_f64().unwrap());
    assert!(kriging_kt < gka_kt + 0.5, "{kriging_kt} against {gka_kt}");
}

#[test]
#[ignore = "needs the real recordings"]
fn a_capture_names_its_own_date_and_a_counter_is_no_clock() {
    let advice = fails(aloft().args(["decode", &recording("croatia-cat034-cat048.pcap")]));
    assert!(advice.contains("--radar 25/14=") && !advice.contains("--date"), "{advice}");
    assert!(!decode(&recording("croatia-cat034-cat048.pcap"), &["--radar", "25/14=45,16,100"]).is_empty());
    assert!(fails(aloft().args(["decode", &recording("receiver.avr")])).contains("no usable clock"));
    let as_gps = ["decode", &recording("receiver.avr"), "--clock", "gps", "--date", "2024-03-01"];
    assert!(fails(aloft().args(as_gps)).contains("not GPS time"));
    assert!(decode(&recording("receiver.avr"), &["--start", "2024-03-01T12:00:00Z"]).len() > 100);
}

#[test]
#[ignore = "needs the real recordings"]
fn a_recorders_wrapper_costs_no_wind() {
    let flags = ["--date", "2020-10-02", "--radar", "23/2=43.72,18.56,1900"];
    assert_eq!(decode(&recording("jahorina.rply"), &flags).len(), 812);
}

#[test]
#[ignore = "needs the real recordings"]
fn a_trace_gives_the_winds_that_readsb_found_and_a_snapshot_is_read() {
    let path = recording("readsb-trace.json");
    let trace: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let value = |json: &serde_json::Value| json.as_f64().unwrap();
    let winds = decode(&path, &[]);
    assert_eq!(winds.len(), 11);
    for ours in winds {
        let seconds = number(&ours, "time") - value(&trace["timestamp"]);
        let mut points = trace["trace"].as_array().unwrap().iter();
        let details = &points.find(|point| (value(&point[0]) - seconds).abs() < 0.01).unwrap()[8];
        let (sin, cos) = value(&details["wd"]).to_radians().sin_cos();
        let east_kt = number(&ours, "wind_u_kt") + value(&details["ws"]) * sin;
        let north_kt = number(&ours, "wind_v_kt") + value(&details["ws"]) * cos;
        assert!(east_kt.hypot(north_kt) < 3.0, "{ours:?} {details}");
    }
    assert_eq!(decode(&recording("readsb-history.json"), &[]).len(), 4);
}

#[test]
#[ignore = "needs the real recordings"]
fn the_steep_climbs_of_a_parabolic_flight_give_no_gale() {
    let winds = decode(&recording("parabolic-flight.json.gz"), &[]);
    let speeds = winds.iter().map(|row| number(row, "wind_u_kt").hypot(number(row, "wind_v_kt")));
    let strongest_kt = speeds.fold(0.0, f64::max);
    // What is left comes from level flight, where the file repeats an old airspeed or heading.
    assert!(winds.len() > 5_800 && strongest_kt < 85.0, "{} winds, up to {strongest_kt} kt", winds.len());
}

#[test]
#[ignore = "needs the real recordings"]
fn mirrored_headings_reach_no_forecast_and_the_operator_is_warned() {
    let server = Server::start(&[]);
    let printed = fails(&mut server.command(&["ingest", &recording("italy-cat062.ff"), "--date", "2023-05-02"]));
    assert!(printed.contains("mirrored headings"), "{printed}");
    assert_eq!(server.metric("aloft_store_observations"), Some(0.0));
    assert!(server.log().contains("mirrored") && server.run(&["status"]).contains("mirrored"));
}

#[test]
#[ignore = "needs the real recordings, and a Python with grpcio-tools"]
fn the_sample_the_python_example_and_barcelona_share_one_server() {
    let mut server = Server::start(&[]);
    let sample = server.file("reports.csv", "");
    succeeds(aloft().args(["simulate", "--out", &sample]));
    server.run(&["ingest", &sample]);
    let of_sample = server.metric("aloft_store_observations").unwrap();
    let forecast = |server: &Server, flags: &str| {
        let line = format!("forecast --lat 41.3 --lon 2.1 --fl 350 --format csv {flags}");
        csv_rows(&server.run(&Vec::from_iter(line.split(' ')))).remove(0)
    };
    let time_of_sample = forecast(&server, "--ahead 30m")["time"].clone();

    let printed = crate::examples::run_python_client(&server);
    assert!(printed.contains("10 stored") && printed.contains("degrees at"), "{printed}");
    let printed = server.run(&[&["ingest", &recording("barcelona-cat048.ast")][..], &BARCELONA].concat());
    assert!(printed.contains("6068 stored, 0 duplicate") && !printed.contains("too_old"), "{printed}");
    for _restart in 0..2 {
        assert_eq!(server.metric("aloft_store_observations"), Some(of_sample + 10.0 + 6_068.0));
        let (of_sample, of_barcelona) =
            (forecast(&server, "--ahead 30m"), forecast(&server, "--time 2023-05-02T09:00Z"));
        assert_eq!([&of_sample["time"], &of_sample["status"], &of_barcelona["status"]], [&time_of_sample, "ok", "ok"]);
        server.kill();
        server = Server::start_in(server.folder.clone(), &[]);
    }
}

#[test]
#[ignore = "needs the recordings"]
fn a_real_recording_comes_back_whole_from_its_export() {
    for case in ["barcelona", "delft"] {
        let server = Server::start(&[]);
        server.run(&["ingest", &test_data(&format!("cases/{case}/reports.csv"))]);
        crate::export::assert_round_trip(&server);
    }
}
