//! Loading and opening stores.

use std::{fmt, path::Path, sync::Arc};

use owlplan_input::{RdfFiles, Scanned, Source, is_iri};
use owlplan_owl::prefixes::{self, Prefix};
use owlplan_store::{Loaded, Mode, ResidentCap, Workspace};
use owlplan_system::{memory::Size, monitor::Monitor};

use super::{input::Input, work::Worker};
use crate::{Error, changes, data::Dataset};

/// RDF data in a compact form that is read in place. It knows no ontology.
///
/// It stays as it was when it was opened, whatever is written later. Clones share the data.
#[derive(Clone)]
pub struct Store {
    pub(crate) dataset: Dataset,
    warnings: Arc<[Error]>,
    /// Those of the files that it has just been loaded from.
    pub(super) prefixes: Vec<Prefix>,
}

impl Store {
    /// Opens the store in a folder, which takes next to no time.
    ///
    /// # Errors
    ///
    /// If there is none, or it is damaged or of a newer format.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::of(Dataset::of(owlplan_store::Store::open(folder.as_ref())?)))
    }

    pub(crate) fn of(dataset: Dataset) -> Self {
        Self { dataset, warnings: [].into(), prefixes: Vec::new() }
    }

    /// Rewrites the store in a folder whole and in order, without what has been deleted. Others may read and
    /// update it meanwhile.
    ///
    /// # Errors
    ///
    /// As [`Self::open`], and if the folder cannot be written to. The store is as it was then.
    pub fn compact(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, memory) = (folder.as_ref(), Size::default_limit());
        let _cap = ResidentCap::new(memory);
        Worker::default()
            .run(|monitor| changes::compact(folder, memory, monitor))
            .and_then(|_| Self::open(folder))
    }

    /// Starts to describe a load.
    pub fn loader() -> Loader {
        Loader {
            sources: Vec::new(),
            graph: None,
            skip_invalid: false,
            shared_blank_nodes: false,
            memory: None,
        }
    }

    /// The number of distinct triples.
    pub fn triples(&self) -> u64 {
        self.dataset.store.rows()
    }

    /// What a user should be told about the load that gave it, such as that statements were skipped.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.dataset.store.folder()).finish()
    }
}

/// What to load into a [`Store`], and how, as with `owlplan load`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Loader {
    sources: Vec<Source>,
    graph: Option<String>,
    skip_invalid: bool,
    shared_blank_nodes: bool,
    memory: Option<Size>,
}

impl Loader {
    /// Adds RDF data.
    pub fn data(mut self, data: Input) -> Self {
        self.sources.push(data.0);
        self
    }

    /// Sets the graph of the triples that name none, by its IRI. By default they are in the unnamed graph.
    pub fn graph(self, iri: &str) -> Self {
        Self { graph: Some(iri.to_owned()), ..self }
    }

    /// Sets whether bad statements are counted and passed over. By default they are errors.
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }

    /// Sets whether a blank node's label means the same node in every input. By default it does not.
    pub fn shared_blank_nodes(self, shared_blank_nodes: bool) -> Self {
        Self { shared_blank_nodes, ..self }
    }

    /// Limits the memory of the load. The default is half of the machine's.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(Size(bytes)), ..self }
    }

    /// Makes a store in a new or empty folder.
    ///
    /// # Errors
    ///
    /// If the data is malformed or cannot be read, or the folder cannot be used. Nothing is left then.
    pub fn create(self, folder: impl AsRef<Path>) -> Result<Store, Error> {
        self.commit(folder.as_ref(), Mode::Create)
    }

    /// Adds to the store in a folder.
    ///
    /// # Errors
    ///
    /// As [`Self::create`], and if another process is writing to it. The store is as it was then.
    pub fn append(self, folder: impl AsRef<Path>) -> Result<Store, Error> {
        self.commit(folder.as_ref(), Mode::Append)
    }

    /// Deletes the triples from the store in a folder. One with no graph goes from all of them.
    ///
    /// # Errors
    ///
    /// As [`Self::append`].
    pub fn delete(self, folder: impl AsRef<Path>) -> Result<Store, Error> {
        self.commit(folder.as_ref(), Mode::Delete { everywhere: true })
    }

    /// Puts the triples in the place of those of its [graph](Self::graph), or else of each graph that they are in.
    ///
    /// # Errors
    ///
    /// As [`Self::append`].
    pub fn replace(self, folder: impl AsRef<Path>) -> Result<Store, Error> {
        self.commit(folder.as_ref(), Mode::Replace)
    }

    /// Makes a store in the system's temporary folder, which goes when nothing uses it any more.
    ///
    /// # Errors
    ///
    /// As [`Self::create`].
    pub fn temporary(self) -> Result<Store, Error> {
        let workspace = Workspace { memory: self.limit(), scratch: std::env::temp_dir() };
        let graph = self.graph_name()?;
        self.store(|monitor| Dataset::load_into(graph, self.files(), None, &workspace, monitor))
    }

    fn commit(&self, folder: &Path, mode: Mode) -> Result<Store, Error> {
        self.store(|monitor| {
            let store = self.stage(folder, mode, monitor)?.0.commit(monitor)?;
            Ok(Dataset::of(changes::merge_if_wanted(&store, self.limit(), monitor)))
        })
    }

    fn store(
        &self,
        load: impl FnOnce(&dyn Monitor) -> Result<Dataset, Error> + Send,
    ) -> Result<Store, Error> {
        let _cap = ResidentCap::new(self.limit());
        let loaded = Worker::default()
            .run(|monitor| Ok((load(monitor)?, prefixes::at_start_of(&self.sources))));
        loaded.map(|((dataset, prefixes), warnings)| Store {
            dataset,
            warnings: warnings.into(),
            prefixes,
        })
    }

    /// Does all of the load but commit it. Also gives what it met in the files.
    pub(crate) fn stage(
        &self,
        folder: &Path,
        mode: Mode,
        monitor: &dyn Monitor,
    ) -> Result<(Loaded, Scanned), Error> {
        let graph = self.graph_name()?;
        let mut loader = owlplan_store::Loader::begin(folder, mode, self.limit())?;
        loader.set_graph(graph);
        let sources = &crate::data::sources::as_rdf(&self.sources, monitor)?;
        let scanned =
            loader.read_rdf(RdfFiles { sources, ..self.files() }, &|_, _| true, monitor)?;
        Ok((loader.finish(monitor)?, scanned))
    }

    fn graph_name(&self) -> Result<Option<String>, Error> {
        let name = |iri: &String| match is_iri(iri) {
            true => Ok(format!("<{iri}>")),
            false => Err(Error::new("the graph", format!("<{iri}> is not a valid absolute IRI"))),
        };
        self.graph.as_ref().map(name).transpose()
    }

    fn files(&self) -> RdfFiles<'_> {
        let Self { ref sources, skip_invalid, shared_blank_nodes, .. } = *self;
        RdfFiles { sources, skip_invalid, shared_blank_nodes }
    }

    fn limit(&self) -> Size {
        self.memory.unwrap_or_else(Size::default_limit)
    }
}
