use super::*;
use crate::decode::tests::{dated, hex, read, try_read};

/// A block of one record.
fn block(category: u8, items: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let record = compound(layouts::of_category(category).unwrap(), items);
    [&[category][..], &(record.len() as u16 + 3).to_be_bytes(), &record].concat()
}

fn compound(layout: record::Layout, items: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let place = |name: &str| layout.iter().position(|item| item.0 == name).unwrap();
    let mut items = items.to_vec();
    items.sort_by_key(|item| place(item.0));
    let mut bytes = vec![1; place(items[items.len() - 1].0) / 7];
    bytes.push(0);
    items.iter().for_each(|item| bytes[place(item.0) / 7] |= 0x80 >> (place(item.0) % 7));
    bytes.extend(items.into_iter().flat_map(|item| item.1));
    bytes
}

fn within(category: u8, name: &str, items: &[(&str, Vec<u8>)]) -> Vec<u8> {
    match layouts::of_category(category).unwrap().iter().find(|item| item.0 == name) {
        Some(&(_, record::Format::Compound(layout))) => compound(layout, items),
        _ => panic!("{name} is not compound"),
    }
}

fn time(second: u32) -> Vec<u8> {
    (second * 128).to_be_bytes()[1..].into()
}

fn word(value: i32) -> Vec<u8> {
    (value as u16).to_be_bytes().into()
}

/// From radar 20/129: 30 NM due east at FL350, with registers 5,0 and 6,0.
pub(in crate::decode) fn plot(second: u32) -> Vec<u8> {
    let registers = hex("0281951536E024D450CB39F91A7E27C460");
    let items = [("010", hex("1481")), ("140", time(second)), ("040", hex("1E004000")), ("090", word(1_400))];
    block(48, &[&items[..], &[("220", hex("4CA541")), ("250", registers)]].concat())
}

/// Radar 20/129 at 45° N, 22.5° E and 100 m.
pub(in crate::decode) fn site() -> Vec<u8> {
    block(34, &[("010", hex("1481")), ("000", hex("01")), ("120", hex("0064200000100000"))])
}

/// At 45° N, 22.5° W and FL350, due east at 450 kt over the ground and 440 through the air, rolled 1° to the left.
pub(in crate::decode) fn track(heading_age_quarters: u8) -> Vec<u8> {
    let data = [("ADR", hex("4CA541")), ("MHG", hex("4000")), ("TAS", word(440)), ("RAN", word(-100))];
    let data = within(62, "380", &[&data[..], &[("TAN", hex("4000")), ("GSP", word(2_048))]].concat());
    let ages = within(62, "295", &[("MHG", vec![heading_age_quarters]), ("TAN", vec![4])]);
    let items = [("010", hex("2001")), ("070", time(100)), ("105", hex("00800000FFC00000")), ("136", word(1_400))];
    block(62, &[&items[..], &[("380", data), ("295", ages)]].concat())
}

/// At 45° N, 22.5° W and FL350, with a wind of 67 kt from 278° and -54 °C.
pub(in crate::decode) fn ads_b() -> Vec<u8> {
    let weather = within(21, "220", &[("WS", word(67)), ("WD", word(278)), ("TMP", word(-216))]);
    let items = [("010", hex("2002")), ("073", time(200)), ("130", hex("200000F00000")), ("080", hex("4CA541"))];
    block(21, &[&items[..], &[("145", word(1_400)), ("220", weather)]].concat())
}

pub(in crate::decode) fn final_frame(blocks: &[u8]) -> Vec<u8> {
    [&word(blocks.len() as i32 + 12)[..], &[0; 6], blocks, &[0xA5; 4]].concat()
}

#[test]
fn the_length_of_an_re_field_counts_itself() {
    let bytes = hex("300024F31F0102064701ABB7407731DC726002C6033CD25A264E07F45D67C60540088040");
    let all: Vec<_> = records(&bytes).unwrap().collect();
    assert_eq!((all.len(), sensor_of(&all[0]), all[0].bytes("RE")), (1, Some(Sensor(6, 71)), Some(&bytes[31..])));
}

#[test]
fn each_repetition_of_mode_s_data_has_its_own_register_code() {
    let bytes = hex("3000108120D27D010071FC400235C045");
    let all: Vec<_> = records(&bytes).unwrap().collect();
    assert_eq!((all.len(), sensor_of(&all[0])), (1, Some(Sensor(210, 125))));
    assert_eq!(all[0].bytes("250"), Some(&hex("010071FC400235C045")[..]));
    assert_eq!(cat048::read(&all[0]).report, Report::default());
}

