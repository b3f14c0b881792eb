//! The ways to run a query. `docs/benchmarks.md` describes each.

pub const BASELINE: &str = "baseline";
pub const PAPER: &str = "paper";
pub const PLANS: &str = "plans";
pub const PIPELINE: &str = "pipeline";
pub const NATIVE: &str = "native";
pub const NATIVE_PLANS: &str = "native-plans";
pub const NATIVE_WRITTEN: &str = "native-written";
pub const NATIVE_ALL_INDICES: &str = "native-all-indices";
pub const NATIVE_PAPER: &str = "native-paper";
pub const NATIVE_PAPER_WRITTEN: &str = "native-paper-written";
pub const NATIVE_BUDGET: &str = "native-budget";

/// In the order of the reports.
pub const ALL: [&str; 11] = [
    BASELINE,
    PAPER,
    PLANS,
    PIPELINE,
    NATIVE,
    NATIVE_PLANS,
    NATIVE_WRITTEN,
    NATIVE_ALL_INDICES,
    NATIVE_PAPER,
    NATIVE_PAPER_WRITTEN,
    NATIVE_BUDGET,
];

/// The row of a variant that loads the facts and evaluates nothing.
pub const LOAD: &str = "(load)";
/// The row of the work that a variant's queries share.
pub const SHARED: &str = "(shared)";

pub fn is_native(variant: &str) -> bool {
    variant.starts_with(NATIVE)
}

/// Where a variant stands in the reports. Some have more words after their name.
pub fn rank(variant: &str) -> usize {
    let is_it =
        |known: &&str| *known == variant || variant.starts_with(BASELINE) && *known == BASELINE;
    ALL.iter().position(is_it).unwrap_or(ALL.len())
}
