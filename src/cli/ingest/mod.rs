//! `aloft ingest`. One thread reads the files while the other streams to the server and counts its answers.

mod watch;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::client::ClientArgs;
use super::input::InputArgs;
use super::output::{StandingWarnings, warn};
use crate::derive::Refusal;
use crate::server::grpc::proto;
use crate::types::{Report, Timestamp};

const BATCHES_READ_AHEAD: usize = 4;

/// A replay sends what has fallen due about this often.
const REPLAY_STEP: Duration = Duration::from_millis(200);

/// A replay skips a silence longer than this. One stray timestamp would otherwise stall it for years.
const LONGEST_SILENCE_MS: i64 = 3_600_000;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Replay at this many times real time [default: as fast as the server takes it]
    #[arg(long, value_name = "N", value_parser = speed)]
    speed: Option<f64>,

    /// Take each FILE as a folder: send the files in it, and then whatever arrives in it
    #[arg(long, conflicts_with = "speed")]
    watch: bool,

    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    client: ClientArgs,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|speed| (1e-3..=1e9).contains(speed)).ok_or("expected a number above zero")
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let Args { speed, watch, input, client } = args;
    if watch {
        return watch::run(&input, &client);
    }
    let bar = progress_bar(input.total_bytes())?;
    let (mut tally, mut warnings) = (Tally::default(), StandingWarnings::default());
    let outcome = client.run(async |mut client| {
        let (batches, queued) = mpsc::channel(BATCHES_READ_AHEAD);
        let mut receipts = client.ingest(ReceiverStream::new(queued)).await?.into_inner();
        let reader = std::thread::spawn({
            let bar = bar.clone();
            move || read(&input, speed, &bar, &batches)
        });
        while let Some(receipt) = receipts.message().await? {
            bar.suspend(|| warnings.show(&receipt.warnings));
            tally.add(receipt);
            bar.set_message(format!("{} stored", tally.stored));
        }
        // The server ends its stream only after ours, so the reader is done.
        reader.join().map_err(|_| anyhow!("reading the input failed"))?
    });
    bar.finish_and_clear();
    if tally.reports() > 0 {
        tally.print()?;
    }
    outcome?;
    if tally.stored + tally.duplicate == 0 {
        const NOTHING: &str = "nothing was stored: every report was refused, for the reasons above";
        ensure!(tally.is_mostly_routine(), NOTHING);
        warn([NOTHING]);
    }
    Ok(())
}

fn progress_bar(total_bytes: Option<u64>) -> anyhow::Result<ProgressBar> {
    let (bar, template) = match total_bytes {
        Some(total) => (ProgressBar::new(total), "{bar:30} {bytes} of {total_bytes}, {eta} left, {msg}"),
        None => (ProgressBar::no_length(), "{spinner} {bytes}, {msg}"),
    };
    Ok(bar.with_style(ProgressStyle::with_template(template)?))
}

fn read(
    input: &InputArgs,
    speed: Option<f64>,
    bar: &ProgressBar,
    batches: &mpsc::Sender<proto::IngestRequest>,
) -> anyhow::Result<()> {
    let send = |reports: &[Report]| {
        batches.blocking_send(proto::IngestRequest::of(reports)).ok().context("the server ended the stream")
    };
    let (mut schedule, started) = (speed.map(Schedule::new), Instant::now());
    input.read_reports(&|bytes| bar.set_position(bytes), &mut |reports| {
        let Some(schedule) = &mut schedule else { return send(&reports) };
        for (due, part) in schedule.divide(&reports) {
            std::thread::sleep(due.saturating_sub(started.elapsed()));
            send(part)?;
        }
        Ok(())
    })
}

/// When each report of a replay is due, counted from its start.
struct Schedule {
    speed: f64,
    clock: Option<Timestamp>,
    played_ms: i64,
}

impl Schedule {
    fn new(speed: f64) -> Self {
        Self { speed, clock: None, played_ms: 0 }
    }

    fn due(&mut self, report: &Report) -> Duration {
        match report.time.zip(self.clock).map(|(time, clock)| time.ms_since(clock)) {
            Some(step_ms) if step_ms.abs() > LONGEST_SILENCE_MS => self.clock = report.time,
            Some(step_ms) if step_ms > 0 => (self.clock, self.played_ms) = (report.time, self.played_ms + step_ms),
            _ => self.clock = self.clock.or(report.time),
        }
        Duration::from_secs_f64(self.played_ms as f64 / 1e3 / self.speed)
    }

    /// Runs of reports, each with the time at which its last is due.
    fn divide<'a>(&mut self, mut reports: &'a [Report]) -> Vec<(Duration, &'a [Report])> {
        let dues: Vec<_> = reports.iter().map(|report| self.due(report)).collect();
        let step = |due: &Duration| due.as_millis() / REPLAY_STEP.as_millis();
        let part = |dues: &[Duration]| (dues[dues.len() - 1], reports.split_off(..dues.len()).unwrap_or_default());
        dues.chunk_by(|a, b| step(a) == step(b)).map(part).collect()
    }
}

#[derive(Default)]
struct Tally {
    stored: u64,
    duplicate: u64,
    /// The count and the description, by reason.
    refused: BTreeMap<String, (u64, String)>,
}

impl Tally {
    fn add(&mut self, receipt: proto::IngestResponse) {
        self.stored += u64::from(receipt.stored);
        self.duplicate += u64::from(receipt.duplicate);
        for refusal in receipt.refused {
            self.refused.entry(refusal.reason).or_insert((0, refusal.description)).0 += u64::from(refusal.count);
        }
    }

    fn refused(&self) -> u64 {
        self.refused.values().map(|(count, _)| count).sum()
    }

    /// A quiet minute of a sound feed may hold nothing but turns and take-offs. That is no fault of its file.
    fn is_mostly_routine(&self) -> bool {
        const MOST_REPORTS: u64 = 1_000;
        let routine = Refusal::ALL.into_iter().filter(|refusal| refusal.is_routine());
        let count: u64 = routine.filter_map(|refusal| Some(self.refused.get(refusal.name())?.0)).sum();
        2 * count >= self.refused() && self.refused() <= MOST_REPORTS
    }

    fn reports(&self) -> u64 {
        self.stored + self.duplicate + self.refused()
    }

    fn print(&self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        let (reports, refused) = (self.reports(), self.refused());
        writeln!(out, "{reports} reports: {} stored, {} duplicate, {refused} refused", self.stored, self.duplicate)?;
        for (reason, (count, description)) in &self.refused {
            writeln!(out, "{count:>9} {reason}: {description}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replay_keeps_the_pace_of_the_data_and_skips_a_stray_time() {
        let seconds = [1e9, 1e9 + 1.0, 1e9 + 20.0, 1e9 + 5.0, 2e9, 1e9 + 21.0, 1e9 + 61.0];
        let reports = seconds.map(|time| Report { time: Timestamp::from_unix_seconds(time), ..Report::default() });
        let parts = Schedule::new(10.0).divide(&reports);
        let parts: Vec<_> = parts.iter().map(|(due, part)| (due.as_millis(), part.len())).collect();
        assert_eq!(parts, [(100, 2), (2_000, 4), (6_000, 1)]);
    }
}
