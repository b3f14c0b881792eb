//! Parameters for the constants of a query, so that one program serves whatever they are.

use std::cell::RefCell;

use indexmap::IndexSet;
use owlplan_datalog::Term;

/// No IRI has a blank, so no query can spell the parameter of an individual.
const STEM: &str = "owlplan parameter ";

/// Makes the constants of one query.
pub(crate) struct Parameters<'a> {
    /// Whether a term in N-Triples syntax is to have a parameter.
    is_parameter: &'a dyn Fn(&str) -> bool,
    arguments: RefCell<IndexSet<String>>,
}

impl<'a> Parameters<'a> {
    pub fn new(is_parameter: &'a dyn Fn(&str) -> bool) -> Self {
        Self { is_parameter, arguments: RefCell::default() }
    }

    /// The constant for a term in N-Triples syntax. Equal terms get the same.
    pub fn term(&self, text: String) -> Term {
        if !(self.is_parameter)(&text) {
            return Term::rdf(&text);
        }
        let mut arguments = self.arguments.borrow_mut();
        let (number, _) = arguments.insert_full(text);
        parameter(number, &arguments[number])
    }

    /// The constant itself, where a parameter will not do.
    pub fn as_written(&self, term: Term) -> Term {
        let arguments = self.arguments.borrow();
        let own =
            arguments.iter().enumerate().find(|(number, text)| parameter(*number, text) == term);
        own.map_or(term, |(_, text)| Term::rdf(text))
    }

    /// Each parameter, with its term.
    pub fn arguments(&self) -> Vec<(Term, String)> {
        let argument = |(number, text): (usize, &String)| (parameter(number, text), text.clone());
        self.arguments.borrow().iter().enumerate().map(argument).collect()
    }
}

/// Whether a text has a literal that could be taken for a parameter.
pub fn has_parameter(text: &str) -> bool {
    text.contains(STEM)
}

/// It is the same kind of term.
fn parameter(number: usize, text: &str) -> Term {
    let (start, end) = match text.as_bytes()[0] {
        b'<' => ("<", ">"),
        b'_' => ("_:", ""),
        _ => ("\"", "\""),
    };
    Term::rdf(&format!("{start}{STEM}{}{end}", number + 1))
}
