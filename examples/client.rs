//! Sends a wind to a server and asks for a forecast: `cargo run --example client -- http://127.0.0.1:50051`.
//!
//! In a project of your own, `build.rs` compiles `proto/aloft/v1/aloft.proto` with `tonic-prost-build`.

use std::error::Error;
use std::time::{SystemTime, UNIX_EPOCH};

use proto::wind_service_client::WindServiceClient;
use proto::{ForecastRequest, IngestRequest, Point, Report};

mod proto {
    tonic::include_proto!("aloft.v1");
}

pub async fn ingest_and_forecast(server: String) -> Result<String, Box<dyn Error>> {
    let mut client = WindServiceClient::connect(server).await?;
    let now_ms = SystemTime::now().duration_since(UNIX_EPOCH)?.as_millis() as i64;
    let (latitude, longitude) = (Some(52.0), Some(4.4));

    let report = Report {
        time_unix_ms: Some(now_ms),
        aircraft: "4CA541".into(),
        latitude,
        longitude,
        altitude_ft: Some(35_000.0),
        wind_u_kt: Some(66.3),
        wind_v_kt: Some(-9.3),
        ..Report::default()
    };
    let batches = [IngestRequest { reports: vec![report], source: "example".into() }];
    let mut receipts = client.ingest(tokio_stream::iter(batches)).await?.into_inner();
    while let Some(receipt) = receipts.message().await? {
        println!("{} stored, {} duplicate, refused: {:?}", receipt.stored, receipt.duplicate, receipt.refused);
    }

    let point = Point { time_unix_ms: Some(now_ms + 600_000), latitude, longitude, altitude_ft: Some(35_000.0) };
    let response = client.forecast(ForecastRequest { points: vec![point], ..ForecastRequest::default() }).await?;
    Ok(match response.get_ref().forecasts[0].estimate {
        Some(wind) => {
            format!("{:03.0}° at {:.0} kt, ± {:.1}", wind.wind_direction_deg, wind.wind_speed_kt, wind.sigma_kt)
        }
        None => "no data".into(),
    })
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let server = std::env::args().nth(1).unwrap_or_else(|| "http://127.0.0.1:50051".into());
    println!("{}", ingest_and_forecast(server).await?);
    Ok(())
}
