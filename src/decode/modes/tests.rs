use rs1090::decode::crc::modes_checksum;

use super::ReceiverClock;
use super::receiver::{FRAMES_BETWEEN_SWEEPS, Frame, Receiver};
use super::replies::{Flight, Reply, identify};
use crate::decode::bits::Bits;
use crate::decode::tests::{dated, hex, read, try_read, why_nothing};
use crate::decode::{Decoded, Options, Place, Protocol, Skip};
use crate::types::{Report, Timestamp};

const ADDRESS: u32 = 0x4C_A541;
/// 2023-05-02T08:00:00Z.
const START_S: u32 = 1_683_014_400;
const DUBLIN: [&str; 2] = ["8D4CA5415809670448D60D2FC835", "8D4CA541580953CF23C531144F9B"];

/// Takes `(width, value)` pairs.
fn frame(fields: &[(u32, u64)], overlay: u32) -> Vec<u8> {
    let bits = fields.iter().fold(0_u128, |bits, &(width, value)| bits << width | u128::from(value)) << 24;
    let parity = modes_checksum(&bits.to_be_bytes()[2..], 112).unwrap() ^ overlay;
    (bits | u128::from(parity)).to_be_bytes()[2..].into()
}

fn squitter(message: &[(u32, u64)]) -> Vec<u8> {
    frame(&[&[(8, 0x8D), (24, ADDRESS.into())], message].concat(), 0)
}

fn reply(register: &[(u32, u64)]) -> Vec<u8> {
    frame(&[&[(32, 0xA800_0000)], register].concat(), ADDRESS)
}

/// Eastward from 52° N, 4° E, where there are 36 zones of longitude.
fn position(second: u32, altitude_code: u64) -> Vec<u8> {
    let is_odd = second % 2 == 1;
    let share = |degrees: f64, zones: f64| ((degrees * zones / 360.0).fract() * 131_072.0).round() as u64;
    let fewer = f64::from(is_odd);
    squitter(&[
        (8, 11 << 3),
        (12, altitude_code),
        (2, is_odd.into()),
        (17, share(52.0, 60.0 - fewer)),
        (17, share(4.0 + 0.0048 * f64::from(second), 36.0 - fewer)),
    ])
}

/// A second apart: FL350, due east at 640 kt in a jet stream, with a true airspeed of 450.
pub(in crate::decode) fn flight() -> Vec<Vec<u8>> {
    let mut frames: Vec<_> = (0..5).map(|step| position(step, 0xB50)).collect();
    frames.push(squitter(&[(8, 19 << 3 | 1), (5, 0), (11, 641), (11, 1), (21, 0)]));
    frames.push(reply(&[(11, 1 << 10), (12, 1 << 11 | 512), (11, 1 << 10 | 320), (11, 1 << 10), (11, 1 << 10 | 225)]));
    frames.push(reply(&[(12, 1 << 11 | 500), (11, 1 << 10 | 264), (11, 1 << 10 | 195), (22, 0)]));
    frames
}

fn message(kind: u8, second: u64, body: &[u8]) -> Vec<u8> {
    stamped(kind, (28_800 + second) << 30, body)
}

fn stamped(kind: u8, stamp: u64, body: &[u8]) -> Vec<u8> {
    let content = [&stamp.to_be_bytes()[2..], &[0x1A], body].concat();
    [0x1A, kind]
        .into_iter()
        .chain(content.into_iter().flat_map(|byte| vec![byte; 1 + usize::from(byte == 0x1A)]))
        .collect()
}

pub(in crate::decode) fn beast(frames: &[Vec<u8>]) -> Vec<u8> {
    (0..).zip(frames).flat_map(|(second, frame)| message(b'3', second, frame)).collect()
}

pub(in crate::decode) fn lines(line: impl Fn(u32, String) -> String) -> Vec<u8> {
    let digits = |frame: Vec<u8>| frame.iter().map(|byte| format!("{byte:02X}")).collect();
    (START_S..).zip(flight()).flat_map(|(time, frame)| (line(time, digits(frame)) + "\n").into_bytes()).collect()
}

fn hear(frames: &[Vec<u8>]) -> (Receiver, Decoded) {
    let (mut receiver, mut out) = (Receiver::new(&Options::default()), Decoded::default());
    for (second, bytes) in (START_S..).zip(frames) {
        receiver.frame(
            Frame { bytes, stamp: None, time: Timestamp::from_unix_seconds(second.into()) },
            Place::Line(1),
            &mut out,
        );
    }
    (receiver, out)
}

