//! Writes out the stated triples of a store, and those that follow from them, without holding them.

mod inferred;
mod stated;
mod syntax;

use std::io::{self, Write};

use owlplan_owl::prefixes::Prefix;
use owlplan_store::Store;

use self::syntax::Output;
pub(crate) use self::{inferred::Inferred, syntax::Syntax};

/// What is written.
pub(crate) struct Export<'e> {
    /// A store whose triples are wanted, with their graphs if the syntax has those.
    pub stated: Option<&'e Store>,
    pub inferred: Option<Inferred<'e>>,
    pub syntax: Syntax,
    /// Those for a syntax that has any. The first of each name counts.
    pub prefixes: &'e [Prefix],
}

impl Export<'_> {
    /// Gives the numbers of stated and of inferred triples.
    pub fn write(self, out: &mut dyn Write) -> io::Result<[u64; 2]> {
        let mut output = Output::new(self.syntax, self.prefixes, out);
        let stated = self.stated.map_or(Ok(0), |store| stated::write(store, &mut output))?;
        let inferred = self.inferred.map_or(Ok(0), |it| it.write(&mut output))?;
        output.finish().map(|()| [stated, inferred])
    }
}
