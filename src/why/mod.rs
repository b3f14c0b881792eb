//! Says why a fact follows, why a knowledge base is inconsistent, or what may keep a fact from following.

mod explanation;
mod fact;
mod hints;
mod names;
pub(crate) mod outline;
mod swrl;
mod text;

use owlplan_engine::{Native, Outcome};
use owlplan_input::Source;
use owlplan_owl::prefixes::Prefix;
use owlplan_sparql::Query;
use owlplan_system::resources::Resources;

pub use self::explanation::{Explanation, Proof, Statement, Step};
use self::{fact::Fact, names::Names};
use crate::{
    Error, KnowledgeBase,
    knowledge::Grounds,
    results::{Violation, foremost},
};

/// How many violations get a proof.
const PROVED: usize = 5;
/// A search that takes more steps than this waits until the planned query has said that there is a match.
const PATIENCE: u64 = 500_000;

/// One request to a knowledge base.
pub(crate) struct Inquiry<'a> {
    pub base: &'a KnowledgeBase,
    /// The prefixes that need no declaration, beside the ontology's.
    pub prefixes: &'a [Prefix],
    pub resources: &'a Resources,
}

impl Inquiry<'_> {
    /// Explains a basic graph pattern.
    pub fn fact(&self, source: &Source) -> Result<Explanation, Error> {
        let mut fact = Fact::parse(source, self)?;
        let written = fact.clone();
        let (found, unused) = match self.bind(&mut fact)? {
            true => self.search(&fact)?,
            false => (None, Vec::new()),
        };
        let mut names = Names::new(self, &fact.prefixes);
        let Some(mut grounds) = found else {
            let (hints, doubts) =
                (self.hints(&written, &mut names)?, self.doubts(&written, &unused)?);
            return Ok(Explanation::of_failure(hints, doubts));
        };
        let reading = fact.reading(self.base);
        grounds.triples.extend(reading.stated);
        let proof =
            self.base.prove(grounds, Some(&reading.question), &reading.supposed, self.resources)?;
        let unproved = || {
            let error = source.error("it follows, but no proof was found within the limits");
            let hint =
                "of the schema, subclasses, subproperties and what is stated can be explained";
            if written.is_about_the_schema(self.base) { error.hint(hint) } else { error }
        };
        Ok(Explanation::of_fact(Proof::new(&proof.ok_or_else(unproved)?, None, &mut names)))
    }

    /// Explains the first few of some violations.
    pub fn violations(&self, violations: Vec<Violation>) -> Result<Explanation, Error> {
        let mut proofs = Vec::new();
        for violation in foremost(&violations, PROVED).into_iter().map(|at| &violations[at]) {
            let proof = self.base.prove_violation(violation, self.resources)?;
            let proof =
                proof.map(|it| Proof::new(&it, Some(violation), &mut Names::new(self, &[])));
            proofs
                .extend(proof.filter(|new| {
                    !proofs.iter().any(|old: &Proof| old.has_the_statements_of(new))
                }));
        }
        Ok(Explanation::of_violations(violations, proofs))
    }

    /// What a fact follows from if it does, and the unused axioms that could make it follow.
    fn search(&self, fact: &Fact) -> Result<(Option<Grounds>, Vec<String>), Error> {
        let fact::Reading { query, question, supposed, .. } = fact.reading(self.base);
        let search = |steps| self.base.grounds(&query, &supposed, steps, self.resources);
        let (mut outcome, needs) = search(PATIENCE)?;
        if matches!(outcome, Outcome::Unfinished)
            && self.first_row(fact.query.clone(), &fact.source)?.is_some()
        {
            outcome = search(u64::MAX)?.0;
        }
        // A search takes the names of an individual for one, and some rules tell them apart.
        if self.base.snapshot.findings.has_aliases
            && needs.names != owlplan_rewriting::Names::Represented
            && supposed.is_empty()
        {
            outcome = match (self.first_row(fact.query.clone(), &fact.source)?, outcome) {
                (None, _) => Outcome::Absent,
                (_, found @ Outcome::Found(_)) => found,
                _ => Outcome::Found(Grounds::default()),
            };
        }
        if let Outcome::Found(grounds) = outcome {
            return Ok((Some(grounds), needs.unused));
        }
        // What is supposed may be contradictory, as a member of an empty class is.
        if !supposed.is_empty() && self.first_row(fact.query.clone(), &fact.source)?.is_some() {
            return Ok((Some(Grounds::default()), needs.unused));
        }
        let by_cases = needs
            .may_be_open()
            .then(|| self.base.grounds_by_cases(&question, &supposed, self.resources));
        Ok(by_cases
            .transpose()?
            .flatten()
            .map_or((None, needs.unused), |decided| (decided, Vec::new())))
    }

    /// Puts terms for the variables that are about the schema, and tells whether there are any that match.
    fn bind(&self, fact: &mut Fact) -> Result<bool, Error> {
        while let variables @ [_, ..] = &fact.schema_variables(self.base)[..] {
            let Some(row) = self.first_row(fact.selecting(variables), &fact.source)? else {
                return Ok(false);
            };
            fact.substitute(variables, &row);
        }
        Ok(true)
    }

    /// The first row of a query, as it is planned and evaluated.
    fn first_row(&self, query: Query, source: &Source) -> Result<Option<Vec<String>>, Error> {
        let prepared = self.base.compile_parsed(query, source, self.resources)?;
        let (mut answers, _) =
            prepared.query.answers(&Native, &prepared.database, self.resources)?;
        let (width, mut decoder) =
            (prepared.query.results.variables.len(), answers.terms.decoder());
        let texts = |rows: &[_]| {
            rows[..width].iter().map(|&id| decoder.text(id).map(str::to_owned)).collect()
        };
        Ok(answers.next_rows()?.map::<Result<_, _>, _>(texts).transpose()?)
    }
}
