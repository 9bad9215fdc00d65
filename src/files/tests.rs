use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use tempfile::TempDir;

use super::follower::{MAX_OPEN_DECODERS, RESTLESS_LOOKS};
use super::reading::{LOG_REST_TIME, REST_TIME};
use super::*;
use crate::decode::{Decoded, Options, Skip};
use crate::types::Timestamp;

const HEADER: &str = "time,aircraft,latitude,longitude,wind_u_kt,wind_v_kt,altitude_ft\n";

/// Rows that differ in their altitudes.
fn rows(altitudes_ft: impl IntoIterator<Item = u32>) -> String {
    altitudes_ft.into_iter().map(|feet| format!("{},A,50,5,40,0,{feet}\n", 1_709_294_400 + feet)).collect()
}

fn table(altitudes_ft: impl IntoIterator<Item = u32>) -> String {
    format!("{HEADER}{}", rows(altitudes_ft))
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
}

/// A followed folder, on a clock that the test moves.
struct Spool {
    parent: TempDir,
    follower: Follower,
    now: Instant,
    /// All that has come out, but for the reports that have been asked for.
    decoded: Decoded,
    faults: Vec<String>,
}

impl Spool {
    fn new() -> Self {
        let parent = tempfile::tempdir().unwrap();
        fs::create_dir(parent.path().join("in")).unwrap();
        let options = Options { radars: vec!["20/129=41.3,2.1,27".parse().unwrap()], ..Options::default() };
        let follower = Follower::new(parent.path().join("in"), options);
        Self { parent, follower, now: Instant::now(), decoded: Decoded::default(), faults: Vec::new() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.parent.path().join("in").join(name)
    }

    fn append(&self, name: &str, bytes: impl AsRef<[u8]>) {
        File::options().create(true).append(true).open(self.path(name)).unwrap().write_all(bytes.as_ref()).unwrap();
    }

    fn set_modified(&self, name: &str, time: SystemTime) {
        File::options().write(true).open(self.path(name)).unwrap().set_modified(time).unwrap();
    }

    fn finish(&mut self, mut reading: Reading) -> Reading {
        while !reading.is_done() {
            let mut part = Decoded::default();
            self.faults.extend(reading.advance(&mut part));
            self.decoded.reports.extend(part.reports);
            self.decoded.advice.extend(part.advice);
            self.decoded.skipped.extend(part.skipped);
            self.decoded.damaged += part.damaged;
        }
        reading
    }

    fn look(&mut self) {
        let due = self.follower.look(self.now).unwrap();
        self.faults.extend(due.complaints);
        for file in due.files {
            let reading = self.follower.open(file, self.now);
            let reading = self.finish(reading);
            self.follower.commit(reading);
        }
    }

    /// The altitudes of the reports that are new, once the files have settled.
    fn news(&mut self) -> Vec<u32> {
        (0..3).for_each(|_| self.look());
        self.decoded.reports.drain(..).map(|report| report.altitude_ft.unwrap() as u32).collect()
    }

    fn news_after(&mut self, pause: Duration) -> Vec<u32> {
        self.now += pause;
        self.news()
    }
}

#[test]
fn a_file_is_read_once_it_has_settled_and_other_names_are_left_out() {
    let mut spool = Spool::new();
    fs::create_dir(spool.path("done")).unwrap();
    for name in [".hidden", "b.csv.PART", "b.csv~", "a.csv.md5", "done/c.csv", "a.txt"] {
        spool.append(name, table([100]));
    }
    spool.append("empty.csv", "");
    spool.look();
    assert!(spool.decoded.reports.is_empty());
    assert_eq!((spool.news(), spool.news(), spool.faults.len()), (vec![100], vec![], 0));
}

#[test]
fn a_log_gives_each_row_once_and_whole_wherever_its_writer_stops() {
    let text = table(35_000..35_004);
    for first_cut in 1..text.len() {
        for step in [1, 7, 50] {
            let (mut spool, mut altitudes) = (Spool::new(), Vec::new());
            let (first, rest) = text.as_bytes().split_at(first_cut);
            for part in [first].into_iter().chain(rest.chunks(step)) {
                spool.append("log.csv", part);
                altitudes.extend(spool.news());
            }
            assert_eq!((altitudes, spool.decoded.damaged), (Vec::from_iter(35_000..35_004), 0), "{first_cut}, {step}");
        }
    }
}

#[test]
fn half_a_row_in_a_log_is_named_and_left_however_long_it_rests() {
    let grown = [table([30_000]), rows([35_000])];
    let padding = "\n".repeat(4_096 + 3 - table([30_000, 35_000]).len());
    let one_buffer = [padding + &table([30_000, 35_000])];
    for parts in [&grown[..], &one_buffer] {
        let (mut spool, mut altitudes) = (Spool::new(), Vec::new());
        for part in parts {
            spool.append("log.csv", part.strip_suffix("00\n").filter(|_| part.contains("35000")).unwrap_or(part));
            altitudes.extend(spool.news());
        }
        assert_eq!((altitudes, spool.news_after(LOG_REST_TIME)), (vec![30_000], vec![]));
        assert!(spool.decoded.advice.concat().contains("no line ending"));
        spool.append("log.csv", "00\n");
        assert_eq!(spool.news(), [35_000]);
    }
}

#[test]
fn a_whole_file_needs_no_ending_to_its_last_line() {
    let (mut spool, text) = (Spool::new(), table([100, 200]));
    spool.append("written.csv", text.trim_end());
    assert_eq!((spool.news(), spool.news_after(REST_TIME)), (vec![100], vec![200]));
    spool.append("packed.csv.gz", gzip(text.trim_end()));
    assert_eq!(spool.news(), [100, 200]);
    spool.append("delivered.csv", text.trim_end());
    spool.set_modified("delivered.csv", SystemTime::now() - Duration::from_secs(5));
    assert_eq!(spool.news(), [100, 200]);
}

#[test]
fn a_compressed_file_is_read_on_and_its_cut_gives_no_half_row() {
    let mut spool = Spool::new();
    let whole = gzip(&table(30_000..33_000));
    let (first, second) = whole.split_at(whole.len() / 2);
    spool.append("a.csv.gz", first);
    let mut altitudes = spool.news();
    assert!(!altitudes.is_empty() && spool.faults[0].contains("cut short"));
    for part in [second, &gzip(&rows([33_000]))] {
        spool.append("a.csv.gz", part);
        altitudes.extend(spool.news());
    }
    assert_eq!((altitudes, spool.faults.len()), (Vec::from_iter(30_000..=33_000), 1));
}

#[test]
fn a_log_that_never_settles_is_read_and_then_at_every_look() {
    let mut spool = Spool::new();
    spool.append("log.csv", HEADER);
    for look in 1..2 * RESTLESS_LOOKS {
        spool.append("log.csv", rows([look]));
        spool.look();
        assert_eq!(spool.decoded.reports.len() as u32, if look < RESTLESS_LOOKS { 0 } else { look });
    }
}

#[test]
fn more_logs_than_are_kept_open_are_still_read_on() {
    let mut spool = Spool::new();
    for part in [table([1]), rows([2]), rows([3])] {
        (0..=MAX_OPEN_DECODERS).for_each(|log| spool.append(&format!("{log}.csv"), &part));
        assert_eq!(spool.news().len(), MAX_OPEN_DECODERS + 1);
    }
}

#[test]
fn a_rotated_log_is_read_on_under_its_new_name() {
    let mut spool = Spool::new();
    for part in [table([1]), rows([2])] {
        spool.append("log.csv", part);
        spool.news();
    }
    fs::rename(spool.path("log.csv"), spool.path("log.csv.1")).unwrap();
    spool.append("log.csv.1", rows([3]));
    spool.append("log.csv", table([4]));
    assert_eq!(spool.news(), [3, 4]);
}

#[test]
fn a_replaced_file_is_read_afresh_even_at_the_same_size_and_time() {
    let (mut spool, time) = (Spool::new(), SystemTime::now() - Duration::from_hours(1));
    for first in [100, 101] {
        spool.append("a.tmp", table([first].into_iter().chain(200..300)));
        spool.set_modified("a.tmp", time);
        fs::rename(spool.path("a.tmp"), spool.path("a.csv")).unwrap();
        let altitudes = spool.news();
        assert_eq!((altitudes[0], altitudes.len()), (first, 101));
    }
    // A log that is emptied in place, and has outgrown its old length by the next look.
    spool.append("a.csv", rows([300]));
    assert_eq!(spool.news(), [300]);
    fs::write(spool.path("a.csv"), table(400..600)).unwrap();
    assert_eq!(spool.news(), Vec::from_iter(400..600));
}

#[test]
fn a_file_that_could_not_be_opened_is_tried_again_unchanged() {
    let mut spool = Spool::new();
    spool.append("a.csv", table([100]));
    spool.look();
    let file = spool.follower.look(spool.now).unwrap().files.remove(0);
    let (here, away) = (spool.parent.path().join("in"), spool.parent.path().join("away"));
    fs::rename(&here, &away).unwrap();
    let reading = spool.follower.open(file, spool.now);
    let reading = spool.finish(reading);
    spool.follower.commit(reading);
    assert!(spool.follower.look(spool.now).is_err());
    fs::rename(&away, &here).unwrap();
    assert_eq!((spool.news(), spool.news_after(RETRY_TIME), spool.faults.len()), (vec![], vec![100], 1));
}

#[test]
fn what_was_read_but_not_stored_is_given_again_and_no_more() {
    let mut spool = Spool::new();
    for part in [table([1]), rows([2])] {
        spool.append("log.csv", part);
        spool.news();
    }
    spool.append("log.csv", rows([3]));
    let file = spool.follower.look(spool.now).unwrap().files.remove(0);
    let reading = spool.follower.open(file, spool.now);
    drop(spool.finish(reading));
    assert_eq!((spool.news(), spool.news()), (vec![3, 3], vec![]));
}

/// A CAT048 plot with air data.
fn plot(second_of_day: u32) -> Vec<u8> {
    let registers = [2, 0x81, 0x95, 0x15, 0x36, 0xE0, 0x24, 0xD4, 0x50, 0xA7, 0x99, 0xF9, 0x1A, 0x7E, 0x27, 0xC4, 0x60];
    let time = (second_of_day * 128).to_be_bytes();
    [&[48, 0, 36, 0xD5, 0xA0, 20, 129][..], &time[1..], &[0x1E, 0, 0x40, 0, 5, 0x78, 0x4C, 0xA5, 0x41], &registers]
        .concat()
}

#[test]
fn live_asterix_is_dated_by_when_it_was_written_and_an_old_recording_is_not() {
    let mut spool = Spool::new();
    let mut times = |name: &str, hours: &[u32], written: &str| {
        spool.append(name, hours.iter().flat_map(|hour| plot(hour * 3_600)).collect::<Vec<_>>());
        let since_epoch = Duration::from_millis(written.parse::<Timestamp>().unwrap().unix_ms() as u64);
        spool.set_modified(name, SystemTime::UNIX_EPOCH + since_epoch);
        (0..2).for_each(|_| spool.look());
        let times = spool.decoded.reports.drain(..).map(|report| report.time.unwrap().to_string()[5..13].to_owned());
        (Vec::from_iter(times), spool.decoded.skipped.remove(&Skip::NoDate))
    };
    let (day, skipped) = times("day.ast", &Vec::from_iter((0..24).chain([0])), "2024-03-02T00:00:30Z");
    assert_eq!((&*day[0], &*day[24], skipped), ("03-01T00", "03-02T00", None));
    assert_eq!(times("log.ast", &[23], "2024-03-05T22:59:00Z").0, ["03-05T23"]);
    assert_eq!(times("log.ast", &[0], "2024-03-06T00:00:01Z").0, ["03-06T00"]);
    assert_eq!(times("copied.ast", &[8, 9], "2024-03-07T15:00:00Z"), (vec![], Some(2)));
}
