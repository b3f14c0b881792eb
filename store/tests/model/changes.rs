//! Changes, in layers, in the log and in merged segments.

use std::{collections::BTreeSet, fs, path::Path};

use owlplan_input::Triple;
use owlplan_store::{Change, Extent, Graph, Lock, Merged, Mode, QUADS, Store, is_about_graphs};
use owlplan_system::monitor::Silent;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::support::{AMPLE, Fact, TINY, load, random, read};

/// A triple, and the name of its graph if that has one.
type Quad = ([String; 3], Option<String>);

fn random_quad(random: &mut ChaCha8Rng, terms: usize) -> Quad {
    let mut name = |kind: &str, count: usize| format!("<{kind}{}>", random.random_range(0..count));
    let (triple, graph) = ([name("t", terms), name("p", 3), name("t", terms)], name("g", 4));
    (triple, Some(graph).filter(|it| it != "<g0>"))
}

fn triple(([subject, predicate, object], graph): &Quad) -> Triple<'_> {
    Triple { subject, predicate, object, graph: graph.as_deref() }
}

/// A change of so many steps, which is also made to the `model`.
fn random_change(random: &mut ChaCha8Rng, steps: usize, model: &mut BTreeSet<Quad>) -> Change {
    let mut change = Change::default();
    for _ in 0..steps {
        let new = random_quad(random, 60);
        let old = model.range(&new..).next().unwrap_or(&new).clone();
        match random.random_range(0..2000) {
            0 => {
                change.clear(Graph::of(new.1.as_deref()));
                model.retain(|it| it.1 != new.1);
            }
            1..3 => {
                change.copy(old.1.as_deref(), new.1.as_deref());
                let copies = model.iter().filter(|it| it.1 == old.1);
                model.extend(Vec::from_iter(copies.map(|it| (it.0.clone(), new.1.clone()))));
            }
            3..100 => {
                change.delete(triple(&(old.0.clone(), None)), true);
                model.retain(|it| it.0 != old.0);
            }
            100..600 => {
                change.delete(triple(&old), false);
                model.remove(&old);
            }
            _ => {
                change.insert(triple(&new));
                model.insert(new);
            }
        }
    }
    change
}

fn commit(store: &Store, change: &Change) -> Store {
    let lock = Lock::take(store.folder()).unwrap();
    lock.log(store, change).unwrap();
    store.with(change).unwrap()
}

/// A store that has a log, and no rows.
fn empty(folder: &Path) -> Store {
    load(folder, Mode::Create, AMPLE, &[]);
    Lock::take(folder).unwrap().open_log(None).unwrap();
    Store::open(folder).unwrap()
}

#[track_caller]
fn assert_holds(store: &Store, model: &BTreeSet<Quad>, column: usize) {
    let fact = |([s, p, o], _): &Quad| (p.clone(), vec![s.clone(), o.clone()]);
    let quad = |([s, p, o], g): &Quad| {
        Some((QUADS.to_owned(), vec![p.clone(), s.clone(), o.clone(), g.clone()?]))
    };
    let expected: BTreeSet<Fact> =
        model.iter().map(fact).chain(model.iter().filter_map(quad)).collect();
    let mut found = read(store, column).unwrap();
    found.retain(|it| it.0 == QUADS || !is_about_graphs(&it.0));
    assert!(found == expected, "{:?}", found.symmetric_difference(&expected).next());
    assert_eq!(store.rows(), model.iter().map(fact).collect::<BTreeSet<_>>().len() as u64);
    let mut unnamed = read(&store.unnamed_graph().unwrap(), column).unwrap();
    unnamed.retain(|it| !is_about_graphs(&it.0));
    assert!(unnamed == model.iter().filter(|it| it.1.is_none()).map(fact).collect());
}

#[test]
fn a_store_has_what_its_changes_leave() {
    for seed in 0..3 {
        let (random, folder) = (&mut random(seed), tempfile::tempdir().unwrap());
        let (mut store, mut model, mut merge) = (empty(folder.path()), BTreeSet::new(), None);
        for step in 0..120 {
            let (steps, earlier) =
                ([1, 1, 3, 3, 40, 2500][random.random_range(0..6)], (store.clone(), model.clone()));
            store = commit(&store, &random_change(random, steps, &mut model));
            assert_holds(&store, &model, step % 4);
            // A merge starts some changes before it ends.
            if step % 5 == 0 {
                let extent = if random.random_bool(0.2) { Extent::All } else { Extent::Newest };
                merge = Merged::prepare(folder.path(), extent, [AMPLE, TINY][step % 2], &Silent)
                    .unwrap();
            } else if step % 5 == 2 {
                merge.take().into_iter().for_each(|it| {
                    assert!(it.commit(&Lock::take(folder.path()).unwrap()).unwrap())
                });
                store = Store::open(folder.path()).unwrap();
                store.verify(&Silent).unwrap();
                assert_holds(&store, &model, step % 4);
                assert_holds(&earlier.0, &earlier.1, 1);
            }
        }
    }
}

#[test]
fn a_log_loses_only_its_torn_end_and_any_other_damage_is_named() {
    let (random, folder) = (&mut random(1), tempfile::tempdir().unwrap());
    let (mut store, mut model, path) =
        (empty(folder.path()), BTreeSet::new(), folder.path().join("segment-0/log"));
    let mut states = vec![(0, model.clone())];
    for _ in 0..3 {
        store = commit(&store, &random_change(random, 3, &mut model));
        states.push((fs::read(&path).unwrap().len(), model.clone()));
    }
    let log = fs::read(&path).unwrap();
    let open = |bytes: &[u8]| fs::write(&path, bytes).map(|()| Store::open(folder.path())).unwrap();
    for at in 0..log.len() {
        let before = &states.iter().rfind(|it| it.0 <= at).unwrap().1;
        assert_holds(&open(&log[..at]).unwrap(), before, 0);
        // The file may have its length before it has its bytes.
        if at >= states[2].0 && at + 4 <= log.len() {
            assert_holds(
                &open(&[&log[..at], &vec![0; log.len() - at]].concat()).unwrap(),
                before,
                0,
            );
        }
        let mut damaged = log.clone();
        damaged[at] ^= 1 << (at % 8);
        let error = open(&damaged).map(drop).expect_err(&format!("byte {at}"));
        assert!(error.to_string().contains("segment-0/log"), "{error}");
    }
}
