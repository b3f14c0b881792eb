//! From an ontology and data to printed rows: `cargo run --release --example answer_queries`.

use owlplan::{Error, Input, KnowledgeBase, Store};

const QUERY: &str = "PREFIX : <http://example.org/music#> SELECT ?who { ?who a :Musician }";

fn main() -> Result<(), Error> {
    let example = |name| Input::file(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR")));
    // `create` would keep the store in a folder, for `Store::open`.
    let store = Store::loader().data(example("data.ttl")).temporary()?;
    let orchestra = KnowledgeBase::builder(example("orchestra.ttl")).open(&store)?;
    let query = orchestra.prepare(Input::text("musicians.rq", QUERY))?;

    println!("{}", query.variables().join("\t"));
    for row in query.rows()? {
        let cells: Vec<_> = row?.iter().flatten().map(ToString::to_string).collect();
        println!("{}", cells.join("\t"));
    }
    Ok(())
}
