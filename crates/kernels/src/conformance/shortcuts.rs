//! The optional methods of a kernel, each against what its required ones give.

use slopewise_numerics::vector::moved;

use super::case::{Case, Layout};
use super::compare::{Checked, Fault, ROUNDING_TOLERANCE, compare, describe, variance, worst};
use super::properties::order;
use crate::{Expansion, Functional, Functionals, Kernel, Measure, plain};

const QUADRATURE_TOLERANCE: f64 = 1e-6;

pub(super) fn fast_paths(kernel: &dyn Kernel, case: &Case) -> Checked {
    let mut results = Vec::new();
    for layout in [Layout::Full, Layout::Gradients, Layout::Gaps, Layout::Aligned] {
        // Values alone are the same in every layout.
        let is_new = |orders: usize| orders > 0 || layout == Layout::Full;
        let lists: Vec<Functionals> =
            (0..=order(kernel) / 2).map(|n| case.rows(n, layout)).collect();
        for a in &lists {
            for b in lists.iter().filter(|b| is_new(a.order() + b.order())) {
                results.push(block(kernel, a, b));
                results.push(expand(kernel, a, b));
            }
            if is_new(a.order()) {
                results.push(contract(kernel, a));
            }
        }
    }
    // A block of many rows and one column may take a path of its own.
    let mut lone = Functionals::new(kernel.dimension());
    lone.push_checked(Functional::value(&case.points[1]));
    results.push(block(kernel, &case.rows(0, Layout::Full), &lone));
    worst(results).map_err(|fault| Fault {
        detail: format!("{}, at the points {:.4?}", fault.detail, case.points),
        ..fault
    })
}

/// Compares a fast path with the plain one. Each side fills a buffer of `len` numbers, and returns
/// one more.
fn agree(
    what: String,
    len: usize,
    fast: impl Fn(&mut [f64]) -> f64,
    slow: impl Fn(&mut [f64]) -> f64,
) -> Checked {
    let run = |side: &dyn Fn(&mut [f64]) -> f64| {
        let mut out = vec![f64::NAN; len];
        let value = side(&mut out);
        out.push(value);
        out
    };
    let expected = run(&slow);
    let scale = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    let pairs = run(&fast).into_iter().zip(expected);
    worst(pairs.map(|(found, expected)| {
        compare(found, expected, scale, ROUNDING_TOLERANCE, || what.clone())
    }))
}

/// A symmetric matrix of `n` rows, with no pattern.
fn weights(n: usize) -> Vec<f64> {
    let entry = |i: usize, j: usize| (1.0 + (i + j + i * j) as f64).sin();
    (0..n * n).map(|k| entry(k / n, k % n)).collect()
}

fn block(kernel: &dyn Kernel, a: &Functionals, b: &Functionals) -> Checked {
    let mut expected = vec![0.0; a.len() * b.len()];
    plain::block(&kernel, a, b, &mut expected);
    let slow = |out: &mut [f64]| {
        out.copy_from_slice(&expected);
        0.0
    };
    // A list with itself may take a path of its own, so a copy is tried as well.
    let copy = std::ptr::eq(a, b).then(|| b.clone());
    worst([b].into_iter().chain(&copy).map(|b| {
        let fast = |out: &mut [f64]| {
            kernel.block(a, b, out);
            0.0
        };
        agree(
            format!("`block` at orders {} and {}", a.order(), b.order()),
            a.len() * b.len(),
            fast,
            slow,
        )
    }))
}

fn expand(kernel: &dyn Kernel, a: &Functionals, b: &Functionals) -> Checked {
    let sum = Expansion::of(b, &weights(b.len())[..b.len()]);
    worst(a.iter().filter(|at| at.order() == a.order()).take(1).map(|at| {
        agree(
            format!("`expand` at orders {} and {}", a.order(), b.order()),
            a.dimension(),
            |out| kernel.expand(at, &sum, out),
            |out| plain::expand(&kernel, at, &sum, out),
        )
    }))
}

