//! Checks a plan against the definitions, on the rules as they will be written.
//!
//! This shares no code with the encoding or with the search, on purpose. The `engine` cost is
//! defined by the cost model, so that one is asked.

use std::collections::{HashMap, HashSet};

use owlplan_datalog::{Atom, Index, Predicate, Rule, Shape, Step};

use crate::{Cost, Plan};

pub(crate) fn verify(plan: &Plan) -> Result<(), String> {
    let mut needed = HashSet::new();
    for (rule, fixed, uses) in itertools::izip!(&plan.rules, &plan.fixed_positions, &plan.uses) {
        let fault = |what: &str| Err(format!("in `{rule}`, {what}"));
        if fixed.iter().any(|(atom, position)| rule.body[*position] != *atom) {
            return fault("an atom is not at its fixed position");
        }
        let component = components(&rule.body);
        for (at, atom) in rule.body.iter().enumerate() {
            let before = &rule.body[..at];
            if plan.engine_picks_indices {
                // The native engine also looks a first atom's constant up, and may prefer one of
                // several indices that serve.
                let used = uses[at].map(|argument| atom.index(argument));
                if used.is_some_and(|index| bound(atom, before).all(|it| it != index.argument)) {
                    return fault(&format!(
                        "{atom} uses an index on an argument that is not bound"
                    ));
                }
                needed.extend(used);
            }
            if !component[..at].contains(&component[at]) {
                continue;
            }
            if component[at - 1] != component[at] {
                return fault("two components interleave");
            }
            let serving: Vec<_> = bound(atom, before)
                .map(|argument| atom.index(argument))
                .filter(|index| plan.schema.contains(index))
                .collect();
            match serving[..] {
                [] => return fault(&format!("{atom} has no bound argument in the schema")),
                [only] => drop(needed.insert(only)),
                _ => {}
            }
            let is_fully_bound = |atom: &Atom| bound(atom, before).count() == atom.terms.len();
            if !is_fully_bound(atom)
                && (at + 1..rule.body.len()).any(|later| {
                    component[later] == component[at] && is_fully_bound(&rule.body[later])
                })
            {
                return fault(&format!(
                    "{atom} comes before an atom that is fully bound in its place"
                ));
            }
        }
    }
    if let Some(index) = plan.fixed_indices.difference(&plan.schema).next() {
        return Err(format!("the fixed index {index} is missing"));
    }
    if let Some(index) = plan
        .schema
        .iter()
        .find(|index| !needed.contains(index) && !plan.fixed_indices.contains(index))
    {
        return Err(format!("the index {index} is not needed"));
    }
    plan.costs.iter().try_for_each(|&(cost, claimed)| match value(plan, cost) {
        actual if actual == claimed => Ok(()),
        actual => Err(format!("{cost} is {actual}, not {claimed}")),
    })
}

fn bound<'a>(atom: &'a Atom, before: &'a [Atom]) -> impl Iterator<Item = usize> + 'a {
    (0..atom.terms.len()).filter(|&at| {
        atom.terms[at].is_constant()
            || before.iter().any(|other| other.terms.contains(&atom.terms[at]))
    })
}

/// A label for each atom, equal within a connected component.
fn components(body: &[Atom]) -> Vec<usize> {
    let mut labels: Vec<_> = (0..body.len()).collect();
    for a in 0..body.len() {
        for b in (0..a).filter(|&b| body[a].terms.iter().any(|term| body[b].terms.contains(term))) {
            let (from, to) = (labels[a], labels[b]);
            labels.iter_mut().filter(|label| **label == from).for_each(|label| *label = to);
        }
    }
    labels
}

