use super::blocks::{records, sensor_of};
use super::radar::Sensor;
use super::{AsterixDecoder, cat048, layouts, record};
use crate::decode::tests::{dated, hex, read, try_read, why_nothing};
use crate::decode::{Decoded, Options, Protocol, Skip};
use crate::types::Report;

/// A block of one record.
fn block(category: u8, items: &[(&str, Vec<u8>)]) -> Vec<u8> {
    block_by(layouts::of_category(category).unwrap(), category, items)
}

fn block_by(layout: record::Layout, category: u8, items: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let record = compound(layout, items);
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
    plot_with(second, &[])
}

const REGISTERS: &str = "0281951536E024D450CB39F91A7E27C460";

/// `changes` are items in hexadecimal, which replace or add to `items`. An empty one removes its item.
fn changed<'a>(items: &[(&'a str, Vec<u8>)], changes: &[(&'a str, &str)]) -> Vec<(&'a str, Vec<u8>)> {
    let kept = items.iter().filter(|item| changes.iter().all(|change| change.0 != item.0)).cloned();
    kept.chain(changes.iter().filter(|change| !change.1.is_empty()).map(|change| (change.0, hex(change.1)))).collect()
}

fn plot_with(second: u32, changes: &[(&str, &str)]) -> Vec<u8> {
    let items = [("010", hex("1481")), ("140", time(second)), ("040", hex("1E004000")), ("090", word(1_400))];
    block(48, &changed(&[&items[..], &[("220", hex("4CA541")), ("250", hex(REGISTERS))]].concat(), changes))
}

/// At 45° N, 22.5° W and FL350, with the registers of [`plot`].
pub(in crate::decode) fn multilateration(second: u32, changes: &[(&str, &str)]) -> Vec<u8> {
    let items = [("010", hex("2003")), ("140", time(second)), ("041", hex("00800000FFC00000")), ("090", word(1_400))];
    block(20, &changed(&[&items[..], &[("220", hex("4CA541")), ("250", hex(REGISTERS))]].concat(), changes))
}

/// Radar 20/129 at 45° N, 22.5° E and 100 m.
pub(in crate::decode) fn site() -> Vec<u8> {
    block(34, &[("010", hex("1481")), ("000", hex("01")), ("120", hex("0064200000100000"))])
}

/// At 45° N, 22.5° W and FL350, due east at 450 kt over the ground and 440 through the air, rolled 1° to the left.
pub(in crate::decode) fn track(heading_age_quarters: u8) -> Vec<u8> {
    track_with(heading_age_quarters, &[])
}

fn track_with(heading_age_quarters: u8, changes: &[(&str, &str)]) -> Vec<u8> {
    let data = [("ADR", hex("4CA541")), ("MHG", hex("4000")), ("TAS", word(440)), ("RAN", word(-100))];
    let data = within(62, "380", &[&data[..], &[("TAN", hex("4000")), ("GSP", word(2_048))]].concat());
    let ages = within(62, "295", &[("MHG", vec![heading_age_quarters]), ("TAN", vec![4])]);
    let items = [("010", hex("2001")), ("070", time(100)), ("105", hex("00800000FFC00000")), ("136", word(1_400))];
    block(62, &changed(&[&items[..], &[("380", data), ("295", ages)]].concat(), changes))
}

/// At 45° N, 22.5° W and FL350, with a wind of 67 kt from 278° and -54 °C.
pub(in crate::decode) fn ads_b() -> Vec<u8> {
    ads_b_with(&[])
}

fn ads_b_with(changes: &[(&str, &str)]) -> Vec<u8> {
    let weather = within(21, "220", &[("WS", word(67)), ("WD", word(278)), ("TMP", word(-216))]);
    let items = [("010", hex("2002")), ("073", time(200)), ("130", hex("200000F00000")), ("080", hex("4CA541"))];
    block(21, &changed(&[&items[..], &[("145", word(1_400)), ("220", weather)]].concat(), changes))
}

/// As [`track`], descending at 1,000 ft a minute, in edition 0.23 or 0.26 of CAT021.
pub(in crate::decode) fn early_ads_b(is_0_26: bool, descriptor: &str) -> Vec<u8> {
    let (layout, position) =
        if is_0_26 { (layouts::CAT021_0_26, "00800000FFC00000") } else { (layouts::CAT021_0_23, "200000F00000") };
    let who = [("010", "2002"), ("040", descriptor), ("030", "006400"), ("130", position), ("080", "4CA541")];
    let air =
        [("090", "0007"), ("145", "0578"), ("151", "01B8"), ("152", "4000"), ("155", "FF60"), ("160", "08004000")];
    block_by(layout, 21, &changed(&[], &[&who[..], &air].concat()))
}

/// The blocks in each wrapper, with the length of its file's header. The last two are not known by name.
pub(in crate::decode) fn wrapped(blocks: &[u8], number: u8) -> [(usize, Vec<u8>); 6] {
    let (length, time) = (blocks.len() as u16, [number.wrapping_mul(48), 1, 0, 0]);
    [
        (0, final_frame(blocks)),
        (0, [&(length + 6).to_be_bytes()[..], &time, blocks].concat()),
        (0, [&u32::from(length).to_le_bytes()[..], &time, blocks].concat()),
        (128, [&time[..], &length.to_le_bytes(), blocks].concat()),
        (2_200, [blocks, &[7, number, 0, 1, 2, 3, 4, 5, 6, 7]].concat()),
        (0, [&u32::from(length).to_be_bytes()[..], blocks].concat()),
    ]
}

pub(in crate::decode) fn final_frame(blocks: &[u8]) -> Vec<u8> {
    [&word(blocks.len() as i32 + 12)[..], &[0; 6], blocks, &[0xA5; 4]].concat()
}

#[test]
fn the_length_of_an_re_field_counts_itself() {
    let bytes = hex("300024F31F0102064701ABB7407731DC726002C6033CD25A264E07F45D67C60540088040");
    let all: Vec<_> = records(&bytes).unwrap().collect();
    assert_eq!(
        (all.len(), sensor_of(&all[0]), all[0].bytes("RE")),
        (1, Some(Sensor { area: 6, identity: 71 }), Some(&bytes[31..]))
    );
}

#[test]
fn each_repetition_of_mode_s_data_has_its_own_register_code() {
    let bytes = hex("3000108120D27D010071FC400235C045");
    let all: Vec<_> = records(&bytes).unwrap().collect();
    assert_eq!((all.len(), sensor_of(&all[0])), (1, Some(Sensor { area: 210, identity: 125 })));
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
fn air_data_with_no_age_are_no_younger_than_the_aircrafts_last_message() {
    for (changes, is_stale) in [
        (&[("290", "10F0")][..], true),
        (&[("290", "14F004")], false),
        (&[("290", "40F0")], false),
        (&[("080", "01010118")], true),
        (&[("080", "01010118"), ("290", "012004")], false),
    ] {
        let decoded = read(&track_with(4, &[changes, &[("295", "")]].concat()));
        assert_eq!((decoded.reports.is_empty(), decoded.skipped.contains_key(&Skip::Stale)), (is_stale, is_stale));
    }
}

#[test]
fn ads_b_gives_a_ready_made_wind() {
    let report = read(&ads_b()).reports[0];
    assert_eq!((report.latitude, report.longitude, report.temperature_k), (Some(45.0), Some(-22.5), Some(219.15)));
    assert_eq!(report.wind, Some(crate::types::Wind::from_speed_and_direction(67.0, 278.0)));
}

/// Of many lengths, among them those whose low byte is a category's number, and with other categories between.
fn datagrams() -> Vec<Vec<u8>> {
    let datagram = |second: u32| {
        let filler = format!("{:02X}{}", second + 1, "EE".repeat(second as usize));
        let other_category = if second % 7 == 6 { hex("410006801481") } else { Vec::new() };
        [plot_with(second, &[("SP", &filler)]).repeat(1 + second as usize % 5), other_category].concat()
    };
    (0..120).map(datagram).collect()
}

#[test]
fn wrapped_blocks_are_read_like_bare_ones_from_files_streams_and_datagrams() {
    let expected = read(&datagrams().concat()).reports;
    assert_eq!(expected.len(), 360);
    for kind in 0..6 {
        let frames: Vec<_> =
            (0..).zip(datagrams()).map(|(number, blocks)| wrapped(&blocks, number)[kind].clone()).collect();
        let (mut streamed, mut received) = (Decoded::default(), Decoded::default());
        let (mut stream, mut decoder) = (Protocol::Asterix.open(&dated()), AsterixDecoder::new(&dated()));
        let mut file = b"05/02/23 00:00:00".iter().copied().chain([0; 2_200]).take(frames[0].0).collect::<Vec<_>>();
        for (_, frame) in &frames {
            file.extend(frame);
            decoder.datagram(frame, 0, None, &mut received);
        }
        file.chunks(13).for_each(|part| stream.push(part, None, &mut streamed).unwrap());
        stream.finish(&mut streamed).unwrap();
        for decoded in [read(&file), streamed, received] {
            assert_eq!((decoded.reports.len(), &decoded.damage), (360, &vec![]), "wrapper {kind}");
            assert!(decoded.reports == expected && decoded.notes.len() == usize::from(kind >= 4), "wrapper {kind}");
        }
    }
}

#[test]
fn damage_in_a_wrapped_file_is_reported_and_costs_one_frame() {
    for kind in 0..6 {
        let mut frames: Vec<_> = (0..9).map(|second| wrapped(&plot(second), 1)[kind].1.clone()).collect();
        frames[5].fill(0xFF);
        let decoded = read(&frames.concat());
        assert_eq!((decoded.reports.len(), decoded.damaged), (8, 1), "wrapper {kind}");
    }
}

#[test]
fn like_blocks_that_are_damaged_or_cut_do_not_pass_for_a_wrapper() {
    let bad = block(48, &[("010", hex("1481")), ("SP", hex("7F0102"))]);
    assert_eq!(read(&[plot(1), bad.clone(), plot(2), bad, plot(3)].concat()).damaged, 2);
    let mut out = Decoded::default();
    AsterixDecoder::new(&dated()).datagram(&[&plot(1)[..], &plot(2)[..8]].concat(), 0, None, &mut out);
    assert_eq!((out.reports.len(), out.damaged), (1, 1));
}

#[test]
fn an_extended_range_is_taken_from_the_re_field_whatever_comes_with_it() {
    let far = |field| read(&plot_with(1, &[("020", "A140"), ("040", "FFFF0000"), ("RE", field)]));
    for field in ["0508012C00", "0D3B0140C0070001012C00AAAA"] {
        assert!((far(field).reports[0].latitude.unwrap() - 46.29).abs() < 0.02, "{field}");
    }
    assert_eq!(far("").skipped[&Skip::Flagged], 1);
}

/// A record with some items changed.
type Build = fn(&[(&str, &str)]) -> Vec<u8>;

/// CAT048, 062, 021 and 020.
const BUILDS: [Build; 4] = [
    |changes| plot_with(1, changes),
    |changes| track_with(4, changes),
    ads_b_with,
    |changes| multilateration(1, changes),
];

#[test]
fn each_ground_flag_is_passed_on() {
    let [plot, track, ads_b, mlat] = BUILDS;
    for (build, item, on_ground, others) in [
        (plot, "230", "2400 2C00", "2000 2800 3000 3C00"),
        (
            track,
            "380",
            "A921304CA541400001B8240040000800 A911304CA541400001B8020040000800",
            "A931304CA541400001B82000000040000800",
        ),
        (track, "080", "010101010110", "80"),
        (ads_b, "040", "0140", "0104"),
        (mlat, "020", "4110", "40"),
        (mlat, "230", "2400", "2000"),
    ] {
        for (values, expected) in [(on_ground, Some(true)), (others, None)] {
            for value in values.split(' ') {
                assert_eq!(read(&build(&[(item, value)])).reports[0].on_ground, expected, "{item} {value}");
            }
        }
    }
}

#[test]
fn each_flag_of_doubt_is_honoured_and_harmless_ones_are_not() {
    let [plot, track, ads_b, mlat] = BUILDS;
    for (build, item, doubting, harmless) in [
        (plot, "030", "02 04 06 08 14 18 20 24 36 38 2320", "22 16 2B2C 3C"),
        (plot, "020", "00 B0 A2 A180", "A0 A4 A120"),
        (plot, "090", "8578 4578", "0578"),
        (plot, "170", "4140", "40 50 C0 4180"),
        (ads_b, "040", "20 40 18 02 0120 0110 0102 010140 010120 010110 010108 010104 010102", "00 68 0104 0188"),
        (ads_b, "090", "0101010138", "0101010130"),
        (track, "080", "02 0180 0108 01010180 0101010104 0101010102", "80 0110 01010140"),
        (track, "200", "02", "14"),
        (mlat, "020", "4180 4108 4104 4102", "40 4160"),
        (mlat, "170", "80 20 0180", "02"),
        (mlat, "030", "02 20", "22"),
    ] {
        for (values, expected) in [(doubting, (0, Some(&1))), (harmless, (1, None))] {
            for value in values.split(' ') {
                let decoded = read(&build(&[(item, value)]));
                assert_eq!((decoded.reports.len(), decoded.skipped.get(&Skip::Flagged)), expected, "{item} {value}");
            }
        }
    }
}

#[test]
fn the_trackers_velocity_stands_in_for_the_aircrafts_except_in_a_turn() {
    let air = [("380", "A84CA541400001B8"), ("185", "FD440258")];
    let report = read(&track_with(4, &air)).reports[0];
    assert_eq!([report.ground_speed_kt, report.track_deg].map(|value| value.unwrap().round()), [448.0, 311.0]);
    assert_eq!(read(&track_with(4, &air[1..])).reports[0].track_deg, Some(90.0));
    assert!(read(&track_with(4, &[air[0], air[1], ("200", "40")])).reports.is_empty());
}

#[test]
fn multilateration_gives_air_data_even_a_register_at_a_time() {
    let report = read(&multilateration(1, &[])).reports[0];
    assert_eq!((report.latitude, report.longitude, report.altitude_ft), (Some(45.0), Some(-22.5), Some(35_000.0)));
    assert_eq!((report.ground_speed_kt, report.vertical_rate_ft_min), (Some(438.0), Some(-1_920.0)));
    let [first, second] = ["0181951536E024D450", "01CB39F91A7E27C460"].map(|register| [("250", register)]);
    let apart =
        |seconds: u32| read(&[multilateration(1 - seconds.min(1), &first), multilateration(seconds, &second)].concat());
    assert_eq!((apart(1).reports, apart(3).reports), (vec![report], vec![]));
}

#[test]
fn ads_b_that_comes_a_piece_at_a_time_is_joined_and_each_heading_is_used_once() {
    let piece = |second: u32, items: &[(&str, &str)]| {
        block(21, &changed(&[("010", hex("2002")), ("080", hex("4CA541")), ("077", time(second))], items))
    };
    let place = [("130", "200000F00000"), ("145", "0578")];
    let (ground, air) = ([("160", "08004000")], [("151", "01B8"), ("152", "4000")]);
    let count = |pieces: &[Vec<u8>]| read(&pieces.concat()).reports.len();
    let whole = [piece(86_399, &place), piece(0, &ground), piece(1, &air), piece(1, &place), piece(2, &ground)];
    let reports = read(&whole.concat()).reports;
    let [report] = reports[..] else { panic!("{reports:?}") };
    assert_eq!(
        (report.latitude, report.ground_speed_kt, report.true_airspeed_kt),
        (Some(45.0), Some(450.0), Some(440.0))
    );
    assert_eq!(count(&[piece(1, &place), piece(8, &ground), piece(8, &air)]), 0);
    assert_eq!(count(&[piece(4, &place), piece(1, &ground), piece(4, &air)]), 0);
    assert_eq!(count(&[piece(1, &[place[0], place[1], ("040", "0102")]), piece(1, &ground), piece(1, &air)]), 0);
}

#[test]
fn each_edition_of_cat021_is_told_by_its_content() {
    for is_0_26 in [false, true] {
        let decoded = read(&early_ads_b(is_0_26, "0028").repeat(2));
        let Report { latitude, longitude, ground_speed_kt, vertical_rate_ft_min, .. } = decoded.reports[1];
        assert_eq!((latitude, longitude), (Some(45.0), Some(-22.5)));
        assert_eq!((ground_speed_kt, vertical_rate_ft_min), (Some(450.0), Some(-1_000.0)));
        assert!(decoded.notes[0].contains("0.23"));
        assert_eq!(read(&early_ads_b(is_0_26, "2028")).skipped[&Skip::Flagged], 1);
    }
    // In edition 2.1, the last bit of I021/271 is part of the aircraft's size.
    let decoded = read(&ads_b_with(&[("271", "010B"), ("132", "B0")]));
    assert_eq!((decoded.reports.len(), decoded.damaged, decoded.notes.len()), (1, 0, 0));
}

#[test]
fn a_file_with_no_wind_is_told_what_it_lacks() {
    for (bytes, cause) in [
        (track_with(40, &[("380", ""), ("295", "8080")]), "no air data in I062/380"),
        (track(40), "too old"),
        (track_with(4, &[("105", "")]), "I062/105"),
        (plot_with(1, &[("250", "")]), "Enhanced Surveillance"),
        (plot_with(1, &[("030", "02")]), "doubtful"),
        (hex("010006801481020006801481").repeat(9), "only CAT001, CAT002,"),
        (final_frame(&hex("410006801481")), "only CAT065,"),
    ] {
        assert!(why_nothing(&bytes).contains(cause), "{}", why_nothing(&bytes));
    }
}
