//! The prefixes that documents declare. The parsers expand them and keep none, so they are found in
//! the text, and only when a query or the editor asks.

use std::{io::Read, sync::LazyLock};

use itertools::Itertools;
use owlplan_input::{Source, Syntax};
use oxiri::Iri;
use regex::{Captures, Regex};

/// A prefix without its colon, and its namespace.
pub type Prefix = (String, String);

/// How far a file of data is searched.
const START_BYTES: u64 = 64 << 10;

/// A declaration in Turtle, SPARQL, XML, functional or Manchester syntax. It gives the prefix, any entity
/// that the namespace starts with, and the rest of the namespace.
static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?i-u:prefix(?: name="|[\s(:]+?)|xmlns:?|!ENTITY\s+)([a-zA-Z][a-zA-Z0-9._-]*)?[:"]?\s*(?:IRI)?\s*=?\s*[<"'](?:&(?<entity>[\w.-]+);)?(?<rest>[^<>"'\s&]*)[>"']"#;
    Regex::new(pattern).expect("it is valid")
});
static IN_JSON: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#""(?:@vocab|([a-zA-Z][a-zA-Z0-9._-]*))"\s*:\s*"(?<rest>\w+:[^"\s]*[#/_:])""#)
        .expect("it is valid")
});
/// A comment or a string outside XML, or else an IRI or an escape, which may hold their first characters.
static ASIDE: LazyLock<Regex> = LazyLock::new(|| {
    let long = r#""{3}(?s:\\.|.)*?"{3}|'{3}(?s:\\.|.)*?'{3}"#;
    let short = r#""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"#;
    Regex::new(&format!(r"(<[^<>\s]*>|\\.)|#.*|{long}|{short}")).expect("it is valid")
});
static ASIDE_IN_XML: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?s)<!--.*?-->|<!\[CDATA\[.*?]]>").expect("it is valid"));
static BASE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?:(?:@base|BASE)\s*<|xml:base=["'])([^<>"'\s]+)"#).expect("it is valid")
});

/// The prefixes of some files. The first declaration of each counts.
pub fn of_files(files: &[Source]) -> Vec<Prefix> {
    let all = files.iter().flat_map(|file| declared(file, &file.read().unwrap_or_default()));
    all.unique_by(|(prefix, _)| prefix.clone()).collect()
}

/// Those that some files of data declare in their first bytes, and agree on. A pipe is left alone.
pub fn at_start_of(files: &[Source]) -> Vec<Prefix> {
    let start = |file: &Source| {
        let mut bytes = Vec::new();
        file.open().ok()?.reader.take(START_BYTES).read_to_end(&mut bytes).ok()?;
        Some(declared(file, &String::from_utf8_lossy(&bytes)))
    };
    let all = files.iter().filter(|file| !file.is_pipe()).filter_map(start).flatten();
    let mut all = all.unique().collect_vec();
    let meanings = all.iter().counts_by(|(prefix, _)| prefix.clone());
    all.retain(|(prefix, _)| meanings[prefix] == 1);
    all
}

/// The prefixes that `text` declares, which is all or the start of `file`.
pub fn declared(file: &Source, text: &str) -> Vec<Prefix> {
    let kept = |it: &Captures<'_>| it.get(1).map_or(" ", |it| it.as_str()).to_owned();
    let (text, declaration) = match Syntax::detect(text.as_bytes(), file.extension().as_deref()) {
        Syntax::JsonLd => (text.into(), &IN_JSON),
        Syntax::RdfXml | Syntax::OwlXml => (ASIDE_IN_XML.replace_all(text, ""), &DECLARATION),
        _ => (ASIDE.replace_all(text, kept), &DECLARATION),
    };
    let base = BASE.captures(&text).map_or_else(|| file.base_iri(), |it| it[1].to_owned());
    let base = Iri::parse(base).ok();
    let mut found = Vec::<Prefix>::new();
    for it in declaration.captures_iter(&text) {
        let namespace = || {
            let start = match it.name("entity") {
                Some(entity) => &found.iter().find(|(name, _)| name == entity.as_str())?.1,
                None => "",
            };
            let written = [start, &it["rest"]].concat();
            let is_relative = written.is_empty() || written.ends_with(['#', '/']);
            let relative = || base.as_ref().filter(|_| is_relative)?.resolve(&written).ok();
            Iri::parse(written.clone()).ok().or_else(relative)
        };
        let prefix = it.get(1).map_or("", |it| it.as_str()).to_owned();
        found.extend(namespace().map(|it| (prefix, it.into_inner())));
    }
    found
}

/// The shortest name that a query could have for an IRI.
pub fn shortest(iri: &str, prefixes: &[&Prefix]) -> String {
    let is_local = |name: &&str| {
        name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
            && !name.starts_with(['-', '.'])
            && !name.ends_with('.')
    };
    let names = prefixes.iter().filter_map(|(prefix, namespace)| {
        Some(format!("{prefix}:{}", iri.strip_prefix(namespace).filter(is_local)?))
    });
    names.min_by_key(String::len).unwrap_or_else(|| format!("<{iri}>"))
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
            r#"<?xml version="1.0"?> <Ontology> <Prefix name="ex" IRI="http://a/b#"/>"#,
            r#"<!DOCTYPE rdf:RDF [<!ENTITY ex "http://a/b#">]> <rdf:RDF xmlns:ex="&ex;">"#,
            "# @prefix ex: <http://old/> .\n@prefix ex: <http://a/b#> .",
            "@base <http://a/> . <a#> <b> '''\nPREFIX ex: <http://old/>''' . @prefix ex: <b#> .",
            r#"<!-- xmlns:ex="http://old/" --> <rdf:RDF xmlns:ex="http://a/b#">"#,
            r#"{ "@context": { "ex": "http://a/b#" }, "@id": "http://a/c" }"#,
        ] {
            let found = of_files(&[Source::text("file", text)]);
            assert_eq!(found, [("ex".into(), "http://a/b#".into())], "{text}");
        }
    }

    #[test]
    fn a_namespace_may_start_with_an_entity() {
        let text = r#"<!DOCTYPE rdf:RDF [<!ENTITY e "http://a/">]> <rdf:RDF xmlns:ex="&e;b#">"#;
        let found = of_files(&[Source::text("file", text)]);
        assert_eq!(found[1], ("ex".into(), "http://a/b#".into()));
    }
}
