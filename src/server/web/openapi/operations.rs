//! What each route takes and gives.

/// One method of one route. Types are written as in `answers.rs`.
pub(super) struct Operation {
    pub method: &'static str,
    pub route: &'static str,
    pub summary: &'static str,
    pub parameters: &'static [&'static [Parameter]],
    /// The message in the body, and an example of it.
    pub request: Option<(&'static str, &'static str)>,
    /// The media type and the schema.
    pub answer: (&'static str, &'static str),
}

#[derive(Clone, Copy)]
pub(super) struct Parameter {
    pub name: &'static str,
    pub kind: &'static str,
    pub description: &'static str,
    pub is_required: bool,
    /// As JSON. Every required parameter has one, and together they make a request that works.
    pub example: Option<&'static str>,
}

pub(super) const JSON: &str = "application/json";
pub(super) const JSON_LINES: &str = "application/x-ndjson";

const fn optional(name: &'static str, kind: &'static str, description: &'static str) -> Parameter {
    Parameter { name, kind, description, is_required: false, example: None }
}

const fn required(name: &'static str, example: &'static str, description: &'static str) -> Parameter {
    Parameter { name, kind: "number", description, is_required: true, example: Some(example) }
}

const PLACE: &[Parameter] =
    &[required("latitude", "46.5", "Degrees north."), required("longitude", "7", "Degrees east.")];

const LEVELS: &[Parameter] = &[
    Parameter {
        example: Some("[30000, 34000]"),
        ..optional("altitudes_ft", "[number]", "Pressure altitudes in feet.")
    },
    optional("pressures_hpa", "[number]", "Levels as pressures in hectopascals. They follow those in feet."),
];

const OPTIONS: &[Parameter] = &[
    optional(
        "time",
        "string",
        "Such as 2023-05-02T08:30:00Z, Unix seconds, or `now`. By default the newest observation's.",
    ),
    optional("ahead", "string", "How long after that time to forecast, such as 30m."),
    optional("model", "Model", "How to forecast. By default kriging."),
    optional("lead", "string", "Use nothing that was measured in this long before the forecast's time, such as 30m."),
    optional("neighbors", "integer", "How many of the nearest observations to use. By default the model decides."),
    optional("length_scales", "string", "The km, feet and minutes that count as equally far, such as 60,2000,60."),
];

const GRID: &[Parameter] = &[
    required("south", "45", "The south edge, in degrees north."),
    required("west", "5", "The west edge, in degrees east."),
    required("north", "48", "The north edge."),
    required("east", "9", "The east edge. Across the date line it is past 180, or negative."),
    required("step_deg", "1", "Degrees between points."),
    optional("offsets", "string", "The times of the grid, counted from its time, such as 0,30m,1h."),
];

const EXPORT: &[Parameter] = &[
    optional("start", "string", "Only what was measured at this time or later, such as 2023-05-02T08:00:00Z."),
    optional("end", "string", "Only what was measured before this time."),
    optional("south", "number", "The south edge of an area, in degrees north. Give all four edges or none."),
    optional("west", "number", "Its west edge, in degrees east."),
    optional("north", "number", "Its north edge."),
    optional("east", "number", "Its east edge."),
    optional("min_altitude_ft", "number", "Only at this pressure altitude or above."),
    optional("max_altitude_ft", "number", "Only at this pressure altitude or below."),
];

const CALIBRATION: &[Parameter] = &[
    optional("aircraft", "string", "Only this aircraft."),
    optional("max_aircraft", "integer", "How many aircraft to list at most. By default 100."),
];

const APPROACH: &[Parameter] = &[
    Parameter { kind: "string", ..required("airport", r#""LSGG""#, "An ICAO or IATA code.") },
    Parameter { kind: "string", ..required("runway", r#""22""#, "Such as 18R.") },
    Parameter {
        example: Some("1013"),
        ..optional("qnh_hpa", "number", "By default it is taken from the traffic or the weather model.")
    },
    optional("glide_path_deg", "number", "The path's angle. By default 3."),
    optional("length_nm", "number", "How far from the threshold it starts. By default 12."),
    optional("speeds", "string", "Calibrated knots at distances in NM, such as 180@8,160@4,135@2, or one for all."),
    optional("gaps", "string", "Gaps in time, to be given as distances, such as 90s,2m. By default 90s."),
];

const AIRPORT: &[Parameter] = &[
    Parameter { example: Some(r#""LSGG""#), ..optional("airport", "string", "An ICAO or IATA code.") },
    optional("latitude", "number", "Degrees north. With no code, the nearest airport within 100 km that has a QNH."),
    optional("longitude", "number", "Degrees east."),
];

const COUNT: &[Parameter] = &[optional("count", "integer", "Stop after this many updates. By default it never stops.")];

const APPROACH_EXAMPLE: &str = r#"{"airport": "LSGG", "runway": "22", "qnh_hpa": 1013, "gaps_ms": [90000]}"#;

const WATCH_APPROACH_EXAMPLE: &str = r#"{"approach": {"airport": "LSGG", "runway": "22", "qnh_hpa": 1013}}"#;

const POINTS_EXAMPLE: &str = r#"{"points": [{"latitude": 46.5, "longitude": 7, "altitude_ft": 35000}]}"#;

const ROUTE_EXAMPLE: &str = r#"{"mach": 0.78, "calibrated_airspeed_kt": 280, "waypoints": [
    {"name": "TOD", "latitude": 47.3, "longitude": 8.3, "altitude_ft": 35000},
    {"name": "GVA", "latitude": 46.24, "longitude": 6.11, "altitude_ft": 3000}]}"#;

const ROUTES_EXAMPLE: &str = r#"{"routes": [{"name": "SWR12", "true_airspeed_kt": 450, "waypoints": [
    {"latitude": 47, "longitude": 8, "altitude_ft": 35000}, {"latitude": 46, "longitude": 6, "altitude_ft": 35000}]}]}"#;

