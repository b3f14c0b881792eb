//! Draws the part of a dependency graph that is nearest to the answers.

use std::collections::BTreeMap;

use layout::{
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
    let node = |graph: &mut VisualGraph, label: &str, fill: u32| {
        let label = if label.len() > MAX_LABEL {
            format!("{}…", &label[..label.floor_char_boundary(MAX_LABEL)])
        } else {
            label.to_owned()
        };
        let look = StyleAttr::new(Color::new(0x64748bff), 1, Some(Color::new(fill)), 5, 13);
        graph.add_node(Element::create(
            ShapeKind::new_box(&label),
            look,
            Orientation::TopToBottom,
            Point::new(7.6 * label.len() as f64 + 16.0, 26.0),
        ))
    };
    let fill = |name: &str| {
        if dependencies.iter().any(|(derived, _)| *derived == name) {
            0xdbeafeff
        } else {
            0xf1f5f9ff
        }
    };
    let arrow = || Arrow {
        look: StyleAttr::new(Color::new(0x94a3b8ff), 1, None, 0, 13),
        ..Arrow::simple("")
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
    let mut svg = SVGWriter::new();
    (!nodes.is_empty()).then(|| graph.do_it(false, false, false, &mut svg))?;
    let svg = svg.finalize();
    Some((svg[svg.find("<svg")?..].to_owned(), cut))
}
