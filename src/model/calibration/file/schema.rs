//! The records of the calibration file.
//!
//! They are Protocol Buffers messages, so a field can be added under a new tag, or left unused, without a new format.
//! A tag must never change its meaning, so those that are missing here stay unused.
//! Times are Unix milliseconds.

use prost::Message;

#[derive(Clone, PartialEq, Message)]
pub(super) struct State {
    #[prost(message, repeated, tag = "4")]
    pub regions: Vec<Region>,
    #[prost(message, repeated, tag = "5")]
    pub aircraft: Vec<Aircraft>,
    #[prost(message, repeated, tag = "6")]
    pub sources: Vec<Source>,
    /// Earlier releases wrote these in place of `batches`.
    #[prost(message, repeated, tag = "7")]
    pub references: Vec<Sample>,
    #[prost(message, required, tag = "9")]
    pub published: Publication,
    #[prost(uint64, tag = "10")]
    pub observed_since_publication: u64,
    /// The oldest is first.
    #[prost(message, repeated, tag = "11")]
    pub history: Vec<Publication>,
    /// The references. The oldest batch is first.
    #[prost(message, repeated, tag = "13")]
    pub batches: Vec<Samples>,
    #[prost(message, repeated, tag = "14")]
    pub open_stretches: Vec<OpenStretch>,
    #[prost(uint64, tag = "15")]
    pub late_since_publication: u64,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Samples {
    #[prost(message, repeated, tag = "1")]
    pub samples: Vec<Sample>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Offset {
    #[prost(float, tag = "1")]
    pub mean: f32,
    #[prost(float, tag = "2")]
    pub variance: f32,
}

/// Earth-centred, in billionths of the Earth's radius.
#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Position {
    #[prost(sfixed32, tag = "1")]
    pub x: i32,
    #[prost(sfixed32, tag = "2")]
    pub y: i32,
    #[prost(sfixed32, tag = "3")]
    pub z: i32,
    #[prost(float, tag = "4")]
    pub altitude_ft: f32,
}

/// An aircraft's name: 16 bytes, padded with zeros, in little-endian halves.
#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Name {
    #[prost(fixed64, tag = "1")]
    pub first_half: u64,
    #[prost(fixed64, tag = "2")]
    pub second_half: u64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Region {
    #[prost(message, required, tag = "1")]
    pub centre: Position,
    #[prost(message, required, tag = "2")]
    pub heading_deg: Offset,
    #[prost(float, tag = "3")]
    pub prior_deg: f32,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct Aircraft {
    #[prost(message, required, tag = "1")]
    pub name: Name,
    #[prost(message, required, tag = "2")]
    pub heading_deg: Offset,
    #[prost(message, required, tag = "3")]
    pub airspeed_kt: Offset,
    #[prost(float, tag = "4")]
    pub misfit: f32,
    #[prost(float, tag = "5")]
    pub comparisons: f32,
    #[prost(float, tag = "6")]
    pub streak: f32,
    /// Its place in [`State::regions`].
    #[prost(uint32, optional, tag = "7")]
    pub region: Option<u32>,
    #[prost(int64, tag = "8")]
    pub last_seen: i64,
}

#[derive(Clone, PartialEq, Message)]
pub(super) struct OpenStretch {
    #[prost(message, required, tag = "1")]
    pub first: Sample,
    /// The count, then the sums of: milliseconds into the hour; x, y and z; 16ths of a foot; u and v in 256ths of a
    /// knot; and the air velocity's u and v likewise.
    #[prost(sint64, repeated, tag = "2")]
    pub sums: Vec<i64>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Source {
    #[prost(fixed32, tag = "1")]
    pub id: u32,
    #[prost(float, tag = "2")]
    pub misfit: f32,
    #[prost(float, tag = "3")]
    pub comparisons: f32,
    #[prost(int64, tag = "4")]
    pub last_seen: i64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Sample {
    #[prost(message, required, tag = "1")]
    pub aircraft: Name,
    #[prost(fixed32, tag = "2")]
    pub source: u32,
    #[prost(int64, tag = "3")]
    pub time: i64,
    #[prost(message, required, tag = "4")]
    pub position: Position,
    #[prost(float, tag = "5")]
    pub wind_u_kt: f32,
    #[prost(float, tag = "6")]
    pub wind_v_kt: f32,
    #[prost(float, tag = "7")]
    pub air_u_kt: f32,
    #[prost(float, tag = "8")]
    pub air_v_kt: f32,
}

/// What forecasts used at one time.
#[derive(Clone, PartialEq, Message)]
pub(super) struct Publication {
    #[prost(int64, optional, tag = "1")]
    pub time: Option<i64>,
    #[prost(message, repeated, tag = "2")]
    pub regions: Vec<Region>,
    #[prost(message, repeated, tag = "3")]
    pub aircraft: Vec<PublishedAircraft>,
    /// Stands for any aircraft that is not listed.
    #[prost(message, required, tag = "4")]
    pub newcomer: PublishedAircraft,
    #[prost(message, repeated, tag = "5")]
    pub sources: Vec<PublishedSource>,
    /// One list for each of the first regions.
    #[prost(message, repeated, tag = "6")]
    pub probes: Vec<Samples>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct PublishedAircraft {
    #[prost(message, required, tag = "1")]
    pub name: Name,
    #[prost(message, required, tag = "2")]
    pub heading_deg: Offset,
    #[prost(message, required, tag = "3")]
    pub airspeed_kt: Offset,
    #[prost(float, tag = "4")]
    pub weight: f32,
    #[prost(int64, tag = "5")]
    pub last_seen: i64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct PublishedSource {
    #[prost(fixed32, tag = "1")]
    pub id: u32,
    #[prost(float, tag = "2")]
    pub weight: f32,
    #[prost(int64, tag = "3")]
    pub last_seen: i64,
}
