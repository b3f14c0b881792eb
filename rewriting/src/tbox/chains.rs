//! Property chains, and the automata of the roles that they lead to.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_datalog::{Provenance, Term};

use super::{
    automaton::{Automaton, Sketch},
    rules::{Atom, Body, Rule},
    store::TBox,
    symbols::Role,
};

/// The most states that a role's automaton may have while it is put together.
const MAX_STATES: usize = 4000;

/// `roles₁ ∘ … ∘ rolesₙ ⊑ sup`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Chain {
    pub roles: Vec<Role>,
    pub sup: Role,
    pub origin: Provenance,
}

impl Chain {
    /// The same axiom, about the inverses.
    fn mirrored(&self) -> Self {
        let roles = self.roles.iter().rev().map(|role| role.inverse()).collect();
        Self { roles, sup: self.sup.inverse(), origin: self.origin }
    }

    /// The rule that applies it to named individuals.
    pub fn rule(&self) -> Rule {
        let variables = Term::variables().take(self.roles.len() + 1).collect_vec();
        let steps = self.roles.iter().zip(variables.iter().tuple_windows());
        let body = Body::new(steps.map(|(&role, (&from, &to))| Atom::Role(role, from, to)));
        Rule::Named(body, Atom::Role(self.sup, variables[0], variables[self.roles.len()]))
    }
}

/// Makes the automata for some chains.
pub(crate) struct Automata<'t> {
    tbox: &'t TBox,
    /// The chains, and transitivity as a chain, each also mirrored.
    chains: Vec<Chain>,
    /// By property. One that is being made has `None`.
    made: BTreeMap<Role, Option<Automaton>>,
    /// The properties that are being made, each as a part of the one before it.
    open: Vec<Role>,
}

impl<'t> Automata<'t> {
    pub fn new(tbox: &'t TBox, chains: &[Chain]) -> Self {
        let transitive = tbox.transitive().map(|t| Chain {
            roles: vec![t, t],
            sup: t,
            origin: Provenance::default(),
        });
        let chains = chains.iter().flat_map(|chain| [chain.clone(), chain.mirrored()]);
        Self {
            tbox,
            chains: chains.chain(transitive).collect(),
            made: BTreeMap::new(),
            open: Vec::new(),
        }
    }

    /// The automaton of `role`. If the chains are not regular, or it would be too large, the error
    /// has the properties at fault.
    pub fn of(&mut self, role: Role) -> Result<Automaton, Vec<Role>> {
        let property = role.property();
        let automaton = match self.made.get(&property) {
            Some(Some(known)) => known.clone(),
            Some(None) => {
                return Err(self.open.iter().copied().skip_while(|&it| it != property).collect());
            }
            None => {
                self.made.insert(property, None);
                self.open.push(property);
                let automaton = self.make(property)?;
                self.open.pop();
                self.made.insert(property, Some(automaton.clone()));
                automaton
            }
        };
        Ok(if role.is_inverse() { automaton.reversed() } else { automaton })
    }

    /// The construction of Horrocks, Kutz and Sattler (KR 2006), where the role itself may stand at
    /// either end of a chain.
    fn make(&mut self, role: Role) -> Result<Automaton, Vec<Role>> {
        let tbox = self.tbox;
        let is_above = |sup: Role, sub: Role| tbox.supers(sub).contains(&sup);
        let is_same = |other: &Role| is_above(role, *other) && is_above(*other, role);
        let below = self.chains.iter().filter(|chain| is_above(role, chain.sup)).cloned();
        let (own, lower): (Vec<_>, Vec<_>) = below.partition(|chain| is_same(&chain.sup));
        let (mut sketch, start, end) = (Sketch::new(), Sketch::START, Sketch::END);
        sketch.connect(start, &[Automaton::of_edge(role)], end);
        let lower = lower.iter().map(|chain| chain.sup).unique().collect_vec();
        for &sub in &lower {
            if !lower.iter().any(|&other| is_above(other, sub) && !is_above(sub, other)) {
                sketch.connect(start, &[self.of(sub)?], end);
            }
        }
        for chain in &own {
            let (from, middle, to) = match &chain.roles[..] {
                [first, middle @ .., last] if is_same(first) && is_same(last) => {
                    (end, middle, start)
                }
                [first, rest @ ..] if is_same(first) => (end, rest, end),
                [rest @ .., last] if is_same(last) => (start, rest, start),
                whole => (start, whole, end),
            };
            let parts: Vec<_> = middle.iter().map(|&part| self.of(part)).try_collect()?;
            sketch.connect(from, &parts, to);
        }
        if sketch.states() > MAX_STATES {
            return Err(vec![role]);
        }
        Ok(sketch.finish().without_narrower(is_above))
    }
}
