//! Protobuf, with a count of a message's entries before it is decoded.
//!
//! An empty entry is two bytes on the wire and some two hundred in memory, so a limit on bytes alone bounds little.
//! Every list of messages in a request is therefore a field of the request itself, where it is counted. The
//! exceptions are the waypoints of many routes and the speeds of a watched approach, which are counted too.

use std::any::TypeId;
use std::marker::PhantomData;

use bytes::Buf;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost::{DecodeError, Message};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

use super::proto;

/// Above every limit on a list, so that those can name the field.
pub(in crate::server) const MAX_ENTRIES: usize = 65_536;

pub(crate) struct BoundedCodec<Sent, Received>(PhantomData<(Sent, Received)>);

impl<Sent, Received> Default for BoundedCodec<Sent, Received> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Sent, Received> Codec for BoundedCodec<Sent, Received>
where
    Sent: Message + Send + 'static,
    Received: Message + Default + Send + 'static,
{
    type Encode = Sent;
    type Decode = Received;
    type Encoder = ProstEncoder<Sent>;
    type Decoder = Self;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::new(BufferSettings::default())
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Sent, Received: Message + Default + 'static> Decoder for BoundedCodec<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, source: &mut DecodeBuf<'_>) -> Result<Option<Received>, Status> {
        let bytes = source.copy_to_bytes(source.remaining());
        let nesting = [TypeId::of::<proto::RoutesRequest>(), TypeId::of::<proto::WatchApproachRequest>()];
        let has_nested_lists = nesting.contains(&TypeId::of::<Received>());
        count_entries(&bytes, has_nested_lists, &mut 0)?;
        Received::decode(&bytes[..]).map(Some).map_err(malformed)
    }
}

/// With `has_nested_lists`, the entries of field 1 are messages, and their own entries count too.
fn count_entries(mut rest: &[u8], has_nested_lists: bool, entries: &mut usize) -> Result<(), Status> {
    while !rest.is_empty() {
        let (number, wire_type) = decode_key(&mut rest).map_err(malformed)?;
        let from_value = rest;
        skip_field(wire_type, number, &mut rest, DecodeContext::default()).map_err(malformed)?;
        if has_nested_lists && number == 1 && wire_type == WireType::LengthDelimited {
            let mut nested = &from_value[..from_value.len() - rest.len()];
            let _length = decode_varint(&mut nested).map_err(malformed)?;
            count_entries(nested, false, entries)?;
        }
        *entries += 1;
        if *entries > MAX_ENTRIES {
            let problem = format!("has too many points, reports or other entries: over {MAX_ENTRIES}");
            return Err(Status::invalid_argument(format!("field {number} of the message {problem}")));
        }
    }
    Ok(())
}

fn malformed(error: DecodeError) -> Status {
    Status::invalid_argument(format!("the message is malformed: {error}"))
}
