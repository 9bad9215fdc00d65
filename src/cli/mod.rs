//! The command line: arguments in, text out.

mod airport;
mod answers;
mod approach;
mod background;
mod bench;
mod calibration;
mod check;
mod client;
mod decode;
mod demo;
mod destination;
mod evaluate;
mod export;
mod forecast;
mod grid;
mod headless;
mod ingest;
mod input;
mod level;
mod logging;
mod output;
mod place;
mod profile;
mod question;
pub(crate) mod recording;
mod route;
mod serve;
mod settings;
mod simulate;
mod status;
mod train;
mod watch;
mod wind_table;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// High-altitude wind nowcasting from Mode S surveillance data
#[derive(Parser)]
#[command(name = "aloft", version)]
enum Command {
    /// Serve simulated traffic, and print a forecast beside the true wind
    Demo(demo::Args),
    /// Run the server
    Serve(Box<serve::Args>),
    /// Send recordings or tables to a server
    Ingest(ingest::Args),
    /// Ask a server for the wind at some points
    Forecast(forecast::Args),
    /// Fly a route through the forecast wind, for the time over each waypoint
    Route(route::Args),
    /// Show the wind down a runway's glide path, and the time to the threshold
    Approach(approach::Args),
    /// Show an airport's elevation, thresholds and QNH
    Airport(airport::Args),
    /// Show the wind at each level over one place
    Profile(profile::Args),
    /// Write a forecast grid as NetCDF, GRIB2, CSV or GeoJSON
    Grid(grid::Args),
    /// Print fresh forecasts for some points at an interval
    Watch(watch::Args),
    /// Write the stored observations as CSV, as measured and as calibrated
    Export(export::Args),
    /// Show what a server holds and how it is doing
    Status(status::Args),
    /// Show the heading errors that a server has learned
    Calibration(calibration::Args),
    /// Say what a weather model's GRIB files cover, or why they cannot be used
    Background(background::Args),
    Decode(decode::Args),
    Simulate(simulate::Args),
    Evaluate(evaluate::Args),
    Train(train::Args),
    /// Time the search on this CPU and GPU, and check that both are right
    Bench(bench::Args),
    /// Verify a data folder
    Check(check::Args),
    /// Print a shell's completion script
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

/// The `aloft` command.
pub fn main() -> ExitCode {
    headless::restart_quietly();
    let command = settings::parse(std::env::args_os().collect(), |name| std::env::var_os(name));
    match run(command.unwrap_or_else(|error| error.exit())) {
        Ok(()) => ExitCode::SUCCESS,
        // As in `aloft status | head`.
        Err(error) if error.downcast_ref::<io::Error>().is_some_and(|io| io.kind() == io::ErrorKind::BrokenPipe) => {
            ExitCode::SUCCESS
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Demo(args) => demo::run(args),
        Command::Serve(args) => serve::run(*args),
        Command::Ingest(args) => ingest::run(args),
        Command::Forecast(args) => forecast::run(args),
        Command::Route(args) => route::run(args),
        Command::Approach(args) => approach::run(args),
        Command::Airport(args) => airport::run(args),
        Command::Profile(args) => profile::run(args),
        Command::Grid(args) => grid::run(args),
        Command::Watch(args) => watch::run(args),
        Command::Export(args) => export::run(args),
        Command::Status(args) => status::run(args),
        Command::Calibration(args) => calibration::run(args),
        Command::Background(args) => background::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Evaluate(args) => evaluate::run(args),
        Command::Train(args) => train::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Check(args) => check::run(args),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "aloft", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_flags_of_every_command_are_consistent() {
        Command::command().debug_assert();
    }
}
