//! Clipper's conjunctive queries: `Q(?0) <- Student(?0), takesCourse(?0,?1)`. Several rules are a union.

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Term};
use owlplan_input::{
    Diagnostic, Entity, Position, Source, quoted_length,
    vocabulary::{OWL, local_name},
};
use owlplan_owl::Vocabulary;

use super::{
    branch::{Branch, Definition, MAX_PATTERNS, Parsed, Pattern},
    results::Results,
    variables::Variables,
};

/// Whether the text is in this syntax and not SPARQL: after any prefixes, it starts like `Q(`.
pub(super) fn is_cq(text: &str) -> bool {
    let mut lines = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with(['#', '%']));
    let first = lines
        .find(|line| !(line.to_ascii_uppercase().starts_with("PREFIX") && line.ends_with('>')));
    first.and_then(|line| line.split_once('(')).is_some_and(|(name, _)| {
        name.trim_end().chars().all(|c| c.is_alphanumeric() || c == '_')
            && !name.trim_end().eq_ignore_ascii_case("SELECT")
    })
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a str,
    /// The part of `text` that has not been read.
    rest: &'a str,
    vocabulary: &'a Vocabulary,
    /// Each declared prefix, with its colon, and its namespace.
    prefixes: Vec<(&'a str, &'a str)>,
    variables: Variables,
}

pub(super) fn parse(
    source: &Source,
    text: &str,
    vocabulary: &Vocabulary,
) -> Result<Parsed, Diagnostic> {
    let mut parser = Parser {
        source,
        text,
        rest: text,
        vocabulary,
        prefixes: Vec::new(),
        variables: Variables::default(),
    };
    let mut results = None;
    let mut branches = Vec::new();
    while !parser.skip().is_empty() {
        let start = parser.rest;
        if parser.word()?.eq_ignore_ascii_case("PREFIX") {
            let (prefix, namespace) = (parser.word()?, parser.word()?);
            parser.prefixes.push((prefix, namespace.trim_matches(['<', '>'])));
            continue;
        }
        let head = parser.arguments()?;
        let branch = parser.rule(&head)?;
        let variables = head.iter().map(|name| name[1..].to_owned()).collect_vec();
        let own = Results { ask: head.is_empty(), variables, ..Results::default() };
        // The first rule names the columns.
        if results.get_or_insert(own).variables.len() != head.len() {
            return Err(
                parser.error(start, "the rules of a query must have heads of the same arity")
            );
        }
        if branch.patterns.len() > MAX_PATTERNS {
            return Err(parser.error(start, format!("the limit is {MAX_PATTERNS} atoms in a rule")));
        }
        branches.push(branch);
    }
    let results = results.ok_or_else(|| source.error("the file has no query"))?;
    let definitions = vec![Definition::new(ANSWER.into(), branches)];
    Ok(Parsed { results, definitions, ..Parsed::default() })
}

impl<'a> Parser<'a> {
    /// An error at `place`, which is a part of the text.
    fn error(&self, place: &str, message: impl std::fmt::Display) -> Diagnostic {
        self.source
            .error(message)
            .at(Position::of_offset(self.text, place.as_ptr().addr() - self.text.as_ptr().addr()))
    }