const GRID_EXAMPLE: &str =
    r#"{"area": {"south": 45, "west": 5, "north": 48, "east": 9}, "step_deg": 1, "pressures_hpa": [250]}"#;

const fn get(route: &'static str, answer: &'static str, summary: &'static str) -> Operation {
    Operation { method: "get", route, summary, parameters: &[], request: None, answer: (JSON, answer) }
}

pub(super) const OPERATIONS: &[Operation] = &[
    Operation {
        parameters: &[PLACE, &[required("altitude_ft", "35000", "Pressure altitude in feet.")], OPTIONS],
        ..get("forecast", "PointAnswer", "The wind at one point")
    },
    Operation {
        method: "post",
        request: Some(("ForecastRequest", POINTS_EXAMPLE)),
        ..get("forecast", "ForecastResponse", "The wind at many points, all from the same state of the store")
    },
    Operation {
        method: "post",
        request: Some(("RouteRequest", ROUTE_EXAMPLE)),
        ..get("route", "RouteResponse", "The time over each waypoint of a route")
    },
    Operation {
        method: "post",
        request: Some(("RoutesRequest", ROUTES_EXAMPLE)),
        ..get("routes", "RoutesResponse", "Many routes at once. One that breaks a limit gets an error of its own")
    },
    Operation {
        parameters: &[APPROACH, OPTIONS],
        ..get("approach", "ApproachResponse", "The wind down a glide path, and the time to the threshold")
    },
    Operation {
        method: "post",
        request: Some(("ApproachRequest", APPROACH_EXAMPLE)),
        ..get("approach", "ApproachResponse", "The same, asked for as over gRPC")
    },
    Operation {
        method: "post",
        route: "watch-approach",
        summary: "The same approach again and again",
        parameters: &[COUNT],
        request: Some(("WatchApproachRequest", WATCH_APPROACH_EXAMPLE)),
        answer: (JSON_LINES, "WatchApproachResponse"),
    },
    Operation {
        parameters: &[AIRPORT, OPTIONS],
        ..get("airport", "AirportResponse", "An airport, its thresholds and its QNH")
    },
    Operation {
        parameters: &[PLACE, LEVELS, OPTIONS],
        ..get("profile", "ProfileAnswer", "The wind at each level over one place")
    },
    Operation {
        method: "post",
        request: Some(("ProfileRequest", r#"{"latitude": 46.5, "longitude": 7}"#)),
        ..get("profile", "ProfileResponse", "The wind at each level over one place, as the gRPC method gives it")
    },
    Operation { parameters: &[GRID, LEVELS, OPTIONS], ..get("grid", "GridAnswer", "A grid of up to 50,000 points") },
    Operation {
        method: "post",
        route: "grid",
        summary: "A grid of up to 2,000,000 points, in chunks",
        parameters: &[],
        request: Some(("GridRequest", GRID_EXAMPLE)),
        answer: (JSON_LINES, "GridResponse"),
    },
    Operation {
        method: "post",
        route: "watch",
        summary: "The same points again and again",
        parameters: &[COUNT],
        request: Some(("WatchRequest", POINTS_EXAMPLE)),
        answer: (JSON_LINES, "WatchResponse"),
    },
    Operation {
        parameters: &[EXPORT],
        answer: ("text/csv", "string"),
        ..get("export", "", "The stored observations, as the CSV of `aloft export`")
    },
    Operation {
        method: "post",
        route: "export",
        summary: "The stored observations, as measured and as calibrated, in chunks",
        parameters: &[],
        request: Some(("ExportRequest", r#"{"min_altitude_ft": 38000}"#)),
        answer: (JSON_LINES, "ExportResponse"),
    },
    get("status", "StatusAnswer", "What the store holds, and how the server is doing"),
    Operation {
        parameters: &[CALIBRATION],
        ..get("calibration", "CalibrationResponse", "The heading errors that the server has learned")
    },
    Operation {
        parameters: &[&[optional("time", "string", "The end of the 15 minutes. By default the newest observation's.")]],
        ..get("tracks", "Traffic", "Where aircraft have measured the wind during 15 minutes")
    },
    Operation {
        answer: ("application/geo+json", "object"),
        ..get("overlay", "", "The GeoJSON of --map-overlay, or 404 if there is none")
    },
    get("openapi.json", "object", "This document"),
];