fn value(plan: &Plan, cost: Cost) -> i64 {
    let atoms = || {
        plan.rules
            .iter()
            .flat_map(|rule| rule.body.iter().enumerate().map(move |(at, atom)| (rule, at, atom)))
    };
    match cost {
        Cost::W1 => plan.schema.iter().map(|index| plan.unit.index_costs[index]).sum(),
        Cost::W2 => {
            let recursive = on_cycles(&plan.rules);
            atoms()
                .filter(|(.., atom)| recursive.contains(&atom.predicate()))
                .map(|(_, at, _)| at as i64 + 1)
                .sum()
        }
        Cost::W3 => plan.schema.difference(&plan.unit.keys).count() as i64,
        Cost::W4 => {
            let largest = plan
                .rules
                .iter()
                .flat_map(Rule::atoms)
                .map(|atom| atom.terms.len())
                .max()
                .unwrap_or(0);
            let unbound = |rule: &Rule, at: usize, atom: &Atom| {
                atom.terms.len() - bound(atom, &rule.body[..at]).count()
            };
            atoms()
                .map(|(rule, at, atom)| ((largest - unbound(rule, at, atom)) * (at + 1)) as i64)
                .sum()
        }
        Cost::Engine => {
            let (mut built, mut work) = (HashSet::<Index>::new(), 0);
            for rule in &plan.rules {
                let (shape, figures) = (Shape::of(&rule.body), plan.unit.model.figures(rule));
                let steps = (0..rule.body.len())
                    .map(|at| plan.unit.model.step(rule, &shape, &figures, (1 << at) - 1, at));
                work += steps.clone().map(|step| plan.unit.weigh(step.work)).sum::<i64>();
                let scans = steps
                    .clone()
                    .filter(|it| it.index.is_some_and(|it| plan.forgone.contains(&it)));
                work += scans.filter_map(|step| plan.unit.scan_weight(step)).sum::<i64>();
                built
                    .extend(Step::built(steps).into_iter().filter(|it| !plan.forgone.contains(it)));
            }
            work + built.iter().map(|index| plan.unit.index_memory[index]).sum::<i64>()
        }
    }
}

fn on_cycles(rules: &[Rule]) -> HashSet<Predicate> {
    let (mut graph, mut nodes) = (petgraph::Graph::<Predicate, ()>::new(), HashMap::new());
    for (head, premise) in rules.iter().flat_map(|rule| {
        rule.premises().map(|premise| (rule.head.predicate(), premise.predicate()))
    }) {
        let [from, to] = [head, premise]
            .map(|predicate| *nodes.entry(predicate).or_insert_with(|| graph.add_node(predicate)));
        graph.add_edge(from, to, ());
    }
    let cyclic = petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .filter(|nodes| nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]));
    cyclic.flatten().map(|node| graph[node]).collect()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use owlplan_datalog::{Database, Target, parse};
    use owlplan_input::Source;

    use super::*;
    use crate::{Hints, Planner, Strategy};

    /// The paper's running example, with its order and schema replaced by the given ones.
    fn verdict(
        body: &str,
        schema: &[(&str, usize, usize)],
        costs: Vec<(Cost, i64)>,
    ) -> Result<(), String> {
        let program =
            parse(&Source::text("p.dl", format!("h(X,Z,W) :- {body}."))).unwrap().program();
        let planner = Planner {
            hints: &Hints::default(),
            target: Target::Idlv,
            budget: None,
            time_limit: Duration::ZERO,
            keep_facts: false,
            resources: &Default::default(),
        };
        let plan = planner
            .plan(&[("p", &program, &Database::uniform())], &Strategy::Sigma2)
            .unwrap()
            .remove(0);
        let schema = schema.iter().map(|&(name, arity, argument)| Index {
            predicate: Predicate::new(name, arity),
            argument: argument - 1,
        });
        verify(&Plan { rules: program.rules, schema: schema.collect(), costs, ..plan })
    }

    #[test]
    fn finds_each_kind_of_fault() {
        let good = "b(V,W), d(V), a(X,Z), c(Z), e(Y,Z)";
        let schema = [("c", 1, 1), ("d", 1, 1), ("e", 2, 2), ("a", 2, 2)];
        assert_eq!(verdict(good, &schema[..3], vec![(Cost::W4, 1 + 6 + 3 + 12 + 10)]), Ok(()));
        for (body, schema, costs, fault) in [
            (
                "b(V,W), d(V), a(X,Z), e(Y,Z), c(Z)",
                &schema[..3],
                vec![],
                "fully bound in its place",
            ),
            ("b(V,W), a(X,Z), d(V), c(Z), e(Y,Z)", &schema[..3], vec![], "interleave"),
            (good, &schema[..2], vec![], "e(Y,Z) has no bound argument"),
            (good, &schema[..], vec![], "a[2] is not needed"),
            (good, &schema[..3], vec![(Cost::W3, 0)], "w3 is 1, not 0"),
        ] {
            assert!(verdict(body, schema, costs).unwrap_err().contains(fault), "{fault}");
        }
    }
}
