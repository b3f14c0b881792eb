//! Parses SPARQL Update into operations, whose `WHERE` becomes a query like any other.
//!
//! Each operation goes to spargebra by itself. That takes declarations only before the first, and gives `COPY`
//! as an `INSERT` that would copy what follows too.

use indexmap::IndexSet;
use owlplan_input::{Diagnostic, Position, Source};
use owlplan_owl::prefixes::Prefix;
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::{
    GraphUpdateOperation as Parsed,
    algebra::{GraphPattern, GraphTarget},
    term::{GraphName, GraphNamePattern, NamedNodePattern, TermPattern},
};

use crate::{
    Context, Query, Repeats,
    graphs::iri_text,
    respell::unmasked,
    tokens::{Token, in_place, prologue_length, tokenise},
    translate,
};

/// One operation of an update. Terms are in N-Triples syntax, and a graph with no name is the unnamed one.
pub enum Operation {
    /// Deletes the triples of one template, and inserts those of another, for each row of a pattern or once.
    Edit {
        /// The first template.
        delete: Vec<Template>,
        /// The second.
        insert: Vec<Template>,
        /// The pattern.
        rows: Option<Box<Where>>,
    },
    /// `CLEAR` or `DROP`.
    Clear(Cleared),
    /// `ADD`, `COPY` or `MOVE`, between two different graphs.
    Transfer {
        /// The source.
        from: Option<String>,
        /// The destination.
        to: Option<String>,
        /// Whether the destination is emptied first.
        replaces: bool,
        /// Whether the source is emptied afterwards.
        moves: bool,
        /// What to fail with if the source is a named graph with no triple.
        if_absent: Option<Diagnostic>,
    },
}

/// The graphs that are to be emptied.
pub enum Cleared {
    /// One.
    Graph(Option<String>),
    /// Those with a name.
    Named,
    /// All.
    All,
}

/// A triple of a template, and its graph if it names one.
pub type Template = ([Slot; 3], Option<Slot>);

/// A place in a template.
pub enum Slot {
    /// A term.
    Term(String),
    /// A variable, without its `?`.
    Variable(String),
    /// A blank node that is new for each row, by its number in the operation.
    Blank(usize),
}

/// The pattern of an operation.
pub struct Where {
    select: spargebra::Query,
    text: String,
}

impl Where {
    /// Whether `WITH` or `USING` chooses its graphs.
    pub fn names_graphs(&self) -> bool {
        self.select.dataset().is_some()
    }

    /// The text of its operation.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The query for the variables of the templates.
    pub fn query(&self, source: &Source, context: Context<'_>) -> Result<Query, Diagnostic> {
        let context = Context { repeats: Repeats::Kept, ..context };
        Query::translated(self.text.clone(), context, |text, parameters| {
            translate::of_algebra(source, text, &self.select, context, parameters)
        })
    }
}

/// The operations of `text`, which is the content of `source`. Some `prefixes` need no declaration.
pub fn parse(
    source: &Source,
    text: &str,
    prefixes: &[Prefix],
) -> Result<Vec<Operation>, Diagnostic> {
    let (tokens, mut operations) = (tokenise(text), Vec::new());
    let (mut declared, mut depth) = (String::new(), 0_usize);
    let ends = |token: &Token<'_>| {
        depth =
            (depth + usize::from(token.text == "{")).saturating_sub(usize::from(token.text == "}"));
        depth == 0 && token.text == ";"
    };
    for statement in tokens.split(ends) {
        let (prologue, own) = statement.split_at(prologue_length(statement));
        let (Some(first), Some(last)) = (statement.first(), statement.last()) else { continue };
        let written = &text[first.offset..last.end()];
        // This takes time where there are thousands of operations.
        let in_place = || in_place(text, [first, last], &declared);
        let has_data = own.get(1).is_some_and(|it| it.is_keyword("DATA"));
        let parse = |text: String| {
            translate::parse_update(source, &text, has_data, prefixes).map(|it| (it, text))
        };
        let parsed = has_data.then(|| parse(format!("{declared}{written}")).ok()).flatten();
        let (update, own_text) = parsed.map_or_else(|| parse(in_place()), Ok)?;
        let error =
            |message: String| source.error(message).at(Position::of_offset(text, own[0].offset));
        if !own.is_empty() {
            operations.extend(operation(update, own, own_text, error)?);
        }
        declared.extend(prologue.iter().flat_map(|token| [token.text, " "]));
    }
    Ok(operations)
}

