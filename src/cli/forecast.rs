//! `aloft forecast`.

use anyhow::{Context, ensure};

use super::answers::Answers;
use super::client::{Client, ClientArgs};
use super::output::{Cell, Format, Rows, StandingWarnings};
use super::question::{ModelArgs, NamedPoint, PointArgs};
use super::wind_table::{self as table, Column, WindTable};
use crate::products::profile::wind_code;
use crate::search::MAX_NEIGHBORS;
use crate::server::grpc::{MAX_NEIGHBORS_RETURNED, proto};
use crate::types::Wind;

const POINTS_IN_A_REQUEST: usize = 10_000;

const NEIGHBOR_COLUMNS: [&str; 12] = [
    "point",
    "distance",
    "time",
    "aircraft",
    "latitude",
    "longitude",
    "altitude_ft",
    "wind_u_kt",
    "wind_v_kt",
    "observation_count",
    "mean_wind_u_kt",
    "mean_wind_v_kt",
];

const NEIGHBOR_TABLE: [Column; 9] = [
    Column::number("point", 5),
    Column::number("distance", 8),
    table::TIME,
    Column::text("aircraft", 10),
    table::LATITUDE,
    table::LONGITUDE,
    table::LEVEL,
    table::WIND,
    Column::number("reports", 7),
];

#[derive(clap::Args)]
pub(super) struct Args {
    /// List the observations behind each forecast, the nearest first, in place of the forecasts. Kriging uses the mean
    /// of up to three minutes of one flight, so each row gives where that starts, and the mean
    #[arg(long)]
    show_neighbors: bool,

    /// How to print the result. CSV and JSON have more columns than the table
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    points: PointArgs,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    client: ClientArgs,
}

/// The rows of the user's table, and how to ask for them.
struct Question {
    /// `None` stands for a row that could not be read.
    rows: Vec<Option<NamedPoint>>,
    options: proto::ForecastOptions,
    include_neighbors: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (rows, options) = args.points.read(&args.model, &args.client)?;
    let question = Question { rows, options, include_neighbors: args.show_neighbors };
    args.client.run(async |client| match (args.show_neighbors, args.format) {
        (false, format) => print_forecasts(&question, client, format).await,
        (true, Format::Table) => print_neighbor_table(&question, client).await,
        (true, format) => print_neighbor_rows(&question, client, format).await,
    })?;
    let unread = question.rows.iter().filter(|row| row.is_none()).count();
    ensure!(unread == 0, "{unread} of {} points could not be read, and have the status `invalid`", question.rows.len());
    Ok(())
}

impl Question {
    /// Gives `each` every row's number from 1, and its point and answer if it could be read.
    async fn ask(
        &self,
        mut client: Client,
        mut each: impl FnMut(u64, Option<(&NamedPoint, &proto::PointForecast)>) -> std::io::Result<()>,
    ) -> anyhow::Result<()> {
        let mut points_at_once = POINTS_IN_A_REQUEST;
        if self.include_neighbors {
            let most = self.options.neighbors.map_or(MAX_NEIGHBORS, |count| count as usize);
            points_at_once = points_at_once.min(MAX_NEIGHBORS_RETURNED / most);
        }
        let mut warnings = StandingWarnings::default();
        let mut number = 0;
        for part in self.rows.chunks(points_at_once) {
            let request = proto::ForecastRequest {
                points: part.iter().flatten().map(|row| row.point).collect(),
                options: Some(self.options),
                include_neighbors: self.include_neighbors,
            };
            let mut response = proto::ForecastResponse::default();
            if !request.points.is_empty() {
                response = client.forecast(request).await?.into_inner();
                warnings.show(&response.warnings);
            }
            let mut forecasts = response.forecasts.iter();
            for row in part {
                number += 1;
                match row {
                    Some(row) => each(number, Some((row, forecasts.next().context("a point was left unanswered")?)))?,
                    None => each(number, None)?,
                }
            }
        }
        Ok(())
    }
}

async fn print_forecasts(question: &Question, client: Client, format: Format) -> anyhow::Result<()> {
    let mut answers = Answers::of_points(format, question.rows.iter().flatten());
    let asking = question.ask(client, |_, answered| match answered {
        Some((row, answer)) => answers.push(None, row, answer),
        None => answers.push_unread(),
    });
    asking.await?;
    Ok(answers.finish()?)
}

async fn print_neighbor_rows(question: &Question, client: Client, format: Format) -> anyhow::Result<()> {
    let mut rows = Rows::new(format, &NEIGHBOR_COLUMNS);
    let asking = question.ask(client, |number, answered| {
        let mut neighbors = answered.iter().flat_map(|(_, answer)| &answer.neighbors);
        neighbors.try_for_each(|neighbor| rows.push(neighbor_cells(number, neighbor)))
    });
    asking.await?;
    Ok(rows.finish()?)
}

async fn print_neighbor_table(question: &Question, client: Client) -> anyhow::Result<()> {
    let mut out = WindTable::new(&NEIGHBOR_TABLE);
    let asking = question.ask(client, |number, answered| {
        let Some((_, answer)) = answered else { return Ok(()) };
        out.explain(answer.no_data_reason());
        answer.neighbors.iter().try_for_each(|each| out.push_at(each.time_unix_ms, neighbor_texts(number, each)))
    });
    asking.await?;
    Ok(out.flush()?)
}

fn neighbor_texts(point_number: u64, neighbor: &proto::Neighbor) -> [String; NEIGHBOR_TABLE.len()] {
    [
        point_number.to_string(),
        table::number(Some(neighbor.distance), 3),
        table::time_of_day(neighbor.time_unix_ms),
        neighbor.aircraft.clone(),
        table::number(Some(neighbor.latitude), 2),
        table::number(Some(neighbor.longitude), 2),
        table::level(neighbor.altitude_ft.into()),
        wind_code(Wind { u_kt: neighbor.mean_wind_u_kt, v_kt: neighbor.mean_wind_v_kt }),
        neighbor.observation_count.to_string(),
    ]
}

fn neighbor_cells(point_number: u64, neighbor: &proto::Neighbor) -> [Cell; NEIGHBOR_COLUMNS.len()] {
    [
        Cell::Count(point_number),
        Cell::Number(neighbor.distance.into(), [3, 6]),
        Cell::time(neighbor.time_unix_ms),
        Cell::text(neighbor.aircraft.clone()),
        Cell::coordinate(neighbor.latitude),
        Cell::coordinate(neighbor.longitude),
        Cell::feet(neighbor.altitude_ft),
        Cell::quantity(neighbor.wind_u_kt),
        Cell::quantity(neighbor.wind_v_kt),
        Cell::Count(neighbor.observation_count.into()),
        Cell::quantity(neighbor.mean_wind_u_kt),
        Cell::quantity(neighbor.mean_wind_v_kt),
    ]
}
