//! Reads the files named on a command line. Damage, assumptions and counts go to standard error.

mod chunks;
mod tally;
mod watch;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::output::on_one_line;
use crate::decode::{ColumnMapping, Date, Decoded, FileDecoder, Options, PointRow, RadarSite, ReceiverClock};
use crate::derive::{Checks, Deriver, RefusalCounts};
use crate::types::{Observation, Report, Source, Timestamp};
use chunks::{Chunks, Next, is_standard_input};
use tally::Tally;

/// Turns and sources are judged a batch at a time, so a file is always cut at the same places.
const BATCH: usize = 4_096;
/// Reports from a pipe wait no longer than this for their batch to fill.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// How to read a table.
#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct TableArgs {
    /// The UTC day on which each file starts, where it gives only the time of day
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<Date>,

    /// Say what a table's column holds, such as aircraft=TA or altitude_m=H (repeatable)
    #[arg(long = "column", value_name = "NAME=HEADER")]
    columns: Vec<ColumnMapping>,
}

/// Which files to read, and how.
#[derive(Clone, Debug, clap::Args)]
pub(super) struct InputArgs {
    /// ASTERIX, BUFR, packet captures, Mode S frames, JSON or tables, compressed or not; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,

    #[command(flatten)]
    table: TableArgs,

    /// Where a radar stands, if it does not say so in CAT034 (repeatable)
    #[arg(long = "radar", value_name = "SAC/SIC=LAT,LON,METRES")]
    radars: Vec<RadarSite>,

    /// gps, for Beast or AVR frames that are stamped with the time of day
    #[arg(long, value_name = "CLOCK")]
    clock: Option<ReceiverClock>,

    /// When the first frame came, for Beast or AVR frames that are stamped with a 12 MHz counter
    #[arg(long, value_name = "TIME", conflicts_with = "clock")]
    start: Option<Timestamp>,

    /// The name of the source of tables and Mode S frames [default: the file's name]
    #[arg(long, value_name = "NAME")]
    source: Option<String>,
}

/// Why one file gave nothing, or no more. Other files can still be read.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {problem}")]
struct BadFile {
    file: String,
    problem: String,
}

impl InputArgs {
    /// `None` if a file's size cannot be known, as with a pipe.
    pub fn total_bytes(&self) -> Option<u64> {
        self.files.iter().map(|path| chunks::size(path)).sum()
    }

    /// Hands over the reports in batches, which should reach a [`Deriver`] whole. `progress` is told how many of
    /// [`Self::total_bytes`] have been read.
    ///
    /// A file that yields nothing is an error, but the files after it are read first.
    pub fn read_reports(&self, progress: &dyn Fn(u64), sink: &mut dyn FnMut(Vec<Report>) -> Result<()>) -> Result<()> {
        let mut bytes_before = 0;
        self.for_each_file(|path| {
            let outcome = self.reports_of(path, &|bytes| progress(bytes_before + bytes), sink);
            bytes_before += chunks::size(path).unwrap_or(0);
            outcome
        })
    }

    /// Hands over each observation that passes the checks, in the order of the files.
    pub fn read_observations(
        &self,
        checks: &Checks,
        sink: &mut dyn FnMut(Observation, Source) -> Result<()>,
    ) -> Result<()> {
        let mut deriver = Deriver::new(checks.clone());
        self.for_each_file(|path| {
            let (mut accepted, mut refused) = (0_u64, RefusalCounts::default());
            let outcome = self.reports_of(path, &|_| {}, &mut |reports| {
                for (result, report) in deriver.derive(&reports).into_iter().zip(&reports) {
                    match result {
                        Ok(observation) => sink(observation, report.source).map(|()| accepted += 1)?,
                        Err(refusal) => refused.add(refusal),
                    }
                }
                for warning in deriver.take_warnings() {
                    say(format_args!("warning: {}", warning.message));
                }
                Ok(())
            });
            if accepted + refused.total() > 0 {
                say(format_args!("{}: {accepted} accepted, {} refused", name_of(path), refused.total()));
                for (refusal, count) in refused.iter() {
                    say(format_args!("{count:>9} {refusal}: {}", refusal.meaning()));
                }
            }
            outcome?;
            match refused.iter().max_by_key(|&(_, count)| count).filter(|_| accepted == 0) {
                Some((most, _)) => Err(bad_file(path, format_args!("no wind, mostly because {}", most.meaning()))),
                None => Ok(()),
            }
        })
    }

