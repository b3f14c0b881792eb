//! The normal form: clauses, edge rules, existentials, and rules about named individuals.
//!
//! An *implied* individual is one that an existential creates, as the *child* of the individual
//! that needs it, its *parent*. So implied individuals form trees below the *named* ones.

mod define;
mod rules;
mod store;
mod symbols;

pub(crate) use self::{
    rules::{Atom, Body, Constraint, Existential, MAX_WITNESSES, Rule, Scope, xyz},
    store::TBox,
    symbols::{Concept, Conjunction, Meaning, Role, Symbol, conjunction},
};
