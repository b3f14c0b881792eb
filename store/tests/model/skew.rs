//! The skew of each column, against a count of every value.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_store::{Mode, Store};
use rand::RngExt;

use crate::support::{AMPLE, Fact, TINY, load, random};

/// Two columns with a few frequent values, and one whose values are all about as frequent.
fn facts(count: usize) -> Vec<Fact> {
    let random = &mut random(count as u64);
    let fact = |number| {
        let mut uneven = |power| (random.random::<f64>().powi(power) * 5000.0) as usize;
        let values = [uneven(2), uneven(6), number % (count / 20)];
        ("r".to_owned(), values.map(|value| format!("<{value}>")).to_vec())
    };
    (0..count).map(fact).collect()
}

fn skew(facts: &[Fact], column: usize) -> f64 {
    let facts = BTreeSet::from_iter(facts);
    let degrees = facts.iter().counts_by(|(_, terms)| &terms[column]);
    let join_size = degrees.values().map(|degree| degree * degree).sum::<usize>();
    (join_size * degrees.len()) as f64 / facts.len().pow(2) as f64
}

#[test]
fn skew_is_close_to_the_size_of_a_self_join_also_after_an_append() {
    for (count, error) in [(60, 0.0), (9000, 0.0), (60_000, 0.06)] {
        let (facts, folder) = (facts(count), tempfile::tempdir().unwrap());
        for (mode, loaded) in [(Mode::Create, &facts[..count / 2]), (Mode::Append, &facts)] {
            load(folder.path(), mode, AMPLE, loaded);
            let found = Store::open(folder.path()).unwrap().relations()[0].skew();
            for (column, error) in [0.0, error, error].into_iter().enumerate() {
                let (found, exact) = (found[column], skew(loaded, column));
                assert!(found >= 1.0);
                assert!((found - exact).abs() <= 0.0051 + error * exact, "{found} for {exact}");
            }
            assert!(error == 0.0 || found[2] == 1.0, "noise is taken for skew");
        }
    }
}

#[test]
fn the_manifest_does_not_depend_on_the_memory() {
    let [ample, tiny] = [AMPLE, TINY].map(|memory| {
        let folder = tempfile::tempdir().unwrap();
        load(folder.path(), Mode::Create, memory, &facts(30_000));
        std::fs::read_to_string(folder.path().join("store.json")).unwrap()
    });
    assert_eq!(ample, tiny);
}
