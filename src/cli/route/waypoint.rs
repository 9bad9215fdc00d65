//! A waypoint as a flag gives it.

use std::str::FromStr;

use anyhow::{Context, bail, ensure};

use crate::cli::level::Level;
use crate::cli::place::{Locator, Place};
use crate::server::grpc::proto;
use crate::types::time::{duration_ms, parse_duration};

const EXPECTED: &str =
    "expected [NAME=]PLACE[,LEVEL][,SPEED][,HOLD], such as BCN=41.30,2.10,FL100,cas:250 or LEBL,FL100";

#[derive(Clone, Debug)]
pub(super) struct GivenWaypoint {
    place: Place,
    level: Option<Level>,
    hold_exit: Option<Level>,
    /// With all that needs no place.
    message: proto::Waypoint,
}

/// A waypoint's level, and that at which its hold ends, as the user wrote them.
#[derive(Clone, Copy)]
pub(super) struct Levels {
    pub arrival: Level,
    pub exit: Level,
}

impl FromStr for GivenWaypoint {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (name, rest) = text.rsplit_once('=').unwrap_or(("", text));
        let mut parts = rest.split(',');
        let first = parts.next().unwrap_or_default();
        let place = match number(first) {
            Ok(latitude) => Place::Degrees { latitude, longitude: number(parts.next().unwrap_or_default())? },
            Err(_) => Place::Airport(first.parse().ok().context(EXPECTED)?),
        };
        let name = if name.is_empty() { place.name().unwrap_or_default() } else { name.to_owned() };
        let mut given =
            Self { place, level: None, hold_exit: None, message: proto::Waypoint { name, ..Default::default() } };
        for part in parts {
            let message = &mut given.message;
            let is_repeated = match part.trim().to_ascii_lowercase().split_once(':') {
                None => given.level.replace(part.parse()?).is_some(),
                Some(("cas", knots)) => message.calibrated_airspeed_kt.replace(number(knots)?).is_some(),
                Some(("tas", knots)) => message.true_airspeed_kt.replace(number(knots)?).is_some(),
                Some(("mach", mach)) => message.mach.replace(number(mach)?).is_some(),
                Some(("hold", hold)) => {
                    let (duration, exit) = hold.split_once(':').map_or((hold, None), |(time, exit)| (time, Some(exit)));
                    let hold_ms = duration_ms(parse_duration(duration).map_err(anyhow::Error::msg)?);
                    given.hold_exit = exit.map(str::parse).transpose()?;
                    std::mem::replace(&mut message.hold_ms, hold_ms) != 0
                }
                Some(_) => {
                    bail!("a speed is cas:KNOTS, tas:KNOTS or mach:NUMBER, and a hold is hold:4m or hold:4m:FL080")
                }
            };
            ensure!(!is_repeated, "{EXPECTED}. A hold that ends at another level is written hold:4m:FL080");
        }
        Ok(given)
    }
}

fn number(text: &str) -> anyhow::Result<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).context(EXPECTED)
}

/// A waypoint with no level keeps that at which the one before it is left.
pub(super) fn locate(
    given: &[GivenWaypoint],
    locator: &mut Locator<'_>,
) -> anyhow::Result<(Vec<proto::Waypoint>, Vec<Levels>)> {
    let (mut waypoints, mut levels) = (Vec::new(), Vec::new());
    let mut last: Option<(Level, f64)> = None;
    for GivenWaypoint { place, level, hold_exit, message } in given {
        let site = locator.site(place)?;
        let mut with_altitude = |level: Level| anyhow::Ok((level, locator.altitude_ft(level, Some(place))?));
        let arrival = level.map(&mut with_altitude).transpose()?.or(last);
        let arrival = arrival
            .context("waypoints[0].altitude_ft: is required: the first waypoint needs a level, such as FL350")?;
        let exit = hold_exit.map(&mut with_altitude).transpose()?;
        waypoints.push(proto::Waypoint {
            latitude: Some(site.latitude),
            longitude: Some(site.longitude),
            altitude_ft: Some(arrival.1),
            hold_exit_altitude_ft: exit.map(|(_, feet)| feet),
            ..message.clone()
        });
        let left = exit.unwrap_or(arrival);
        levels.push(Levels { arrival: arrival.0, exit: left.0 });
        last = Some(left);
    }
    Ok((waypoints, levels))
}
