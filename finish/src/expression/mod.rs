//! Evaluates an expression with spareval, once for each distinct combination of the terms that it reads.

mod adapt;

use std::{
    convert::Infallible,
    sync::{Arc, Mutex, PoisonError},
};

use itertools::Itertools;
use owlplan_store::{Decoder, Id};
use oxiri::Iri;
use oxrdf::{Dataset, Literal, NamedNode, Term, Variable};
use oxsdatatypes::DateTime;
use spareval::{QueryEvaluator, QueryResults, QuerySolutionIter, ServiceHandler};
use spargebra::{
    Query,
    algebra::{Expression, GraphPattern},
};

use self::adapt::{Adapter, View};
use crate::{
    error::{Error, Result},
    executor::Executor,
    rows::{RowSet, Rows, UNBOUND},
    term::term,
};

/// The values of more combinations than this are forgotten.
const REMEMBERED: usize = 1 << 20;
/// spareval takes rows of terms only from a `SERVICE`. This one is answered by [`Feed`].
const FEED: &str = "urn:owlplan:rows";

/// The rows that spareval is to get next.
#[derive(Clone)]
struct Feed {
    variables: Arc<[Variable]>,
    rows: Arc<Mutex<Vec<Vec<Option<Term>>>>>,
}

impl ServiceHandler for Feed {
    type Error = Infallible;

    fn handle(
        &self,
        _: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> std::result::Result<QuerySolutionIter<'static>, Infallible> {
        let rows = std::mem::take(&mut *self.rows.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(QuerySolutionIter::from_tuples(self.variables.clone(), rows.into_iter().map(Ok)))
    }
}

pub(crate) struct Evaluator<'e> {
    executor: &'e Executor<'e>,
    spareval: QueryEvaluator,
    query: Query,
    feed: Feed,
    /// What each variable of the feed is taken from.
    views: Vec<(View, Decoder)>,
    /// The combinations so far, and the value of each.
    known: RowSet,
    values: Vec<Id>,
    /// How many rows it has had.
    rows: Id,
}

impl<'e> Evaluator<'e> {
    /// One for rows of `variables`.
    pub fn new(
        mut expression: Expression,
        variables: &[String],
        base: Option<&str>,
        now: DateTime,
        executor: &'e Executor<'e>,
    ) -> Result<Self> {
        let mut adapter = Adapter { variables, now, views: Vec::new() };
        adapter.adapt(&mut expression);
        let inputs = (0..adapter.views.len()).map(adapt::input).collect_vec();
        let (name, value) = (NamedNode::new_unchecked(FEED), Variable::new_unchecked("value"));
        let inner = GraphPattern::Values { variables: inputs.clone(), bindings: Vec::new() }.into();
        let inner =
            GraphPattern::Service { name: name.clone().into(), inner, silent: false }.into();
        let inner = GraphPattern::Extend { inner, variable: value.clone(), expression }.into();
        let query = Query::Select {
            dataset: None,
            pattern: GraphPattern::Project { inner, variables: vec![value] },
            base_iri: base.and_then(|base| Iri::parse(base.to_owned()).ok()),
        };
        let feed = Feed { variables: inputs.into(), rows: Arc::default() };
        let terms = executor.lexicon.borrow().terms.clone();
        Ok(Self {
            executor,
            spareval: adapt::evaluator().with_service_handler(name, feed.clone()),
            query,
            feed,
            known: RowSet::new(adapter.views.len(), executor.memory)?,
            views: adapter.views.into_iter().map(|view| (view, terms.decoder())).collect(),
            values: Vec::new(),
            rows: 0,
        })
    }

    /// The value for each row, which is [`UNBOUND`] where it is an error.
    pub fn values(&mut self, rows: &Rows) -> Result<Vec<Id>> {
        if self.values.len() > REMEMBERED {
            self.known = RowSet::new(self.views.len(), self.executor.memory)?;
            self.values.clear();
        }
        let mut numbers = Vec::with_capacity(rows.len);
        for row in rows.iter() {
            self.rows = self.rows.wrapping_add(1);
            let ids = self.views.iter().map(|&(view, _)| match view {
                View::Term(at) | View::Text(at) | View::Datatype(at) => row[at],
                View::Presence(at) if row[at] == UNBOUND => UNBOUND,
                View::Presence(_) => 0,
                View::RowNumber => self.rows,
            });
            numbers.push(self.known.insert(ids)?.0);
        }
        if self.values.len() < self.known.rows.len {
            self.evaluate_new()?;
        }
        Ok(numbers.into_iter().map(|number| self.values[number as usize]).collect())
    }

    fn evaluate_new(&mut self) -> Result<()> {
        let (mut lexicon, mut held) =
            (self.executor.lexicon.borrow_mut(), self.executor.memory.hold(0)?);
        let mut new = Vec::new();
        for number in self.values.len()..self.known.rows.len {
            let (mut terms, mut bytes) = (Vec::with_capacity(self.views.len()), 0);
            for ((view, decoder), &id) in self.views.iter_mut().zip(self.known.rows.row(number)) {
                terms.push(match view {
                    View::RowNumber => Some(Literal::from(id.to_string()).into()),
                    View::Presence(_) => (id != UNBOUND).then(|| Literal::from(true).into()),
                    _ => {
                        let text = lexicon.text(id, decoder)?;
                        bytes += text.len();
                        term(text).and_then(|term| view.of(term))
                    }
                });
            }
            held.grow(bytes)?;
            new.push(terms);
        }
        *self.feed.rows.lock().unwrap_or_else(PoisonError::into_inner) = new;

        let failed = |error: &dyn ToString| Error::Malformed(error.to_string());
        let nothing = Dataset::new();
        let results =
            self.spareval.prepare(&self.query).execute(&nothing).map_err(|error| failed(&error))?;
        let QueryResults::Solutions(solutions) = results else { unreachable!("it is a SELECT") };
        for solution in solutions {
            self.executor.check()?;
            let solution = solution.map_err(|error| failed(&error))?;
            let value = solution.get(0).map(|term| lexicon.id(&term.to_string()));
            self.values.push(value.unwrap_or(Ok(UNBOUND))?);
        }
        Ok(())
    }
}
