//! Decodes the members of one compressed file in parallel, in bounded memory.
//!
//! The file is cut into pieces of whole members, and each is decoded on a thread. The streaming
//! decoder takes over for the rest of the file at the last piece, or at the first that is too large
//! or does not decode. So a wrong cut costs only speed, and that decoder reports all damage.

use std::{
    collections::VecDeque,
    io::{self, BufRead, Cursor, Read},
    mem,
    sync::Arc,
    thread::{self, JoinHandle},
};

use crate::compression::Compression;

pub(crate) type Reader = Box<dyn Read + Send>;

/// The most pieces of one file that are decoded at once.
const MAX_THREADS: usize = 16;

/// The sizes of a piece, in bytes.
#[derive(Clone, Copy)]
struct Limits {
    /// Small members are grouped up to this size, to be worth a thread.
    min_stored: usize,
    /// How far to look for the end of a piece.
    max_stored: usize,
    max_decoded: usize,
}

const LIMITS: Limits = Limits { min_stored: 32 << 10, max_stored: 8 << 20, max_decoded: 32 << 20 };

/// Decodes `stored` on up to `threads` threads.
pub(crate) fn decoder(compression: Compression, stored: Reader, threads: usize) -> Reader {
    Box::new(Members::new(compression, stored, threads.min(MAX_THREADS), LIMITS))
}

struct Piece {
    stored: Arc<[u8]>,
    /// Gives `None` if the piece is too large or does not decode. Is `None` if no thread started.
    decoding: Option<JoinHandle<Option<Vec<u8>>>>,
}

struct Members {
    compression: Compression,
    threads: usize,
    limits: Limits,
    /// The rest of the file is `pieces`, then `uncut`, then `unread`.
    pieces: VecDeque<Piece>,
    uncut: Vec<u8>,
    unread: Reader,
    can_cut: bool,
    decoded: Cursor<Vec<u8>>,
    /// The streaming decoder, once it has taken over.
    streaming: Option<Reader>,
}

impl Members {
    fn new(compression: Compression, unread: Reader, threads: usize, limits: Limits) -> Self {
        Self {
            compression,
            threads,
            limits,
            pieces: VecDeque::new(),
            uncut: Vec::new(),
            unread,
            can_cut: true,
            decoded: Cursor::default(),
            streaming: None,
        }
    }

    /// Takes the next piece from the file, unless it is the last one or is too large.
    fn cut(&mut self) -> io::Result<Option<Arc<[u8]>>> {
        let mut end = 0;
        while end < self.limits.min_stored {
            match self.compression.member_length(&self.uncut[end..]) {
                Some(length) if end + length < self.uncut.len() => end += length,
                _ if self.read_more()? => {}
                _ => return Ok(None),
            }
        }
        let piece = self.uncut[..end].into();
        self.uncut.drain(..end);
        Ok(Some(piece))
    }

    /// Doubles `uncut`, so that searching it again and again takes linear time in all.
    fn read_more(&mut self) -> io::Result<bool> {
        let room = self.limits.max_stored.saturating_sub(self.uncut.len());
        let wanted = self.uncut.len().max(self.limits.min_stored).min(room);
        Ok(self.unread.by_ref().take(wanted as u64).read_to_end(&mut self.uncut)? > 0)
    }

    /// Keeps `threads` pieces under way. The first new one is decoded into `buffer`.
    fn start_pieces(&mut self, mut buffer: Vec<u8>) -> io::Result<()> {
        while self.can_cut && self.pieces.len() < self.threads {
            let Some(stored) = self.cut()? else {
                self.can_cut = false;
                break;
            };
            let (compression, limit) = (self.compression, self.limits.max_decoded);
            let (piece, buffer) = (stored.clone(), mem::take(&mut buffer));
            // Not on the rayon pool, whose threads may all be waiting for this reader.
            let thread =
                thread::Builder::new().spawn(move || decode(compression, &piece, limit, buffer));
            self.pieces.push_back(Piece { stored, decoding: thread.ok() });
        }
        Ok(())
    }

    /// Puts the next piece into `decoded`, or hands over to the streaming decoder.
    fn advance(&mut self) -> io::Result<()> {
        let used = mem::take(&mut self.decoded).into_inner();
        self.start_pieces(used)?;
        match self.pieces.front_mut().and_then(|piece| piece.decoding.take()?.join().ok()?) {
            Some(decoded) => {
                self.pieces.pop_front();
                self.decoded = Cursor::new(decoded);
            }
            None => {
                let mut rest = Vec::new();
                self.pieces.drain(..).for_each(|piece| rest.extend_from_slice(&piece.stored));
                rest.extend(mem::take(&mut self.uncut));
                let unread = mem::replace(&mut self.unread, Box::new(io::empty()));
                self.streaming =
                    Some(self.compression.decoder(Cursor::new(rest).chain(unread), true)?);
            }
        }
        Ok(())
    }
}

impl Read for Members {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(streaming) = &mut self.streaming {
                return streaming.read(buffer);
            }
            if !self.decoded.fill_buf()?.is_empty() {
                return self.decoded.read(buffer);
            }
            self.advance()?;
        }
    }
}

