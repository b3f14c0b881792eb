//! All that the axioms say, whether or not it is Horn: as [sentences](Sentence), and as [clauses](Clause)
//! with disjunctions in their heads. Each knows its axiom.

mod asked;
mod clause;
mod clausify;
mod expression;
mod relevance;
mod sentence;

pub use self::{
    asked::Asked,
    clause::{Atom, Class, Clause, Inner, Symbol},
    clausify::{clauses_of, clauses_of_question},
    expression::{Expression, Leaf},
    relevance::relevant,
    sentence::{Axiom, ClassExpression, Condition, DataRange, Property, Question, Sentence},
};
