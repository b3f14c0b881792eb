//! Loads and appends, with their statistics and their limits.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_store::{Loader, Mode, Store, Workspace, index_bytes_at_most};
use owlplan_system::monitor::Silent;
use rand::RngExt;

use crate::support::{AMPLE, Fact, TINY, facts, finish, load, random, read};

fn assert_holds(store: &Store, model: &BTreeSet<Fact>) {
    for column in [0, 1, 4] {
        assert!(read(store, column).unwrap() == *model, "by column {column}");
    }
    let relations = model.iter().into_group_map_by(|(name, terms)| (&**name, terms.len()));
    let expected = relations.into_iter().sorted().map(|((name, arity), facts)| {
        let distinct = |column: usize| facts.iter().map(|it| &it.1[column]).unique().count() as u64;
        (name, facts.len() as u64, (0..arity).map(distinct).collect_vec())
    });
    let found = store.relations().iter().map(|it| (it.name(), it.rows(), it.distinct().to_vec()));
    assert_eq!(found.collect_vec(), expected.collect_vec());
    let terms = model.iter().flat_map(|(name, terms)| terms.iter().chain([name]));
    assert_eq!(store.terms().end() as usize, terms.unique().count());
    store.verify(&Silent).unwrap();
}

#[test]
fn a_load_keeps_each_fact_once_with_exact_statistics() {
    for (memory, terms) in [AMPLE, TINY].into_iter().cartesian_product([5, 300, 100_000]) {
        let (facts, folder) = (facts(&mut random(1), 15_000, terms), tempfile::tempdir().unwrap());
        load(folder.path(), Mode::Create, memory, &facts);
        assert_holds(&Store::open(folder.path()).unwrap(), &facts.into_iter().collect());
    }
}

#[test]
fn so_do_appends_while_their_segments_merge() {
    let (random, folder) = (&mut random(2), tempfile::tempdir().unwrap());
    let (mut model, mut earlier) = (BTreeSet::new(), Vec::new());
    for number in 0..20 {
        let count = [0, 3, 200, 900][random.random_range(0..4)];
        let mut more = facts(random, count, 20 + 30 * number);
        more.extend(model.iter().step_by(7).cloned());
        let mode = if number == 0 { Mode::Create } else { Mode::Append };
        earlier.push((load(folder.path(), mode, [AMPLE, TINY][number % 2], &more), {
            model.extend(more);
            model.clone()
        }));
        assert_holds(&Store::open(folder.path()).unwrap(), &model);
        let entries = folder.path().read_dir().unwrap().flatten();
        let count = entries.filter(|it| it.file_name() != "lock").count();
        assert!(count <= 9, "8 segments and the manifest");
    }
    // An open store outlives its segments' files, and can still be indexed.
    for (store, model) in earlier {
        assert!(read(&store, 2).unwrap() == model);
    }
}

#[test]
fn a_load_that_would_pass_the_limit_of_ids_changes_nothing() {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("store");
    // The name of the relation is a term too, and is among these.
    let numbered = |count| (0..count).map(|n| ("0".to_owned(), vec![format!("{n}")])).collect_vec();
    let limited = |mode, count| {
        let mut loader = Loader::begin(&folder, mode, AMPLE).unwrap();
        loader.limit_terms(100);
        finish(loader, &numbered(count)).map(|store| store.rows()).map_err(|it| it.to_string())
    };
    assert!(limited(Mode::Create, 101).unwrap_err().contains("100"));
    assert!(!folder.exists());
    assert_eq!(limited(Mode::Create, 60), Ok(60));
    assert!(limited(Mode::Append, 101).unwrap_err().contains("100"));
    assert_holds(&Store::open(&folder).unwrap(), &numbered(60).into_iter().collect());
    assert_eq!(limited(Mode::Append, 100), Ok(100));
}

#[test]
fn an_index_takes_no_more_than_its_bound() {
    for (count, terms) in [10, 700, 30_000].into_iter().cartesian_product([4, 256, 100_000]) {
        let folder = tempfile::tempdir().unwrap();
        let store = load(folder.path(), Mode::Create, AMPLE, &facts(&mut random(3), count, terms));
        let workspace = Workspace { memory: AMPLE, scratch: folder.path().to_owned() };
        for relation in store.relations().iter().filter(|relation| relation.arity() > 1) {
            let bytes = store.index(relation, 1, &workspace).unwrap()[0].bytes();
            let (rows, terms) = (relation.rows() as f64, store.terms().end().into());
            assert!(
                bytes as f64 <= index_bytes_at_most(rows, relation.arity(), terms),
                "{relation:?}"
            );
        }
    }
}
