//! What readsb, dump1090-fa and tar1090 write: snapshots such as `aircraft.json`, and traces of one aircraft.
//!
//! The wind is derived from the air data, so that it can be checked and calibrated. readsb's own `wd` and `ws` are
//! not used: they outlast the data behind them, with no age.

use super::held::{Flight, HeldValues};
use super::object::{Object, Value};
use crate::decode::output::Lack;
use crate::decode::registers::CELSIUS_ZERO_K;
use crate::decode::table::MAX_POSITION_AGE_S;
use crate::decode::{Decoded, Place, Skip};
use crate::types::{AircraftId, Report, Source, Timestamp};

/// A larger time counts milliseconds, as ADS-B Exchange's does.
const LAST_UNIX_SECOND: f64 = 1e11;
/// Flags of a trace's point.
const STALE_POSITION: u32 = 1;
const GEOMETRIC_ALTITUDE: u32 = 8;

const NO_AIR_DATA: &str = "no aircraft in flight has a position, a ground vector, a heading and an airspeed \
    (mag_heading and tas): a receiver hears the last two only where a radar asks for them";

pub(super) struct Readsb {
    source: Source,
    held: HeldValues,
    latest_snapshot: Option<SnapshotId>,
}

#[derive(Clone, Copy, PartialEq)]
struct SnapshotId {
    time: Timestamp,
    checksum: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Document {
    Snapshot,
    /// tar1090's history: several snapshots.
    Chunk,
    Trace,
    /// A line of readsb's JSON port, with a time of its own.
    Aircraft,
}

impl Document {
    pub fn of(object: &Object<'_>) -> Option<Self> {
        let has_array = |name| object.get(name).is_some_and(Value::is_array);
        let has = |name| object.get(name).is_some_and(|value| value.text().is_some());
        if object.has("now") && !has_array("now") && (has_array("aircraft") || has_array("ac")) {
            Some(Self::Snapshot)
        } else if has_array("trace") {
            Some(Self::Trace)
        } else if has("now") && has("hex") {
            Some(Self::Aircraft)
        } else {
            (has_array("files") && object.members.len() == 1).then_some(Self::Chunk)
        }
    }
}

impl Readsb {
    pub fn new(source: Source) -> Self {
        Self { source, held: HeldValues::default(), latest_snapshot: None }
    }

    pub fn read(
        &mut self,
        document: Document,
        object: &Object<'_>,
        place: Place,
        out: &mut Decoded,
    ) -> Result<(), String> {
        let items = |name| object.get(name).map_or(Ok(Vec::new()), Value::items);
        match document {
            Document::Snapshot => self.snapshot(object, place, out),
            Document::Aircraft => self.aircraft(object, time(object, "now")?, out),
            Document::Chunk => {
                each(items("files")?, "snapshot", place, out, |file, out| self.snapshot(&file.object()?, place, out));
                Ok(())
            }
            Document::Trace => {
                let (aircraft, start) = (address(object, "icao")?, time(object, "timestamp")?);
                each(items("trace")?, "point", place, out, |point, out| {
                    self.point(&point.items()?, aircraft, start, out)
                });
                Ok(())
            }
        }
    }

    fn snapshot(&mut self, snapshot: &Object<'_>, place: Place, out: &mut Decoded) -> Result<(), String> {
        let now = time(snapshot, "now")?;
        let list = snapshot.get("aircraft").or(snapshot.get("ac")).ok_or("there is no list of aircraft")?;
        let identity = SnapshotId { time: now, checksum: crc32fast::hash(list.json().as_bytes()) };
        if self.latest_snapshot.replace(identity) == Some(identity) {
            out.lack(Lack::Part("the receiver's snapshot does not change: its decoder may have stopped"));
            return Ok(());
        }
        out.messages += 1;
        let entries = list.items()?;
        if entries.is_empty() {
            out.lack(Lack::Part("the receiver hears no aircraft"));
        }
        each(entries, "aircraft", place, out, |entry, out| {
            if entry.is_array() {
                out.lack(Lack::Part("tar1090 leaves the air data out of these snapshots: use aircraft.json or traces"));
                return Ok(());
            }
            self.aircraft(&entry.object()?, now, out)
        });
        Ok(())
    }

    fn aircraft(&mut self, entry: &Object<'_>, now: Timestamp, out: &mut Decoded) -> Result<(), String> {
        let age_s = entry.number("seen_pos")?.or(entry.number("seen")?).unwrap_or(0.0).max(0.0);
        let report = Report {
            time: Some(now.plus_ms((-1e3 * age_s).round() as i64)),
            aircraft: Some(address(entry, "hex")?),
            latitude: entry.number("lat")?,
            longitude: entry.number("lon")?,
            altitude_ft: altitude_ft(entry.get("alt_baro"))?,
            on_ground: entry.get("alt_baro").is_some_and(is_ground).then_some(true),
            ..motion(entry)?
        };
        // A velocity from multilateration or from a rebroadcast is a tracker's rough estimate.
        let lists = ["mlat", "tisb"].into_iter().filter_map(|name| entry.get(name));
        let is_estimated = lists.map(Value::json).any(|list| list.contains("\"track\"") || list.contains("\"gs\""));
        let fault = if age_s > MAX_POSITION_AGE_S { Some(Skip::Stale) } else { is_estimated.then_some(Skip::Flagged) };
        self.take(report, entry, fault, out)
    }

