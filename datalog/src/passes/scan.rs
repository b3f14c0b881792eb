//! Three rewritings that stop I-DLV from storing what it need not.
//!
//! - For `p(X,c)` it indexes all of `p`, even to read it once. `p(X,Y), is_1(Y)` with the fact
//!   `is_1(c)` lets the planner choose a scan.
//! - For a variable that occurs once in a join, it stores the projection of the whole relation.
//!   `Y<=Y` gives the variable a second occurrence. (It would simplify `Y=Y` away.)
//! - It runs a predicate's rules from the last to the first, and for each one with a unary head
//!   hashes all the tuples so far again. So the rules that derive the most are written first.
//!
//! Runs last, since other passes would undo it.

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_system::resources::Resources;

use crate::{
    Atom, Comparison, CostModel, Database, MAX_BODY, Origin, Pass, Program, Rule, Shape, Target,
};

pub(crate) fn run(mut program: Program, database: &Database, resources: &Resources) -> Program {
    let model = CostModel::new(&program, database, Target::Idlv);
    let by_output = |a: &&Rule, b: &&Rule| model.output(b).total_cmp(&model.output(a));
    let definitions = program.definitions().into_values();
    program.rules =
        definitions.flat_map(|rules| rules.into_iter().sorted_by(by_output)).cloned().collect();
    let (orders, _) = model.cheap_orders(&program, resources);
    let (mut namer, mut tests) = (program.namer(), IndexMap::new());
    for (rule, order) in program.rules.iter_mut().zip(orders) {
        let Some(&first) = order.first() else { continue };
        if model.idlv_index(rule, &Shape::of(&rule.body), 0, first).is_some() {
            let constants =
                rule.body[first].terms.iter().positions(|term| term.is_constant()).collect_vec();
            let room = MAX_BODY.saturating_sub(rule.body.len());
            for (at, variable) in constants.into_iter().zip(rule.fresh_variables()).take(room) {
                let constant = std::mem::replace(&mut rule.body[first].terms[at], variable);
                let number = (tests.len() + 1).to_string();
                let name = *tests.entry(constant).or_insert_with(|| namer.fresh("is", &number));
                rule.body.push(Atom::new(name, [variable]));
                rule.origin = rule.origin.by(Pass::Scan);
            }
        }
        if rule.single_atom().is_none() {
            let singletons = rule
                .body
                .iter()
                .flat_map(Atom::variables)
                .filter(|&v| rule.is_singleton(v))
                .collect_vec();
            rule.comparisons.extend(singletons.into_iter().map(Comparison::trivial));
        }
    }
    let origin = Origin::default().by(Pass::Scan);
    program.rules.extend(
        tests
            .into_iter()
            .map(|(constant, name)| Rule::new(Atom::new(name, [constant]), Vec::new(), origin)),
    );
    program
}
