//! `aloft route`.

mod print;

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};

use super::client::ClientArgs;
use super::input::TableArgs;
use super::output::{Format, warn};
use super::question::{ModelArgs, Timing, level_ft};
use crate::decode::PointRow;
use crate::server::grpc::proto;
use crate::types::time::When;

const NO_SPEED: &str = "a route needs a speed: give --mach, --cas or both, or --tas. A waypoint may have its own";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A waypoint, such as BCN=41.30,2.10,FL350 or -33.9,151.2,12000 in feet. Without a level it keeps the last one.
    /// Add cas:250, mach:0.78 or tas:450 for a new speed from there on (repeatable)
    #[arg(long = "waypoint", short, value_name = "[NAME=]LAT,LON[,LEVEL][,SPEED]", value_parser = waypoint)]
    #[arg(allow_hyphen_values = true, required_unless_present = "points")]
    waypoints: Vec<proto::Waypoint>,

    /// The waypoints as a table, or - for standard input. It needs the columns latitude, longitude and altitude_ft, and
    /// may have name, cas, mach, tas and the time of departure. With a column `route` it holds many routes
    #[arg(long, value_name = "FILE", conflicts_with = "waypoints")]
    points: Option<PathBuf>,

    /// Mach number, flown at the forecast temperature
    #[arg(long, conflicts_with = "true_airspeed_kt")]
    mach: Option<f64>,

    /// Calibrated airspeed, as flown in a climb or a descent. With --mach too, the slower of the two is flown at each
    /// height
    #[arg(long, visible_alias = "cas", value_name = "KNOTS", conflicts_with = "true_airspeed_kt")]
    calibrated_airspeed_kt: Option<f64>,

    /// True airspeed
    #[arg(long, visible_alias = "tas", value_name = "KNOTS")]
    true_airspeed_kt: Option<f64>,

    /// Fly no faster than 250 kt calibrated below FL100
    #[arg(long, visible_alias = "limit-250")]
    limit_250_kt_below_fl100: bool,

    /// The time over the first waypoint, or `now` [default: the time of the newest observation]
    #[arg(long, visible_alias = "time", value_name = "TIME")]
    departure: Option<When>,

    /// How to print the result. CSV and JSON have more columns than the table
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

fn waypoint(text: &str) -> anyhow::Result<proto::Waypoint> {
    const EXPECTED: &str = "expected [NAME=]LAT,LON[,LEVEL][,SPEED], such as BCN=41.30,2.10,FL100,cas:250";
    let (name, place) = text.rsplit_once('=').unwrap_or(("", text));
    let number = |text: Option<&str>| text.and_then(|text| text.trim().parse().ok()).context(EXPECTED);
    let mut parts = place.split(',');
    let (latitude, longitude) = (number(parts.next())?, number(parts.next())?);
    let mut waypoint = proto::Waypoint {
        name: name.into(),
        latitude: Some(latitude),
        longitude: Some(longitude),
        ..Default::default()
    };
    for part in parts {
        let (field, value) = match part.trim().to_ascii_lowercase().split_once(':') {
            None => (&mut waypoint.altitude_ft, level_ft(part)?),
            Some(("cas", knots)) => (&mut waypoint.calibrated_airspeed_kt, number(Some(knots))?),
            Some(("tas", knots)) => (&mut waypoint.true_airspeed_kt, number(Some(knots))?),
            Some(("mach", mach)) => (&mut waypoint.mach, number(Some(mach))?),
            Some(_) => bail!("a speed is cas:KNOTS, tas:KNOTS or mach:NUMBER"),
        };
        ensure!(field.replace(value).is_none(), EXPECTED);
    }
    Ok(waypoint)
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let timing = args.model.timing(args.departure);
    let shared = proto::RouteRequest {
        departure_time_unix_ms: timing.time_unix_ms,
        true_airspeed_kt: args.true_airspeed_kt,
        calibrated_airspeed_kt: args.calibrated_airspeed_kt,
        mach: args.mach,
        limit_250_kt_below_fl100: args.limit_250_kt_below_fl100,
        options: Some(timing.options),
        ..Default::default()
    };
    let routes = match &args.points {
        Some(path) => {
            let rows: Option<Vec<_>> = args.table.read_waypoints(path)?.into_iter().collect();
            routes_of(rows.context("a route cannot do without one of its waypoints")?, &shared, timing)
        }
        None => {
            args.table.warn_if_given();
            vec![proto::RouteRequest { waypoints: with_levels(args.waypoints), ..shared }]
        }
    };
    ensure!(routes.iter().any(has_speed), NO_SPEED);
    match &routes[..] {
        [route] => fly_one(route, &args.client, args.format),
        routes => fly_many(routes, &args.client, args.format),
    }
}

