//! Finds the day on which a live recording starts, where it gives only times of day.
//!
//! A recorder last wrote to its file just after the last report in it. Counting back from there dates a file of any
//! length, across any number of midnights.

use std::io::{self, ErrorKind};
use std::ops::RangeInclusive;
use std::time::SystemTime;

use super::content::Content;
use crate::decode::{Date, Decoded, FileDecoder, Options};
use crate::types::Timestamp;
use crate::types::time::{DAY_MS, HOUR_MS, MINUTE_MS};

/// From the last report to the last write. Clocks may differ, the sky may be empty and delivery takes a while, but a
/// file that fits worse than this is an old recording that was copied.
const WRITE_DELAY_MS: RangeInclusive<i64> = -5 * MINUTE_MS..=HOUR_MS;

/// `None` if the file has no report, or is not live.
pub(super) fn first_day(content: Content, modified: SystemTime, options: &Options) -> io::Result<Option<Date>> {
    let since_epoch = modified.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let Some(written) = Timestamp::from_unix_seconds(since_epoch.as_secs_f64()) else { return Ok(None) };
    // Any day will do for a trial, as the answer is only out by whole days.
    let trial = Options { date: Some(Date::of(written)), ..options.clone() };
    let Some(last) = last_report_time(content, trial)? else { return Ok(None) };
    let delay_ms = written.ms_since(last);
    let days_out = (delay_ms - WRITE_DELAY_MS.start()).div_euclid(DAY_MS);
    let is_live = WRITE_DELAY_MS.contains(&(delay_ms - days_out * DAY_MS));
    Ok(is_live.then(|| Date::of(written.plus_ms(days_out * DAY_MS))))
}

/// Whatever is wrong with the data is told when they are read in earnest.
fn last_report_time(mut content: Content, options: Options) -> io::Result<Option<Timestamp>> {
    let (mut decoder, mut last) = (FileDecoder::for_reports(options), None);
    loop {
        let chunk = match content.next_chunk() {
            Err(error) if error.kind() == ErrorKind::InvalidData => Vec::new(),
            chunk => chunk?,
        };
        let mut decoded = Decoded::default();
        let outcome = if chunk.is_empty() { decoder.finish(&mut decoded) } else { decoder.push(&chunk, &mut decoded) };
        last = decoded.reports.iter().rev().find_map(|report| report.time).or(last);
        if chunk.is_empty() || outcome.is_err() {
            return Ok(last);
        }
    }
}
