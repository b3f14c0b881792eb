//! Mutates valid inputs for each parser of our own. None may panic, and what one accepts must be
//! right. `OWLPLAN_FUZZ_SECONDS` turns the quick pass into a long one.

use std::time::{Duration, Instant};

use libtest_mimic::Trial;
use owlplan_input::{Source, read_graph};
use owlplan_planner::Hints;
use owlplan_rewriting::{Check, Ontology, Rewriting};
use owlplan_sparql::{Query, Repeats};
use rand::{RngExt, seq::IndexedRandom};

use crate::{
    data, ontologies, queries,
    support::{NS, PREFIXES, ROOT, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    trials![datalog, hints, query, ontology, rdf]
}

fn file(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/{name}")).unwrap()
}

fn fuzz(corpus: &[String], check: impl Fn(&[u8])) {
    const PIECES: [&str; 24] = [
        "\"",
        "'",
        "\\",
        "(",
        ")",
        "[",
        "]",
        "<",
        ">",
        ".",
        ",",
        ":",
        "?",
        "_",
        "%",
        "#",
        "&",
        "\n",
        "\r",
        "\0",
        "é",
        "\u{feff}",
        "99999999999",
        "_:b",
    ];
    let seconds =
        std::env::var("OWLPLAN_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let (end, quick) = (Instant::now() + Duration::from_secs(seconds), seeds(1500));
    for seed in (quick.start..).take_while(|seed| quick.contains(seed) || Instant::now() < end) {
        let random = &mut random(seed);
        let mut bytes = corpus.choose(random).unwrap().clone().into_bytes();
        for _ in 0..random.random_range(1..4) {
            let donor = corpus.choose(random).unwrap();
            let words: Vec<_> = donor.split_inclusive(' ').collect();
            let (start, inserted): (_, &[u8]) =
                match (random.random_range(0..=bytes.len()), random.random_range(0..5)) {
                    (at, 0) => (at, &[]),
                    (at, 1) => (at, PIECES.choose(random).unwrap().as_bytes()),
                    (at, 2) => (at, &donor.as_bytes()[random.random_range(0..donor.len())..][..1]),
                    // Whole words keep more of the syntax, and so get further.
                    (at, _) => (
                        bytes[..at]
                            .iter()
                            .rposition(|&byte| byte == b' ')
                            .map_or(0, |space| space + 1),
                        words.choose(random).unwrap().as_bytes(),
                    ),
                };
            let word =
                bytes[start..].iter().position(|&byte| byte == b' ').map_or(0, |space| space + 1);
            let removed = *[0, 1, word, word].choose(random).unwrap();
            bytes.splice(start..(start + removed).min(bytes.len()), inserted.iter().copied());
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&bytes)));
        assert!(outcome.is_ok(), "seed {seed}: {:?}", String::from_utf8_lossy(&bytes));
    }
}

fn datalog() {
    let corpus = [
        file("examples/routes.dl"),
        file("examples/routes.facts"),
        "h(X,\"s\") :- a(X,_), X <> -3, Y = X, not b(Y), c.".into(),
        "a(1..3, f(b)). -h(X+1) | g(-X*2) :- a(X, f(_)), 1 < #sum{Y,1 : b(Y), not c(X); 2} <= N, N = X/2. #show g/1.".into(),
        ":- a(X), not #min{X : b(X)} > 2. :~ a(X). [X@1,b] 1 { c(X) : a(X); d } 2 :- e(Y), Y = 1..2.".into(),
    ];
    fuzz(&corpus, |bytes| {
        let source = Source::text("p.dl", bytes);
        let _ = owlplan_datalog::for_each_fact(&source, |_, _| {});
        if let Ok(text) = owlplan_datalog::parse(&source).map(|parsed| parsed.program().to_string())
        {
            assert_eq!(
                owlplan_datalog::parse(&Source::text("p.dl", &text)).unwrap().program().to_string(),
                text
            );
        }
    });
}

