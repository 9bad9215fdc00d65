//! `aloft route`.

mod print;
mod waypoint;

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, bail, ensure};

use self::waypoint::{GivenWaypoint, Levels};
use super::client::ClientArgs;
use super::input::TableArgs;
use super::output::{Format, warn};
use super::place::QnhArgs;
use super::question::{ModelArgs, Timing};
use crate::decode::PointRow;
use crate::server::grpc::proto;
use crate::types::time::When;

const NO_SPEED: &str = "a route needs a speed: give --mach, --cas or both, or --tas. A waypoint may have its own";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A waypoint, such as BCN=41.30,2.10,FL350, or -33.9,151.2,12000 in feet, or EHAM,3000msl, or EHAM/18R,50aal.
    /// Without a level it keeps the last one. Add cas:250, mach:0.78 or tas:450 for a new speed from there on, and
    /// hold:4m for a hold, or hold:4m:FL080 for one that ends at another level (repeatable)
    #[arg(long = "waypoint", short, value_name = "[NAME=]PLACE[,LEVEL][,SPEED][,HOLD]")]
    #[arg(allow_hyphen_values = true, required_unless_present = "points")]
    waypoints: Vec<GivenWaypoint>,

    /// The waypoints as a table, or - for standard input. It needs the columns latitude, longitude and altitude_ft, and
    /// may have name, cas, mach, tas and the time of departure. With a column `route` it holds many routes
    #[arg(long, value_name = "FILE", conflicts_with_all = ["waypoints", "qnh"])]
    points: Option<PathBuf>,

    /// Give the time between two routes of the table and its sigma, over a waypoint or else at their ends. CSV and
    /// JSON then hold the gaps in place of the waypoints (repeatable)
    #[arg(long = "gap", value_name = "LEADER,FOLLOWER[,WAYPOINT]", value_parser = pair, conflicts_with = "waypoints")]
    pairs: Vec<proto::RoutePair>,

    /// For --gap: how closely each aircraft keeps its airspeed, as a standard deviation [default: exactly]
    #[arg(long, value_name = "KNOTS", requires = "pairs")]
    airspeed_sigma_kt: Option<f64>,

    #[command(flatten)]
    qnh: QnhArgs,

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

fn pair(text: &str) -> anyhow::Result<proto::RoutePair> {
    let (leader, follower, waypoint) = match Vec::from_iter(text.split(',').map(str::trim))[..] {
        [leader, follower] => (leader, follower, ""),
        [leader, follower, waypoint] => (leader, follower, waypoint),
        _ => bail!("expected the names of two routes, and perhaps of a waypoint, such as SWR12,EZY34,GVA"),
    };
    let [leader, follower, waypoint] = [leader, follower, waypoint].map(str::to_owned);
    Ok(proto::RoutePair { leader, follower, waypoint, airspeed_sigma_kt: 0.0 })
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
    let (routes, levels) = match &args.points {
        Some(path) => {
            let rows: Option<Vec<_>> = args.table.read_waypoints(path)?.into_iter().collect();
            (routes_of(rows.context("a route cannot do without one of its waypoints")?, &shared, timing), Vec::new())
        }
        None => {
            args.table.warn_if_given();
            let mut locator = timing.locator(&args.client, &args.qnh);
            let (waypoints, levels) = waypoint::locate(&args.waypoints, &mut locator)?;
            locator.finish()?;
            (vec![proto::RouteRequest { waypoints, ..shared }], levels)
        }
    };
    ensure!(routes.iter().any(has_speed), NO_SPEED);
    if let ([route], []) = (&routes[..], &args.pairs[..]) {
        return fly_one(route, &levels, &args.client, args.format);
    }
    let airspeed_sigma_kt = args.airspeed_sigma_kt.unwrap_or_default();
    let pairs = args.pairs.into_iter().map(|pair| proto::RoutePair { airspeed_sigma_kt, ..pair }).collect();
    fly_many(&proto::RoutesRequest { routes, options: None, pairs }, &args.client, args.format)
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

fn fly_one(route: &proto::RouteRequest, levels: &[Levels], client: &ClientArgs, format: Format) -> anyhow::Result<()> {
    let flight = client.run(async |mut client| Ok(client.route(route.clone()).await?.into_inner()))?;
    warn(&flight.warnings);
    Ok(print::flights(&[(route, flight)], levels, format)?)
}

fn fly_many(request: &proto::RoutesRequest, client: &ClientArgs, format: Format) -> anyhow::Result<()> {
    let routes = &request.routes;
    let response = client.run(async |mut client| Ok(client.routes(request.clone()).await?.into_inner()))?;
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
    if request.pairs.is_empty() || format == Format::Table {
        print::flights(&flights, &[], format)?;
    }
    let (gaps, bad_pairs): (Vec<_>, Vec<_>) = response.gaps.into_iter().partition(|gap| gap.error.is_empty());
    warn(bad_pairs.iter().map(|gap| format!("the gap {:?},{:?} is left out: {}", gap.leader, gap.follower, gap.error)));
    if !request.pairs.is_empty() {
        print::gaps(gaps, format)?;
    }
    let failed = routes.len() - flights.len();
    ensure!(failed == 0, "{failed} of {} routes could not be flown", routes.len());
    ensure!(bad_pairs.is_empty(), "{} of {} gaps could not be given", bad_pairs.len(), request.pairs.len());
    Ok(())
}
