//! What columns are called, and the units that their names may end in.

use super::digit_times::Digits;
use crate::decode::registers::CELSIUS_ZERO_K;

/// What a column can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Time,
    Date,
    Aircraft,
    Source,
    Latitude,
    Longitude,
    Altitude,
    WindU,
    WindV,
    WindSpeed,
    WindDirection,
    GroundSpeed,
    Track,
    TrueAirspeed,
    MagneticHeading,
    TrueHeading,
    Roll,
    TrackRate,
    Mach,
    Temperature,
    VerticalRate,
    OnGround,
    BackgroundU,
    BackgroundV,
    Pressure,
    NorthOrSouth,
    EastOrWest,
    PositionAge,
    PositionTime,
    /// From here on they are read only in tables of points.
    PlannedTime,
    Name,
    Route,
    CalibratedAirspeed,
}

/// The way from a column's numbers to knots, feet, degrees, kelvin or pascals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Unit {
    pub scale: f64,
    pub offset: f64,
}

const fn times(scale: f64) -> Unit {
    Unit { scale, offset: 0.0 }
}

pub(super) const PLAIN: Unit = times(1.0);
pub(super) const FLIGHT_LEVELS: Unit = times(100.0);
pub(super) const METRES: Unit = times(1.0 / 0.3048);
const METRES_A_SECOND: Unit = times(3_600.0 / 1_852.0);
const METRES_A_SECOND_UP: Unit = times(60.0 / 0.3048);
const CELSIUS: Unit = Unit { scale: 1.0, offset: CELSIUS_ZERO_K as f64 };
const FAHRENHEIT: Unit = Unit { scale: 5.0 / 9.0, offset: 459.67 * 5.0 / 9.0 };

/// The spellings of each unit, with spaces between them.
type Units = &'static [(&'static str, Unit)];
const TEXT: Units = &[];
const TIMES: Units = &[("utc z s sec seconds ms unix unixs unixms iso hhmmssmmm hhmmss hhmm yyyymmdd", PLAIN)];
const ANGLES: Units = &[("deg degrees degree degtrue degn dege", PLAIN), ("rad", times(180.0 / std::f64::consts::PI))];
const HEIGHTS: Units = &[("ft feet", PLAIN), ("m metres meters", METRES), ("fl", FLIGHT_LEVELS)];
const SPEEDS: Units = &[("kt kts kn knots", PLAIN), ("ms mps ms1", METRES_A_SECOND), ("kmh kph", times(1.0 / 1.852))];
const CLIMBS: Units = &[("ftmin fpm", PLAIN), ("ms mps ms1", METRES_A_SECOND_UP)];
const RATES: Units = &[("degs degsec", PLAIN)];
const TEMPERATURES: Units = &[("k kelvin", PLAIN), ("c degc celsius", CELSIUS), ("f degf fahrenheit", FAHRENHEIT)];
const PRESSURES: Units = &[("pa", PLAIN), ("hpa mb mbar", times(100.0))];
const AGES: Units = &[("s sec seconds", PLAIN)];

pub(super) struct Naming {
    pub field: Field,
    /// The name in aloft's own tables, and then the others that `--column` suggests.
    pub own: &'static [&'static str],
    /// In order of preference, as [`simplify`] leaves them.
    stems: &'static str,
    units: Units,
}

const fn naming(field: Field, own: &'static [&'static str], stems: &'static str, units: Units) -> Naming {
    Naming { field, own, stems, units }
}