fn register(frame: &str, ground_speed_kt: f32, track_deg: f32, altitude_ft: f32) -> Option<Reply> {
    identify(Bits::of(&hex(frame)[4..11]), &Flight { ground_speed_kt, track_deg, age_s: 1.0, altitude_ft })
}

fn hundredths(value: Option<f32>) -> f32 {
    (value.unwrap() * 100.0).round() / 100.0
}

#[test]
fn a_replys_flight_status_says_who_is_on_the_ground() {
    for (status, expected) in [(0, None), (1, Some(true)), (2, None), (3, Some(true)), (4, None)] {
        let mut frames = flight();
        let register = [(12, 1 << 11 | 500), (11, 1 << 10 | 264), (11, 1 << 10 | 195), (22, 0)];
        *frames.last_mut().unwrap() = frame(&[&[(5, 21), (3, status), (24, 0)], &register[..]].concat(), ADDRESS);
        assert_eq!(hear(&frames).1.reports[0].on_ground, expected, "{status}");
    }
}

#[test]
fn registers_5_0_and_6_0_are_read() {
    let Some(Reply::TrackAndTurn(read)) = register("A000139381951536E024D4CCF6B5", 438.0, 114.0, 30_000.0) else {
        panic!()
    };
    assert_eq!(
        [read.roll_deg, read.track_deg, read.ground_speed_kt, read.true_airspeed_kt].map(hundredths),
        [2.11, 114.26, 438.0, 424.0]
    );
    let Some(Reply::HeadingAndSpeed(read)) = register("A00004128F39F91A7E27C46ADC21", 270.0, 40.0, 5_450.0) else {
        panic!()
    };
    assert_eq!(
        [read.magnetic_heading_deg, read.indicated_airspeed_kt, read.mach].map(hundredths),
        [42.71, 252.0, 0.42]
    );
}

#[test]
fn an_ambiguous_reply_is_settled_by_the_known_state_and_without_one_is_neither() {
    let ambiguous = "A8001EBCFFFB23286004A73F6A5B";
    let Some(Reply::TrackAndTurn(read)) = register(ambiguous, 320.0, 250.0, 14_000.0) else { panic!() };
    assert_eq!([read.track_deg, read.true_airspeed_kt].map(hundredths), [250.49, 334.0]);
    let (receiver, out) = hear(&[hex(ambiguous)]);
    assert!(receiver.aircraft.is_empty() && out.reports.is_empty());
    assert!(hear(&flight()[6..]).1.reports.is_empty());
}

#[test]
fn a_velocity_with_no_speed_is_no_ground_vector() {
    assert!(hear(&[hex("8D7785649940000018A00054AA87")]).0.aircraft[&0x77_8564].velocity.is_none());
}

#[test]
fn a_frame_too_short_for_df17_is_refused() {
    let (receiver, out) = hear(&[hex("8DA993F1588D03")]);
    assert!(receiver.aircraft.is_empty() && out.damage[0].problem.contains("DF17"));
}

#[test]
fn a_false_pair_gives_no_position() {
    assert!(hear(&DUBLIN.map(hex)).0.aircraft[&ADDRESS].position.confirmed.is_none());
}

#[test]
fn a_surface_and_an_airborne_frame_are_never_a_pair() {
    let pair = ["8F485A33397C737A27D1B18072CD", "8D485A33581D663872E86A3BBFFF"].map(hex);
    assert!(hear(&[pair.clone(), pair.clone(), pair].concat()).0.aircraft[&0x48_5A33].position.confirmed.is_none());
}

#[test]
fn an_altitude_of_all_zeros_is_no_altitude() {
    let altitude = |code| hear(&[position(0, code)]).0.aircraft[&ADDRESS].altitude_ft.map(|heard| heard.value);
    assert_eq!([altitude(0), altitude(0xB50)], [None, Some(35_000.0)]);
}

