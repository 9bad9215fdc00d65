//! The server's log, on standard error.

use std::io::{self, IsTerminal, Write};

use tracing_subscriber::EnvFilter;

use super::output::on_one_line;

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
pub(super) struct LogArgs {
    /// How to write the log
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,

    /// The least important messages to write
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = ["error", "warn", "info", "debug"])]
    log_level: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    /// For people
    Text,
    /// An object on each line
    Json,
}

impl LogArgs {
    pub fn install(&self) {
        // Libraries stay at errors: their details are noise here, and can quote a request's credentials.
        let filter = EnvFilter::new(format!("error,wgpu_hal=off,aloft={}", self.log_level));
        let builder = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(|| OneLine(io::stderr()))
            .with_target(false)
            // Or it would panic when the log is on the disk that has filled.
            .log_internal_errors(false);
        match self.log_format {
            LogFormat::Text => builder.with_ansi(io::stderr().is_terminal()).init(),
            LogFormat::Json => builder.json().flatten_event(true).init(),
        }
    }
}

/// Keeps an event, which comes in one write, to one line. A name that it quotes could otherwise forge another.
struct OneLine<W>(W);

impl<W: Write> Write for OneLine<W> {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(event.strip_suffix(b"\n").unwrap_or(event));
        self.0.write_all((on_one_line(&text) + "\n").as_bytes())?;
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
