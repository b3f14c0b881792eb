//! Translates a rule. Its pattern becomes a [`Node`] as a query's does, and that becomes [relations] in the
//! place of steps.

mod conditions;
mod joins;
mod relations;

use itertools::Itertools;
use owlplan_datalog::{Atom, AxiomId, Term};
use owlplan_input::{Diagnostic, vocabulary::TYPE};
use owlplan_owl::Vocabulary;
use oxrdf::Variable;
use spargebra::{
    algebra::{Expression, Function, GraphPattern},
    term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern},
};

use self::relations::Relations;
use super::{
    node::{Mode, Node, VariableSet},
    non_nodes,
    select::Clauses,
    translator::Translator,
    written::Written,
};
use crate::{
    Branch,
    parameters::Parameters,
    rule::{Construct, Draft, Head, Rule, Schema, all_parts, required_triples},
};

/// Adds one instance of a draft to its `rule`. The names of its predicates start with `prefix`.
pub(crate) fn translate(
    draft: &Draft,
    (template, pattern): &Construct,
    (id, prefix): (AxiomId, String),
    vocabulary: &Vocabulary,
    schema: &dyn Schema,
    rule: &mut Rule,
) -> Result<(), Diagnostic> {
    let (written, parameters) =
        (Written::new(&draft.source, &draft.text, &[]), Parameters::new(&|_| false));
    let variables = variables(template, pattern, &written)?;
    super::doubts::of(pattern, &written)?;
    let mut translator = Translator::new(written, vocabulary, &parameters);
    translator.prefix = prefix;
    non_nodes::gather(pattern, &mut translator.non_nodes);
    let mut clauses = Clauses::of(pattern);
    let is_sliced = clauses.modifiers.slices();
    if !is_sliced {
        (clauses.selected, clauses.order) = (variables, &[]);
    }
    let (node, selection) = translator.selection(&clauses, Mode::Named)?;
    let needed: VariableSet = selection.variables.iter().copied().collect();
    let node = if is_sliced { Node::Select(node.into(), selection) } else { node };
    let terms = Terms::of(pattern);

    let mut relations = Relations::new(&mut translator, id, draft.base.clone());
    let mut whole = None;
    for written in template {
        let translator = &mut *relations.translator;
        let triple = [&written.subject, &written.predicate.clone().into(), &written.object]
            .map(|it| translator.term(it));
        let columns = triple.into_iter().filter(|it| !it.is_constant()).unique().collect_vec();
        let guards = terms.guards(written, triple[1] == Term::rdf(TYPE));
        let atom = match (&node, guards) {
            (Node::Table(branches, mode), None) => {
                let derives = |branch: &Branch| {
                    columns.iter().all(|&it| branch.binds(it))
                        && !branch.patterns.iter().any(|it| schema.implies(it, triple))
                };
                let settled = branches
                    .iter()
                    .flat_map(|it| it.clone().settled(&columns.iter().copied().collect()));
                let own = settled.filter(derives).collect_vec();
                if own.is_empty() {
                    continue;
                }
                translator.define("head", &columns, own, *mode)
            }
            (_, guards) => {
                let mut rows = match &whole {
                    Some(known) => Clone::clone(known),
                    None => whole.insert(relations.of(node.clone(), Some(&needed), None)?).clone(),
                };
                for guard in
                    guards.iter().map(|it| relations.translator.conditions(it)).collect_vec()
                {
                    rows =
                        guard?.into_iter().try_fold(rows, |rows, it| relations.filter(rows, it))?;
                }
                relations.bound(&rows, &columns)
            }
        };
        rule.heads.push(terms.head(written, triple, atom));
    }
    let Relations { rules, operations, .. } = relations;
    rule.program.extend(rules);
    rule.operations.extend(operations);
    rule.definitions.append(&mut translator.definitions);
    rule.rows.append(&mut translator.rows);
    Ok(())
}