/// The content of `piece`, in `buffer`, if it is whole members that hold at most `limit` bytes.
fn decode(
    compression: Compression,
    piece: &[u8],
    limit: usize,
    mut buffer: Vec<u8>,
) -> Option<Vec<u8>> {
    buffer.clear();
    let mut decoder = compression.decoder(piece, false).ok()?;
    decoder.by_ref().take(limit as u64).read_to_end(&mut buffer).ok()?;
    (decoder.read(&mut [0]).ok()? == 0).then_some(buffer)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::{Scan, Source};

    const FORMATS: [Compression; 3] = [Compression::Gzip, Compression::Zstd, Compression::Bzip2];
    const SMALL: Limits = Limits { min_stored: 300, max_stored: 4000, max_decoded: 20_000 };

    /// A member as bgzip, pzstd or pbzip2 writes it.
    fn member(compression: Compression, content: &[u8]) -> Vec<u8> {
        match compression {
            Compression::Gzip => {
                let header = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
                let mut encoder = header.write(Vec::new(), flate2::Compression::fast());
                encoder.write_all(content).unwrap();
                let mut member = encoder.finish().unwrap();
                let length = u16::try_from(member.len() - 1).unwrap();
                member[16..18].copy_from_slice(&length.to_le_bytes());
                member
            }
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
                encoder.include_checksum(true).unwrap();
                encoder.write_all(content).unwrap();
                let frame = encoder.finish().unwrap();
                let length = u32::try_from(frame.len()).unwrap().to_le_bytes();
                [b"\x50\x2a\x4d\x18\x04\0\0\0", &length[..], &frame].concat()
            }
            Compression::Bzip2 => {
                let mut encoder =
                    bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
                encoder.write_all(content).unwrap();
                encoder.finish().unwrap()
            }
        }
    }

    fn pack(compression: Compression, parts: &[Vec<u8>]) -> Vec<u8> {
        parts.iter().flat_map(|part| member(compression, part)).collect()
    }

    fn noise(random: &mut ChaCha8Rng, length: usize) -> Vec<u8> {
        (0..length).map(|_| random.random()).collect()
    }

    /// The contents of 30 small members, of which every seventh is empty.
    fn parts(random: &mut ChaCha8Rng) -> Vec<Vec<u8>> {
        (1..=30).map(|number| noise(random, number % 7 * 80)).collect()
    }

    fn members(compression: Compression, stored: &[u8]) -> Members {
        Members::new(compression, Box::new(Cursor::new(stored.to_vec())), 3, SMALL)
    }

    fn content(mut reader: impl Read) -> Option<Vec<u8>> {
        let mut content = Vec::new();
        reader.read_to_end(&mut content).ok().map(|_| content)
    }

    #[test]
    fn only_the_last_piece_is_streamed() {
        for compression in FORMATS {
            let parts = parts(&mut ChaCha8Rng::seed_from_u64(0));
            let (mut reader, expected) =
                (members(compression, &pack(compression, &parts)), parts.concat());
            let mut start = vec![0; expected.len() - 1000];
            reader.read_exact(&mut start).unwrap();
            assert!(reader.streaming.is_none(), "{compression:?}");
            assert_eq!([start, content(reader).unwrap()].concat(), expected);
        }
    }

    #[test]
    fn a_large_member_is_streamed() {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        for compression in FORMATS {
            for large in [noise(random, 2 * SMALL.max_stored), vec![0; 2 * SMALL.max_decoded]] {
                for at in [0, 12, 30] {
                    let mut parts = parts(random);
                    parts.insert(at, large.clone());
                    let mut reader = members(compression, &pack(compression, &parts));
                    let mut start = vec![0; parts[..at].concat().len() + 1];
                    reader.read_exact(&mut start).unwrap();
                    assert!(reader.streaming.is_some(), "{compression:?}");
                    assert_eq!([start, content(reader).unwrap()].concat(), parts.concat());
                }
            }
        }
    }

    #[test]
    fn damage_has_the_same_effect_as_on_the_streaming_decoder() {
        let random = &mut ChaCha8Rng::seed_from_u64(2);
        for compression in FORMATS {
            let (whole, mut errors) = (pack(compression, &parts(random)), 0);
            for round in 0..300 {
                let (mut stored, at) = (whole.clone(), random.random_range(1..whole.len()));
                match round % 3 {
                    0 => stored.truncate(at),
                    1 => stored[at] ^= 1 << random.random_range(0..8),
                    _ => _ = stored.splice(at..at, *b"BZh91AY&SY"),
                }
                let streamed = content(compression.decoder(&stored[..], true).unwrap());
                errors += u32::from(streamed.is_none());
                assert!(
                    content(members(compression, &stored)) == streamed,
                    "{compression:?} {round}"
                );
            }
            assert!(errors > 270, "{compression:?} noticed {errors}");
        }
    }

    #[test]
    fn a_scan_reads_lines_that_span_members() {
        let random = &mut ChaCha8Rng::seed_from_u64(3);
        let line = |_| format!("<urn:{}> <urn:p> <urn:o> .\n", random.random::<u64>());
        let text: String = (0..20_000).map(line).collect();
        let parts: Vec<_> = text.as_bytes().chunks(50_001).map(<[u8]>::to_vec).collect();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let count = |stored: &[u8]| {
            let sources = [Source::text("a.nt", stored)];
            let scanned = pool.install(|| Scan::default().fold(&sources, || (), |(), _| Ok(())));
            scanned.map(|(_, scanned)| scanned.triples)
        };
        for compression in FORMATS {
            let stored = pack(compression, &parts);
            assert_eq!(count(&stored), Ok(20_000));
            assert!(count(&stored[..stored.len() - 1]).is_err());
        }
    }
}
