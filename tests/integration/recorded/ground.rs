//! Real take-offs and landings, with no flag that says when the wheels are down.

use super::files::{BARCELONA, decode, recording};
use crate::support::*;

/// At Barcelona that hour, aircraft taxi at -125 ft. On the runway their altimeters show from -175 up to this.
const HIGHEST_ROLL_FT: f64 = -75.0;

fn altitudes_ft(rows: &[Row]) -> Vec<f64> {
    rows.iter().map(|row| number(row, "altitude_ft")).collect()
}

fn assert_kept_down_to_the_flare(altitudes_ft: &[f64], lift_ft: f64) {
    let count = |from_ft: f64, to_ft: f64| {
        altitudes_ft.iter().filter(|&altitude_ft| (from_ft..=to_ft).contains(&(altitude_ft - lift_ft))).count()
    };
    let (on_runway, just_above) = (count(f64::MIN, HIGHEST_ROLL_FT), count(HIGHEST_ROLL_FT + 1.0, 200.0));
    println!("lifted by {lift_ft} ft: {on_runway} winds from the runway, and {just_above} from the 300 ft above it");
    assert!(on_runway == 0 && just_above >= 30);
}

/// The raw file, with this much added to the flight level of each plot.
fn lifted_radar_file(lift_ft: f64) -> Vec<u8> {
    /// Of the first six items of CAT048. The third goes on while its last bit is set, and the sixth is the level.
    const ITEM_BYTES: [usize; 5] = [2, 3, 1, 4, 2];
    let mut bytes = std::fs::read(recording("barcelona-cat048.ast")).unwrap();
    let mut rest = &mut bytes[..];
    while !rest.is_empty() {
        // This radar sends one record in each block.
        let block = rest.split_off_mut(..usize::from(u16::from_be_bytes([rest[1], rest[2]]))).unwrap();
        let extended_bytes = |from: usize| 1 + block[from..].iter().take_while(|&byte| byte & 1 == 1).count();
        let has_item = |item: usize| block[3] & (0x80 >> item) != 0;
        let mut at = 3 + extended_bytes(3);
        for item in (0..ITEM_BYTES.len()).filter(|&item| has_item(item)) {
            at += if item == 2 { extended_bytes(at) } else { ITEM_BYTES[item] };
        }
        if has_item(5) {
            let field = u16::from_be_bytes([block[at], block[at + 1]]);
            let level = field.wrapping_add((lift_ft / 25.0) as u16) & 0x3FFF;
            block[at..at + 2].copy_from_slice(&(field & 0xC000 | level).to_be_bytes());
        }
    }
    bytes
}

fn lifted_table(lift_ft: f64) -> String {
    let table = std::fs::read_to_string(test_data("cases/barcelona/reports.csv")).unwrap();
    let lifted = |line: &str| {
        let mut cells = Vec::from_iter(line.split(',').map(str::to_owned));
        if let Ok(altitude_ft) = cells[4].parse::<f64>() {
            cells[4] = (altitude_ft + lift_ft).to_string();
        }
        cells.join(",") + "\n"
    };
    table.lines().map(lifted).collect()
}

#[test]
#[ignore = "needs the real recordings"]
fn no_roll_at_barcelona_is_stored_as_it_is_or_lifted_by_5000_ft() {
    for lift_ft in [0.0, 5_000.0] {
        // The radar is lifted too, or its slant ranges would not fit.
        let radar = format!("20/129=41.300702,2.102058,{}", 27.257 + 0.3048 * lift_ft);
        let radar_flags = [BARCELONA[0], BARCELONA[1], "--radar", &radar];
        for (bytes, flags) in
            [(lifted_table(lift_ft).into_bytes(), &[][..]), (lifted_radar_file(lift_ft), &radar_flags)]
        {
            let server = Server::start(&[]);
            let printed = server.run(&[&["ingest", &server.file("lifted", bytes)], flags].concat());
            assert!(printed.contains("on_ground"), "{printed}");
            assert_kept_down_to_the_flare(&altitudes_ft(&csv_rows(&server.run(&["export"]))), lift_ft);
        }
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn nor_is_one_used_when_each_report_is_judged_by_earlier_ones_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [table, forecasts] = ["table.csv", "forecasts.csv"].map(|name| folder.path().join(name));
    for lift_ft in [0.0, 5_000.0] {
        std::fs::write(&table, lifted_table(lift_ft)).unwrap();
        let flags = ["--models", "hour-average", "--lead", "0", "--leads", "0", "--forecasts"];
        succeeds(aloft().arg("evaluate").arg(&table).args(flags).arg(&forecasts));
        assert_kept_down_to_the_flare(&altitudes_ft(&csv_rows(&std::fs::read_to_string(&forecasts).unwrap())), lift_ft);
    }
}

#[test]
#[ignore = "needs the real recordings"]
fn nor_are_the_gentle_rolls_of_a_quiet_night() {
    let flags = "--date 2023-05-02 --column aircraft=TA --column roll_deg=RA --column track_deg=TTA";
    let night = altitudes_ft(&decode(&recording("barcelona-night.csv"), &Vec::from_iter(flags.split(' '))));
    let lowest_ft = night.into_iter().fold(f64::MAX, f64::min);
    assert!(lowest_ft > HIGHEST_ROLL_FT && lowest_ft < 100.0, "{lowest_ft}");
}

#[test]
#[ignore = "needs the real recordings"]
fn recordings_with_no_roll_lose_next_to_nothing() {
    // Delft's three are among the first reports of their aircraft, under 1,000 ft, and have no vertical rate.
    for (case, most_refused) in [("delft", 3), ("departures", 0), ("bengaluru", 0), ("amdar", 0)] {
        let (_, counts) = prints(aloft().args(["decode", &test_data(&format!("cases/{case}/reports.csv"))]));
        let refused = counts.lines().find_map(|line| line.split_once(" on_ground:"));
        assert!(refused.map_or(0, |(count, _)| count.trim().parse().unwrap()) <= most_refused, "{case}: {counts}");
    }
    let low = altitudes_ft(&decode(&test_data("cases/delft/reports.csv"), &[]));
    assert!(low.iter().filter(|&&altitude_ft| altitude_ft <= 1_000.0).count() > 200);
}
