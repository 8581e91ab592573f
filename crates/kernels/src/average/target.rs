//! The quantity to be minimized, as a linear functional of the process.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use slopewise_numerics::vector::add_scaled;

use super::kernel_mean::{Integrator, KernelMean};
use crate::error::check_length;
use crate::kernel::check_categories;
use crate::{Error, Expansion, Functional, Functionals, IntoKernel, Kernel, Measure};

/// T(x): the process itself, or its average ∫ f(x, w) dp(w) over the trailing axes.
///
/// If the kernel [separates](Kernel::separate) between x and w, everything is exact or accurate
/// to 1e-9, and costs about what it does for plain values. Otherwise covariances are integrated
/// adaptively around the kernel's kinks, while searches use a fixed Gauss rule. Either way, more than
/// two continuous axes that do not separate from each other get that less accurate rule throughout.
/// Where it would have over 4,096 nodes, as with eight such axes, a fixed quasi-random sample of
/// 1,024 points takes its place.
///
/// ```
/// use slopewise_kernels::{Functionals, Measure, Radial, SquaredExponential, Target};
///
/// let kernel = Radial::new(SquaredExponential, &[1.0, 1.0])?;
/// let target = Target::average(kernel, Measure::normal(&[0.0], &[1.0])?)?;
/// let measured = Functionals::values(2, &[0.3, 0.0])?;
/// assert!((target.cross_covariances(&[0.3], &measured)?[0] - 0.5f64.sqrt()).abs() < 1e-14);
/// # Ok::<(), slopewise_kernels::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Target {
    kernel: Arc<dyn Kernel>,
    dimension: usize,
    has_categories: bool,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Plain,
    Separable { leading: Arc<dyn Kernel>, mean: KernelMean, variance: OnceLock<f64> },
    General(Integrator),
}

/// Functionals of the process, prepared for covariances with one [`Target`].
#[derive(Clone, Debug)]
pub struct Link {
    centres: Functionals,
    /// The source of each centre, if the kernel separates.
    sources: Vec<Source>,
    len: usize,
}

/// The functional of which a centre is a part, and the kernel mean that multiplies that part.
#[derive(Clone, Copy, Debug)]
struct Source {
    row: usize,
    mean: f64,
}

impl Target {
    /// The process itself as the target: T(x) = f(x).
    pub fn value(kernel: impl IntoKernel) -> Self {
        let kernel = kernel.into_kernel();
        Self::new(kernel.dimension(), kernel, Form::Plain)
    }

    fn new(dimension: usize, kernel: Arc<dyn Kernel>, form: Form) -> Self {
        let has_categories = (0..dimension).any(|axis| kernel.categories(axis).is_some());
        Self { kernel, dimension, has_categories, form }
    }

    /// An average as the target: T(x) = ∫ f(x, w) dp(w).
    pub fn average(kernel: impl IntoKernel, measure: Measure) -> Result<Self, Error> {
        let kernel = kernel.into_kernel();
        let dimension = kernel.dimension().saturating_sub(measure.dimension());
        if dimension == 0 {
            return Err(Error::Invalid("the measure must have fewer axes than the kernel".into()));
        }
        measure.check_support(|axis| kernel.categories(dimension + axis))?;
        let form = match kernel.separate(dimension) {
            Some([leading, trailing]) => Form::Separable {
                leading,
                mean: KernelMean::new(trailing, &measure)?,
                variance: OnceLock::new(),
            },
            None => Form::General(Integrator::new(measure)),
        };
        Ok(Self::new(dimension, kernel, form))
    }

    /// The number of axes of x.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// cov(T(xᵢ), rowⱼ), point by point, for `points` laid end to end.
    pub fn cross_covariances(&self, points: &[f64], rows: &Functionals) -> Result<Vec<f64>, Error> {
        self.check(points)?;
        rows.iter().try_for_each(|row| self.kernel.check(row))?;
        self.block(points, &self.link(rows)?)
    }

    /// Refuses points, laid end to end, with a category that the kernel does not have.
    fn check(&self, points: &[f64]) -> Result<(), Error> {
        if !self.has_categories {
            return Ok(());
        }
        points.chunks(self.dimension).try_for_each(|x| check_categories(&*self.kernel, x))
    }

    /// Prepares `rows` for many covariances with the target. Their categories are not checked.
    pub fn link(&self, rows: &Functionals) -> Result<Link, Error> {
        let centres = Functionals::new(self.centre_kernel().dimension());
        self.extend(&Link { centres, sources: Vec::new(), len: 0 }, rows)
    }

    /// The functionals of `link`, followed by `rows`.
    pub fn extend(&self, link: &Link, rows: &Functionals) -> Result<Link, Error> {
        self.check_link(link)?;
        check_length("a point", self.kernel.dimension(), rows.dimension())?;
        self.kernel.check_order(2 * rows.order())?;
        let mut link = link.clone();
        if let Form::Separable { mean, .. } = &self.form {
            for (index, row) in rows.iter().enumerate() {
                for (on_x, on_w) in row.shares_across(self.dimension) {
                    link.centres.push_checked(on_x);
                    link.sources.push(Source { row: link.len + index, mean: mean.at(on_w) });
                }
            }
        } else {
            link.centres.append(rows)?;
        }
        link.len += rows.len();
        Ok(link)
    }

