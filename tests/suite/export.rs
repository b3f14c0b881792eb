//! `owlplan export`.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![
        loading_it_gives_the_same_store,
        it_adds_what_follows,
        what_a_syntax_cannot_hold_is_an_error
    ]
}

/// The lines of an export, in order.
fn lines(sandbox: &Sandbox, options: &str) -> Vec<String> {
    sandbox
        .owlplan(&format!("export {options}"))
        .exits(0)
        .stdout
        .lines()
        .map(String::from)
        .sorted()
        .collect()
}

fn loading_it_gives_the_same_store() {
    let sandbox = Sandbox::new();
    let data = r#":a a :A ; :p :b , <urn:x:é?a=1&b=2#c> , _:only , "01"^^xsd:integer , 1.50 , 1e0 , "" ,
            " <a> & \"b\"\\\r\n\t é 😀 "@en-gb , "x"^^:kind , "{\"b\": 1}"^^rdf:JSON , true .
        <http://example.org/t#a.> :p <http://example.org/t#1/2> .
        :g { :a :p :b , :c . _:only a 'no class' } :h { :a :p :c }"#;
    sandbox.write("d.trig", format!("{PREFIXES}{data}")).owlplan("load d.trig --store s").exits(0);
    let unlabelled = |store: &str, format: &str| {
        let label =
            |word: &str| if word.starts_with("_:") { "_:".to_owned() } else { word.to_owned() };
        let lines = lines(&sandbox, &format!("--store {store} --format {format}"));
        lines.iter().map(|line| line.split(' ').map(label).join(" ")).sorted().collect_vec()
    };
    assert_eq!(["nq", "nt"].map(|format| unlabelled("s", format).len()), [17, 15]);
    for (syntax, has_graphs) in [
        ("nq", true),
        ("trig", true),
        ("jsonld", true),
        ("nt", false),
        ("ttl", false),
        ("rdf", false),
    ] {
        let output = sandbox.owlplan(&format!("export --store s --out e.{syntax}")).exits(0);
        assert_eq!(output.stderr.contains("has no graphs"), !has_graphs);
        sandbox.owlplan(&format!("load e.{syntax} --store {syntax}")).exits(0);
        assert_eq!(
            unlabelled(syntax, "nq"),
            unlabelled("s", if has_graphs { "nq" } else { "nt" }),
            "{syntax}"
        );
        sandbox
            .owlplan(&format!("query 'ASK {{ ?a ?p ?x . ?x a \"no class\" }}' --store {syntax}"))
            .prints("true");
    }
}

fn it_adds_what_follows() {
    let ontology = ":A rdfs:subClassOf :B , [ owl:onProperty :p ; owl:someValuesFrom :C ] ; rdfs:label 'an A' .
        :p a owl:ObjectProperty ; owl:inverseOf :q ; rdfs:domain :D . :o a :A .
        :v a owl:DatatypeProperty ; rdfs:subPropertyOf :w . :w a owl:DatatypeProperty .";
    let sandbox =
        Sandbox::with(ontology, ":a a :A , :B ; :v 'x' . :b :p :c . :c owl:sameAs :d .", "");
    let short = |options: &str| {
        let lines =
            lines(&sandbox, &format!("--data d.ttl --ontology o.ttl {options}")).into_iter();
        let local = |word: &str| word.rsplit('#').next().unwrap().trim_end_matches('>').to_owned();
        lines.map(|line| line.split(' ').take(3).map(local).join(" ")).sorted().collect_vec()
    };
    let inferred = [
        "a type D",
        "a w \"x\"",
        "b p d",
        "b type D",
        "c q b",
        "d q b",
        "d sameAs c",
        "o type A",
        "o type B",
        "o type D",
    ];
    assert_eq!(short("--inferred"), inferred);
    let stated = ["a type A", "a type B", "a v \"x\"", "b p c", "c sameAs d"];
    assert_eq!(short(""), inferred.into_iter().chain(stated).sorted().collect_vec());
    let json =
        sandbox.owlplan("export --data d.ttl --ontology o.ttl --out e.ttl --json").exits(0).json();
    assert_eq!([&json["stated"], &json["inferred"]], [stated.len(), inferred.len()]);
    sandbox.owlplan("export --data d.ttl --out d.ttl").exits(1).says("d.ttl");
    sandbox.owlplan("export --data d.ttl --inferred").exits(2).says("--ontology");
}

fn what_a_syntax_cannot_hold_is_an_error() {
    for data in [":a :p '\\u0001' .".to_owned(), format!(":a <{NS}1> :b .")] {
        let sandbox = Sandbox::with("", &data, "");
        sandbox.owlplan("export --data d.ttl --out e.rdf").exits(1).says("XML");
        assert!(!sandbox.path("e.rdf").exists());
    }
}
