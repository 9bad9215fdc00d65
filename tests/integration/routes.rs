//! Descents, and many routes in one call.

use crate::products::{run, uniform_wind};
use crate::support::*;

fn westward(name: &str, true_airspeed_kt: f64) -> proto::RouteRequest {
    let at = |longitude| proto::Waypoint {
        latitude: Some(0.0),
        longitude: Some(longitude),
        altitude_ft: Some(35_000.0),
        ..Default::default()
    };
    let waypoints = vec![at(180.0), at(179.0)];
    proto::RouteRequest { name: name.into(), waypoints, true_airspeed_kt: Some(true_airspeed_kt), ..Default::default() }
}

#[test]
fn a_descent_holds_its_schedule_and_a_mach_number_alone_is_warned_of() {
    let server = Server::start(&[]);
    let descent = "route -w 0,0,FL370 -w 0,1,FL200 -w 0,1.6,FL080,cas:210 -w 0,1.9,3000 --format csv --mach 0.78";
    let (table, warnings) = prints(&mut server.line(&format!("{descent} --cas 280 --limit-250")));
    let rows = csv_rows(&table);
    assert_eq!(number(&rows[0], "mach"), 0.78);
    assert_eq!([1, 2, 3].map(|index| number(&rows[index], "calibrated_airspeed_kt")), [280.0, 250.0, 210.0]);
    assert!(!warnings.contains("no airliner"), "{warnings}");
    assert!(prints(&mut server.line(descent)).1.contains("no airliner flies the speed"));

    let message = fails(&mut server.line("route -w 0,0,FL370 -w 0,1"));
    assert!(["--mach", "--cas", "--tas"].iter().all(|flag| message.contains(flag)), "{message}");
}

#[tokio::test]
async fn many_routes_come_out_as_each_does_alone_and_a_bad_one_fails_alone() {
    let server = uniform_wind();
    let mut client = server.client().await;
    let options = |ahead_ms| Some(proto::ForecastOptions { ahead_ms, ..Default::default() });
    let routes = vec![
        westward("sound", 450.0),
        westward("no headway", 50.0),
        proto::RouteRequest { waypoints: Vec::new(), ..westward("no waypoints", 450.0) },
        proto::RouteRequest { options: options(600_000), ..westward("own options", 300.0) },
        proto::RouteRequest { options: options(-1), ..westward("bad options", 300.0) },
        proto::RouteRequest { departure_time_unix_ms: Some(-5), ..westward("bad time", 300.0) },
    ];
    let request = proto::RoutesRequest { routes: routes.clone(), options: options(60_000), pairs: Vec::new() };
    let response = client.routes(request).await.unwrap().into_inner();
    assert!(
        matches!(&response.warnings[..], [stale, _ahead] | [_ahead, stale] if stale.contains("stale")),
        "{response:?}"
    );
    let fields = Vec::from_iter(response.results.iter().map(|result| result.error.split(':').next().unwrap()));
    assert_eq!(fields, ["", "true_airspeed_kt", "waypoints", "", "options.ahead_ms", "departure_time_unix_ms"]);
    for (route, result) in routes.into_iter().zip(response.results) {
        assert_eq!(result.name, route.name);
        let alone = client.route(proto::RouteRequest { options: route.options.or(options(60_000)), ..route }).await;
        assert_eq!(result.route.map(|flight| flight.waypoints), alone.ok().map(|flight| flight.into_inner().waypoints));
    }
}

#[tokio::test]
async fn too_many_routes_or_waypoints_are_refused_before_any_is_flown() {
    let server = Server::start(&[]);
    let mut client = server.client().await;
    let of = |count| proto::RouteRequest { waypoints: vec![Default::default(); count], ..Default::default() };
    let mut far = westward("far", 450.0);
    far.waypoints[1].longitude = Some(5.0);
    for (routes, expected) in [
        (vec![of(2); 2_001], "routes: must hold from 1 to 2000"),
        (vec![of(500); 41], "20000 waypoints in all"),
        (vec![of(1_000_000)], "too many points, reports or other entries"),
        (vec![far; 1_000], "over the limit of 200000"),
    ] {
        let status = client.routes(proto::RoutesRequest { routes, ..Default::default() }).await.unwrap_err();
        assert!(status.message().contains(expected), "{status}");
    }
}

