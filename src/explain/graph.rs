//! Draws the part of a dependency graph that is nearest to the answers.

use std::collections::BTreeMap;

use layout::{
    adt::dag::NodeHandle,
    backends::svg::SVGWriter,
    core::{base::Orientation, color::Color, geometry::Point, style::StyleAttr},
    std_shapes::shapes::{Arrow, Element, ShapeKind},
    topo::layout::VisualGraph,
};

use super::view::PlanView;

/// Beyond these, a drawing stops being readable.
const MAX_NODES: usize = 32;
const MAX_EDGES_EACH: usize = 8;
const MAX_LABEL: usize = 34;

/// The SVG, and whether it leaves anything out.
pub(super) fn draw(plan: &PlanView<'_>) -> Option<(String, bool)> {
    let dependencies = plan.dependencies();
    let mut graph = VisualGraph::new(Orientation::LeftToRight);
    let (mut nodes, mut cut) = (BTreeMap::new(), false);
    let node =
        |graph: &mut VisualGraph, label: &str, fill| add_box(graph, &[label], MAX_LABEL, fill);
    let fill = |name: &str| {
        if dependencies.iter().any(|(derived, _)| *derived == name) {
            0xdbeafeff
        } else {
            0xf1f5f9ff
        }
    };
    for (head, premises) in &dependencies {
        if nodes.len() >= MAX_NODES && !nodes.contains_key(head) {
            cut = true;
            break;
        }
        let from = *nodes.entry(*head).or_insert_with(|| node(&mut graph, head, fill(head)));
        let mut hidden = 0;
        for (at, premise) in premises.iter().enumerate() {
            if at >= MAX_EDGES_EACH && premises.len() > MAX_EDGES_EACH + 1
                || nodes.len() >= MAX_NODES && !nodes.contains_key(premise)
            {
                hidden += 1;
                continue;
            }
            let to =
                *nodes.entry(*premise).or_insert_with(|| node(&mut graph, premise, fill(premise)));
            graph.add_edge(arrow(), from, to);
        }
        if hidden > 0 {
            let more = node(&mut graph, &format!("{hidden} more"), 0xffffffff);
            graph.add_edge(arrow(), from, more);
            cut = true;
        }
    }
    Some(((!nodes.is_empty()).then(|| svg(graph))??, cut))
}

/// Adds a box with some lines of text, each cut to so many bytes.
pub(super) fn add_box(
    graph: &mut VisualGraph,
    lines: &[&str],
    longest: usize,
    fill: u32,
) -> NodeHandle {
    let cut = |line: &&str| match line.len() > longest {
        true => format!("{}…", &line[..line.floor_char_boundary(longest)]),
        false => (*line).to_owned(),
    };
    let lines = Vec::from_iter(lines.iter().map(cut));
    let width = lines.iter().map(String::len).max().unwrap_or(0);
    graph.add_node(Element::create(
        ShapeKind::new_box(&lines.join("\n")),
        StyleAttr::new(Color::new(0x64748bff), 1, Some(Color::new(fill)), 5, 13),
        Orientation::TopToBottom,
        Point::new(7.6 * width as f64 + 16.0, 10.0 + 16.0 * lines.len() as f64),
    ))
}

pub(super) fn arrow() -> Arrow {
    Arrow { look: StyleAttr::new(Color::new(0x94a3b8ff), 1, None, 0, 13), ..Arrow::simple("") }
}

/// Lays out a graph that is not empty.
pub(super) fn svg(mut graph: VisualGraph) -> Option<String> {
    let mut svg = SVGWriter::new();
    graph.do_it(false, false, false, &mut svg);
    let svg = svg.finalize();
    // The writer's own size leaves a line of room for each letter of a label.
    let corners = graph.iter_nodes().map(|it| graph.pos(it).bbox(true).1);
    let (x, y) = corners.fold((0.0, 0.0), |(x, y), it| (it.x.max(x), it.y.max(y)));
    let rest = &svg[svg.find(" xmlns=")?..];
    Some(format!(r#"<svg width="{x}" height="{y}" viewBox="0 0 {x} {y}"{rest}"#))
}
