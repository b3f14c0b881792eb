//! Data as people have it: syntaxes, compressions, encodings and bad lines.

use std::io::Write;

use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![
        every_syntax_and_wrapping,
        many_files,
        bad_lines,
        xml_as_it_is_written,
        bad_terms_in_xml_and_json,
        facts_are_lean
    ]
}

fn sandbox() -> Sandbox {
    Sandbox::with(":p a rdf:Property .", "", "SELECT ?x ?y { ?x :p ?y }")
}

fn rdf_xml(encoding: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n<rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns:t=\"{NS}\">\n\
         <rdf:Description rdf:about=\"{NS}é\"><t:p>ü</t:p></rdf:Description></rdf:RDF>"
    )
}

/// Each has one triple.
pub fn in_every_syntax() -> [(&'static str, String); 6] {
    let header = "<> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://www.w3.org/2002/07/owl#Ontology> .\n";
    [
        ("NT", format!("{header}<{NS}é> <{NS}p> \"ü\" .")),
        (
            "nq",
            format!(
                "# A comment.\n<{NS}\\u00E9>\t<{NS}p> \"ü\"^^<http://www.w3.org/2001/XMLSchema#string> <urn:g> .\n"
            ),
        ),
        ("ttl", format!("{PREFIXES}:é :p 'ü' .")),
        ("trig", format!("{PREFIXES}:g {{ :é :p 'ü' }}")),
        ("rdf", rdf_xml("UTF-8")),
        (
            "jsonld",
            format!(
                "{{ \"@context\": {{ \"t\": \"{NS}\" }},\n \"@id\": \"t:é\", \"t:p\": \"ü\" }}"
            ),
        ),
    ]
}

fn every_syntax_and_wrapping() {
    let sandbox = sandbox();
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    let check = |name: &str, bytes: &[u8], command: &str| {
        sandbox.write(name, bytes).on_two_engines(&format!("run {command} --out out")).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "é \"ü\"", "{name}");
    };
    for (extension, text) in in_every_syntax() {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        gzip.write_all(text.as_bytes()).and(bzip2.write_all(text.as_bytes())).unwrap();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for (suffix, bytes) in [
            ("", windows.encode_utf16().flat_map(u16::to_be_bytes).collect()),
            ("", windows.into_bytes()),
            (".GZ", gzip.finish().unwrap()),
            (".bz2", bzip2.finish().unwrap()),
            (".zst", zstd::encode_all(text.as_bytes(), 1).unwrap()),
        ] {
            let name = format!("my data.{extension}{suffix}");
            check(&name, &bytes, &format!("--plans plans --data '{name}'"));
        }
        check("piped", text.as_bytes(), "o.ttl --queries q.rq --data - < piped");
    }
    check(
        "l.rdf",
        &rdf_xml("ISO-8859-1").chars().map(|c| c as u8).collect::<Vec<_>>(),
        "--plans plans --data l.rdf",
    );
}

fn many_files() {
    let sandbox = sandbox();
    sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x ?y {{ ?b :p ?x ; :q ?y }}"));
    sandbox
        .write("d/1.ttl", format!("{PREFIXES}_:b :p :a ; :q :b ."))
        .write("d/deep/2.nt", format!("_:b <{NS}p> <{NS}c> ."));
    sandbox
        .write("d/notes.txt", "not data")
        .write("3.ttl", format!("{PREFIXES}_:b :p :e ; :q :f ."));
    sandbox
        .on_two_engines("run o.ttl --queries q.rq --data d 3.ttl --out out")
        .exits(0)
        .says("notes.txt: passed over");
    assert_eq!(sandbox.rows("out/q.tsv"), "a b; e f");
}

