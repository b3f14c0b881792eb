//! Bar charts of a benchmark.

use itertools::Itertools;
use plotters::prelude::*;

use crate::bench::{BASELINE, PAPER, PIPELINE, PLANS, Record, Report};

const SERIES: [(&str, RGBColor); 4] = [
    (BASELINE, RGBColor(148, 163, 184)),
    (PAPER, RGBColor(230, 159, 0)),
    (PLANS, RGBColor(0, 114, 178)),
    (PIPELINE, RGBColor(0, 158, 115)),
];

/// The SVG of each query's peak memory in a suite.
pub fn memory_chart(report: &Report, suite: &str) -> String {
    draw(report, suite, "I-DLV's peak memory (MB)", |record| record.peak_mb).unwrap_or_default()
}

pub(super) fn time_chart(report: &Report, suite: &str) -> String {
    draw(report, suite, "I-DLV's CPU time (s)", |record| record.cpu_s).unwrap_or_default()
}

fn draw(
    report: &Report,
    suite: &str,
    title: &str,
    figure: fn(&Record) -> Option<f64>,
) -> Result<String, Box<dyn std::error::Error>> {
    let records = report
        .records
        .iter()
        .filter(|record| record.suite == suite && record.is_query())
        .collect_vec();
    let queries = records.iter().map(|record| &*record.query).unique().collect_vec();
    let top = records.iter().filter_map(|record| figure(record)).fold(0.01, f64::max);
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (960, 340)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(format!("{suite}: {title}"), ("sans-serif", 20))
            .margin(10)
            .margin_right(130)
            .x_label_area_size(28)
            .y_label_area_size(52)
            .build_cartesian_2d(-0.5..queries.len() as f64 - 0.5, 0.0..top * 1.05)?;
        let label = |x: &f64| {
            queries
                .get(x.round() as usize)
                .filter(|_| x.fract() == 0.0)
                .map(ToString::to_string)
                .unwrap_or_default()
        };
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .x_labels(queries.len())
            .x_label_formatter(&label)
            .label_style(("sans-serif", 15))
            .draw()?;
        let series = SERIES
            .into_iter()
            .filter_map(|(variant, colour)| {
                let is_own = |record: &&&Record| {
                    record.variant == variant || variant == BASELINE && record.is_baseline()
                };
                let own = records.iter().filter(is_own).collect_vec();
                (!own.is_empty()).then_some((variant, colour, own))
            })
            .collect_vec();
        let width = 0.8 / series.len() as f64;
        for (slot, (variant, colour, own)) in series.into_iter().enumerate() {
            let bars = own.into_iter().filter(|record| record.is_ok()).filter_map(|record| {
                let left = queries.iter().position(|query| *query == record.query)? as f64 - 0.4
                    + width * slot as f64;
                Some(Rectangle::new(
                    [(left, 0.0), (left + 0.9 * width, figure(record)?)],
                    colour.filled(),
                ))
            });
            chart.draw_series(bars)?;
            let y = 60 + 24 * slot as i32;
            area.draw(&Rectangle::new([(845, y), (859, y + 14)], colour.filled()))?;
            area.draw(&Text::new(variant, (866, y + 1), ("sans-serif", 16)))?;
        }
        area.present()?;
    }
    Ok(svg)
}
