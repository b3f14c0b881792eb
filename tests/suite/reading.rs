//! Files as they come: padded, or with statements that are bad in a part only.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![
        a_bad_statement_gives_nothing,
        a_graph_outlasts_a_bad_statement,
        no_triple_changes_its_graph_or_its_namespace,
        padding_is_passed_over_and_a_gap_is_not,
        blanks_in_attributes_are_spaces,
        xml_literals_are_canonical,
        a_bad_identifier_can_be_skipped,
    ]
}

/// The quads of a file in order, with local names.
fn quads(sandbox: &Sandbox, arguments: &str) -> String {
    let text = sandbox.owlplan(&format!("export --data {arguments}")).exits(0).stdout;
    text.lines()
        .map(|it| {
            it.trim_end_matches(" .")
                .replace(&format!("<{NS}"), "")
                .replace("> ", " ")
                .trim_end_matches('>')
                .to_owned()
        })
        .sorted()
        .join("; ")
}

fn a_bad_statement_gives_nothing() {
    for bad in [
        ":b :p :AC/DC .",
        ":b :p :Cup_2006–08 .",
        ":b :p :c , :What? , :d .",
        ":b :p :Rock_(music) ;\n :q :d .",
        ":b :p :St. Louis .",
        ":b :p :King_Jr. ; :q :d .",
        ":b :p 12:30 .",
        ":b :p \"5\" tall\" .",
        ":b :p [ :q :c ; :r :AC/DC ] .",
        ":b :p ( :c :AC/DC ) .",
        ":b :p :x{1} .",
    ] {
        let sandbox = Sandbox::with("", &format!(":a :p :a .\n{bad}\n:z :p :z. :z :q :z ."), "");
        sandbox.owlplan("export --data d.ttl").exits(1).says("d.ttl:3:");
        assert_eq!(quads(&sandbox, "d.ttl --skip-invalid"), "a p a; z p z; z q z", "{bad}");
    }
}

fn a_graph_outlasts_a_bad_statement() {
    let blocks = ":g { :a :p :AC/DC . :a :p :b . :a :p :AC/DC . :a :p :c }\n:AC/DC { :x :p :y . :x :p :z . }\n:h { :a :p :AC/DC }\n:d :p :e .";
    let sandbox = Sandbox::new();
    assert_eq!(
        quads(sandbox.write("d.trig", format!("{PREFIXES}{blocks}")), "d.trig --skip-invalid"),
        "a p b g; a p c g; d p e"
    );
}

fn no_triple_changes_its_graph_or_its_namespace() {
    let next = ":h { :c :d :e . :f :g :h . }\n:i { :z :p :z }\n:y :p :y .";
    for (bad, kept, skipped) in [
        (":g { :a :p :b .", "a p b g; c d e h; f g h h; ", 1),
        (":g { :a :p \"x }", "", 3),
        (":a :p :b", "", 2),
        (":g { :a :p :x}y . :k :l :m . }", "c d e h; f g h h; ", 3),
        (":g { :a :p :x{1} . :k :l :m }", "c d e h; f g h h; k l m g; ", 1),
        (":g { :a :says { :b :p :c . } . :k :l :m . }", "c d e h; f g h h; ", 5),
        (":a\n :says { :b :p :c . :k :l :m . } .", "c d e h; f g h h; ", 3),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("d.trig", format!("{PREFIXES}{bad}\n{next}"));
        let arguments = "d.trig --skip-invalid";
        assert_eq!(quads(&sandbox, arguments), format!("{kept}y p y; z p z i"), "{bad}");
        sandbox.owlplan(&format!("export --data {arguments}")).says(&format!("skipped {skipped} "));
    }
    let good = format!("PREFIX t: <{NS}> t:z t:p t:z .");
    for (bad, user) in [
        ("@prefix : <urn:other .", ":c :d :e ."),
        ("@prefix : urn:other .", ":c :d :e ."),
        ("PREFIX : <urn:other\n:a :p :b .", ":c :d :e ."),
        ("@base <urn:other .", "<#c> :d :e ."),
    ] {
        let sandbox = Sandbox::with("", &format!("@base <{NS}> .\n{bad}\n{user}\n{good}"), "");
        assert_eq!(quads(&sandbox, "d.ttl --skip-invalid"), "z p z", "{bad}");
    }
    let sandbox = Sandbox::new();
    sandbox.write("d.trig", format!("{PREFIXES}:g{{:a :p :b}}:h{{:c :d :e}}:y :p :y."));
    assert_eq!(quads(&sandbox, "d.trig"), "a p b g; c d e h; y p y");
}

