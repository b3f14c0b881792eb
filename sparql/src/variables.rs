//! Gives each of a query's variables a name that the engines take, as near to its own as possible.

use owlplan_datalog::{Name, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// The Datalog variable for each name that is visible at some place in a query.
#[derive(Default)]
pub(super) struct Scope(FxHashMap<String, Name>);

#[derive(Default)]
pub(super) struct Variables {
    scope: Scope,
    /// For each Datalog name in use, a SPARQL name that no other has. `?x` and `?X` must not both
    /// become `X`, and a subquery's own `?x` is not the one outside it.
    labels: FxHashMap<Name, String>,
    taken_labels: FxHashSet<String>,
}

impl Variables {
    /// The variable for `name`: the same capitalised if that is valid and free, or else numbered.
    /// A name that starts with `#` or `_:` is one that the user cannot select.
    pub fn get(&mut self, name: &str) -> Term {
        if let Some(known) = self.known(name) {
            return known;
        }
        let count = self.labels.len();
        let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        let capitalised = plain.then(|| name[..1].to_ascii_uppercase() + &name[1..]);
        let numbered = (count..).map(|n| format!("X{n}"));
        let mut names = capitalised.into_iter().chain(numbered).map(|name| Name::from(&name));
        let new = names.find(|name| !self.labels.contains_key(name));
        let new = new.expect("numbers do not run out");

        let stem = if name.contains(['#', ':']) { "" } else { name };
        let own = Some(stem.to_owned()).filter(|stem| !stem.is_empty());
        let mut labels = own.into_iter().chain((count..).map(|n| format!("{stem}_{n}")));
        let label = labels.find(|label| self.taken_labels.insert(label.clone()));
        self.labels.insert(new, label.expect("numbers do not run out"));
        self.scope.0.insert(name.to_owned(), new);
        Term::Variable(new)
    }

    /// The variable for `name`, if it has been met.
    pub fn known(&self, name: &str) -> Option<Term> {
        self.scope.0.get(name).copied().map(Term::Variable)
    }

    /// A variable that is not in the query.
    pub fn fresh(&mut self) -> Term {
        self.get(&format!("#{}", self.labels.len()))
    }

    /// The name of a variable in the steps that finish the query.
    pub fn label(&self, variable: Term) -> String {
        self.labels[&variable.variable().expect("only variables have labels")].clone()
    }

    /// Starts a subquery, in which only the names `selected` mean what they do outside it.
    pub fn enter<'n>(&mut self, selected: impl Iterator<Item = &'n str>) -> Scope {
        let shared =
            selected.filter_map(|name| Some((name.to_owned(), self.get(name).variable()?)));
        let inner = Scope(shared.collect());
        std::mem::replace(&mut self.scope, inner)
    }

    /// Ends the subquery that [`Self::enter`] gave `outer` for.
    pub fn leave(&mut self, outer: Scope) {
        self.scope = outer;
    }
}
