//! The name of each query's output files.

use std::path::{Component, Path};

use itertools::Itertools;
use owlplan_input::Source;

use crate::compiled::{ALL, CONSISTENCY};

/// Each query once, named by its file's stem. Queries that would share a name, even on a file system
/// that ignores case, get as many of their folders before it as it takes: `a-q1` and `b-q1`.
pub(crate) fn of_queries(queries: &[Source]) -> Vec<(String, &Source)> {
    let real = |(at, query): &(usize, &Source)| {
        query
            .path()
            .and_then(|path| path.canonicalize().ok())
            .map(|path| (path, query.stem()))
            .ok_or(*at)
    };
    let queries = queries.iter().enumerate().unique_by(real).map(|(_, query)| query).collect_vec();
    let options = queries.iter().map(|query| candidates(query)).collect_vec();
    let mut depths = vec![0; queries.len()];
    loop {
        let names = options.iter().zip(&depths).enumerate().map(|(at, (options, &depth))| {
            match options.get(depth) {
                Some(name) => name.clone(),
                None => {
                    format!("{}-{}", options[0], at + 1 + (depth - options.len()) * queries.len())
                }
            }
        });
        let names = names.collect_vec();
        let uses = names
            .iter()
            .map(|name| name.to_lowercase())
            .chain([ALL, CONSISTENCY].map(String::from))
            .counts();
        let clashing = names.iter().positions(|name| uses[&name.to_lowercase()] > 1).collect_vec();
        if clashing.is_empty() {
            return names.into_iter().zip(queries).collect();
        }
        clashing.into_iter().for_each(|at| depths[at] += 1);
    }
}

fn candidates(query: &Source) -> Vec<String> {
    let folders = query
        .path()
        .and_then(Path::parent)
        .into_iter()
        .flat_map(|parent| parent.components().rev());
    let folders = folders.filter(|part| matches!(part, Component::Normal(_))).take(3);
    let mut names = vec![query.stem()];
    for folder in folders {
        names.push(format!("{}-{}", folder.as_os_str().to_string_lossy(), names[names.len() - 1]));
    }
    names.extend(query.extension().map(|extension| format!("{}-{extension}", query.stem())));
    names
}