/// The variables of a template, unless the rule has what none may.
fn variables(
    template: &[TriplePattern],
    pattern: &GraphPattern,
    written: &Written<'_>,
) -> Result<Vec<Variable>, Diagnostic> {
    if all_parts(pattern).iter().any(|it| matches!(it, GraphPattern::Graph { .. })) {
        return Err(written.refuse_as("in a rule, GRAPH", "GRAPH"));
    }
    if let Some(name) =
        ["RAND", "UUID", "STRUUID", "BNODE"].iter().find(|it| written.keyword(it).is_some())
    {
        let error = written.refuse_as(&format!("in a rule, {name}"), name);
        return Err(error
            .hint("it would give new triples forever; make an IRI from the terms of the match"));
    }
    let (mut bound, mut variables) = (Vec::new(), Vec::new());
    pattern.on_in_scope_variable(|variable| bound.push(variable));
    for TriplePattern { subject, predicate, object } in template {
        if let TermPattern::Literal(literal) = subject {
            return Err(
                written.error_at(written.string(literal.value()), "a literal cannot be a subject")
            );
        }
        for term in [subject, &predicate.clone().into(), object] {
            match term {
                TermPattern::BlankNode(_) => {
                    let starts =
                        |text: &str| ["[", "(", "_:"].iter().any(|it| text.starts_with(it));
                    let offset =
                        written.tokens.iter().find(|it| starts(it.text)).map(|it| it.offset);
                    return Err(written
                        .error_at(offset, "a rule cannot have a blank node in its template")
                        .hint("BIND an IRI instead, as in BIND(IRI(CONCAT(STR(?x), \"/part\")) AS ?part)"));
                }
                TermPattern::Variable(it) if !bound.contains(&it) => {
                    let message =
                        format!("{it} is in the template, but the pattern does not bind it");
                    return Err(
                        written.error_at(written.variables.get(it.as_str()).copied(), message)
                    );
                }
                TermPattern::Variable(it) => variables.push(it.clone()),
                _ => {}
            }
        }
    }
    Ok(variables.into_iter().unique().collect())
}

/// What the pattern of a rule tells of the values of its variables.
struct Terms<'p> {
    required: Vec<&'p TriplePattern>,
    /// The variables whose values do not come from triples, each with whether those may be literals.
    made: Vec<(&'p Variable, bool)>,
}

impl<'p> Terms<'p> {
    fn of(pattern: &'p GraphPattern) -> Self {
        let made = all_parts(pattern).into_iter().flat_map(|part| match part {
            GraphPattern::Extend { variable, expression, .. } => {
                let is_iri = matches!(
                    expression,
                    Expression::NamedNode(_) | Expression::FunctionCall(Function::Iri, _)
                );
                vec![(variable, !is_iri)]
            }
            GraphPattern::Values { variables, bindings } => {
                let has_literal = |at: usize| {
                    bindings.iter().any(|row| matches!(row[at], Some(GroundTerm::Literal(_))))
                };
                variables.iter().enumerate().map(|(at, it)| (it, has_literal(at))).collect()
            }
            _ => Vec::new(),
        });
        Self { made: made.collect(), required: required_triples(pattern) }
    }

    /// Whether a term may be one that no triple has, and then whether it may be a literal.
    fn made(&self, term: &TermPattern) -> Option<bool> {
        let TermPattern::Variable(variable) = term else {
            return Some(matches!(term, TermPattern::Literal(_)));
        };
        let is_matched = self.required.iter().any(|it| it.subject == *term || it.object == *term);
        self.made.iter().filter(|it| it.0 == variable && !is_matched).map(|it| it.1).max()
    }

    /// The condition under which a triple of the template is one that RDF allows, unless it always is. Where a
    /// literal of the data would be the subject of a known class or property, the rewriter sees to that.
    fn guards(&self, triple: &TriplePattern, is_type: bool) -> Option<Expression> {
        let test =
            |function, it: &Variable| Expression::FunctionCall(function, vec![it.clone().into()]);
        let property = match &triple.predicate {
            NamedNodePattern::Variable(it) => Some(it),
            NamedNodePattern::NamedNode(_) => None,
        };
        let is_open =
            property.is_some() || is_type && matches!(triple.object, TermPattern::Variable(_));
        let subject = match &triple.subject {
            TermPattern::Variable(it) if self.made(&triple.subject).unwrap_or(is_open) => Some(it),
            _ => None,
        };
        let subject =
            subject.filter(|_| self.required.iter().all(|it| it.subject != triple.subject));
        let property =
            property.filter(|_| self.required.iter().all(|it| it.predicate != triple.predicate));
        let subject = subject.map(|it| Expression::Not(test(Function::IsLiteral, it).into()));
        let all = subject.into_iter().chain(property.map(|it| test(Function::IsIri, it)));
        all.reduce(|a, b| Expression::And(a.into(), b.into()))
    }

    fn head(&self, written: &TriplePattern, triple: [Term; 3], atom: Atom) -> Head {
        let [subject, object] = [&written.subject, &written.object].map(|it| self.made(it));
        let is_new = [subject.is_some(), object == Some(false) && triple[1] != Term::rdf(TYPE)];
        Head { triple, atom, is_new, makes_literals: object == Some(true) }
    }
}
