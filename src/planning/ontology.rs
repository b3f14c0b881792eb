//! The ontology that queries are planned under, with what their rewritings have derived from it.

use std::sync::{Arc, Mutex, OnceLock};

use owlplan_input::Source;
use owlplan_owl::{Shacl, load_as_stated};
use owlplan_rewriting::{Derived, Ontology, Rewriter, Semantics};
use owlplan_system::{
    locked,
    monitor::{Measure, Monitor},
};

use super::{advice, settings::Settings};
use crate::Error;

/// How many saturations are kept. A query that finds none at hand starts one, and does not wait.
const KEPT: usize = 2;
/// Each query adds concepts to a saturation, so after this many it starts afresh.
const MAX_USES: usize = 1000;

/// The files of an ontology.
#[derive(Clone, Debug)]
pub(crate) struct Documents {
    pub main: Source,
    pub imports: Vec<Source>,
    /// The IRIs of the imports that do not matter if they are missing.
    pub ignored: Vec<String>,
    /// The files of the user's rules, and whether its own SHACL rules count too.
    pub rules: Vec<Source>,
    pub shacl_rules: bool,
}

impl Documents {
    pub fn of(main: Source) -> Self {
        Self {
            main,
            imports: Vec::new(),
            ignored: Vec::new(),
            rules: Vec::new(),
            shacl_rules: false,
        }
    }

    /// Their axioms and rules, and how much they say in SHACL.
    pub fn load(&self, semantics: Semantics) -> Result<(Ontology, Shacl), Error> {
        let mut loaded = owlplan_owl::load(&self.main, &self.imports)?;
        loaded.ignore_imports(&self.ignored);
        let shacl = loaded.shacl;
        Ok((Ontology::of(loaded, semantics).with_rules(&self.rules, self.shacl_rules)?, shacl))
    }
}

/// Where an ontology comes from.
#[derive(Clone)]
pub(crate) enum OntologyInput {
    /// There is none, and the data is a plain graph. It may have the rules of these files.
    None(Vec<Source>),
    Files(Documents),
    /// The data is a plain graph, which has the triples of these files too.
    Stated(Documents),
    Read(SharedOntology),
}

impl OntologyInput {
    /// Reads it if need be, and warns of what it says that is not used.
    pub fn read(
        &self,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<SharedOntology, Error> {
        let start = || monitor.start("loading the ontology", None, Measure::Items);
        let (name, ontology) = match self {
            Self::None(rules) => ("no ontology".into(), Ontology::none().with_rules(rules, false)?),
            Self::Files(documents) => {
                let (_progress, (ontology, shacl)) = (start(), documents.load(settings.semantics)?);
                if !documents.shacl_rules {
                    advice::on_shacl(shacl, &documents.main, monitor);
                }
                (documents.main.to_string(), ontology)
            }
            Self::Stated(Documents { main, imports, ignored, .. }) => {
                let (_progress, mut loaded) = (start(), load_as_stated(main, imports)?);
                loaded.ignore_imports(ignored);
                (main.to_string(), Ontology::plain(loaded))
            }
            Self::Read(ontology) => return Ok(ontology.clone()),
        };
        advice::on_unused(ontology.unused(), &name, settings, monitor);
        Ok(SharedOntology::new(name, ontology.into()))
    }

    /// The same files, with no reasoning and no rules.
    pub fn stated(self) -> Self {
        match self {
            Self::Files(documents) => Self::Stated(documents),
            Self::None(_) => Self::None(Vec::new()),
            other => other,
        }
    }
}

/// An ontology that has been read. Clones share it.
#[derive(Clone)]
pub(crate) struct SharedOntology {
    /// What messages call it.
    pub name: String,
    pub ontology: Arc<Ontology>,
    /// Each with the number of queries that it has served.
    saturations: Arc<Mutex<Vec<(Derived, usize)>>>,
    stated: Arc<OnceLock<Result<Self, Error>>>,
}

impl SharedOntology {
    pub fn new(name: String, ontology: Arc<Ontology>) -> Self {
        Self { name, ontology, saturations: Arc::default(), stated: Arc::default() }
    }

    /// Its triples as a plain graph. The first call reads its files again.
    pub fn stated(&self) -> Result<Self, Error> {
        let read = || {
            let Some((main, imports)) = self.ontology.files().split_first() else {
                return Ok(Self::new(self.name.clone(), Ontology::none().into()));
            };
            let mut loaded = load_as_stated(main, imports)?;
            // An import that it ignores stays ignored.
            loaded.unused.retain(|it| self.ontology.unused().contains(it));
            Ok(Self::new(self.name.clone(), Ontology::plain(loaded).into()))
        };
        self.stated.get_or_init(read).clone()
    }

    /// Runs `work` on what earlier queries have derived.
    pub fn with_rewriter<T>(&self, work: impl FnOnce(&mut Rewriter<'_>) -> T) -> T {
        let (derived, uses) = locked(&self.saturations).pop().unwrap_or_default();
        let mut rewriter = Rewriter::resume(&self.ontology, derived);
        let result = work(&mut rewriter);
        let mut kept = locked(&self.saturations);
        if uses + 1 < MAX_USES && kept.len() < KEPT {
            kept.push((rewriter.into_derived(), uses + 1));
        }
        result
    }
}
