//! Tables, cursors, merges and the sorter.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_store::{
    Account, Cause, Id, Sorter, Space, Table, compact, distinct_values, sort_rows,
};
use owlplan_system::memory::Size;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::support::{merged, random};

type Rows = Vec<Vec<Id>>;

/// The numbers of rows around the edges of a block and of a group of blocks.
const COUNTS: [usize; 10] = [0, 1, 2, 63, 64, 65, 1023, 1024, 1025, 5000];
/// The greatest id that a term can have. The one above it marks a place that has no term.
const GREATEST: Id = Id::MAX - 1;

/// Random rows. A column is constant, narrow or of full width, and is at either end of the ids.
fn rows(random: &mut ChaCha8Rng, arity: usize, count: usize) -> Rows {
    let column =
        |_| (*[0, 3, 200, 70_000, GREATEST].choose(random).unwrap(), random.random_bool(0.3));
    let columns = (0..arity).map(column).collect_vec();
    let mut value = |&(span, is_high): &(Id, bool)| match random.random_range(0..=span) {
        value if is_high => GREATEST - value,
        value => value,
    };
    (0..count).map(|_| columns.iter().map(&mut value).collect()).collect()
}

fn cases() -> impl Iterator<Item = (ChaCha8Rng, usize, Rows)> {
    (0..300).map(|seed| {
        let (mut random, arity) = (random(seed), 1 + seed as usize / COUNTS.len() % 6);
        let rows = rows(&mut random, arity, COUNTS[seed as usize % COUNTS.len()]);
        (random, arity, rows)
    })
}

fn in_order(rows: &[Vec<Id>]) -> Rows {
    BTreeSet::from_iter(rows).into_iter().cloned().collect()
}

fn memory() -> Space {
    Space::Memory(Account::unlimited())
}

fn table(rows: &[Vec<Id>], arity: usize) -> Table {
    Table::of_sorted(&in_order(rows).concat(), arity, &memory()).unwrap()
}

#[test]
fn a_table_gives_back_its_rows() {
    for (_, arity, rows) in cases() {
        let (table, mut scanned) = (table(&rows, arity), Vec::new());
        let keep = |more: &[Id]| {
            scanned.extend_from_slice(more);
            Ok::<_, owlplan_store::Error>(())
        };
        table.scan(keep).unwrap();
        assert_eq!((table.len() * arity, table.arity()), (scanned.len(), arity));
        assert_eq!(scanned, in_order(&rows).concat());
    }
}

#[test]
fn rows_are_sorted_and_lose_their_repeats() {
    for (_, arity, rows) in cases() {
        let by_first_column = rows.iter().cloned().sorted_by_key(|row| row[0]).collect_vec();
        for mut ids in [rows.concat(), by_first_column.concat()] {
            sort_rows(&mut ids, arity);
            assert_eq!(ids, in_order(&rows).concat());
        }
    }
}

#[test]
fn a_cursor_finds_a_prefix_whatever_it_sought_before() {
    let (folder, mut slices) = (tempfile::tempdir().unwrap(), 0);
    // A table on the disk stays packed, and one in memory is unpacked once it is used enough.
    let spaces = [Space::Disk(folder.path().to_owned()), memory()];
    for ((mut random, arity, rows), space) in cases().cartesian_product(&spaces) {
        let model = in_order(&rows);
        let table = Table::of_sorted(&model.concat(), arity, space).unwrap();
        let near_a_row = |_| {
            let mut prefix = rows.choose(&mut random).cloned().unwrap_or(vec![7; arity]);
            let changed = &mut prefix[random.random_range(0..arity)];
            *changed = changed.saturating_add_signed(random.random_range(-1..=1)).min(GREATEST);
            prefix.truncate(random.random_range(0..=arity + 1));
            prefix
        };
        let shuffled = (0..300).map(near_a_row).collect_vec();
        let ascending = in_order(&shuffled);
        let mut cursor = table.cursor();
        for prefix in shuffled.iter().chain(&ascending).chain(ascending.iter().rev()) {
            let start = model.partition_point(|row| row[..prefix.len()] < prefix[..]);
            let end = model.partition_point(|row| row[..prefix.len()] <= prefix[..]);
            let found = cursor.seek(prefix).unwrap();
            assert_eq!(found, start..end, "{prefix:?}");
            if start < end {
                let last = (0..arity).map(|column| cursor.get(end - 1, column)).collect_vec();
                assert_eq!((found.start, &last), (start, &model[end - 1]), "{prefix:?}");
                let column = prefix.len().min(arity - 1);
                let values = || model[start..end].iter().map(|row| row[column]);
                if end - start < 300 || prefix.is_empty() && model.len() < 2000 {
                    assert!(cursor.values(found.clone(), column).eq(values()));
                    assert!(cursor.distinct(found.clone(), column).eq(values().dedup()));
                }
                if let Some(slice) = cursor.slice(found, arity - 1).unwrap() {
                    assert!(slice.iter().eq(model[start..end].iter().map(|row| &row[arity - 1])));
                    slices += 1;
                }
            }
        }
    }
    assert!(slices > 1000, "hardly any table was unpacked");
}