/// The operation that some `tokens` were parsed to, unless it does nothing.
fn operation(
    spargebra::Update { base_iri, mut operations }: spargebra::Update,
    tokens: &[Token<'_>],
    text: String,
    error: impl Fn(String) -> Diagnostic,
) -> Result<Option<Operation>, Diagnostic> {
    if ["ADD", "COPY", "MOVE"].iter().any(|it| tokens[0].is_keyword(it)) {
        return Ok(operations.iter().find_map(|it| transfer(it, tokens, &error)));
    }
    let mut slots = Slots::default();
    let named = |graph: GraphName| match graph {
        GraphName::NamedNode(iri) => iri.into(),
        GraphName::DefaultGraph => GraphNamePattern::DefaultGraph,
    };
    let (delete, insert, rows) = match operations.pop() {
        Some(Parsed::InsertData { data }) => {
            let data = data.into_iter().map(|it| {
                slots.template(
                    it.subject.into(),
                    it.predicate.into(),
                    it.object.into(),
                    named(it.graph_name),
                )
            });
            (Vec::new(), data.collect(), None)
        }
        Some(Parsed::DeleteData { data }) => {
            let data = data.into_iter().map(|it| {
                let object = oxrdf::Term::from(it.object).into();
                slots.template(it.subject.into(), it.predicate.into(), object, named(it.graph_name))
            });
            (data.collect(), Vec::new(), None)
        }
        Some(Parsed::DeleteInsert { delete, insert, using, pattern }) => {
            let delete = (delete.into_iter())
                .map(|it| {
                    slots.template(it.subject.into(), it.predicate, it.object.into(), it.graph_name)
                })
                .collect();
            let insert = (insert.into_iter())
                .map(|it| slots.template(it.subject, it.predicate, it.object, it.graph_name))
                .collect();
            // Each row has blank nodes of its own, so repeats then matter, unless a subquery has dropped them.
            let (mut variables, is_set) = (
                Vec::from_iter(slots.variables),
                matches!(*pattern, GraphPattern::Distinct { .. }),
            );
            if is_set {
                pattern.on_in_scope_variable(|it| {
                    variables.extend((!variables.contains(it)).then(|| it.clone()))
                });
            }
            let mut pattern = GraphPattern::Project { inner: pattern, variables };
            if is_set || slots.blank_nodes.is_empty() {
                pattern = GraphPattern::Distinct { inner: pattern.into() };
            }
            let select = spargebra::Query::Select { dataset: using, pattern, base_iri };
            (delete, insert, Some(Where { select, text }.into()))
        }
        Some(Parsed::Clear { graph, .. } | Parsed::Drop { graph, .. }) => {
            return Ok(Some(Operation::Clear(match graph {
                GraphTarget::NamedNode(iri) => Cleared::Graph(Some(iri_text(&iri))),
                GraphTarget::DefaultGraph => Cleared::Graph(None),
                GraphTarget::NamedGraphs => Cleared::Named,
                GraphTarget::AllGraphs => Cleared::All,
            })));
        }
        Some(Parsed::Load { silent: false, .. }) => {
            let refusal = error("LOAD is not supported, since nothing is fetched".into());
            return Err(
                refusal.command_hint("`owlplan load FILE --append --graph IRI` adds a file")
            );
        }
        Some(Parsed::Load { .. } | Parsed::Create { .. }) | None => return Ok(None),
    };
    Ok(Some(Operation::Edit { delete, insert, rows }))
}

fn transfer(
    parsed: &Parsed,
    tokens: &[Token<'_>],
    error: impl Fn(String) -> Diagnostic,
) -> Option<Operation> {
    let Parsed::DeleteInsert { insert, pattern, .. } = parsed else { return None };
    let from = match &**pattern {
        GraphPattern::Graph { name: NamedNodePattern::NamedNode(iri), .. } => Some(iri_text(iri)),
        _ => None,
    };
    let to = match &insert.first()?.graph_name {
        GraphNamePattern::NamedNode(iri) => Some(iri_text(iri)),
        _ => None,
    };
    let needed = from.as_ref().filter(|_| !tokens[1].is_keyword("SILENT"));
    Some(Operation::Transfer {
        if_absent: needed.map(|name| error(format!("the store has no graph {name}"))),
        replaces: !tokens[0].is_keyword("ADD"),
        moves: tokens[0].is_keyword("MOVE"),
        from,
        to,
    })
}

/// What the templates of one operation have.
#[derive(Default)]
struct Slots {
    variables: IndexSet<Variable>,
    blank_nodes: IndexSet<oxrdf::BlankNode>,
}

impl Slots {
    fn template(
        &mut self,
        subject: TermPattern,
        predicate: NamedNodePattern,
        object: TermPattern,
        graph: GraphNamePattern,
    ) -> Template {
        let graph = match graph {
            GraphNamePattern::NamedNode(iri) => Some(iri.into()),
            GraphNamePattern::Variable(variable) => Some(variable.into()),
            GraphNamePattern::DefaultGraph => None,
        };
        ([subject, predicate.into(), object].map(|it| self.slot(it)), graph.map(|it| self.slot(it)))
    }

    fn slot(&mut self, term: TermPattern) -> Slot {
        match term {
            TermPattern::NamedNode(iri) => Slot::Term(iri_text(&iri)),
            TermPattern::Literal(literal) if literal.language().is_some() => {
                Slot::Term(literal.to_string())
            }
            TermPattern::Literal(literal) => {
                let datatype = NamedNode::new_unchecked(unmasked(literal.datatype().as_str()));
                Slot::Term(Literal::new_typed_literal(literal.value(), datatype).to_string())
            }
            TermPattern::BlankNode(node) => Slot::Blank(self.blank_nodes.insert_full(node).0),
            TermPattern::Variable(variable) => {
                self.variables.insert(variable.clone());
                Slot::Variable(variable.into_string())
            }
        }
    }
}
