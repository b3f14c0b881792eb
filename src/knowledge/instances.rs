//! What a proof needs of the users' rules that do more than join. A search backwards cannot negate or compute, so
//! those parts are evaluated first. The instances of the rules that it then uses stand for the rules in the proof.

use itertools::Itertools;
use owlplan_datalog::{Atom, Predicate, Rule, Shape, Term};
use owlplan_engine::{
    AliasUse, Backward, Database, Derived, Engine, Error, Native, Outcome, Plan, RelationKey,
    Support,
};
use owlplan_input::vocabulary::TYPE;
use owlplan_rewriting::{
    Mark, Ontology, Traced,
    logic::{Condition, Property, Sentence},
};
use owlplan_sparql::{Pattern, Verb};
use owlplan_store::{Id, Terms, distinct_values};
use owlplan_system::resources::Resources;
use rustc_hash::FxHashSet;

use super::Grounds;

/// The most rows of one group that a proof shows.
const MAX_GROUP: usize = 1000;

/// The predicate that has all the rows of another as stored ones.
fn stored(predicate: Predicate) -> Predicate {
    Predicate::new(&format!("{} rows", predicate.name), predicate.arity)
}

/// A plan that negates only inputs and has no operation, with the facts on which it gives the same.
pub(super) fn evaluated(
    plan: &Plan,
    database: Database,
    resources: &Resources,
) -> Result<(Plan, Database), Error> {
    let derived: FxHashSet<_> = plan.rules.iter().map(|it| it.head.predicate()).collect();
    let computed = plan.rules.iter().filter(|it| it.operation().is_some()).map(|it| &it.head);
    let wanted = plan
        .rules
        .iter()
        .flat_map(Rule::strict_premises)
        .chain(computed.clone())
        .map(Atom::predicate);
    let wanted = wanted.filter(|it| derived.contains(it)).unique().collect_vec();
    let ordered = |rule: &Rule| {
        let body =
            Shape::of(&rule.body).nearest_to_written().into_iter().map(|at| rule.body[at].clone());
        Rule { body: body.collect(), ..rule.clone() }
    };
    let forwards = Plan::as_written(&plan.name, plan.rules.iter().map(ordered).collect());
    let forwards = Plan { inputs: plan.inputs.clone(), aliases: AliasUse::Expanded, ..forwards }
        .only(wanted.clone());
    let evaluation = Native.evaluate(&forwards, &database, resources)?;

    let (mut backwards, mut database) =
        (plan.clone(), database.with_terms(evaluation.terms.clone()));
    let (mut values, mut decoder) = (Vec::new(), evaluation.terms.decoder());
    for (&predicate, tables) in wanted.iter().zip(evaluation.outputs) {
        if computed.clone().any(|it| it.predicate() == predicate) {
            let add = |id| decoder.text(id).map(|text| values.push(text.to_owned()));
            distinct_values(&tables, 0..predicate.arity, evaluation.terms.end(), add)?;
        }
        backwards.inputs.insert(stored(predicate), RelationKey::Computed(stored(predicate)));
        database = database.with_rows(RelationKey::Computed(stored(predicate)), tables)?;
    }
    let wider = database
        .operations()
        .map(|it| it.allowing_for(&values, plan, &database))
        .transpose()?
        .flatten();
    for rule in &mut backwards.rules {
        let as_stored = |atom: &Atom| Atom { name: stored(atom.predicate()).name, ..atom.clone() };
        rule.negated
            .iter_mut()
            .filter(|it| derived.contains(&it.predicate()))
            .for_each(|it| *it = as_stored(it));
        if let Some(operation) = rule.operation() {
            let premises = rule.body.iter().filter(|_| operation.is_monotone).cloned();
            *rule = Rule::new(
                rule.head.clone(),
                premises.chain([as_stored(&rule.head)]).collect(),
                rule.origin,
            );
        }
    }
    Ok((backwards, wider.unwrap_or(database)))
}

