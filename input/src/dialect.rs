//! What holds for the lines of a file of N-Triples or N-Quads.

/// The longest line, in bytes.
pub(crate) const MAX_LINE: usize = 16 << 20;

/// The error for a quoted triple, in any syntax.
pub(crate) const RDF_STAR: &str =
    "this is RDF-star (RDF 1.2), whose triple terms are not supported";

/// How the lines of one file are read.
pub(crate) struct Dialect {
    /// Whether a statement may name a graph.
    pub quads: bool,
    /// What takes the place of `_:` in a blank node.
    pub blank_prefix: String,
}
