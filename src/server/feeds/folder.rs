//! A folder into which files arrive.

use std::convert::Infallible;
use std::path::Path;
use std::time::Instant;

use anyhow::ensure;

use super::outlet::Outlet;
use crate::decode::Options;
use crate::files::{Follower, LOOK_INTERVAL, Reading};

/// `follower` remembers what has been read, and is kept for the next call. It is `None` at first.
pub(super) async fn receive(
    path: &Path,
    follower: &mut Option<Follower>,
    options: &Options,
    outlet: &mut Outlet,
) -> anyhow::Result<Infallible> {
    loop {
        let mut looker = follower.take().unwrap_or_else(|| Follower::new(path.to_owned(), options.clone()));
        let (due, looker) = tokio::task::spawn_blocking(move || (looker.look(Instant::now()), looker)).await?;
        let follower = follower.insert(looker);
        let due = due?;
        outlet.health.set_up(path.display());
        due.complaints.iter().for_each(|complaint| outlet.health.count_unreadable(complaint));
        for file in due.files {
            let reading = read(follower.open(file, Instant::now()), outlet).await?;
            // Unlike a live feed's data, a file can wait until the store takes it.
            ensure!(outlet.all_stored().await, "{} could not be stored", reading.path().display());
            follower.commit(reading);
        }
        tokio::time::sleep(LOOK_INTERVAL).await;
    }
}

async fn read(mut reading: Reading, outlet: &mut Outlet) -> anyhow::Result<Reading> {
    while !reading.is_done() {
        let fault;
        (fault, reading) = outlet.decode_aside(move |decoded| (reading.advance(decoded), reading)).await?;
        let file = reading.path().display();
        for damage in &mut outlet.decoded.damage {
            damage.problem = format!("{}, in {file}", damage.problem);
        }
        outlet.flush().await;
        if let Some(fault) = fault {
            outlet.health.count_unreadable(&format!("{file}: {fault}"));
        }
    }
    Ok(reading)
}
