//! The tests of the whole product. `docs/contributing.md` says what each group needs.

/// The trials for some functions of the calling module.
macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$($crate::support::trial(concat!(module_path!(), "::", stringify!($test)), $test)),*]
    };
}

mod algebra;
mod analysis;
mod bounds;
mod budget;
mod cases;
mod commands;
mod completeness;
mod data;
mod durability;
mod emitted;
mod engines;
mod equality;
mod expressions;
mod faults;
mod fuzz;
mod growth;
mod justifications;
mod large_programs;
mod library;
mod loading;
mod network;
mod ontologies;
mod oracle;
mod planning;
mod programs;
mod pushdown;
mod queries;
mod query;
mod reports;
mod rewriting;
mod server;
mod shared;
mod shrink;
mod spark;
mod sparql;
mod spilling;
mod support;
mod untidy;
mod values;
mod why;

fn main() -> std::process::ExitCode {
    let groups = [
        algebra::trials,
        analysis::trials,
        bounds::trials,
        budget::trials,
        cases::trials,
        commands::trials,
        completeness::trials,
        data::trials,
        durability::trials,
        emitted::trials,
        engines::trials,
        equality::trials,
        expressions::trials,
        faults::trials,
        fuzz::trials,
        growth::trials,
        justifications::trials,
        large_programs::trials,
        library::trials,
        loading::trials,
        ontologies::trials,
        planning::trials,
        programs::trials,
        pushdown::trials,
        queries::trials,
        query::trials,
        reports::trials,
        shrink::trials,
        rewriting::trials,
        server::trials,
        shared::trials,
        spark::trials,
        sparql::trials,
        spilling::trials,
        untidy::trials,
        values::trials,
        why::trials,
    ];
    let trials = groups.into_iter().flat_map(|group| group()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
