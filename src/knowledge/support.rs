//! Finds a few triples and axioms that a fact or a violation follows from, by a search backwards through its
//! program, and has them proved.

use std::{borrow::Cow, collections::BTreeSet};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Predicate, Target};
use owlplan_engine::{self as engine, Backward, Outcome, RelationKey, Support};
use owlplan_input::{
    Entity,
    vocabulary::{DIFFERENT_FROM, TYPE, iri_of},
};
use owlplan_proof::{Meaning, Problem, Proof, justify};
use owlplan_rewriting::{
    MERGED, Needs, Sought,
    logic::{Class, Clause, Question, Sentence, Symbol, clauses_of, clauses_of_question, relevant},
};
use owlplan_sparql::Query;
use owlplan_store::{Decoder, Id, Terms};
use owlplan_system::resources::Resources;

use super::{KnowledgeBase, instances};
use crate::{
    Error,
    compiled::{CompiledQuery, SOMEONE},
    data::{
        others::is_other,
        relations::{owl_property, thing, with_triples},
    },
    planning::{statistics, unplanned},
    results::{Violation, foremost},
};

/// How many violations get their triples where an inconsistency is reported.
const EXPLAINED: usize = 3;
const SEARCH: &str = "the search for a proof";

/// Statements that give a fact. Triples are in N-Triples syntax.
#[derive(Clone, Default)]
pub(crate) struct Grounds {
    pub triples: Vec<[String; 3]>,
    /// The numbers of axioms. Some that the proof needs may be lacking.
    pub axioms: BTreeSet<u32>,
    /// For those that are rules with no sentences, what they say of these triples.
    pub instances: Vec<(u32, Sentence)>,
}

/// What a search has found: the triples, and the rest of its support with the terms of that.
type Found = (Vec<[String; 3]>, Support, Terms);

