//! A proof as a picture, and as a tree to read beside it.

use layout::{core::base::Orientation, topo::layout::VisualGraph};
use owlplan_input::vocabulary::{iri_of, local_name};
use owlplan_system::monitor::count;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::graph::{add_box, arrow, svg};
use crate::why::{Proof, outline::Line};

/// Beyond these, a drawing stops being readable.
const MAX_LINES: usize = 80;
const MAX_LABEL: usize = 72;

/// What the page has of a proof, and its drawing unless that would be too large.
pub(super) fn view(proof: &Proof) -> (Value, Option<String>) {
    let entry = |entry: Result<&crate::Statement, usize>| match entry {
        Ok(statement) => json!({ "text": statement.text, "source": statement.source() }),
        Err(left_out) => {
            json!({ "text": format!("… {} like these", count(left_out, "more triple")), "source": null })
        }
    };
    let lines = proof.outline();
    let view = json!({
        "violated": proof.violated, "lines": lines, "implied": proof.implied, "labels": proof.labels,
        "heading": proof.heading(), "statements": Vec::from_iter(proof.listing().into_iter().map(entry)),
    });
    (view, (lines.len() <= MAX_LINES).then(|| draw(&lines)).flatten())
}

/// Each step is a box, with arrows from its premises.
fn draw(lines: &[Line<'_>]) -> Option<String> {
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    let (mut boxes, mut above) = (FxHashMap::default(), Vec::new());
    for Line { depth, step, note, .. } in lines {
        let own = match step {
            Some(step) => *boxes.entry(std::ptr::from_ref(*step)).or_insert_with(|| {
                let fill = match step.kind {
                    _ if step.fact == "a contradiction" => 0xfee2e2ff,
                    "stated" => 0xdcfce7ff,
                    "axiom" => 0xdbeafeff,
                    _ => 0xf1f5f9ff,
                };
                let lines = [&step.fact, note].map(|it| shortened(it));
                let lines = &[&*lines[0], &lines[1]][..1 + usize::from(!note.is_empty())];
                add_box(&mut graph, lines, MAX_LABEL, fill)
            }),
            None => add_box(&mut graph, &[note], MAX_LABEL, 0xffffffff),
        };
        above.truncate(*depth);
        above.last().into_iter().for_each(|&conclusion| graph.add_edge(arrow(), own, conclusion));
        above.push(own);
    }
    svg(graph)
}

/// A line that is too long for a box keeps only the ends of its IRIs.
fn shortened(line: &str) -> String {
    let end = |word: &str| match iri_of(word).map(local_name) {
        Some(end) if line.len() > MAX_LABEL && !end.is_empty() => format!("…{end}"),
        _ => word.to_owned(),
    };
    Vec::from_iter(line.split(' ').map(end)).join(" ")
}
