//! Reads the rules of some files and of an ontology's own shapes.

use std::{collections::BTreeSet, hash::Hash, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::{AxiomId, Term};
use owlplan_input::{Diagnostic, Entity, Source, vocabulary::TYPE};
use owlplan_owl::{Unused, Vocabulary};
use owlplan_sparql::{
    Pattern, Verb,
    rule::{self, Draft, shacl},
};
use owlplan_system::resources::Resources;

use super::{Gives, UserRule};
use crate::{
    Ontology,
    losses::{Harm, Loss, risks},
    reasoner::Reasoner,
    schema::Schema,
    tbox::{Rule, Symbol},
};

impl Ontology {
    /// The same with the rules of some files, and if `uses_shacl` with those of its own shapes. One of these that
    /// cannot be used is listed as [unused](Self::unused), and any other is an error.
    pub fn with_rules(mut self, files: &[Source], uses_shacl: bool) -> Result<Self, Diagnostic> {
        let mut drafts: Vec<_> = files
            .iter()
            .map(|it| Draft::parse_all(it, self.prefixes()))
            .flatten_ok()
            .try_collect()?;
        let mut refused = Vec::new();
        if let Some(main) = self.files.first().filter(|_| uses_shacl) {
            let structure = self.structure.triples().map_err(Clone::clone)?;
            let triples = self.statements.iter().chain(&self.assertions).chain(structure);
            let (usable, others): (Vec<_>, _) =
                shacl::rules(triples, main, self.prefixes()).into_iter().partition_result();
            drafts.extend(usable);
            refused = others;
        }
        if drafts.is_empty() && refused.is_empty() {
            return Ok(self);
        }
        let mut hasher = xxhash_rust::xxh3::Xxh3::with_seed(self.fingerprint);
        drafts.iter().for_each(|it| (&it.summary, it.iris()).hash(&mut hasher));

        let first = self.logical.keys().next_back().map_or(0, |last| last + 1);
        let (mut oracle, mut rules) =
            (Oracle { ontology: &self, reasoner: None, gap: None }, Vec::new());
        for (number, draft) in (1..).zip(drafts) {
            let id = AxiomId { text: draft.name.as_str().into(), number: first + number as u32 };
            let translated =
                draft.translate((id, number), &self.vocabulary, &mut oracle).and_then(|datalog| {
                    let fault =
                        datalog.heads.iter().find_map(|it| Gives::of(it, &self.vocabulary).err());
                    let fault = fault.or_else(|| hidden_meaning(&datalog, &self.vocabulary));
                    fault.map_or(Ok(datalog), |message| Err(draft.error(message)))
                });
            match (translated, oracle.gap.take()) {
                (Ok(datalog), gap) => {
                    rules.push(Arc::new(UserRule::new(id, draft, datalog, gap, &self)))
                }
                (Err(error), _) if draft.position.is_none() => {
                    refused.push(draft.refused(error.message))
                }
                (Err(error), _) => return Err(error),
            }
        }
        self.fingerprint = hasher.digest();
        self.attach(rules);
        refused.extend(self.stratify()?);
        refused.into_iter().for_each(|it| self.refuse(it));
        self.unused = self.losses.iter().map(|it| it.unused.clone()).sorted().dedup().collect();
        self.find_unsure();
        Ok(self)
    }

    fn refuse(&mut self, shacl::Refused { name, reason, gives }: shacl::Refused) {
        let harm = match gives.filter(|it| !it.iter().any(Entity::is_schema)) {
            Some(entities) => {
                Harm::adding(entities.iter().map(|it| self.tbox.symbol(it)).collect_vec())
            }
            None => Harm::Everything,
        };
        self.losses.push(Loss { unused: Unused::incomplete(name, reason), harm });
    }
}

/// Why a rule is refused that computes a term of OWL for a variable class or property, where that would mean nothing.
fn hidden_meaning(rule: &rule::Rule, vocabulary: &Vocabulary) -> Option<String> {
    rule.heads.iter().find(|it| matches!(Gives::of(it, vocabulary), Ok(Gives::Any(_))))?;
    let mut listed = rule.rows.iter().flat_map(|row| &row.terms).filter_map(|it| it.as_iri());
    let iri = listed.find(|iri| {
        ["sameAs", "differentFrom", "Nothing"].iter().any(|it| vocabulary.means(iri, it))
    })?;
    Some(format!("<{iri}> must stand in the template itself, and not be the value of a variable"))
}

struct Oracle<'o> {
    ontology: &'o Ontology,
    reasoner: Option<Reasoner>,
    /// Why the triples that it has given for the present rule may not be all.
    gap: Option<String>,
}

impl rule::Schema for Oracle<'_> {
    fn triples(&mut self, shape: [Option<Term>; 3]) -> Vec<[Term; 3]> {
        let Self { ontology, reasoner, gap } = self;
        let own = reasoner
            .get_or_insert_with(|| Reasoner::new(ontology.tbox.clone(), ontology.thresholds));
        own.start_query(&Resources::default());
        let (mut gaps, mut symbols) = (BTreeSet::new(), Vec::new());
        let triples = Schema { ontology, reasoner: own, gaps: &mut gaps, symbols: &mut symbols }
            .triples(shape, None, None);
        let is_whole = triples.is_ok()
            && gaps.is_empty()
            && own.weakened().is_empty()
            && (symbols.is_empty() || risks(&ontology.losses, &symbols, &own.tbox).is_empty());
        if !is_whole {
            *gap = Some("takes its classes from a hierarchy that may be incomplete".into());
        }
        triples.inspect_err(|_| *reasoner = None).unwrap_or_default()
    }

    fn implies(&self, Pattern { verb, terms: [from, to] }: &Pattern, triple: [Term; 3]) -> bool {
        let (tbox, [subject, predicate, object]) = (&self.ontology.tbox, triple);
        let head = match predicate == Term::rdf(TYPE) {
            true => object.as_iri().map(|it| Entity::Class(it.into())),
            false => predicate.as_iri().map(|it| Entity::Property(it.into())),
        };
        let (Verb::Named(premise), Some(head)) = (verb, head) else { return false };
        let is_forwards = *from == subject && (head.arity() == 1 || *to == object);
        match (tbox.known_symbol(premise), tbox.known_symbol(&head)) {
            _ if *premise == head && is_forwards => true,
            (Some(Symbol::Concept(sub)), Some(sup @ Symbol::Concept(_))) if is_forwards => tbox
                .rules_for(sup)
                .iter()
                .any(|(rule, _)| matches!(rule, Rule::Clause(body, _) if *body == [sub])),
            (Some(Symbol::Role(sub)), Some(Symbol::Role(sup))) => {
                let (supers, is_backwards) = (tbox.supers(sub), (*to, *from) == (subject, object));
                is_forwards && supers.contains(&sup)
                    || is_backwards && supers.contains(&sup.inverse())
            }
            _ => false,
        }
    }
}
