//! Stores that earlier versions of the format wrote.

use std::{fs, path::Path};

use itertools::Itertools;
use owlplan_store::{Mode, Store};
use owlplan_system::monitor::Silent;

use crate::support::{AMPLE, load, prose, random, read};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

#[test]
fn version_1_opens_whole_and_takes_an_append() {
    let folder = tempfile::tempdir().unwrap();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/formats/1/store"), folder.path());
    let store = Store::open(folder.path()).unwrap();
    store.verify(&Silent).unwrap();
    assert!(store.relations().iter().all(|it| it.skew() == vec![1.0; it.arity()]));
    let mut model = read(&store, 0).unwrap();
    let music = |name: &str| format!("<http://example.org/music#{name}>");
    assert_eq!(model.len(), 20);
    assert!(model.contains(&(music("playsIn"), vec![music("p0"), music("basses")])));

    let random = &mut random(1);
    let name = |_| (music("name"), vec![music("p0"), prose(random, &["la", "di ", "dum"], 400)]);
    let more = (0..200).map(name).collect_vec();
    load(folder.path(), Mode::Append, AMPLE, &more);
    model.extend(more);
    let store = Store::open(folder.path()).unwrap();
    assert!(read(&store, 0).unwrap() == model && read(&store, 1).unwrap() == model);
    assert!(store.footprint().dictionary < 200 * 400 / 2);
    store.verify(&Silent).unwrap();

    // Readers of version 1 must refuse it now, and the version is under the checksum.
    let file = folder.path().join("store.json");
    let manifest = fs::read_to_string(&file).unwrap();
    let rest = manifest.strip_prefix("{\"format_version\":2,").unwrap();
    for (version, complaint) in [(0, "damaged"), (1, "damaged"), (3, "version 3")] {
        fs::write(&file, format!("{{\"format_version\":{version},{rest}")).unwrap();
        assert!(Store::open(folder.path()).err().unwrap().to_string().contains(complaint));
    }
}