    /// cov(T(xᵢ), bⱼ), point by point, for `points` laid end to end.
    pub fn block(&self, points: &[f64], link: &Link) -> Result<Vec<f64>, Error> {
        self.check_link(link)?;
        let points = Functionals::values(self.dimension, points)?;
        let mut out = vec![0.0; points.len() * link.centres.len()];
        if let Form::General(integrator) = &self.form {
            let pairs = points.iter().flat_map(|a| link.centres.iter().map(move |b| (a, b)));
            for (out, (a, b)) in out.iter_mut().zip(pairs) {
                *out = self.integrate(integrator, a.x(), b);
            }
            return Ok(out);
        }
        self.centre_kernel().block(&points, &link.centres, &mut out);
        if link.sources.is_empty() {
            return Ok(out);
        }
        let mut folded = vec![0.0; points.len() * link.len];
        for (folded, row) in folded.chunks_mut(link.len).zip(out.chunks(link.sources.len())) {
            for (source, value) in link.sources.iter().zip(row) {
                folded[source.row] += source.mean * value;
            }
        }
        Ok(folded)
    }

    /// The target's prior covariance, cov(T(a), T(b)).
    pub fn covariance(&self, a: &[f64], b: &[f64]) -> Result<f64, Error> {
        let at_a = Functional::value(a);
        let at_b = Functional::value(b);
        let points = if std::ptr::eq(a, b) { &[at_a][..] } else { &[at_a, at_b] };
        for at in points {
            at.check(self.dimension)?;
            self.check(at.x())?;
        }
        Ok(match &self.form {
            Form::Plain => self.kernel.evaluate(at_a, at_b),
            Form::Separable { leading, .. } => {
                leading.evaluate(at_a, at_b) * self.trailing_variance()
            }
            Form::General(integrator) => {
                let inner =
                    |w: &[f64]| self.integrate(integrator, a, Functional::value(&[b, w].concat()));
                integrator
                    .outer_rule(&*self.kernel)
                    .iter()
                    .map(|(w, weight)| weight * inner(w))
                    .sum()
            }
        })
    }

    /// cov(T(xᵢ), T(bⱼ)), point by point, for `points` laid end to end. `others` must hold values alone.
    pub fn covariances(&self, points: &[f64], others: &Functionals) -> Result<Vec<f64>, Error> {
        self.check_values(others)?;
        self.check(points)?;
        let points = Functionals::values(self.dimension, points)?;
        if let Form::General(_) = self.form {
            let pairs = points.iter().flat_map(|a| others.iter().map(move |b| (a, b)));
            return pairs.map(|(a, b)| self.covariance(a.x(), b.x())).collect();
        }
        let mut out = vec![0.0; points.len() * others.len()];
        self.centre_kernel().block(&points, others, &mut out);
        let scale = self.trailing_variance();
        Ok(out.into_iter().map(|covariance| scale * covariance).collect())
    }

    /// Adds the gradient in `x` of Σ wⱼ cov(T(x), T(bⱼ)). `sum` must hold values alone.
    pub fn add_covariance_gradient(
        &self,
        x: &[f64],
        sum: &Expansion<'_>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        self.check_values(sum.centres())?;
        check_length("a point", self.dimension, x.len())?;
        check_length("the gradient", self.dimension, gradient.len())?;
        self.check(x)?;
        let mut term = vec![0.0; self.centre_kernel().dimension()];
        if let Form::General(integrator) = &self.form {
            for (w, weight) in integrator.outer_rule(&*self.kernel).iter() {
                self.pull_general(integrator, sum, Functional::value(&[x, w].concat()), &mut term);
                add_scaled(gradient, weight, &term);
            }
        } else {
            self.centre_kernel().expand(Functional::value(x), sum, &mut term);
            add_scaled(gradient, self.trailing_variance(), &term);
        }
        Ok(())
    }

    /// What averaging on both sides multiplies the kernel on x by, if the kernel separates.
    fn trailing_variance(&self) -> f64 {
        match &self.form {
            Form::Separable { mean, variance, .. } => *variance.get_or_init(|| mean.variance()),
            _ => 1.0,
        }
    }

    fn check_values(&self, rows: &Functionals) -> Result<(), Error> {
        check_length("a point", self.dimension, rows.dimension())?;
        if rows.order() > 0 {
            return Err(Error::Invalid("the functionals must hold values alone".into()));
        }
        self.check(rows.points())
    }

