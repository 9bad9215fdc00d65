//! What ecCodes reads in a GRIB file, and the comparison of an empty server's forecasts with that.

use std::collections::BTreeSet;
use std::process::Command;

use super::text;
use crate::support::*;

const KNOTS_PER_M_S: f64 = 3_600.0 / 1_852.0;
const TOLERANCE_KT: f64 = 0.3;
/// Of a larger grid, about this many nodes are compared on each level, and all of its first and last rows.
const COMPARED_NODES: usize = 1_000;

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub latitude: f64,
    pub longitude: f64,
    pub value: f64,
}

/// The true wind at a node.
#[derive(Debug)]
pub struct Expected {
    point: proto::Point,
    wind_kt: [f64; 2],
    temperature_k: Option<f64>,
}

pub fn tool(name: &str, arguments: &[&str]) -> String {
    succeeds(Command::new(name).args(arguments))
}

/// Of the first field that meets the condition, in the order in which they are stored.
pub fn nodes(path: &str, condition: &str) -> Vec<Node> {
    let table = tool("grib_get_data", &["-m", "nan", "-L", "%.7f %.7f", "-w", condition, path]);
    let node = |line: &str| {
        let mut numbers = line.split_whitespace().map(|word| word.parse().ok());
        Some(Node { latitude: numbers.next()??, longitude: numbers.next()??, value: numbers.next()?? })
    };
    table.lines().skip(1).map_while(node).collect()
}

/// At each step, on the highest and lowest levels that airliners reach and on one between. The rows must run eastward.
pub fn expected(path: &str) -> Vec<Expected> {
    let keys = "dataDate,dataTime,endStep,validityDate,validityTime,Ni,uvRelativeToGrid,level";
    let list = tool("grib_get", &["-p", keys, "-w", "shortName=u,typeOfLevel=isobaricInhPa", path]);
    let numbers = |line: &str| Vec::from_iter(line.split_whitespace().map(|word| word.parse::<usize>().unwrap()));
    let fields: BTreeSet<[usize; 8]> = list.lines().map(|line| numbers(line).try_into().unwrap()).collect();
    let fields = Vec::from_iter(fields.into_iter().filter(|&[.., level]| level >= 70));
    let steps = fields.chunk_by(|a, b| a[..3] == b[..3]);
    let chosen: BTreeSet<_> = steps.flat_map(|step| [0, step.len() / 2, step.len() - 1].map(|at| step[at])).collect();

    let mut expected = Vec::new();
    for [date, time, step, valid_date, valid_time, columns, is_grid_relative, level] in chosen {
        let of_step = format!("dataDate={date},dataTime={time},endStep={step}");
        let field = format!("{of_step},typeOfLevel=isobaricInhPa,level={level}");
        let surface_pa = nodes(path, &format!("shortName=sp,{of_step}"));
        // A level is not used under the ground, nor in the 10 m above it.
        let is_in_air = |index: usize| surface_pa.get(index).is_none_or(|node| node.value > (level + 2) as f64 * 100.0);
        let [u, v, t] = ["u", "v", "t"].map(|name| nodes(path, &format!("shortName={name},{field}")));
        let valid: jiff::Timestamp = format!("{valid_date}T{valid_time:04}Z").parse().unwrap();
        let stride = (u.len() / COMPARED_NODES) | 1;
        let is_compared =
            |index: &usize| index.is_multiple_of(stride) || *index < columns || index + columns >= u.len();
        // A pole is one place, whose wind aloft gives as at longitude 0.
        let is_own_place = |node: Node| node.latitude.abs() < 90.0 || node.longitude == 0.0;
        let has_wind = |&index: &usize| !u[index].value.is_nan() && is_own_place(u[index]) && is_in_air(index);
        for index in (0..u.len()).filter(is_compared).filter(has_wind) {
            expected.push(Expected {
                point: point_at(u[index], valid, level as f64),
                wind_kt: true_wind_kt([&u, &v], index, (is_grid_relative == 1).then_some(columns)),
                temperature_k: t.get(index).map(|node| node.value).filter(|kelvin| !kelvin.is_nan()),
            });
        }
    }
    expected
}

/// The wind at 10 m, at the nodes of a file with one step. The rows must run eastward.
pub fn expected_at_surface(path: &str) -> Vec<Expected> {
    let keys = tool("grib_get", &["-p", "validityDate,validityTime,Ni,uvRelativeToGrid", "-w", "shortName=10u", path]);
    let numbers = Vec::from_iter(keys.split_whitespace().map(|word| word.parse::<usize>().unwrap()));
    let [valid_date, valid_time, columns, is_grid_relative] = numbers.try_into().unwrap();
    let valid: jiff::Timestamp = format!("{valid_date}T{valid_time:04}Z").parse().unwrap();
    let [u, v, t, pressure] = ["10u", "10v", "2t", "sp"].map(|name| nodes(path, &format!("shortName={name}")));
    let has_wind = |&index: &usize| !u[index].value.is_nan() && u[index].latitude.abs() < 90.0;
    let at_node = |index: usize| Expected {
        point: point_at(u[index], valid, pressure[index].value / 100.0),
        wind_kt: true_wind_kt([&u, &v], index, (is_grid_relative == 1).then_some(columns)),
        temperature_k: Some(t[index].value),
    };
    (0..u.len()).step_by((u.len() / COMPARED_NODES) | 1).filter(has_wind).map(at_node).collect()
}