/// In the order of [`Field`]. The names are aloft's own, OpenSky's, traffic's, pyModeS's and readsb's.
#[rustfmt::skip]
pub(super) const NAMINGS: [Naming; 33] = [
    naming(Field::Time, &["time"],
        "time timestamp ts datetime utc unixtime epoch timeofday tod mintime now datadatetime", TIMES),
    naming(Field::Date, &["date"], "date", TIMES),
    naming(Field::Aircraft, &["aircraft"],
        "aircraft icao24 icao icaoaddress aircraftaddress targetaddress address hex hexident aircraftid \
         aircraftregistrationnumberorotheridentification aircraftflightnumber", TEXT),
    naming(Field::Source, &["source"], "source", TEXT),
    naming(Field::Latitude, &["latitude"], "latitude lat", ANGLES),
    naming(Field::Longitude, &["longitude"], "longitude lon long lng", ANGLES),
    naming(Field::Altitude, &["altitude_ft", "altitude_m", "flight_level"],
        "pressurealtitude altitude baroaltitude altbaro alt flightlevel fl", HEIGHTS),
    naming(Field::WindU, &["wind_u_kt", "wind_u_mps"], "windu uwind u", SPEEDS),
    naming(Field::WindV, &["wind_v_kt", "wind_v_mps"], "windv vwind v", SPEEDS),
    naming(Field::WindSpeed, &["wind_speed_kt", "wind_speed_mps"], "windspeed wspd ws speed", SPEEDS),
    naming(Field::WindDirection, &["wind_direction_deg"], "winddirection winddir windfrom wdir wd direction", ANGLES),
    naming(Field::GroundSpeed, &["ground_speed_kt", "ground_speed_mps"], "gs50 groundspeed gs velocity gsadsb", SPEEDS),
    naming(Field::Track, &["track_deg"], "trk50 track truetrack truetrackangle trackangle trk trkadsb", ANGLES),
    naming(Field::TrueAirspeed, &["true_airspeed_kt", "true_airspeed_mps"], "trueairspeed tas tas50", SPEEDS),
    naming(Field::MagneticHeading, &["magnetic_heading_deg"], "magneticheading magheading hdg60 hdg heading", ANGLES),
    naming(Field::TrueHeading, &["true_heading_deg"], "trueheading", ANGLES),
    naming(Field::Roll, &["roll_deg"], "roll rollangle roll50 bankangle", ANGLES),
    naming(Field::TrackRate, &["track_rate_deg_s"], "trackrate trackanglerate rtrk50", RATES),
    naming(Field::Mach, &["mach"], "mach machnumber mach60", TEXT),
    naming(Field::Temperature, &["temperature_k", "temperature_c"],
        "temperature staticairtemperature airtemperature temp44 temp sat oat", TEMPERATURES),
    naming(Field::VerticalRate, &["vertical_rate_ft_min", "vertical_rate_mps"],
        "verticalrate verticalspeed barorate geomrate vertrate rateofclimb climbrate roc vrate barovr vr60baro \
         barometricverticalrate baroverticalrate verticalratebarometric vratebarometric inertialverticalrate \
         verticalrateinertial vrateinertial vr60ins ivv", CLIMBS),
    naming(Field::OnGround, &["on_ground"], "onground isonground", TEXT),
    naming(Field::BackgroundU, &["background_u_kt", "background_u_mps"], "backgroundu", SPEEDS),
    naming(Field::BackgroundV, &["background_v_kt", "background_v_mps"], "backgroundv", SPEEDS),
    naming(Field::Pressure, &["pressure_hpa", "pressure_pa"], "pressure staticpressure airpressure pres", PRESSURES),
    naming(Field::NorthOrSouth, &["north_or_south"], "northorsouth ns latdir lathemisphere latitudehemisphere", TEXT),
    naming(Field::EastOrWest, &["east_or_west"], "eastorwest ew londir lonhemisphere longitudehemisphere", TEXT),
    naming(Field::PositionAge, &["position_age_s"], "positionage seenpos", AGES),
    naming(Field::PositionTime, &["position_time"], "positiontime lastposupdate timeposition lastposition", TIMES),
    naming(Field::PlannedTime, &["eta"], "validtime eta eto timeover forecasttime departuretime departure etd", TIMES),
    naming(Field::Name, &["name"], "name waypoint waypointname fix ident pointname point label station id", TEXT),
    naming(Field::Route, &["route"], "route routename routeid flightid callsign flight", TEXT),
    naming(Field::CalibratedAirspeed, &["calibrated_airspeed_kt"],
        "calibratedairspeed cas indicatedairspeed ias", SPEEDS),
];

