//! Writes a database as text, for the engines that read facts: for a plan, only what it can use.

mod demand;
mod select;

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    io::{self, Write},
};

use itertools::Itertools;
use owlplan_datalog::{Index, Predicate};
use owlplan_engine::{AliasUse, Constants, Database, Plan, RelationKey, columns};
use owlplan_store::{Id, Merge, Sorter, Table};

use self::{
    demand::{Column, Wanted, demand},
    select::{UNREAD, select},
};

/// The buffer in which the facts of one predicate are sorted, to drop those that repeat.
const SORT_BUFFER: usize = 2 << 20;

/// Appends the text of a term. It is told the term's argument, and its id.
pub type TermWriter<'w> = &'w mut dyn FnMut(usize, Id, &mut Vec<u8>) -> owlplan_store::Result<()>;

/// Writes the facts that a plan can use, each under its own predicate, and gives their number. A
/// column that nothing reads is `0`.
pub fn write_facts(
    plan: &Plan,
    database: &Database,
    term: TermWriter<'_>,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let mut demand = demand(plan, &database.constants(plan)?);
    demand.values_mut().for_each(|wanted| wanted.stand_ins.fill(None));
    write_demand(plan, database, demand, &mut Writer { term, out, facts: 0 })
}

/// Writes as few facts as will do for a plan, with ids for terms.
pub(crate) fn write_numbered_facts(
    plan: &Plan,
    database: &Database,
    constants: &Constants,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let term = &mut |_, id: Id, text: &mut Vec<u8>| {
        text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes());
        Ok(())
    };
    write_demand(plan, database, demand(plan, constants), &mut Writer { term, out, facts: 0 })
}

/// Writes all the facts of some predicates, each given with its relation.
pub fn write_all_facts(
    inputs: &BTreeMap<Predicate, RelationKey>,
    aliases: AliasUse,
    database: &Database,
    term: TermWriter<'_>,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let mut writer = Writer { term, out, facts: 0 };
    for (&predicate, key) in inputs {
        writer.write(predicate, database.tables_for(aliases, key, 0)?)?;
    }
    Ok(writer.facts)
}

fn write_demand(
    plan: &Plan,
    database: &Database,
    demand: BTreeMap<Predicate, Wanted>,
    writer: &mut Writer<'_, '_>,
) -> io::Result<u64> {
    let space = database.disk();
    let mut stand_ins = BTreeMap::<Predicate, Sorter<'_>>::new();
    // Unary predicates come last, since the others may add to them.
    for (predicate, wanted) in demand.into_iter().sorted_by_key(|(it, _)| Reverse(it.arity)) {
        let mut tables = database.input(plan, Index { predicate, argument: 0 })?;
        if wanted.uses.iter().all(|columns| columns.iter().any(|it| *it != Column::Any)) {
            let mut sorter = Sorter::new(predicate.arity, SORT_BUFFER, &space);
            let (mut kept, mut replaced) = (vec![0; predicate.arity], Vec::new());
            for table in &tables {
                scan_candidates(table, &wanted, |row| {
                    if select(&wanted, row, &mut kept, |class, id| replaced.push((class, id))) {
                        sorter.push(kept.iter().copied())?;
                    }
                    replaced.drain(..).try_for_each(|(class, id)| {
                        let new = || Sorter::new(1, SORT_BUFFER, &space);
                        stand_ins.entry(class).or_insert_with(new).push([id])
                    })
                })?;
            }
            tables = sorter.finish()?;
        }
        tables.extend(
            stand_ins.remove(&predicate).map(Sorter::finish).transpose()?.into_iter().flatten(),
        );
        writer.write(predicate, tables)?;
    }
    Ok(writer.facts)
}

/// Visits the rows that some use may match. If each use lists its first column's values, the other
/// rows are not read.
fn scan_candidates(
    table: &Table,
    wanted: &Wanted,
    visit: impl FnMut(&[Id]) -> owlplan_store::Result<()>,
) -> owlplan_store::Result<()> {
    let listed = wanted.uses.iter().map(|columns| match &columns[0] {
        Column::OneOf(ids) => Some(ids.iter().copied()),
        _ => None,
    });
    let listed = listed
        .collect::<Option<Vec<_>>>()
        .map(|it| it.into_iter().flatten().sorted().dedup().collect_vec());
    table.scan_starting_with(listed.as_deref(), visit)
}

struct Writer<'t, 'o> {
    term: TermWriter<'t>,
    out: &'o mut dyn Write,
    facts: u64,
}

impl Writer<'_, '_> {
    fn write(&mut self, predicate: Predicate, tables: Vec<Table>) -> io::Result<()> {
        let (mut merge, mut text) = (Merge::new(tables), Vec::new());
        while let Some(rows) = merge.next_rows()? {
            text.clear();
            for row in rows.chunks_exact(columns(predicate)) {
                text.extend_from_slice(predicate.name.as_bytes());
                for (argument, &id) in row[..predicate.arity].iter().enumerate() {
                    text.push(if argument == 0 { b'(' } else { b',' });
                    match id {
                        UNREAD => text.push(b'0'),
                        id => (self.term)(argument, id, &mut text)?,
                    }
                }
                text.extend_from_slice(if predicate.arity == 0 { b".\n" } else { b").\n" });
                self.facts += 1;
            }
            self.out.write_all(&text)?;
        }
        Ok(())
    }
}
