//! Long texts, which a store compresses.

use std::{collections::BTreeSet, fs, path::Path};

use itertools::Itertools;
use owlplan_store::{Mode, Store};
use owlplan_system::{memory::Size, monitor::Silent};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{
    dictionary::assert_holds,
    support::{AMPLE, TINY, load, prose, random},
};

const LANGUAGES: [&[&str]; 4] = [
    &["the ", "qui", "ck ", "bro", "wn ", "ing ", "tion", "a", "s, "],
    &["при", "вет ", "ми", "р", "😀", "ость "],
    &["\0", "\0\0\0\0\0\0\0\0\0", "a\0", "\0b", "cd"],
    &["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", ". "],
];

/// Short and long texts in one order. Some share long starts or ends, some are the start of
/// another, and some have rare characters, for which there is no symbol.
fn texts(random: &mut ChaCha8Rng, count: usize) -> Vec<String> {
    let mut texts = vec!["r".to_owned()];
    while texts.len() < count {
        let language = LANGUAGES.choose(random).unwrap();
        let most = *[8, 20, 40, 300, 300, 6000].choose(random).unwrap();
        let length = random.random_range(0..most);
        let mut text = prose(random, language, length);
        if random.random_bool(0.1) {
            let at = text.floor_char_boundary(random.random_range(0..=text.len()));
            let rare = (0..random.random_range(1..30)).map(|_| random.random::<char>());
            text.insert_str(at, &rare.collect::<String>());
        }
        let other = texts.choose(random).unwrap();
        let (start, end) =
            other.split_at(other.floor_char_boundary(random.random_range(0..=other.len())));
        texts.push(match random.random_range(0..8) {
            0 => start.to_owned(),
            1 => [start, &text].concat(),
            2 => [start, &text, end].concat(),
            3 => format!("\"{text}\"^^<http://example.org/some#type>"),
            _ => text,
        });
    }
    texts
}

fn store_of(folder: &Path, mode: Mode, memory: Size, texts: &[String]) -> Store {
    let facts = texts.iter().map(|text| ("r".to_owned(), vec![text.clone()]));
    load(folder, mode, memory, &facts.collect_vec())
}

fn bytes_of(texts: &[String]) -> u64 {
    BTreeSet::from_iter(texts).iter().map(|text| text.len() as u64).sum()
}

#[test]
fn long_texts_come_back_and_are_found_also_after_appends() {
    for (seed, count) in (0..).zip([20, 100, 700, 5000]) {
        let (random, folder) = (&mut random(seed), tempfile::tempdir().unwrap());
        let mut parts = [(); 2].map(|()| texts(random, count));
        let repeated = parts[0].iter().step_by(3).cloned().collect_vec();
        parts[1].extend(repeated);
        store_of(folder.path(), Mode::Create, AMPLE, &parts[0]);
        let store = store_of(folder.path(), Mode::Append, TINY, &parts[1]);
        store.verify(&Silent).unwrap();
        assert_holds(store.terms(), &parts, random);
        let all = parts.concat();
        assert!(count < 700 || store.footprint().dictionary < bytes_of(&all) / 2);

        let known = BTreeSet::from_iter(&all);
        for text in all.iter().step_by(5) {
            let (start, end) =
                text.split_at(text.floor_char_boundary(random.random_range(0..=text.len())));
            for near in [start.to_owned(), format!("{text}\0"), format!("{start}b{end}")] {
                assert_eq!(store.terms().id(&near).unwrap().is_some(), known.contains(&near));
            }
        }
    }
}

#[test]
fn a_temporary_store_holds_the_same() {
    let (random, folder) = (&mut random(4), tempfile::tempdir().unwrap());
    let texts = texts(random, 700);
    let store = store_of(folder.path(), Mode::Temporary, AMPLE, &texts);
    store.verify(&Silent).unwrap();
    assert_holds(store.terms(), &[texts], random);
}

#[test]
fn the_bytes_depend_on_neither_the_memory_nor_the_threads() {
    let texts = texts(&mut random(5), 6000);
    let files = [(AMPLE, 1), (Size(1 << 20), 3)].map(|(memory, threads)| {
        let folder = tempfile::tempdir().unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| store_of(folder.path(), Mode::Create, memory, &texts));
        fs::read(folder.path().join("segment-0/terms")).unwrap()
    });
    assert!(files[0] == files[1]);
}

#[test]
fn each_kind_of_text_gets_symbols_of_its_own() {
    let random = &mut random(6);
    let mut texts = vec!["r".to_owned()];
    for (kind, language) in [LANGUAGES[0], LANGUAGES[1], LANGUAGES[0]].into_iter().enumerate() {
        texts.extend((0..4000).map(|_| format!("{kind}{}", prose(random, language, 1000))));
    }
    let folder = tempfile::tempdir().unwrap();
    let store = store_of(folder.path(), Mode::Create, AMPLE, &texts);
    assert!(store.footprint().dictionary < bytes_of(&texts) / 3);
    let mut decoder = store.terms().decoder();
    for (id, text) in (0..).zip(texts.iter().sorted()) {
        assert_eq!(decoder.text(id).unwrap(), text);
    }
}

#[test]
fn huge_texts_do_not_have_to_fit_the_memory_together() {
    let (random, folder) = (&mut random(7), tempfile::tempdir().unwrap());
    let mut texts = texts(random, 40);
    for bytes in [100_000, 100_000, 1 << 20, 3 << 20, 12 << 20] {
        texts.push(prose(random, LANGUAGES[0], bytes));
    }
    texts.push(texts[43].clone() + "and more");
    let store = store_of(folder.path(), Mode::Create, TINY, &texts);
    store.verify(&Silent).unwrap();
    assert!(store.footprint().dictionary < bytes_of(&texts) / 2);
    assert_holds(store.terms(), &[texts], random);
}
