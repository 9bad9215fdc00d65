//! From frames to reports.

use foldhash::HashMap;
use rs1090::decode::AC13Field;
use rs1090::decode::crc::modes_checksum;
use rs1090::prelude::DekuContainerRead;

use super::aircraft::{Aircraft, Outcome, STATE_WITHIN_MS};
use super::clock::Clock;
use super::replies::{CommB, Flight, Reply};
use crate::decode::bits::Bits;
use crate::decode::output::Lack;
use crate::decode::{Decoded, Options, Place, Skip};
use crate::types::aircraft_limit::MAX_AIRCRAFT;
use crate::types::{AircraftId, Report, Source, Timestamp};

pub(super) const SHORT_FRAME: usize = 7;
pub(super) const LONG_FRAME: usize = 14;

const FORGET_AFTER_MS: i64 = 120_000;
pub(super) const FRAMES_BETWEEN_SWEEPS: u32 = 20_000;

/// A radar may ask for the register's code to be laid over the top of the address in the parity ("data parity").
const OVERLAYS: [u8; 3] = [0x50, 0x60, 0x44];

const NO_REPLIES: &str = "the frames hold ADS-B, but not the replies to a radar (DF20 and DF21, with BDS 5,0 and \
    6,0) that give air data. If those are in another file, merge the two in time order, as `sort -n` does";
const NO_SQUITTERS: &str = "the frames hold replies to a radar, but not the ADS-B (DF17) that places them. If that \
    is in another file, merge the two in time order, as `sort -n` does";
const NO_PAIRS: &str = "no aircraft has a position from ADS-B together with BDS 5,0 and 6,0: a radar must ask for \
    both, and the frames must be in time order";
const OUT_OF_ORDER: &str = "the frames are not in time order, so replies cannot be placed: sort them by time, or \
    merge the parts of the recording, as `sort -n` does";

/// A frame with what is known of its time.
pub(super) struct Frame<'a> {
    pub bytes: &'a [u8],
    /// The receiver's 48-bit stamp.
    pub stamp: Option<Bits>,
    /// When it was recorded or arrived.
    pub time: Option<Timestamp>,
}

/// Follows the aircraft that one receiver hears.
pub(super) struct Receiver {
    source: Source,
    pub clock: Clock,
    pub aircraft: HashMap<u32, Aircraft>,
    frames_since_sweep: u32,
    has_heard_squitters: bool,
    has_heard_replies: bool,
    asked_for_order: bool,
}

impl Receiver {
    pub fn new(options: &Options) -> Self {
        Self {
            source: options.source,
            clock: Clock::new(options),
            aircraft: HashMap::default(),
            frames_since_sweep: 0,
            has_heard_squitters: false,
            has_heard_replies: false,
            asked_for_order: false,
        }
    }

    pub fn frame(&mut self, frame: Frame<'_>, place: Place, out: &mut Decoded) {
        let bytes = frame.bytes;
        let header = Bits::of(bytes);
        let (format, length) = (header.unsigned(1, 5), bytes.len());
        if length != if format < 16 { SHORT_FRAME } else { LONG_FRAME } {
            return out.damage(place, format_args!("a DF{format} frame cannot be {length} bytes long"));
        }
        // Zero for sound ADS-B. A reply folds its address into the parity, so there it is the address.
        let remainder = modes_checksum(bytes, length * 8).unwrap_or(u32::MAX);
        if matches!(format, 17 | 18) && remainder != 0 {
            return out.damage(place, "an ADS-B frame fails its parity check");
        }
        out.messages += 1;
        let Some(time) = self.clock.time(frame.stamp, frame.time, place, out) else { return };
        self.forget_the_silent(time);
        match format {
            17 => self.squitter(header.unsigned(9, 32), bytes, time, out),
            20 | 21 => {
                let altitude_ft = if format == 20 { altitude_in_reply_ft(bytes) } else { None };
                // The flight status. Its other values mean airborne, or either.
                let is_on_ground = matches!(header.unsigned(6, 8), 1 | 3);
                self.reply(remainder, CommB { bits: Bits::of(&bytes[4..11]), altitude_ft, is_on_ground, time }, out);
            }
            _ => return,
        }
        out.lack(Lack::Part(match (self.has_heard_squitters, self.has_heard_replies) {
            (true, true) => NO_PAIRS,
            (true, false) => NO_REPLIES,
            (false, _) => NO_SQUITTERS,
        }));
    }

