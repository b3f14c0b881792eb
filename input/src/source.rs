//! Where an input comes from: a file, standard input, or a string.

use std::{
    fmt, fs,
    io::{self, Cursor, Read},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use walkdir::{DirEntry, WalkDir};

use crate::{Diagnostic, Position, Stream, decode};

/// The largest ontology, query or program that is read into memory, in bytes.
const MAX_TEXT: u64 = 1 << 30;
const COMPRESSED: [&str; 4] = ["gz", "zst", "zstd", "bz2"];

/// A named input. It may be compressed, and in any encoding that it declares.
#[derive(Clone, Debug)]
pub struct Source {
    name: PathBuf,
    content: Content,
    base: Option<Arc<str>>,
}

#[derive(Clone, Debug)]
enum Content {
    File(PathBuf),
    StandardInput,
    Memory(Arc<[u8]>),
}

impl Source {
    /// A file, or standard input for `-`.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let name = path.into();
        match name.to_str() {
            Some("-") => {
                Self { name: "standard input".into(), content: Content::StandardInput, base: None }
            }
            _ => Self { content: Content::File(name.clone()), name, base: None },
        }
    }

    /// Text in memory. `name` stands for the file name, in messages and in the names of outputs.
    pub fn text(name: impl Into<PathBuf>, text: impl AsRef<[u8]>) -> Self {
        Self { name: name.into(), content: Content::Memory(text.as_ref().into()), base: None }
    }

    /// The same name for a copy of the content.
    pub fn copied_to(&self, path: PathBuf) -> Self {
        Self { content: Content::File(path), ..self.clone() }
    }

    /// The same name for other content.
    pub fn with_text(&self, text: impl AsRef<[u8]>) -> Self {
        Self { base: self.base.clone(), ..Self::text(&self.name, text) }
    }

    /// The same, with its relative IRIs resolved against `iri` and not against its name.
    pub fn with_base(self, iri: Option<&str>) -> Self {
        Self { base: iri.map(Into::into), ..self }
    }

    /// One that can be opened more than once: a pipe is read into memory.
    pub fn rereadable(&self) -> Result<Self, Diagnostic> {
        if !self.is_pipe() {
            return Ok(self.clone());
        }
        Ok(self.with_text(self.read_all(self.open_raw()?)?))
    }

    /// The file, if it is one.
    pub fn path(&self) -> Option<&Path> {
        match &self.content {
            Content::File(path) => Some(path),
            _ => None,
        }
    }

    /// Whether reading it uses it up, as with a pipe.
    pub fn is_pipe(&self) -> bool {
        match &self.content {
            Content::File(path) => fs::metadata(path).is_ok_and(|m| !m.is_file() && !m.is_dir()),
            Content::StandardInput => true,
            Content::Memory(_) => false,
        }
    }

    /// The file's size on disk, if it has one.
    pub fn size(&self) -> Option<u64> {
        Some(fs::metadata(self.path()?).ok().filter(fs::Metadata::is_file)?.len())
    }

    fn unpacked_name(&self) -> PathBuf {
        let packed = lower_extension(&self.name).is_some_and(|e| COMPRESSED.contains(&&*e));
        if packed { self.name.with_extension("") } else { self.name.clone() }
    }

    /// The extension in lower case, without that of a compression.
    pub fn extension(&self) -> Option<String> {
        lower_extension(&self.unpacked_name())
    }

    /// The file name without its extensions.
    pub fn stem(&self) -> String {
        self.unpacked_name().file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The IRI against which relative IRIs are resolved.
    pub fn base_iri(&self) -> String {
        if let Some(base) = &self.base {
            return base.to_string();
        }
        let path = std::path::absolute(&self.name).unwrap_or_else(|_| self.name.clone());
        let url = url::Url::from_file_path(path).map_or_else(|()| "file:///".into(), String::from);
        // URLs may hold these, and IRIs may not.
        "[]|^".chars().fold(url, |url, c| url.replace(c, &format!("%{:02X}", c as u8)))
    }

    /// The file that a `file:` IRI names.
    pub fn from_file_iri(iri: &str) -> Option<Self> {
        let url = url::Url::parse(iri).ok().filter(|url| url.scheme() == "file")?;
        Some(Self::file(url.to_file_path().ok()?))
    }

    /// Replaces each folder by the files below it that have one of `extensions`, in name order.
    /// `skipped` hears of the other files. Hidden files are left out.
    pub fn expand(
        paths: &[PathBuf],
        extensions: &[&str],
        skipped: &mut dyn FnMut(&Path),
    ) -> Result<Vec<Self>, Diagnostic> {
        let mut sources = Vec::new();
        for path in paths {
            if !path.is_dir() {
                sources.push(Self::file(path));
                continue;
            }
            let before = sources.len();
            for file in files_below(path)? {
                let source = Self::file(&file);
                match source.extension() {
                    Some(extension) if extensions.contains(&&*extension) => sources.push(source),
                    _ => skipped(&file),
                }
            }
            if sources.len() == before {
                let wanted = extensions.join(", .");
                let message = format!("this folder has no file that ends in .{wanted}");
                return Err(Diagnostic::new(path.display(), message));
            }
        }
        Ok(sources)
    }

    /// Opens the bytes as they are stored.
    pub fn open_raw(&self) -> Result<Box<dyn Read + Send>, Diagnostic> {
        Ok(match &self.content {
            Content::File(path) => {
                Box::new(widen_pipe(fs::File::open(path).map_err(|e| self.io(&e))?))
            }
            Content::StandardInput => Box::new(widen_pipe(io::stdin())),
            Content::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
        })
    }

    /// Opens it, unpacked and decoded.
    pub fn open(&self) -> Result<Stream, Diagnostic> {
        self.open_counting(Arc::default(), 1)
    }

    /// As [`Self::open`], and adds the number of stored bytes read to `count`.
    /// Up to `threads` threads unpack it.
    pub(crate) fn open_counting(
        &self,
        count: Arc<AtomicU64>,
        threads: usize,
    ) -> Result<Stream, Diagnostic> {
        let raw = Box::new(Counting { inner: self.open_raw()?, count });
        decode::unpack(raw, threads).and_then(decode::to_utf8).map_err(|e| self.io(&e))
    }

    /// Reads all of it.
    pub fn read(&self) -> Result<String, Diagnostic> {
        String::from_utf8(self.read_all(self.open()?.reader)?).map_err(|error| {
            let valid =
                String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
            self.error("this is not valid UTF-8")
                .at(Position::of_offset(&valid, valid.len()))
                .hint("save the file as UTF-8")
        })
    }

    fn read_all(&self, reader: impl Read) -> Result<Vec<u8>, Diagnostic> {
        let mut bytes = Vec::new();
        reader.take(MAX_TEXT + 1).read_to_end(&mut bytes).map_err(|e| self.io(&e))?;
        if bytes.len() as u64 > MAX_TEXT {
            return Err(self.error("larger than the limit of 1 GiB"));
        }
        Ok(bytes)
    }

    /// A fault in its content.
    pub fn error(&self, message: impl fmt::Display) -> Diagnostic {
        Diagnostic::new(self, message)
    }

    /// A failure to read it.
    pub fn io(&self, error: &io::Error) -> Diagnostic {
        Diagnostic::io(self, error)
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.display().fmt(f)
    }
}

/// Lets the writer of a pipe run several chunks ahead, where the default buffer holds part of one.
#[cfg(target_os = "linux")]
fn widen_pipe<F: std::os::fd::AsFd>(file: F) -> F {
    /// The most that Linux grants without privileges, by default.
    const PIPE_BUFFER: usize = 1 << 20;
    if rustix::pipe::fcntl_getpipe_size(&file).is_ok_and(|size| size < PIPE_BUFFER) {
        // A refusal costs only speed.
        _ = rustix::pipe::fcntl_setpipe_size(&file, PIPE_BUFFER);
    }
    file
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe<F>(file: F) -> F {
    file
}

fn lower_extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_string_lossy().to_lowercase())
}

/// The files below a folder that are not hidden, in the order of their names. Links are followed.
fn files_below(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_shown = |entry: &DirEntry| entry.depth() == 0 || !is_hidden(entry.path());
    let mut files = Vec::new();
    for entry in WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(is_shown)
    {
        match entry {
            Ok(entry) if entry.file_type().is_dir() => {}
            Ok(entry) => files.push(entry.into_path()),
            Err(error) => match (error.path().unwrap_or(folder), error.io_error()) {
                // A link back to a folder above adds nothing.
                (_, None) => {}
                // A broken link matters only if it would be read, and the filter has not seen it.
                (link, Some(_)) if link.is_symlink() && !link.is_dir() => {
                    files.extend((!is_hidden(link)).then(|| link.to_owned()))
                }
                (path, Some(error)) => return Err(Diagnostic::io(path.display(), error)),
            },
        }
    }
    Ok(files)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

struct Counting {
    inner: Box<dyn Read + Send>,
    count: Arc<AtomicU64>,
}

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer)?;
        self.count.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}