fn bad_lines() {
    let sandbox = sandbox();
    let good = format!("<{NS}a> <{NS}p> <{NS}b> .\r\n");
    let run = |options: &str| {
        sandbox.on_two_engines(&format!("run o.ttl --queries q.rq --out out --data {options}"))
    };
    sandbox.write("d.nt", [good.repeat(20_000).as_bytes(), b"<urn:a> <urn:p> oops .\n<urn:a b> <urn:p> <urn:c> .\n<urn:a> <urn:p> \"\xff\" .\n<rel> <urn:p> <urn:c> ."].concat());
    run("d.nt").exits(1).says("d.nt:20001:17:");
    run("d.nt --skip-invalid").exits(0).says("skipped 4 invalid statements");
    assert_eq!(sandbox.rows("out/q.tsv"), "a b");
    sandbox.write("d.ttl", format!("{PREFIXES}:a :p :b .\n:a :p undeclared:c .\n:a :p :d ."));
    run("d.ttl").exits(1).says("d.ttl:3:7:");
    run("d.ttl --skip-invalid").exits(0).says("skipped 1 invalid statement");
    assert_eq!(sandbox.rows("out/q.tsv"), "a b; a d");
    sandbox.write("long.nt", good + &"x".repeat(17 << 20));
    run("long.nt").exits(1).says("long.nt:2: the line is longer than the limit");
    sandbox.shell("gzip -c d.nt | head -c 600 > cut.nt.gz").exits(0);
    run("cut.nt.gz --skip-invalid").exits(1).says("cut.nt.gz");
    assert!(sandbox.list("out").is_empty());
}

fn xml_as_it_is_written() {
    let sandbox = sandbox();
    let values = r#"<t:p xml:lang="">a</t:p><t:p>b <![CDATA[<&]]> c<!-- not this -->d</t:p>"#;
    let text = rdf_xml("UTF-8")
        .replace("<rdf:Description", "<rdf:Description xml:lang='EN'")
        .replace("<t:p>", &format!("{values}<t:p>"));
    sandbox
        .write("d.rdf", text)
        .on_two_engines("run o.ttl --queries q.rq --data d.rdf --out out")
        .exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), r#"é "a"; é "b <& cd"@en; é "ü"@en"#);
}

fn bad_terms_in_xml_and_json() {
    let sandbox = sandbox();
    let json = |value: &str| {
        format!("{{ \"@id\": \"{NS}é\", \"unmapped\": 1, \"{NS}p\": [\"ü\",\n{value}] }}")
    };
    let run = |options: &str| {
        sandbox.on_two_engines(&format!("run o.ttl --queries q.rq --data d --out out {options}"))
    };
    for (text, message) in [
        (
            rdf_xml("UTF-8").replace("<t:p>", "<t:p rdf:resource='urn:a b'/><t:p>"),
            "d:3: <urn:a b> is not a valid",
        ),
        (json(r#"{ "@id": "urn:a b" }"#), "d:2: <urn:a b> is not a valid"),
        (json(r#"{ "@value": "x", "@language": "en_US" }"#), "is not a valid language tag"),
    ] {
        sandbox.write("d", text);
        run("").exits(1).says(message);
        run("--skip-invalid").exits(0).says("skipped 1 invalid statement");
        assert_eq!(sandbox.rows("out/q.tsv"), "é \"ü\"");
    }
    sandbox.write("d", json(r#"{ "@id": "_:any \"label\"" }"#));
    run("").exits(0);
    assert!(sandbox.rows("out/q.tsv").starts_with("é \"ü\"; é _:f0_hex-"));
    sandbox.write("d", "{ \"@id\": \"urn:a\",\n\"@context\": \"urn:context\" }");
    run("").exits(1).says("d:2: the context is at a URL");
}

fn facts_are_lean() {
    let data = ":a :p :c , :d ; :q :x , :y ; :r :b . :b :p :d .";
    let sandbox = Sandbox::with(
        ":p a rdf:Property . :q a rdf:Property . :r a owl:ObjectProperty .",
        data,
        "SELECT ?x { ?x :p :c ; :q [] }",
    );
    sandbox
        .shell("owlplan o.ttl --queries q.rq\nowlplan facts --plans plans --data d.ttl --out facts")
        .exits(0);
    let facts = sandbox.read("facts/q.facts").replace(NS, "");
    assert_eq!(facts.lines().skip(1).collect::<Vec<_>>(), ["p(\"<a>\",\"<c>\").", "q(\"<a>\",0)."]);
}
