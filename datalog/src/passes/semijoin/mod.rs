//! Stores a selective part of a body, and filters other atoms of that body by it.
//!
//! In `h(X,N) :- worksFor(X,c), name(X,N), mail(X,M)` the engine indexes all of `name` and `mail`
//! to look up a few people. With `s(X) :- worksFor(X,c)` and `name_for(X,N) :- name(X,N), s(X)` it
//! scans them, and indexes only what is left. A filter on a derived predicate is pushed into its
//! rules, so that the rest of it is never derived.
//!
//! Needs a program that has been through `split`.

mod apply;
mod choose;
mod step;

use crate::{Estimates, Program};

/// The programs that the promising semijoins give, for the search to choose among.
pub(crate) fn variants<'a>(
    program: &'a Program,
    estimates: &'a Estimates,
) -> impl Iterator<Item = Program> + 'a {
    let (definitions, namer) = (program.plain_definitions(), program.namer());
    choose::in_one_rule(program, estimates)
        .map(|semijoin| vec![semijoin])
        .chain(choose::in_every_reader(program, estimates))
        .filter_map(move |semijoins| apply::all(program, &definitions, namer.clone(), &semijoins))
}
