//! The prefixes that documents declare. The parsers expand them and keep none, so they are found in
//! the text, and only when a query or the editor asks.

use std::{io::Read, sync::LazyLock};

use itertools::Itertools;
use owlplan_input::{Source, Syntax};
use oxiri::Iri;
use regex::Regex;

/// A prefix without its colon, and its namespace.
pub type Prefix = (String, String);

/// How far a file of data is searched.
const START_BYTES: u64 = 64 << 10;

/// A declaration in Turtle, SPARQL, XML, functional or Manchester syntax.
static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?i-u:prefix(?: name="|[\s(:]+?)|xmlns:?|!ENTITY\s+)([a-zA-Z][a-zA-Z0-9._-]*)?[:"]?\s*(?:IRI)?\s*=?\s*[<"']([^<>"'\s&]*)[>"']"#;
    Regex::new(pattern).expect("it is valid")
});
static IN_JSON: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#""(?:@vocab|([a-zA-Z][a-zA-Z0-9._-]*))"\s*:\s*"(\w+:[^"\s]*[#/_:])""#)
        .expect("it is valid")
});
static BASE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?:(?:@base|BASE)\s*<|xml:base=["'])([^<>"'\s]+)"#).expect("it is valid")
});

/// The prefixes of some files. The first declaration of each counts.
pub fn of_files(files: &[Source]) -> Vec<Prefix> {
    let all = files.iter().flat_map(|file| declared(file, &file.read().unwrap_or_default()));
    all.unique_by(|(prefix, _)| prefix.clone()).collect()
}

/// Those that some files of data declare in their first bytes. A pipe is left alone.
pub fn at_start_of(files: &[Source]) -> Vec<Prefix> {
    let start = |file: &Source| {
        let mut bytes = Vec::new();
        file.open().ok()?.reader.take(START_BYTES).read_to_end(&mut bytes).ok()?;
        Some(declared(file, &String::from_utf8_lossy(&bytes)))
    };
    let all = files.iter().filter(|file| !file.is_pipe()).filter_map(start).flatten();
    all.unique_by(|(prefix, _)| prefix.clone()).collect()
}

/// The prefixes that `text` declares, which is all or the start of `file`.
pub fn declared(file: &Source, text: &str) -> Vec<Prefix> {
    let is_json = Syntax::detect(text.as_bytes(), file.extension().as_deref()) == Syntax::JsonLd;
    let base = BASE.captures(text).map_or_else(|| file.base_iri(), |it| it[1].to_owned());
    let base = Iri::parse(base).ok();
    let declarations = if is_json { &IN_JSON } else { &DECLARATION }.captures_iter(text);
    let resolved = declarations.filter_map(|it| {
        let is_relative = it[2].is_empty() || it[2].ends_with(['#', '/']);
        let relative = || base.as_ref().filter(|_| is_relative)?.resolve(&it[2]).ok();
        let namespace = Iri::parse(it[2].to_owned()).ok().or_else(relative)?;
        Some((it.get(1).map_or("", |it| it.as_str()).to_owned(), namespace.into_inner()))
    });
    resolved.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prefixes_are_found_in_each_syntax() {
        for text in [
            "@prefix ex: <http://a/b#> .",
            "@base <http://a/b> . @prefix ex: <#> .",
            "PREFIX ex:<http://a/b#>",
            "Prefix(ex:=<http://a/b#>)",
            "Prefix: ex: <http://a/b#>",
            r#"<rdf:RDF xmlns:ex = "http://a/b#">"#,
            r#"<Prefix name="ex" IRI="http://a/b#"/>"#,
            r#"<!ENTITY ex "http://a/b#"> xmlns:ex="&ex;""#,
            r#"{ "@context": { "ex": "http://a/b#" }, "@id": "http://a/c" }"#,
        ] {
            let found = of_files(&[Source::text("file", text)]);
            assert_eq!(found, [("ex".into(), "http://a/b#".into())], "{text}");
        }
    }
}
