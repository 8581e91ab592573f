//! Problems whose objective is an average over conditions (Toscano-Palmerin and Frazier 2018, §6).
//!
//! They are rebuilt from the paper's prose and tables, and their optima are computed numerically.
//! The paper maximizes; here the analytic problem and the newsvendor are negated.

use std::sync::Arc;

use rand::distr::weighted::WeightedIndex;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use crate::Error;
use crate::classic::branin_at;
use crate::error::check_point;

/// The distribution of one condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// Standard normal.
    Normal,
    /// Uniform on [0, 1].
    Uniform,
    /// These values, with these probabilities.
    Values(Vec<f64>, Vec<f64>),
    /// One of this many equally likely folds, by index.
    Folds(usize),
    /// Gamma of this whole shape, and scale 1.
    Gamma(usize),
}

type Integrand = dyn Fn(&[f64], &[f64], &mut ChaCha8Rng) -> f64 + Send + Sync;
type Average = dyn Fn(&[f64]) -> f64 + Send + Sync;

/// The mean of f(x, w) over conditions w, to be minimized in x.
#[derive(Clone)]
pub struct AveragedProblem {
    pub(crate) name: &'static str,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) integrand: Arc<Integrand>,
    pub(crate) average: Arc<Average>,
    pub(crate) minimizer: Vec<f64>,
}

impl AveragedProblem {
    /// The problem's name.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The ends of each axis of x.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// The independent distribution of each axis of w.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// f(x, w), with any noise of its own drawn from `seed`.
    pub fn integrand(&self, x: &[f64], w: &[f64], seed: u64) -> Result<f64, Error> {
        check_point(x, self.bounds.len()).and(check_point(w, self.conditions.len()))?;
        for (condition, w) in self.conditions.iter().zip(w) {
            if let Condition::Folds(count) = condition
                && (w.fract() != 0.0 || !(0.0..*count as f64).contains(w))
            {
                return Err(Error(format!("{w} is not the index of one of {count} folds")));
            }
        }
        Ok((self.integrand)(x, w, &mut ChaCha8Rng::seed_from_u64(seed)))
    }

    /// A draw of w.
    pub fn draw_conditions(&self, seed: u64) -> Vec<f64> {
        let mut random = ChaCha8Rng::seed_from_u64(!seed);
        let draw = |condition: &Condition| match condition {
            Condition::Normal => random.sample(StandardNormal),
            Condition::Uniform => random.random(),
            Condition::Values(values, weights) => {
                values[WeightedIndex::new(weights).map_or(0, |index| random.sample(index))]
            }
            Condition::Folds(count) => random.random_range(0..*count as u32).into(),
            Condition::Gamma(shape) => (0..*shape).map(|_| random.sample::<f64, _>(Exp1)).sum(),
        };
        self.conditions.iter().map(draw).collect()
    }

    /// The objective: the mean of f(x, w) over w.
    pub fn average(&self, x: &[f64]) -> Result<f64, Error> {
        check_point(x, self.bounds.len()).map(|()| (self.average)(x))
    }

    /// The point where the objective is least.
    pub fn minimizer(&self) -> &[f64] {
        &self.minimizer
    }

    /// The objective's least value.
    pub fn minimum(&self) -> f64 {
        (self.average)(&self.minimizer)
    }
}

/// Toscano-Palmerin and Frazier (2018, §6.1): −(z x² + w) on [−½, ½], where w is a standard normal
/// condition and z ~ N(−1, 1) stays noise.
pub fn noisy_parabola() -> AveragedProblem {
    AveragedProblem {
        name: "analytic",
        bounds: vec![(-0.5, 0.5)],
        conditions: vec![Condition::Normal],
        integrand: Arc::new(|x, w, random| {
            (1.0 - random.sample::<f64, _>(StandardNormal)) * x[0] * x[0] - w[0]
        }),
        average: Arc::new(|x| x[0] * x[0]),
        minimizer: vec![0.0],
    }
}

/// Toscano-Palmerin and Frazier (2018, §6.2): the product of two Branin functions, over x₁ and x₄,
/// averaged over twelve settings of x₂ and x₃.
pub fn branin_product() -> AveragedProblem {
    const SECOND: [[f64; 3]; 2] = [[0.25, 0.5, 0.75], [0.25, 0.5, 0.25]];
    const THIRD: [[f64; 4]; 2] = [[0.2, 0.4, 0.6, 0.8], [0.15, 0.35, 0.35, 0.15]];
    let branin = |x: f64, y: f64| branin_at((15.0 * x - 5.0).into(), (15.0 * y).into(), 5.1).0;
    let mean = |values: &[f64], weights: &[f64], f: &dyn Fn(f64) -> f64| {
        values.iter().zip(weights).map(|(&w, weight)| weight * f(w)).sum::<f64>()
    };
    AveragedProblem {
        name: "branin-product",
        bounds: vec![(0.0, 1.0); 2],
        conditions: vec![
            Condition::Values(SECOND[0].into(), SECOND[1].into()),
            Condition::Values(THIRD[0].into(), THIRD[1].into()),
        ],
        integrand: Arc::new(move |x, w, _| branin(x[0], w[0]) * branin(w[1], x[1])),
        average: Arc::new(move |x| {
            mean(&SECOND[0], &SECOND[1], &|w| branin(x[0], w))
                * mean(&THIRD[0], &THIRD[1], &|w| branin(w, x[1]))
        }),
        minimizer: vec![0.202_634, 0.254_453],
    }
}

const CUSTOMERS: usize = 1000;