#[test]
fn a_table_removes_its_rows_from_others() {
    for (_, arity, rows) in cases() {
        let (known, offered) = (&rows[..rows.len() * 2 / 3], &rows[rows.len() / 3..]);
        let mut ids = in_order(offered).concat();
        table(known, arity).remove_from(&mut ids).unwrap();
        let new = &BTreeSet::from_iter(offered) - &BTreeSet::from_iter(known);
        assert_eq!(ids, new.into_iter().flatten().copied().collect_vec());
    }
}

#[test]
fn merging_overlapping_tables_gives_their_union() {
    for (mut random, arity, rows) in cases() {
        let mut parts = vec![Vec::new(); random.random_range(1..9)];
        for row in rows.iter().chain(&rows[..rows.len() / 2]) {
            let part = random.random_range(0..parts.len());
            parts[part].push(row.clone());
        }
        let tables = parts.iter().map(|part| table(part, arity)).collect_vec();
        let mut compacted = Vec::new();
        for table in &tables {
            compacted.push(table.clone());
            compact(&mut compacted, 2, &memory()).unwrap();
            assert!(compacted.len() <= 2);
        }
        for tables in [vec![Table::union(&tables, &memory()).unwrap()], compacted, tables] {
            assert_eq!(merged(tables).unwrap(), in_order(&rows));
        }
    }
}

#[test]
fn merging_tables_that_take_turns_gives_their_union() {
    for (mut random, arity, rows) in cases() {
        let (rows, mut parts, mut start) = (in_order(&rows), vec![Vec::new(); 3], 0);
        while start < rows.len() {
            let length = *[1, 31, 32, 33, 34, 200, 1500].choose(&mut random).unwrap();
            let end = rows.len().min(start + length);
            // A turn may repeat the last row of the one before.
            let turn = &rows[start.saturating_sub(random.random_range(0..2))..end];
            parts[random.random_range(0..3)].extend_from_slice(turn);
            start = end;
        }
        assert_eq!(merged(parts.iter().map(|part| table(part, arity)).collect()).unwrap(), rows);
    }
}

