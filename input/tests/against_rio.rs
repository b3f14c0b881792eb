//! Our RDF input against rio_turtle, an independent parser, on seeded documents.

use owlplan_input::{Source, read_graph};
use oxrdf::{Literal, NamedNode};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rio_api::{model, parser::TriplesParser};
use rio_turtle::{NTriplesParser, TurtleError, TurtleParser};

fn pieces(random: &mut ChaCha8Rng, from: &[&str]) -> String {
    (0..random.random_range(0..4)).map(|_| *from.choose(random).unwrap()).collect()
}

fn iri(random: &mut ChaCha8Rng) -> String {
    format!(
        "<http://example.org/{}>",
        pieces(random, &["a", "b/", "é", "%20", "\\u00E9", "\\U0001F3BB", "'", "."])
    )
}

fn node(random: &mut ChaCha8Rng) -> String {
    if random.random_bool(0.2) {
        format!("_:b{}", pieces(random, &["1", "-x", ".y"]))
    } else {
        iri(random)
    }
}

fn literal(random: &mut ChaCha8Rng) -> String {
    let value = pieces(
        random,
        &[
            "a", " ", " .", "\\\"", "\\\\", "\\n", "\t", "\\u0041", "汉", "\u{7f}", "\u{fffd}",
            "<x>", "#", "'", "^^",
        ],
    );
    let suffixes = [
        "",
        "",
        "@en",
        "@EN-gb",
        "^^<http://www.w3.org/2001/XMLSchema#string>",
        "^^<http://www.w3.org/2001/XMLSchema#int>",
    ];
    format!("\"{value}\"{}", suffixes.choose(random).unwrap())
}

fn document(random: &mut ChaCha8Rng, turtle: bool) -> String {
    let mut text = String::from(if turtle { "@prefix : <urn:x:> .\n" } else { "" });
    for _ in 0..30 {
        let object = if random.random_bool(0.5) { node(random) } else { literal(random) };
        let gap = *[" ", " ", " ", "\t", "  "].choose(random).unwrap();
        let more = if turtle {
            pieces(random, &[" , 1.50", " ; a :C", " ; :p '''two\nlines'''", " , true"])
        } else {
            String::new()
        };
        let end = *["\n", "\n", "\r\n", " # a comment\n", "\n\n"].choose(random).unwrap();
        text += &format!("{}{gap}{}{gap}{object}{more} .{end}", node(random), iri(random));
    }
    text
}

fn text(term: model::Term<'_>) -> String {
    match term {
        model::Term::BlankNode(node) => format!("_:f0_{}", node.id),
        model::Term::Literal(model::Literal::Simple { value }) => Literal::from(value).to_string(),
        model::Term::Literal(model::Literal::LanguageTaggedString { value, language }) => {
            Literal::new_language_tagged_literal(value, language).unwrap().to_string()
        }
        model::Term::Literal(model::Literal::Typed { value, datatype }) => {
            Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype.iri)).to_string()
        }
        other => other.to_string(),
    }
}

#[test]
fn the_same_triples() {
    for seed in 0..600 {
        let turtle = seed % 3 == 0;
        let document = document(&mut ChaCha8Rng::seed_from_u64(seed), turtle);
        let mut theirs = Vec::new();
        let mut add = |triple: model::Triple<'_>| {
            theirs.push([triple.subject.into(), triple.predicate.into(), triple.object].map(text));
            Ok::<_, TurtleError>(())
        };
        match turtle {
            true => TurtleParser::new(document.as_bytes(), None).parse_all(&mut add).unwrap(),
            false => NTriplesParser::new(document.as_bytes()).parse_all(&mut add).unwrap(),
        }
        assert_eq!(read_graph(&Source::text("data", &document)).unwrap(), theirs, "seed {seed}");
    }
}