fn hints() {
    let corpus = [file("examples/hints.lp"), "fixedPosition(0, \"a(X,\\\"c.\\\")\", 1). %* b. *% key(\"a/2\", 1..2). index(\"a/2\", 1, 5).".into()];
    fuzz(&corpus, |bytes| drop(Hints::parse(&Source::text("h.lp", bytes))));
}

/// Whatever a query or an ontology says, its program must be safe and must print as a program.
fn assert_rewrites(ontology: &Ontology, query: &Query) {
    let mut rewriter = ontology.rewriter();
    let checks = [Check::Closure, Check::Consistency, Check::Ranges].map(|it| rewriter.check(it));
    let checks = checks.into_iter().flatten().flatten();
    for Rewriting { program, .. } in checks.chain(rewriter.rewrite(query)) {
        assert_eq!(
            owlplan_datalog::parse(&Source::text("p.dl", program.to_string())).unwrap().rules.len(),
            program.rules.len()
        );
    }
}

fn query() {
    let ontology =
        Ontology::load(&Source::text("o.ttl", &ontologies::in_every_syntax()[0]), &[]).unwrap();
    let sparql = queries::FEATURES
        .iter()
        .chain(crate::sparql::SETS)
        .map(|(query, _)| format!("PREFIX : <{NS}>\n{query}"));
    let clipper = std::iter::repeat_n(
        format!("PREFIX t: <{NS}>\nQ(?0, ?1) <- A(?0), t:p(?0, ?1), p(?1, \"s\"), <{NS}B>(t:a) ."),
        8,
    );
    fuzz(&sparql.chain(clipper).collect::<Vec<_>>(), |bytes| {
        for repeats in [Repeats::Dropped, Repeats::Kept] {
            if let Ok(query) =
                Query::parse(&Source::text("q", bytes), ontology.vocabulary(), repeats)
            {
                assert_rewrites(&ontology, &query);
            }
        }
    });
}

fn ontology() {
    let generated = (0..8)
        .map(|seed| crate::oracle::write::ontology(&crate::oracle::generate::case(random(seed)).0));
    let corpus: Vec<_> = ontologies::in_every_syntax()
        .into_iter()
        .chain(generated)
        .chain([file("tests/cases/beyond-shiq/ontology.ofn")])
        .chain(crate::untidy::ONTOLOGIES.map(|it| it.replace("NS", NS)))
        .collect();
    let query = Source::text(
        "q.rq",
        format!("{PREFIXES}SELECT ?x {{ ?x :p|:p0|:sibling [ a :B , :C0 ] }}"),
    );
    fuzz(&corpus, |bytes| match Ontology::load(&Source::text("o.owl", bytes), &[]) {
        Ok(ontology) => assert_rewrites(
            &ontology,
            &Query::parse(&query, ontology.vocabulary(), Repeats::Dropped).unwrap(),
        ),
        Err(error) => assert!(!error.message.contains("the OWL reader failed"), "it panicked"),
    });
}

fn rdf() {
    let corpus: Vec<_> = data::in_every_syntax()
        .into_iter()
        .map(|(_, text)| text)
        .chain([
            file("tests/cases/literals/data.nt"),
            crate::untidy::ONTOLOGIES[0].replace("NS", NS),
        ])
        .collect();
    fuzz(&corpus, |bytes| {
        let read = read_graph(&Source::text("data", bytes));
        assert!(
            !read.as_ref().is_err_and(|error| error.message == "its parser failed"),
            "it panicked"
        );
        for term in read.into_iter().flatten().flatten() {
            let encoded = owlplan_datalog::rdf::encode(&term);
            assert!(
                !encoded.contains(['"', '\\', '\n', '\r', '\t', '\0'])
                    && owlplan_datalog::rdf::decode(&encoded) == term,
                "{term}"
            );
        }
    });
}