fn padding_is_passed_over_and_a_gap_is_not() {
    let (sandbox, line) =
        (Sandbox::new(), |name: &str| format!("<{NS}{name}> <{NS}p> <{NS}b> .\n"));
    let gzip = |text: &[u8]| {
        std::io::Read::bytes(std::io::BufReader::new(flate2::read::GzEncoder::new(
            text,
            <_>::default(),
        )))
        .flatten()
        .collect()
    };
    let bzip2 = |text: &[u8]| {
        std::io::Read::bytes(std::io::BufReader::new(bzip2::read::BzEncoder::new(
            text,
            <_>::default(),
        )))
        .flatten()
        .collect()
    };
    let zstd = |text: &[u8]| zstd::encode_all(text, 1).unwrap();
    for pack in [gzip as fn(&[u8]) -> Vec<u8>, bzip2, zstd] {
        let ([a, c], zeros) = (["a", "c"].map(|it| pack(line(it).as_bytes())), [0; 700]);
        assert_eq!(quads(sandbox.write("d", [&a[..], &c, &zeros].concat()), "d"), "a p b; c p b");
        sandbox
            .write("d", [&a[..], &zeros, &c].concat())
            .owlplan("export --data d")
            .exits(1)
            .says("has a gap");
    }
}

fn rdf_xml(content: &str) -> Sandbox {
    let (sandbox, rdf) = (Sandbox::new(), "http://www.w3.org/1999/02/22-rdf-syntax-ns#");
    let start =
        format!("<rdf:RDF xmlns:rdf='{rdf}' xmlns:t='{NS}' xmlns:u='urn:u' xml:base='{NS}'>");
    sandbox.write(
        "d.rdf",
        format!("<!DOCTYPE rdf:RDF [ <!ENTITY two 'x\ty'> ]>{start}\n{content}</rdf:RDF>"),
    );
    sandbox
}

fn blanks_in_attributes_are_spaces() {
    let sandbox = rdf_xml("<rdf:Description rdf:about='#a' t:p='a\r\nb\tc&#10;&two;'/>");
    assert_eq!(quads(&sandbox, "d.rdf"), r#"a p "a b c\nx y""#);
}

fn xml_literals_are_canonical() {
    for (content, canonical) in [
        ("<p xmlns='urn:h'>calm<br/></p>", r#"<p xmlns="urn:h">calm<br></br></p>"#),
        ("a &amp; <b\n>\"b\" &#62;</b><![CDATA[<]]>", "a &amp; <b>\"b\" &gt;</b>&lt;"),
        (
            "<u:a z='1' t:b='&lt;' y='\"' xmlns:unused='urn:x'><u:c/></u:a><u:d/>",
            &format!(
                r#"<u:a xmlns:t="{NS}" xmlns:u="urn:u" y="&quot;" z="1" t:b="&lt;"><u:c></u:c></u:a><u:d xmlns:u="urn:u"></u:d>"#
            ),
        ),
        ("", ""),
    ] {
        let sandbox = rdf_xml(&format!(
            "<rdf:Description rdf:about='#a'><t:p rdf:parseType='Literal'>{content}</t:p></rdf:Description>"
        ));
        let rows = sandbox
            .owlplan("query 'SELECT ?o { ?s ?p ?o }' --data d.rdf --format json")
            .exits(0)
            .json();
        let literal = &rows["results"]["bindings"][0]["o"];
        assert!(
            literal["value"] == canonical
                && literal["datatype"].as_str().unwrap().ends_with("#XMLLiteral"),
            "{literal}"
        );
    }
}

fn a_bad_identifier_can_be_skipped() {
    for bad in ["rdf:ID='1st'", "rdf:ID='a b'", "rdf:nodeID='a:b'"] {
        let sandbox = rdf_xml(&format!(
            "<rdf:Description {bad} t:p='x'/><rdf:Description rdf:ID='a' t:p='y'/>"
        ));
        sandbox
            .owlplan("export --data d.rdf")
            .exits(1)
            .says("d.rdf:2: `")
            .says("is not a valid rdf:ID");
        assert_eq!(quads(&sandbox, "d.rdf --skip-invalid"), "a p \"y\"");
    }
}
