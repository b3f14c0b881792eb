//! Derives the members of all the classes that a batch asks for, once, and adds them to the facts.

use owlplan_engine::{Database, Engine, Error, Native, Plan};
use owlplan_input::Entity;
use owlplan_store::{Id, Merge, Space, Table};
use owlplan_system::resources::Resources;

/// The facts with the rows of `members`, which are pairs of a class's IRI and a member.
pub(super) fn with_members(
    mut database: Database,
    members: &Plan,
    resources: &Resources,
) -> Result<Database, Error> {
    let evaluation = Native.evaluate(members, &database, resources)?;
    let mut decoder = evaluation.terms.decoder();
    let mut add = |database: Database, class: Id, members: &[Id]| {
        let class = Entity::Class(decoder.text(class)?.trim_matches('"').to_owned());
        database.with_rows(class.into(), vec![Table::of_sorted(members, 1, &Space::unlimited())?])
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
