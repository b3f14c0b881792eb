//! The tests of the whole product. `docs/contributing.md` says what each group needs.

/// The trials for some functions of the calling module.
macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$($crate::support::trial(concat!(module_path!(), "::", stringify!($test)), $test)),*]
    };
}

mod advice;
mod algebra;
mod analysis;
mod bounds;
mod budget;
mod cases;
mod changes;
mod commands;
mod completeness;
mod data;
mod durability;
mod emitted;
mod engines;
mod equality;
mod export;
mod expressions;
mod faults;
mod fuzz;
mod graphs;
mod growth;
mod http;
mod justifications;
mod large_programs;
mod library;
mod loading;
mod network;
mod ontologies;
mod operating;
mod oracle;
mod planning;
mod programs;
mod pushdown;
mod queries;
mod query;
mod random_rules;
mod reading;
mod reports;
mod rewriting;
mod rules;
mod server;
mod shared;
mod shrink;
mod spark;
mod sparql;
mod spilling;
mod stated;
mod support;
mod untidy;
mod updates;
mod values;
mod why;
mod writes;

fn main() -> std::process::ExitCode {
    let groups = [
        advice::trials,
        algebra::trials,
        analysis::trials,
        bounds::trials,
        budget::trials,
        cases::trials,
        changes::trials,
        commands::trials,
        completeness::trials,
        data::trials,
        durability::trials,
        emitted::trials,
        engines::trials,
        equality::trials,
        export::trials,
        expressions::trials,
        faults::trials,
        fuzz::trials,
        graphs::trials,
        growth::trials,
        justifications::trials,
        large_programs::trials,
        library::trials,
        loading::trials,
        ontologies::trials,
        operating::trials,
        planning::trials,
        programs::trials,
        pushdown::trials,
        queries::trials,
        query::trials,
        random_rules::trials,
        reading::trials,
        reports::trials,
        shrink::trials,
        rewriting::trials,
        rules::trials,
        server::trials,
        shared::trials,
        spark::trials,
        sparql::trials,
        spilling::trials,
        stated::trials,
        untidy::trials,
        updates::trials,
        values::trials,
        why::trials,
        writes::trials,
    ];
    let trials = groups.into_iter().flat_map(|group| group()).collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
