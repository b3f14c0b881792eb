//! What the data says of a schema: the ontologies that it imports, and axioms.

use std::fmt::Write;

use itertools::Itertools;
use owlplan_engine::Database;
use owlplan_input::{
    Entity, Source,
    vocabulary::{OWL, RDF, TYPE, XSD, iri_of, is_axiom_class, is_axiom_property, is_schema_class},
};
use owlplan_owl::{Digests, Vocabulary, locate_import};
use owlplan_store::Result as StoreResult;

use super::{relations::owl_property, sources::distinct};
use crate::Error;

/// More triples of axioms and lists than this are not compared with the ontology.
const MAX_COMPARED: usize = 1_000_000;

/// Whether a relation may have a part of an axiom, or of an ontology's header.
pub(super) fn is_part_of_a_schema(entity: &Entity) -> bool {
    match entity {
        Entity::Class(iri) => is_schema_class(iri) || is_axiom_class(iri),
        Entity::Property(iri) => {
            let is_list = matches!(iri.strip_prefix(RDF), Some("first" | "rest" | "langRange"));
            is_axiom_property(iri)
                || is_list
                || iri.starts_with(XSD)
                || entity.is(TYPE)
                || is_header(entity)
        }
    }
}

fn is_header(entity: &Entity) -> bool {
    matches!(entity.iri().strip_prefix(OWL), Some("imports" | "versionIRI"))
}

fn rows(database: &Database, entity: &Entity) -> StoreResult<Vec<Vec<String>>> {
    let (mut rows, mut decoder) = (Vec::new(), database.terms().decoder());
    for table in database.triples(entity)? {
        table.scan(|ids| -> StoreResult<()> {
            for row in ids.chunks_exact(entity.arity()) {
                rows.push(row.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?);
            }
            Ok(())
        })?;
    }
    Ok(rows)
}

/// Whether the ontology has all the axioms of the data.
pub(super) fn has_all_axioms(database: &Database, digests: &Digests) -> Result<bool, Error> {
    let (mut text, mut triples) = (String::new(), 0);
    for entity in database.entities().iter().filter(|it| is_part_of_a_schema(it) && !is_header(it))
    {
        triples += database.triples(entity)?.iter().map(|it| it.len()).sum::<usize>();
        if triples > MAX_COMPARED {
            return Ok(false);
        }
        let name = &*entity.term();
        for row in rows(database, entity)? {
            let (predicate, object) = row.get(1).map_or((TYPE, name), |object| (name, object));
            writeln!(text, "{} {predicate} {object} .", row[0]).expect("a string takes any text");
        }
    }
    Ok(digests.has_axioms_of(&Source::text("axioms.nt", text)))
}

/// The imports of the data that are neither in the ontology nor in the `data`'s files, each with its file
/// if that is found near those.
pub(super) fn missing_imports(
    database: &Database,
    vocabulary: &Vocabulary,
    digests: &Digests,
    data: &[Source],
    near: &[Source],
) -> Result<Vec<(String, Option<Source>)>, Error> {
    let last_column = |entity: Entity| -> StoreResult<Vec<String>> {
        let terms = rows(database, &entity)?.into_iter().filter_map(|mut row| row.pop());
        Ok(terms
            .filter_map(|term| Some(iri_of(&term)?.trim_end_matches(['#', '/']).to_owned()))
            .sorted()
            .dedup()
            .collect())
    };
    let imports = last_column(owl_property("imports"))?;
    if imports.is_empty() || vocabulary.is_plain() {
        return Ok(Vec::new());
    }
    let declared = [
        last_column(Entity::Class(format!("{OWL}Ontology")))?,
        last_column(owl_property("versionIRI"))?,
    ]
    .concat();
    let is_namespace = |iri: &str| {
        vocabulary
            .entities()
            .any(|it| it.iri().strip_prefix(iri).is_some_and(|name| name.starts_with('#')))
    };
    let mut missing = Vec::new();
    for iri in imports.into_iter().filter(|iri| !digests.has_name(iri) && !declared.contains(iri)) {
        let file = locate_import(&iri, &[data, near].concat())?;
        let is_read = |file: &Source| {
            digests.has_file(file)
                || distinct([data, std::slice::from_ref(file)].concat()).len() == data.len()
        };
        // An ontology with no header is known by its namespace.
        if !file.as_ref().map_or_else(|| is_namespace(&iri), is_read) {
            missing.push((iri, file));
        }
    }
    Ok(missing)
}
