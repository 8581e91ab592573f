//! The properties. Each returns its worst relative error, or says what broke.

use super::case::Case;
use crate::average::cholesky;
use crate::{Expansion, Functional, Kernel, Measure, plain};

type Verdict = Result<f64, String>;

pub(super) struct Property {
    pub(super) name: &'static str,
    pub(super) run: fn(&dyn Kernel, &Case) -> Verdict,
}

pub(super) const PROPERTIES: [Property; 8] = [
    Property { name: "derivatives", run: derivatives },
    Property { name: "symmetry", run: symmetry },
    Property { name: "continuity at zero distance", run: continuity },
    Property { name: "positive semi-definiteness", run: definiteness },
    Property { name: "hyperparameter gradients", run: hyperparameter_gradients },
    Property { name: "fast paths", run: fast_paths },
    Property { name: "separation", run: separation },
    Property { name: "closed-form means", run: closed_form_means },
];

/// Finite differences are good to about 1e-9, and a wrong term is off by far more than this.
const DIFFERENCE_TOLERANCE: f64 = 1e-6;
const QUADRATURE_TOLERANCE: f64 = 1e-6;
const ROUNDING_TOLERANCE: f64 = 1e-10;

fn compare(
    found: f64,
    expected: f64,
    scale: f64,
    tolerance: f64,
    inputs: impl Fn() -> String,
) -> Verdict {
    let error = (found - expected).abs() / (scale + expected.abs()).max(f64::MIN_POSITIVE);
    if error <= tolerance {
        Ok(error)
    } else {
        Err(format!("{}: found {found}, expected {expected}", inputs()))
    }
}

fn worst(mut verdicts: impl Iterator<Item = Verdict>) -> Verdict {
    verdicts.try_fold(0.0, |worst, verdict| Ok(verdict?.max(worst)))
}

fn describe(a: Functional<'_>, b: Functional<'_>) -> String {
    let side = |f: Functional<'_>| format!("{:?} along {:?}", f.x(), f.directions());
    format!(
        "order {} ({} on a, {} on b), a = {}, b = {}",
        a.order() + b.order(),
        a.order(),
        b.order(),
        side(a),
        side(b)
    )
}

/// The size of the prior's values, below which an error is rounding.
fn size(kernel: &dyn Kernel, a: Functional<'_>) -> f64 {
    kernel.evaluate(Functional::value(a.x()), Functional::value(a.x())).abs()
}

/// The derivative at 0 by the five-point rule.
fn slope(f: impl Fn(f64) -> f64) -> f64 {
    let h = 1e-4;
    (8.0 * (f(h) - f(-h)) - (f(2.0 * h) - f(-2.0 * h))) / (12.0 * h)
}

fn moved(x: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, u)| x + step * u).collect()
}

fn derivatives(kernel: &dyn Kernel, case: &Case) -> Verdict {
    worst(case.pairs(kernel.order().min(4) + 1).skip(1).map(|(a, b)| {
        let expected = match (a.directions().first(), b.directions().first()) {
            (_, Some(u)) => slope(|h| kernel.evaluate(a, b.subset(!1).at(&moved(b.x(), h, u)))),
            (Some(u), _) => slope(|h| kernel.evaluate(a.subset(!1).at(&moved(a.x(), h, u)), b)),
            _ => kernel.evaluate(a, b),
        };
        compare(kernel.evaluate(a, b), expected, size(kernel, a), DIFFERENCE_TOLERANCE, || {
            describe(a, b)
        })
    }))
}

fn symmetry(kernel: &dyn Kernel, case: &Case) -> Verdict {
    worst(case.pairs(kernel.order().min(4)).map(|(a, b)| {
        compare(
            kernel.evaluate(a, b),
            kernel.evaluate(b, a),
            size(kernel, a),
            ROUNDING_TOLERANCE,
            || describe(a, b),
        )
    }))
}

fn continuity(kernel: &dyn Kernel, case: &Case) -> Verdict {
    worst(case.pairs(kernel.order().min(4)).map(|(a, b)| {
        let (here, near) = (b.at(a.x()), moved(a.x(), 1e-13, &case.directions[4]));
        // Loose, since a rough kernel's top derivative nears its limit only as a root of the distance.
        compare(
            kernel.evaluate(a, here),
            kernel.evaluate(a, b.at(&near)),
            size(kernel, a),
            1e-2,
            || describe(a, here),
        )
    }))
}

fn definiteness(kernel: &dyn Kernel, case: &Case) -> Verdict {
    worst((0..=kernel.order().min(4) / 2).map(|order| {
        let rows = case.rows(order, false);
        let mut matrix = vec![0.0; rows.len() * rows.len()];
        plain::block(kernel, &rows, &rows, &mut matrix);
        // Rounding alone can make a singular matrix slightly indefinite.
        matrix
            .iter_mut()
            .step_by(rows.len() + 1)
            .for_each(|variance| *variance += 1e-9 * variance.abs() + 1e-100);
        let inputs = || format!("order {order} at {:?} along {:?}", case.points, case.directions);
        cholesky(&matrix, rows.len()).map(|_| 0.0).ok_or_else(inputs)
    }))
}

