//! What the store's tests share, and the tests of its ordinary work.

mod damage;
mod histories;
mod index;
mod model;
mod replicas;
mod time;

use std::fs;
use std::path::{Path, PathBuf};

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::testing::{observation, sorted, traffic};
use super::*;
use crate::types::time::{HOUR_MS, MINUTE_MS};
use crate::types::{Observation, Position, Source, Timestamp};

/// Remembers the times of all that it saw, in order.
#[derive(Clone, Debug, Default, PartialEq)]
struct Diary(Vec<i64>);

impl Learner for Diary {
    fn observe(&mut self, observation: &Observation, _clock: Timestamp) {
        self.0.push(observation.time.unix_ms());
    }

    fn save(&self) -> Vec<u8> {
        bytemuck::cast_slice(&self.0).to_vec()
    }

    fn load(_format: u32, bytes: &[u8]) -> Option<Self> {
        Some(Self(bytes.as_chunks().0.iter().copied().map(i64::from_ne_bytes).collect()))
    }
}

const TWO_DAYS: Retention = Retention { age_ms: 48 * HOUR_MS, max_observations: usize::MAX };

fn open(path: &Path) -> Store<Diary> {
    Store::open(path, TWO_DAYS).unwrap()
}

fn try_commit(store: &mut Store<Diary>, batch: &[Observation], origin: &Origin) -> Result<Vec<Admission>, StoreError> {
    let (mut told, before) = (0, store.snapshot().len() as u64 + store.holdings().expired_observations);
    let offers = batch.iter().map(|observation| (observation, origin));
    let outcome = store.commit(offers, &[Source::new("test")], |stored| told += stored.len() as u64);
    assert_eq!(before + told, store.snapshot().len() as u64 + store.holdings().expired_observations);
    outcome
}

fn commit(store: &mut Store<Diary>, batch: &[Observation]) -> Vec<Admission> {
    try_commit(store, batch, &Origin::default()).unwrap()
}

fn held(store: &Store<Diary>) -> Vec<Observation> {
    sorted(store.snapshot().observations())
}

fn problems(store: &Store<Diary>) -> String {
    Vec::from_iter(store.holdings().problems()).join("\n")
}

fn first_log(path: &Path) -> PathBuf {
    path.join("log/2024-01-01T00.log")
}

/// A folder as it is now, which can be put back.
struct Backup {
    folder: PathBuf,
    files: Vec<(PathBuf, Vec<u8>)>,
}

impl Backup {
    fn of(folder: &Path) -> Self {
        let entries = [folder, &folder.join("log")].map(|each| fs::read_dir(each).unwrap()).into_iter().flatten();
        let paths = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
        Self { folder: folder.to_owned(), files: paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect() }
    }

    fn restore(&self) {
        fs::remove_dir_all(&self.folder).unwrap();
        fs::create_dir_all(self.folder.join("log")).unwrap();
        self.files.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    }
}

#[test]
fn shuffled_and_repeated_reports_are_stored_once_across_restarts() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut Pcg64::seed_from_u64(1));
    let all = traffic(8, 900, 10_000);
    let mut sent = [&all[..], &all[..]].concat();
    sent.sort_by_cached_key(|report| report.time.unix_ms() + random.random_range(0..5 * MINUTE_MS));
    sent[..3_000].shuffle(random);
    let (mut store, mut stored, mut expected) = (open(folder.path()), 0, Diary::default());
    for (number, batch) in sent.chunks(211).enumerate() {
        for (report, admission) in batch.iter().zip(commit(&mut store, batch)) {
            if admission == Admission::Stored {
                stored += 1;
                expected.observe(report, report.time);
            }
        }
        assert_eq!(store.snapshot().len(), stored);
        if number % 10 == 3 {
            store.save_checkpoint();
        }
        if number % 25 == 9 {
            drop(store);
            store = open(folder.path());
        }
        assert_eq!(*store.learner(), expected);
    }
    assert!(held(&store) == sorted(all));
    assert_eq!(store.holdings().source_names.name(Source::new("test").id()), "test");
}

#[test]
fn one_instant_may_hold_several_places() {
    let folder = tempfile::tempdir().unwrap();
    let at = |latitude| Observation { position: Position::new(latitude, 2.0, 9e3).unwrap(), ..observation(1, 0) };
    let admissions = commit(&mut open(folder.path()), &[at(41.0), at(41.01), at(41.000_001)]);
    assert_eq!(admissions, [Admission::Stored, Admission::Stored, Admission::Duplicate]);
}

#[test]
fn a_second_writer_is_locked_out() {
    let folder = tempfile::tempdir().unwrap();
    let _first = open(folder.path());
    assert!(matches!(Store::<Diary>::open(folder.path(), TWO_DAYS), Err(StoreError::Locked(_))));
}
