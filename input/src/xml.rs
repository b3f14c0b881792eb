//! Rewrites XML, as it streams, into a form that the RDF/XML and OWL/XML parsers can be trusted
//! with: only tags and text, entities expanded, depth and size within limits, and every element
//! closed. Each element keeps the number of its line.

use std::{
    io::{self, BufRead, BufReader, Cursor, Read, Take},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use quick_xml::{Reader, Writer, escape::partial_escape, events::Event};

use crate::{
    Diagnostic, MAX_DEPTH, Position, Source, dialect::MAX_LINE, entities::Entities, rdf_xml::Mender,
};

/// One level of a class expression takes up to four levels of RDF/XML.
const MAX_ELEMENT_DEPTH: usize = 4 * MAX_DEPTH;

/// The text of an XML document with its entities expanded.
pub fn expand_xml(source: &Source, text: &str) -> Result<String, Diagnostic> {
    let mut expanded = String::new();
    PlainXml::new(source, text.as_bytes())
        .read_to_string(&mut expanded)
        .map_err(|e| source.io(&e))?;
    Ok(expanded)
}

/// Yields at most one tag for each `read`, so that `line` is where its parser has got to.
pub(crate) struct PlainXml<'a, R> {
    source: &'a Source,
    events: Reader<Take<BufReader<R>>>,
    entities: Entities,
    ready: Cursor<Vec<u8>>,
    depth: usize,
    /// The line breaks of what was left out. They go into the next tag, where they change no text.
    owed: usize,
    mender: Option<Mender>,
    pub line: Arc<AtomicU64>,
}

impl<'a, R: Read> PlainXml<'a, R> {
    pub fn new(source: &'a Source, inner: R) -> Self {
        let mut events = Reader::from_reader(BufReader::new(inner).take(0));
        events.config_mut().trim_markup_names_in_closing_tags = true;
        let line = Arc::new(AtomicU64::new(1));
        Self {
            source,
            events,
            entities: Entities::default(),
            ready: Cursor::default(),
            depth: 0,
            owed: 0,
            mender: None,
            line,
        }
    }

    /// The same for RDF/XML.
    pub fn of_rdf(self) -> Self {
        Self { mender: Some(Mender::default()), ..self }
    }

    /// The next piece of output, or `None` at the end.
    fn next_piece(&mut self) -> Result<Option<String>, String> {
        let mut raw = Vec::with_capacity(256);
        self.events.get_mut().set_limit(MAX_LINE as u64);
        let event = self.events.read_event_into(&mut raw);
        if self.events.get_ref().limit() == 0 {
            return Err("a tag or text is longer than the limit of 16 MiB".into());
        }
        let event = event.map_err(|error| error.to_string())?;
        // The markup around an event's text takes a few bytes.
        let mut writer = Writer::new(Vec::with_capacity(event.len() + 16));
        writer.write_event(event.borrow()).map_err(|error| error.to_string())?;
        let text = String::from_utf8(writer.into_inner())
            .map_err(|_| "this is not valid UTF-8, and no other encoding is declared")?;
        let text =
            if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
        let lines = text.matches('\n').count();
        let mut piece = String::with_capacity(text.len());
        match &event {
            Event::Eof if self.depth > 0 => return Err("the file ends inside an element".into()),
            Event::Eof => return Ok(None),
            Event::DocType(_) => self.entities.declare(&text)?,
            Event::Start(_) | Event::Empty(_) => self.entities.expand(&text, true, &mut piece)?,
            Event::Text(_) => self.entities.expand(&text, false, &mut piece)?,
            Event::CData(_) => {
                piece = partial_escape(&text["<![CDATA[".len()..text.len() - "]]>".len()]).into()
            }
            Event::End(_) => piece = text,
            Event::Decl(_) | Event::Comment(_) | Event::PI(_) => {}
        }
        match event {
            Event::Decl(_) | Event::DocType(_) | Event::Comment(_) | Event::PI(_) => {
                self.owed += lines
            }
            Event::Start(_) | Event::Empty(_) => {
                self.start(&mut piece, matches!(event, Event::Start(_)), lines)?
            }
            Event::End(_) => {
                self.mender.iter_mut().for_each(|it| it.end(&mut piece));
                self.depth -= 1
            }
            _ => self.mender.iter().try_for_each(|it| it.text(&mut piece))?,
        }
        if self.depth > MAX_ELEMENT_DEPTH {
            return Err(format!("elements nest deeper than the limit of {MAX_ELEMENT_DEPTH}"));
        }
        self.line.fetch_add(lines as u64, Ordering::Relaxed);
        Ok(Some(piece))
    }

    /// Takes a start tag that was written on so many more `lines` than one.
    fn start(&mut self, tag: &mut String, opens: bool, lines: usize) -> Result<(), String> {
        // In the value of an attribute these are blanks, and elsewhere in a tag they mean no more.
        if tag.contains(['\n', '\t']) {
            *tag = tag.replace(['\n', '\t'], " ");
        }
        self.owed += lines;
        self.depth += usize::from(opens);
        let is_text = self.mender.as_ref().is_some_and(Mender::is_in_literal);
        self.mender.iter_mut().try_for_each(|it| it.start(tag, opens))?;
        if !is_text {
            let end = tag.len() - if opens { ">".len() } else { "/>".len() };
            tag.insert_str(end, &"\n".repeat(std::mem::take(&mut self.owed)));
        }
        Ok(())
    }
}

impl<R: Read> Read for PlainXml<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let piece = self.next_piece().map_err(|message| {
                self.source.error(message).at(Position::line(self.line.load(Ordering::Relaxed)))
            })?;
            let Some(piece) = piece else { break };
            self.ready = Cursor::new(piece.into_bytes());
        }
        self.ready.read(buffer)
    }
}