fn hyperparameter_gradients(kernel: &dyn Kernel, case: &Case) -> Verdict {
    let values: Vec<f64> = kernel.hyperparameters().iter().map(|h| h.value).collect();
    let apart_and_together =
        case.pairs(kernel.order().min(4)).flat_map(|(a, b)| [(a, b), (a, b.at(a.x()))]);
    worst(apart_and_together.map(|(a, b)| {
        let mut gradient = vec![f64::NAN; values.len()];
        kernel.hyperparameter_gradient(a, b, &mut gradient);
        worst(gradient.iter().enumerate().map(|(i, &found)| {
            let expected = slope(|h| {
                let mut values = values.clone();
                values[i] += h;
                kernel
                    .with_hyperparameters(&values)
                    .map_or(f64::NAN, |kernel| kernel.evaluate(a, b))
            });
            let scale = size(kernel, a) + kernel.evaluate(a, b).abs();
            compare(found, expected, scale, DIFFERENCE_TOLERANCE, || {
                format!("hyperparameter {i}, {}", describe(a, b))
            })
        }))
    }))
}

fn fast_paths(kernel: &dyn Kernel, case: &Case) -> Verdict {
    let orders = || 0..=kernel.order().min(4) / 2;
    let shapes = orders().flat_map(|left| {
        orders().flat_map(move |right| [(left, right, false), (left, right, true)])
    });
    worst(shapes.map(|(left, right, gaps)| {
        let (a, b) = (case.rows(left, gaps), case.rows(right, gaps));
        // Each side fills a buffer and returns a number.
        let agree = |method: &str,
                     len: usize,
                     fast: &dyn Fn(&mut [f64]) -> f64,
                     slow: &dyn Fn(&mut [f64]) -> f64| {
            let [found, expected] = [fast, slow].map(|side| {
                let mut out = vec![f64::NAN; len];
                let value = side(&mut out);
                [out, vec![value]].concat()
            });
            let scale = expected.iter().fold(0.0, |most, value| value.abs().max(most));
            let inputs =
                || format!("`{method}` at orders {left} and {right}, points {:?}", case.points);
            worst(found.iter().zip(&expected).map(|(&found, &expected)| {
                compare(found, expected, scale, ROUNDING_TOLERANCE, inputs)
            }))
        };
        let (n, at) = (
            b.len(),
            a.iter().find(|row| row.order() == left).ok_or("no functional of this order")?,
        );
        let weights: Vec<f64> =
            (0..n * n).map(|k| (1.0 + (k / n + k % n + k / n * (k % n)) as f64).sin()).collect();
        let sum = Expansion::of(&b, &weights[..n]);
        // A set with itself may take a path of its own.
        let other = if left == right && !gaps { &a } else { &b };
        let fast_block = |out: &mut [f64]| {
            kernel.block(&a, other, out);
            0.0
        };
        let plain_block = |out: &mut [f64]| {
            plain::block(kernel, &a, &b, out);
            0.0
        };
        let mut verdicts = vec![
            agree("block", a.len() * n, &fast_block, &plain_block),
            agree("expand", a.dimension(), &|out| kernel.expand(at, &sum, out), &|out| {
                plain::expand(kernel, at, &sum, out)
            }),
        ];
        if left == 0 {
            let fast = |out: &mut [f64]| kernel.contract(&b, &weights, out);
            verdicts.push(agree("contract", kernel.hyperparameters().len(), &fast, &|out| {
                plain::contract(kernel, &b, &weights, out)
            }));
        }
        worst(verdicts.into_iter())
    }))
}

fn separation(kernel: &dyn Kernel, case: &Case) -> Verdict {
    let splits =
        (1..kernel.dimension()).filter_map(|leading| Some((leading, kernel.separate(leading)?)));
    worst(splits.map(|(leading, [first, second])| {
        if [first.dimension(), second.dimension()] != [leading, kernel.dimension() - leading] {
            return Err(format!("the factors after {leading} axes have the wrong dimensions"));
        }
        worst(case.pairs(kernel.order().min(4)).map(|(a, b)| {
            let terms = a
                .shares_across(leading)
                .flat_map(|a| b.shares_across(leading).map(move |b| (a, b)));
            let product = terms.map(|(a, b)| first.evaluate(a.0, b.0) * second.evaluate(a.1, b.1));
            compare(
                product.sum(),
                kernel.evaluate(a, b),
                size(kernel, a),
                ROUNDING_TOLERANCE,
                || format!("after {leading} axes, {}", describe(a, b)),
            )
        }))
    }))
}

fn closed_form_means(kernel: &dyn Kernel, case: &Case) -> Verdict {
    let (centre, other) = (&case.points[2], &case.points[3]);
    // Narrow, so that a rule with few nodes on each axis is accurate.
    let spread: Vec<f64> =
        centre.iter().zip(other).map(|(a, b)| 1e-6 + 0.01 * (a - b).abs()).collect();
    let n = centre.len();
    let covariance: Vec<f64> = (0..n * n)
        .map(|k| spread[k / n] * spread[k % n] * if k / n == k % n { 1.0 } else { 0.3 })
        .collect();
    let measures = [
        Measure::correlated_normal(centre, &covariance),
        Measure::uniform(centre, &moved(centre, 5.0, &spread)),
        Measure::finite(&[&centre[..], other].concat(), &[1.0, 2.0]),
    ];
    let fits = |measure: &Measure| measure.check_support(|axis| kernel.categories(axis)).is_ok();
    worst(measures.into_iter().flatten().filter(fits).map(|measure| {
        worst(case.pairs(kernel.order().min(4) / 2).filter(|(a, _)| a.order() == 0).filter_map(
            |(a, b)| {
                let found = kernel.closed_form_mean(&measure, b)?;
                let expected = measure
                    .accurate_expectation(b.x(), &|w| kernel.evaluate(Functional::value(w), b))
                    .ok()?;
                Some(compare(found, expected, size(kernel, a), QUADRATURE_TOLERANCE, || {
                    format!("{measure:?}, {}", describe(a, b))
                }))
            },
        ))
    }))
}
