//! From stored bytes to UTF-8. Compression and encoding are told from the content.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    compression::Compression,
    members::{self, Reader},
};

const HEAD: u64 = 64 << 10;

/// An open input, as UTF-8.
pub struct Stream {
    /// Its first bytes, which `reader` yields too.
    pub head: Vec<u8>,
    /// All of it.
    pub reader: Box<dyn Read + Send>,
}

fn peek(mut reader: Reader) -> io::Result<Stream> {
    let mut head = Vec::new();
    reader.by_ref().take(HEAD).read_to_end(&mut head)?;
    Ok(Stream { reader: Box::new(Cursor::new(head.clone()).chain(reader)), head })
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// Undoes any compression, on up to `threads` threads where the format allows.
pub(crate) fn unpack(raw: Reader, threads: usize) -> io::Result<Stream> {
    let Stream { head, reader } = peek(raw)?;
    if let Some(compression) = Compression::detect(&head) {
        return peek(if threads > 1 && compression.shows_members(&head) {
            members::decoder(compression, reader, threads)
        } else {
            compression.decoder(reader, true)?
        });
    }
    match head[..] {
        [b'P', b'K', 3, 4, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            Err(invalid("zip and xz are not read: unpack the file, or use gzip, zstd or bzip2"))
        }
        _ => Ok(Stream { head, reader }),
    }
}

pub(crate) fn to_utf8(Stream { head, mut reader }: Stream) -> io::Result<Stream> {
    if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(invalid("UTF-32 is not read: save the file as UTF-8"));
    }
    let (encoding, mark) = match (Encoding::for_bom(&head), &head[..]) {
        (Some(marked), _) => marked,
        (None, [1..=0x7f, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=0x7f, ..]) => (UTF_16BE, 0),
        (None, _) => (declared_encoding(&head)?, 0),
    };
    reader.read_exact(&mut [0; 3][..mark])?;
    if encoding == UTF_8 {
        return Ok(Stream { head: head[mark..].to_vec(), reader });
    }
    let decoder = Some(encoding.new_decoder_without_bom_handling());
    peek(Box::new(Transcoder { inner: BufReader::new(reader), decoder, ready: Cursor::default() }))
}

/// The encoding that an XML declaration names, or else UTF-8.
fn declared_encoding(head: &[u8]) -> io::Result<&'static Encoding> {
    let mut reader = quick_xml::Reader::from_reader(head.trim_ascii_start());
    let Ok(quick_xml::events::Event::Decl(declaration)) = reader.read_event() else {
        return Ok(UTF_8);
    };
    let Some(Ok(label)) = declaration.encoding() else { return Ok(UTF_8) };
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label(&label).map(Encoding::output_encoding).ok_or_else(|| {
        invalid(format!("the declared encoding `{}` is unknown", String::from_utf8_lossy(&label)))
    })
}

/// Unlike `encoding_rs_io`, fails on malformed input, where that would write U+FFFD into a name.
struct Transcoder {
    inner: BufReader<Reader>,
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let input = self.inner.fill_buf()?;
            let last = input.is_empty();
            let mut text = String::with_capacity(3 * input.len() + 16);
            let (result, read) =
                decoder.decode_to_string_without_replacement(input, &mut text, last);
            if let DecoderResult::Malformed(..) = result {
                return Err(invalid(format!("this is not valid {}", decoder.encoding().name())));
            }
            self.inner.consume(read);
            self.ready = Cursor::new(text.into_bytes());
            self.decoder.take_if(|_| last);
        }
        self.ready.read(buffer)
    }
}
