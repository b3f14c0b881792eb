//! Which engine runs.

use std::time::Duration;

use owlplan_datalog::Target;
use owlplan_engine::{Clingo, Database, Engine, Idlv, IdlvProgram, Limits, Native};

/// An engine of this machine, before it has any data.
pub(crate) enum EngineChoice {
    Native { timeout: Option<Duration> },
    Clingo,
    Idlv(IdlvProgram),
}

impl EngineChoice {
    /// The cost model that suits it. clingo is built much as I-DLV is.
    pub fn target(&self) -> Target {
        match self {
            Self::Native { .. } => Target::Native,
            Self::Clingo | Self::Idlv(_) => Target::Idlv,
        }
    }

    pub fn on(&self, database: Database) -> Box<dyn Engine> {
        match self {
            &Self::Native { timeout } => {
                let limits = Limits { memory: database.workspace().memory, timeout };
                Box::new(Native { database, limits })
            }
            Self::Clingo => Box::new(Clingo { database }),
            Self::Idlv(program) => Box::new(Idlv { program: program.clone(), database }),
        }
    }
}
