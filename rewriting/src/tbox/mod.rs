//! The normal form: clauses, edge rules, existentials, and rules about named individuals.
//!
//! An *implied* individual is one that an existential creates, as the *child* of the individual
//! that needs it, its *parent*. So implied individuals form trees below the *named* ones.

mod automaton;
mod chains;
mod define;
mod expand;
mod links;
mod rules;
mod store;
mod symbols;
mod walks;

pub(crate) use self::{
    automaton::Automaton,
    chains::{Automata, Chain},
    rules::{
        Atom, Body, Breach, Constraint, Existential, MAX_WITNESSES, Members, Rule, Scope, xyz,
    },
    store::TBox,
    symbols::{Concept, Conjunction, Link, Meaning, RangeId, Reach, Role, Symbol, conjunction},
    walks::{Detour, Piece, Segment},
};
