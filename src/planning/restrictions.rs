//! What the planner is told of a query's restrictions: how many terms each has, and what finding them costs.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Atom, Database, Estimates, Index, Program, Relation, Rule};
use owlplan_sparql::restriction::{Guess, Restriction};

use crate::{compiled::Domain, data::others::is_other};

/// The nanoseconds that it takes to test a term that a join has come to, and one of many in their order.
const TEST: f64 = 150.0;
const TEST_IN_ORDER: f64 = 80.0;
/// The same for starting from some terms at all.
const LISTING: f64 = 10_000.0;
/// The same for looking into one relation.
const LOOKUP: f64 = 20.0;
/// A cost that no plan would choose.
const NEVER: f64 = 1e11;

/// Adds the figures of each restriction to `database`, and gives where the terms of its variable come from.
pub(super) fn add(
    restrictions: &[Restriction],
    program: &Program,
    database: &mut Database,
) -> Vec<Domain> {
    if restrictions.is_empty() {
        return Vec::new();
    }
    // Starting from many terms does not pay where each is looked for in every relation of a view.
    let views = database.relations.iter().filter(|(it, _)| is_other(**it));
    database.extra_costs.extend(views.map(|(it, all)| (*it, [all.distinct[1] * LOOKUP, 0.0])));
    let is_restriction =
        |atom: &Atom| restrictions.iter().any(|it| it.predicate == atom.predicate());
    let mut unrestricted = program.clone();
    unrestricted.rules.iter_mut().for_each(|rule| rule.body.retain(|atom| !is_restriction(atom)));
    let (estimates, definitions) = (
        Estimates::with_pools(&unrestricted, database),
        program.rules.iter().into_group_map_by(|it| it.head.predicate()),
    );
    // The place in a body that has the fewest values for a variable.
    let narrowest = |rule: &Rule, variable| {
        let atoms = rule.body.iter().filter(|atom| !is_restriction(atom));
        let places = atoms
            .filter_map(|atom| Some(atom.index(atom.terms.iter().position(|&it| it == variable)?)));
        places.min_by(|&a, &b| estimates.distinct(a).total_cmp(&estimates.distinct(b)))
    };
    let domain = |mut pending: Vec<Index>| {
        let mut seen = BTreeSet::new();
        while let Some(index) = pending.pop() {
            let rules = seen.insert(index).then(|| definitions.get(&index.predicate)).flatten();
            for rule in rules
                .into_iter()
                .flatten()
                .filter(|it| !it.head.terms[index.argument].is_constant())
            {
                pending.push(narrowest(rule, rule.head.terms[index.argument])?);
            }
        }
        Some(seen.into_iter().filter(|it| program.inputs.contains(&it.predicate)).collect_vec())
    };
    let add = |restriction: &Restriction| {
        let uses = program.rules.iter().flat_map(|rule| {
            let own = rule.body.iter().filter(|it| it.predicate() == restriction.predicate);
            own.flat_map(Atom::variables).map(move |variable| (rule, variable))
        });
        let uses = uses.collect_vec();
        let places = uses
            .iter()
            .map(|&(rule, variable)| narrowest(rule, variable))
            .collect::<Option<Vec<_>>>();
        let values = places.iter().flatten().map(|&it| estimates.distinct(it)).fold(1.0, f64::max);
        let rows =
            uses.iter().map(|(rule, _)| estimates.size(rule.head.predicate())).fold(1.0, f64::max);
        let domain = places.and_then(domain);
        let stored = domain
            .iter()
            .flatten()
            .filter_map(|it| Some(database.relations.get(&it.predicate)?.distinct[it.argument]));
        let is_of_values =
            domain.iter().flatten().all(|it| (it.argument, it.predicate.arity) == (1, 2));
        let (size, testing, listing) = match restriction.guess() {
            Guess::Share(share, true) => (share * values, TEST, share * stored.sum::<f64>() * TEST),
            Guess::Share(share, false) => {
                (share * values, TEST, stored.sum::<f64>() * TEST_IN_ORDER)
            }
            Guess::Terms(terms) => (values.min(terms as f64), 0.0, 0.0),
            Guess::Rows(_, true) if !is_of_values => (values, 0.0, NEVER),
            Guess::Rows(wanted, _) => (values.min(wanted as f64 * values / rows), 0.0, 0.0),
        };
        let (size, listing) =
            (size.max(1.0), if domain.is_some() { LISTING + listing } else { NEVER });
        if !database.relations.is_empty() {
            database.relations.insert(
                restriction.predicate,
                Relation { size, distinct: vec![size], keys: vec![true] },
            );
        }
        database.extra_costs.insert(restriction.predicate, [testing, listing]);
        domain
    };
    restrictions.iter().map(add).collect()
}
