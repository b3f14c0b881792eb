//! A damaged store gives the right rows or an error that names the file. Verifying always finds it.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_store::{Mode, Result, Store, Workspace};
use owlplan_system::monitor::Silent;
use rand::RngExt;
use tempfile::TempDir;

use crate::support::{AMPLE, Fact, facts, load, prose, random, read};

/// A store of two segments, with an index on each binary relation.
struct Subject {
    folder: TempDir,
    model: BTreeSet<Fact>,
}

fn files_in(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => {
            entries.flat_map(|entry| files_in(&entry.unwrap().path())).sorted().collect()
        }
        // It is empty, and is never read.
        Err(_) if path.ends_with("lock") => Vec::new(),
        Err(_) => vec![path.to_owned()],
    }
}

impl Subject {
    fn new(count: usize, terms: usize) -> Self {
        let mut facts = facts(&mut random(1), count, terms);
        facts.retain(|(name, terms)| name == "r0" && terms.len() <= 2);
        Self::of(facts)
    }

    fn of(facts: Vec<Fact>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (first, second) = facts.split_at(facts.len() * 2 / 3);
        load(folder.path(), Mode::Create, AMPLE, first);
        read(&load(folder.path(), Mode::Append, AMPLE, second), 1).unwrap();
        assert_eq!(
            files_in(folder.path()).len(),
            7,
            "a manifest, and twice terms, tables and an index"
        );
        Self { folder, model: facts.into_iter().collect() }
    }

    /// Looks up single facts, which checks only the bytes on the way to each.
    fn probe(&self, store: &Store, stride: usize) -> Result<()> {
        let workspace = Workspace { memory: AMPLE, scratch: std::env::temp_dir() };
        for (name, terms) in self.model.iter().rev().step_by(stride) {
            let id = |term: &String| Ok(store.terms().id(term)?.expect("the term is stored"));
            let mut row = terms.iter().map(id).collect::<Result<Vec<_>>>()?;
            for column in 0..terms.len() {
                let tables =
                    store.index(store.relation(name, terms.len()).unwrap(), column, &workspace)?;
                let found = tables.iter().map(|table| table.cursor().contains(&row));
                assert!(found.collect::<Result<Vec<_>>>()?.contains(&true), "{terms:?} is lost");
                row.reverse();
            }
        }
        Ok(())
    }

    fn assert_noticed(&self, file: &Path, bytes: &[u8], how: &str) {
        fs::write(file, bytes).unwrap();
        let open = || Store::open(self.folder.path());
        let scan = |column| open().and_then(|store| read(&store, column));
        let scanned = [0, 1]
            .map(|column| scan(column).map(|it| assert!(it == self.model, "{file:?}, {how}")));
        let probed = open().and_then(|store| self.probe(&store, self.model.len() / 40 + 1));
        let verified = open().and_then(|store| store.verify(&Silent));
        assert!(verified.is_err(), "{file:?}, {how}: it passes for whole");
        for error in scanned.into_iter().chain([probed, verified]).filter_map(Result::err) {
            assert!(error.to_string().contains(file.to_str().unwrap()), "{file:?}, {how}: {error}");
        }
    }

    /// Changes each file at some offsets, and cuts it there. `offsets` is given the file's length.
    fn damage(&self, mut offsets: impl FnMut(usize) -> Vec<usize>) {
        let random = &mut random(2);
        for file in files_in(self.folder.path()) {
            let whole = fs::read(&file).unwrap();
            for offset in offsets(whole.len()) {
                for mask in [1 << random.random_range(0..8), 0xff] {
                    let mut bytes = whole.clone();
                    bytes[offset] ^= mask;
                    self.assert_noticed(&file, &bytes, &format!("{mask:#x} at {offset}"));
                }
                self.assert_noticed(&file, &whole[..offset], &format!("cut at {offset}"));
            }
            self.assert_noticed(&file, &[&whole[..], &[0]].concat(), "a byte longer");
            fs::write(&file, whole).unwrap();
        }
        Store::open(self.folder.path()).unwrap().verify(&Silent).unwrap();
    }
}

#[test]
fn at_every_byte_of_a_tiny_store() {
    Subject::new(150, 60).damage(|length| (0..length).collect());
}

#[test]
fn at_seeded_offsets_of_a_store_with_many_groups() {
    let random = &mut random(3);
    // The last tenth of a file has the headers and the checksums.
    Subject::new(40_000, 3000).damage(|length| {
        [0, length * 9 / 10]
            .repeat(8)
            .into_iter()
            .map(|from| random.random_range(from..length))
            .collect()
    });
}

#[test]
fn at_every_byte_of_compressed_texts() {
    let random = &mut random(4);
    let fact = |number| {
        let text = format!("\"{}\"", prose(random, &["ab", "cde", "é", "fg "], 500));
        ("r".to_owned(), vec![format!("<{number}>"), text])
    };
    let subject = Subject::of((0..27).map(fact).collect());
    let terms = subject.folder.path().join("segment-0/terms");
    assert!(terms.metadata().unwrap().len() < 18 * 400, "the texts are not compressed");
    subject.damage(|length| (0..length).collect());
}

#[test]
fn a_whole_file_in_the_place_of_another() {
    let subject = Subject::new(150, 60);
    for (file, other) in files_in(subject.folder.path())
        .iter()
        .circular_tuple_windows()
        .flat_map(|(a, b, _, d)| [(a, b), (a, d)])
    {
        let whole = fs::read(file).unwrap();
        subject.assert_noticed(file, &fs::read(other).unwrap(), &format!("replaced by {other:?}"));
        fs::write(file, whole).unwrap();
    }
}
