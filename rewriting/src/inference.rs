//! The inference rules by name, so that a test can switch each one off and see answers go missing.

/// An inference rule of the calculus.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inference {
    Clause,
    Down,
    Up,
    Rise,
    Path,
    Loop,
    MergeConcept,
    MergeRole,
    MergeClash,
    Fold,
    Climb,
    Identify,
    Closure,
}

impl Inference {
    /// Every rule.
    pub const ALL: [Self; 13] = [
        Self::Clause,
        Self::Down,
        Self::Up,
        Self::Rise,
        Self::Path,
        Self::Loop,
        Self::MergeConcept,
        Self::MergeRole,
        Self::MergeClash,
        Self::Fold,
        Self::Climb,
        Self::Identify,
        Self::Closure,
    ];
}
