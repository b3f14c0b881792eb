//! The inference rules by name, so that a test can switch each one off and see answers go missing.

/// Defines [`Inference`] and the list of its variants.
macro_rules! inferences {
    ($($rule:ident)*) => {
        /// An inference rule of the calculus.
        #[doc(hidden)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Inference {
            $($rule,)*
        }

        impl Inference {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$rule,)*];
        }
    };
}

inferences! {
    Clause Down Up Rise Path Loop Walk Round
    OverSelf OverValue ToValue LinkRole Beside
    MergeConcept MergeRole MergeClash MergeValues MergeParent Name
    Subrange Empty Singleton Cases
    Fold Climb Identify Bypass Closure Detour
}
