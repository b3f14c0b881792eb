//! Makes up a database that is consistent with an ontology, for `owlplan generate` and for planning
//! with no sample.

mod triples;

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Predicate, Program, Shape, Target};
use owlplan_engine::{Database, Engine, Native, Plan, RelationKey};
use owlplan_input::vocabulary::TYPE;
use owlplan_rewriting::{Check, Needs, Ontology};
use owlplan_store::Merge;
use owlplan_system::resources::Limits;

use crate::{
    Error,
    data::{inputs::with_inputs, relations},
};

/// The members of each class in a generated database, unless the user says otherwise.
pub(crate) const GENERATED_SIZE: usize = 10;

/// An answer to the consistency check: an axiom, and up to three terms that violate it together.
type Violation = [String; VIOLATION_TERMS];
const VIOLATION_TERMS: usize = 4;

/// A seeded database that is consistent with the ontology, as triples.
pub(crate) fn generate(
    ontology: &Ontology,
    size: usize,
    seed: u64,
) -> Result<BTreeSet<[String; 3]>, String> {
    let consistency = ontology.rewriter().check(Check::Consistency).expect("nothing stops it");
    consistent_triples(
        ontology,
        consistency.as_ref().map(|it| (&it.program, &it.needs)),
        size,
        seed,
    )
}

/// Generates triples, and drops those about individuals that violate an axiom until none does.
pub(crate) fn consistent_triples(
    ontology: &Ontology,
    consistency: Option<(&Program, &Needs)>,
    size: usize,
    seed: u64,
) -> Result<BTreeSet<[String; 3]>, String> {
    let mut triples = triples::generate(ontology, size, seed);
    let Some((program, needs)) = consistency else { return Ok(triples) };
    let check = plan_of(program, needs, ontology);
    loop {
        let violations =
            violations(&check, needs, ontology, &triples).map_err(|it| it.to_string())?;
        match violations.first() {
            None => return Ok(triples),
            Some([axiom, ..]) if triples.is_empty() => {
                return Err(format!("the ontology is inconsistent by itself: {axiom}"));
            }
            Some(_) => drop_some(&mut triples, &violations),
        }
    }
}

/// Drops as little as may do: the links between two that are at fault, or else all their links, or
/// else their types too.
fn drop_some(triples: &mut BTreeSet<[String; 3]>, violations: &[Violation]) {
    let terms = violations.iter().flat_map(|[_, terms @ ..]| terms);
    let at_fault: BTreeSet<_> = terms.filter(|term| !term.starts_with('"')).collect();
    let link = |[_, x, y, z]: &'_ Violation| match z.is_empty() {
        true => Some([x.clone(), y.clone()]),
        false => (y < z).then(|| [x.clone(), z.clone()]),
    };
    let links: BTreeSet<_> = violations.iter().filter_map(link).collect();
    let is_linked = |from: &String, to: &String| links.contains(&[from.clone(), to.clone()]);

    let before = triples.len();
    triples
        .retain(|[subject, _, object]| !is_linked(subject, object) && !is_linked(object, subject));
    if triples.len() == before {
        triples.retain(|[subject, predicate, object]| {
            predicate == TYPE || !at_fault.contains(subject) && !at_fault.contains(object)
        });
    }
    if triples.len() == before {
        triples.retain(|[subject, ..]| !at_fault.contains(subject));
    }
    // What is left is a clash at one of the ontology's own individuals, which may come from anywhere.
    if triples.len() == before {
        *triples = std::mem::take(triples).into_iter().skip(1).step_by(2).collect();
    }
}

/// The data is small, so any order without needless cross products will do.
fn plan_of(check: &Program, needs: &Needs, ontology: &Ontology) -> Plan {
    let mut rules = check.rules.clone();
    for rule in &mut rules {
        let order = Shape::of(&rule.body).nearest_to_written();
        rule.body = order.into_iter().map(|at| rule.body[at].clone()).collect();
    }
    let vocabulary = ontology.vocabulary();
    let inputs = vocabulary
        .entities()
        .map(|entity| (Predicate::new(&vocabulary.name(&entity), entity.arity()), entity.into()));
    Plan {
        inputs: inputs
            .chain([(Predicate::new(owlplan_owl::THING, 1), relations::thing().into())])
            .chain(
                needs
                    .computed
                    .iter()
                    .map(|it| (it.predicate(), RelationKey::Computed(it.predicate()))),
            )
            .collect(),

        outputs: vec![Predicate::new(ANSWER, VIOLATION_TERMS)],
        ..Plan::as_written("consistency", rules)
    }
}

fn violations(
    check: &Plan,
    needs: &Needs,
    ontology: &Ontology,
    triples: &BTreeSet<[String; 3]>,
) -> Result<Vec<Violation>, Error> {
    let database =
        relations::with_triples(Database::empty(), triples.iter().chain(ontology.assertions()))?;
    let database =
        with_inputs(database, &[(check, needs)], ontology.vocabulary(), &[], Target::Native)?;
    let evaluation = Native
        .evaluate(check, &database, &Limits::default().start())
        .map_err(|error| error.of_plan(&check.name))?;
    let (mut rows, mut decoder) =
        (Merge::new(evaluation.outputs.concat()), evaluation.terms.decoder());
    let mut terms = Vec::new();
    while let Some(ids) = rows.next_rows()? {
        for &id in ids {
            terms.push(decoder.text(id)?.to_owned());
        }
    }
    Ok(terms.into_iter().tuples().map(|(axiom, x, y, z)| [axiom, x, y, z]).collect())
}
