//! What the native engine is handed for the rules that stand for an [operation](owlplan_datalog::Operation).

use owlplan_datalog::{Name, Rule};
use owlplan_store::{Table, Terms};
use owlplan_system::resources::Resources;

use crate::{Database, Error, Plan};

/// The operations of some plans.
pub trait Operations: Send + Sync {
    /// What does them for one plan.
    fn calculator(&self, database: &Database, resources: &Resources) -> Box<dyn Calculator + '_>;

    /// The database whose inputs about terms tell of some computed `values` too, unless they do already.
    fn allowing_for(
        &self,
        values: &[String],
        plan: &Plan,
        database: &Database,
    ) -> Result<Option<Database>, Error>;
}

/// Does operations on ids. A term that it computes gets an id after those that it has started with.
pub trait Calculator {
    /// Starts an evaluation.
    fn start(&mut self, terms: &Terms) -> Result<(), Error>;

    /// Tables whose union is what an operation makes of the rows of `input`.
    fn rows(&mut self, operation: Name, input: Vec<Table>) -> Result<Vec<Table>, Error>;

    /// How many terms it has computed, and the bytes of the longest.
    fn computed(&self) -> (usize, usize);

    /// Ends the evaluation. Gives the terms of some relations, whose ids are changed to suit them.
    fn finish(&mut self, relations: &mut [Vec<Table>]) -> Result<Terms, Error>;
}

impl Plan {
    /// Its first rule that stands for an operation. Only the native engine runs those.
    pub fn first_operation(&self) -> Option<&Rule> {
        self.rules.iter().find(|rule| rule.operation().is_some())
    }

    /// Fails if it has one.
    pub fn require_datalog(&self) -> Result<(), Error> {
        self.first_operation().map_or(Ok(()), |rule| {
            let source = rule.origin.source;
            Err(Error::Engine(format!("only the native engine computes {source}")))
        })
    }
}
