//! `aloft check`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;

use crate::store;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The data folder. A server may be using it
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,

    /// The same, as `aloft serve` takes it
    #[arg(long, value_name = "DIR", env = "ALOFT_DATA_DIR", default_value = "aloft-data")]
    data_dir: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let folder = args.folder.unwrap_or(args.data_dir);
    let verdict = store::check(&folder)?;
    let mut out = io::stdout().lock();
    for damage in &verdict.damage {
        writeln!(out, "damaged: {damage}")?;
    }
    for torn in &verdict.torn {
        writeln!(out, "unfinished: {torn}, as while a server writes or after a crash; the next start trims them")?;
    }
    writeln!(out, "{}: {} intact observations in {} files", folder.display(), verdict.observations, verdict.files)?;
    ensure!(verdict.damage.is_empty(), "the folder is damaged; a server will still open it, with all that is intact");
    Ok(())
}