#[test]
fn a_field_that_overruns_its_block_costs_that_block_alone() {
    for name in ["RE", "SP"] {
        let bad = block(48, &[("010", hex("1481")), (name, hex("7F0102"))]);
        let bytes = [plot(1), bad, plot(2)].concat();
        let mut datagram = Decoded::default();
        AsterixDecoder::new(&dated()).datagram(&bytes, 0, None, &mut datagram);
        for decoded in [read(&bytes), datagram] {
            assert_eq!((decoded.reports.len(), decoded.damaged), (2, 1));
            assert!(
                decoded.damage[0]
                    .to_string()
                    .starts_with(&format!("byte {}: CAT048 block: item {name}", plot(1).len()))
            );
        }
    }
}

#[test]
fn a_plot_is_placed_by_slant_range_and_unknown_categories_are_skipped() {
    let decoded = read(&[hex("F00005AAAA"), plot(8 * 3_600)].concat());
    let report = decoded.reports[0];
    assert_eq!((decoded.damaged, report.source.as_str()), (0, "20/129"));
    assert_eq!(report.time.unwrap().to_string(), "2023-05-02T08:00:00Z");
    assert_eq!(
        (report.altitude_ft, report.ground_speed_kt, report.mach),
        (Some(35_000.0), Some(438.0), Some(105.0 * 0.004))
    );
    // 30 NM through the air, to a height of 10.7 km, is 54.5 km over the ground.
    let east_km = (report.longitude.unwrap() - 2.1).to_radians() * 6_387.5 * 41.3_f64.to_radians().cos();
    assert!((east_km - 54.49).abs() < 0.03 && (report.latitude.unwrap() - 41.298).abs() < 1e-3, "{east_km} {report:?}");
}

#[test]
fn a_flight_level_is_signed_and_the_radars_heading_is_not_the_aircrafts() {
    let bytes = block(48, &[("010", hex("1481")), ("090", hex("3FFC")), ("200", hex("08004000"))]);
    let report = cat048::read(&records(&bytes).unwrap().next().unwrap()).report;
    assert_eq!((report.altitude_ft, report.magnetic_heading_deg, report.true_heading_deg), (Some(-100.0), None, None));
}

#[test]
fn a_recording_carries_on_across_midnight_even_slightly_out_of_order() {
    let decoded = read(&[86_390, 86_399, 1, 86_398, 2, 40_000, 40_001].map(plot).concat());
    let times: Vec<_> =
        decoded.reports.iter().map(|report| report.time.unwrap().to_string()[8..19].to_owned()).collect();
    assert_eq!(
        times,
        ["02T23:59:50", "02T23:59:59", "03T00:00:01", "02T23:59:58", "03T00:00:02", "03T11:06:40", "03T11:06:41"]
    );
}

#[test]
fn live_data_take_the_nearest_day() {
    for (second, arrival, expected) in
        [(86_399, "2023-05-03T00:00:01Z", "2023-05-02"), (1, "2023-05-02T23:59:59Z", "2023-05-03")]
    {
        let mut out = Decoded::default();
        AsterixDecoder::new(&Options { date: None, ..dated() }).datagram(
            &plot(second),
            0,
            arrival.parse().ok(),
            &mut out,
        );
        assert!(out.reports[0].time.unwrap().to_string().starts_with(expected));
    }
}

#[test]
fn a_site_is_learned_from_cat034_even_after_the_plot_or_else_asked_for() {
    let without_site = || Options { radars: Vec::new(), ..dated() };
    let learned = try_read(&[plot(1), site()].concat(), without_site()).unwrap();
    assert!((learned.reports[0].latitude.unwrap() - 45.0).abs() < 0.01);
    assert!(try_read(&plot(1), without_site()).unwrap().advice[0].contains("--radar 20/129="));
    let neither = try_read(&plot(1), Options::default()).unwrap().advice.concat();
    assert!(neither.contains("--date") && neither.contains("--radar 20/129="));
}

#[test]
fn a_system_track_gives_air_data_unless_they_are_stale() {
    for bytes in [track(4), final_frame(&track(4))] {
        let report = read(&bytes).reports[0];
        assert_eq!((report.latitude, report.longitude, report.altitude_ft), (Some(45.0), Some(-22.5), Some(35_000.0)));
        let air = [
            report.magnetic_heading_deg,
            report.track_deg,
            report.true_airspeed_kt,
            report.ground_speed_kt,
            report.roll_deg,
        ];
        assert_eq!(air, [90.0, 90.0, 440.0, 450.0, -1.0].map(Some));
    }
    let stale = read(&track(40));
    assert_eq!((stale.reports.len(), stale.skipped[&Skip::Stale]), (0, 1));
}

#[test]
fn ads_b_gives_a_ready_made_wind() {
    let report = read(&ads_b()).reports[0];
    assert_eq!((report.latitude, report.longitude, report.temperature_k), (Some(45.0), Some(-22.5), Some(219.15)));
    assert_eq!(report.wind, Some(crate::types::Wind::from_speed_and_direction(67.0, 278.0)));
}