    /// x ↦ Σ wⱼ cov(T(x), bⱼ).
    pub fn expansion<'a>(
        &'a self,
        link: &'a Link,
        weights: &[f64],
    ) -> Result<TargetExpansion<'a>, Error> {
        self.check_link(link)?;
        let mut expansion =
            TargetExpansion { target: self, link, sum: Expansion::zero(&link.centres) };
        expansion.set_weights(weights)?;
        Ok(expansion)
    }

    /// Returns Σ wᵢ cov(T(xᵢ), b), and writes its gradient in the point of `b`. The xᵢ are the
    /// points of `sum`, which must hold values alone.
    pub fn pull(
        &self,
        sum: &Expansion<'_>,
        b: Functional<'_>,
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        b.check(self.kernel.dimension())?;
        check_length("the gradient", self.kernel.dimension(), gradient.len())?;
        check_length("a point", self.dimension, sum.centres().dimension())?;
        if sum.centres().order() > 0 && !matches!(self.form, Form::Plain) {
            return Err(Error::Invalid("the expansion must hold values alone".into()));
        }
        Ok(match &self.form {
            Form::Plain => self.kernel.expand(b, sum, gradient),
            Form::Separable { leading, mean, .. } => {
                pull_separable(&**leading, mean, sum, b, gradient)
            }
            Form::General(integrator) => self.pull_general(integrator, sum, b, gradient),
        })
    }

    fn pull_general(
        &self,
        integrator: &Integrator,
        sum: &Expansion<'_>,
        b: Functional<'_>,
        gradient: &mut [f64],
    ) -> f64 {
        let mut term = vec![0.0; gradient.len()];
        gradient.fill(0.0);
        integrator.fixed_with_weights(|w, weight| {
            let mut centres = Functionals::new(gradient.len());
            for a in sum.centres().iter() {
                centres.push_checked(Functional::value(&[a.x(), w].concat()));
            }
            let value = self.kernel.expand(b, &Expansion::of(&centres, sum.weights()), &mut term);
            add_scaled(gradient, weight, &term);
            value
        })
    }

    /// The kernel between a point x and the centres of a link.
    fn centre_kernel(&self) -> &dyn Kernel {
        match &self.form {
            Form::Separable { leading, .. } => &**leading,
            _ => &*self.kernel,
        }
    }

    fn check_link(&self, link: &Link) -> Result<(), Error> {
        check_length("a linked point", self.centre_kernel().dimension(), link.centres.dimension())?;
        let fits = match self.form {
            Form::Separable { .. } => link.sources.len() == link.centres.len(),
            _ => link.sources.is_empty() && link.len == link.centres.len(),
        };
        if fits {
            Ok(())
        } else {
            Err(Error::Invalid("the link was made for another target".into()))
        }
    }

    fn integrate(&self, integrator: &Integrator, x: &[f64], b: Functional<'_>) -> f64 {
        let point = RefCell::new(x.to_vec());
        integrator.careful(&b.x()[self.dimension..], &|w| {
            let mut point = point.borrow_mut();
            point.truncate(x.len());
            point.extend_from_slice(w);
            self.kernel.evaluate(Functional::value(&point), b)
        })
    }
}

/// [`Target::pull`] by Leibniz's rule, on the expansion in x times the kernel mean in w.
fn pull_separable(
    leading: &dyn Kernel,
    mean: &KernelMean,
    sum: &Expansion<'_>,
    b: Functional<'_>,
    gradient: &mut [f64],
) -> f64 {
    let mut value = 0.0;
    let mut term = vec![0.0; leading.dimension()];
    gradient.fill(0.0);
    let (along_x, along_w) = gradient.split_at_mut(term.len());
    for (on_x, on_w) in b.shares_across(term.len()) {
        let factor = leading.expand(on_x, sum, &mut term);
        let kernel_mean = mean.at(on_w);
        value += factor * kernel_mean;
        add_scaled(along_x, kernel_mean, &term);
        mean.add_gradient(on_w, factor, along_w);
    }
    value
}

/// A kernel expansion of a [`Target`], such as its posterior mean.
#[derive(Clone, Debug)]
pub struct TargetExpansion<'a> {
    target: &'a Target,
    link: &'a Link,
    sum: Expansion<'a>,
}

impl TargetExpansion<'_> {
    /// Changes the weights without allocating.
    pub fn set_weights(&mut self, weights: &[f64]) -> Result<(), Error> {
        check_length("the weights", self.link.len, weights.len())?;
        self.sum.refill(|buffer| match self.target.form {
            Form::Separable { .. } => {
                for (weight, source) in buffer.iter_mut().zip(&self.link.sources) {
                    *weight = source.mean * weights[source.row];
                }
            }
            _ => buffer.copy_from_slice(weights),
        });
        Ok(())
    }

    /// Returns the value at `x`, and writes its gradient. Unchecked: both slices must have the
    /// target's dimension.
    pub fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let kernel = self.target.centre_kernel();
        let Form::General(integrator) = &self.target.form else {
            return kernel.expand(Functional::value(x), &self.sum, gradient);
        };
        let mut point = x.to_vec();
        let mut term = vec![0.0; kernel.dimension()];
        gradient.fill(0.0);
        integrator.fixed_with_weights(|w, weight| {
            point.truncate(x.len());
            point.extend_from_slice(w);
            let value = kernel.expand(Functional::value(&point), &self.sum, &mut term);
            add_scaled(gradient, weight, &term);
            value
        })
    }
}
