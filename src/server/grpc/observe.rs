//! Counts and times every call.

use std::time::Instant;

use axum::extract::Request;
use axum::middleware::Next;
use axum::response::Response;
use metrics::{counter, histogram};
use tonic::Code;

/// A caller chooses the path, so only these become labels.
const METHODS: [&str; 13] = [
    "Ingest",
    "Forecast",
    "Status",
    "Calibration",
    "Route",
    "Routes",
    "Profile",
    "Grid",
    "Watch",
    "Export",
    "Approach",
    "WatchApproach",
    "Airport",
];

const CODE_NAMES: [&str; 17] = [
    "ok",
    "cancelled",
    "unknown",
    "invalid_argument",
    "deadline_exceeded",
    "not_found",
    "already_exists",
    "permission_denied",
    "resource_exhausted",
    "failed_precondition",
    "aborted",
    "out_of_range",
    "unimplemented",
    "internal",
    "unavailable",
    "data_loss",
    "unauthenticated",
];

/// Recorded when dropped, so that a call that was given up counts too.
struct Call {
    method: &'static str,
    code: Code,
    started: Instant,
}

pub(super) async fn measure(request: Request, next: Next) -> Response {
    let named = request.uri().path().strip_prefix("/aloft.v1.WindService/");
    let method = METHODS.into_iter().find(|&method| Some(method) == named).unwrap_or("other");
    let mut call = Call { method, code: Code::Cancelled, started: Instant::now() };
    let response = next.run(request).await;
    // A call that fails before its first message has the status in its headers.
    call.code = response.headers().get("grpc-status").map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes()));
    response
}

impl Drop for Call {
    fn drop(&mut self) {
        let code = CODE_NAMES.get(self.code as usize).copied().unwrap_or("unknown");
        counter!("aloft_grpc_requests_total", "method" => self.method, "code" => code).increment(1);
        histogram!("aloft_grpc_request_duration_seconds", "method" => self.method).record(self.started.elapsed());
    }
}
