//! A JSON schema for each message and enum of the `.proto` file, described by its comments.

use std::collections::HashMap;

use prost::Message;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet};
use serde_json::{Map, Value, json};

use crate::server::grpc::json::Named;
use crate::server::grpc::proto;

/// The places of things in a file's descriptor, as `descriptor.proto` numbers its fields.
const MESSAGES: i32 = 4;
const ENUMS: i32 = 5;
const FIELDS_OR_VALUES: i32 = 2;

/// The messages inside requests. A request leaves out what it likes, and an answer has every field.
const REQUEST_PARTS: [&str; 7] =
    ["Point", "Waypoint", "Area", "ForecastOptions", "LengthScales", "RoutePair", "SpeedGate"];
/// HTTP has no ingest, and other shapes for these.
const NOT_OVER_HTTP: [&str; 9] = [
    "IngestRequest",
    "IngestResponse",
    "Report",
    "Refusal",
    "StatusRequest",
    "StatusResponse",
    "Verification",
    "CalibrationRequest",
    "AirportRequest",
];

/// The least and the most of a request's number, by the name of its field or parameter.
const RANGES: [(&[&str], f64, f64); 21] = [
    (&["latitude", "south", "north"], -90.0, 90.0),
    (&["longitude", "west"], -180.0, 360.0),
    (&["east"], -180.0, 540.0),
    (
        &["altitude_ft", "altitudes_ft", "min_altitude_ft", "max_altitude_ft", "hold_exit_altitude_ft"],
        -2_000.0,
        100_000.0,
    ),
    (&["pressures_hpa"], 11.0, 1_085.0),
    (&["step_deg"], 0.001, 90.0),
    (&["true_airspeed_kt"], 10.0, 2_000.0),
    (&["calibrated_airspeed_kt"], 10.0, 1_000.0),
    (&["mach"], 0.05, 3.0),
    (&["hold_ms"], 0.0, 21_600_000.0),
    (&["airspeed_sigma_kt"], 0.0, 50.0),
    (&["qnh_hpa"], 850.0, 1_090.0),
    (&["glide_path_deg"], 1.0, 10.0),
    (&["length_nm"], 0.5, 30.0),
    (&["distance_nm"], 0.0, 100.0),
    (&["gaps_ms"], 1_000.0, 3_600_000.0),
    (&["neighbors"], 1.0, 4_096.0),
    (&["interval_ms"], 100.0, 3_600_000.0),
    (&["max_aircraft"], 0.0, 50_000.0),
    (&["horizontal_km", "vertical_ft", "time_minutes"], 0.001, 1e9),
    (&["time_unix_ms", "departure_time_unix_ms", "start_time_unix_ms", "end_time_unix_ms"], 0.0, 32_503_679_999_999.0),
];

/// The lists that a request must have, and their least lengths.
const REQUIRED_LISTS: [(&str, usize); 3] = [("points", 1), ("routes", 1), ("waypoints", 2)];

/// Leading comments, by the place of what they describe.
struct Comments(HashMap<Vec<i32>, String>);

impl Comments {
    fn of(file: &FileDescriptorProto) -> Self {
        let locations = file.source_code_info.iter().flat_map(|info| &info.location);
        let on_one_line = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        Self(locations.map(|location| (location.path.clone(), on_one_line(location.leading_comments()))).collect())
    }

    fn at(&self, path: &[i32]) -> &str {
        self.0.get(path).map_or("", String::as_str)
    }
}

pub(super) fn schemas() -> Result<Map<String, Value>, prost::DecodeError> {
    let mut schemas = Map::new();
    for file in FileDescriptorSet::decode(proto::DESCRIPTOR)?.file {
        let comments = Comments::of(&file);
        for (index, message) in (0..).zip(&file.message_type) {
            if !NOT_OVER_HTTP.contains(&message.name()) {
                schemas.insert(message.name().into(), message_schema(message, index, &comments));
            }
        }
        for (index, values) in (0..).zip(&file.enum_type) {
            schemas.insert(values.name().into(), enum_schema(values.name(), index, &comments));
        }
    }
    Ok(schemas)
}

