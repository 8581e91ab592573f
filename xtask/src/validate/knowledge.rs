//! The knowledge gradients.

use anyhow::{Context, Result};
use slopewise::acquisition::{Batch, Constraint, KnowledgeGradient, Score, Situation};
use slopewise::gp::{Noise, Posterior};
use slopewise::kernels::Measure;
use slopewise::optimizers::{Axis, Stream, check_gradient};

use super::table::EXACT;
use super::{Table, kernels, process, uniform, unit_box};

/// Without a separable kernel, values are integrated adaptively and gradients by a fixed rule.
const QUADRATURE: f64 = 2e-4;
/// The tolerance for the envelope theorem, which holds at the exact minimizers, while the inner
/// descent stops a little short of them.
const ENVELOPE: f64 = 5e-5;
/// The tolerance against a grid. The knowledge gradient of one value over a real domain is a lower
/// bound, and so is that over a grid.
const GRID: f64 = 2e-2;
const GRID_LINES: u32 = 201;

pub(super) fn check(table: &mut Table, posterior: &Posterior, points: &[f64]) -> Result<()> {
    let plain = Situation::new(posterior, unit_box(2)?).noise(Noise::learned(0));
    let constrained =
        plain.clone().constraint(Constraint::within(posterior, 0.0, 1.0, Noise::NONE)?);
    let score = KnowledgeGradient::kgcp().score(&constrained)?;
    table.score_without_gradient("KG under constraints", &score, &points[..2])?;
    over_finite_sets(table, "KG", &plain, points, EXACT)?;
    over_the_domain(table, "KG", &plain, points)?;

    let averaged = |measure| -> Result<_> {
        let situation = Situation::new(posterior, unit_box(1)?)
            .varying_noise(|x| Noise::variance(0.02 + 0.1 * x[1]));
        Ok(situation.averaging(measure, vec![Axis::Real { low: 0.0, high: 1.0 }]))
    };
    let normal = averaged(Measure::normal(&[0.5], &[0.15])?)?;
    if posterior.model().kernel().separate(1).is_some() {
        over_finite_sets(table, "BQO", &normal, points, EXACT)?;
        return over_the_domain(table, "BQO", &normal, points);
    }
    let finite = averaged(Measure::finite(&[0.2, 0.7], &[1.0, 2.0])?)?;
    over_finite_sets(table, "non-separable finite BQO", &finite, points, EXACT)?;
    over_the_domain(table, "non-separable finite BQO", &finite, points)?;
    over_finite_sets(table, "non-separable normal BQO", &normal, points, QUADRATURE)?;
    table.skip(
        "acquisition: non-separable normal BQO, envelope theorem",
        "its quadrature is too slow to difference; the finite measure runs the same code",
    );
    Ok(())
}

/// What a measurement can yield, with one of them pending.
fn measurements<'a>(
    situation: &Situation<'a>,
    points: &[f64],
) -> [(&'static str, Situation<'a>, Batch); 3] {
    let situation = situation.clone().pending(&[0.3, 0.7], None);
    let batch = Batch::new(&points[..4]);
    let slopes = || (0..2).map(|axis| (axis, Noise::learned(1)));
    [
        ("values", situation.clone(), batch.clone()),
        ("partials", situation.clone().partials(slopes()), batch.clone()),
        ("a direction", situation.chosen_direction(slopes()), batch.along([0.6, 0.8])),
    ]
}

pub(super) fn over_finite_sets(
    table: &mut Table,
    name: &str,
    situation: &Situation<'_>,
    points: &[f64],
    tolerance: f64,
) -> Result<()> {
    let pending = situation.clone().pending(&[0.3, 0.7], None);
    for method in
        [KnowledgeGradient::kgcp(), KnowledgeGradient::finite([0.1, 0.9, 0.5, 0.3, 0.7, 0.2])]
    {
        for situation in [situation, &pending] {
            let score = method.score(situation)?;
            table.score(
                &format!("{name} of one value, finite set"),
                &score,
                &points[..2],
                tolerance,
            )?;
        }
    }
    for (measured, situation, batch) in measurements(situation, points) {
        let estimator = KnowledgeGradient::kgcp().estimator(&situation)?;
        table.estimator(
            &format!("{name} of {measured}, finite set"),
            &estimator,
            &batch,
            tolerance,
        )?;
    }
    Ok(())
}

fn over_the_domain(
    table: &mut Table,
    name: &str,
    situation: &Situation<'_>,
    points: &[f64],
) -> Result<()> {
    // With a measurement pending, the alternatives do not move with the point.
    let score = KnowledgeGradient::new().score(&situation.clone().pending(&[0.3, 0.7], None))?;
    table.score(
        &format!("{name} of one value after a pending one"),
        &score,
        &points[..2],
        EXACT,
    )?;
    for (measured, situation, batch) in measurements(situation, points) {
        let estimator = KnowledgeGradient::new().estimator(&situation)?;
        table.estimator(
            &format!("{name} of {measured}, envelope theorem"),
            &estimator,
            &batch,
            ENVELOPE,
        )?;
    }
    Ok(())
}

/// Holds the gradient of KG against differences of its value over a dense grid. With nothing
/// pending, the alternatives are refined for each point, and the value itself is too rough to
/// difference.
pub(super) fn check_against_grid(table: &mut Table) -> Result<()> {
    let coordinates = || (0..GRID_LINES).map(|i| f64::from(i) / f64::from(GRID_LINES - 1));
    let grid: Vec<f64> =
        coordinates().flat_map(|a| coordinates().flat_map(move |b| [a, b])).collect();
    for (seed, kernel) in (0..).zip(kernels::smooth()?) {
        let mut stream = Stream::new(seed);
        let posterior = process::posterior(&kernel, &mut stream)?;
        let situation = Situation::new(&posterior, unit_box(2)?).noise(Noise::learned(0));
        let refined = KnowledgeGradient::new().score(&situation)?;
        let on_grid = KnowledgeGradient::finite(grid.clone()).score(&situation)?;
        for x in uniform(6, &mut stream).chunks(2) {
            let mut gradient = [f64::NAN; 2];
            refined.value_and_gradient(x, &mut gradient)?.context("KG has no gradient")?;
            let error =
                check_gradient(|x| on_grid.value(x).unwrap_or(f64::NAN), x, &gradient, 1e-4);
            table.note("acquisition: KG of one value, against a dense grid", error, GRID);
        }
    }
    Ok(())
}
