//! Flown routes, with a row for each waypoint, and the gaps between them.

use std::io::{self, Write};

use super::waypoint::Levels;
use crate::cli::answers::{FORECAST_COLUMNS, forecast_cells};
use crate::cli::level::Level;
use crate::cli::output::{Cell, Format, Rows};
use crate::cli::wind_table::{self as table, Column, WindTable};
use crate::server::grpc::proto;

const ROUTE_COLUMNS: [&str; 16] = [
    "waypoint",
    "time",
    "time_sigma_s",
    "distance_nm",
    "altitude_ft",
    "headwind_kt",
    "crosswind_kt",
    "ground_speed_kt",
    "leg_status",
    "leg_no_data_nm",
    "time_status",
    "elapsed_s",
    "latitude",
    "longitude",
    "course_deg",
    "true_airspeed_kt",
];
/// They follow the forecast's columns, as columns are only ever added at the end.
const LAST_COLUMNS: [&str; 5] = ["calibrated_airspeed_kt", "mach", "route", "hold_exit_time", "hold_exit_altitude_ft"];

const GAP_COLUMNS: [&str; 6] = ["leader", "follower", "waypoint", "gap_s", "sigma_s", "status"];

fn table_columns(has_heights: bool) -> [Column; 9] {
    [
        Column::text("waypoint", 8),
        table::TIME,
        Column::number("sigma_s", 7),
        Column::number("nm", 5),
        Level::column(has_heights),
        table::WIND,
        Column::number("tas_kt", 6),
        Column::number("gs_kt", 5),
        table::STATUS,
    ]
}

type Flown<'a> = (&'a proto::RouteRequest, proto::RouteResponse);

/// All that is known of one waypoint.
struct Over<'a> {
    name: String,
    given: &'a proto::Waypoint,
    passage: &'a proto::Passage,
    /// The one that ends here.
    leg: Option<&'a proto::Leg>,
}

fn waypoints<'a>((route, flight): &'a Flown<'_>) -> impl Iterator<Item = Over<'a>> {
    route.waypoints.iter().zip(&flight.waypoints).enumerate().map(|(index, (given, passage))| Over {
        name: if given.name.is_empty() { (index + 1).to_string() } else { given.name.clone() },
        given,
        passage,
        leg: index.checked_sub(1).and_then(|before| flight.legs.get(before)),
    })
}

/// `levels` are those of a single route as they were written, or none.
pub(super) fn flights(flights: &[Flown<'_>], levels: &[Levels], format: Format) -> io::Result<()> {
    if format == Format::Table {
        return print_table(flights, levels);
    }
    let mut rows = Rows::new(format, &[&ROUTE_COLUMNS[..], &FORECAST_COLUMNS, &LAST_COLUMNS].concat());
    for flown @ (route, _) in flights {
        for over in waypoints(flown) {
            let passage = over.passage;
            let forecast = forecast_cells(passage.status(), passage.estimate, passage.no_data_reason());
            let last = [
                Cell::quantity(passage.calibrated_airspeed_kt),
                Cell::quantity(passage.mach),
                if route.name.is_empty() { Cell::Empty } else { Cell::text(route.name.clone()) },
                passage.hold_exit_time_unix_ms.map(to_the_second).into(),
                passage.hold_exit_time_unix_ms.map(|_| Cell::feet(exit_altitude_ft(over.given))).into(),
            ];
            rows.push(cells(over).into_iter().chain(forecast).chain(last))?;
        }
    }
    rows.finish()
}

fn print_table(flights: &[Flown<'_>], levels: &[Levels]) -> io::Result<()> {
    let has_heights = levels.iter().any(|levels| levels.arrival.is_height() || levels.exit.is_height());
    let mut out = WindTable::new(&table_columns(has_heights));
    for flown @ (route, flight) in flights {
        if let Some(first) = flight.waypoints.first().filter(|_| !route.name.is_empty()) {
            out.begin_section(&route.name, first.time_unix_ms)?;
        }
        for (index, Over { name, given, passage, leg }) in waypoints(flown).enumerate() {
            let [arrival, exit] = [given.altitude_ft(), exit_altitude_ft(given)].map(Level::Pressure);
            let Levels { arrival, exit } = levels.get(index).copied().unwrap_or(Levels { arrival, exit });
            let texts = [
                name,
                table::time_of_day(passage.time_unix_ms),
                table::number(Some(passage.time_sigma_s), 1),
                table::number(Some(passage.distance_nm), 0),
                arrival.label(),
                table::wind(passage.estimate),
                table::number(Some(passage.true_airspeed_kt), 0),
                table::number(passage.motion.map(|motion| motion.ground_speed_kt), 0),
                leg.map_or(passage.status(), proto::Leg::status).name().to_owned(),
            ];
            let [_, _, sigma, miles, ..] = texts.clone();
            out.push_at(passage.time_unix_ms, texts)?;
            if let Some(exit_ms) = passage.hold_exit_time_unix_ms {
                out.push_at(exit_ms, [" leaves".to_owned(), table::time_of_day(exit_ms), sigma, miles, exit.label()])?;
            }
            out.explain(passage.no_data_reason());
        }
    }
    out.flush()
}

pub(super) fn gaps(gaps: Vec<proto::RouteGap>, format: Format) -> io::Result<()> {
    if format == Format::Table {
        writeln!(io::stdout())?;
    }
    let mut rows = Rows::new(format, &GAP_COLUMNS);
    for gap in gaps {
        let status = Cell::text(gap.status().name());
        let waypoint = if gap.waypoint.is_empty() { Cell::Empty } else { Cell::text(gap.waypoint) };
        let [seconds, sigma] = [gap.gap_s, gap.sigma_s].map(|seconds| seconds.map(Cell::quantity).into());
        rows.push([Cell::text(gap.leader), Cell::text(gap.follower), waypoint, seconds, sigma, status])?;
    }
    rows.finish()
}

fn exit_altitude_ft(waypoint: &proto::Waypoint) -> f64 {
    waypoint.hold_exit_altitude_ft.unwrap_or(waypoint.altitude_ft())
}

fn to_the_second(unix_ms: i64) -> Cell {
    Cell::time((unix_ms + 500) / 1_000 * 1_000)
}

fn cells(Over { name, given, passage, leg }: Over<'_>) -> [Cell; ROUTE_COLUMNS.len()] {
    let motion = |part: fn(proto::Motion) -> f64| passage.motion.map(part).map(Cell::quantity).into();
    [
        Cell::text(name),
        to_the_second(passage.time_unix_ms),
        Cell::quantity(passage.time_sigma_s),
        Cell::quantity(passage.distance_nm),
        Cell::feet(given.altitude_ft()),
        motion(|motion| motion.headwind_kt),
        motion(|motion| motion.crosswind_kt),
        motion(|motion| motion.ground_speed_kt),
        leg.map(|leg| Cell::text(leg.status().name())).into(),
        leg.map(|leg| Cell::quantity(leg.no_data_nm)).into(),
        Cell::text(passage.time_status().name()),
        Cell::quantity(passage.elapsed_s),
        Cell::coordinate(given.latitude()),
        Cell::coordinate(given.longitude()),
        Cell::quantity(passage.course_deg),
        Cell::quantity(passage.true_airspeed_kt),
    ]
}