fn message_schema(message: &DescriptorProto, index: i32, comments: &Comments) -> Value {
    let is_request = message.name().ends_with("Request") || REQUEST_PARTS.contains(&message.name());
    let mut properties = Map::new();
    let mut required = Vec::new();
    for (field_index, field) in (0..).zip(&message.field) {
        let comment = comments.at(&[MESSAGES, index, FIELDS_OR_VALUES, field_index]);
        let least_length = REQUIRED_LISTS.iter().find(|(name, _)| is_request && *name == field.name());
        let must_be_given = is_request && (comment.ends_with("Required.") || least_length.is_some());
        let mut schema = field_schema(field, is_request, must_be_given);
        schema["description"] = comment.into();
        if let Some(&(_, length)) = least_length {
            schema["minItems"] = length.into();
        }
        properties.insert(field.name().into(), schema);
        required.extend((must_be_given || !is_request).then_some(field.name()));
    }
    let description = comments.at(&[MESSAGES, index]);
    let mut schema = json!({ "type": "object", "description": description, "properties": properties });
    schema["required"] = required.into();
    if is_request {
        schema["additionalProperties"] = false.into();
    }
    schema
}

fn field_schema(field: &FieldDescriptorProto, is_request: bool, must_be_given: bool) -> Value {
    let mut value = match field.r#type() {
        Type::Message | Type::Enum => reference(field.type_name().trim_start_matches(".aloft.v1.")),
        Type::String => json!({ "type": "string" }),
        Type::Bool => json!({ "type": "boolean" }),
        Type::Float | Type::Double => json!({ "type": "number" }),
        Type::Uint32 | Type::Uint64 => json!({ "type": "integer", "minimum": 0 }),
        _ => json!({ "type": "integer", "format": "int64" }),
    };
    if is_request {
        add_range(field.name(), &mut value);
    }
    // In an enum null stands for 0, which a status never is. In a grid's lists it stands for NaN.
    let is_optional_enum = field.r#type() == Type::Enum && !field.type_name().ends_with("ForecastStatus");
    if field.label() == Label::Repeated {
        let has_gaps = is_optional_enum || field.r#type() == Type::Float;
        return json!({ "type": "array", "items": if has_gaps { or_null(value) } else { value } });
    }
    let may_be_absent = field.proto3_optional() || field.r#type() == Type::Message || is_optional_enum;
    if may_be_absent && !must_be_given { or_null(value) } else { value }
}

fn enum_schema(name: &str, index: i32, comments: &Comments) -> Value {
    let names = match name {
        "Model" => proto::Model::names(),
        "ForecastStatus" => proto::ForecastStatus::names(),
        "NoDataReason" => proto::NoDataReason::names(),
        "QnhSource" => proto::QnhSource::names(),
        _ => Vec::new(),
    };
    let mut description = format!("{}\n", comments.at(&[ENUMS, index]));
    for (number, name) in (1..).zip(&names) {
        description += &format!("\n- `{name}`: {}", comments.at(&[ENUMS, index, FIELDS_OR_VALUES, number]));
    }
    json!({ "type": "string", "enum": names, "description": description })
}

pub(super) fn add_range(name: &str, schema: &mut Value) {
    if let Some(&(_, least, most)) = RANGES.iter().find(|(names, ..)| names.contains(&name)) {
        let number = |limit: f64| if limit.fract() == 0.0 { json!(limit as i64) } else { json!(limit) };
        schema["minimum"] = number(least);
        schema["maximum"] = number(most);
    }
}

pub(super) fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

pub(super) fn or_null(mut schema: Value) -> Value {
    let Some(kind) = schema.get("type").cloned() else { return json!({ "anyOf": [schema, { "type": "null" }] }) };
    schema["type"] = json!([kind, "null"]);
    schema
}
