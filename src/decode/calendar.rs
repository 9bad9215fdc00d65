//! Gives a date to a time of day.

use std::fmt;
use std::str::FromStr;

use crate::types::Timestamp;
use crate::types::time::{DAY_MS, HOUR_MS};

/// A time this close to an earlier one continues it. One further off may be wrong.
const LONGEST_STEP_MS: i64 = 3 * HOUR_MS;

/// A day in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Date {
    pub(super) midnight: Timestamp,
}

impl Date {
    pub fn of(time: Timestamp) -> Self {
        Self { midnight: time.plus_ms(-(time.unix_ms() % DAY_MS)) }
    }

    pub(super) fn new(year: i16, month: i8, day: i8) -> Option<Self> {
        let midnight = jiff::civil::Date::new(year, month, day).ok()?.at(0, 0, 0, 0);
        let midnight = jiff::tz::Offset::UTC.to_timestamp(midnight).ok()?;
        Timestamp::from_unix_ms(midnight.as_millisecond()).map(Self::of)
    }
}

impl FromStr for Date {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let date = text.trim().parse::<jiff::civil::Date>().ok();
        date.and_then(|date| Self::new(date.year(), date.month(), date.day()))
            .ok_or_else(|| format!("expected a date such as 2023-05-02, got {text:?}"))
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.midnight.to_string().split('T').next().unwrap_or_default())
    }
}

/// Follows a recording from the day on which it starts, across midnights.
pub(super) struct Calendar {
    pub start: Option<Date>,
    /// Where the recording has got to. One wild time does not move it.
    anchor: Option<Timestamp>,
    previous: Option<Timestamp>,
    in_time_order: bool,
}

impl Calendar {
    /// For messages in the order in which they were sent, give or take.
    pub fn for_messages(start: Option<Date>) -> Self {
        Self { start, anchor: None, previous: None, in_time_order: true }
    }

    /// For rows, which may be sorted by something else: only a short step can cross midnight.
    pub fn for_rows(start: Option<Date>) -> Self {
        Self { in_time_order: false, ..Self::for_messages(start) }
    }

    /// Without a starting day, takes the day that puts the time nearest to its arrival.
    pub fn resolve(&mut self, time_of_day_ms: i64, arrival: Option<Timestamp>) -> Option<Timestamp> {
        let Some(start) = self.start else { return arrival.map(|arrival| nearest(time_of_day_ms, arrival)) };
        let on_first_day = start.midnight.plus_ms(time_of_day_ms);
        let anchor = *self.anchor.get_or_insert(on_first_day);
        let close_to = |time: Timestamp, other: Timestamp| time.ms_since(other).abs() <= LONGEST_STEP_MS;
        let mut time = nearest(time_of_day_ms, anchor);
        if !self.in_time_order && !close_to(time, anchor) {
            time = Date::of(anchor).midnight.plus_ms(time_of_day_ms);
        }
        // A recording may start a little before its day, but not long before.
        if start.midnight.ms_since(time) > HOUR_MS {
            time = on_first_day;
        }
        if close_to(time, anchor) || self.previous.is_some_and(|previous| close_to(time, previous)) {
            self.anchor = Some(time);
        }
        self.previous = Some(time);
        Some(time)
    }
}

fn nearest(time_of_day_ms: i64, reference: Timestamp) -> Timestamp {
    let ahead_ms = (time_of_day_ms - reference.unix_ms()).rem_euclid(DAY_MS);
    reference.plus_ms(if ahead_ms < DAY_MS / 2 { ahead_ms } else { ahead_ms - DAY_MS })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each time as hours since the midnight that starts the first day.
    fn follow(new: fn(Option<Date>) -> Calendar, hours: &[f64]) -> Vec<f64> {
        let start: Date = "2023-05-02".parse().unwrap();
        let mut calendar = new(Some(start));
        let mut resolve = |hour: f64| calendar.resolve((hour * 3.6e6) as i64, None).unwrap();
        hours.iter().map(|&hour| resolve(hour).ms_since(start.midnight) as f64 / 3.6e6).collect()
    }

    #[test]
    fn a_recording_carries_on_past_a_disorderly_midnight() {
        for new in [Calendar::for_messages, Calendar::for_rows] {
            assert_eq!(follow(new, &[23.5, 0.25, 23.75, 0.5, 3.0]), [23.5, 24.25, 23.75, 24.5, 27.0]);
            assert_eq!(follow(new, &[0.0, 23.75, 0.25]), [0.0, -0.25, 0.25]);
        }
    }

    #[test]
    fn wild_times_do_not_shift_the_day() {
        assert_eq!(follow(Calendar::for_messages, &[8.0, 18.0, 3.0, 22.0, 8.5]), [8.0, 18.0, 3.0, 22.0, 8.5]);
    }

    #[test]
    fn rows_sorted_by_aircraft_stay_on_their_day() {
        assert_eq!(follow(Calendar::for_rows, &[20.0, 21.0, 5.0, 6.0, 22.0]), [20.0, 21.0, 5.0, 6.0, 22.0]);
    }

    #[test]
    fn live_times_take_the_nearest_day() {
        let live = |time_of_day_ms, arrival: &str| {
            Calendar::for_messages(None).resolve(time_of_day_ms, arrival.parse().ok()).map(|time| time.to_string())
        };
        assert_eq!(live(DAY_MS - 1_000, "2024-03-01T00:00:01Z").unwrap(), "2024-02-29T23:59:59Z");
        assert_eq!(live(1_000, "2024-12-31T23:59:59Z").unwrap(), "2025-01-01T00:00:01Z");
        assert_eq!(live(1_000, "never"), None);
    }
}
