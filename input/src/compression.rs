//! The compression formats: how each is recognised and decoded, and where its members end.
//!
//! A member is a part of a file that can be decoded alone: a gzip member, a zstd frame, or a
//! bzip2 stream.

use std::io::{self, Read};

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

    /// Decodes one member after another, and fails unless `stored` ends where a member does.
    pub fn decoder<'a>(
        self,
        stored: impl Read + Send + 'a,
    ) -> io::Result<Box<dyn Read + Send + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(flate2::read::MultiGzDecoder::new(stored)),
            Self::Zstd => {
                // The largest window, of `zstd --long=31`, is allocated only for a file that has it.
                let mut decoder = zstd::Decoder::new(stored)?;
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Box::new(decoder)
            }
            Self::Bzip2 => Box::new(bzip2::read::MultiBzDecoder::new(stored)),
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
