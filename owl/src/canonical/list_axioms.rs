//! Builds the axioms over RDF lists that horned-owl's reader does not know, panics on, or is slow at.

use horned_owl::{
    model as owl,
    model::{ObjectPropertyExpression, SubObjectPropertyExpression},
};
use itertools::Itertools;

use super::{
    output::{LONG_LIST, Output},
    stand_ins::StandIns,
};
use crate::{
    graph::Graph,
    keyword::Keyword::*,
    term::Term::{self, W3c},
};

/// Builds `sup owl:propertyChainAxiom ( chain )`. If one of its terms cannot be a property, which
/// would make the reader panic, the error is the statement as a message should show it.
pub(super) fn property_chain(
    sup: &Term,
    chain: &[&Term],
    stand_ins: &mut StandIns<'_>,
    output: &mut Output<'_>,
) -> Result<(), String> {
    let mut property = |term: &Term| {
        let term = Some(stand_ins.entity(term)).filter(Term::is_iri)?;
        Some(ObjectPropertyExpression::from(output.build.object_property(term.as_str())))
    };
    if let (Some(sup), Some(chain)) = (property(sup), chain.iter().copied().map(property).collect())
    {
        let sub = SubObjectPropertyExpression::ObjectPropertyChain(chain);
        output.axioms.push(owl::SubObjectPropertyOf { sub, sup }.into());
        return Ok(());
    }
    let show = |term: &Term| if term.is_blank() { "[…]".to_owned() } else { term.prefixed() };
    let chain = chain.iter().copied().map(show).join(" ");
    Err(format!("{} owl:propertyChainAxiom ( {chain} )", show(sup)))
}

/// Writes `subject predicate ( members )`, or builds it if it is a long disjoint union of names.
pub(super) fn of_subject(
    subject: &Term,
    predicate: &Term,
    members: &[Term],
    output: &mut Output<'_>,
) {
    let are_names = members.iter().chain([subject]).all(Term::is_iri);
    if *predicate == W3c(DisjointUnionOf) && members.len() > LONG_LIST && are_names {
        let class = |name: &Term| output.build.class(name.as_str());
        let parts = members.iter().map(|member| class(member).into()).collect();
        output.axioms.push(owl::DisjointUnion(class(subject), parts).into());
    } else {
        let list = output.list(members);
        output.triple(subject, predicate, &list);
    }
}

/// Builds the `owl:AllDifferent`, `owl:AllDisjointProperties` or `owl:AllDisjointClasses` at `node`.
pub(super) fn all_distinct(
    graph: &Graph,
    node: &Term,
    members: &[&Term],
    stand_ins: &mut StandIns<'_>,
    output: &mut Output<'_>,
) {
    let build = output.build;
    if graph.is_a(node, AllDifferent) {
        let individual =
            |member| build.named_individual(stand_ins.individual(member).as_str()).into();
        let individuals = members.iter().copied().map(individual).collect();
        output.axioms.push(owl::DifferentIndividuals(individuals).into());
        return;
    }
    let members = members.iter().map(|member| stand_ins.entity(member)).collect_vec();
    let names = members.iter().map(Term::as_str);
    if graph.is_a(node, AllDisjointProperties) {
        let properties = names.map(|name| build.object_property(name).into()).collect();
        output.axioms.push(owl::DisjointObjectProperties(properties).into());
    } else if !graph.is_a(node, AllDisjointClasses) {
        // Without a type the list means nothing. The reader leaves this triple over to be reported.
        output.triple(node, &W3c(Members), members.first().unwrap_or(&W3c(Nil)));
    } else {
        // Only the reader can build class expressions, and it knows disjointness of pairs.
        let (blanks, names): (Vec<_>, Vec<_>) = members.iter().partition(|it| it.is_blank());
        for (at, blank) in blanks.iter().enumerate() {
            for other in blanks[at + 1..].iter().chain(&names) {
                output.triple(blank, &W3c(DisjointWith), other);
            }
        }
        if blanks.is_empty() || names.len() > 1 {
            let classes = names.iter().map(|name| build.class(name.as_str()).into()).collect();
            output.axioms.push(owl::DisjointClasses(classes).into());
        }
    }
}
