//! Writes horned-owl's terms in N-Triples syntax, and its axioms as messages show them.

use horned_owl::{
    io::omn::AsManchester,
    model::{ArcStr, Atom, Component, DArgument, IArgument, Individual, Literal, Rule, Variable},
};
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD, local_name};

use super::ranges::stood_for;

/// The type of string in horned-owl's axioms.
pub type Text = ArcStr;

/// An axiom, as horned-owl has read it.
pub type Axiom = Component<Text>;

/// The W3C's prefixes. Messages use them, and an ontology need not declare them.
pub(super) const PREFIXES: [(&str, &str); 5] = [
    ("owl:", OWL),
    ("rdf:", RDF),
    ("rdfs:", RDFS),
    ("xsd:", XSD),
    ("swrl:", owlplan_input::vocabulary::SWRL),
];

/// An individual in N-Triples syntax. Loading has put an anonymous one in that syntax already.
pub fn individual(individual: &Individual<Text>) -> String {
    match individual {
        Individual::Named(named) => format!("<{}>", named.0),
        Individual::Anonymous(anonymous) => anonymous.0.to_string(),
    }
}

/// A literal in canonical N-Triples syntax.
pub fn literal(literal: &Literal<Text>) -> String {
    let tagged = |value: &str, tag: &str| match tag {
        "" => oxrdf::Literal::from(value),
        _ => oxrdf::Literal::new_language_tagged_literal_unchecked(value, tag.to_ascii_lowercase()),
    };
    let literal = match literal {
        Literal::Simple { literal } => tagged(literal, ""),
        Literal::Language { literal, lang } => tagged(literal, lang),
        Literal::Datatype { literal, datatype_iri }
            if datatype_iri.strip_prefix(RDF) == Some("PlainLiteral") =>
        {
            tagged(literal.strip_suffix('@').unwrap_or(literal), "")
        }
        Literal::Datatype { literal, datatype_iri } => oxrdf::Literal::new_typed_literal(
            literal,
            oxrdf::NamedNode::new_unchecked(datatype_iri.to_string()),
        ),
    };
    literal.to_string()
}

/// An axiom on one line of Manchester syntax, with local names.
pub fn render(axiom: &Axiom) -> String {
    abbreviate(&with_iris(axiom))
}

/// The same with the `name` of each IRI, and with no class after an unqualified cardinality. RDF gives that
/// `owl:Thing` even on a data property.
pub fn manchester(axiom: &Axiom, name: &dyn Fn(&str) -> String) -> String {
    let is_cardinality = |text: &str| {
        let before = text.trim_end_matches(|it: char| it.is_ascii_digit());
        [" min ", " max ", " exactly "].iter().any(|word| before.ends_with(word))
    };
    let text = if let Component::Rule(it) = axiom { rule(it) } else { with_iris(axiom) };
    let thing = format!(" <{OWL}Thing>");
    let parts = text
        .split_inclusive(&thing)
        .map(|part| part.strip_suffix(&thing).filter(|it| is_cardinality(it)).unwrap_or(part));
    with_names(&parts.collect::<String>(), name)
}

/// A rule as Protégé shows it.
fn rule(Rule { body, head }: &Rule<Text>) -> String {
    let variable = |it: &Variable<Text>| format!("?{}", local_name(&it.0));
    let term = |it: &IArgument<Text>| match it {
        IArgument::Individual(it) => individual(it),
        IArgument::Variable(it) => variable(it),
    };
    let value = |it: &DArgument<Text>| match it {
        DArgument::Literal(it) => literal(it),
        DArgument::Variable(it) => variable(it),
    };
    let enclosed = |text: String| if text.contains(' ') { format!("({text})") } else { text };
    let atom = |atom: &Atom<Text>| {
        let (predicate, terms) = match atom {
            Atom::BuiltInAtom { pred, args } => {
                (format!("<{pred}>"), args.iter().map(value).collect())
            }
            Atom::ClassAtom { pred, arg } => (pred.as_manchester().to_string(), vec![term(arg)]),
            Atom::DataPropertyAtom { pred, args } => {
                (format!("<{}>", pred.0), vec![value(&args.0), value(&args.1)])
            }
            Atom::DataRangeAtom { pred, arg } => {
                (pred.as_manchester().to_string(), vec![value(arg)])
            }
            Atom::DifferentIndividualsAtom(a, b) => {
                ("differentFrom".to_owned(), vec![term(a), term(b)])
            }
            Atom::ObjectPropertyAtom { pred, args } => {
                (pred.as_manchester().to_string(), vec![term(&args.0), term(&args.1)])
            }
            Atom::SameIndividualAtom(a, b) => ("sameAs".to_owned(), vec![term(a), term(b)]),
        };
        format!("{}({})", enclosed(predicate), terms.join(", "))
    };
    let [body, head] = [body, head].map(|atoms| Vec::from_iter(atoms.iter().map(atom)).join(", "));
    format!("Rule: {body} -> {head}").replace("_:_:", "_:").replace("_:\"", "\"")
}

fn with_iris(axiom: &Axiom) -> String {
    // The writer puts `_:` before each anonymous individual. Ours have that already, or are
    // literals.
    axiom.as_manchester().to_string().replace("_:_:", "_:").replace("_:\"", "\"")
}

/// Puts `text` on one line, and shortens each `<IRI>` outside strings to its local name.
pub(super) fn abbreviate(text: &str) -> String {
    with_names(text, &short_name)
}

/// The local name of an IRI. The W3C's terms keep their prefix.
fn short_name(iri: &str) -> String {
    let prefix = PREFIXES.iter().find(|(_, namespace)| iri.starts_with(namespace));
    [prefix.map_or("", |(prefix, _)| prefix), local_name(iri)].concat()
}

/// Puts `text` on one line, with the `name` of each `<IRI>` outside strings.
pub fn with_names(text: &str, name: &dyn Fn(&str) -> String) -> String {
    let mut short = String::new();
    let mut rest = text;
    let (mut is_quoted, mut is_escaped) = (false, false);
    while let Some(next) = rest.chars().next() {
        let iri = (next == '<' && !is_quoted)
            .then(|| rest[1..].split_once('>'))
            .flatten()
            .filter(|(iri, _)| !iri.contains(' '));
        if let Some((iri, _)) = iri {
            short +=
                &stood_for(iri).map_or_else(|| name(iri), |it| with_names(&it.to_string(), name));
            rest = &rest[iri.len() + 2..];
            continue;
        }
        is_quoted ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        short.push(if next.is_control() { ' ' } else { next });
        rest = &rest[next.len_utf8()..];
    }
    short
}