fn point_at(node: Node, valid: jiff::Timestamp, pressure_hpa: f64) -> proto::Point {
    proto::Point {
        time_unix_ms: Some(valid.as_millisecond()),
        latitude: Some(node.latitude),
        longitude: Some((node.longitude + 180.0).rem_euclid(360.0) - 180.0),
        altitude_ft: Some(altitude_ft(pressure_hpa)),
    }
}

/// `columns` is given if u and v are along the grid.
fn true_wind_kt([u, v]: [&[Node]; 2], index: usize, columns: Option<usize>) -> [f64; 2] {
    let row_direction = |columns: usize| direction_of_row(&u[index - index % columns..][..columns], index % columns);
    let [cos, sin] = columns.map_or([1.0, 0.0], row_direction);
    let (along, across) = (u[index].value * KNOTS_PER_M_S, v[index].value * KNOTS_PER_M_S);
    [along * cos - across * sin, along * sin + across * cos]
}

/// East and north. It comes from where ecCodes puts the neighbouring nodes, so it owes nothing to aloft's projections.
fn direction_of_row(row: &[Node], column: usize) -> [f64; 2] {
    let differences = match column {
        0 => [(0, -3.0), (1, 4.0), (2, -1.0)],
        _ if column + 1 == row.len() => [(column, 3.0), (column - 1, -4.0), (column - 2, 1.0)],
        _ => [(column - 1, -1.0), (column, 0.0), (column + 1, 1.0)],
    };
    let (here, mut east, mut north) = (row[column], 0.0, 0.0);
    for (neighbor, weight) in differences {
        let eastward_deg = (row[neighbor].longitude - here.longitude + 180.0).rem_euclid(360.0) - 180.0;
        east += weight * eastward_deg * here.latitude.to_radians().cos();
        north += weight * (row[neighbor].latitude - here.latitude);
    }
    [east, north].map(|part: f64| part / east.hypot(north))
}

/// In the standard atmosphere, up to 20 km.
fn altitude_ft(level_hpa: f64) -> f64 {
    let metres = match level_hpa {
        226.32.. => 44_330.77 * (1.0 - (level_hpa / 1_013.25).powf(0.190_263)),
        _ => 11_000.0 + 6_341.62 * (226.32 / level_hpa).ln(),
    };
    metres / 0.3048
}

/// Asks the default model, of a server that has no observations.
pub async fn assert_served(path: &str, expected: &[Expected]) {
    assert!(expected.len() > 100, "{path}");
    let server = Server::start(&["--background", path]);
    let (mut worst_kt, mut under_ground) = (0.0_f64, 0);
    for part in expected.chunks(10_000) {
        let request =
            proto::ForecastRequest { points: part.iter().map(|node| node.point).collect(), ..Default::default() };
        let forecasts = server.client().await.forecast(request).await.unwrap().into_inner().forecasts;
        assert_eq!(forecasts.len(), part.len());
        for (node, forecast) in part.iter().zip(forecasts) {
            // A file with no surface pressure has levels that are known to lie under a high airport.
            if forecast.no_data_reason() == proto::NoDataReason::UnderGround {
                under_ground += 1;
                continue;
            }
            let estimate = forecast.estimate.unwrap_or_else(|| panic!("{path} has no wind for {node:?}"));
            let [u_kt, v_kt] = [estimate.wind_u_kt, estimate.wind_v_kt].map(f64::from);
            let error_kt = (u_kt - node.wind_kt[0]).hypot(v_kt - node.wind_kt[1]);
            let has_temperature =
                |kelvin: f64| estimate.temperature_k.is_some_and(|ours| (kelvin - f64::from(ours)).abs() < 0.05);
            assert!(
                error_kt < TOLERANCE_KT && node.temperature_k.is_none_or(has_temperature),
                "{path}: {estimate:?} for {node:?}"
            );
            worst_kt = worst_kt.max(error_kt);
        }
    }
    assert!(under_ground * 20 < expected.len(), "{path}: {under_ground} nodes are under the ground");
    println!("{path}: {} nodes, within {worst_kt:.3} kt", expected.len());
}

/// Has ecCodes pack a file in each way that edition 2 has, and compares each with what ecCodes reads back.
pub async fn assert_served_in_each_packing(path: &str) {
    let folder = tempfile::tempdir().unwrap();
    for packing in ["simple", "complex", "complex_spatial_differencing", "jpeg", "png", "ccsds", "ieee"] {
        let (repacked, packing) = (folder.path().join(packing), format!("grid_{packing}"));
        tool("grib_set", &["-r", "-s", &format!("packingType={packing}"), path, text(&repacked)]);
        assert!(tool("grib_get", &["-p", "packingType", text(&repacked)]).lines().all(|line| line == packing));
        assert_served(text(&repacked), &expected(text(&repacked))).await;
    }
}
