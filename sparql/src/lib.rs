//! Parses SPARQL and Clipper's conjunctive queries. What Datalog says well becomes unions of conjunctive
//! queries, for the rewriter. The rest becomes the [steps] that follow the program.
//!
//! ```
//! use owlplan_input::Source;
//! use owlplan_owl::Vocabulary;
//! use owlplan_sparql::{Query, Repeats};
//!
//! let text = "SELECT * { ?x a <urn:Town> OPTIONAL { ?x <urn:mayor> ?m } }";
//! let query = Query::parse(&Source::text("q.rq", text), &Vocabulary::default(), Repeats::Dropped)?;
//! assert_eq!(query.results.outputs().len(), 2);
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod branch;
mod cq;
pub mod expression;
mod graphs;
mod parameters;
mod respell;
pub mod restriction;
mod results;
pub mod rule;
pub mod steps;
mod tokens;
mod translate;
pub mod update;
mod variables;

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Predicate, Term};
use owlplan_input::{Diagnostic, Entity, Position, Source, Syntax, misplaced, vocabulary::OWL};
use owlplan_owl::{Vocabulary, prefixes::Prefix};

use self::{branch::Parsed, parameters::Parameters};

pub use self::results::Results;
pub use self::{
    branch::{Alternatives, Branch, Class, Closure, Definition, MAX_PATTERNS, Pattern, Verb},
    graphs::{Graphs, IN_GRAPH, Quads},
    parameters::has_parameter,
};

/// What the rows of a `SELECT` without `DISTINCT` are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Repeats {
    /// A set.
    #[default]
    Dropped,
    /// A bag, as in the standard.
    Kept,
}

/// What a query is parsed with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The names of the ontology.
    pub vocabulary: &'a Vocabulary,
    /// What the rows of a `SELECT` without `DISTINCT` are.
    pub repeats: Repeats,
    /// The prefixes that need no declaration, beside the usual ones. The first of each name counts.
    pub prefixes: &'a [Prefix],
    /// The graphs that take the place of those which the query names.
    pub graphs: Option<&'a Graphs>,
    /// The values of some variables, by their names.
    pub bindings: &'a [(&'a str, oxrdf::Term)],
    /// Whether the program is to have [restrictions](restriction), which only the native engine runs.
    pub restricts: bool,
    /// Whether a constant in N-Triples syntax is to become a parameter.
    pub is_parameter: &'a dyn Fn(&str) -> bool,
}

impl<'a> Context<'a> {
    /// One with no further prefixes, no restrictions and no parameters.
    pub fn new(vocabulary: &'a Vocabulary, repeats: Repeats) -> Self {
        Self {
            vocabulary,
            repeats,
            prefixes: &[],
            graphs: None,
            bindings: &[],
            restricts: false,
            is_parameter: &|_| false,
        }
    }
}

/// A parsed query.
#[derive(Clone, Debug)]
pub struct Query {
    /// How its answers are presented.
    pub results: Results,
    /// What is valid, and was probably not meant.
    pub warnings: Vec<Diagnostic>,
    /// Maps each parameter to its value, in N-Triples syntax.
    pub parameters: Vec<(Term, String)>,
    /// Its predicates, the outputs among them.
    pub definitions: Vec<Definition>,
    /// The facts of its `VALUES` tables.
    pub rows: Vec<Atom>,
    /// The predicates of its patterns inside `GRAPH`.
    pub quads: Vec<Quads>,
    /// Its predicates as they would be under `DISTINCT`, if the lack of that keeps some variables to named terms.
    pub as_set: Vec<Definition>,
    /// The classes and properties that it has as terms, each after the property that it stands at.
    pub schema_names: Vec<(Entity, Entity)>,
    /// Why it may miss answers, if the ontology implies individuals.
    pub gap: Option<&'static str>,
    text: String,
}

impl Query {
    /// The extensions of the queries that are taken from a folder.
    pub const EXTENSIONS: [&str; 4] = ["sparql", "rq", "sq", "cq"];

    /// The longest query, in bytes.
    pub const MAX_LENGTH: usize = 1 << 20;
    /// What is said of a longer one.
    pub const TOO_LONG: &str = "the query is longer than the limit of 1 MiB";

