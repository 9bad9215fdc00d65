//! The gRPC listener, and the service's table of methods.

mod calibration;
mod codec;
mod convert;
mod forecast;
mod ingest;
mod observe;
mod status;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use futures_util::Stream;
use tokio::net::TcpListener;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use self::codec::BoundedCodec;
pub(crate) use self::forecast::{MAX_NEIGHBORS_RETURNED, MAX_POINTS};
use self::proto::wind_service_server::{SERVICE_NAME, WindService, WindServiceServer};
use super::App;

/// The messages and stubs of `aloft.v1`.
pub(crate) mod proto {
    use super::BoundedCodec;

    tonic::include_proto!("aloft.v1");

    pub(super) const DESCRIPTOR: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/aloft.descriptor"));
}

const MAX_MESSAGE_BYTES: usize = 4 << 20;
const MAX_CALLS_ON_A_CONNECTION: u32 = 256;

/// Pings free what a vanished client held.
const PING_INTERVAL: Duration = Duration::from_secs(30);
const HEALTH_INTERVAL: Duration = Duration::from_millis(200);

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

struct Service(Arc<App>);

#[tonic::async_trait]
impl WindService for Service {
    type IngestStream = Replies<proto::IngestResponse>;

    async fn ingest(&self, request: Request<Streaming<proto::IngestRequest>>) -> Reply<Self::IngestStream> {
        ingest::open(&self.0, request.into_inner()).map(Response::new)
    }

    async fn forecast(&self, request: Request<proto::ForecastRequest>) -> Reply<proto::ForecastResponse> {
        forecast::answer(&self.0, request.into_inner()).await.map(Response::new)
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
    let wind = WindServiceServer::new(Service(app.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let routes = Routes::new(wind)
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .into_axum_router()
        .layer(axum::middleware::from_fn(observe::measure));
    let mut reported = None;
    report_health(&app, &reporter, &mut reported).await;
    let until_stopping = async {
        while !app.stopping.is_cancelled() {
            app.stopping.run_until_cancelled(tokio::time::sleep(HEALTH_INTERVAL)).await;
            report_health(&app, &reporter, &mut reported).await;
        }
    };
    tonic::transport::Server::builder()
        .max_concurrent_streams(MAX_CALLS_ON_A_CONNECTION)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .add_routes(routes.into())
        .serve_with_incoming_shutdown(TcpIncoming::from(listener).with_nodelay(Some(true)), until_stopping)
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
