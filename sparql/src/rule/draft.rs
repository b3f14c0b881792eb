//! Reads the rules of a file, and has each translated.

use itertools::Itertools;
use owlplan_datalog::AxiomId;
use owlplan_input::{Diagnostic, Entity, Position, Source};
use owlplan_owl::{Vocabulary, prefixes::Prefix};
use spargebra::{algebra::GraphPattern, term::TriplePattern};

use super::{
    instances,
    translated::{Rule, Schema},
};
use crate::{
    Query,
    tokens::{Kind, Token, in_place, prologue_length, tokenise},
    translate,
};

const EXAMPLE: &str = "a rule looks like `CONSTRUCT { ?x :knows ?y } WHERE { ?x :friend ?y }`";

/// A rule that has been parsed.
pub struct Draft {
    /// What messages call it.
    pub name: String,
    /// Its text on one line, without declarations.
    pub summary: String,
    /// Its file.
    pub source: Source,
    /// Where it starts there, unless it is made from a shape.
    pub position: Option<Position>,
    /// A text with all its variables. If it has a position, they are at their places.
    pub(crate) text: String,
    pub(crate) base: Option<String>,
    pub(super) template: Vec<TriplePattern>,
    pub(super) pattern: GraphPattern,
}

impl Draft {
    /// The rules of a file, in which a declaration holds for all that follow. Some `prefixes` need none.
    pub fn parse_all(source: &Source, prefixes: &[Prefix]) -> Result<Vec<Self>, Diagnostic> {
        let text = source.read()?;
        let (tokens, mut drafts, mut declared) = (tokenise(&text), Vec::new(), String::new());
        if let Some(error) = crate::misplaced(source, &text) {
            return Err(error.command_hint(EXAMPLE));
        }
        for statement in statements(&tokens) {
            let (prologue, own) = statement.split_at(prologue_length(statement));
            let Some((first, last)) = own.first().zip(own.last()) else { continue };
            let position = Position::of_offset(&text, first.offset);
            if last.end() - first.offset > Query::MAX_LENGTH {
                return Err(source.error(Query::TOO_LONG).at(position));
            }
            let text = in_place(&text, [&statement[0], last], &declared);
            let draft = Self::parse(source, text, prefixes).map_err(|error| {
                let place = error.position.unwrap_or(position);
                error.at(place)
            })?;
            let name = format!("the rule at {source}:{}", position.line);
            drafts.push(Self { name, position: Some(position), ..draft });
            declared.extend(prologue.iter().flat_map(|token| [token.text, " "]));
        }
        if drafts.is_empty() {
            Err(source.error("the file has no rule").hint(EXAMPLE))
        } else {
            Ok(drafts)
        }
    }

    pub(super) fn parse(
        source: &Source,
        text: String,
        prefixes: &[Prefix],
    ) -> Result<Self, Diagnostic> {
        let query = translate::algebra(source, &text, prefixes)?;
        let spargebra::Query::Construct { template, dataset, pattern, base_iri } = query else {
            return Err(source.error("a rule must be a CONSTRUCT query").hint(EXAMPLE));
        };
        if dataset.is_some() {
            return Err(source.error("FROM is not supported in a rule"));
        }
        let (base, summary) = (base_iri.map(|it| it.to_string()), summary(&text));
        let (name, source) = (String::new(), source.clone());
        Ok(Self { name, summary, source, position: None, text, base, template, pattern })
    }

    /// What it is in Datalog, as the rule with this `id`. `number` goes into the names of its predicates.
    pub fn translate(
        &self,
        (id, number): (AxiomId, usize),
        vocabulary: &Vocabulary,
        schema: &mut dyn Schema,
    ) -> Result<Rule, Diagnostic> {
        let (mut rule, own) = (Rule::default(), (self.template.clone(), self.pattern.clone()));
        let instances = (!vocabulary.is_plain()).then(|| instances::of(&own, schema)).flatten();
        for (at, construct) in instances.unwrap_or_else(|| vec![own]).iter().enumerate() {
            let prefix =
                if at == 0 { format!("rule{number}_") } else { format!("rule{number}_{at}_") };
            translate::rule(self, construct, (id, prefix), vocabulary, schema, &mut rule).map_err(
                |error| {
                    let place = self.position.map(|start| error.position.unwrap_or(start));
                    error.at(place)
                },
            )?;
        }
        Ok(rule)
    }

    /// Its IRIs, which tell it from a rule of the same text under other prefixes.
    pub fn iris(&self) -> Vec<String> {
        let text = format!("{} {}", self.template.iter().format(" "), self.pattern);
        tokenise(&text)
            .iter()
            .filter(|it| it.kind == Kind::Iri)
            .map(|it| it.text.to_owned())
            .collect()
    }

    /// An error at its start.
    pub fn error(&self, message: impl std::fmt::Display) -> Diagnostic {
        self.source.error(message).at(self.position)
    }

    /// Where it first names a class or property.
    pub fn position_of(&self, entity: &Entity) -> Option<Position> {
        let own = crate::position_of(entity, &self.text).filter(|_| self.position.is_some());
        own.or(self.position)
    }
}

/// The tokens of each query of a file, with the declarations before it.
fn statements<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    const STARTS: [&str; 6] = ["CONSTRUCT", "PREFIX", "BASE", "SELECT", "ASK", "DESCRIBE"];
    let (mut statements, mut start, mut depth, mut has_braces) = (Vec::new(), 0, 0_usize, false);
    for (at, token) in tokens.iter().enumerate() {
        let starts = || STARTS.iter().any(|it| token.is_keyword(it));
        if depth == 0 && has_braces && (token.text == ";" || starts()) {
            statements.push(&tokens[start..at]);
            (start, has_braces) = (at + usize::from(token.text == ";"), false);
        }
        has_braces |= token.text == "{";
        depth += usize::from(matches!(token.text, "{" | "("));
        depth = depth.saturating_sub(usize::from(matches!(token.text, "}" | ")")));
    }
    statements.push(&tokens[start..]);
    statements
}

/// A query without its declarations and comments, and with one blank for each gap.
pub(super) fn summary(text: &str) -> String {
    let tokens = tokenise(text);
    let own = &tokens[prologue_length(&tokens)..];
    let gaps = own.iter().tuple_windows().map(|(a, b)| if a.end() < b.offset { " " } else { "" });
    own.iter().map(|it| it.text).interleave(gaps).collect::<String>().replace(char::is_control, " ")
}
