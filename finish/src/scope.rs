//! What the expressions of one query share.

use owlplan_system::memory::Size;
use oxiri::Iri;
use oxsdatatypes::DateTime;

/// The base of `IRI`, the value of `NOW`, and the limit on memory, which bounds a string.
#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub base: Option<Iri<String>>,
    pub now: DateTime,
    pub memory: Size,
}

impl Scope {
    pub fn new(base: Option<&str>, memory: Size) -> Self {
        Self {
            base: base.and_then(|base| Iri::parse(base.to_owned()).ok()),
            now: DateTime::now(),
            memory,
        }
    }
}
