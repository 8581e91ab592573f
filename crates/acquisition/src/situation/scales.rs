//! The process's typical scales, read from covariances at several points so that they suit any
//! kernel: one that is not stationary may even be zero at some of them.

use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_kernels::{Functional, Kernel};

use super::Situation;
use crate::Error;

/// A lengthscale is read from the correlation over this share of its axis.
const STEP: f64 = 0.01;
/// In widths of the axis. Steps on a longer scale would only be cut short by the bounds.
const LONGEST: f64 = 10.0;
/// The probes that are spread over the bounds, and the most that are taken from the data.
const SPREAD_PROBES: usize = 5;
const MEASURED_PROBES: usize = 3;

/// The scales of one process in one situation.
#[derive(Clone)]
pub(crate) struct Scales {
    /// The root mean square of the prior standard deviation.
    pub(crate) sd: f64,
    /// For each axis of a measurement, the distance over which the process changes by about its
    /// standard deviation.
    pub(crate) lengthscales: Vec<f64>,
}

impl Situation<'_> {
    /// [`Scales::sd`] alone, which costs far less.
    pub(crate) fn prior_sd(&self, posterior: &Posterior) -> Result<f64, Error> {
        Ok(Probes::new(&self.measurable()?, posterior).sd())
    }

    pub(crate) fn scales(&self, posterior: &Posterior) -> Result<Scales, Error> {
        let domain = self.measurable()?;
        let mut probes = Probes::new(&domain, posterior);
        let lengthscale = |axis: usize| probes.lengthscale(&domain, axis);
        let lengthscales = (0..domain.dimension()).map(lengthscale).collect();
        Ok(Scales { sd: probes.sd(), lengthscales })
    }
}

/// The points at which a kernel is looked at.
struct Probes<'a> {
    kernel: &'a dyn Kernel,
    all: Vec<Probe>,
}

struct Probe {
    x: Vec<f64>,
    variance: f64,
    /// A scratch point, which equals `x` between uses.
    moved: Vec<f64>,
}

impl<'a> Probes<'a> {
    fn new(domain: &Domain, posterior: &'a Posterior) -> Self {
        let kernel = &**posterior.model().kernel();
        // A radial kernel is the same everywhere.
        let points = if kernel.radial().is_some() {
            vec![domain.bounds().low().to_vec()]
        } else {
            let spread = (0..SPREAD_PROBES).map(|index| spread_point(domain, kernel, index));
            spread.chain(measured_points(domain, posterior)).collect()
        };
        let probe = |x: Vec<f64>| {
            let variance = kernel.evaluate(Functional::value(&x), Functional::value(&x));
            // A kernel need not be defined where the domain's rules are broken.
            variance.is_finite().then(|| Probe { moved: x.clone(), x, variance })
        };
        Self { kernel, all: points.into_iter().filter_map(probe).collect() }
    }

    /// The root mean square of the prior standard deviation. For a process that is zero at every
    /// probe, any unit serves.
    fn sd(&self) -> f64 {
        let sum: f64 = self.all.iter().map(|probe| probe.variance).sum();
        if sum > 0.0 { (sum / self.all.len() as f64).sqrt() } else { 1.0 }
    }

    fn lengthscale(&mut self, domain: &Domain, axis: usize) -> f64 {
        let width = domain.bounds().width(axis);
        let is_unordered = matches!(domain.axes()[axis], Axis::Categories(_))
            || self.kernel.categories(axis).is_some();
        if is_unordered {
            return width;
        }
        let mut variances = 0.0;
        let mut covariances = 0.0;
        for Probe { x, variance, moved } in &mut self.all {
            let has_room = x[axis] + STEP * width <= domain.bounds().high()[axis];
            moved[axis] += if has_room { STEP * width } else { -STEP * width };
            let near = Functional::value(moved);
            let both = *variance + self.kernel.evaluate(near, near);
            if both.is_finite() {
                variances += both;
                covariances += self.kernel.evaluate(Functional::value(x), near);
            }
            moved[axis] = x[axis];
        }
        // The variance of the change, as a share of the process's own.
        let change = (2.0 - 4.0 * covariances / variances).max(0.0);
        width * (STEP / change.sqrt()).min(LONGEST)
    }
}

/// A point of a Latin hypercube within the bounds. It heeds no rules, which would take a search.
fn spread_point(domain: &Domain, kernel: &dyn Kernel, index: usize) -> Vec<f64> {
    let coordinate = |axis: usize| {
        // The number of probes is prime, so each stride visits every stratum.
        let stride = 1 + axis % (SPREAD_PROBES - 1);
        let stratum = (index * stride + axis) % SPREAD_PROBES;
        let share = (stratum as f64 + 0.5) / SPREAD_PROBES as f64;
        let x = domain.bounds().low()[axis] + share * domain.bounds().width(axis);
        match (&domain.axes()[axis], kernel.categories(axis)) {
            (_, Some(count)) => x.round().clamp(0.0, (count - 1) as f64),
            (Axis::Categories(_), None) => x.round(),
            _ => x,
        }
    };
    (0..domain.dimension()).map(coordinate).collect()
}

/// The latest measured points within the bounds.
fn measured_points(domain: &Domain, posterior: &Posterior) -> Vec<Vec<f64>> {
    let bounds = domain.bounds();
    let is_within = |x: &&[f64]| {
        x.iter().enumerate().all(|(i, x)| (bounds.low()[i]..=bounds.high()[i]).contains(x))
    };
    let points = posterior.observations().functionals().points().chunks(domain.dimension());
    points.rev().filter(is_within).take(MEASURED_PROBES).map(<[f64]>::to_vec).collect()
}
