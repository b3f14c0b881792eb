//! Orders by value, against a sorted set.

use std::{collections::BTreeSet, fs, os::unix::fs::PermissionsExt, path::Path};

use itertools::Itertools;
use owlplan_store::{Id, Mode, Result, Space, Store, Table, Workspace, value_order_of};
use owlplan_system::monitor::Silent;

use crate::support::{AMPLE, Fact, TINY, facts, load, merged, random};

/// It uses both halves, and some terms share it.
fn key(text: &str) -> u64 {
    let number: u64 = text.trim_matches(['<', 't', '>']).parse().unwrap();
    (number / 3).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn orders(store: &Store, key: fn(&str) -> u64) -> Result<Vec<Vec<Table>>> {
    let workspace = Workspace { memory: TINY, scratch: std::env::temp_dir() };
    store.relations().iter().map(|it| store.value_order(it, key, &workspace)).collect()
}

fn assert_holds(store: &Store, facts: &[Fact]) {
    for (relation, order) in store.relations().iter().zip(orders(store, key).unwrap()) {
        let own = facts.iter().filter(|it| it.0 == relation.name());
        let values = own.filter_map(|it| it.1.last().filter(|_| it.1.len() == relation.arity()));
        let row = |text: &String| {
            let id = store.terms().id(text).unwrap().unwrap();
            vec![(key(text) >> 32) as Id, key(text) as Id, id]
        };
        let expected = values.map(row).collect::<BTreeSet<_>>().into_iter().collect_vec();
        let tables = store.tables(relation).unwrap();
        assert_eq!(order.len(), tables.len());
        assert_eq!(merged(order).unwrap(), expected);
        let whole = value_order_of(&tables, store.terms(), key, &Space::unlimited()).unwrap();
        assert_eq!((whole.len(), merged(vec![whole]).unwrap()), (expected.len(), expected));
    }
}

#[test]
fn an_order_by_value_is_built_once_for_each_part() {
    let (facts, folder) = (facts(&mut random(1), 20_000, 4000), tempfile::tempdir().unwrap());
    for (mode, loaded) in [(Mode::Create, &facts[..15_000]), (Mode::Append, &facts)] {
        let store = load(folder.path(), mode, AMPLE, loaded);
        assert_holds(&store, loaded);
        let store = Store::open(folder.path()).unwrap();
        let kept = orders(&store, |_| panic!("it is built again")).unwrap();
        let bytes = kept.iter().flatten().map(Table::bytes).sum::<usize>();
        assert_eq!((store.footprint().indices, store.indices()), (bytes as u64, Vec::new()));
        store.verify(&Silent).unwrap();
        assert!(value_order_of(&[], store.terms(), key, &Space::unlimited()).unwrap().is_empty());
    }
}

#[test]
fn a_read_only_store_has_it_while_it_is_open() {
    let (facts, folder) = (facts(&mut random(2), 3000, 500), tempfile::tempdir().unwrap());
    let store = load(folder.path(), Mode::Create, AMPLE, &facts);
    let segment = folder.path().join("segment-0");
    fs::set_permissions(&segment, PermissionsExt::from_mode(0o555)).unwrap();
    assert_holds(&store, &facts);
    orders(&store, |_| panic!("it is built again")).unwrap();
    assert_eq!(store.footprint().indices, 0);
    fs::set_permissions(&segment, PermissionsExt::from_mode(0o755)).unwrap();
}

#[test]
fn damage_to_any_of_its_bytes_is_noticed() {
    let (mut facts, folder) = (facts(&mut random(3), 200, 50), tempfile::tempdir().unwrap());
    facts.retain(|(name, terms)| name == "r0" && terms.len() == 2);
    let read = |folder: &Path| {
        let table = orders(&Store::open(folder)?, key)?.concat().remove(0);
        Ok::<_, owlplan_store::Error>((table.bounds(0)?, table.bounds(2)?, merged(vec![table])?))
    };
    load(folder.path(), Mode::Create, AMPLE, &facts);
    let expected = read(folder.path()).unwrap();
    let file = folder.path().join("segment-0/0-0-by-value.index");
    let whole = fs::read(&file).unwrap();
    for offset in 0..whole.len() {
        let mut bytes = whole.clone();
        bytes[offset] ^= 1 << (offset % 8);
        fs::write(&file, bytes).unwrap();
        let error = Store::open(folder.path()).unwrap().verify(&Silent).unwrap_err();
        assert!(error.to_string().contains("by-value.index"), "{error}");
        assert!(read(folder.path()).ok().is_none_or(|found| found == expected), "at {offset}");
    }
}
