//! The SPARQL endpoint. One thread speaks HTTP, and each query runs on threads of its own.

mod access;
mod connection;
mod current;
mod description;
mod edits;
mod listen;
mod media;
mod metrics;
mod names;
mod protocol;
mod queries;
mod reply;
mod routes;
mod slots;
mod stream;
mod writes;

use std::{net::TcpListener, sync::Arc, time::Duration};

use owlplan_store::Account;
use owlplan_system::memory::Size;

pub use self::{
    access::{Access, Writes},
    current::Current,
    listen::Stop,
};
use self::{edits::Edits, metrics::Metrics, queries::Queries, routes::Routes, slots::Slots};
use crate::Error;

/// What requests may use.
#[derive(Clone, Copy)]
pub struct Limits {
    /// For all the running queries together.
    pub memory: Size,
    /// For the evaluation of one query, and for each wait on its client.
    pub time: Duration,
    /// How many may run at once.
    pub queries: usize,
    /// Whether a query is refused if its answers may be missing.
    pub strict: bool,
}

pub struct Server(Arc<Routes>);

impl Server {
    pub fn new(current: Arc<Current>, access: Access, limits: Limits) -> Self {
        let queries = Arc::new(Queries {
            edits: Edits::of(&current.last().ontology().ontology),
            current,
            slots: Slots::new(limits.queries),
            memory: Account::new(limits.memory),
            time: limits.time,
            strict: limits.strict,
            metrics: Metrics::new(),
        });
        Self(Arc::new(Routes { access, queries }))
    }

    /// Serves until what `when_ready` is given has been called.
    pub fn run(
        self,
        listener: TcpListener,
        when_ready: impl FnOnce(Stop) -> Result<(), Error>,
    ) -> Result<(), Error> {
        listen::run(self.0.clone(), listener, when_ready)
            .inspect(|()| self.0.queries.current.finish())
    }
}