    /// Skips blanks and comments, and returns the text after them.
    fn skip(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with(['#', '%']) {
            self.rest = self.rest[self.rest.find('\n').unwrap_or(self.rest.len())..].trim_start();
        }
        self.rest
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip().strip_prefix(token).inspect(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), Diagnostic> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.error(self.rest, format!("expected `{token}`")))
        }
    }

    /// Reads a name, a variable, an IRI or a literal.
    fn word(&mut self) -> Result<&'a str, Diagnostic> {
        let rest = self.skip();
        let end = match rest.chars().next() {
            Some('<') => rest.find('>').map(|end| end + 1),
            Some('"') => literal_length(rest),
            _ => Some(
                rest.find(|c: char| c.is_whitespace() || "(),<\"".contains(c))
                    .unwrap_or(rest.len()),
            ),
        };
        let end = end
            .filter(|&end| end > 0)
            .ok_or_else(|| self.error(rest, "expected a name, a variable, an IRI or a string"))?;
        self.rest = &rest[end..];
        Ok(&rest[..end])
    }

    fn arguments(&mut self) -> Result<Vec<&'a str>, Diagnostic> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.word()?);
        }
        Ok(arguments)
    }

    /// Reads the arrow and the body of the rule whose head has the arguments `head`.
    fn rule(&mut self, head: &[&'a str]) -> Result<Branch, Diagnostic> {
        if !self.eat(":-") {
            self.expect("<-")?;
        }
        let mut branch = Branch::default();
        while branch.patterns.is_empty() || self.eat(",") || self.eat("^") {
            let name = self.word()?;
            branch.patterns.push(match self.arguments()?[..] {
                [member] => {
                    Pattern::named(self.entity(name, Entity::Class)?, [self.term(member)?; 2])
                }
                [from, to] => Pattern::named(
                    self.entity(name, Entity::Property)?,
                    [self.term(from)?, self.term(to)?],
                ),
                _ => return Err(self.error(name, "a class takes one argument, and a property two")),
            });
        }
        self.eat(".");
        for name in head {
            let term = self.term(name)?;
            if term.is_constant() || !branch.binds(term) || branch.head.contains(&term) {
                return Err(self.error(name, "the head takes distinct variables of the body"));
            }
            branch.head.push(term);
        }
        Ok(branch)
    }

    /// The IRI that `word` is, or that a declared prefix makes of it.
    fn iri(&self, word: &str) -> Result<Option<String>, Diagnostic> {
        let prefixed = self.prefixes.iter().rev().find_map(|(prefix, namespace)| {
            Some(format!("{namespace}{}", word.strip_prefix(prefix)?))
        });
        let iri = word
            .strip_prefix('<')
            .and_then(|rest| rest.strip_suffix('>'))
            .map(str::to_owned)
            .or(prefixed);
        iri.map(|iri| oxrdf::NamedNode::new(iri).map(oxrdf::NamedNode::into_string))
            .transpose()
            .map_err(|error| self.error(word, format!("{word} is not a valid IRI: {error}")))
    }

    /// The class or property that `name` stands for. A bare name is looked up among the local names
    /// of the ontology.
    fn entity(&self, name: &str, kind: fn(String) -> Entity) -> Result<Entity, Diagnostic> {
        if let Some(iri) = self.iri(name)? {
            return Ok(kind(iri));
        }
        let wanted = kind(name.to_owned());
        let known = self
            .vocabulary
            .entities()
            .filter(|entity| entity.arity() == wanted.arity())
            .collect_vec();
        match known.iter().filter(|entity| local_name(entity.iri()) == name).collect_vec()[..] {
            [entity] => Ok(entity.clone()),
            [] if name == "Thing" && wanted.arity() == 1 => Ok(kind(format!("{OWL}Thing"))),
            [] => {
                let error = self
                    .error(name, format!("the ontology has no {} named `{name}`", wanted.kind()));
                Err(match wanted.nearest(&known) {
                    Some(nearest) => {
                        error.hint(format!("the nearest name is `{}`", local_name(nearest.iri())))
                    }
                    None => error,
                })
            }
            ref several => {
                let iris = several.iter().map(|entity| format!("<{}>", entity.iri())).join(" or ");
                Err(self
                    .error(name, format!("`{name}` is ambiguous"))
                    .hint(format!("write {iris}")))
            }
        }
    }

    fn term(&mut self, word: &str) -> Result<Term, Diagnostic> {
        if let Some(name) =
            word.strip_prefix('?').filter(|name| oxrdf::Variable::new(*name).is_ok())
        {
            return Ok(self.variables.get(name));
        }
        if let Some((value, suffix)) = word.rsplit_once('"') {
            let datatype =
                suffix.strip_prefix("^^").map(|name| self.iri(name)).transpose()?.flatten();
            let text = datatype.map_or(word.to_owned(), |iri| format!("{value}\"^^<{iri}>"));
            let literal =
                text.parse::<oxrdf::Literal>().map_err(|error| self.error(word, error))?;
            return Ok(Term::rdf(&literal.to_string()));
        }
        match self.iri(word)? {
            Some(iri) => Ok(Term::rdf(&format!("<{iri}>"))),
            None => Err(self
                .error(word, format!("`{word}` is not a variable"))
                .hint("write an individual as <IRI>, or with a declared prefix")),
        }
    }
}

/// The length of the literal at the start of `text`, with its language tag or datatype.
fn literal_length(text: &str) -> Option<usize> {
    let quoted =
        quoted_length(text).filter(|&length| length > 1 && text[..length].ends_with('"'))?;
    let suffix = &text[quoted..];
    let end = match suffix.starts_with("^^<") {
        true => suffix.find('>')? + 1,
        false => {
            suffix.find(|c: char| c.is_whitespace() || "(),\"".contains(c)).unwrap_or(suffix.len())
        }
    };
    Some(quoted + end)
}
