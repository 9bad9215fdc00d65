//! Places that are named by an airport's code, and heights that need a QNH. The server knows both.

use std::str::FromStr;

use anyhow::{Context, bail, ensure};

use super::client::ClientArgs;
use super::level::Level;
use super::output::note;
use crate::airports::{self, Qnh};
use crate::products::grid::Area;
use crate::server::grpc::proto;

pub(super) const AIRPORT_HELP: &str =
    "In place of --lat and --lon: an airport's code, such as EHAM, or a runway's threshold, such as EHAM/18R";

const USUAL_REACH_NM: f64 = 30.0;

#[derive(clap::Args)]
pub(super) struct QnhArgs {
    /// The altimeter setting for heights, in hPa or inches, such as 1013 or 29.92 [default: from the airport's latest
    /// arrivals, or else from the weather model]
    #[arg(long, value_name = "QNH")]
    pub qnh: Option<Qnh>,
}

/// `EHAM` or `EHAM/18R`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct AirportName {
    pub code: String,
    pub runway: Option<String>,
}

impl FromStr for AirportName {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let (code, runway) = text.split_once('/').map_or((text, None), |(code, runway)| (code, Some(runway)));
        ensure!(code.contains(char::is_alphabetic), "expected an airport's code, such as EHAM or EHAM/18R");
        Ok(Self { code: code.trim().to_uppercase(), runway: runway.map(airports::designator) })
    }
}

impl std::fmt::Display for AirportName {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}", self.code)?;
        self.runway.iter().try_for_each(|runway| write!(formatter, "/{runway}"))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Place {
    Degrees { latitude: f64, longitude: f64 },
    Airport(AirportName),
}

impl Place {
    /// From flags, of which clap has made sure that one kind is there.
    pub fn of_flags(airport: Option<&AirportName>, latitude: Option<f64>, longitude: Option<f64>) -> Self {
        let [latitude, longitude] = [latitude, longitude].map(|degrees| degrees.unwrap_or(f64::NAN));
        airport.cloned().map_or(Self::Degrees { latitude, longitude }, Self::Airport)
    }

    pub fn name(&self) -> Option<String> {
        match self {
            Self::Degrees { .. } => None,
            Self::Airport(name) => Some(name.to_string()),
        }
    }
}

/// An area by its edges, or as far as some distance from an airport.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Region {
    Edges(Area),
    Around { airport: AirportName, reach_nm: f64 },
}

impl FromStr for Region {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        const EXPECTED: &str = "expected four numbers, such as 40,0,43,4, or an airport and a reach, such as EHAM,30nm";
        let number = |text: &str| text.trim().parse::<f64>().ok().context(EXPECTED);
        let airport = |text: &str| text.parse().ok().context(EXPECTED);
        match Vec::from_iter(text.split(','))[..] {
            [south, west, north, east] => {
                let [south, west, north, east] = [south, west, north, east].map(number);
                Ok(Self::Edges(Area { south: south?, west: west?, north: north?, east: east? }))
            }
            [name] => Ok(Self::Around { airport: airport(name)?, reach_nm: USUAL_REACH_NM }),
            [name, reach] => {
                let reach_nm = number(reach.trim().to_ascii_lowercase().strip_suffix("nm").context(EXPECTED)?)?;
                ensure!(reach_nm > 0.0 && reach_nm <= 1_000.0, "the reach must be over 0 and at most 1000 NM");
                Ok(Self::Around { airport: airport(name)?, reach_nm })
            }
            _ => bail!(EXPECTED),
        }
    }
}

impl Region {
    pub fn middle(&self) -> Place {
        match self {
            Self::Around { airport, .. } => Place::Airport(airport.clone()),
            &Self::Edges(Area { south, west, north, east }) => {
                let width = if east < west { east + 360.0 - west } else { east - west };
                Place::Degrees { latitude: south.midpoint(north), longitude: (west + width / 2.0) % 360.0 }
            }
        }
    }
}

/// Turns places into degrees and levels into pressure altitudes. It asks the server only where it has to.
pub(super) struct Locator<'a> {
    client: &'a ClientArgs,
    given_qnh: Option<Qnh>,
    /// It has the time for which a QNH is wanted.
    request: proto::AirportRequest,
    answers: Vec<(proto::AirportRequest, proto::AirportResponse)>,
    /// The airports whose QNH the user has been told of.
    told: Vec<String>,
    has_placed_a_height: bool,
}

/// A place in degrees, and the elevation there if it is an airport or a threshold.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub latitude: f64,
    pub longitude: f64,
    elevation_ft: Option<f64>,
}