#[test]
fn a_pair_of_replies_gives_a_report_even_above_600_kt_but_not_when_far_apart() {
    let report = hear(&flight()).1.reports[0];
    assert!((report.latitude.unwrap() - 52.0).abs() < 1e-3 && (report.longitude.unwrap() - 4.0336).abs() < 1e-3);
    assert_eq!(
        [report.altitude_ft, report.ground_speed_kt, report.true_airspeed_kt],
        [35_000.0, 640.0, 450.0].map(Some)
    );
    let mut delayed = flight();
    delayed.splice(7..7, flight()[..3].to_vec());
    assert!(hear(&delayed).1.reports.is_empty());
}

#[test]
fn a_weather_reply_is_believed_only_when_it_repeats_and_fits() {
    let weather = |knots: u64| reply(&[(4, 1), (10, 1 << 9 | knots), (9, 384), (11, 2_048 - 216), (22, 0)]);
    let winds = |first, second| {
        let frames = [&flight()[..7], &[weather(first), weather(second)]].concat();
        Vec::from_iter(hear(&frames).1.reports.iter().map(|report| report.wind.unwrap().speed_kt().round()))
    };
    assert_eq!([winds(189, 190), winds(90, 190), winds(60, 61)], [vec![190.0], vec![], vec![]]);
}

#[test]
fn no_beast_frame_is_lost_to_other_types_escapes_or_split_reads() {
    let between = [message(b'1', 0, &[0x1A, 0x1A]), message(b'4', 0, &[0x1A; 14]), message(b'4', 0, &[7])];
    let with_others = |(second, frame): (u64, &Vec<u8>)| {
        [between[second as usize % 3].clone(), message(b'3', second, frame)].concat()
    };
    let bytes: Vec<u8> = (0..).zip(&flight()).flat_map(with_others).collect();
    for piece in 1..=bytes.len() {
        let (mut stream, mut out) =
            (Protocol::Beast.open(&Options { clock: ReceiverClock::Gps, ..dated() }), Decoded::default());
        bytes.chunks(piece).for_each(|part| stream.push(part, None, &mut out).unwrap());
        assert_eq!((out.messages, out.damaged, &out.reports), (8, 0, &hear(&flight()).1.reports));
    }
}

