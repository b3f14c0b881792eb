//! The statistics of a database. It takes RDF files or Datalog facts, and gives the size of each
//! predicate and the number of values of each argument, in one pass and in bounded memory.
//!
//! ```
//! use owlplan_input::{Scan, Source};
//! use owlplan_stats::Sampler;
//!
//! let mut sampler = Sampler::default();
//! let data = Source::text("data.ttl", "<urn:a> <urn:p> 1, 2, 2 . <urn:b> <urn:p> 3 .");
//! sampler.read_rdf(&[data], Scan::default())?;
//! let p = &sampler.finish().predicates[0];
//! assert_eq!((p.size, p.arguments[0].key, p.arguments[1].key), (3, false, true));
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod counter;
mod sampler;
mod statistics;

pub use sampler::Sampler;
pub use statistics::{ArgumentStatistics, PredicateStatistics, Statistics};