    fn squitter(&mut self, address: u32, frame: &[u8], time: Timestamp, out: &mut Decoded) {
        self.has_heard_squitters = true;
        if self.aircraft.len() < MAX_AIRCRAFT || self.aircraft.contains_key(&address) {
            let aircraft = self.aircraft.entry(address).or_default();
            if let Some(interval_ms) = aircraft.squitter(frame, time) {
                self.clock.observe_interval(interval_ms, out);
            }
        }
    }

    fn reply(&mut self, remainder: u32, comm_b: CommB, out: &mut Decoded) {
        self.has_heard_replies = true;
        let Some((address, reply, flight)) = self.attribute(remainder, comm_b) else {
            let last_heard = self.aircraft.get(&remainder).map(|aircraft| aircraft.last_heard);
            if last_heard.is_some_and(|last_heard| last_heard.ms_since(comm_b.time) > STATE_WITHIN_MS)
                && self.clock.vouches(out)
            {
                out.skip(Skip::OutOfOrder);
                out.advise_once(&mut self.asked_for_order, OUT_OF_ORDER);
            }
            return;
        };
        let is_contested = self.is_contested(address, comm_b);
        let Some(aircraft) = self.aircraft.get_mut(&address) else { return };
        match aircraft.reply(comm_b, reply, flight, is_contested) {
            Outcome::Report(report) if self.clock.vouches(out) => {
                let aircraft = Some(AircraftId::from_address(address));
                let on_ground = comm_b.is_on_ground.then_some(true);
                out.reports.push(Report { aircraft, on_ground, source: self.source, ..*report });
            }
            Outcome::Unconfirmed => out.skip(Skip::Unconfirmed),
            _ => {}
        }
    }

    /// Who sent a reply, and which register it holds. `remainder` is the address, or that with an overlay.
    fn attribute(&self, remainder: u32, comm_b: CommB) -> Option<(u32, Reply, Flight)> {
        let from = |address: u32| {
            let (reply, flight) = self.aircraft.get(&address)?.identify(comm_b)?;
            Some((address, reply, flight))
        };
        let overlaid = |code: u8| {
            let address = remainder ^ (u32::from(code) << 16);
            from(address).filter(|(_, reply, _)| reply.code() == code)
        };
        from(remainder).or_else(|| OVERLAYS.into_iter().find_map(overlaid))
    }

    /// Could it have come from an aircraft whose address differs by one bit?
    fn is_contested(&self, address: u32, comm_b: CommB) -> bool {
        let addresses = (0..24).map(|bit| address ^ (1 << bit));
        let mut neighbours = addresses.filter_map(|address| self.aircraft.get(&address));
        neighbours.any(|neighbour| neighbour.could_have_sent(comm_b))
    }

    fn forget_the_silent(&mut self, now: Timestamp) {
        self.frames_since_sweep += 1;
        if self.frames_since_sweep >= FRAMES_BETWEEN_SWEEPS {
            self.frames_since_sweep = 0;
            self.aircraft.retain(|_, aircraft| now.ms_since(aircraft.last_heard).abs() <= FORGET_AFTER_MS);
        }
    }
}

/// The 13 bits from bit 20 of a DF20 frame.
fn altitude_in_reply_ft(frame: &[u8]) -> Option<f32> {
    let (_, AC13Field(feet)) = AC13Field::from_bytes((&frame[2..4], 3)).ok()?;
    feet.map(|feet| feet as f32)
}
