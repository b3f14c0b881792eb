//! Decides what becomes of each property chain: an automaton if it may run through an implied
//! individual and is regular, and otherwise a rule about named individuals.

use std::collections::{BTreeMap, BTreeSet};

use super::{normaliser::Normaliser, reach::Possible};
use crate::{
    losses::Harm,
    tbox::{Automata, Automaton, Chain, Role, Symbol},
};

const IRREGULAR: &str =
    "the chains are not regular, or too many, so this one is applied to named individuals only";

impl Normaliser {
    /// The properties that `chains` lead to.
    pub(super) fn above_chains(&self, chains: &[Chain]) -> BTreeSet<Role> {
        chains.iter().flat_map(|chain| self.tbox.supers(chain.sup)).map(Role::property).collect()
    }

    /// Gives the automaton of each property that needs one.
    pub(super) fn compile_chains(&mut self) -> BTreeMap<Role, Automaton> {
        if self.chains.is_empty() {
            return BTreeMap::new();
        }
        let possible = Possible::of(&self.tbox, &self.chains);
        let (mut walked, mut named): (Vec<_>, Vec<_>) =
            self.chains.iter().cloned().partition(|chain| possible.meets(chain));
        let automata = loop {
            let mut automata = Automata::new(&self.tbox, &walked);
            let with_automaton = |property| automata.of(property).map(|it| (property, it));
            let at_fault =
                match self.above_chains(&walked).into_iter().map(with_automaton).collect() {
                    Ok(automata) => break automata,
                    Err::<_, Vec<Role>>(at_fault) => at_fault,
                };
            // A cycle of properties has a chain on it, and a large automaton has one below it.
            let is_at_fault = |role: &Role| at_fault.contains(&role.property());
            let is_below = |role: Role| self.tbox.supers(role).iter().any(is_at_fault);
            let blame = |chain: &Chain| {
                let on_cycle = chain.roles.iter().filter(|it| is_at_fault(it)).count();
                (is_below(chain.sup), is_at_fault(&chain.sup), on_cycle)
            };
            let worst = (0..walked.len()).max_by_key(|&at| blame(&walked[at]));
            let chain = walked.remove(worst.expect("only chains have automata"));
            self.origin = chain.origin;
            self.lose(IRREGULAR, Harm::adding([Symbol::Role(chain.sup)]));
            named.push(chain);
        };
        named.into_iter().for_each(|chain| self.tbox.add(chain.rule(), chain.origin));
        self.tbox.walked = walked;
        automata
    }
}
