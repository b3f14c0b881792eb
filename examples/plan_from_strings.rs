//! Plans a query from a string, over an ontology and a sample from files, and prints the program.
//!
//!     cargo run --example plan_from_strings

use owlplan::{Error, Input, Job};

const QUERY: &str = "PREFIX : <http://example.org/music#>
SELECT ?player { ?player :plays [ a :Violin ] ; :playsIn :harbour }";

fn main() -> Result<(), Error> {
    let example =
        |name: &str| Input::file(format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR")));
    let plans = Job::ontology(example("orchestra.ttl"))
        .query(Input::text("violins.rq", QUERY))
        .sample(example("data.ttl"))
        .plan()?;
    for warning in plans.warnings() {
        eprintln!("warning: {warning}");
    }
    if let Some((_, error)) = plans.failures().next() {
        return Err(error.clone());
    }
    for plan in plans.iter() {
        println!(
            "% {}: complete {}, optimal {}",
            plan.name(),
            plan.is_complete(),
            plan.is_optimal()
        );
        println!("{}", plan.program());
    }
    Ok(())
}
