//! Rules: `CONSTRUCT` queries whose triples count as data. All of a rule's pattern becomes Datalog, in which an
//! [operation](Operation) stands for each expression and aggregate.

mod algebra;
mod instances;
pub mod shacl;

use itertools::Itertools;
use owlplan_datalog::{self as datalog, Atom, AxiomId, Term};
use owlplan_input::{Diagnostic, Entity, Position, Source};
use owlplan_owl::{Vocabulary, prefixes::Prefix};
use serde::{Deserialize, Serialize};
use spargebra::{algebra::GraphPattern, term::TriplePattern};

pub(crate) use self::algebra::{all_parts, required_triples};
use crate::{
    Definition, Pattern, Query,
    steps::Finish,
    tokens::{Kind, Token, in_place, prologue_length, tokenise},
    translate,
};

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
    template: Vec<TriplePattern>,
    pattern: GraphPattern,
}

/// What a rule is in Datalog. The names of its predicates are its own.
#[derive(Default)]
pub struct Rule {
    /// The predicates of its triple patterns.
    pub definitions: Vec<Definition>,
    /// The facts of its `VALUES` tables.
    pub rows: Vec<Atom>,
    /// The rules that combine those.
    pub program: Vec<datalog::Rule>,
    /// What some of these stand for.
    pub operations: Vec<Operation>,
    /// The triples of its template.
    pub heads: Vec<Head>,
}

/// A triple of a rule's template.
pub struct Head {
    /// Its subject, predicate and object.
    pub triple: [Term; 3],
    /// The atom that has the values of its variables.
    pub atom: Atom,
    /// For its subject and its object, whether that may be an individual which the data lacks.
    pub is_new: [bool; 2],
    /// Whether its object may be a literal which the data lacks.
    pub makes_literals: bool,
}

/// Steps that a rule needs in the middle of a program. The first reads the rows of one predicate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    /// What programs call it.
    pub name: String,
    /// Whether it works on each row by itself.
    pub is_monotone: bool,
    /// The steps.
    #[serde(flatten)]
    pub finish: Finish,
}

/// The stem of the predicates that [`is_guard`] is about.
pub(crate) const GUARD: &str = "tested";

/// Whether a Datalog rule only lists the values for which a pattern is tested, so that it may list more.
pub fn is_guard(rule: &datalog::Rule) -> bool {
    let words = rule
        .head
        .name
        .strip_prefix("rule")
        .map(|it| it.split('_').filter(|word| word.parse::<usize>().is_err()));
    words.is_some_and(|it| it.eq([GUARD]))
}

/// What translating a rule asks of the ontology.
pub trait Schema {
    /// Its triples that have these terms, where `None` is any.
    fn triples(&mut self, shape: [Option<Term>; 3]) -> Vec<[Term; 3]>;

    /// Whether it is plain to see that a triple follows from each match of a pattern.
    fn implies(&self, pattern: &Pattern, triple: [Term; 3]) -> bool;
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

    fn parse(source: &Source, text: String, prefixes: &[Prefix]) -> Result<Self, Diagnostic> {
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

impl Rule {
    /// Its triple patterns.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.definitions.iter().flat_map(|it| &it.branches).flat_map(|branch| &branch.patterns)
    }

    /// Its constants, with repeats.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        let branches = self.definitions.iter().flat_map(|it| &it.branches);
        let of_branches = branches.flat_map(|it| {
            let compared = it.equal.iter().chain(&it.distinct).flat_map(|&(a, b)| [a, b]);
            let listed = it.tables.iter().flat_map(|atom| &atom.terms).chain(&it.head).copied();
            compared.chain(listed).chain(it.patterns.iter().flat_map(Pattern::all_terms))
        });
        (of_branches.chain(self.rows.iter().flat_map(|row| row.terms.clone())))
            .chain(self.program.iter().flat_map(datalog::Rule::terms))
            .chain(self.heads.iter().flat_map(|head| head.triple))
            .filter(|term| term.is_constant())
    }
}

const EXAMPLE: &str = "a rule looks like `CONSTRUCT { ?x :knows ?y } WHERE { ?x :friend ?y }`";

/// A template and its pattern.
pub(crate) type Construct = (Vec<TriplePattern>, GraphPattern);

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
fn summary(text: &str) -> String {
    let tokens = tokenise(text);
    let own = &tokens[prologue_length(&tokens)..];
    let gaps = own.iter().tuple_windows().map(|(a, b)| if a.end() < b.offset { " " } else { "" });
    own.iter().map(|it| it.text).interleave(gaps).collect::<String>().replace(char::is_control, " ")
}
