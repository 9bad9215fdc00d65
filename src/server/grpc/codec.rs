//! Protobuf, with a count of a message's entries before it is decoded.
//!
//! An empty entry is two bytes on the wire and some two hundred in memory, so a limit on bytes alone bounds little.
//! Every list of messages in a request is therefore a field of the request itself, where it is counted.

use std::marker::PhantomData;

use bytes::Buf;
use prost::Message;
use prost::encoding::{DecodeContext, decode_key, skip_field};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

/// Above every limit on a list, so that those can name the field.
const MAX_ENTRIES: usize = 65_536;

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

impl<Sent, Received: Message + Default> Decoder for BoundedCodec<Sent, Received> {
    type Item = Received;
    type Error = Status;

    fn decode(&mut self, source: &mut DecodeBuf<'_>) -> Result<Option<Received>, Status> {
        let bytes = source.copy_to_bytes(source.remaining());
        let malformed = |error| Status::invalid_argument(format!("the message is malformed: {error}"));
        let (mut rest, mut entries) = (&bytes[..], 0);
        while !rest.is_empty() {
            let (number, wire_type) = decode_key(&mut rest).map_err(malformed)?;
            skip_field(wire_type, number, &mut rest, DecodeContext::default()).map_err(malformed)?;
            entries += 1;
            if entries > MAX_ENTRIES {
                let problem = format!("has too many points, reports or other entries: over {MAX_ENTRIES}");
                return Err(Status::invalid_argument(format!("field {number} of the message {problem}")));
            }
        }
        Received::decode(&bytes[..]).map(Some).map_err(malformed)
    }
}
