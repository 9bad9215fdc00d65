//! `aloft simulate`: writes simulated traffic as a table, and the truth behind it.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::recording::check_outputs;
use crate::airports::{Airports, Qnh};
use crate::lab::simulate::{Arrivals, HeadingErrors, ModelError, Reporting, Scenario, Simulation, WeatherModel};
use crate::types::time::{HOUR_MS, SECOND_MS, duration_ms, parse_duration};
use crate::types::{AircraftId, Point, Position, Report, Timestamp, Wind};

const PLACE_COLUMNS: &str = "time,aircraft,latitude,longitude,altitude_ft";

const USUAL_AIRPORT: &str = "EHAM";
const USUAL_RUNWAY: &str = "18R";
const STANDARD_QNH_HPA: f64 = 1_013.25;

/// Write simulated air traffic in a known wind, as a table for ingest, evaluate and train
#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The traffic to start from. The options below change it
    #[arg(long, default_value = "radar")]
    scenario: Preset,

    /// How long it runs
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "2h")]
    duration: Duration,

    /// Seeds the weather and the traffic
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// Write the reports here [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Also write the true wind and temperature at each report, for `aloft evaluate --truth`
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,

    /// Also write each aircraft's heading offset, the fleet's part included
    #[arg(long, value_name = "FILE")]
    offsets: Option<PathBuf>,

    /// When it starts, as Unix seconds or RFC 3339 [default: 2024-03-01T00:00:00Z]
    #[arg(long, value_name = "TIME", help_heading = "Traffic")]
    start: Option<Timestamp>,

    /// The middle of the airspace
    #[arg(long, value_name = "LAT,LON", value_parser = center, allow_hyphen_values = true, help_heading = "Traffic")]
    center: Option<Position>,

    /// The size of the airspace, from 30 to 4000
    #[arg(long, value_name = "KM", value_parser = within(30.0..=4_000.0), help_heading = "Traffic")]
    radius_km: Option<f64>,

    /// How many aircraft are in the air at every moment
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=50_000), help_heading = "Traffic")]
    aircraft: Option<u32>,

    /// The time between one aircraft's reports, from 1s to 1h
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, help_heading = "Traffic")]
    interval: Option<Duration>,

    /// What a report holds
    #[arg(long, value_name = "KIND", help_heading = "Traffic")]
    reporting: Option<Reporting>,

    /// How many times busier the western edge is than the eastern
    #[arg(long, value_name = "RATIO", value_parser = within(0.001..=1_000.0), default_value_t = 1.0)]
    #[arg(help_heading = "Traffic")]
    density_contrast: f64,

    /// Where the approach scenario lands [default: EHAM]
    #[arg(long, value_name = "CODE", help_heading = "Approach")]
    airport: Option<String>,

    /// On which of its runways [default: 18R at EHAM]
    #[arg(long, value_name = "NAME", help_heading = "Approach")]
    runway: Option<String>,

    /// The QNH there, in hPa or inches of mercury [default: 1013.25]
    #[arg(long, value_name = "QNH", help_heading = "Approach")]
    qnh: Option<Qnh>,

    /// Added to every heading [default: 1.5, or 0 when sparse]
    #[arg(long, value_name = "DEGREES", value_parser = within(-90.0..=90.0), allow_negative_numbers = true)]
    #[arg(help_heading = "Heading errors")]
    fleet_offset_deg: Option<f64>,

    /// The standard deviation of each aircraft's own offset [default: 0.9, or 0 when sparse]
    #[arg(long, value_name = "DEGREES", value_parser = within(0.0..=90.0), help_heading = "Heading errors")]
    aircraft_sigma_deg: Option<f64>,

    /// The share of aircraft with a faulty heading, from 0 to 1
    #[arg(long, value_name = "SHARE", value_parser = within(0.0..=1.0), default_value_t = 0.0)]
    #[arg(help_heading = "Heading errors")]
    faulty_share: f64,

    /// How far off those are, to the left or the right
    #[arg(long, value_name = "DEGREES", value_parser = within(0.0..=180.0), help_heading = "Heading errors")]
    #[arg(default_value_t = HeadingErrors::NONE.faulty_deg)]
    faulty_deg: f64,

    /// Also write a weather model's forecast of the wind as GRIB2, coarse and wrong as a real one is
    #[arg(long, value_name = "FILE", help_heading = "Weather model")]
    background_out: Option<PathBuf>,

    /// The standard deviation of its error in each component, besides what it is too coarse for
    #[arg(long, value_name = "KNOTS", value_parser = within(0.0..=30.0), help_heading = "Weather model")]
    #[arg(default_value_t = ModelError::TYPICAL.waves_kt, requires = "background_out")]
    background_error_kt: f64,

    /// A further error toward the north-east, the same everywhere
    #[arg(long, value_name = "KNOTS", value_parser = within(-100.0..=100.0), help_heading = "Weather model")]
    #[arg(default_value_t = 0.0, allow_negative_numbers = true, requires = "background_out")]
    background_bias_kt: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Preset {
    /// 30 aircraft within 60 NM of an airport, with air data every 4 s
    Radar,
    /// 50 aircraft within 350 km, with air data every 4 s: a million observations a day
    Area,
    /// 400 aircraft over Europe, with a ready-made wind every 5 minutes
    Sparse,
    /// As area, with every flight crossing from west to east
    Eastbound,
    /// 45 arrivals an hour on one runway, through a boundary layer, with air data every 4 s until they leave the runway
    Approach,
}

