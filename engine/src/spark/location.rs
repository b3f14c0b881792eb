//! The URLs under which Spark reads the data.

use std::{ffi::OsString, io::Read, path::Path};

use owlplan_input::{Batch, Diagnostic, Source, Syntax};
use owlplan_system::{
    files::{self, Pending},
    monitor::{Monitor, RdfFiles},
};

/// Whether Spark reads a local file as we do. It goes by the name, knows fewer encodings, and
/// passes over names that start with `_` or `.`.
fn is_readable(source: &Source, path: &Path) -> Result<bool, Diagnostic> {
    let (name, mut raw) = (path.file_name().unwrap_or_default().to_string_lossy(), Vec::new());
    source.open_raw()?.take(4).read_to_end(&mut raw).map_err(|error| source.io(&error))?;
    let head = source.open()?.head;
    let as_named = match raw[..] {
        [0x1f, 0x8b, ..] => name.ends_with(".gz"),
        [b'B', b'Z', b'h', ..] => name.ends_with(".bz2"),
        _ => {
            head.starts_with(&raw)
                && !raw.contains(&0)
                && source.extension()
                    == path.extension().map(|e| e.to_string_lossy().to_lowercase())
        }
    };
    Ok(as_named
        && !name.starts_with(['_', '.'])
        && !name.contains(':')
        && Syntax::detect(&head, source.extension().as_deref()) == Syntax::NTriples)
}

/// The URL under which Spark reads a source. One that it cannot read is converted to `copy` first.
pub(super) fn location(
    source: &Source,
    copy: &Path,
    data: RdfFiles<'_>,
    monitor: &dyn Monitor,
) -> Result<OsString, Diagnostic> {
    match source.path() {
        Some(url) if is_remote(source) => return Ok(url.into()),
        Some(path) if !source.is_pipe() && is_readable(source, path)? => return local(path),
        _ => monitor.warn(source.error("this is converted here first, since Spark reads only .nt, .nt.gz and .nt.bz2 files in UTF-8")),
    }
    let (sources, mut file) = (std::slice::from_ref(source), Pending::create(copy)?);
    let lines = |batch: Batch| {
        let mut text = String::new();
        for triple in batch.iter() {
            for term in [triple.subject, triple.predicate, triple.object] {
                // The driver marks a shared label itself, and must do so alike in every file.
                match term.strip_prefix("_:f_") {
                    Some(label) => text.extend(["_:", label, " "]),
                    None => text.extend([term, " "]),
                }
            }
            text.push_str(".\n");
        }
        text
    };
    RdfFiles { sources, ..data }.scan("converting", monitor, |scan| {
        scan.map_batches(sources, lines, |text| file.append(text.as_bytes()))
    })?;
    file.commit().and_then(|()| local(copy))
}

pub(super) fn local(path: &Path) -> Result<OsString, Diagnostic> {
    let mut url = OsString::from("file:");
    url.push(std::path::absolute(path).map_err(files::failed(path))?);
    Ok(url)
}

/// Whether it is a URL, which only Spark can read.
pub fn is_remote(source: &Source) -> bool {
    source.size().is_none() && source.to_string().contains("://")
}
