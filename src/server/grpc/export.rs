//! The Export method, and its answer as CSV.

use std::io::{self, Write};
use std::sync::Arc;

use tonic::Status;

use super::chunks::{self, Chunks};
use super::{Replies, convert, proto};
use crate::engine::View;
use crate::products::observations::{Cursor, Region, Selection};
use crate::products::{check_range, csv};
use crate::server::App;
use crate::server::compute::Job;
use crate::types::{InvalidField, Observation, Timestamp};

const CHUNK_OBSERVATIONS: usize = 4_096;

/// It begins as that of `aloft decode`. `aloft ingest` reads those columns, and passes over the last three.
pub(crate) const CSV_HEADER: &str = "time,aircraft,latitude,longitude,altitude_ft,wind_u_kt,wind_v_kt,temperature_k,\
    true_heading_deg,true_airspeed_kt,source,calibrated_wind_u_kt,calibrated_wind_v_kt,weight\n";

pub(in crate::server) fn open(
    app: &Arc<App>,
    request: proto::ExportRequest,
) -> Result<Replies<proto::ExportResponse>, Status> {
    let cursor = Cursor::new(check(&request)?);
    let view = app.engine.view();
    chunks::stream(app, view.clone(), |chunks| produce(chunks, view, cursor))
}

fn check(request: &proto::ExportRequest) -> Result<Selection, InvalidField> {
    let time = |field, unix_ms: Option<i64>| unix_ms.map(|unix_ms| convert::timestamp(field, unix_ms)).transpose();
    let start = time("start_time_unix_ms", request.start_time_unix_ms)?.unwrap_or_default();
    let end = time("end_time_unix_ms", request.end_time_unix_ms)?.unwrap_or(start.plus_ms(i64::MAX));
    if end < start {
        return Err(InvalidField::new(
            "end_time_unix_ms",
            format!("must not be before the start ({start}), got {end}"),
        ));
    }
    let lowest_ft = request.min_altitude_ft.unwrap_or(-2_000.0);
    let highest_ft = request.max_altitude_ft.unwrap_or(100_000.0);
    check_range("min_altitude_ft", lowest_ft, -2_000.0, 100_000.0)?;
    check_range("max_altitude_ft", highest_ft, lowest_ft, 100_000.0)?;
    let region = request.area.map(|edges| Region::new(convert::area(edges)?)).transpose()?;
    Ok(Selection { times: start..end, altitudes_ft: lowest_ft..=highest_ft, region })
}

async fn produce(mut chunks: Chunks<proto::ExportResponse>, view: Arc<View>, mut cursor: Cursor) -> Result<(), Status> {
    loop {
        let turn_page = move |job: &Job| Ok(cursor.next_page(&job.view().snapshot).map(|page| (page, cursor)));
        let Some((page, advanced)) = chunks.compute(usize::MAX, turn_page).await? else { break };
        cursor = advanced;
        for part in page.chunks(CHUNK_OBSERVATIONS).map(<[_]>::to_vec) {
            let describe_all = move |job: &Job| Ok(part.iter().map(|each| describe(each, job.view())).collect());
            let observations = chunks.compute(usize::MAX, describe_all).await?;
            chunks.send(proto::ExportResponse { observations, warnings: Vec::new() }).await?;
        }
    }
    if !chunks.has_begun() {
        let warning = match view.snapshot.oldest().zip(view.snapshot.newest()) {
            Some((oldest, newest)) => {
                format!("no observation is within the limits: the store spans {oldest} to {newest}")
            }
            None => "no observation is stored".to_owned(),
        };
        chunks.send(proto::ExportResponse { observations: Vec::new(), warnings: vec![warning] }).await?;
    }
    Ok(())
}

fn describe(observation: &Observation, view: &View) -> proto::Observation {
    let Observation { time, aircraft, position, measurement } = observation;
    let corrections = view.calibration();
    let aircraft_weight = corrections.of_aircraft(*aircraft, corrections.fleet_at(position)).weight;
    let weight = aircraft_weight * corrections.source_weight(measurement.source);
    let calibrated = corrections.corrected(observation).filter(|_| weight > 0.0);
    proto::Observation {
        time_unix_ms: time.unix_ms(),
        aircraft: aircraft.to_string(),
        source: view.holdings.source_names.name(measurement.source),
        latitude: position.latitude(),
        longitude: position.longitude(),
        altitude_ft: position.altitude_ft,
        wind_u_kt: measurement.wind.u_kt,
        wind_v_kt: measurement.wind.v_kt,
        true_heading_deg: measurement.air().map(|air| air.heading_deg),
        true_airspeed_kt: measurement.air().map(|air| air.true_airspeed_kt),
        temperature_k: measurement.temperature_k(),
        calibrated_wind_u_kt: calibrated.map(|wind| wind.u_kt),
        calibrated_wind_v_kt: calibrated.map(|wind| wind.v_kt),
        weight,
    }
}

impl proto::Observation {
    /// One row below [`CSV_HEADER`]. What was measured has all its digits, so that it is stored again as it was.
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let time = Timestamp::default().plus_ms(self.time_unix_ms);
        let instant = jiff::Timestamp::from_millisecond(time.unix_ms()).map_err(io::Error::other)?;
        // Always three decimals, as pandas takes the form of all times from the first.
        write!(out, "{instant:.3},{},", csv::field(&self.aircraft))?;
        write!(out, "{:.6},{:.6},{},", self.latitude, self.longitude, self.altitude_ft)?;
        write!(out, "{},{},", self.wind_u_kt, self.wind_v_kt)?;
        for measured in [self.temperature_k, self.true_heading_deg, self.true_airspeed_kt] {
            match measured {
                Some(value) => write!(out, "{value},")?,
                None => write!(out, ",")?,
            }
        }
        write!(out, "{},", csv::field(&self.source))?;
        match self.calibrated_wind_u_kt.zip(self.calibrated_wind_v_kt) {
            Some((u_kt, v_kt)) => write!(out, "{u_kt:.2},{v_kt:.2},")?,
            None => write!(out, ",,")?,
        }
        writeln!(out, "{:.3}", self.weight)
    }
}
