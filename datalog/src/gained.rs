//! The part of a program that follows from some new rows of one input.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{Atom, Origin, Predicate, Program, Rule, passes::prune};

impl Program {
    /// The program whose outputs have just the rows with a derivation that uses one of some rows of `input`.
    /// Those are the matches of `new`, whose variables are the arguments of `input`. It negates nothing that
    /// depends on them.
    ///
    /// Each predicate that does gets a twin for such rows. A rule for the twin reads one twin, and the other
    /// predicates whole. If `new` has a constant, magic sets keep those to what the new rows join with.
    pub fn gained_by(&self, input: Predicate, new: Atom) -> Self {
        let readers = self.rules.iter().flat_map(|rule| {
            rule.body.iter().enumerate().map(move |(at, atom)| (atom.predicate(), (rule, at)))
        });
        let (readers, mut namer) = (readers.into_group_map(), self.namer());
        let mut twins = FxHashMap::from_iter([(input, namer.fresh(&input.name, "new"))]);
        let first = Rule::new(
            Atom::new(twins[&input], new.variables()),
            vec![new.clone()],
            Origin::default(),
        );
        let kept = self.rules.iter().filter(|rule| !self.is_output(rule.head.predicate()));
        let (mut rules, mut pending) = (kept.cloned().chain([first]).collect_vec(), vec![input]);
        while let Some(grown) = pending.pop() {
            for &(rule, at) in readers.get(&grown).into_iter().flatten() {
                let (mut rule, head) = (rule.clone(), rule.head.predicate());
                rule.body[at].name = twins[&grown];
                rule.head.name = *twins.entry(head).or_insert_with(|| {
                    pending.push(head);
                    if self.is_output(head) { head.name } else { namer.fresh(&head.name, "new") }
                });
                rules.push(rule);
            }
        }
        let mut program = self.with_rules(rules);
        std::sync::Arc::make_mut(&mut program.inputs).insert(new.predicate());
        prune::run(program)
    }
}
