//! How Spark gets the data: from the files as they are, or from Parquet that is written for it.

use std::{
    ffi::OsString,
    hash::{DefaultHasher, Hash, Hasher},
    io::Read,
    path::Path,
};

use owlplan_input::{Diagnostic, RdfFiles, Source, Syntax};
use owlplan_system::{files, monitor::Monitor};

use super::convert::{Converted, convert};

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

/// How the driver gets the data.
pub(super) struct Handover {
    pub arguments: Vec<OsString>,
    /// The bad statements that were skipped here.
    pub skipped: u64,
    /// The size of the files, if they are here.
    pub bytes: Option<u64>,
}

impl Handover {
    /// Spark reads the files itself if it can, unless it runs here or cannot reach them.
    /// Data whose files can be told again is kept in the folder `work`.
    pub fn of(
        data: RdfFiles<'_>,
        is_local: bool,
        work: Option<&str>,
        scratch: &Path,
        monitor: &dyn Monitor,
    ) -> Result<Self, Diagnostic> {
        let (remote, here): (Vec<_>, Vec<_>) = data.sources.iter().partition(|it| is_remote(it));
        let mut unreadable = Vec::new();
        for &source in &here {
            let is_fit = source
                .path()
                .filter(|_| !source.is_pipe())
                .map_or(Ok(false), |it| is_readable(source, it))?;
            unreadable.extend((!is_fit).then_some(source));
        }
        let mut arguments = Vec::<OsString>::new();
        // Workers that share only a URL with this machine have none of its files.
        let is_apart =
            !is_local && work.is_some_and(|it| it.contains("://") && !it.starts_with("file:"));
        if let Some(source) = here.first().filter(|_| is_apart && !remote.is_empty()) {
            let error =
                source.error("the workers cannot read this machine's files beside data at a URL");
            return Err(error.hint("copy it to where the other data is"));
        }
        if !remote.is_empty() || !is_local && !is_apart && unreadable.is_empty() && !here.is_empty()
        {
            if let Some(source) = unreadable.first() {
                return Err(source.error(
                    "beside data at a URL, Spark reads only .nt, .nt.gz and .nt.bz2 files in UTF-8",
                ));
            }
            arguments.extend(work.map(|_| "--keep".into()).into_iter().chain(["--data".into()]));
            for (source, path) in data.sources.iter().filter_map(|it| Some((it, it.path()?))) {
                arguments.push(if is_remote(source) { path.into() } else { local(path)? });
            }
            return Ok(Self { arguments, skipped: 0, bytes: None });
        }
        for source in unreadable.iter().filter(|_| !is_local) {
            monitor.warn(source.error("the data is converted here first, since Spark reads only .nt, .nt.gz and .nt.bz2 files in UTF-8"));
        }
        let (identity, copy) = (work.and_then(|_| identity(data)), scratch.join("data"));
        let kept = work.zip(identity.as_ref()).map(|(work, it)| {
            Path::new(work.trim_start_matches("file:")).join(format!("_data-{it}/_SUCCESS"))
        });
        let Converted { skipped, bytes } = match kept.is_some_and(|it| it.exists()) {
            true => Converted::default(),
            false => convert(data, &copy, monitor)?,
        };
        // Data that is kept would not tell of what was skipped.
        arguments.extend(
            identity
                .filter(|_| skipped == 0)
                .into_iter()
                .flat_map(|it| ["--keep".into(), "--identity".into(), it.into()]),
        );
        arguments.extend(["--converted".into(), "--data".into(), local(&copy)?]);
        let sizes = data.sources.iter().filter_map(Source::size).sum::<u64>();
        Ok(Self { arguments, skipped, bytes: Some(bytes.max(sizes)) })
    }
}

/// A hash of the files' places, sizes and times, if they have those.
fn identity(data: RdfFiles<'_>) -> Option<String> {
    let mut hasher = DefaultHasher::new();
    data.shared_blank_nodes.hash(&mut hasher);
    for source in data.sources {
        let path = source.path()?.canonicalize().ok()?;
        (source.size()?, path.metadata().ok()?.modified().ok()?, path).hash(&mut hasher);
    }
    Some(format!("{:016x}", hasher.finish()))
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
