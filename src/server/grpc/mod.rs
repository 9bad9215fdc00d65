//! The gRPC listener, and the service's table of methods.

pub(super) mod airport;
pub(super) mod approach;
pub(super) mod calibration;
mod chunks;
mod codec;
mod convert;
pub(crate) mod export;
pub(super) mod forecast;
mod gaps;
mod gate;
pub(super) mod grid;
mod ingest;
pub(super) mod json;
mod observe;
pub(super) mod profile;
pub(super) mod route;
pub(super) mod status;
pub(super) mod watch;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use tokio::net::TcpListener;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic::{Request, Response, Status, Streaming};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use self::codec::BoundedCodec;
pub(super) use self::codec::MAX_ENTRIES;
pub(crate) use self::forecast::MAX_NEIGHBORS_RETURNED;
pub(super) use self::gate::MAX_MESSAGE_BYTES;
use self::proto::wind_service_server::{SERVICE_NAME, WindService, WindServiceServer};
use super::access::Protocol;
use super::{App, listener};

/// The messages and stubs of `aloft.v1`.
pub(crate) mod proto {
    use super::BoundedCodec;

    include!(concat!(env!("OUT_DIR"), "/own/aloft.v1.rs"));

    pub(in crate::server) const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/own/descriptor"));
}

const MAX_CALLS_ON_A_CONNECTION: u32 = 256;

/// Pings free what a vanished client held.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const HEALTH_INTERVAL: Duration = Duration::from_millis(200);

type Reply<T> = Result<Response<T>, Status>;
pub(super) type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

struct Service(Arc<App>);

#[tonic::async_trait]
impl WindService for Service {
    type IngestStream = Replies<proto::IngestResponse>;
    type GridStream = Replies<proto::GridResponse>;
    type WatchStream = Replies<proto::WatchResponse>;
    type WatchApproachStream = Replies<proto::WatchApproachResponse>;
    type ExportStream = Replies<proto::ExportResponse>;

    async fn ingest(&self, request: Request<Streaming<proto::IngestRequest>>) -> Reply<Self::IngestStream> {
        ingest::open(&self.0, request.into_inner()).map(Response::new)
    }

    async fn forecast(&self, request: Request<proto::ForecastRequest>) -> Reply<proto::ForecastResponse> {
        forecast::answer(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn route(&self, request: Request<proto::RouteRequest>) -> Reply<proto::RouteResponse> {
        route::answer(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn routes(&self, request: Request<proto::RoutesRequest>) -> Reply<proto::RoutesResponse> {
        route::answer_many(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn approach(&self, request: Request<proto::ApproachRequest>) -> Reply<proto::ApproachResponse> {
        approach::answer(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn watch_approach(&self, request: Request<proto::WatchApproachRequest>) -> Reply<Self::WatchApproachStream> {
        approach::watch(&self.0, request.into_inner()).map(Response::new)
    }

    async fn airport(&self, request: Request<proto::AirportRequest>) -> Reply<proto::AirportResponse> {
        airport::answer(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn profile(&self, request: Request<proto::ProfileRequest>) -> Reply<proto::ProfileResponse> {
        profile::answer(&self.0, request.into_inner()).await.map(Response::new)
    }

    async fn grid(&self, request: Request<proto::GridRequest>) -> Reply<Self::GridStream> {
        grid::open(&self.0, request.into_inner()).map(Response::new)
    }

    async fn watch(&self, request: Request<proto::WatchRequest>) -> Reply<Self::WatchStream> {
        watch::open(&self.0, request.into_inner()).map(Response::new)
    }

    async fn export(&self, request: Request<proto::ExportRequest>) -> Reply<Self::ExportStream> {
        export::open(&self.0, request.into_inner()).map(Response::new)
    }

    async fn status(&self, _: Request<proto::StatusRequest>) -> Reply<proto::StatusResponse> {
        Ok(Response::new(status::answer(&self.0)))
    }

    async fn calibration(&self, request: Request<proto::CalibrationRequest>) -> Reply<proto::CalibrationResponse> {
        calibration::answer(&self.0, request.into_inner()).await.map(Response::new)
    }
}

pub(super) async fn serve(app: Arc<App>, listener: TcpListener) -> anyhow::Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTOR)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let wind = WindServiceServer::new(Service(app.clone()));
    let routes = Routes::new(wind)
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .into_axum_router()
        .layer(axum::middleware::from_fn_with_state(app.clone(), gate::admit))
        .layer(axum::middleware::from_fn(observe::measure));
    let mut reported = None;
    report_health(&app, &reporter, &mut reported).await;
    let until_stopping = async {
        while !app.stopping.is_cancelled() {
            app.stopping.run_until_cancelled(tokio::time::sleep(HEALTH_INTERVAL)).await;
            report_health(&app, &reporter, &mut reported).await;
        }
    };
    let connections = ReceiverStream::new(listener::accept(&app, listener, Protocol::Grpc));
    // Were this to end first, the server would not wait for the calls under way.
    let connections = connections.map(Ok::<_, std::io::Error>).chain(futures_util::stream::pending());
    tonic::transport::Server::builder()
        .max_concurrent_streams(MAX_CALLS_ON_A_CONNECTION)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .add_routes(routes.into())
        .serve_with_incoming_shutdown(connections, until_stopping)
        .await?;
    Ok(())
}

/// Only a change is reported, as each report wakes those who watch.
async fn report_health(app: &App, reporter: &HealthReporter, reported: &mut Option<ServingStatus>) {
    let status = if app.unready().is_none() { ServingStatus::Serving } else { ServingStatus::NotServing };
    if reported.replace(status) != Some(status) {
        for service in ["", SERVICE_NAME] {
            reporter.set_service_status(service, status).await;
        }
    }
}
