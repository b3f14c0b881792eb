//! Everything that owlplan reads comes through this crate: it finds, unpacks and decodes files,
//! streams RDF from them, and says where they are wrong.
//!
//! ```
//! use owlplan_input::{Scan, Source};
//!
//! let data = Source::text("people.ttl", "<urn:ann> <urn:name> 'Ann' .");
//! let mut names = Vec::new();
//! Scan::default().for_each(&[data], |triple| names.push(triple.object.to_owned()))?;
//! assert_eq!(names, ["\"Ann\""]);
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod batch;
mod chunks;
mod compression;
mod decode;

mod dialect;
mod entities;
mod entity;
mod files;
mod fold;
pub mod json;
mod lines;
mod members;
pub mod misplaced;
mod misspelt;
mod nesting;
mod rdf;
mod rdf_xml;
mod scan;
mod scanned;
mod slicer;
mod source;
mod stops;
mod syntax;
mod terms;
mod turtle;
pub mod vocabulary;
mod xml;
mod xml_literal;

pub use batch::{Batch, Triple};
pub use decode::Stream;
pub use entity::Entity;
pub use files::RdfFiles;
pub use misspelt::intended;
pub use nesting::{MAX_DEPTH, check_nesting, quoted_length};
pub use owlplan_system::{Diagnostic, Fault, Position};
pub use scan::{BlankNodes, Scan, read_graph};
pub use scanned::Scanned;
pub use source::Source;
pub use syntax::Syntax;
pub use terms::is_iri;
pub use xml::expand_xml;