    /// Hands over all the reports of each file in turn, up to `most` of them. For a study of many files, in which one
    /// that gives nothing, such as a snapshot of an empty sky, costs only a warning.
    pub fn read_whole_files(&self, most: usize, sink: &mut dyn FnMut(Vec<Report>) -> Result<()>) -> Result<()> {
        let mut has_reports = false;
        let failed = self.try_each_file("warning", |path| {
            let mut reports = Vec::new();
            let outcome = self.reports_of(path, &|_| {}, &mut |batch| {
                reports.extend(batch);
                let name = name_of(path);
                ensure!(reports.len() <= most, "{name} holds more than {most} reports: split it into several files");
                Ok(())
            });
            // What came before the damage in a file is as good as any.
            if !reports.is_empty() && outcome.as_ref().err().is_none_or(|error| error.is::<BadFile>()) {
                has_reports = true;
                sink(reports)?;
            }
            outcome
        })?;
        let all = self.files.len();
        ensure!(has_reports, "none of the {all} files could be used");
        if failed > 0 {
            say(format_args!("warning: {failed} of {all} files gave no report, or could not be read to their end"));
        }
        Ok(())
    }

    fn for_each_file(&self, read: impl FnMut(&Path) -> Result<()>) -> Result<()> {
        ensure!(self.start.is_none() || self.files.len() == 1, "--start is the time of one file: join them with cat");
        let failed = self.try_each_file("error", read)?;
        ensure!(failed == 0, "{failed} of {} files could not be used", self.files.len());
        Ok(())
    }

    /// Goes on past a bad file among several, which it tells of with this `severity`. Returns how many there were.
    fn try_each_file(&self, severity: &str, mut read: impl FnMut(&Path) -> Result<()>) -> Result<usize> {
        // A misspelt name should not show only after an hour's work on the files before it.
        for path in self.files.iter().filter(|path| !is_standard_input(path)) {
            path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
        }
        let mut failed = 0;
        for path in &self.files {
            match read(path) {
                Err(error) if error.is::<BadFile>() && self.files.len() > 1 => {
                    say(format_args!("{severity}: {error}"));
                    failed += 1;
                }
                outcome => outcome?,
            }
        }
        Ok(failed)
    }

    fn reports_of(
        &self,
        path: &Path,
        progress: &dyn Fn(u64),
        sink: &mut dyn FnMut(Vec<Report>) -> Result<()>,
    ) -> Result<()> {
        let file_name = path.file_name().filter(|_| !is_standard_input(path)).map(|name| name.to_string_lossy());
        let mut decoder = FileDecoder::for_reports(self.options(file_name.as_deref().unwrap_or("stdin")));
        let mut reports = 0;
        let mut tally = decode(path, &mut decoder, progress, &mut |decoded, is_due| {
            reports += hand_over(decoded, is_due, sink)?;
            Ok(())
        })?;
        tally.summarise(decoder.kind(), reports);
        if reports == 0 { Err(bad_file(path, tally.why_nothing(decoder.kind()))) } else { Ok(()) }
    }

    fn options(&self, default_source: &str) -> Options {
        let source = Source::new(self.source.as_deref().unwrap_or(default_source));
        let clock = self.start.map(ReceiverClock::CounterFrom).or(self.clock).unwrap_or_default();
        Options { radars: self.radars.clone(), clock, source, ..self.table.options() }
    }
}