fn contract(kernel: &dyn Kernel, rows: &Functionals) -> Checked {
    let weights = weights(rows.len());
    agree(
        format!("`contract` at order {}", rows.order()),
        kernel.hyperparameters().len(),
        |out| kernel.contract(rows, &weights, out),
        |out| plain::contract(&kernel, rows, &weights, out),
    )
}

pub(super) fn separation(kernel: &dyn Kernel, case: &Case) -> Checked {
    let splits =
        (1..kernel.dimension()).filter_map(|leading| Some((leading, kernel.separate(leading)?)));
    worst(splits.map(|(leading, [first, second])| {
        if [first.dimension(), second.dimension()] != [leading, kernel.dimension() - leading] {
            return Err(
                format!("the factors after {leading} axes have the wrong dimensions").into()
            );
        }
        worst(case.pairs(order(kernel)).map(|(a, b)| {
            let mut product = 0.0;
            for (a_first, a_second) in a.shares_across(leading) {
                for (b_first, b_second) in b.shares_across(leading) {
                    product +=
                        first.evaluate(a_first, b_first) * second.evaluate(a_second, b_second);
                }
            }
            let inputs = || format!("after {leading} axes, {}", describe(a, b));
            compare(product, kernel.evaluate(a, b), variance(kernel, a), ROUNDING_TOLERANCE, inputs)
        }))
    }))
}

pub(super) fn radial_form(kernel: &dyn Kernel, case: &Case) -> Checked {
    let Some(form) = kernel.radial() else { return Ok(0.0) };
    if form.lengthscales().len() != kernel.dimension() {
        return Err("it has not one lengthscale for each axis".to_owned().into());
    }
    worst(case.pairs(0).map(|(a, b)| {
        let axes = a.x().iter().zip(b.x()).zip(form.lengthscales());
        let s = axes.map(|((a, b), scale)| 0.5 * ((a - b) / scale).powi(2)).sum();
        let expected = kernel.evaluate(a, b);
        compare(form.derivative(0, s), expected, variance(kernel, a), ROUNDING_TOLERANCE, || {
            describe(a, b)
        })
    }))
}

pub(super) fn closed_form_means(kernel: &dyn Kernel, case: &Case) -> Checked {
    let fits = |measure: &Measure| measure.check_support(|axis| kernel.categories(axis)).is_ok();
    worst(narrow_measures(case).into_iter().filter(fits).map(|measure| {
        let on_b = case.pairs(order(kernel) / 2).filter(|(a, _)| a.order() == 0);
        worst(on_b.filter_map(|(a, b)| {
            let found = kernel.closed_form_mean(&measure, b)?;
            let integrand = |w: &[f64]| kernel.evaluate(Functional::value(w), b);
            let expected = measure.accurate_expectation(b.x(), &integrand);
            let inputs = || format!("{measure:?}, {}", describe(a, b));
            Some(compare(found, expected, variance(kernel, a), QUADRATURE_TOLERANCE, inputs))
        }))
    }))
}

/// A normal, a uniform and a finite measure, so narrow that a rule with few nodes on each axis is accurate.
fn narrow_measures(case: &Case) -> Vec<Measure> {
    /// The width of each measure, in the kernel's scales.
    const SD: f64 = 0.01;
    const UNIFORM_WIDTH: f64 = 5.0;
    const CORRELATION: f64 = 0.3;
    let centre = &case.points[2];
    let n = centre.len();
    let length = |axis: usize| case.directions[0][axis].abs().max(case.directions[1][axis].abs());
    let sds: Vec<f64> = (0..n).map(|axis| SD * length(axis)).collect();
    let entry = |i: usize, j: usize| sds[i] * sds[j] * if i == j { 1.0 } else { CORRELATION };
    let covariance: Vec<f64> = (0..n * n).map(|k| entry(k / n, k % n)).collect();
    let measures = [
        Measure::correlated_normal(centre, &covariance),
        Measure::uniform(centre, &moved(centre, UNIFORM_WIDTH, &sds)),
        Measure::finite(&case.points[2..4].concat(), &[1.0, 2.0]),
    ];
    measures.into_iter().flatten().collect()
}
