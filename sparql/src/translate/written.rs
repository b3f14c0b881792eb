//! A SPARQL query as it was written. spargebra's algebra has no positions, so a message finds its
//! own among the tokens.

use std::fmt::Display;

use indexmap::IndexMap;
use owlplan_input::{Diagnostic, Position, Source};
use owlplan_owl::prefixes::Prefix;

use crate::tokens::{Kind, Token, tokenise};

pub(super) struct Written<'a> {
    pub source: &'a Source,
    pub text: &'a str,
    pub tokens: Vec<Token<'a>>,
    /// Those that it need not declare, beside the usual ones.
    pub prefixes: &'a [Prefix],
    /// The name of each variable, in order, with the offset at which it first occurs.
    pub variables: IndexMap<&'a str, usize>,
    pub is_update: bool,
}

impl<'a> Written<'a> {
    pub fn new(source: &'a Source, text: &'a str, prefixes: &'a [Prefix]) -> Self {
        let (tokens, mut variables) = (tokenise(text), IndexMap::new());
        for token in tokens.iter().filter(|token| token.kind == Kind::Variable) {
            variables.entry(&token.text[1..]).or_insert(token.offset);
        }
        Self { source, text, tokens, prefixes, variables, is_update: false }
    }

    /// What messages call it.
    pub fn kind(&self) -> &'static str {
        if self.is_update { "update" } else { "query" }
    }

    pub fn keyword(&self, keyword: &str) -> Option<&Token<'a>> {
        self.tokens.iter().find(|token| token.is_keyword(keyword))
    }

    /// The offset of the first string that seems to have this text.
    pub fn string(&self, text: &str) -> Option<usize> {
        let bare = |text: &str| text.replace(['\\', '"', '\''], "");
        let (sought, mut strings) =
            (bare(text), self.tokens.iter().filter(|it| it.kind == Kind::String));
        let call = || self.keyword("REGEX").or(self.keyword("REPLACE"));
        strings.find(|it| bare(it.text) == sought).or_else(call).map(|it| it.offset)
    }

    /// Whether the query is `SELECT *`.
    pub fn selects_all(&self) -> bool {
        let mut after = self.tokens.iter().skip_while(|token| !token.is_keyword("SELECT"));
        after.find(|token| token.kind != Kind::Word).is_some_and(|token| token.text == "*")
    }

    /// A bound on the number of its groups, filters and operators.
    pub fn operators(&self) -> usize {
        let is_operator = |token: &&Token<'_>| match token.kind {
            Kind::Symbol => "{&|+-*/".contains(token.text),
            Kind::Word => token.is_keyword("FILTER") || token.is_keyword("AS"),
            kind => kind == Kind::PositiveNumber,
        };
        self.tokens.iter().filter(is_operator).count()
    }

    /// The error that the feature which `keyword` introduces is not supported.
    pub fn refuse(&self, keyword: &str) -> Diagnostic {
        self.refuse_as(keyword, keyword)
    }

    /// The same for a `feature` that is only one use of the keyword.
    pub fn refuse_as(&self, feature: &str, keyword: &str) -> Diagnostic {
        let offset = self.keyword(keyword).map(|token| token.offset);
        self.error_at(offset, format!("{feature} is not supported"))
    }

    /// The error that `feature` is not supported. It points at the first token that ends in `name`,
    /// as a prefixed name or an IRI does in its local name.
    pub fn refuse_at(&self, feature: impl Display, name: &str) -> Diagnostic {
        let is_it = |token: &&Token<'_>| token.text.trim_end_matches('>').ends_with(name);
        let offset = self.tokens.iter().find(is_it).map(|token| token.offset);
        self.error_at(offset, format!("{feature} is not supported"))
    }

    pub fn error_at(&self, offset: impl Into<Option<usize>>, message: impl Display) -> Diagnostic {
        self.source.error(message).at(offset.into().map(|at| Position::of_offset(self.text, at)))
    }
}
