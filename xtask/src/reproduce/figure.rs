//! Curves over seeds, as a table and as a plot.

use std::path::Path;

use anyhow::{Result, ensure};
use plotters::prelude::*;
use rayon::prelude::*;

use crate::runs::mean_and_error;

/// Okabe and Ito's colours, which the colour-blind can tell apart, with grey for their yellow,
/// and then Tol's indigo.
const COLOURS: [RGBColor; 9] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(153, 153, 153),
    RGBColor(0, 0, 0),
    RGBColor(51, 34, 136),
];

/// Several methods on several problems.
pub(super) struct Figure<'a> {
    pub(super) title: &'a str,
    /// What is counted along the curves, and what they measure.
    pub(super) axes: [&'a str; 2],
    pub(super) methods: &'a [&'a str],
    pub(super) seeds: u64,
    /// Each problem's name and checkpoints.
    pub(super) problems: Vec<(String, Vec<usize>)>,
}

/// The part of a figure of d-KG, kernel learning, q-KG or BQO that is run.
#[derive(clap::Args)]
pub(super) struct Selection {
    /// A method to run, by its column's heading; all by default. It may be given more than once.
    #[arg(long = "method")]
    methods: Vec<String>,
    /// A problem to run, by its row's name; all by default. It may be given more than once.
    #[arg(long = "problem")]
    problems: Vec<String>,
}

impl Selection {
    pub(super) fn is_whole(&self) -> bool {
        self.methods.is_empty() && self.problems.is_empty()
    }
}

/// The indices of the `wanted` ones among `names`, or all if none is named.
fn indices(names: &[&str], wanted: &[String]) -> Result<Vec<usize>> {
    for name in wanted {
        ensure!(names.contains(&name.as_str()), "`{name}` is none of {names:?}");
    }
    let is_wanted = |&i: &usize| wanted.is_empty() || wanted.iter().any(|name| name == names[i]);
    Ok((0..names.len()).filter(is_wanted).collect())
}

/// Four even checkpoints up to a budget.
pub(super) fn quarters(budget: usize) -> Vec<usize> {
    (1..=4).map(|quarter| budget * quarter / 4).collect()
}

impl Figure<'_> {
    /// [Measures](Self::measure) the curves of a `selection`.
    pub(super) fn measure_selected(
        &self,
        selection: &Selection,
        file: &Path,
        run: impl Fn(usize, usize, u64) -> Result<Vec<f64>> + Sync,
    ) -> Result<()> {
        let names: Vec<&str> = self.problems.iter().map(|(name, _)| name.as_str()).collect();
        let problems = indices(&names, &selection.problems)?;
        let methods = indices(self.methods, &selection.methods)?;
        let part = Figure {
            methods: &methods.iter().map(|&method| self.methods[method]).collect::<Vec<_>>(),
            problems: problems.iter().map(|&problem| self.problems[problem].clone()).collect(),
            ..*self
        };
        part.measure(file, |problem, method, seed| run(problems[problem], methods[method], seed))
    }

    /// Measures every curve. `run(problem, method, seed)` gives a value for each checkpoint, or
    /// none if the method does not apply.
    pub(super) fn measure(
        &self,
        file: &Path,
        run: impl Fn(usize, usize, u64) -> Result<Vec<f64>> + Sync,
    ) -> Result<()> {
        println!(
            "\n{}: {} at the end, mean ± standard error of {} seeds\n",
            self.title, self.axes[1], self.seeds
        );
        println!(
            "| Problem | {} | {} |\n|---|--:|{}",
            self.axes[0],
            self.methods.join(" | "),
            "--:|".repeat(self.methods.len())
        );
        let columns =
            self.problems.len().min(if self.problems.len().is_multiple_of(4) { 4 } else { 3 });
        let rows = self.problems.len().div_ceil(columns);
        let page = SVGBackend::new(
            file,
            (
                (320 * columns as u32).max(96 * self.methods.len() as u32).max(480),
                250 * rows as u32 + 30,
            ),
        )
        .into_drawing_area();
        page.fill(&WHITE)?;
        let (legend, panels) = page.split_vertically(30);
        let mut left = 12;
        for (method, colour) in self.methods.iter().zip(&COLOURS) {
            legend.draw_text(
                &format!("● {method}"),
                &("sans-serif", 16).into_font().color(colour),
                (left, 9),
            )?;
            left += 30 + 7 * method.len() as i32;
        }
        for (problem, ((name, checkpoints), panel)) in
            self.problems.iter().zip(panels.split_evenly((rows, columns))).enumerate()
        {
            let curve = |method: usize| {
                let runs = (0..self.seeds as usize)
                    .into_par_iter()
                    .with_max_len(1)
                    .map(|seed| run(problem, method, seed as u64))
                    .collect::<Result<Vec<_>>>()?;
                Ok((0..runs[0].len())
                    .map(|at| mean_and_error(&runs.iter().map(|run| run[at]).collect::<Vec<_>>()))
                    .collect::<Vec<_>>())
            };
            let curves = (0..self.methods.len())
                .into_par_iter()
                .with_max_len(1)
                .map(curve)
                .collect::<Result<Vec<_>>>()?;
            let (cells, last): (Vec<String>, _) = (
                curves.iter().map(|curve| curve.last().map_or("–".into(), cell)).collect(),
                checkpoints[checkpoints.len() - 1],
            );
            println!("| {name} | {last} | {} |", cells.join(" | "));

            let (low, high) =
                curves.iter().flatten().fold((f64::MAX, f64::MIN), |(low, high), (mean, error)| {
                    (low.min(mean - error), high.max(mean + error))
                });
            let mut builder = ChartBuilder::on(&panel);
            builder
                .caption(name, ("sans-serif", 16))
                .margin(8)
                .x_label_area_size(34)
                .y_label_area_size(56);
            let mut chart =
                builder.build_cartesian_2d(0.0..1.05 * last as f64, low..high + 1e-9)?;
            chart
                .configure_mesh()
                .x_labels(5)
                .y_labels(6)
                .max_light_lines(0)
                .x_label_formatter(&|x| format!("{x:.0}"))
                .x_desc(self.axes[0])
                .y_desc(self.axes[1])
                .draw()?;
            for (curve, colour) in curves.iter().zip(COLOURS) {
                let points = || {
                    checkpoints
                        .iter()
                        .zip(curve)
                        .map(|(&at, &(mean, error))| (at as f64, mean, error))
                };
                chart.draw_series(LineSeries::new(
                    points().map(|(at, mean, _)| (at, mean)),
                    colour.stroke_width(2),
                ))?;
                chart.draw_series(points().map(|(at, mean, error)| {
                    ErrorBar::new_vertical(at, mean - error, mean, mean + error, colour.filled(), 4)
                }))?;
            }
        }
        Ok(page.present()?)
    }
}

/// A mean with its standard error, to two digits of the error.
pub(super) fn cell(&(mean, error): &(f64, f64)) -> String {
    let decimals =
        if error > 0.0 { (1.0 - error.log10().floor()).clamp(0.0, 8.0) as usize } else { 2 };
    format!("{mean:.decimals$} ± {error:.decimals$}")
}