pub(super) fn run(args: Args) -> Result<()> {
    let scenario = scenario(&args)?;
    check_outputs(args.out_path().into_iter().chain(&args.truth).chain(&args.offsets).chain(&args.background_out), [])?;
    if args.scenario == Preset::Approach {
        let arrivals = arrivals(&args, &scenario)?;
        let weather = arrivals.weather().clone();
        write_offsets(&args, arrivals.heading_offsets())?;
        return write_reports(&args, &scenario, arrivals, |point| (weather.wind(point), weather.temperature_k(point)));
    }
    ensure!(
        args.airport.is_none() && args.runway.is_none() && args.qnh.is_none(),
        "--airport, --runway and --qnh need --scenario approach"
    );
    if let Some(path) = &args.background_out {
        write_background(&args, &scenario, path)?;
    }
    let simulation = Simulation::new(&scenario);
    let weather = simulation.weather().clone();
    write_offsets(&args, simulation.heading_offsets())?;
    write_reports(&args, &scenario, simulation, |point| (weather.wind(point), weather.temperature_k(point)))
}

impl Args {
    /// `None` for standard output.
    fn out_path(&self) -> Option<&PathBuf> {
        self.out.as_ref().filter(|path| path.as_os_str() != "-")
    }
}

fn arrivals(args: &Args, scenario: &Scenario) -> Result<Arrivals> {
    for (flag, is_given) in [
        ("--center", args.center.is_some()),
        ("--radius-km", args.radius_km.is_some()),
        ("--aircraft", args.aircraft.is_some()),
        ("--density-contrast", args.density_contrast != 1.0),
        ("--background-out", args.background_out.is_some()),
    ] {
        ensure!(!is_given, "{flag} does not go with --scenario approach, which takes --airport, --runway and --qnh");
    }
    let airports = Airports::built_in();
    let airport = airports.find(args.airport.as_deref().unwrap_or(USUAL_AIRPORT))?;
    let usual_runway = if airport.code == USUAL_AIRPORT { USUAL_RUNWAY } else { "" };
    let runway = airport.runway(args.runway.as_deref().unwrap_or(usual_runway))?;
    Ok(Arrivals::new(scenario, runway, args.qnh.map_or_else(|| Qnh::from_hpa(STANDARD_QNH_HPA), Ok)?))
}

fn write_offsets(args: &Args, offsets: impl Iterator<Item = (AircraftId, f64)>) -> Result<()> {
    let Some(path) = &args.offsets else { return Ok(()) };
    let mut offsets: Vec<_> = offsets.collect();
    offsets.sort_by_key(|&(aircraft, _)| aircraft);
    let mut out = create(path)?;
    writeln!(out, "aircraft,offset_deg")?;
    offsets.iter().try_for_each(|(aircraft, offset_deg)| writeln!(out, "{aircraft},{offset_deg:.3}"))?;
    Ok(out.flush()?)
}

/// `weather` gives the true wind and temperature.
fn write_reports(
    args: &Args,
    scenario: &Scenario,
    reports: impl Iterator<Item = Report>,
    weather: impl Fn(Point) -> (Wind, f32),
) -> Result<()> {
    let mut out = args.out_path().map_or_else(|| Ok(BufWriter::new(Box::new(io::stdout().lock()) as _)), create)?;
    let mut truth = args.truth.as_ref().map(create).transpose()?;
    writeln!(out, "{PLACE_COLUMNS},{}", measured_columns(scenario.reporting))?;
    if let Some(truth) = &mut truth {
        writeln!(truth, "{PLACE_COLUMNS},{}", measured_columns(Reporting::Wind))?;
    }
    let end = scenario.start.plus_ms(duration_ms(args.duration));
    for report in reports.take_while(|report| report.time < Some(end)) {
        write_row(&mut out, &report)?;
        if let (Some(truth), Some(point)) = (&mut truth, point_of(&report)) {
            let (wind, kelvin) = weather(point);
            write_row(truth, &Report { wind: Some(wind), temperature_k: Some(kelvin), ..report })?;
        }
    }
    Ok(truth.iter_mut().chain([&mut out]).try_for_each(Write::flush)?)
}

