//! The OpenAPI document. The schemas of the gRPC messages are made from the `.proto` file, so they cannot go stale.

mod answers;
mod messages;
mod operations;

use std::sync::{Arc, LazyLock};

use axum::extract::State;
use bytes::Bytes;
use serde_json::{Map, Value, json};
use tonic::Status;

use self::answers::schema;
use self::operations::{JSON, JSON_LINES, OPERATIONS, Operation, Parameter};
use super::answer::{Answer, json_response};
use crate::server::App;

const DESCRIPTION: &str = "Forecasts of the wind aloft, from what airliners have just measured. Units end each name: \
    knots, feet of pressure altitude, degrees true, kelvin, Unix milliseconds. `u` blows toward the east, `v` toward \
    the north, and a direction is where the wind comes from. What is absent is null. Later releases only add fields.";

const LINES_DESCRIPTION: &str = "One such object on each line. An error on the way is a last line, as in Error.";

const ERRORS: [(&str, &str); 8] = [
    ("400", "A bad request"),
    ("401", "The server needs a token, or does not know this one"),
    ("403", "The token may not read, or the server needs a client certificate"),
    ("404", "There is no such thing"),
    ("408", "The body did not arrive in 30 s"),
    ("413", "The body is over 4 MiB"),
    ("429", "The server is overloaded: try again shortly"),
    ("503", "The server is stopping"),
];

static DOCUMENT: LazyLock<Result<Bytes, String>> =
    LazyLock::new(|| document().map(|document| format!("{document:#}\n").into()).map_err(|error| error.to_string()));

pub(super) async fn answer(State(app): State<Arc<App>>) -> Answer {
    json_response(&app, DOCUMENT.clone().map_err(Status::internal)?)
}

/// The names that follow `/api/v1/`.
pub(super) fn routes() -> Vec<&'static str> {
    let mut routes = Vec::from_iter(OPERATIONS.iter().map(|operation| operation.route));
    routes.dedup();
    routes
}

fn document() -> anyhow::Result<Value> {
    let mut paths = json!({});
    for operation in OPERATIONS {
        paths[format!("/api/v1/{}", operation.route)][operation.method] = describe(operation)?;
    }
    let mut schemas = messages::schemas()?;
    schemas.extend(answers::schemas());
    let token = json!({ "type": "http", "scheme": "bearer", "description": "Needed if the server has --tokens-file." });
    Ok(json!({
        "openapi": "3.1.0",
        "info": { "title": "aloft", "version": env!("CARGO_PKG_VERSION"), "description": DESCRIPTION },
        "security": [{}, { "token": [] }],
        "paths": paths,
        "components": { "schemas": schemas, "securitySchemes": { "token": token } },
    }))
}

fn describe(operation: &Operation) -> serde_json::Result<Value> {
    let response = |description: &str, (media_type, kind): (&str, &str)| json!({ "description": description, "content": { media_type: { "schema": schema(kind) } } });
    let mut responses = Map::new();
    let description = if operation.answer.0 == JSON_LINES { LINES_DESCRIPTION } else { "The answer" };
    responses.insert("200".to_owned(), response(description, operation.answer));
    for (code, meaning) in ERRORS {
        responses.insert(code.to_owned(), response(meaning, (JSON, "Error")));
    }
    let parameters: serde_json::Result<Vec<_>> = operation.parameters.concat().iter().map(parameter).collect();
    let mut described = json!({
        "operationId": format!("{}_{}", operation.method, operation.route.replace(['.', '-'], "_")),
        "summary": operation.summary,
        "parameters": parameters?,
        "responses": responses,
    });
    if let Some((message, example)) = operation.request {
        let content = json!({ "schema": schema(message), "example": serde_json::from_str::<Value>(example)? });
        described["requestBody"] = json!({ "required": true, "content": { JSON: content } });
    }
    Ok(described)
}

fn parameter(&Parameter { name, kind, description, is_required, example }: &Parameter) -> serde_json::Result<Value> {
    let mut described = json!({ "name": name, "in": "query", "description": description, "required": is_required });
    let mut value = schema(kind);
    if let Some(item) = value.get_mut("items") {
        messages::add_range(name, item);
        // One parameter, with commas between its values.
        described["explode"] = false.into();
    } else {
        messages::add_range(name, &mut value);
    }
    described["schema"] = value;
    if let Some(example) = example {
        described["example"] = serde_json::from_str(example)?;
    }
    Ok(described)
}
