//! Gives each of a query's variables a name that the engines take, as near to its own as possible.

use owlplan_datalog::{Name, Term};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Variables {
    /// The Datalog name for each name in the query.
    names: FxHashMap<String, Name>,
    /// The Datalog names in use. `?x` and `?X` must not both become `X`.
    taken: FxHashSet<Name>,
}

impl Variables {
    /// The variable for `name`: the same capitalised if that is valid and free, or else numbered.
    pub fn get(&mut self, name: &str) -> Term {
        let count = self.names.len();
        Term::Variable(*self.names.entry(name.to_owned()).or_insert_with(|| {
            let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
            let capitalised = plain.then(|| name[..1].to_ascii_uppercase() + &name[1..]);
            let numbered = (count..).map(|n| format!("X{n}"));
            let mut names = capitalised.into_iter().chain(numbered).map(|name| Name::from(&name));
            names.find(|&name| self.taken.insert(name)).expect("numbers do not run out")
        }))
    }

    /// A variable that is not in the query, where no name can start with `#`.
    pub fn fresh(&mut self) -> Term {
        self.get(&format!("#{}", self.names.len()))
    }
}
