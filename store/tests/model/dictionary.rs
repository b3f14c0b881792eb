//! Terms and their ids.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_store::{Mode, Terms};
use rand::{
    RngExt,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;

use crate::support::{AMPLE, TINY, load, random};

/// Texts that share starts and ends. Some are empty, some have NUL bytes, and some are very long.
fn texts(random: &mut ChaCha8Rng, count: usize) -> Vec<String> {
    const PIECES: [&str; 9] =
        ["\0", "\0\0\0\0\0\0\0\0", "a", "b", "é", "è", "<http://x/", "\"", "😀"];
    let text = |_| {
        let piece = |_| {
            let times = if random.random_bool(0.005) {
                [130, 17_000][random.random_range(0..2)]
            } else {
                1
            };
            PIECES.choose(random).unwrap().repeat(times)
        };
        let mut pieces = (0..6).map(piece).collect_vec();
        pieces.truncate(random.random_range(0..=6));
        pieces.concat()
    };
    (0..count).map(text).collect()
}

/// `parts` has the texts that each part was given. It keeps those that no earlier part has.
pub fn assert_holds(terms: &Terms, parts: &[Vec<String>], random: &mut ChaCha8Rng) {
    let by_id = parts.iter().flat_map(BTreeSet::from_iter).unique().collect_vec();
    assert_eq!(terms.end() as usize, by_id.len());
    let mut ids = (0..terms.end()).cycle().take(3 * by_id.len()).collect_vec();
    ids[by_id.len()..].shuffle(random);
    for mut decoder in [terms.decoder(), terms.remembering_decoder(64)] {
        ids.iter().for_each(|&id| assert_eq!(decoder.text(id).unwrap(), by_id[id as usize]));
    }
    for text in texts(random, 300).iter().chain(by_id.iter().copied()) {
        let expected = by_id.iter().position(|known| *known == text);
        assert_eq!(terms.id(text).unwrap().map(|id| id as usize), expected, "{text:?}");
    }
    for first in [0, b'"', b'<', b'z'] {
        let found = terms.starting_with(first).unwrap().into_iter().flatten();
        let expected = by_id.iter().positions(|text| text.bytes().next() == Some(first));
        assert!(found.map(|id| id as usize).eq(expected));
    }
    for text in by_id.iter().step_by(37) {
        for (end, _) in text.char_indices().skip(1).take(40) {
            let found = terms.with_prefix(&text.as_bytes()[..end]).unwrap().into_iter().flatten();
            let expected = by_id.iter().positions(|it| it.starts_with(&text[..end]));
            assert!(found.map(|id| id as usize).eq(expected), "{:?}", &text[..end]);
        }
    }
}

#[test]
fn terms_in_memory_are_numbered_in_the_order_of_their_text() {
    for (seed, count) in (0..).zip([0, 1, 15, 16, 17, 300, 2000]) {
        let (random, mut terms) = (&mut random(seed), Terms::default());
        let parts = [(); 3].map(|()| texts(random, count));
        for part in &parts {
            let ids = terms.extend(part.iter().map(String::as_str)).unwrap();
            let mut decoder = terms.decoder();
            assert_eq!(
                &ids.iter().map(|&id| decoder.text(id).unwrap().to_owned()).collect_vec(),
                part
            );
        }
        assert_holds(&terms, &parts, random);
    }
}

#[test]
fn so_are_those_of_a_store_however_little_memory_loads_it() {
    for (seed, memory) in (0..4).zip([AMPLE, TINY].into_iter().cycle()) {
        let (random, folder) = (&mut random(seed), tempfile::tempdir().unwrap());
        let mut parts = [(); 3].map(|()| texts(random, 1500));
        // The name of the relation is a term too.
        parts[0].push("r".to_owned());
        for (number, mode) in [Mode::Create, Mode::Append, Mode::Append].into_iter().enumerate() {
            let facts = parts[number].iter().map(|text| ("r".to_owned(), vec![text.clone()]));
            let store = load(folder.path(), mode, memory, &facts.collect_vec());
            assert_holds(store.terms(), &parts[..=number], random);
        }
    }
}