/// A run for each six hours of traffic, as a weather service issues them.
fn write_background(args: &Args, scenario: &Scenario, path: &PathBuf) -> Result<()> {
    let error = ModelError { waves_kt: args.background_error_kt, bias_kt: args.background_bias_kt };
    let (model, mut out) = (WeatherModel::new(scenario, error), create(path)?);
    for elapsed_ms in (0..duration_ms(args.duration).max(1)).step_by(WeatherModel::RUN_INTERVAL_MS as usize) {
        model.write_grib2(&mut out, scenario.start.plus_ms(elapsed_ms))?;
    }
    Ok(out.flush()?)
}

fn scenario(args: &Args) -> Result<Scenario> {
    let preset = match args.scenario {
        Preset::Radar => Scenario::one_radar(args.seed),
        Preset::Area => Scenario::paper_day(args.seed),
        Preset::Sparse => Scenario::sparse_europe(args.seed),
        Preset::Eastbound => Scenario::eastbound(args.seed),
        Preset::Approach => Scenario::final_approach(args.seed),
    };
    let report_interval_ms = args.interval.map_or(preset.report_interval_ms, duration_ms);
    ensure!((SECOND_MS..=HOUR_MS).contains(&report_interval_ms), "--interval must be from 1s to 1h");
    let airborne = args.aircraft.map_or(preset.airborne, |count| count as usize);
    Ok(Scenario {
        start: args.start.unwrap_or(preset.start),
        center: args.center.unwrap_or(preset.center),
        radius_km: args.radius_km.unwrap_or(preset.radius_km),
        airborne,
        fleet_size: preset.fleet_size * airborne / preset.airborne,
        report_interval_ms,
        reporting: args.reporting.unwrap_or(preset.reporting),
        heading_errors: HeadingErrors {
            fleet_deg: args.fleet_offset_deg.unwrap_or(preset.heading_errors.fleet_deg),
            aircraft_sigma_deg: args.aircraft_sigma_deg.unwrap_or(preset.heading_errors.aircraft_sigma_deg),
            faulty_share: args.faulty_share,
            faulty_deg: args.faulty_deg,
        },
        density_contrast: args.density_contrast,
        ..preset
    })
}

fn create(path: &PathBuf) -> Result<BufWriter<Box<dyn Write>>> {
    Ok(BufWriter::new(Box::new(File::create(path).with_context(|| format!("cannot write {}", path.display()))?)))
}

fn measured_columns(reporting: Reporting) -> &'static str {
    match reporting {
        Reporting::MagneticHeading => "ground_speed_kt,track_deg,true_airspeed_kt,magnetic_heading_deg,roll_deg,mach",
        Reporting::TrueHeading => "ground_speed_kt,track_deg,true_airspeed_kt,true_heading_deg,roll_deg,mach",
        Reporting::Wind => "wind_u_kt,wind_v_kt,temperature_k",
    }
}

fn point_of(report: &Report) -> Option<Point> {
    let position = Position::new(report.latitude?, report.longitude?, report.altitude_ft?.into()).ok()?;
    Some(Point { time: report.time?, position })
}

/// The simulator fills every field that [`measured_columns`] names.
fn write_row(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let (Some(time), Some(aircraft), Some(latitude), Some(longitude), Some(altitude_ft)) =
        (report.time, report.aircraft, report.latitude, report.longitude, report.altitude_ft)
    else {
        return Ok(());
    };
    write!(out, "{:.3},{aircraft},{latitude:.5},{longitude:.5},{altitude_ft}", time.unix_seconds())?;
    let heading_deg = report.true_heading_deg.or(report.magnetic_heading_deg);
    let values: &[Option<f32>] = match report.wind {
        Some(wind) => &[Some(wind.u_kt), Some(wind.v_kt), report.temperature_k],
        None => &[
            report.ground_speed_kt,
            report.track_deg,
            report.true_airspeed_kt,
            heading_deg,
            report.roll_deg,
            report.mach,
        ],
    };
    values.iter().flatten().try_for_each(|value| write!(out, ",{}", (f64::from(*value) * 1e3).round() / 1e3))?;
    writeln!(out)
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

fn center(text: &str) -> Result<Position, String> {
    let numbers =
        text.split_once(',').and_then(|(north, east)| north.trim().parse().ok().zip(east.trim().parse().ok()));
    let (latitude, longitude) = numbers.ok_or("expected LAT,LON in degrees, such as 41.3,2.1")?;
    Position::new(latitude, longitude, 0.0).map_err(|error| error.to_string())
}
