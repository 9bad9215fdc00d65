//! A file's content after decompression, and bookmarks in it that tell whether it has only grown since.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::Unpacked;

const TAIL_BYTES: usize = 128;

/// A place in the content, with enough of what came before it to know that content again.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Bookmark {
    pub offset: u64,
    checksum: u32,
    tail: Vec<u8>,
}

impl Bookmark {
    fn pass(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        self.checksum = hasher.finalize();
        self.offset += bytes.len() as u64;
        self.tail.extend(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
    }
}

/// Reads the first `length` bytes of a file, so that a writer cannot keep it going. Those made from one `File` share
/// its position, so only the latest may be read from.
pub(super) struct Content {
    input: Unpacked,
    pub bookmark: Bookmark,
}

impl Content {
    pub fn from_start(file: &File, length: u64) -> io::Result<Self> {
        let mut file = file.try_clone()?;
        file.rewind()?;
        Ok(Self { input: Unpacked::new(file.take(length))?, bookmark: Bookmark::default() })
    }

    /// Reads up to the bookmark, and checks all of that. `None` if the content is another.
    pub fn read_to(file: &File, length: u64, bookmark: &Bookmark) -> io::Result<Option<Self>> {
        let mut content = Self::from_start(file, length)?;
        loop {
            match content.next_chunk_before(bookmark.offset) {
                Ok(chunk) if chunk.is_empty() => return Ok((content.bookmark == *bookmark).then_some(content)),
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::InvalidData => return Ok(None),
                Err(error) => return Err(error),
            }
        }
    }

    /// Jumps to the bookmark in a file that is not compressed, and checks only the last bytes before it.
    pub fn jump_to(file: &File, length: u64, bookmark: &Bookmark) -> io::Result<Option<Self>> {
        let (mut file, tail_length) = (file.try_clone()?, bookmark.tail.len() as u64);
        file.seek(SeekFrom::Start(bookmark.offset - tail_length))?;
        let mut tail = Vec::new();
        Read::by_ref(&mut file).take(tail_length).read_to_end(&mut tail)?;
        let input = Unpacked::plain(file.take(length.saturating_sub(bookmark.offset)));
        Ok((tail == bookmark.tail).then(|| Self { input, bookmark: bookmark.clone() }))
    }

    pub fn is_compressed(&self) -> bool {
        self.input.is_compressed()
    }

    /// As [`Unpacked::next_chunk`].
    pub fn next_chunk(&mut self) -> io::Result<Vec<u8>> {
        self.next_chunk_before(u64::MAX)
    }

    /// Empty from the offset `end` on.
    pub fn next_chunk_before(&mut self, end: u64) -> io::Result<Vec<u8>> {
        let chunk = self.input.next_chunk_of(end.saturating_sub(self.bookmark.offset))?;
        self.bookmark.pass(&chunk);
        Ok(chunk)
    }
}
