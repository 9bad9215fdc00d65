use crate::decode::tests::{dated, read, try_read};
use crate::decode::{Decoded, FileDecoder, Options, Skip};
use crate::types::Report;

const PLAIN: &str =
    "time,aircraft,latitude,longitude,altitude_ft,wind_u_kt,wind_v_kt\n1683014400,4E1234,41.5,2.25,35000,60.5,0\n";

fn mapped(mappings: &[&str]) -> Options {
    Options { columns: mappings.iter().map(|mapping| mapping.parse().unwrap()).collect(), ..dated() }
}

fn summary(report: &Report) -> String {
    let (wind, place) = (report.wind.unwrap(), [report.latitude, report.longitude].map(Option::unwrap));
    let altitude_ft = report.altitude_ft.unwrap();
    format!(
        "{} {} {place:?} {altitude_ft:.0} {:.1} {:.0}",
        report.time.unwrap(),
        report.aircraft.unwrap(),
        wind.u_kt,
        wind.v_kt.abs()
    )
}

#[test]
fn one_table_is_the_same_however_it_was_saved() {
    let marked = format!("\u{feff}{PLAIN}");
    let european = PLAIN.replace(',', ";").replace('.', ",");
    let saved: [Vec<u8>; 14] = [
        PLAIN.into(),
        PLAIN.to_uppercase().replace('\n', "\r\n").into(),
        PLAIN.replace(',', "\t").trim_end().into(),
        european.clone().into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [&b"Donn\xe9es de vent;;\n;;\n\n"[..], european.replace('\n', "\n;;;;;;\n").as_bytes()].concat(),
        PLAIN.replace("1683014400", "2023-05-02T10:00:00+02:00").into(),
        PLAIN.replace("1683014400", "2023-05-02 08:00:00").into(),
        PLAIN.replace("1683014400", "08:00:00").into(),
        PLAIN.replace("altitude_ft", "Flight level").replace("35000", "350").into(),
        PLAIN.replace("wind_u_kt,wind_v_kt", "Wind speed (kt),Wind direction").replace("60.5,0", "60.5,270").into(),
        PLAIN.replace("wind_u_kt,wind_v_kt", "u_mps,v_mps,mach").replace("60.5,0", "31.124,0,N/A").into(),
    ];
    for bytes in saved {
        let decoded = read(&bytes);
        let read: Vec<_> = decoded.reports.iter().map(summary).collect();
        assert_eq!(
            read,
            ["2023-05-02T08:00:00Z 4E1234 [41.5, 2.25] 35000 60.5 0"],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
        assert_eq!(decoded.damaged, 0);
    }
}

#[test]
fn the_names_of_other_tools_are_known() {
    let traffic = "timestamp,icao24,latitude,longitude,altitude,groundspeed,track,TAS,heading,roll,Mach\n";
    let pymodes = "ts,icao,lat,lon,alt,gs50,trk50,tas50,hdg60,roll50,mach60\n";
    for header in [traffic, pymodes] {
        let report = read(format!("{header}1683014400,4ca541,41,2,35000,480,90,450,88,0,0.78").as_bytes()).reports[0];
        let air = [
            report.altitude_ft,
            report.ground_speed_kt,
            report.track_deg,
            report.true_airspeed_kt,
            report.magnetic_heading_deg,
        ];
        assert_eq!(air, [35_000.0, 480.0, 90.0, 450.0, 88.0].map(Some));
    }
    let opensky =
        "time,icao24,lat,lon,baroaltitude,velocity,heading,tas,hdg\n1683014400,4ca541,41,2,3048,100,90,200,88";
    let decoded = try_read(opensky.as_bytes(), mapped(&["track_deg=heading"])).unwrap();
    assert_eq!(
        [decoded.reports[0].altitude_ft, decoded.reports[0].ground_speed_kt.map(f32::round)],
        [Some(10_000.0), Some(194.0)]
    );
    assert!(decoded.notes[0].contains("metres"));
}

#[test]
fn what_is_ambiguous_is_asked_and_a_mapping_settles_it() {
    let bare = PLAIN.replace("_kt", "");
    assert!(
        try_read(bare.as_bytes(), dated())
            .unwrap_err()
            .contains("could be in knots or in m/s: add --column wind_u_kt=")
    );
    assert_eq!(
        try_read(bare.as_bytes(), mapped(&["wind_u_kt=wind_u", "wind_v_kt=wind_v"])).unwrap().reports,
        read(PLAIN.as_bytes()).reports
    );

    let air = "time,aircraft,lat,lon,fl,gs,track,tas,heading\n1683014400,A,41,2,350,480,90,450,88";
    assert!(try_read(air.as_bytes(), dated()).unwrap_err().contains("a true heading or the track"));
    let undated = PLAIN.replace("1683014400", "08:00:00");
    assert!(try_read(undated.as_bytes(), Options::default()).unwrap_err().contains("--date"));
    assert!(try_read(PLAIN.as_bytes(), mapped(&["aircraft=TA"])).unwrap_err().contains("--column names \"TA\""));
}

#[test]
fn a_damaged_row_is_reported_by_its_line_and_the_rest_is_read() {
    let row = PLAIN.lines().nth(1).unwrap();
    let decoded = read(format!("{PLAIN}{}\n\"open,quote\nshort,row\n{row}\n", row.replace("41.5", "north")).as_bytes());
    let places: Vec<_> = decoded.damage.iter().map(|damage| damage.to_string()[..6].to_owned()).collect();
    assert_eq!((decoded.reports.len(), &places[..]), (2, &["line 3", "line 4", "line 5"].map(String::from)[..]));
}

#[test]
fn a_weather_models_wind_is_carried_beside_the_measured_one_and_never_stands_in_for_it() {
    let table = PLAIN.replace("wind_v_kt", "wind_v_kt,background_u_kt,background_v_kt").replace(",0\n", ",0,55,-4\n");
    let report = read(table.as_bytes()).reports[0];
    let components = [report.wind, report.background].map(|wind| wind.map(|wind| (wind.u_kt, wind.v_kt)));
    assert_eq!(components, [Some((60.5, 0.0)), Some((55.0, -4.0))]);
    let model_alone = PLAIN.replace("wind_", "background_");
    assert!(try_read(model_alone.as_bytes(), dated()).unwrap_err().contains("no column for wind_u_kt"));
}

/// [`PLAIN`] with one column replaced by others, and a row for each of the values.
fn with_column(column: &str, headers: &str, values: &[&str]) -> Vec<u8> {
    let [names, row] = [0, 1].map(|line| Vec::from_iter(PLAIN.lines().nth(line).unwrap().split(',')));
    let index = names.iter().position(|name| *name == column).unwrap();
    let line = |cells: &[&str], cell: &str| [&cells[..index], &[cell], &cells[index + 1..]].concat().join(",") + "\n";
    (line(&names, headers) + &String::from_iter(values.iter().map(|value| line(&row, value)))).into_bytes()
}

#[test]
fn a_bare_speed_or_direction_is_not_taken_for_the_wind() {
    for headers in ["speed_kt,direction", "speed_kt,wind_direction", "wind_speed_kt,direction_deg"] {
        let table = PLAIN.replace("wind_u_kt,wind_v_kt", headers);
        assert!(try_read(table.as_bytes(), dated()).unwrap_err().contains("the aircraft's own"), "{headers}");
    }
    let both =
        PLAIN.replace("wind_u_kt,wind_v_kt", "speed_kt,direction,wspd_kt,wdir").replace("60.5,0", "450,90,18,270");
    assert_eq!(read(both.as_bytes()).reports[0].wind.unwrap().u_kt, 18.0);
}

#[test]
fn times_in_digits_are_read_as_their_column_shows_them_to_be() {
    let minutes = Vec::from_iter((0..30).map(|minute| (83_000 + 100 * minute).to_string()));
    for (headers, values, first) in [
        ("time", &["120000", "120004"][..], "12:00:00"),
        ("time", &["083000.5"], "08:30:00.5"),
        ("time", &Vec::from_iter(minutes.iter().map(String::as_str)), "08:30:00"),
        ("date,time", &["20230502.0,83000"], "08:30:00"),
        ("date,time", &["2023-05-02,1230"], "12:30:00"),
        ("time", &["0830", "1200"], "08:30:00"),
        ("time", &["202305020830"], "08:30:00"),
        ("time", &["2023050208"], "08:00:00"),
        ("time", &["2305020830", "2305021200"], "08:30:00"),
        ("time", &["083000500", "120000000"], "08:30:00.5"),
        ("time_hhmmssmmm", &["83000500"], "08:30:00.5"),
        ("", &["2023-05-02 08:30:00+00:00"], "08:30:00"),
        ("time_hhmmss", &["1500"], "00:15:00"),
        ("time_ms", &["30600000"], "08:30:00"),
        ("time", &["30600", "30604"], "08:30:00"),
        ("date,time", &["20230502,30600", "20230502,30660"], "08:30:00"),
        ("time,timestamp", &["0,1683016200", "1,1683016204"], "08:30:00"),
    ] {
        let decoded = read(&with_column("time", headers, values));
        assert_eq!(decoded.reports[0].time.unwrap().to_string(), format!("2023-05-02T{first}Z"), "{values:?}");
        assert_eq!(decoded.reports.len(), values.len());
    }
    assert!(read(&with_column("time", "time", &["30600"])).notes[0].contains("seconds since midnight"));
    for (header, value, advice) in [("time", "30600000", "time_ms"), ("", "7", "no column for time")] {
        assert!(try_read(&with_column("time", header, &[value]), dated()).unwrap_err().contains(advice));
    }
}

#[test]
fn an_altitude_in_another_unit_than_its_name_suggests_is_asked_about() {
    for (headers, values) in [
        ("flightLevel", &["350", "600", "10668"][..]),
        ("fl", &["35000"]),
        ("baroaltitude", &["9000", "35000"]),
        ("flightLevel,airTemperature", &["350,283"]),
        ("altitude,temperature", &["10668,-54"]),
        ("alt", &["350"]),
        ("alt,tas,mach", &["350,450,0.78"]),
    ] {
        let table = with_column("altitude_ft", headers, values);
        assert!(try_read(&table, dated()).unwrap_err().contains("--column altitude_m="), "{headers}");
        let mapping = format!("altitude_m={}", headers.split(',').next().unwrap());
        assert_eq!(try_read(&table, mapped(&[&mapping])).unwrap().reports.len(), values.len());
    }
    let one_slip = with_column("altitude_ft", "fl,temperature", &["350,-54", "3500,-54", "50,-20", "350,-60", "9,30"]);
    assert_eq!(read(&one_slip).reports.len(), 5);
}

#[test]
fn a_pressure_gives_the_altitude_and_a_letter_the_sign() {
    for (headers, value) in
        [("pressure_hpa", "238.42"), ("pressure", "23842"), ("pres", "238.42"), ("fl,pressure", "350,1013")]
    {
        let altitude_ft = read(&with_column("altitude_ft", headers, &[value])).reports[0].altitude_ft.unwrap();
        assert!((altitude_ft - 35_000.0).abs() < 2.0, "{headers}");
    }
    for (headers, value) in [("lat", "41.5S"), ("lat", "41°30'S"), ("lat,N/S", "41.5,S")] {
        assert_eq!(read(&with_column("latitude", headers, &[value])).reports[0].latitude, Some(-41.5));
    }
}

#[test]
fn many_impossible_values_cast_doubt_on_their_column() {
    for (headers, value) in [("temperature_k", "-54"), ("temperature_c", "219"), ("tas", "833"), ("mach", "780")] {
        let decoded = read(&with_column("aircraft", &format!("aircraft,{headers}"), &[&format!("A,{value}")]));
        assert!(decoded.advice[0].contains(&format!("1 of 1 values in column \"{headers}\" are impossible")));
    }
    let fahrenheit = read(&with_column("aircraft", "aircraft,temperature_f", &["A,-40"]));
    assert_eq!((fahrenheit.reports[0].temperature_k, fahrenheit.advice.len()), (Some(233.15), 0));
}

#[test]
fn an_airspeed_in_metres_a_second_is_shown_by_its_mach_number() {
    let table = |header: &str| with_column("aircraft", &format!("aircraft,{header},mach"), &["A,231,0.78"]);
    assert!(try_read(&table("tas"), dated()).unwrap_err().contains("--column true_airspeed_mps="));
    assert!(read(&table("tas_kt")).advice[0].contains("296 kt for Mach 1"));
    assert!(read(&table("tas_mps")).advice.is_empty());
}

#[test]
fn speeds_and_tracks_in_another_unit_are_shown_by_the_positions() {
    // Due east along the equator at 480 kt.
    let advice = |speed_and_track: &str| {
        let row = |n: u32| format!("{},A,0,{},350,{speed_and_track},450,90\n", 1_683_014_400 + 9 * n, 0.02 * n as f64);
        let rows = String::from_iter((0..9).map(row));
        read(format!("time,aircraft,lat,lon,fl,gs,track,tas,hdg\n{rows}").as_bytes()).advice.concat()
    };
    assert_eq!(advice("480,90"), "");
    assert!(advice("247,90").contains("1.94 times as fast as column \"gs\""));
    assert!(advice("480,1.571").contains("angles are in degrees"));
}

#[test]
fn a_row_of_nines_is_a_missing_value() {
    let table = with_column("aircraft", "aircraft,vertical_rate,hdg,temperature", &["A,-9999,999,-999.9", "A,999,9,9"]);
    let values = |report: &Report| [report.vertical_rate_ft_min, report.magnetic_heading_deg, report.temperature_k];
    let decoded = read(&table);
    assert_eq!(values(&decoded.reports[0]), [None; 3]);
    assert_eq!(values(&decoded.reports[1]), [999.0, 9.0, 282.15].map(Some));
}

#[test]
fn a_column_or_the_altitude_says_who_is_on_the_ground() {
    let flags = |decoded: &Decoded| Vec::from_iter(decoded.reports.iter().map(|report| report.on_ground));
    for header in ["aircraft,on_ground", "aircraft,onground", "aircraft,Is on ground?"] {
        let decoded = read(&with_column("aircraft", header, &["A,True", "B,1", "C,FALSE", "D,0.0", "E,", "F,maybe"]));
        assert_eq!(flags(&decoded), [Some(true), Some(true), Some(false), Some(false), None]);
        assert!(decoded.damage[0].to_string().starts_with("line 7: \"maybe\" in column"), "{:?}", decoded.damage);
    }
    assert_eq!(flags(&read(PLAIN.replace("35000", "ground").as_bytes())), [Some(true)]);
}

#[test]
fn a_position_is_dated_by_its_age_and_used_once() {
    let ages = ["1683014402,2", "1683014403,3.1", "1683014430,30"];
    let updates = ["1683014402,1683014400", "1683014403,1683014400", "1683014430,1683014400"];
    for (headers, values) in [("now,seen_pos", ages), ("time,lastposupdate", updates)] {
        let decoded = read(&with_column("time", headers, &values));
        assert_eq!(decoded.reports, read(PLAIN.as_bytes()).reports);
        assert_eq!(decoded.skipped, [(Skip::Stale, 1), (Skip::Repeated, 1)].into());
    }
    let ageless = read(&with_column("time", "time,gs", &["1683014400,450", "1683014440,450"]));
    assert!(ageless.advice[0].contains("keeps one position"));
}

#[test]
fn rows_from_a_pipe_are_not_held_back_while_it_is_silent() {
    let (mut file, mut out) = (FileDecoder::for_reports(dated()), Decoded::default());
    file.push(PLAIN.as_bytes(), &mut out).and_then(|()| file.pause(&mut out)).unwrap();
    assert_eq!(out.reports.len(), 1);
}