/// How far a column's name settles its meaning. Surer sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    Stated,
    /// By the custom of aviation, which the user is told of.
    Customary(&'static str),
    /// The user must say.
    Unclear(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Meaning {
    pub field: Field,
    /// `None` for a temperature or a pressure whose values must tell.
    pub unit: Option<Unit>,
    /// For a time whose name says how it is written.
    pub digits: Option<Digits>,
    pub certainty: Certainty,
    pub preference: usize,
}

impl Certainty {
    pub fn is_unclear(self) -> bool {
        matches!(self, Self::Unclear(_))
    }
}

impl Field {
    pub fn naming(self) -> &'static Naming {
        &NAMINGS[self as usize]
    }
}

/// Lower-case letters and digits only, so `Ground speed (kt)` is `ground_speed_kt`.
pub(super) fn simplify(header: &str) -> String {
    header.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(in crate::decode) fn names_a_column(header: &str) -> bool {
    // A wrapper around a table may well have a name or an id of its own.
    meaning_of(header, false).is_some_and(|meaning| !matches!(meaning.field, Field::Name | Field::Route))
}

/// Is this what pandas calls its index, or what a column of row numbers is called?
pub(in crate::decode) fn names_an_index(header: &str) -> bool {
    ["", "index", "id", "unnamed0"].contains(&simplify(header).as_str())
}

/// Is this what tools call a Mode S frame in hexadecimal?
pub(in crate::decode) fn names_a_frame(header: &str) -> bool {
    ["frame", "rawmsg", "rawmessage", "raw", "message", "msg"].contains(&simplify(header).as_str())
}

/// `is_traffic` says that the table is from the traffic library, whose bare names have known meanings.
pub(super) fn meaning_of(header: &str, is_traffic: bool) -> Option<Meaning> {
    let name = simplify(header);
    for naming in &NAMINGS {
        for (rank, stem) in naming.stems.split(' ').enumerate() {
            let Some(suffix) = name.strip_prefix(stem) else { continue };
            let stated_unit = unit_named(suffix, naming.units);
            let (unit, certainty) = match stated_unit {
                Some(unit) => (Some(unit), Certainty::Stated),
                None if suffix.is_empty() => without_unit(naming.field, stem, is_traffic),
                None => continue,
            };
            let certainty = match stem {
                "heading" if is_traffic => Certainty::Customary("a magnetic heading"),
                "heading" => Certainty::Unclear("a magnetic heading, a true heading or the track"),
                "speed" | "direction" => Certainty::Unclear("the wind's or the aircraft's own"),
                _ => certainty,
            };
            let digits = Digits::named(suffix).filter(|_| naming.field == Field::Time);
            let preference = 2 * rank + usize::from(stated_unit.is_some());
            return Some(Meaning { field: naming.field, unit, digits, certainty, preference });
        }
    }
    None
}

fn unit_named(suffix: &str, units: Units) -> Option<Unit> {
    let is_among = |spellings: &str| spellings.split(' ').any(|spelling| spelling == suffix);
    units.iter().find(|(spellings, _)| is_among(spellings)).map(|&(_, unit)| unit)
}

fn without_unit(field: Field, stem: &str, is_traffic: bool) -> (Option<Unit>, Certainty) {
    let (unit, certainty) = match (field, stem) {
        (Field::Temperature, _) => return (None, Certainty::Customary("kelvin above 150, else Celsius")),
        (Field::Pressure, _) => return (None, Certainty::Customary("pascals above 2,000, else hPa")),
        (Field::Altitude, "flightlevel" | "fl") => (FLIGHT_LEVELS, Certainty::Stated),
        (Field::Altitude, "baroaltitude") => (METRES, Certainty::Customary("metres, as OpenSky gives it")),
        (Field::Altitude, _) => (PLAIN, Certainty::Customary("feet")),
        (Field::GroundSpeed, "velocity") => (METRES_A_SECOND, Certainty::Customary("m/s, as OpenSky gives it")),
        (Field::GroundSpeed | Field::TrueAirspeed | Field::CalibratedAirspeed, _) => {
            (PLAIN, Certainty::Customary("knots"))
        }
        (Field::WindU | Field::WindV | Field::WindSpeed, _) if is_traffic => (PLAIN, Certainty::Customary("knots")),
        (Field::WindU | Field::WindV | Field::WindSpeed, _) => (PLAIN, Certainty::Unclear("in knots or in m/s")),
        (Field::BackgroundU | Field::BackgroundV, _) => (PLAIN, Certainty::Unclear("in knots or in m/s")),
        (Field::VerticalRate, "vertrate") => (METRES_A_SECOND_UP, Certainty::Customary("m/s, as OpenSky gives it")),
        (Field::VerticalRate, _) => (PLAIN, Certainty::Customary("feet a minute")),
        (Field::MagneticHeading, "hdg") => (PLAIN, Certainty::Customary("a magnetic heading")),
        _ => (PLAIN, Certainty::Stated),
    };
    (Some(unit), certainty)
}
