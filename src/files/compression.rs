//! Tells gzip, bzip2 and zstd by their first bytes, and unpacks them.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

const CHUNK_BYTES: u64 = 64 * 1024;
/// Stands for the compression in a message about a file that has none.
const PLAIN: &str = "file's";

/// The content of a file, whether or not it is compressed.
pub(crate) struct Unpacked {
    reader: Box<dyn Read + Send>,
    compression: &'static str,
    offset: u64,
}

impl Unpacked {
    pub fn new(mut input: impl Read + Send + 'static) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start)?;
        let whole = io::Cursor::new(start.clone()).chain(input);
        let (compression, reader): (_, Box<dyn Read + Send>) = match start[..] {
            [0x1F, 0x8B, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(whole))),
            [b'B', b'Z', b'h', b'1'..=b'9'] => ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(whole))),
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
                ("zstd", Box::new(ZstdFrames { input: BufReader::new(whole), frame: None }))
            }
            _ => (PLAIN, Box::new(whole)),
        };
        Ok(Self { reader, compression, offset: 0 })
    }

    /// For the rest of a file that is known not to be compressed.
    pub(super) fn plain(input: impl Read + Send + 'static) -> Self {
        Self { reader: Box::new(input), compression: PLAIN, offset: 0 }
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.compression != PLAIN
    }

    /// Empty at the end. An error of the kind `InvalidData` is damage, so trying again would give no more.
    pub fn next_chunk(&mut self) -> io::Result<Vec<u8>> {
        self.next_chunk_of(CHUNK_BYTES)
    }

    pub(super) fn next_chunk_of(&mut self, most_bytes: u64) -> io::Result<Vec<u8>> {
        let mut chunk = vec![0; most_bytes.min(CHUNK_BYTES) as usize];
        if chunk.is_empty() {
            return Ok(chunk);
        }
        loop {
            match self.reader.read(&mut chunk) {
                Ok(length) => {
                    self.offset += length as u64;
                    chunk.truncate(length);
                    return Ok(chunk);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.raw_os_error().is_some() => return Err(error),
                Err(error) => {
                    let Self { offset, compression, .. } = self;
                    let message = format!("byte {offset}: the {compression} data are damaged or cut short ({error})");
                    return Err(io::Error::new(ErrorKind::InvalidData, message));
                }
            }
        }
    }
}

/// `ruzstd` reads one frame, and a file may have many.
struct ZstdFrames<R> {
    input: R,
    frame: Option<Box<FrameDecoder>>,
}

impl<R: BufRead> Read for ZstdFrames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match &mut self.frame {
                Some(frame) if frame.can_collect() > 0 => return frame.read(buffer),
                Some(frame) if frame.is_finished() => {
                    if frame.get_checksum_from_data().is_some_and(|sum| Some(sum) != frame.get_calculated_checksum()) {
                        return Err(io::Error::other("a checksum does not match"));
                    }
                    self.frame = None;
                }
                Some(frame) => {
                    let one_block = BlockDecodingStrategy::UptoBlocks(1);
                    frame.decode_blocks(&mut self.input, one_block).map_err(io::Error::other)?;
                }
                None if self.input.fill_buf()?.is_empty() => return Ok(0),
                None => self.start_frame()?,
            }
        }
    }
}

impl<R: BufRead> ZstdFrames<R> {
    fn start_frame(&mut self) -> io::Result<()> {
        let mut frame = Box::new(FrameDecoder::new());
        match frame.init(&mut self.input) {
            Ok(()) => self.frame = Some(frame),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn unpack(bytes: &[u8]) -> io::Result<Vec<u8>> {
        let (mut unpacked, mut content) = (Unpacked::new(io::Cursor::new(bytes.to_vec()))?, Vec::new());
        loop {
            match unpacked.next_chunk()? {
                chunk if chunk.is_empty() => return Ok(content),
                chunk => content.extend(chunk),
            }
        }
    }

    #[test]
    fn files_that_were_joined_are_unpacked_whole_and_a_cut_one_is_damaged() {
        let content = b"time,aircraft\n".repeat(9_000);
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        gzip.write_all(&content).and_then(|()| bzip2.write_all(&content)).unwrap();
        let zstd = ruzstd::encoding::compress_to_vec(&content[..], ruzstd::encoding::CompressionLevel::Fastest);
        let skippable = [&[0x50, 0x2A, 0x4D, 0x18, 1, 0, 0, 0, 7][..], &zstd].concat();
        for packed in [gzip.finish().unwrap(), bzip2.finish().unwrap(), zstd, skippable] {
            assert!(unpack(&packed.repeat(2)).unwrap() == content.repeat(2));
            assert_eq!(unpack(&packed[..packed.len() - 9]).unwrap_err().kind(), ErrorKind::InvalidData);
        }
        assert_eq!(unpack(b"BZ").unwrap(), b"BZ");
    }
}