    /// Parses SPARQL, or Clipper's `Q(?0) <- A(?0)`, whose names are looked up in `vocabulary` and
    /// whose rows are always a set.
    pub fn parse(
        source: &Source,
        vocabulary: &Vocabulary,
        repeats: Repeats,
    ) -> Result<Self, Diagnostic> {
        Self::parse_text(source, source.read()?, Context::new(vocabulary, repeats))
    }

    /// Parses `text`, which is the content of `source`.
    pub fn parse_text(
        source: &Source,
        text: String,
        context: Context<'_>,
    ) -> Result<Self, Diagnostic> {
        if text.len() > Self::MAX_LENGTH {
            return Err(source.error(Self::TOO_LONG));
        }
        Self::translated(text, context, |text, parameters| match cq::is_cq(text) {
            true if !context.bindings.is_empty() => {
                Err(source.error("only a SPARQL query takes values for its variables"))
            }
            true => cq::parse(source, text, context.vocabulary),
            false => translate::parse(source, text, context, parameters)
                .map_err(|error| misplaced(source, text).unwrap_or(error)),
        })
    }

    fn translated(
        text: String,
        Context { repeats, is_parameter, graphs, .. }: Context<'_>,
        translate: impl FnOnce(&str, &Parameters<'_>) -> Result<Parsed, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let parameters = Parameters::new(is_parameter);
        let Parsed { mut results, definitions, rows, quads, warnings, as_set, schema_names, gap } =
            translate(&text, &parameters)?;
        let from = graphs.map(|it| it.default.clone()).or(results.from.take());
        let reads_default =
            definitions.iter().flat_map(|it| &it.branches).any(|it| !it.patterns.is_empty());
        results.from =
            from.filter(|_| reads_default).map(|it| it.into_iter().sorted().dedup().collect());
        results.bags = repeats == Repeats::Kept;
        Ok(Self {
            results,
            warnings,
            parameters: parameters.arguments(),
            definitions,
            rows,
            quads,
            as_set,
            schema_names,
            gap,
            text,
        })
    }

    /// A text that two queries share only if they have the same program.
    pub fn shape(&self) -> String {
        format!(
            "{:?} {:?} {:?} {:?} {:?} {:?}",
            self.results.restrictions.iter().map(|it| it.guess()).collect_vec(),
            self.results.outputs(),
            self.definitions,
            self.as_set.iter().flat_map(|it| &it.branches).map(|it| &it.head).collect_vec(),
            self.rows,
            self.gap
        )
    }

    /// Whether a text is a `CONSTRUCT` or `DESCRIBE` query, even one that has a mistake.
    pub fn gives_graph(text: &str) -> bool {
        !cq::is_cq(text) && translate::gives_graph(text)
    }

    /// The query as it was written.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The classes and properties that it mentions, apart from `owl:Thing`.
    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        let entities = self.patterns().flat_map(Pattern::entities);
        entities.filter(|entity| entity.iri().strip_prefix(OWL) != Some("Thing")).unique()
    }

    /// Where the local name of `entity` first occurs in the query's text as a whole word.
    pub fn position(&self, entity: &Entity) -> Option<Position> {
        position_of(entity, &self.text)
    }

    /// The class of the ontology whose members are all that it asks for, if there is one.
    pub fn only_class(&self, vocabulary: &Vocabulary) -> Option<&Entity> {
        let [Definition { branches, .. }] = &self.definitions[..] else { return None };
        let [branch] = &branches[..] else { return None };
        match &branch.patterns[..] {
            [Pattern { verb: Verb::Named(class @ Entity::Class(iri)), terms: [member, _] }] => {
                let is_whole = self.results.from.is_none()
                    && branch.size() == 1
                    && branch.distinct.is_empty()
                    && branch.head.contains(member)
                    && !member.is_constant();
                let is_own = vocabulary.contains(class) && iri.strip_prefix(OWL).is_none();
                (is_whole && is_own).then_some(class)
            }
            _ => None,
        }
    }

