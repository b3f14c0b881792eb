//! The compression formats: how each is recognised and decoded, and where its members end.
//!
//! A member is a part of a file that can be decoded alone: a gzip member, a zstd frame, or a
//! bzip2 stream.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;

const BUFFER: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
    Bzip2,
}

impl Compression {
    /// The format of a file that starts with `head`.
    pub fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    /// Decodes one member after another, and fails unless `stored` ends where a member does. If that is
    /// the end of the file, zeros may follow, as where it was padded to a block.
    pub fn decoder<'a>(
        self,
        stored: impl Read + Send + 'a,
        ends_file: bool,
    ) -> io::Result<Box<dyn Read + Send + 'a>> {
        let first = self.member(BufReader::with_capacity(BUFFER, stored))?;
        Ok(Box::new(Sequence { compression: self, member: Some(first), ends_file }))
    }

    fn member<R: BufRead>(self, stored: R) -> io::Result<Member<R>> {
        Ok(match self {
            Self::Gzip => Member::Gzip(GzDecoder::new(stored).into()),
            Self::Zstd => {
                // The largest window, of `zstd --long=31`, is allocated only for a file that has it.
                let mut decoder = zstd::Decoder::with_buffer(stored)?.single_frame();
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Member::Zstd(decoder)
            }
            Self::Bzip2 => Member::Bzip2(BzDecoder::new(stored)),
        })
    }

    /// Whether [`Self::member_length`] can work on a file that starts with `head`.
    pub fn shows_members(self, head: &[u8]) -> bool {
        self != Self::Gzip || bgzf_length(head).is_some()
    }

    /// The length of the first member, if `stored` tells it. Only decoding proves it right.
    pub fn member_length(self, stored: &[u8]) -> Option<usize> {
        match self {
            Self::Gzip => bgzf_length(stored),
            Self::Zstd => zstd::zstd_safe::find_frame_compressed_size(stored).ok(),
            Self::Bzip2 => next_bzip2_stream(stored),
        }
    }
}

enum Member<R: BufRead> {
    Gzip(Box<GzDecoder<R>>),
    Zstd(zstd::Decoder<'static, R>),
    Bzip2(BzDecoder<R>),
}

struct Sequence<R: BufRead> {
    compression: Compression,
    member: Option<Member<R>>,
    ends_file: bool,
}

impl<R: BufRead> Read for Sequence<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = match &mut self.member {
                Some(Member::Gzip(it)) => it.read(buffer)?,
                Some(Member::Zstd(it)) => it.read(buffer)?,
                Some(Member::Bzip2(it)) => it.read(buffer)?,
                None => 0,
            };
            let mut rest = match self.member.take_if(|_| read == 0 && !buffer.is_empty()) {
                Some(Member::Gzip(it)) => it.into_inner(),
                Some(Member::Zstd(it)) => it.finish(),
                Some(Member::Bzip2(it)) => it.into_inner(),
                None => return Ok(read),
            };
            match rest.fill_buf()?.first() {
                None => {}
                Some(0) => {
                    // Zeros in the middle of a file stand where something was lost.
                    let other = rest.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()?;
                    if other.is_some() || !self.ends_file {
                        return Err(io::Error::new(
                            io::ErrorKind::InvalidData,
                            "the compressed data has a gap",
                        ));
                    }
                }
                Some(_) => self.member = Some(self.compression.member(rest)?),
            }
        }
    }
}

/// BGZF is gzip whose members state their length, less one, in an extra field named `BC`.
fn bgzf_length(stored: &[u8]) -> Option<usize> {
    const DEFLATE_WITH_EXTRA_FIELD: [u8; 4] = [0x1f, 0x8b, 8, 4];
    let header: &[u8; 18] = stored.first_chunk()?;
    let [.., b'B', b'C', 2, 0, low, high] = *header else { return None };
    let length = usize::from(u16::from_le_bytes([low, high])) + 1;
    header.starts_with(&DEFLATE_WITH_EXTRA_FIELD).then_some(length)
}

/// A bzip2 stream states no length, so this looks for the header and first block of the next one.
fn next_bzip2_stream(stored: &[u8]) -> Option<usize> {
    const HEADER_LENGTH: usize = b"BZh9".len();
    const BLOCK_MAGIC: &[u8] = b"1AY&SY";
    memchr::memmem::find_iter(stored, BLOCK_MAGIC)
        .map(|block| block.saturating_sub(HEADER_LENGTH))
        .find(|&start| {
            start > 0 && Compression::detect(&stored[start..]) == Some(Compression::Bzip2)
        })
}
