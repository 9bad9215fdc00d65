//! The Airport method, and the QNH that the server finds for an airport.

use tonic::Status;

use super::convert::{self, Asked};
use super::proto;
use crate::airports::{Airport, Airports, Qnh, Runway};
use crate::engine::View;
use crate::model::traffic_qnh::{self, TrafficQnh};
use crate::server::App;
use crate::types::time::HOUR_MS;
use crate::types::{InvalidField, Point, Timestamp};

/// Over this distance the pressure seldom differs by more than 2 hPa.
const NEAREST_WITHIN_KM: f64 = 100.0;
const MOST_CANDIDATES: usize = 16;

/// The pressure seldom changes by more than 1 hPa in an hour. Older arrivals are used only with no weather model.
const FRESH_ARRIVALS_MS: i64 = HOUR_MS;
const OLDEST_ARRIVALS_MS: i64 = 3 * HOUR_MS;

pub(in crate::server) async fn answer(
    app: &App,
    request: proto::AirportRequest,
) -> Result<proto::AirportResponse, Status> {
    let asked = Asked::new(request.options, [request.time_unix_ms])?;
    let work = app.compute.run(1, move |job| {
        let candidates = candidates(job.engine().airports(), &request)?;
        let none =
            || InvalidField::new("airport", format!("none is known within {NEAREST_WITHIN_KM} km of that place"));
        let nearest = *candidates.first().ok_or_else(none)?;
        let time = asked.time("time_unix_ms", request.time_unix_ms, job.view())?;
        let with_qnh = |airport| Some((airport, SourcedQnh::find(job.view(), airport, time, asked.cutoff(time))?));
        let (airport, qnh) = candidates.into_iter().find_map(with_qnh).unzip();
        let airport = airport.unwrap_or(nearest);
        Ok(proto::AirportResponse {
            airport: airport.code.clone(),
            name: airport.name.clone(),
            latitude: airport.position.latitude(),
            longitude: airport.position.longitude(),
            elevation_ft: airport.elevation_ft(),
            runways: airport.runways.iter().map(Into::into).collect(),
            qnh: qnh.map(Into::into),
        })
    });
    work.await
}

/// The airport with the request's code, or else those near its place, the nearest first.
fn candidates<'a>(airports: &'a Airports, request: &proto::AirportRequest) -> Result<Vec<&'a Airport>, InvalidField> {
    if request.latitude.or(request.longitude).is_none() {
        return Ok(vec![airports.find(&request.airport)?]);
    }
    if !request.airport.is_empty() {
        return Err(InvalidField::new("airport", "must not be given together with a latitude or a longitude"));
    }
    let place = convert::position(request.latitude, request.longitude, Some(0.0))?;
    let mut near = Vec::from_iter(airports.within(&place, NEAREST_WITHIN_KM));
    near.sort_by(|(_, a_km), (_, b_km)| a_km.total_cmp(b_km));
    // Most airfields have no known threshold, and would crowd out the airport that has the traffic.
    let others = near.iter().skip(1).filter(|(airport, _)| !airport.runways.is_empty());
    Ok(near.first().into_iter().chain(others).take(MOST_CANDIDATES).map(|&(airport, _)| airport).collect())
}

/// A QNH, and where it comes from.
#[derive(Clone, Copy)]
pub(super) enum SourcedQnh {
    Given(Qnh),
    Traffic(TrafficQnh),
    WeatherModel(Qnh),
}

impl SourcedQnh {
    /// For this time, from what was measured until `cutoff`.
    pub fn find(view: &View, airport: &Airport, time: Timestamp, cutoff: Timestamp) -> Option<Self> {
        // A few arrivals with a wrong clock must not count as the latest.
        let until = cutoff.min(view.clock());
        let from_traffic =
            |age_ms: i64| traffic_qnh::from_store(&view.snapshot, airport, time.plus_ms(-age_ms)..=until);
        let from_model = || Qnh::from_hpa(view.background.qnh_hpa(&Point { time, position: airport.position })?).ok();
        from_traffic(FRESH_ARRIVALS_MS)
            .map(Self::Traffic)
            .or_else(|| from_model().map(Self::WeatherModel))
            .or_else(|| from_traffic(OLDEST_ARRIVALS_MS).map(Self::Traffic))
    }

    pub fn qnh(self) -> Qnh {
        match self {
            Self::Given(qnh) | Self::Traffic(TrafficQnh { qnh, .. }) | Self::WeatherModel(qnh) => qnh,
        }
    }
}

impl From<SourcedQnh> for proto::Qnh {
    fn from(sourced: SourcedQnh) -> Self {
        let (source, traffic) = match sourced {
            SourcedQnh::Given(_) => (proto::QnhSource::Given, None),
            SourcedQnh::Traffic(traffic) => (proto::QnhSource::Traffic, Some(traffic)),
            SourcedQnh::WeatherModel(_) => (proto::QnhSource::WeatherModel, None),
        };
        Self {
            hpa: sourced.qnh().hpa(),
            source: source.into(),
            arrival_count: traffic.map_or(0, |traffic| traffic.arrival_count as u32),
            arrival_time_unix_ms: traffic.map(|traffic| traffic.time.unix_ms()),
        }
    }
}

impl proto::QnhSource {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Given => "given",
            Self::Traffic => "traffic",
            Self::WeatherModel => "weather_model",
            Self::Unspecified => "unknown",
        }
    }
}

/// Such as `QNH 1018.2 hPa, from the weather model`.
impl std::fmt::Display for proto::Qnh {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "QNH {} hPa", (self.hpa * 10.0).round() / 10.0)?;
        match self.source() {
            proto::QnhSource::Traffic => write!(formatter, ", from the traffic ({} arrivals)", self.arrival_count),
            proto::QnhSource::WeatherModel => write!(formatter, ", from the weather model"),
            proto::QnhSource::Given | proto::QnhSource::Unspecified => Ok(()),
        }
    }
}

impl From<&Runway> for proto::Runway {
    fn from(runway: &Runway) -> Self {
        Self {
            name: runway.name.clone(),
            latitude: runway.threshold.latitude(),
            longitude: runway.threshold.longitude(),
            elevation_ft: runway.elevation_ft(),
            course_deg: runway.course_deg,
        }
    }
}