    /// The query for the members of all `classes`. A row has a class's IRI as a string, and a member.
    pub fn of_members<'e>(classes: impl Iterator<Item = &'e Entity>) -> Self {
        Self::of_labelled(classes.unique().map(|it| (it.iri().to_owned(), Verb::Named(it.clone()))))
    }

    /// The same for what some verbs say of one term, each with its label in the place of an IRI.
    pub fn of_labelled(verbs: impl Iterator<Item = (String, Verb)>) -> Self {
        Self::of_verbs(verbs, &["class", "member"])
    }

    /// The same for the pairs of some properties.
    pub fn of_labelled_pairs(verbs: impl Iterator<Item = (String, Verb)>) -> Self {
        Self::of_verbs(verbs, &["property", "subject", "object"])
    }

    /// The query for all the rows of a predicate that the rewriter defines.
    pub fn of_predicate(predicate: Predicate) -> Self {
        let atom = predicate.generic_atom();
        let columns = atom.terms.iter().map(Term::to_string).collect();
        Self::of_branches(
            vec![Branch { head: atom.terms.to_vec(), ..Branch::of_tables([atom]) }],
            columns,
        )
    }

    fn of_verbs(verbs: impl Iterator<Item = (String, Verb)>, columns: &[&str]) -> Self {
        let terms = Term::variables().take(columns.len() - 1).collect_vec();
        let branch = |(label, verb)| Branch {
            head: [&[Term::rdf(&format!("\"{label}\""))], &terms[..]].concat(),
            ..Branch::of_pattern(Pattern { verb, terms: [terms[0], terms[terms.len() - 1]] })
        };
        Self::of_branches(
            verbs.map(branch).collect(),
            columns.iter().map(ToString::to_string).collect(),
        )
    }

    fn of_branches(branches: Vec<Branch>, variables: Vec<String>) -> Self {
        Self {
            results: Results { variables, ..Results::default() },
            quads: Vec::new(),
            warnings: Vec::new(),
            parameters: Vec::new(),
            definitions: vec![Definition::new(ANSWER.into(), branches)],
            rows: Vec::new(),
            as_set: Vec::new(),
            schema_names: Vec::new(),
            gap: None,
            text: String::new(),
        }
    }

    /// Whether its program would tell two names of one individual apart.
    pub fn compares_names(&self) -> bool {
        self.definitions.iter().flat_map(|it| &it.branches).any(Branch::compares_names)
            || !self.quads.is_empty()
            || self.rows.iter().flat_map(|row| &row.terms).any(|term| term.is_individual())
    }

    /// Whether it needs to know which graph a triple is in.
    pub fn reads_graphs(&self) -> bool {
        !self.quads.is_empty() || self.results.from.is_some()
    }

    /// Its triple patterns outside `GRAPH`.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.definitions.iter().flat_map(|it| &it.branches).flat_map(|branch| &branch.patterns)
    }

    /// The IRIs that stand as subjects or objects in its patterns.
    pub fn individuals(&self) -> Vec<Term> {
        self.patterns()
            .flat_map(|pattern| pattern.terms)
            .filter(|term| matches!(term, Term::Iri(_)))
            .unique()
            .collect()
    }
}

/// The error for a text that is no query at all.
fn misplaced(source: &Source, text: &str) -> Option<Diagnostic> {
    let is_rdf = || {
        let is_named_so =
            source.extension().is_some_and(|it| Syntax::RDF_EXTENSIONS.contains(&&*it));
        let has_form = text.split(|c: char| c.is_whitespace() || c == '{').any(misplaced::is_query);
        (is_named_so || Syntax::detect(text.as_bytes(), None) != Syntax::TriG)
            && !has_form
            && text.lines().any(|line| !line.trim().is_empty() && !line.trim().starts_with('#'))
    };
    let hint = "data goes after --data or --sample, and a further ontology after --import; `owlplan query` takes the first after --ontology";
    misplaced::foreign(source, text.as_bytes()).or_else(|| {
        is_rdf().then(|| {
            source.error("this file is an ontology or data, and no query").command_hint(hint)
        })
    })
}

/// Where the local name of `entity` first occurs in a text as a whole word.
fn position_of(entity: &Entity, text: &str) -> Option<Position> {
    let name = owlplan_input::vocabulary::local_name(entity.iri());
    let whole = |&(at, _): &(usize, _)| {
        !text[..at].ends_with(char::is_alphanumeric)
            && !text[at + name.len()..].starts_with(char::is_alphanumeric)
    };
    text.match_indices(name).find(whole).map(|(at, _)| Position::of_offset(text, at))
}