/// Gives `sink` each full batch, and the rest too if it `is_due`. Returns how many reports that was.
fn hand_over(decoded: &mut Decoded, is_due: bool, sink: &mut dyn FnMut(Vec<Report>) -> Result<()>) -> Result<u64> {
    let mut reports = 0;
    while decoded.reports.len() >= if is_due { 1 } else { BATCH } {
        let batch: Vec<_> = decoded.reports.drain(..decoded.reports.len().min(BATCH)).collect();
        reports += batch.len() as u64;
        sink(batch)?;
    }
    Ok(reports)
}

impl TableArgs {
    /// One entry for each row, in order. `None` stands for a damaged row, which the user has been told of.
    pub fn read_points(&self, path: &Path) -> Result<Vec<Option<PointRow>>> {
        Self::read_rows(path, FileDecoder::for_points(self.options()))
    }

    /// The same, with the speeds and the name of the route.
    pub fn read_waypoints(&self, path: &Path) -> Result<Vec<Option<PointRow>>> {
        Self::read_rows(path, FileDecoder::for_waypoints(self.options()))
    }

    /// For a command that was given no table.
    pub fn warn_if_given(&self) {
        if self.date.is_some() || !self.columns.is_empty() {
            say(format_args!("warning: --date and --column are not used: they say how to read the table of --points"));
        }
    }

    fn read_rows(path: &Path, mut decoder: FileDecoder) -> Result<Vec<Option<PointRow>>> {
        let mut points = Vec::new();
        let mut tally = decode(path, &mut decoder, &|_| {}, &mut |decoded, _| {
            points.append(&mut decoded.points);
            Ok(())
        })?;
        tally.tell_advice();
        if points.iter().all(Option::is_none) {
            return Err(bad_file(path, tally.why_nothing(decoder.kind())));
        }
        Ok(points)
    }

    fn options(&self) -> Options {
        Options { date: self.date, columns: self.columns.clone(), ..Options::default() }
    }
}

/// Runs a file through a decoder. `take` is also told whether what has been decoded can wait no longer.
fn decode(
    path: &Path,
    decoder: &mut FileDecoder,
    progress: &dyn Fn(u64),
    take: &mut dyn FnMut(&mut Decoded, bool) -> Result<()>,
) -> Result<Tally> {
    let chunks = Chunks::open(path).map_err(|problem| bad_file(path, problem))?;
    let (mut decoded, mut tally) = (Decoded::default(), Tally::new(name_of(path)));
    let mut last_due = Instant::now();
    loop {
        let next = chunks.next(LONGEST_WAIT);
        let is_late = chunks.is_pipe() && last_due.elapsed() >= LONGEST_WAIT;
        let outcome = match &next {
            Next::Bytes(bytes) if is_late => {
                decoder.push(bytes, &mut decoded).and_then(|()| decoder.pause(&mut decoded))
            }
            Next::Bytes(bytes) => decoder.push(bytes, &mut decoded),
            Next::Pause => decoder.pause(&mut decoded),
            Next::End(_) => decoder.finish(&mut decoded),
        };
        progress(chunks.bytes_read());
        tally.absorb(&mut decoded);
        take(&mut decoded, is_late || outcome.is_err() || matches!(next, Next::End(_)))?;
        if is_late {
            tally.tell_advice();
            last_due = Instant::now();
        }
        if let Next::End(Some(problem)) = &next {
            if outcome.is_err() || !problem.is_damage {
                return Err(bad_file(path, &problem.message));
            }
            tally.damage(&problem.message);
        }
        outcome.map_err(|problem| bad_file(path, problem))?;
        if let Next::End(_) = next {
            return Ok(tally);
        }
    }
}

fn bad_file(path: &Path, problem: impl ToString) -> anyhow::Error {
    BadFile { file: name_of(path), problem: problem.to_string() }.into()
}

fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// Unlike `eprintln!`, does not panic when nobody is listening.
fn say(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(std::io::stderr().lock(), "{}", on_one_line(&line.to_string()));
}
