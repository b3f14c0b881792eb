//! Terms that name the same individual. [`UnionFind`] gathers them, and [`Aliases`] puts one of each set,
//! its *representative*, in place of all in the facts. So no relation ever has all their pairs.

mod aliases;
mod history;
mod union_find;

pub use self::{
    aliases::{AliasUse, Aliases},
    history::History,
    union_find::UnionFind,
};