    /// A point is `[seconds, lat, lon, altitude, gs, track, flags, vertical rate, details, ...]`.
    fn point(
        &mut self,
        point: &[Value<'_>],
        aircraft: AircraftId,
        start: Timestamp,
        out: &mut Decoded,
    ) -> Result<(), String> {
        let [seconds, latitude, longitude, altitude, ground_speed, track, flags, vertical_rate, details, ..] = *point
        else {
            return Err("it has fewer than nine values".into());
        };
        if !details.is_object() {
            out.messages += 1;
            out.lack(Lack::Part(NO_AIR_DATA));
            return Ok(());
        }
        let (details, flags) = (details.object()?, flags.number()?.unwrap_or(0.0) as u32);
        let single = |value: Value<'_>| value.number().map(|number| number.map(|number| number as f32));
        let motion = motion(&details)?;
        let report = Report {
            time: Some(start.plus_ms((seconds.number()?.ok_or("it has no time")? * 1e3).round() as i64)),
            aircraft: Some(aircraft),
            latitude: latitude.number()?,
            longitude: longitude.number()?,
            altitude_ft: altitude_ft(Some(altitude).filter(|_| flags & GEOMETRIC_ALTITUDE == 0))?,
            on_ground: is_ground(altitude).then_some(true),
            ground_speed_kt: single(ground_speed)?,
            // The details have one more decimal.
            track_deg: motion.track_deg.or(single(track)?),
            vertical_rate_ft_min: motion.vertical_rate_ft_min.or(single(vertical_rate)?),
            ..motion
        };
        self.take(report, &details, (flags & STALE_POSITION != 0).then_some(Skip::Stale), out)
    }

    fn take(
        &mut self,
        report: Report,
        entry: &Object<'_>,
        fault: Option<Skip>,
        out: &mut Decoded,
    ) -> Result<(), String> {
        let indicated_airspeed_kt = entry.number("ias")?.map(|knots| knots as f32);
        out.messages += 1;
        let has_airspeed = report.true_airspeed_kt.or(report.mach).is_some();
        if has_airspeed && report.on_ground == Some(true) {
            // It has no altitude, and goes on only to be counted under its reason.
            out.reports.push(Report { source: self.source, ..report });
            return Ok(());
        }
        let Some(flight) = Flight::of(&report).filter(|_| has_airspeed) else {
            out.lack(Lack::Part(NO_AIR_DATA));
            return Ok(());
        };
        match fault.or_else(|| self.held.fault(&report, indicated_airspeed_kt, flight)) {
            Some(reason) => out.skip(reason),
            None => out.reports.push(Report { source: self.source, ..report }),
        }
        Ok(())
    }
}

/// A damaged item costs no other.
fn each<'a>(
    items: Vec<Value<'a>>,
    noun: &str,
    place: Place,
    out: &mut Decoded,
    mut read: impl FnMut(Value<'a>, &mut Decoded) -> Result<(), String>,
) {
    for (number, item) in (1..).zip(items) {
        if let Err(problem) = read(item, out) {
            out.damage(place, format_args!("{noun} {number}: {problem}"));
        }
    }
}

fn motion(entry: &Object<'_>) -> Result<Report, String> {
    let single = |name| entry.number(name).map(|number| number.map(|number| number as f32));
    let (magnetic_heading_deg, true_airspeed_kt) = (single("mag_heading")?, single("tas")?);
    Ok(Report {
        ground_speed_kt: single("gs")?,
        track_deg: single("track")?,
        true_airspeed_kt,
        magnetic_heading_deg,
        // In flight, readsb works the true heading out from the magnetic one, and the temperature from the airspeed.
        true_heading_deg: single("true_heading")?.filter(|_| magnetic_heading_deg.is_none()),
        temperature_k: single("oat")?.filter(|_| true_airspeed_kt.is_none()).map(|celsius| celsius + CELSIUS_ZERO_K),
        mach: single("mach")?,
        roll_deg: single("roll")?,
        track_rate_deg_s: single("track_rate")?,
        vertical_rate_ft_min: single("baro_rate")?.or(single("geom_rate")?),
        ..Report::default()
    })
}

fn is_ground(altitude: Value<'_>) -> bool {
    altitude.json() == "\"ground\""
}

fn altitude_ft(value: Option<Value<'_>>) -> Result<Option<f32>, String> {
    let in_flight = value.filter(|&value| !is_ground(value));
    Ok(in_flight.map(Value::number).transpose()?.flatten().map(|feet| feet as f32))
}

fn address(object: &Object<'_>, name: &str) -> Result<AircraftId, String> {
    let text = object.get(name).and_then(Value::text);
    text.and_then(|text| AircraftId::new(&text)).ok_or_else(|| format!("{name} is missing or is no address"))
}

fn time(object: &Object<'_>, name: &str) -> Result<Timestamp, String> {
    let seconds = object.number(name)?.map(|number| if number > LAST_UNIX_SECOND { number / 1e3 } else { number });
    seconds.and_then(Timestamp::from_unix_seconds).ok_or_else(|| format!("{name} is missing or is no Unix time"))
}