type Find<'f, T> = &'f dyn Fn(&Backward<'_>) -> Result<Outcome<T>, engine::Error>;

impl KnowledgeBase {
    /// What a match of an `ASK` query follows from, if some triples are `supposed` too, and what its program
    /// does not allow for. The search takes at most so many `steps`.
    pub(crate) fn grounds(
        &self,
        query: &Query,
        supposed: &[[String; 3]],
        steps: u64,
        resources: &Resources,
    ) -> Result<(Outcome<Grounds>, Needs), Error> {
        let find = |search: &Backward<'_>| search.support(Predicate::new(ANSWER, 0), &[], steps);
        self.trace(Sought::Matches(query), supposed, &find, resources)
    }

    /// The proof of a violation, unless none is found.
    pub(crate) fn prove_violation(
        &self,
        violation: &Violation,
        resources: &Resources,
    ) -> Result<Option<Proof>, Error> {
        if !violation.axioms.is_empty() {
            let grounds = Grounds {
                triples: violation.triples.clone(),
                axioms: violation.axioms.iter().copied().collect(),
                instances: Vec::new(),
            };
            return self.prove(grounds, None, &[], resources);
        }
        let find = |search: &Backward<'_>| self.support_of(violation, search);
        let (Outcome::Found(mut grounds), _) =
            self.trace(Sought::Violations, &[], &find, resources)?
        else {
            return Ok(None);
        };
        let lists = self.ontology().ontology.logical().iter().filter(|(_, axiom)| {
            match &axiom.sentences[..] {
                [Sentence::Different(all)] => violation
                    .individuals
                    .iter()
                    .all(|name| all.iter().any(|it| it.rdf_text() == Some(name))),
                _ => false,
            }
        });
        grounds.axioms.extend(lists.map(|(number, _)| number).filter(|_| violation.row.is_empty()));
        self.prove(grounds, None, &[], resources)
    }

    /// Gives the first few violations their triples. One that this fails for is reported without them.
    pub(super) fn with_triples(&self, mut violations: Vec<Violation>) -> Vec<Violation> {
        for at in foremost(&violations, EXPLAINED) {
            let (violation, resources) = (&violations[at], &self.options.limits.start());
            let find = |search: &Backward<'_>| self.support_of(violation, search);
            let triples = match (&self.ontology, &self.consistency) {
                (Some(_), _) => {
                    self.prove_violation(violation, resources).ok().flatten().map(|it| it.triples)
                }
                // Saved plans have no axioms, so theirs are the triples of one derivation.
                (None, Some(check)) if !check.needs.is_global => {
                    match self.search(check, &[], &find, resources) {
                        Ok(Outcome::Found((triples, ..))) => Some(triples),
                        _ => None,
                    }
                }
                (None, _) => None,
            };
            violations[at].triples = triples.unwrap_or_default();
        }
        violations
    }

    fn support_of(
        &self,
        violation: &Violation,
        search: &Backward<'_>,
    ) -> Result<Outcome<Support>, engine::Error> {
        let texts = if violation.row.is_empty() { &violation.individuals } else { &violation.row };
        let ids: Option<Vec<_>> = texts.iter().map(|it| search.terms().id(it)).try_collect()?;
        let Some(ids) = ids else { return Ok(Outcome::Absent) };
        if !violation.row.is_empty() {
            return search.support(Predicate::new(ANSWER, ids.len()), &ids, u64::MAX);
        }
        let (names, different) = ([ids[0], ids[ids.len() - 1]], owl_property("differentFrom"));
        let mut support = search.support_of_merge(names)?;
        for table in self.snapshot.database.triples(&different)? {
            if table.cursor().contains(&names)? {
                support.rows.insert((different.clone().into(), names.into()));
            }
        }
        Ok(Outcome::Found(support))
    }

    /// Searches through the program for what is `sought`, and gives the needs of that too.
    fn trace(
        &self,
        sought: Sought<'_>,
        supposed: &[[String; 3]],
        find: Find<'_, Support>,
        resources: &Resources,
    ) -> Result<(Outcome<Grounds>, Needs), Error> {
        let ontology = &*self.ontology().ontology;
        self.ontology().with_rewriter(|rewriter| {
            rewriter.care = statistics::care(&self.snapshot.ontology.statistics, ontology);
            rewriter.resources = resources.clone();
            let traced = rewriter
                .trace(sought, self.snapshot.findings.has_aliases)
                .map_err(|it| it.of(SEARCH))?;
            let query = if let Sought::Matches(query) = sought { Some(query) } else { None };
            let found = self.search(
                &unplanned(&traced.rewriting, query, ontology),
                supposed,
                find,
                resources,
            )?;
            let outcome = match found {
                Outcome::Found((triples, Support { rules, derived, .. }, terms)) => {
                    let axioms = rewriter.axioms(&traced, rules.into_iter());
                    let mut grounds = Grounds { triples, axioms, instances: Vec::new() };
                    instances::add_instances(&mut grounds, &derived, (&traced, ontology), &terms)
                        .map_err(|it| it.of_plan(SEARCH))?;
                    Outcome::Found(grounds)
                }
                other => other.map(|_| <_>::default()),
            };
            Ok((outcome, traced.rewriting.needs.clone()))
        })
    }

    fn search(
        &self,
        program: &CompiledQuery,
        supposed: &[[String; 3]],
        find: Find<'_, Support>,
        resources: &Resources,
    ) -> Result<Outcome<Found>, Error> {
        // A search reads no view.
        let database =
            with_triples(self.snapshot.database_for(&[program], Target::Idlv)?, supposed)?;
        let failed = |error: engine::Error| error.of_plan(SEARCH);
        let (plan, database) = match program.needs.is_global {
            true => instances::evaluated(&program.plan, database, resources)
                .map(|(it, facts)| (Cow::Owned(it), facts))
                .map_err(failed)?,
            false => (Cow::Borrowed(&program.plan), database),
        };
        let merging = (owl_property("sameAs").into(), Predicate::new(MERGED, 2));
        let search = Backward::new(&plan, &database, self.snapshot.history(), merging, resources)
            .map_err(failed)?;
        let mut support = match find(&search).map_err(failed)? {
            Outcome::Found(support) => support,
            other => return Ok(other.map(|_| <_>::default())),
        };
        instances::add_groups(&mut support, &program.plan, &search, &database).map_err(failed)?;
        let (mut decoder, mut triples) = (search.terms().decoder(), Vec::new());
        for (relation, row) in std::mem::take(&mut support.rows) {
            match relation {
                RelationKey::Rdf(entity) => {
                    let (entity, row) = self.stated(entity, row)?;
                    triples.extend(triple_of(&entity, &row, &mut decoder)?);
                }
                RelationKey::Computed(predicate) if is_other(predicate) => {
                    let mut terms: Vec<_> =
                        row.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?;
                    terms.splice(1..1, (predicate.arity == 2).then(|| TYPE.to_owned()));
                    triples.extend(<[String; 3]>::try_from(terms));
                }
                _ => {}
            }
        }
        triples.retain(|it| !supposed.contains(it));
        Ok(Outcome::Found((triples, support, search.terms().clone())))
    }

    /// A number that an IRI shares with just the other names of its individual.
    pub(super) fn synonyms_of(&self, name: &str) -> Option<Id> {
        let database = &self.snapshot.database;
        Some(database.aliases().representative(database.terms().id(name).ok()??))
    }

    /// As [`Self::stated`], for a triple in N-Triples syntax.
    pub(super) fn as_stated(&self, triple: [String; 3]) -> Result<[String; 3], Error> {
        let terms = self.snapshot.database.terms();
        let Some(id) =
            terms.id(&triple[0])?.filter(|_| triple[1] == TYPE && thing().is(&triple[2]))
        else {
            return Ok(triple);
        };
        let (entity, row) = self.stated(thing(), vec![id])?;
        Ok(triple_of(&entity, &row, &mut terms.decoder())?.unwrap_or(triple))
    }

    /// A row itself, or a triple that has its individual if it only says that this is an `owl:Thing`.
    fn stated(&self, entity: Entity, row: Vec<Id>) -> Result<(Entity, Vec<Id>), Error> {
        let database = &self.snapshot.database;
        if entity != thing() {
            return Ok((entity, row));
        }
        let others = database.entities().into_iter();
        let columns = [0, 1]
            .into_iter()
            .cartesian_product([entity.clone()].into_iter().chain(others).collect_vec());
        for (column, other) in columns.filter(|(column, other)| *column < other.arity()) {
            for table in database.tables(&other.clone().into(), column)? {
                let mut cursor = table.cursor();
                if let Some(at) = cursor.seek(&row)?.next() {
                    let mut found = (0..other.arity()).map(|it| cursor.get(at, it)).collect_vec();
                    found.rotate_left(column);
                    return Ok((other, found));
                }
            }
        }
        Ok((entity, row))
    }

    /// The proof of a question, or else of a contradiction. It is looked for with the axioms of `grounds` and the
    /// hierarchy of their properties, and then with all the axioms that bear on it.
    pub(crate) fn prove(
        &self,
        Grounds { triples, axioms, instances }: Grounds,
        question: Option<&Question>,
        supposed: &[[String; 3]],
        resources: &Resources,
    ) -> Result<Option<Proof>, Error> {
        let ontology = self.axioms().expect("only its axioms give grounds");
        let asked = clauses_of_question(question.map_or(&[], std::slice::from_ref));
        let given = triples.iter().chain(supposed).filter_map(symbol_of).unique().collect_vec();
        let of_instances = instances
            .iter()
            .flat_map(|(rule, it)| clauses_of(std::slice::from_ref(it), *rule))
            .collect_vec();
        let triples = triples.into_iter().unique().collect();
        let mut problem = Problem {
            clauses: Vec::new(),
            instances: &of_instances,
            triples,
            supposed: supposed.to_vec(),
            question,
        };
        let is_found = |clause: &Clause| clause.axiom.is_none_or(|it| axioms.contains(&it));
        // A fact may follow from a range, though a value outside that is no contradiction.
        let is_strict = ontology.semantics().check_datatypes;
        let last = (question.is_some() && !is_strict).then_some((true, true));
        for (is_wide, checks_ranges) in
            [(false, is_strict), (true, is_strict)].into_iter().chain(last)
        {
            let meaning =
                Meaning { ontology, synonyms: &|name| self.synonyms_of(name), checks_ranges };
            let clauses = ontology
                .clauses()
                .iter()
                .chain(&of_instances)
                .filter(|it| is_wide || is_found(it) || it.is_about_properties());
            let is_goal = |clause: &Clause| is_found(clause) || is_wide && clause.constrains();
            let clauses = relevant(clauses.chain(&asked), given.iter().cloned(), is_goal);
            problem.clauses = clauses.into_iter().filter(|it| it.axiom.is_some()).collect();
            if let Some(proof) =
                justify(&problem, &meaning, resources).map_err(|it| it.of(SEARCH))?
            {
                let instances =
                    instances.into_iter().filter(|it| proof.axioms.contains(&it.0)).collect();
                return Ok(Some(Proof { instances, ..proof }));
            }
        }
        Ok(None)
    }
}

fn triple_of(
    entity: &Entity,
    row: &[Id],
    decoder: &mut Decoder,
) -> Result<Option<[String; 3]>, Error> {
    let terms: Vec<_> = row.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?;
    Ok(match &terms[..] {
        [subject, object] => Some([subject.clone(), entity.term(), object.clone()]),
        [member] if member != SOMEONE => Some([member.clone(), TYPE.to_owned(), entity.term()]),
        _ => None,
    })
}

fn symbol_of([_, predicate, object]: &[String; 3]) -> Option<Symbol> {
    match &**predicate {
        TYPE => Some(Symbol::Class(Class::Named(iri_of(object)?.into()))),
        DIFFERENT_FROM => None,
        _ => Some(Symbol::Property(iri_of(predicate)?.into())),
    }
}
