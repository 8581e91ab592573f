use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::dual::Dual;
use crate::error::check_dimension;
use crate::{Error, TestFunction};

/// Kinds of landscape, each of which gives a randomly shifted and rotated function on the unit box
/// for any dimension and seed. The minimum is 0. They are for tuning defaults without favouring
/// any well-known benchmark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// A quadratic with a condition number of 1,000.
    Bowl,
    /// The exponential of a bowl.
    HeavyTail,
    /// A narrow, curved valley.
    Valley,
    /// A quartic whose steep walls dwarf its bent floor.
    Quartic,
    /// The distance from a point, which has no gradient there.
    Cone,
    /// Five wells of different depths in a plateau.
    Wells,
    /// A bowl with ripples, and so with many local minima.
    Ripples,
    /// A slope that ends on faces of the box.
    Boundary,
    /// Ripples in a third of the parameters; the others do nothing.
    Inactive,
    /// A broad bowl with a narrow trench along one axis, as when one parameter must hit a resonance.
    Trench,
    /// A bowl with a condition number of 30 in at most five of the parameters.
    Sparse,
}

impl Family {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Bowl,
        Self::HeavyTail,
        Self::Valley,
        Self::Quartic,
        Self::Cone,
        Self::Wells,
        Self::Ripples,
        Self::Boundary,
        Self::Inactive,
        Self::Trench,
        Self::Sparse,
    ];

    /// One function of this kind.
    pub fn instance(self, dimension: usize, seed: u64) -> Result<TestFunction, Error> {
        check_dimension(dimension, 1)?;
        let n = dimension;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let active = match self {
            Self::Inactive => n.div_ceil(3),
            Self::Sparse => n.div_ceil(2).min(5),
            _ => n,
        };
        let mut point = || (0..n).map(|_| random.random_range(0.15..0.85)).collect::<Vec<f64>>();
        let mut centre = point();
        let others = [(); 4].map(|()| point());
        if self == Self::Boundary {
            centre.iter_mut().step_by(2).for_each(|c| *c = c.round());
        }
        let rotation = rotation(active, &mut random);
        let minimizer = centre.clone();
        Ok(TestFunction::new(
            format!("{self:?}{n}").to_lowercase(),
            vec![(0.0, 1.0); n],
            minimizer,
            move |x| {
                let z: Vec<Dual> = rotation
                    .iter()
                    .map(|row| (0..active).map(|i| row[i] * (x[i] - centre[i])).sum())
                    .collect();
                // The mean square, with weights that fall by `condition` from the first axis to the last.
                let bowl = |condition: f64| {
                    let weight =
                        |i: usize| condition.powf(0.5 - i as f64 / (active - 1).max(1) as f64);
                    z.iter().enumerate().map(|(i, z)| weight(i) * z.square()).sum::<Dual>()
                        / active as f64
                };
                match self {
                    Self::Bowl => 10.0 * bowl(1e3),
                    Self::Sparse => 10.0 * bowl(30.0),
                    Self::HeavyTail => (10.0 * ((1.0 + 6.0 * bowl(10.0)).sqrt() - 1.0)).exp() - 1.0,
                    Self::Valley => {
                        4.0 * z[0].square()
                            + z.windows(2)
                                .map(|z| 200.0 * (z[1] - 2.0 * z[0].square()).square())
                                .sum::<Dual>()
                                / n as f64
                    }
                    Self::Quartic => {
                        10.0 * bowl(1.0)
                            + z.windows(2)
                                .map(|z| 900.0 * (z[1] + z[0] - 5.0 * z[0].square()).square())
                                .sum::<Dual>()
                    }
                    Self::Cone => 5.0 * bowl(10.0).sqrt(),
                    Self::Wells => {
                        let apart =
                            |c: &[f64]| (0..n).map(|i| (x[i] - c[i]).square()).sum::<Dual>();
                        let width = 0.045 * (n as f64).sqrt();
                        let lesser = others
                            .iter()
                            .zip([0.8, 0.7, 0.6, 0.5])
                            .map(|(c, depth)| (1.0 - depth * (-apart(c) / width).exp()).ln());
                        3.0 * (1.0 - (-bowl(4.0) * n as f64 / width).exp())
                            * lesser.sum::<Dual>().exp()
                    }
                    Self::Ripples | Self::Inactive => {
                        12.0 * bowl(3.0)
                            + z.iter().map(|&z| 1.0 - (4.0 * TAU * z).cos()).sum::<Dual>() * 0.5
                                / active as f64
                    }
                    Self::Boundary => {
                        5.0 * bowl(10.0)
                            + (0..n)
                                .step_by(2)
                                .map(|i| (x[i] - centre[i]) * (1.0 - 2.0 * centre[i]))
                                .sum::<Dual>()
                    }
                    Self::Trench => {
                        4.0 * bowl(10.0)
                            + 0.5 * (1.0 - 1.0 / (1.0 + ((x[0] - centre[0]) / 0.02).square()))
                    }
                }
            },
        ))
    }
}

/// A random orthogonal matrix, by Gram–Schmidt.
fn rotation(n: usize, random: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
    let (mut rows, dot): (Vec<Vec<f64>>, _) =
        (Vec::new(), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    for _ in 0..n {
        let mut row: Vec<f64> = (0..n).map(|_| random.sample(StandardNormal)).collect();
        for other in &rows {
            let shared = dot(&row, other);
            row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= shared * other);
        }
        let length = dot(&row, &row).sqrt();
        rows.push(row.into_iter().map(|entry| entry / length).collect());
    }
    rows
}
