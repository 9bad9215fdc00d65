//! The Ingest method. One task reads batches ahead while the response stream waits for their receipts, in order.

use std::sync::Arc;

use futures_util::StreamExt;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use super::{Replies, proto};
use crate::engine::Receipt;
use crate::products::check_count;
use crate::server::App;
use crate::server::intake::{MAX_BATCH_REPORTS, Ticket};
use crate::types::{AircraftId, Report, Source, Timestamp, Wind};

/// A client that does not read its acknowledgements is not read from either, beyond this many batches.
const MAX_UNACKNOWLEDGED: usize = 256;

pub(super) fn open(
    app: &Arc<App>,
    mut requests: Streaming<proto::IngestRequest>,
) -> Result<Replies<proto::IngestResponse>, Status> {
    let slot = app.ingest_streams.take()?;
    let (tickets, waiting) = mpsc::channel::<Result<Ticket, Status>>(MAX_UNACKNOWLEDGED);
    let (mut inlet, stopping) = (app.intake.inlet(), app.stopping.clone());
    tokio::spawn(async move {
        let _slot = slot;
        let failure = loop {
            let request = tokio::select! {
                biased;
                () = tickets.closed() => return,
                () = stopping.cancelled() => Err(Status::unavailable("the server is stopping")),
                request = requests.message() => request,
            };
            match request.transpose().map(|request| reports(&request?)) {
                None => return,
                Some(Err(status)) => break status,
                Some(Ok(reports)) => drop(tickets.send(Ok(inlet.send(reports).await)).await),
            }
        };
        let _ = tickets.send(Err(failure)).await;
    });
    Ok(Box::pin(ReceiverStream::new(waiting).then(async |ticket| Ok(ticket?.receipt().await?.into()))))
}

fn reports(request: &proto::IngestRequest) -> Result<Vec<Report>, Status> {
    check_count("reports", request.reports.len(), 0, MAX_BATCH_REPORTS)?;
    let batch_source = Source::new(&request.source);
    let convert = |report: &proto::Report| Report {
        time: report.time_unix_ms.and_then(Timestamp::from_unix_ms),
        aircraft: AircraftId::new(&report.aircraft),
        source: if report.source.is_empty() { batch_source } else { Source::new(&report.source) },
        latitude: report.latitude,
        longitude: report.longitude,
        altitude_ft: report.altitude_ft,
        wind: report.wind_u_kt.zip(report.wind_v_kt).map(|(u_kt, v_kt)| Wind { u_kt, v_kt }),
        ground_speed_kt: report.ground_speed_kt,
        track_deg: report.track_deg,
        true_airspeed_kt: report.true_airspeed_kt,
        magnetic_heading_deg: report.magnetic_heading_deg,
        true_heading_deg: report.true_heading_deg,
        roll_deg: report.roll_deg,
        track_rate_deg_s: report.track_rate_deg_s,
        mach: report.mach,
        temperature_k: report.temperature_k,
        vertical_rate_ft_min: report.vertical_rate_ft_min,
        on_ground: report.on_ground,
        background: None,
    };
    Ok(request.reports.iter().map(convert).collect())
}

impl proto::IngestRequest {
    /// The request that the server reads as these reports.
    pub fn of(reports: &[Report]) -> Self {
        let batch_source = reports.first().map(|report| report.source).unwrap_or_default();
        let convert = |report: &Report| proto::Report {
            time_unix_ms: report.time.map(Timestamp::unix_ms),
            aircraft: report.aircraft.as_ref().map_or("", AircraftId::as_str).to_owned(),
            source: if report.source == batch_source { String::new() } else { report.source.as_str().to_owned() },
            latitude: report.latitude,
            longitude: report.longitude,
            altitude_ft: report.altitude_ft,
            wind_u_kt: report.wind.map(|wind| wind.u_kt),
            wind_v_kt: report.wind.map(|wind| wind.v_kt),
            ground_speed_kt: report.ground_speed_kt,
            track_deg: report.track_deg,
            true_airspeed_kt: report.true_airspeed_kt,
            magnetic_heading_deg: report.magnetic_heading_deg,
            true_heading_deg: report.true_heading_deg,
            roll_deg: report.roll_deg,
            track_rate_deg_s: report.track_rate_deg_s,
            mach: report.mach,
            temperature_k: report.temperature_k,
            vertical_rate_ft_min: report.vertical_rate_ft_min,
            on_ground: report.on_ground,
        };
        Self { reports: reports.iter().map(convert).collect(), source: batch_source.as_str().to_owned() }
    }
}

impl From<Receipt> for proto::IngestResponse {
    fn from(receipt: Receipt) -> Self {
        let refused = receipt.refused.iter().map(|refused| proto::Refusal {
            reason: refused.reason.into(),
            description: match refused.detail.as_str() {
                "" => refused.description.into(),
                detail => format!("{}: {detail}", refused.description),
            },
            count: refused.count as u32,
            first_index: refused.first_index as u32,
        });
        Self {
            stored: receipt.stored as u32,
            duplicate: receipt.duplicate as u32,
            refused: refused.collect(),
            warnings: receipt.warnings,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::simulate::{Reporting, Scenario, Simulation};

    #[test]
    fn reports_cross_the_wire_unchanged() {
        for reporting in [Reporting::MagneticHeading, Reporting::TrueHeading, Reporting::Wind] {
            let mut sent: Vec<_> = Simulation::new(&Scenario { reporting, ..Scenario::one_radar(1) }).take(9).collect();
            sent[3].source = Source::new("another");
            sent[4] = Report { track_rate_deg_s: Some(0.0), temperature_k: Some(220.0), ..Report::default() };
            sent[5].vertical_rate_ft_min = Some(-1_500.0);
            (sent[6].on_ground, sent[7].on_ground) = (Some(true), Some(false));
            assert_eq!(reports(&proto::IngestRequest::of(&sent)).unwrap(), sent);
        }
    }
}
