//! Random facts, and ways to get them into a store and out again.

use std::{collections::BTreeSet, path::Path};

use owlplan_store::{Id, Loader, Merge, Mode, Result, Store, Table, Workspace};
use owlplan_system::{memory::Size, monitor::Silent};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// A relation's name, and terms.
pub type Fact = (String, Vec<String>);

pub const AMPLE: Size = Size(256 << 20);
pub const TINY: Size = Size(16 << 10);

pub fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// Facts of one to five arguments over so many terms. Each name comes with several arities.
pub fn facts(random: &mut ChaCha8Rng, count: usize, terms: usize) -> Vec<Fact> {
    let fact = |_| {
        let (name, arity) = (random.random_range(0..2), random.random_range(1..=5));
        let terms = (0..arity).map(|_| format!("<t{}>", random.random_range(0..terms)));
        (format!("r{name}"), terms.collect())
    };
    (0..count).map(fact).collect()
}

/// Random syllables, up to at least so many bytes.
pub fn prose(random: &mut ChaCha8Rng, syllables: &[&str], bytes: usize) -> String {
    let mut text = String::new();
    while text.len() < bytes {
        text += syllables.choose(random).unwrap();
    }
    text
}

pub fn finish(loader: Loader, facts: &[Fact]) -> Result<Store> {
    let mut collector = loader.collector(&|_, _| true);
    facts.iter().try_for_each(|(name, terms)| collector.add(name, terms))?;
    collector.finish()?;
    loader.finish(&Silent)?.commit(&Silent)
}

pub fn load(folder: &Path, mode: Mode, memory: Size, facts: &[Fact]) -> Store {
    finish(Loader::begin(folder, mode, memory).unwrap(), facts).unwrap()
}

/// The distinct rows of some tables, in the order in which a merge gives them.
pub fn merged(tables: Vec<Table>) -> Result<Vec<Vec<Id>>> {
    let arity = tables.first().map_or(1, Table::arity);
    let (mut merge, mut all) = (Merge::new(tables), Vec::new());
    while let Some(rows) = merge.next_rows()? {
        all.extend(rows.chunks(arity).map(<[Id]>::to_vec));
    }
    Ok(all)
}

/// All the facts, read through the index on `column`, or on the last one of a narrower relation.
pub fn read(store: &Store, column: usize) -> Result<BTreeSet<Fact>> {
    let workspace = Workspace { memory: TINY, scratch: std::env::temp_dir() };
    let (mut decoder, mut facts) = (store.terms().decoder(), BTreeSet::new());
    for relation in store.relations() {
        let column = column.min(relation.arity() - 1);
        for mut row in merged(store.index(relation, column, &workspace)?)? {
            row[..=column].rotate_left(1);
            let terms = row.iter().map(|&id| decoder.text(id).map(str::to_owned));
            facts.insert((relation.name().to_owned(), terms.collect::<Result<_>>()?));
        }
    }
    Ok(facts)
}