/// Lets each aggregate of a derivation follow from the rows of its group. `plan` is the one that was evaluated.
pub(super) fn add_groups(
    support: &mut Support,
    plan: &Plan,
    search: &Backward<'_>,
    database: &Database,
) -> Result<(), Error> {
    let groups = plan
        .rules
        .iter()
        .filter(|it| it.operation().is_some_and(|it| !it.is_monotone))
        .collect_vec();
    for at in 0.. {
        let Some(Derived { predicate, row, .. }) = support.derived.get(at) else { break };
        let Some(Rule { head, body, .. }) =
            groups.iter().find(|it| it.head.predicate() == *predicate)
        else {
            continue;
        };
        let (input, mut members) = (body[0].predicate(), Vec::new());
        let keys =
            head.terms.iter().zip(row).filter_map(|(term, &id)| {
                Some((body[0].terms.iter().position(|it| it == term)?, id))
            });
        let keys = keys.collect_vec();
        for table in database.tables(&RelationKey::Computed(stored(input)), 0)? {
            table.scan_starting_with(None, |row| {
                let is_member =
                    members.len() < MAX_GROUP && keys.iter().all(|&(column, id)| row[column] == id);
                members.extend(is_member.then(|| row[..input.arity].to_vec()));
                Ok(())
            })?;
        }
        for member in members {
            if let Outcome::Found(own) = search.support(input, &member, u64::MAX)? {
                let first = support.derived.len();
                support.derived[at].premises.push(first);
                support.extend(own);
            }
        }
    }
    Ok(())
}

/// Adds the instances that a derivation has, with the triples of the ontology itself that those match.
pub(super) fn add_instances(
    grounds: &mut Grounds,
    derived: &[Derived],
    (traced, ontology): (&Traced, &Ontology),
    terms: &Terms,
) -> Result<(), Error> {
    let mut decoder = terms.decoder();
    let mut values = |variables: &[Term], row: &[Id]| {
        let texts: Vec<_> = row.iter().map(|&id| decoder.text(id).map(Term::rdf)).try_collect()?;
        let pairs = variables.iter().copied().zip(texts).collect_vec();
        Ok::<_, Error>(move |term: Term| {
            pairs.iter().find(|it| it.0 == term).map_or(term, |it| it.1)
        })
    };
    for Derived { predicate, row, premises } in derived {
        let Some(Mark::Conclusion { rule, triple, variables }) = traced.mark(predicate.name) else {
            continue;
        };
        let Some(head) = Condition::of_triple(triple.map(values(variables, row)?), ontology) else {
            continue;
        };
        let (mut body, mut pending, mut seen) =
            (Vec::new(), premises.iter().rev().collect_vec(), FxHashSet::default());
        while let Some(&at) = pending.pop() {
            let Derived { predicate, row, premises } = &derived[at];
            match traced.mark(predicate.name) {
                _ if !seen.insert(at) => {}
                Some(Mark::Premise { pattern, variables }) => body.extend(premise(
                    pattern,
                    values(variables, row)?,
                    ontology,
                    &mut grounds.triples,
                )),
                _ => pending.extend(premises.iter().rev()),
            }
        }
        grounds.axioms.insert(*rule);
        grounds.instances.push((*rule, Sentence::Rule(body, vec![head])));
    }
    Ok(())
}

/// What a match of a pattern says, unless it is one of an entailed hierarchy.
fn premise(
    Pattern { verb, terms }: &Pattern,
    value: impl Fn(Term) -> Term,
    ontology: &Ontology,
    triples: &mut Vec<[String; 3]>,
) -> Option<Condition> {
    let [subject, object] = terms.map(&value);
    let triple = match verb {
        Verb::Named(class) if class.arity() == 1 => {
            [subject, Term::rdf(TYPE), Term::iri(class.iri())]
        }
        Verb::Named(property) => [subject, Term::iri(property.iri()), object],
        Verb::Type { .. } => [subject, Term::rdf(TYPE), object],
        Verb::Variable(property) => [subject, value(*property), object],
        Verb::MemberOf(_) | Verb::SubclassOf(_) => {
            return Condition::of(
                &Pattern { verb: verb.clone(), terms: [subject, object] },
                ontology,
            );
        }
    };
    let texts = triple.map(|it| it.rdf_text().unwrap_or_default().to_owned());
    let (condition, is_stated) =
        (Condition::of_triple(triple, ontology), ontology.has_triple(&texts));
    let as_edge = triple[1].as_iri().filter(|_| is_stated && texts[1] != TYPE);
    triples.extend(is_stated.then_some(texts));
    condition.or(as_edge.map(|iri| Condition::Related(Property::new(iri), subject, object)))
}
