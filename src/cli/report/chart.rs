//! The charts of a benchmark.

use itertools::Itertools;
use plotters::{coord::Shift, prelude::*};

use crate::cli::bench::{Record, Report, variant};

const GREY: RGBColor = RGBColor(148, 163, 184);
const ORANGE: RGBColor = RGBColor(230, 159, 0);
const BLUE: RGBColor = RGBColor(0, 114, 178);
const GREEN: RGBColor = RGBColor(0, 158, 115);
const PINK: RGBColor = RGBColor(204, 121, 167);

const ON_IDLV: [(&str, RGBColor); 4] = [
    (variant::BASELINE, GREY),
    (variant::PAPER, ORANGE),
    (variant::PLANS, BLUE),
    (variant::PIPELINE, GREEN),
];
const ON_STORE: [(&str, RGBColor); 5] = [
    (variant::NATIVE_PAPER_WRITTEN, GREY),
    (variant::NATIVE_PAPER, ORANGE),
    (variant::NATIVE_WRITTEN, PINK),
    (variant::NATIVE_ALL_INDICES, GREEN),
    (variant::NATIVE_PLANS, BLUE),
];

const SIZE: (u32, u32) = (1020, 340);
const LEGEND_WIDTH: u32 = 200;
const FONT: &str = "sans-serif";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

/// One picture.
pub struct Chart {
    /// What its file's name has after the suite's.
    pub suffix: &'static str,
    pub title: &'static str,
    pub svg: String,
}

/// A figure of each query, as bars side by side.
struct Bars {
    variants: &'static [(&'static str, RGBColor)],
    figure: fn(&Record) -> Option<f64>,
    /// Whether each step of the axis is a factor of ten.
    is_logarithmic: bool,
}

/// The charts that a suite has the measurements for.
pub fn charts(report: &Report, suite: &str) -> Vec<Chart> {
    let records =
        report.records.iter().filter(|it| it.suite == suite && it.is_query()).collect_vec();
    let chart = |suffix, title, draw: &dyn Fn(&Area<'_>) -> Drawn| {
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE).ok()?;
        draw(&area.titled(&format!("{suite}: {title}"), (FONT, 20)).ok()?).ok()?;
        area.present().ok()?;
        drop(area);
        Some(Chart { suffix, title, svg })
    };
    let bars = |suffix, title, bars: Bars| chart(suffix, title, &|area| bars.draw(area, &records));
    let on_idlv = |figure| Bars { variants: &ON_IDLV, figure, is_logarithmic: false };
    let on_store =
        Bars { variants: &ON_STORE, figure: |it| Some(1e3 * it.wall_s?), is_logarithmic: true };
    let all = [
        bars("", "I-DLV's peak memory (MB)", on_idlv(|record| record.peak_mb)),
        bars("-time", "I-DLV's CPU time (s)", on_idlv(|record| record.cpu_s)),
        bars("-native", "the native engine's time on a store (ms)", on_store),
        chart(
            "-budget",
            "the time of all queries (ms) against the budget for indices (MB)",
            &|area| draw_budgets(area, report, suite),
        ),
    ];
    all.into_iter().flatten().collect()
}

impl Bars {
    fn draw(&self, area: &Area<'_>, records: &[&Record]) -> Drawn {
        let height = |record: &Record| {
            let figure = (self.figure)(record).filter(|_| record.is_ok())?;
            Some(if self.is_logarithmic { figure.log10() } else { figure })
        };
        let of_variant = |name| {
            records.iter().filter(move |it| variant::rank(&it.variant) == variant::rank(name))
        };
        let series = self
            .variants
            .iter()
            .filter(|(name, _)| of_variant(name).next().is_some())
            .collect_vec();
        let heights =
            series.iter().flat_map(|(name, _)| of_variant(name)).filter_map(|it| height(it));
        let (least, greatest) = heights.minmax().into_option().ok_or("nothing was measured")?;
        let (bottom, top) = match self.is_logarithmic {
            true => ((least - 0.1).floor(), greatest.ceil()),
            false => (0.0, greatest.max(0.01) * 1.05),
        };
        let queries = records.iter().map(|record| &*record.query).unique().collect_vec();
        let mut chart = ChartBuilder::on(area)
            .margin(10)
            .margin_right(LEGEND_WIDTH)
            .x_label_area_size(28)
            .y_label_area_size(52)
            .build_cartesian_2d(-0.5..queries.len() as f64 - 0.5, bottom..top)?;
        let query_label = |x: &f64| {
            let query = queries.get(x.round() as usize).filter(|_| x.fract() == 0.0);
            query.map(ToString::to_string).unwrap_or_default()
        };
        let power_label = |y: &f64| format!("{:.*}", (-y).max(0.0) as usize, 10f64.powf(*y));
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh().max_light_lines(0).label_style((FONT, 15));
        mesh.x_labels(queries.len()).x_label_formatter(&query_label);
        if self.is_logarithmic {
            mesh.y_labels((top - bottom) as usize + 1).y_label_formatter(&power_label);
        }
        mesh.draw()?;
        let width = 0.8 / series.len() as f64;
        for (slot, &&(name, colour)) in series.iter().enumerate() {
            chart.draw_series(of_variant(name).filter_map(|record| {
                let place = queries.iter().position(|query| *query == record.query)?;
                let left = place as f64 - 0.4 + width * slot as f64;
                Some(Rectangle::new(
                    [(left, bottom), (left + 0.9 * width, height(record)?)],
                    colour.filled(),
                ))
            }))?;
            let (x, y) = ((SIZE.0 - LEGEND_WIDTH) as i32 + 15, 30 + 24 * slot as i32);
            area.draw(&Rectangle::new([(x, y), (x + 14, y + 14)], colour.filled()))?;
            area.draw(&Text::new(name, (x + 21, y + 1), (FONT, 16)))?;
        }
        Ok(())
    }
}

fn draw_budgets(area: &Area<'_>, report: &Report, suite: &str) -> Drawn {
    let summaries = report.summaries.iter().filter(|it| it.suite == suite && it.failures == 0);
    let points = summaries
        .filter_map(|it| Some((it.budget_bytes? as f64 / f64::from(1 << 20), 1e3 * it.wall_s?)));
    let points = points.collect_vec();
    let corner = points.iter().copied().reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)));
    let (right, top) = corner.ok_or("nothing was measured")?;
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .x_label_area_size(28)
        .y_label_area_size(52)
        .build_cartesian_2d(0.0..right.max(0.001) * 1.05, 0.0..top * 1.1)?;
    chart.configure_mesh().max_light_lines(0).label_style((FONT, 15)).draw()?;
    chart.draw_series([PathElement::new(points.clone(), BLUE.stroke_width(2))])?;
    chart.draw_series(points.into_iter().map(|point| Circle::new(point, 4, BLUE.filled())))?;
    Ok(())
}
