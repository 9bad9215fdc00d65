//! Approaches, and airports and heights in the other commands.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::products::run;
use crate::support::*;

/// A made-up airport at 5,400 ft, whose runway 36 points north from the equator.
const AIRPORTS: &str = "airport,runway,latitude,longitude,elevation_ft,course_deg,name\n\
    XHIG,,0.01,30,5400,,Highfield\nXHIG,36,0,30,5400,0,\n";

/// Under a QNH of 1035 hPa, sea level is at a pressure altitude of -589 ft.
const THRESHOLD_FT: f64 = 5_400.0 - 589.0;

fn headwind_kt(height_ft: f64) -> f64 {
    12.0 + height_ft / 200.0
}

fn at_highfield() -> Server {
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let path = folder.path().join("airports.csv");
    std::fs::write(&path, AIRPORTS).unwrap();
    Server::start_in(folder, &["--airports", path.to_str().unwrap()])
}

/// Twelve arrivals, two minutes apart, in a northerly wind with 5 kt from the east.
fn with_arrivals() -> Server {
    let mut table = "time,aircraft,latitude,longitude,altitude_ft,wind_u_kt,wind_v_kt\n".to_owned();
    for (aircraft, step) in (0..12).flat_map(|aircraft| (0..60).map(move |step| (aircraft, step))) {
        let distance_nm = 12.0 - 0.2 * f64::from(step);
        let (time, height_ft) = (1_709_294_400 + 120 * aircraft + 5 * step, 50.0 + 318.4 * distance_nm);
        let (latitude, altitude_ft) = (-distance_nm / 60.04, THRESHOLD_FT + height_ft);
        table += &format!("{time},A{aircraft},{latitude},30,{altitude_ft},-5,{}\n", -headwind_kt(height_ft));
    }
    let server = at_highfield();
    server.run(&["ingest", &server.file("arrivals.csv", table)]);
    server
}

#[test]
fn an_approach_has_the_wind_of_each_half_mile_with_the_qnh_given_or_found() {
    let server = with_arrivals();
    for (flag, source) in [(" --qnh 1035", "given"), (" --qnh 30.56", "given"), ("", "traffic")] {
        let rows = csv_rows(&run(&server, &format!("approach XHIG 36 --ahead 5m --format csv{flag}")));
        assert_eq!(
            (rows.len(), &rows[0]["qnh_source"][..], &rows[0]["time"][..]),
            (25, source, "2024-03-01T12:31:55Z")
        );
        assert!((number(&rows[0], "qnh_hpa") - 1_035.0).abs() < 0.2);
        for row in rows.iter().filter(|row| (1.0..=10.0).contains(&number(row, "distance_nm"))) {
            let error_kt = number(row, "headwind_kt") - headwind_kt(number(row, "height_ft"));
            assert!(error_kt.abs() < 1.5 && (number(row, "crosswind_kt") - 5.0).abs() < 1.0, "{row:?}");
        }
    }
    let (table, warnings) = prints(&mut server.line("approach XHIG/36 --qnh 1013 --speeds 150 --gap 60s,1h"));
    assert!(table.starts_with("XHIG 36, course 000°, path 3°, QNH 1013 hPa") && table.contains("a gap of 60 s is 2."));
    assert!(
        warnings.contains("the QNH given may be wrong") && warnings.contains("3600 s has no distance"),
        "{warnings}"
    );
}

#[test]
fn json_gives_what_the_command_gives_and_both_can_be_watched() {
    let server = with_arrivals();
    let printed = run(&server, "approach XHIG 36 --length 4 --speeds 160@4,130@1 --format json");
    let printed: Value = serde_json::from_str(&printed).unwrap();
    assert_eq!(printed["points"][3]["calibrated_airspeed_kt"], 145.0);
    assert_eq!(
        server.json("/api/v1/approach?airport=xhig&runway=36&length_nm=4&speeds=160@4,130@1")["points"],
        printed["points"]
    );

    let request = json!({ "approach": { "airport": "XHIG", "runway": "36" }, "interval_ms": 100 });
    let (_, lines) = server.post("/api/v1/watch-approach?count=2", request);
    let updates = Vec::from_iter(lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert_eq!((updates.len(), &updates[1]["approach"]["qnh"]["source"]), (2, &json!("traffic")));
    let rows = csv_rows(&run(&server, "approach XHIG 36 --watch --interval 100ms --count 2 --format csv"));
    assert!(rows.len() == 50 && number(&rows[49], "update") >= 1.0);
}

#[test]
fn what_is_unknown_or_missing_is_named() {
    let server = with_arrivals();
    for (line, expected) in [
        ("approach EHMA 18R", "EHAM (Amsterdam Airport Schiphol)"),
        ("approach EHAM 18", "18C, 18L, 18R"),
        ("approach EHAM 18R", "--qnh"),
        // The arrivals are years old by the wall clock, and all of them are hidden by this lead.
        ("approach XHIG 36 --time now", "--qnh"),
        ("approach XHIG 36 --lead 1h", "--qnh"),
        ("profile EHAM --levels 500aal", "give --qnh"),
        ("profile EHAM/18 --levels FL100", "18C, 18L, 18R"),
        ("forecast --lat 0 --lon 30 --height 500aal", "a height above an airport"),
        ("forecast XHIG --altitude-ft 6000 --qnh 1035", "plain feet are a pressure altitude"),
    ] {
        let message = fails(&mut server.line(line));
        assert!(message.contains(expected), "{line}: {message}");
    }
    let (code, body) = server.get("/api/v1/approach?airport=XHIG&runway=36&qnh_hpa=29.92");
    assert!(code == 400 && body.contains("inches"), "{body}");

    let bad = server.file("bad.csv", "airport,latitude,longitude,elevation_ft\nXBAD,95,0,0\n");
    let mut serve = aloft();
    serve.args(["serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--airports", &bad]);
    assert!(fails(serve.current_dir(server.folder.path())).contains("bad.csv: line 2: latitude"));
}

#[test]
fn every_command_that_takes_a_place_takes_an_airport_and_heights() {
    let server = with_arrivals();
    for line in [
        "forecast XHIG --height 500aal --format csv",
        "forecast --lat 0.1 --lon 30 --height 5900msl --format csv",
        "watch XHIG/36 --height 500aal --count 1 --format csv",
        "profile XHIG --levels 500aal --format csv",
        "route -w XHIG,500aal -w 0.2,30 --tas 150 --format csv",
        "grid --area XHIG,5nm --step 0.1 --levels 5900msl",
    ] {
        let (table, notes) = prints(&mut server.line(line));
        for row in csv_rows(&table) {
            assert!((number(&row, "altitude_ft") - THRESHOLD_FT - 500.0).abs() < 5.0, "{line}: {row:?}");
        }
        assert!(table.lines().count() > 1 && notes.contains("XHIG has QNH 1035 hPa, from the traffic"), "{notes}");
    }
    // The last four reports of each arrival are at 305 ft or lower.
    assert_eq!(csv_rows(&run(&server, "export --area XHIG --max-level 310aal --qnh 1035")).len(), 12 * 4);
    assert!(run(&server, "airport XHIG").starts_with("XHIG Highfield: 0.0100, 30.0000, 5400 ft"));
}
