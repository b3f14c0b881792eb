//! A compact store of facts. It takes RDF files, or facts of any arity, and gives sorted tables of
//! integer ids and a dictionary of their terms, read in place from mapped files. It knows nothing
//! of rules. `docs/store.md` describes the folder.
//!
//! ```
//! use owlplan_input::{RdfFiles, Source};
//! use owlplan_store::{Loader, Mode, Store};
//! use owlplan_system::{files::Scratch, memory::Size, monitor::Silent};
//!
//! let folder = Scratch::inside(&std::env::temp_dir())?;
//! let sources = &[Source::text("data.ttl", "<urn:ann> <urn:knows> <urn:cy>, <urn:bo> .")];
//! let mut loader = Loader::begin(folder.path(), Mode::Create, Size(64 << 20))?;
//! loader.read_rdf(RdfFiles { sources, ..RdfFiles::default() }, &|_, _| true, &Silent)?;
//! loader.finish(&Silent)?.commit(&Silent)?;
//!
//! let store = Store::open(folder.path())?;
//! let knows = store.tables(store.relation("<urn:knows>", 2).expect("it has rows"))?;
//! let ann = store.terms().id("<urn:ann>")?.expect("she is in the data");
//! let mut cursor = knows[0].cursor();
//! let rows = cursor.seek(&[ann])?;
//! assert_eq!(store.terms().decoder().text(cursor.get(rows.start, 1))?, "<urn:bo>");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod audit;
mod bytes;
mod change;
mod checksum;
mod delta;
mod dictionary;
mod error;
mod graphs;
mod index;
mod layer;
mod load;
mod log;
mod manifest;
mod mapping;
mod relation;
mod renumber;
mod store;
mod table;
mod value_order;
mod write;

pub use audit::Footprint;
pub use bytes::Space;
pub use change::{Change, Graph};
pub use delta::Counts;
pub use dictionary::{Decoder, Interner, Terms};
pub use error::{Cause, Error, Result};
pub use graphs::{GRAPH_COLUMN, QUADS, is_about_graphs};
pub use index::{Workspace, index_bytes_at_most};
pub use layer::Touched;
pub use load::{Collector, Filter, Loaded, Loader, MAX_TERMS, Mode};
pub use mapping::ResidentCap;
pub use owlplan_system::account::{Account, Reservation};
pub use relation::Relation;
pub use store::{Later, Store};
pub use table::{Cursor, Merge, Sorter, Table, compact, distinct_values, sort_rows, to_merge};
pub use value_order::value_order_of;
pub use write::{Extent, Lock, Merged};

/// The number that stands for a term.
pub type Id = u32;