/// A waypoint with no level keeps that of the one before it.
fn with_levels(mut waypoints: Vec<proto::Waypoint>) -> Vec<proto::Waypoint> {
    for index in 1..waypoints.len() {
        waypoints[index].altitude_ft = waypoints[index].altitude_ft.or(waypoints[index - 1].altitude_ft);
    }
    waypoints
}

fn has_speed(route: &proto::RouteRequest) -> bool {
    let first = route.waypoints.first().cloned().unwrap_or_default();
    let own = route.true_airspeed_kt.or(route.calibrated_airspeed_kt).or(route.mach);
    own.or(first.true_airspeed_kt).or(first.calibrated_airspeed_kt).or(first.mach).is_some()
}

/// One route for each name, in the order in which they first appear. A row with none goes on with the route above it.
fn routes_of(rows: Vec<PointRow>, shared: &proto::RouteRequest, timing: Timing) -> Vec<proto::RouteRequest> {
    let mut routes: Vec<proto::RouteRequest> = Vec::new();
    let mut index_of_name = HashMap::new();
    let mut route_name = String::new();
    let (mut own_departures, mut later_times, mut overruled_speeds) = (0, 0, 0);
    for row in rows {
        route_name = row.route.unwrap_or(route_name);
        let index = *index_of_name.entry(route_name.clone()).or_insert(routes.len());
        if index == routes.len() {
            let departure_time_unix_ms = timing.of_row(row.time);
            routes.push(proto::RouteRequest { name: route_name.clone(), departure_time_unix_ms, ..shared.clone() });
            own_departures += usize::from(row.time.is_some());
        } else {
            later_times += usize::from(row.time.is_some());
        }
        // A recorded flight has all three speeds, and of those the true airspeed needs no assumption.
        let has_true_airspeed = row.true_airspeed_kt.is_some();
        overruled_speeds += usize::from(has_true_airspeed && row.calibrated_airspeed_kt.or(row.mach).is_some());
        routes[index].waypoints.push(proto::Waypoint {
            name: row.name.unwrap_or_default(),
            latitude: Some(row.position.latitude()),
            longitude: Some(row.position.longitude()),
            altitude_ft: Some(row.position.altitude_ft()),
            true_airspeed_kt: row.true_airspeed_kt,
            calibrated_airspeed_kt: row.calibrated_airspeed_kt.filter(|_| !has_true_airspeed),
            mach: row.mach.filter(|_| !has_true_airspeed),
            ..Default::default()
        });
    }
    timing.warn_of_own_times("--departure", own_departures, "routes");
    if later_times > 0 {
        warn([format!("times after a route's first waypoint are not used ({later_times}): those are forecast")]);
    }
    if overruled_speeds > 0 {
        warn([format!("Mach and calibrated airspeed are not used in rows with a true airspeed ({overruled_speeds})")]);
    }
    routes
}

fn fly_one(route: &proto::RouteRequest, client: &ClientArgs, format: Format) -> anyhow::Result<()> {
    let flight = client.run(async |mut client| Ok(client.route(route.clone()).await?.into_inner()))?;
    warn(&flight.warnings);
    Ok(print::flights(&[(route, flight)], format)?)
}

fn fly_many(routes: &[proto::RouteRequest], client: &ClientArgs, format: Format) -> anyhow::Result<()> {
    let request = proto::RoutesRequest { routes: routes.to_vec(), ..Default::default() };
    let response = client.run(async |mut client| Ok(client.routes(request).await?.into_inner()))?;
    warn(&response.warnings);
    let mut flights = Vec::new();
    for (route, result) in routes.iter().zip(response.results) {
        let Some(flight) = result.route else {
            warn([format!("route {:?} is left out: {}", route.name, result.error)]);
            continue;
        };
        warn(flight.warnings.iter().map(|warning| format!("route {:?}: {warning}", route.name)));
        flights.push((route, flight));
    }
    print::flights(&flights, format)?;
    let failed = routes.len() - flights.len();
    ensure!(failed == 0, "{failed} of {} routes could not be flown", routes.len());
    Ok(())
}