#[test]
fn timestamped_lines_are_read_and_frames_without_a_clock_say_so() {
    for bytes in [
        lines(|time, frame| format!("{time} {frame}")),
        lines(|t, f| format!(r#"{{"timestamp":{t}.0,"frame":"{f}"}}"#)),
    ] {
        assert_eq!(read(&bytes).reports, hear(&flight()).1.reports);
    }
    for bytes in [lines(|time, frame| format!("@{time:012X}{frame};")), beast(&flight())] {
        assert!(read(&bytes).advice[0].contains("no usable clock"));
    }
}

#[test]
fn noise_cannot_grow_memory() {
    let stranger = |address: u64| frame(&[(8, 0x8D), (24, address), (56, 0)], 0);
    assert!(hear(&Vec::from_iter((0..60_000).map(stranger))).0.aircraft.len() <= FRAMES_BETWEEN_SWEEPS as usize + 121);
}

/// The frame with its address, or its parity, changed by `mask`.
fn readdressed(bytes: &[u8], mask: u32) -> Vec<u8> {
    let bits = bytes.iter().fold(0_u128, |bits, &byte| bits << 8 | u128::from(byte));
    if bytes[0] != 0x8D {
        return (bits ^ u128::from(mask)).to_be_bytes()[2..].into();
    }
    frame(&[(32, (bits >> 80) as u64 ^ u64::from(mask)), (56, (bits >> 24) as u64 & ((1 << 56) - 1))], 0)
}

/// Four turns of a radar, 4 s apart. `extra` is heard just before the replies of one of them.
fn scans(extra: (u32, &[u8]), has_neighbour: bool) -> Decoded {
    let (mut receiver, mut out, flight) = (Receiver::new(&Options::default()), Decoded::default(), flight());
    for second in 0..20 {
        let mut frames = vec![position(second, 0xB50), flight[5].clone()];
        if has_neighbour {
            frames.extend(frames.clone().iter().map(|frame| readdressed(frame, 4)));
        }
        if second > 3 && second % 4 == 0 {
            frames.extend((second / 4 == extra.0).then(|| extra.1.to_vec()));
            frames.extend_from_slice(&flight[6..]);
        }
        for bytes in &frames {
            let time = Timestamp::from_unix_seconds((START_S + second).into());
            receiver.frame(Frame { bytes, stamp: None, time }, Place::Line(1), &mut out);
        }
    }
    out
}

#[test]
fn a_neighbours_reply_that_lands_on_this_aircraft_gives_no_wind() {
    let heading = [(12, 1 << 11 | 560), (11, 1 << 10 | 264), (11, 1 << 10 | 195), (22, 0)];
    let airspeed = [(11, 1 << 10), (12, 1 << 11 | 512), (11, 1 << 10 | 320), (11, 1 << 10), (11, 1 << 10 | 250)];
    let track = [(11, 1 << 10), (12, 1 << 11 | 536), (11, 1 << 10 | 320), (11, 1 << 10), (11, 1 << 10 | 225)];
    let air = |report: &Report| (report.magnetic_heading_deg, report.true_airspeed_kt, report.track_deg);
    let right = air(&hear(&flight()).1.reports[0]);
    for register in [&heading[..], &airspeed, &track] {
        // DF21, and DF20 at FL350.
        for start in [0xA800_0000, 0xA000_1690] {
            let stray = frame(&[&[(32, start)], register].concat(), ADDRESS);
            for (turn, has_neighbour, winds) in [(3, false, 4), (3, true, 3), (1, true, 3)] {
                let out = scans((turn, &stray), has_neighbour);
                assert_eq!(Vec::from_iter(out.reports.iter().map(air)), vec![right; winds], "{register:?} {turn}");
                assert!(out.skipped[&Skip::Unconfirmed] > 0);
            }
        }
    }
}

#[test]
fn a_registers_code_may_be_laid_over_the_parity_but_only_its_own() {
    let overlaid = |codes: [u32; 2]| {
        let mut frames = flight();
        (6..8).for_each(|index| frames[index] = readdressed(&frames[index], codes[index - 6] << 16));
        hear(&frames).1.reports
    };
    assert_eq!((overlaid([0x50, 0x60]), overlaid([0x60, 0x50])), (hear(&flight()).1.reports, vec![]));
}

/// The flight, stamped by a 12 MHz counter. `before` is written ahead of each frame.
fn counted(first_stamp: u64, before: impl Fn(u64) -> Vec<u8>) -> Vec<u8> {
    let stamp = |second: u64| (first_stamp + second * 12_000_000) % (1 << 48);
    (0..)
        .zip(flight())
        .flat_map(|(second, frame)| [before(second), stamped(b'3', stamp(second), &frame)].concat())
        .collect()
}

pub(in crate::decode) fn dump(start_ms: u64, is_escaped: bool) -> Vec<u8> {
    counted(77_000, |second| {
        let time = (start_ms + second * 1_000)
            .to_le_bytes()
            .map(|byte| vec![byte; 1 + usize::from(is_escaped && byte == 0x1A)]);
        if second % 3 == 0 { [vec![0x1A, 0xE8], time.concat()].concat() } else { Vec::new() }
    })
}

#[test]
fn a_counter_is_not_believed_as_gps_time_but_gives_times_from_a_start() {
    let start = Timestamp::from_unix_seconds(START_S.into()).unwrap();
    let with = |bytes: &[u8], clock| try_read(bytes, Options { clock, ..dated() }).unwrap();
    for first_stamp in [5_000 << 30, (1 << 48) - 30_000_000] {
        let bytes = counted(first_stamp, |_| Vec::new());
        let as_gps = with(&bytes, ReceiverClock::Gps);
        assert!(as_gps.reports.is_empty() && as_gps.advice[0].contains("not GPS time"));
        assert_eq!(with(&bytes, ReceiverClock::CounterFrom(start)).reports, hear(&flight()).1.reports);
    }
    let restarted = [counted(1 << 40, |_| Vec::new()), counted(9, |_| Vec::new()).repeat(4)].concat();
    let decoded = with(&restarted, ReceiverClock::CounterFrom(start));
    assert!(
        decoded.reports.len() == 1
            && decoded.advice[0].contains(&format!("starts again at byte {}", counted(1 << 40, |_| Vec::new()).len()))
    );
}

#[test]
fn a_dump_of_readsb_has_its_own_times_even_where_they_hold_the_escape_byte() {
    let start_ms = 0x0187_DB1A_1A00;
    for is_escaped in [false, true] {
        let decoded = read(&dump(start_ms, is_escaped));
        assert_eq!((decoded.reports[0].time.unwrap().unix_ms(), decoded.damaged), (start_ms as i64 + 7_000, 0));
    }
}

#[test]
fn the_time_of_a_table_of_frames_is_found_by_name_or_by_its_look() {
    let number = |time: u32| time - START_S;
    type Line<'a> = &'a dyn Fn(u32, String) -> String;
    let tables: [(&str, Line<'_>); 13] = [
        (",timestamp,message\n", &|time, frame| format!("{},{time},{frame}", number(time))),
        ("", &|time, frame| format!("{},{time},17,400123,{frame}", number(time))),
        ("", &|time, frame| format!("{};{},0;{frame}", number(time), time % 86_400)),
        ("rawmsg,maxtime,mintime\n", &|time, frame| format!("{frame},{},{time}", time + 9)),
        ("mintime,lat,lon,alt,rawmsg\n", &|time, frame| format!("{time},52.0,4.0,10668,{frame}")),
        ("index\tframe\twhen\n", &|time, frame| format!("{}\t{frame}\t{}", 1_000_000 + number(time), time % 86_400)),
        ("", &|time, frame| format!("08000{},{frame}", number(time))),
        ("+---+\n| rawmsg | maxtime | mintime |\n+---+\n", &|time, frame| {
            format!("| {frame} | {} | {time} |", time + 9)
        }),
        ("", &|time, frame| format!("{frame}\t,{time},a;b")),
        ("time_ms,frame\n", &|time, frame| format!("{}000,{frame}", time % 86_400)),
        (",message\n", &|time, frame| format!("2023-05-02 08:00:0{},{frame}", number(time))),
        ("", &|time, frame| format!("20230502,08000{},{frame}", number(time))),
        ("", &|time, frame| format!("2023-05-02 08:00:0{} *{frame};", number(time))),
    ];
    for (header, line) in tables {
        let decoded = read(&[header.as_bytes(), &lines(line)].concat());
        assert_eq!((decoded.reports, decoded.damaged), (hear(&flight()).1.reports, 0), "{}", line(START_S, "F".into()));
    }
}

#[test]
fn a_date_beside_each_frame_needs_no_flag() {
    let table = lines(|time, frame| format!("2023/05/02,08:00:0{}.000,{frame}", time - START_S));
    assert_eq!(try_read(&table, Options::default()).unwrap().reports, hear(&flight()).1.reports);
}

#[test]
fn replies_that_come_after_later_positions_are_counted_and_the_user_is_told_to_sort() {
    let earlier = lines(|time, frame| if frame.starts_with('A') { format!("{time},{frame}") } else { String::new() });
    let decoded = read(&[lines(|time, frame| format!("{},{frame}", time + 60)), earlier].concat());
    assert_eq!((decoded.reports.len(), decoded.skipped[&Skip::OutOfOrder]), (1, 2));
    assert!(decoded.advice[0].contains("sort them by time"));
}

#[test]
fn gps_time_is_not_believed_as_a_counter() {
    let frames = Vec::from_iter((0..12).map(|second| position(second, 0xB50)));
    let options = Options { clock: ReceiverClock::CounterFrom(Timestamp::default()), ..dated() };
    assert!(try_read(&beast(&frames), options).unwrap().advice[0].contains("--clock gps"));
}

#[test]
fn a_first_frame_with_no_time_costs_no_other() {
    let table =
        [format!("{}\tmore\n", DUBLIN[0]).into_bytes(), lines(|time, frame| format!("{time},{frame}"))].concat();
    assert_eq!(read(&table).reports, hear(&flight()).1.reports);
}

#[test]
fn a_table_whose_column_of_frames_is_empty_is_told_so() {
    let refusal = try_read(b"rawmsg,mintime,icao24\n,1683014400,4ca541\n", dated()).unwrap_err();
    assert!(refusal.starts_with("column \"rawmsg\" holds no Mode S frame"));
}

#[test]
fn half_of_a_recording_is_told_to_be_merged_with_the_other() {
    let all = String::from_utf8(lines(|time, frame| format!("{time},{frame}"))).unwrap();
    for (start, lacking) in [(",8D", "not the replies"), (",A8", "not the ADS-B")] {
        let half = Vec::from_iter(all.lines().filter(|line| line.contains(start))).join("\n");
        let cause = why_nothing(half.as_bytes());
        assert!(cause.contains(lacking) && cause.contains("merge"), "{cause}");
    }
}
