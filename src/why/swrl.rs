//! A user's rule in functional syntax, so that a reasoner can check a justification that has one.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::OWL;
use owlplan_rewriting::logic::{ClassExpression, Condition, Expression, Leaf, Sentence};

/// A line for each of some sentences. One with a class expression is only a comment.
pub(super) fn rules<'s>(
    sentences: impl Iterator<Item = &'s Sentence>,
    is_data_property: &dyn Fn(&str) -> bool,
) -> String {
    let atoms = |conditions: &[Condition]| {
        Some(
            conditions
                .iter()
                .map(|it| atom(it, is_data_property))
                .collect::<Option<Vec<_>>>()?
                .join(" "),
        )
    };
    let rule = |sentence: &Sentence| {
        let Sentence::Rule(body, head) = sentence else { return None };
        Some(format!("DLSafeRule(Body({}) Head({}))", atoms(body)?, atoms(head)?))
    };
    sentences
        .map(|it| rule(it).unwrap_or("# a rule with a class expression".into()))
        .unique()
        .join("\n")
}

fn atom(condition: &Condition, is_data_property: &dyn Fn(&str) -> bool) -> Option<String> {
    let text = |term: Term| {
        term.rdf_text().map_or_else(|| format!("Variable(<urn:swrl:var#{term}>)"), str::to_owned)
    };
    let name = match condition {
        Condition::Member(Expression::Is(Leaf::Class(iri)), _) => format!("ClassAtom(<{iri}> "),
        Condition::Member(it, _) if *it == ClassExpression::TOP => {
            format!("ClassAtom(<{OWL}Thing> ")
        }
        Condition::Member(it, _) if *it == ClassExpression::BOTTOM => {
            format!("ClassAtom(<{OWL}Nothing> ")
        }
        Condition::Related(it, _, object)
            if object.as_literal().is_some() || is_data_property(&it.iri) =>
        {
            format!("DataPropertyAtom(<{}> ", it.iri)
        }
        Condition::Related(it, ..) => format!("ObjectPropertyAtom(<{}> ", it.iri),
        Condition::Same(..) => "SameIndividualAtom(".into(),
        Condition::Different(..) => "DifferentIndividualsAtom(".into(),
        Condition::Member(..) | Condition::Call(..) => return None,
    };
    Some(format!("{name}{})", condition.terms().into_iter().map(text).join(" ")))
}