/// The products that a customer would take, best first, given −log of each Gumbel's distribution function.
fn preferences(draws: [f64; 2]) -> [Option<u8>; 2] {
    // The utility 1 − γ − log(draw) is positive below this.
    let most = (1.0 - std::f64::consts::EULER_GAMMA).exp();
    (if draws[0] <= draws[1] { [0, 1] } else { [1, 0] })
        .map(|product| (draws[usize::from(product)] < most).then_some(product))
}

fn loss(stocks: &[f64], customers: impl Iterator<Item = [Option<u8>; 2]>) -> f64 {
    let mut left = [stocks[0], stocks[1]];
    let mut loss = 5.0 * stocks[0] + 10.0 * stocks[1];
    for wanted in customers {
        if let Some(product) =
            wanted.into_iter().flatten().map(usize::from).find(|&product| left[product] > 0.0)
        {
            loss -= [8.0, 18.0][product] * left[product].min(1.0);
            left[product] -= 1.0;
        }
    }
    loss
}

/// Toscano-Palmerin and Frazier (2018, §6.6): the loss from stocking two products, between which
/// 1,000 customers substitute. Each condition sums up how the customers like one product. The
/// average is over 2,000 fixed days.
pub fn newsvendor() -> AveragedProblem {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let days: Vec<_> = (0..2000 * CUSTOMERS)
        .map(|_| preferences([random.sample(Exp1), random.sample(Exp1)]))
        .collect();
    let average = move |x: &[f64]| {
        days.chunks(CUSTOMERS).map(|day| loss(x, day.iter().copied())).sum::<f64>() / 2000.0
    };
    let best = (776..786)
        .map(|stock| (average(&[0.0, stock.into()]), stock))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    AveragedProblem {
        name: "newsvendor",
        bounds: vec![(0.0, 1000.0); 2],
        conditions: vec![Condition::Gamma(CUSTOMERS); 2],
        integrand: Arc::new(|x, w, random| {
            // Given their sum, exponential draws are that sum times a flat Dirichlet.
            let draws: Vec<[f64; 2]> =
                (0..CUSTOMERS).map(|_| [random.sample(Exp1), random.sample(Exp1)]).collect();
            let scales = [0, 1].map(|j| w[j] / draws.iter().map(|draw| draw[j]).sum::<f64>());
            loss(x, draws.iter().map(|draw| preferences([0, 1].map(|j| scales[j] * draw[j]))))
        }),
        average: Arc::new(average),
        minimizer: vec![0.0, best.map_or(781, |best| best.1).into()],
    }
}

/// After Toscano-Palmerin and Frazier (2018, §6.4): the log of the squared error, on one of five
/// folds, of a kernel smoother of 100 synthetic points. Its parameters are the log₁₀ of its
/// bandwidths along two inputs.
pub fn cross_validation() -> AveragedProblem {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut point = |_| {
        let [a, b]: [f64; 2] = [random.random(), random.random()];
        [a, b, (9.0 * a).sin() + 2.0 * b * b + 0.3 * random.sample::<f64, _>(StandardNormal)]
    };
    let data: Arc<[[f64; 3]]> = (0..100).map(&mut point).collect();
    let error = move |x: &[f64], fold: usize| {
        let scales = [0, 1].map(|i| 10f64.powf(-x[i]));
        let predict = |at: &[f64; 3]| {
            let others =
                data.iter().enumerate().filter(|(i, _)| i % 5 != fold).map(|(_, other)| other);
            let weight = |other: &[f64; 3]| {
                (1.0 + (0..2).map(|i| (scales[i] * (at[i] - other[i])).powi(2)).sum::<f64>())
                    .powi(-3)
            };
            others.clone().map(|other| weight(other) * other[2]).sum::<f64>()
                / others.map(weight).sum::<f64>()
        };
        (data.iter().skip(fold).step_by(5).map(|at| (at[2] - predict(at)).powi(2)).sum::<f64>()
            / 20.0)
            .ln()
    };
    let on_fold = error.clone();
    let average = move |x: &[f64]| (0..5).map(|fold| error(x, fold)).sum::<f64>() / 5.0;
    let bounds = vec![(-2.5, 0.5); 2];
    let minimizer = least_on_grids(&average, &bounds);
    let integrand =
        Arc::new(move |x: &[f64], w: &[f64], _: &mut ChaCha8Rng| on_fold(x, w[0] as usize));
    AveragedProblem {
        name: "cross-validation",
        bounds,
        conditions: vec![Condition::Folds(5)],
        integrand,
        average: Arc::new(average),
        minimizer,
    }
}

/// The minimizer in one or two dimensions, on ever finer grids of about 400 points.
pub(crate) fn least_on_grids(f: &dyn Fn(&[f64]) -> f64, bounds: &[(f64, f64)]) -> Vec<f64> {
    let side = if bounds.len() == 1 { 401usize } else { 21 };
    let mut window = bounds.to_vec();
    let mut best = Vec::new();
    for _ in 0..5 {
        let step = |axis: usize| (window[axis].1 - window[axis].0) / (side - 1) as f64;
        let node = |k: usize| {
            (0..bounds.len())
                .map(|i| window[i].0 + step(i) * (k / side.pow(i as u32) % side) as f64)
                .collect::<Vec<_>>()
        };
        let values = (0..side.pow(bounds.len() as u32)).map(node).map(|x| (f(&x), x));
        best = values.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(best, |least| least.1);
        window = (0..bounds.len())
            .map(|i| ((best[i] - step(i)).max(bounds[i].0), (best[i] + step(i)).min(bounds[i].1)))
            .collect();
    }
    best
}
