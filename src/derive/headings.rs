//! Notices a source whose headings are wrong.
//!
//! The drift check refuses a heading far from the track, but a source that mirrors headings also passes some that
//! are wrong by up to that limit, which is 200 kt of false wind. So the source is judged as a whole, by a poll of
//! the aircraft that it reported last. Each has one vote, however often it is heard.

use foldhash::HashMap;

use super::{Warning, angle_between_deg};
use crate::types::{AircraftId, Report, Source, SourceId};

/// No wind explains more drift than this at an airliner's speed.
const FITS_WITHIN_DEG: f32 = 25.0;
/// Slower aircraft may be on the ground, or drifting far in an honest wind.
const SLOWEST_VOTER_KT: f32 = 120.0;
const POLL_SIZE: usize = 16;
/// A long batch is also judged along the way, after this many reports from a source.
const REPORTS_BETWEEN_VERDICTS: usize = 256;
const MAX_SOURCES: usize = 1_024;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    /// Westerly headings arrive as 540° less the heading: a sign and a magnitude, read as two's complement.
    Mirrored,
    Unrelated,
}

#[derive(Default)]
pub(super) struct HeadingWatch {
    sources: HashMap<SourceId, Standing>,
}

struct Standing {
    source: Source,
    /// Does the heading fit the track?
    fit: Poll,
    /// Among aircraft for which only one of them fits the track: the heading, or its mirror image?
    mirror: Poll,
    fault: Option<Fault>,
    reports_since_verdict: usize,
}

/// The latest vote of each of the last few aircraft. `true` is a vote against the source.
#[derive(Default)]
struct Poll {
    votes: Vec<(AircraftId, bool)>,
    oldest: usize,
}

impl HeadingWatch {
    /// Returns the sources that were faulty at any time in this batch.
    pub fn review(
        &mut self,
        reports: &[Report],
        true_headings: &[Option<f32>],
        warnings: &mut Vec<Warning>,
    ) -> Vec<SourceId> {
        if self.sources.len() >= MAX_SOURCES {
            self.sources.retain(|_, standing| standing.fault.is_some());
            if self.sources.len() > MAX_SOURCES / 2 {
                self.sources.clear();
            }
        }
        let faulty = self.sources.iter().filter(|(_, standing)| standing.fault.is_some());
        let mut held_back: Vec<_> = faulty.map(|(&id, _)| id).collect();
        let mut judge = |standing: &mut Standing| {
            warnings.extend(standing.judge());
            if standing.fault.is_some() && !held_back.contains(&standing.source.id()) {
                held_back.push(standing.source.id());
            }
        };
        for (report, &true_heading) in reports.iter().zip(true_headings) {
            let id = report.source.id();
            let full = self.sources.len() >= MAX_SOURCES && !self.sources.contains_key(&id);
            let Some(ballot) = Ballot::of(report, true_heading).filter(|_| !full) else { continue };
            let standing = self.sources.entry(id).or_insert_with(|| Standing::new(report.source));
            standing.count(ballot);
            if standing.reports_since_verdict >= REPORTS_BETWEEN_VERDICTS {
                judge(standing);
            }
        }
        self.sources.values_mut().filter(|standing| standing.reports_since_verdict > 0).for_each(judge);
        held_back
    }
}

struct Ballot {
    aircraft: AircraftId,
    fits: bool,
    /// `None` for an easterly heading, which this fault leaves alone.
    mirror_image_fits: Option<bool>,
}

impl Ballot {
    fn of(report: &Report, true_heading_deg: Option<f32>) -> Option<Self> {
        let (heading, track) = (true_heading_deg?, report.track_deg?);
        let reported = report.true_heading_deg.or(report.magnetic_heading_deg)?.rem_euclid(360.0);
        let votes = report.wind.is_none() && report.ground_speed_kt? >= SLOWEST_VOTER_KT;
        let fits = |heading| angle_between_deg(track, heading) <= FITS_WITHIN_DEG;
        (votes && (heading + track).is_finite()).then_some(Self {
            aircraft: report.aircraft?,
            fits: fits(heading),
            mirror_image_fits: (reported > 180.0).then(|| fits(heading + 540.0 - 2.0 * reported)),
        })
    }
}

impl Standing {
    fn new(source: Source) -> Self {
        Self { source, fit: Poll::default(), mirror: Poll::default(), fault: None, reports_since_verdict: 0 }
    }

    fn count(&mut self, ballot: Ballot) {
        self.reports_since_verdict += 1;
        self.fit.cast(ballot.aircraft, !ballot.fits);
        if ballot.mirror_image_fits == Some(!ballot.fits) {
            self.mirror.cast(ballot.aircraft, !ballot.fits);
        }
    }

    /// It takes a majority to find a fault, and three quarters to clear it, so that the verdict does not flap.
    fn judge(&mut self) -> Option<Warning> {
        self.reports_since_verdict = 0;
        let found = |poll: &Poll, quorum| poll.against() >= quorum && 2 * poll.against() > poll.votes.len();
        let cleared = |poll: &Poll| 4 * poll.against() <= poll.votes.len();
        let fault = match self.fault {
            Some(Fault::Mirrored) if !cleared(&self.mirror) => self.fault,
            Some(Fault::Unrelated) if !cleared(&self.fit) => self.fault,
            _ if found(&self.mirror, 2) => Some(Fault::Mirrored),
            _ if found(&self.fit, 5) => Some(Fault::Unrelated),
            _ => None,
        };
        if std::mem::replace(&mut self.fault, fault) == fault {
            return None;
        }
        let news = match fault {
            Some(Fault::Mirrored) => {
                "sends mirrored headings (above 180°, 540° less the heading fits the track): its air data are held back"
            }
            Some(Fault::Unrelated) => "sends headings that do not fit the tracks: its air data are held back",
            None => "sends headings that fit the tracks again: its air data are used",
        };
        Some(Warning { source: Some(self.source), message: format!("source {} {news}", self.source) })
    }
}

impl Poll {
    fn cast(&mut self, aircraft: AircraftId, against: bool) {
        if let Some(vote) = self.votes.iter_mut().find(|vote| vote.0 == aircraft) {
            vote.1 = against;
        } else if self.votes.len() < POLL_SIZE {
            self.votes.push((aircraft, against));
        } else {
            self.votes[self.oldest] = (aircraft, against);
            self.oldest = (self.oldest + 1) % POLL_SIZE;
        }
    }

    fn against(&self) -> usize {
        self.votes.iter().filter(|vote| vote.1).count()
    }
}
