use super::scanner::LONGEST_OBJECT;
use crate::decode::tests::{dated, read, try_read, why_nothing};
use crate::decode::{Skip, modes};

const AIR: &str = r#""tas":450,"mach":0.78,"roll":0.2,"mag_heading":88,"true_heading":1,"wd":1,"ws":1"#;

/// An aircraft due east at 480 kt. Those of `changes` that it also has come first, and so replace them.
fn aircraft(changes: &str) -> String {
    format!(r#"{{{changes}"hex":"4ca541","alt_baro":35000,"gs":480,"track":90,{AIR},"lat":52,"lon":4,"seen_pos":0.5}}"#)
}

pub(in crate::decode) fn snapshot(second: u32, changes: &str) -> String {
    let on_ground = aircraft(r#""hex":"~00beef","alt_baro":"ground","tas":null,"mach":null,"#);
    format!(
        "{{ \"now\" : {}.5,\n \"aircraft\" : [\n{},\n{on_ground}\n ]\n}}\n",
        1_683_014_400 + second,
        aircraft(changes)
    )
}

pub(in crate::decode) fn trace() -> String {
    let point = |second: u32, flags: u8, details: &str| {
        format!("[{second},52,4,35000,480,90,{flags},64,{details},\"adsb_icao\"]")
    };
    let details = format!("{{{AIR}}}");
    let points = [
        point(0, 0, &details),
        point(9, 0, "null"),
        point(40, 1, &details),
        point(50, 8, &details),
        point(60, 2, &details),
    ];
    format!(r#"{{"trace":[{}],"timestamp":1683014400,"icao":"4ca541"}}"#, points.join(",\n"))
}

const NAMES: [&str; 7] = ["timestamp", "icao24", "latitude", "longitude", "altitude", "wind_u_kt", "wind_v_kt"];
const ROWS: [[&str; 7]; 2] = [
    ["1683014400000", "\"4e1234\"", "41.5", "2.25", "35000", "60.5", "0"],
    ["\"2023-05-02T08:00:04.000Z\"", "\"4e1234\"", "41.6", "2.25", "3.5e4", "61", "-1"],
];

fn object(members: impl IntoIterator<Item = (impl std::fmt::Display, impl std::fmt::Display)>) -> String {
    format!("{{{}}}", Vec::from_iter(members.into_iter().map(|(name, value)| format!("\"{name}\":{value}"))).join(","))
}

/// One table, in each way that it may be written.
pub(in crate::decode) fn orientations() -> Vec<String> {
    let records = ROWS.map(|row| object(NAMES.iter().zip(row)));
    let columns =
        |write: &dyn Fn([&str; 2]) -> String| object((0..7).map(|at| (NAMES[at], write(ROWS.map(|row| row[at])))));
    let (array, rows) = (format!("[{}]", records.join(",")), ROWS.map(|row| format!("[{}]", row.join(","))));
    vec![
        records.join("\r\n"),
        format!("// saved by hand\n[\n  {},\n]\n", records.join(",\n  ").replace(",\"", ",\n    \"")),
        records.concat().replace('}', r#","note":"NaN } \" {","mach":NaN,"tags":[{"a":1},], }"#),
        object([("schema", r#"{"fields":[{"name":"timestamp"}]}"#), ("data", &array)]),
        object((0..).zip(&records)),
        object([("data", format!("[{}]", rows.join(","))), ("columns", format!("{NAMES:?}"))]),
        columns(&|values| object((0..).zip(values))),
        columns(&|values| format!("[{}]", values.join(","))),
        array,
    ]
}

#[test]
fn a_table_is_the_same_in_each_of_pandas_orientations() {
    let csv = [NAMES, ROWS[0], ROWS[1]].map(|row| row.join(",")).join("\n");
    let expected = read(csv.as_bytes()).reports;
    assert_eq!(expected.len(), 2);
    for json in orientations() {
        let decoded = read(json.as_bytes());
        assert_eq!((&decoded.reports, decoded.damaged), (&expected, 0), "{json}");
    }
}

#[test]
fn an_index_of_instants_is_the_time() {
    let (time, names, values) = (ROWS[0][0], &NAMES[1..], &ROWS[0][1..]);
    let labelled = |value: &str| object([(time, value)]);
    let split = format!(r#"{{"columns":{names:?},"index":[{time}],"data":[[{}]]}}"#, values.join(","));
    let columns = object(names.iter().zip(values.iter().map(|value| labelled(value))));
    for json in [labelled(&object(names.iter().zip(values))), split, columns] {
        assert_eq!(read(json.as_bytes()).reports, read(orientations()[0].as_bytes()).reports[..1], "{json}");
    }
}

#[test]
fn members_may_first_show_long_after_the_start() {
    let whole = object(NAMES.iter().zip(ROWS[0])) + "\n";
    let with_mach = whole.replace('}', r#","mach":0.5}"#);
    let json = [r#"{"timestamp":1683014400}"#.repeat(1_000), whole.repeat(1_001), with_mach].concat();
    let reports = read(json.as_bytes()).reports;
    assert_eq!((reports.len(), reports[1_001].mach), (1_002, Some(0.5)));
}

#[test]
fn a_line_that_is_cut_anywhere_costs_no_other() {
    let line = object(NAMES.iter().zip(ROWS[0]));
    for cut in 1..line.len() {
        let decoded = read([&line, &line[..cut], &line].join("\n").as_bytes());
        assert_eq!((decoded.reports.len(), decoded.damaged), (2, 1), "{}", &line[..cut]);
        assert!(decoded.damage[0].to_string().starts_with("line 2:"));
    }
    let decoded = read(format!("[{line},{line},").as_bytes());
    assert_eq!((decoded.reports.len(), decoded.damaged), (2, 1));
}

#[test]
fn frames_are_read_from_records_under_each_tools_names() {
    let expected = read(&modes::tests::lines(|time, frame| format!("{time},{frame}"))).reports;
    for (time_name, frame_name) in [("timestamp", "raw_msg"), ("mintime", "rawmsg"), ("ts", "msg")] {
        let record = |time, frame| {
            format!(r#"{{"message":"81951536E024D4","{frame_name}":"{frame}","to":[{{}}],"{time_name}":{time}}}"#)
        };
        assert_eq!(read(&modes::tests::lines(record)).reports, expected);
    }
}

#[test]
fn a_snapshot_gives_air_data_at_the_time_of_the_position_and_not_its_own_wind() {
    let plain = snapshot(0, r#""baro_rate":-640,"#);
    let exchange = format!(r#"{{"ac":[{}],"now":1683014400500}}"#, aircraft(r#""baro_rate":-640,"#));
    let line = aircraft(r#""now":1683014400.5,"geom_rate":-640,"#);
    for json in [format!("{{\"files\":[{plain}]}}"), plain, exchange, line] {
        let reports = read(json.as_bytes()).reports;
        let [report] = reports[..] else { panic!("{json}") };
        assert_eq!(report.time.unwrap().to_string(), "2023-05-02T08:00:00Z");
        assert_eq!((report.wind, report.true_heading_deg, report.magnetic_heading_deg), (None, None, Some(88.0)));
        assert_eq!((report.true_airspeed_kt, report.vertical_rate_ft_min), (Some(450.0), Some(-640.0)));
    }
}

#[test]
fn air_data_from_the_ground_are_flagged_in_snapshots_traces_and_records() {
    let record = object(NAMES.iter().zip(ROWS[0])).replace('}', r#","onground":true}"#);
    for json in [snapshot(0, r#""alt_baro":"ground","#), trace().replace("35000", r#""ground""#), record] {
        assert_eq!(read(json.as_bytes()).reports[0].on_ground, Some(true), "{json}");
    }
}

#[test]
fn what_a_snapshot_holds_over_from_earlier_is_not_a_new_measurement() {
    for (second, changes, skipped) in [
        (1, "", None),
        (5, r#""track":100,"mag_heading":98,"roll":0.4,"#, None),
        (1, r#""seen_pos":1.6,"#, Some(Skip::Repeated)),
        (40, r#""seen_pos":20,"#, Some(Skip::Stale)),
        (5, r#""track":92,"#, Some(Skip::Stale)),
        (20, r#""gs":460,"mag_heading":88.2,"#, Some(Skip::Stale)),
        (30, r#""track":120,"mag_heading":88.2,"roll":0.4,"#, Some(Skip::Stale)),
        (1, r#""mlat":["gs","track","lat","lon"],"#, Some(Skip::Flagged)),
    ] {
        let decoded = read([snapshot(0, ""), snapshot(0, ""), snapshot(second, changes)].concat().as_bytes());
        let outcome = (decoded.reports.len(), decoded.skipped.keys().next().copied());
        assert_eq!(outcome, (1 + usize::from(skipped.is_none()), skipped), "{changes}");
    }
}

#[test]
fn a_trace_gives_its_points_that_have_air_data_a_fresh_position_and_a_pressure_altitude() {
    let reports = read(trace().as_bytes()).reports;
    let times: Vec<_> = reports.iter().map(|report| report.time.unwrap().to_string()).collect();
    assert_eq!(times, ["2023-05-02T08:00:00Z", "2023-05-02T08:01:00Z"]);
    assert_eq!((reports[0].aircraft.unwrap().as_str(), reports[0].ground_speed_kt), ("4CA541", Some(480.0)));
}

#[test]
fn json_with_no_wind_is_told_the_true_cause() {
    assert!(why_nothing(snapshot(0, r#""mag_heading":null,"true_heading":null,"#).as_bytes()).contains("mag_heading"));
    assert!(why_nothing(br#"{"now":1683014400,"aircraft":[]}"#).contains("hears no aircraft"));
    assert!(read(br#"{"now":null,"aircraft":[]}"#).damage[0].problem.contains("now is missing"));
    let too_long = format!("{{\"a\":\"{}", "x".repeat(LONGEST_OBJECT));
    for (json, cause) in [
        (r#"{"type":"FeatureCollection","features":[]}"#, "GeoJSON"),
        (r#"{"time":1683014400,"states":[["4ca541"]]}"#, "OpenSky"),
        (r#"{"version":"9.0","refresh":1000}"#, "aircraft.json"),
        (r#"[{"a":1,"b":2}]"#, "JSON records"),
        (&too_long, "16 MiB"),
    ] {
        assert!(try_read(json.as_bytes(), dated()).unwrap_err().contains(cause), "{cause}");
    }
}
