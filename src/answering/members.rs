//! Derives the members of all the classes that a batch asks for, once, and adds them to the facts.

use owlplan_engine::{Database, Engine, Native};
use owlplan_store::{Allowance, Id, Merge, Space, Table};

use super::query::Planned;

/// The engine's facts with the rows of `members`, which are pairs of a class's IRI and a member.
pub(super) fn with_members(
    engine: &Native,
    members: &Planned,
) -> Result<Database, owlplan_engine::Error> {
    let evaluation = engine.evaluate(&members.plan)?;
    let (mut database, mut decoder) = (engine.database.clone(), evaluation.terms.decoder());
    let mut add = |database: Database, class: Id, members: &[Id]| {
        let name = format!("<{}>", decoder.text(class)?.trim_matches('"'));
        database.with_rows(
            &name,
            vec![Table::of_sorted(members, 1, &Space::Memory(Allowance::unlimited()))?],
        )
    };
    let (mut rows, mut class, mut ids) =
        (Merge::new(evaluation.outputs.concat()), None, Vec::new());
    while let Some(some) = rows.next_rows()? {
        for &[next, member] in some.as_chunks().0 {
            if let Some(done) = class.replace(next).filter(|&it| it != next) {
                database = add(database, done, &std::mem::take(&mut ids))?;
            }
            ids.push(member);
        }
    }
    Ok(match class {
        Some(last) => add(database, last, &ids)?,
        None => database,
    })
}
