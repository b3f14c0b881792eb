//! Takes literals in N-Triples syntax, and gives their values as OWL 2 defines them: which are the
//! same, which data ranges hold them, and what SWRL's built-ins make of them. [`xpath`] has the values
//! and the operators of SPARQL's expressions, and [`Pattern`] the regular expressions of all three.
//!
//! ```
//! use owlplan_values::{Range, Value};
//!
//! let xsd = |name: &str| format!("http://www.w3.org/2001/XMLSchema#{name}");
//! let literal = |text: &str, datatype: &str| format!("\"{text}\"^^<{}>", xsd(datatype));
//! let twenty = Value::of(&literal("20.0", "decimal"));
//! assert_eq!(twenty, Value::of(&literal("+20", "byte")));
//!
//! let facet = ("minInclusive".to_owned(), literal("18", "integer"));
//! let adult = Range::Restricted(Range::Datatype(xsd("integer")).into(), vec![facet]);
//! assert!(adult.matcher()?.contains(&twenty.unwrap()));
//! # Ok::<(), String>(())
//! ```

mod builtin;
mod datatype;
mod facet;
mod number;
mod pattern;
mod range;
mod samples;
mod value;
mod xml;
pub mod xpath;

pub use builtin::{Builtin, MAX_INPUTS};
pub use datatype::is_built_in_datatype;
pub use pattern::{Pattern, PatternError, Replacement};
pub use range::{Matcher, Range};
pub use samples::Samples;
pub use value::{Value, is_literal};