impl<'a> Locator<'a> {
    pub fn new(
        client: &'a ClientArgs,
        qnh: &QnhArgs,
        time_unix_ms: Option<i64>,
        options: Option<proto::ForecastOptions>,
    ) -> Self {
        let request = proto::AirportRequest { time_unix_ms, options, ..Default::default() };
        Self { client, given_qnh: qnh.qnh, request, answers: Vec::new(), told: Vec::new(), has_placed_a_height: false }
    }

    pub fn site(&mut self, place: &Place) -> anyhow::Result<Site> {
        let runway = match place {
            &Place::Degrees { latitude, longitude } => return Ok(Site { latitude, longitude, elevation_ft: None }),
            Place::Airport(name) => name.runway.as_deref(),
        };
        let airport = self.airport_at(place)?;
        let (latitude, longitude, elevation_ft) = match runway {
            None => (airport.latitude, airport.longitude, airport.elevation_ft),
            Some(wanted) => {
                let names = airport.runways.iter().map(|runway| runway.name.as_str());
                let runway = &airport.runways[airports::find_runway(&airport.airport, names, wanted)?];
                (runway.latitude, runway.longitude, runway.elevation_ft)
            }
        };
        Ok(Site { latitude, longitude, elevation_ft: Some(elevation_ft) })
    }

    pub fn area(&mut self, region: &Region) -> anyhow::Result<Area> {
        let reach_deg = match *region {
            Region::Edges(area) => return Ok(area),
            Region::Around { reach_nm, .. } => reach_nm / 60.0,
        };
        let Site { latitude, longitude, .. } = self.site(&region.middle())?;
        let half_width_deg = (reach_deg / latitude.to_radians().cos()).min(180.0);
        let west = (longitude - half_width_deg + 180.0).rem_euclid(360.0) - 180.0;
        let (south, north) = ((latitude - reach_deg).max(-90.0), (latitude + reach_deg).min(90.0));
        Ok(Area { south, west, north, east: west + 2.0 * half_width_deg })
    }

    /// `place` gives the elevation, and the QNH if the user has not.
    pub fn altitude_ft(&mut self, level: Level, place: Option<&Place>) -> anyhow::Result<f64> {
        let above_sea_level_ft = match level {
            Level::Pressure(feet) => return Ok(feet),
            Level::AboveSea(feet) => feet,
            Level::AboveAirport(feet) => {
                let site = place.map(|place| self.site(place)).transpose()?;
                let advice = "give its code as the place, or a height above sea level, such as 3000msl";
                let not_at_airport = || format!("{} is a height above an airport: {advice}", level.label());
                feet + site.and_then(|site| site.elevation_ft).with_context(not_at_airport)?
            }
        };
        self.has_placed_a_height = true;
        let qnh = match self.given_qnh {
            Some(qnh) => qnh,
            None => self.qnh_at(place).with_context(|| format!("{} needs a QNH: give --qnh", level.label()))?,
        };
        Ok(qnh.pressure_altitude_ft(above_sea_level_ft))
    }

    pub fn altitudes_ft(&mut self, levels: &[Level], place: &Place) -> anyhow::Result<Vec<f64>> {
        levels.iter().map(|&level| self.altitude_ft(level, Some(place))).collect()
    }

    /// Someone who gives a QNH and no height has probably taken a pressure altitude for one.
    pub fn finish(self) -> anyhow::Result<()> {
        ensure!(
            self.given_qnh.is_none() || self.has_placed_a_height,
            "--qnh is for heights, such as 3000msl or 500aal, and none is given: plain feet are a pressure altitude"
        );
        Ok(())
    }

    fn qnh_at(&mut self, place: Option<&Place>) -> anyhow::Result<Qnh> {
        let airport = self.airport_at(place.context("there is no place to find one for")?)?;
        let code = airport.airport;
        let found =
            airport.qnh.with_context(|| format!("no recent arrivals and no weather model give it at {code}"))?;
        if !self.told.contains(&code) {
            note(format_args!("{code} has {found}"));
            self.told.push(code);
        }
        Ok(Qnh::from_hpa(found.hpa)?)
    }

    /// For a place in degrees, the nearest that has a QNH.
    fn airport_at(&mut self, place: &Place) -> anyhow::Result<proto::AirportResponse> {
        let mut request = self.request.clone();
        match place {
            &Place::Degrees { latitude, longitude } => {
                (request.latitude, request.longitude) = (Some(latitude), Some(longitude));
            }
            Place::Airport(name) => request.airport = name.code.clone(),
        }
        if let Some((_, answer)) = self.answers.iter().find(|(asked, _)| *asked == request) {
            return Ok(answer.clone());
        }
        let answer = self.client.run(async |mut client| Ok(client.airport(request.clone()).await?.into_inner()))?;
        self.answers.push((request, answer.clone()));
        Ok(answer)
    }
}