#[test]
fn a_table_gives_names_speeds_and_departures_to_many_routes() {
    let server = uniform_wind();
    let table = "callsign;fix;lat;lon;FL;TAS (kt);eta;remark\n\
        ABC1;NIL;0;179;350;300;2024-03-01 12:10;\nABC1;TWO;0;180;350;450;2024-03-01 12:20;\nABC1;END;0;-179;350;;;\n\
        SLOW;ONE;0;180;350;50;;x\nSLOW;TWO;0;179;350;;;\n";
    let path = server.file("routes.csv", table);
    let output = server.line(&format!("route --points {path} --model knn --format csv")).output().unwrap();
    let [table, messages] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let cells = |row: &Row| ["route", "waypoint", "ground_speed_kt"].map(|name| row[name].clone()).join(" ");
    let rows = csv_rows(&table);
    assert_eq!(Vec::from_iter(rows.iter().map(cells)), ["ABC1 NIL 360.000", "ABC1 TWO 360.000", "ABC1 END 510.000"]);
    assert_eq!(rows[0]["time"], "2024-03-01T12:10:00Z");
    for expected in ["not used: \"remark\"", "first waypoint are not used (1)", "\"SLOW\" is left out", "1 of 2 routes"]
    {
        assert!(messages.contains(expected), "{messages}");
    }
    assert_eq!(output.status.code(), Some(1));

    // What a route prints can be flown again.
    let path = server.file("flown.csv", &table);
    let again = csv_rows(&run(&server, &format!("route --points {path} --format csv")));
    assert_eq!((&again[2]["waypoint"], &again[0]["time"]), (&rows[2]["waypoint"], &rows[0]["time"]));
}

#[test]
fn a_hold_adds_its_time_and_a_descent_without_one_is_warned_of() {
    let server = uniform_wind();
    let fly = |middle: &str| {
        let line = format!("route -w 0,179,FL350 -w {middle} -w 0,-179 --tas 450 --model knn --format csv");
        let (table, warnings) = prints(&mut server.line(&line));
        (csv_rows(&table), warnings.contains("too steep to fly"))
    };
    let (direct, (held, is_steep)) = (fly("0,180").0, fly("0,180,FL350,hold:4m:FL330"));
    assert!((number(&held[2], "elapsed_s") - number(&direct[2], "elapsed_s") - 240.0).abs() < 0.01 && !is_steep);
    assert_eq!([number(&held[1], "hold_exit_altitude_ft"), number(&held[2], "altitude_ft")], [33_000.0; 2]);
    assert_eq!((&held[1]["time"], &held[0]["hold_exit_time"][..]), (&direct[1]["time"], ""));
    assert!(fly("0,180 -w 0,180,FL290").1);
}

#[test]
fn the_gap_between_flights_in_trail_is_surer_than_their_times_and_a_bad_pair_fails_alone() {
    let server = uniform_wind();
    let table = "route,name,lat,lon,FL,time\nA,IN,0,179,350,2024-03-01T12:10:00Z\nA,FIX,0,180,350,\nA,END,0,181,350,\n\
        B,IN,0,179,350,2024-03-01T12:11:30Z\nB,FIX,0,180,350,\n";
    let line = format!("route --points {} --tas 450 --format csv", server.file("routes.csv", table));
    let time_sigma_s = number(&csv_rows(&run(&server, &line))[1], "time_sigma_s");
    let output = server.line(&format!("{line} --gap A,C --gap A,B,FIX --gap A,B,END")).output().unwrap();
    let [table, messages] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let [gap] = &csv_rows(&table)[..] else { panic!("{table}") };
    assert!((number(gap, "gap_s") - 90.0).abs() < 0.5 && number(gap, "sigma_s") < 0.25 * time_sigma_s, "{gap:?}");
    for expected in ["\"C\" is the name of no route", "\"B\" has no waypoint \"END\"", "2 of 3 gaps"] {
        assert!(messages.contains(expected), "{messages}");
    }
    // A knot is 0.83 s on 60 NM at 510 kt, for each of the two.
    let loose = &csv_rows(&run(&server, &format!("{line} --gap A,B,FIX --airspeed-sigma-kt 10")))[0];
    assert!((number(loose, "sigma_s") - 8.3 * 2_f64.sqrt()).abs() < 0.2, "{loose:?}");
}