#[test]
fn the_sorter_spills_runs_and_moves_a_column_to_the_front() {
    let folder = tempfile::tempdir().unwrap();
    let (disk, mut most_runs) = (Space::Disk(folder.path().to_owned()), 0);
    for (mut random, arity, mut rows) in cases() {
        let mut sorter = Sorter::new(arity, 1024, &disk);
        rows.iter().for_each(|row| sorter.push(row.iter().copied()).unwrap());
        let runs = sorter.finish().unwrap();
        most_runs = most_runs.max(runs.len());
        assert_eq!(merged(runs).unwrap(), in_order(&rows));

        let (mut sorter, column) = (Sorter::new(arity, 1024, &disk), random.random_range(0..arity));
        sorter.push_by(&table(&rows, arity), column).unwrap();
        rows.iter_mut().for_each(|row| row[..=column].rotate_right(1));
        assert_eq!(merged(sorter.finish().unwrap()).unwrap(), in_order(&rows));
    }
    assert!(most_runs > 10, "nothing was spilled");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn distinct_values_come_once_and_in_order() {
    // With few ids for the rows a bit set is cheapest, and with many a sorted list is.
    for end in [50, 5000, 50_000_000] {
        let random = &mut random(end.into());
        let row = |_| (0..3).map(|_| random.random_range(0..end)).collect();
        let rows: Rows = (0..3000).map(row).collect();
        let tables = rows.chunks(1100).map(|part| table(part, 3)).collect_vec();
        for columns in [0..1, 2..3, 1..3] {
            let expected: BTreeSet<_> = rows.iter().flat_map(|row| &row[columns.clone()]).collect();
            let mut found = Vec::new();
            let keep = |id| {
                found.push(id);
                Ok(())
            };
            distinct_values(&tables, columns, end, keep).unwrap();
            assert!(found.iter().eq(expected));
        }
    }
}

#[test]
fn a_table_holds_its_memory_until_it_is_dropped() {
    let (space, ids) = (Space::Memory(Account::new(Size(1 << 20))), (0..50_000).collect_vec());
    let tables = (0..100).map(|_| Table::of_sorted(&ids, 1, &space));
    let error = tables.collect::<Result<Vec<_>, _>>().err().expect("they pass the limit");
    assert!(matches!(
        error.cause(),
        Cause::Stopped(owlplan_system::resources::Stop::Memory(Size(0x10_0000)))
    ));
    assert!((0..100).all(|_| Table::of_sorted(&ids, 1, &space).is_ok()));
}

#[test]
fn bounds_are_the_least_and_the_greatest_id_of_a_column() {
    for (_, arity, rows) in cases() {
        let table = table(&rows, arity);
        for (table, column) in [table.clone(), table].iter().cartesian_product(0..arity) {
            let found = table.bounds(column).unwrap();
            match rows.iter().map(|row| row[column]).minmax().into_option() {
                Some((least, greatest)) => assert_eq!(found, least..=greatest),
                None => assert!(found.is_empty()),
            }
        }
    }
}

#[test]
fn tables_spill_to_files_once_memory_is_crowded() {
    const LIMIT: usize = 1 << 20;
    let (folder, account) = (tempfile::tempdir().unwrap(), Account::new(Size(LIMIT as u64)));
    let space = Space::Spilling(account.clone(), folder.path().to_owned());
    let build = |rows: &Rows, arity| Table::of_sorted(&rows.concat(), arity, &space).unwrap();
    let models = cases().map(|(_, arity, rows)| (in_order(&rows), arity)).collect_vec();
    let tables = models.iter().map(|(rows, arity)| build(rows, *arity)).collect_vec();
    let held = tables.iter().map(Table::memory_bytes).sum::<usize>();
    assert!((LIMIT / 4..LIMIT / 3).contains(&held), "{held}");
    assert!(tables.iter().any(|table| table.memory_bytes() == 0));
    for (table, (rows, _)) in tables.into_iter().zip(&models) {
        assert_eq!(&merged(vec![table]).unwrap(), rows);
    }

    // A table that outgrows its share moves while it is written, and gives the memory back.
    let long = (0..400_000).map(|id| vec![id * 10_000]).collect_vec();
    let table = build(&long, 1);
    assert_eq!((table.memory_bytes(), account.is_crowded()), (0, false));
    assert_eq!(merged(vec![table]).unwrap(), long);

    // Nothing fails, even if other work holds more than all there is.
    let mut other_work = account.hold(0).unwrap();
    assert!(other_work.grow(LIMIT).is_err());
    for (_, arity, rows) in cases().take(30) {
        let mut sorter = Sorter::new(arity, 4096, &space);
        rows.iter().for_each(|row| sorter.push(row.iter().copied()).unwrap());
        assert_eq!(merged(sorter.finish().unwrap()).unwrap(), in_order(&rows));
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
