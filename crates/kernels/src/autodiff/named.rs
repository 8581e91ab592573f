//! Formulas that read their hyperparameters by name.

use std::cell::OnceCell;
use std::fmt::Debug;
use std::ops::Index;
use std::sync::Arc;

use super::{Autodiff, Formula, Real, short_name};
use crate::{Error, Kernel};

/// A new kernel is evaluated between all pairs of these coordinates, each on all axes, to see which
/// names it reads. They lie in the unit box, where a study puts its axes, and truncate to a
/// choice's first index.
const TRIAL_COORDINATES: [f64; 4] = [0.0, 0.2, 0.6, 0.95];

/// k(a, b) for any kind of number, with hyperparameters that are read by name.
/// [`Autodiff::named`] makes a [`Kernel`] of it.
///
/// ```
/// use slopewise_kernels::{Autodiff, Hyperparameters, NamedFormula, Real};
///
/// /// A squared exponential whose amplitude grows along the axis.
/// #[derive(Clone, Debug)]
/// struct Growing;
/// impl NamedFormula for Growing {
///     fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &Hyperparameters<T>) -> T {
///         ((a[0] + b[0]) * p["growth"] - ((a[0] - b[0]) / p["width"]).powi(2) * 0.5).exp()
///     }
/// }
/// Autodiff::named(Growing, 1, |kernel| kernel.lengthscale("width", 0.3)?.real("growth", 0.5))?;
///
/// let lacking = Autodiff::named(Growing, 1, |kernel| kernel.lengthscale("width", 0.3));
/// assert_eq!(
///     lacking.unwrap_err().to_string(),
///     r#"Growing reads the hyperparameter `growth`, but only ["width"] are declared"#
/// );
/// # Ok::<(), slopewise_kernels::Error>(())
/// ```
pub trait NamedFormula: Clone + Debug + Send + Sync + 'static {
    /// The covariance k(a, b), under hyperparameters that are read by name.
    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &Hyperparameters<'_, T>) -> T;

    /// The kernel's [`order`](Kernel::order). Lower it if the formula has a kink.
    fn order(&self) -> usize {
        4
    }

    /// Whether k is a product across this cut of its axes: see [`Formula::separates`].
    fn separates(&self, _leading: usize) -> bool {
        false
    }

    /// Identifies the kernel in messages and saved studies; the type's name by default.
    fn name(&self) -> String {
        short_name::<Self>()
    }
}

/// The hyperparameters of a [`NamedFormula`], in their own units. `p["growth"]` is the one that was
/// declared as `growth`, and `p[("width", 2)]` the one that was declared as `width[2]`.
#[derive(Debug)]
pub struct Hyperparameters<'a, T> {
    names: &'a [Name],
    values: &'a [T],
    /// The first name that was read and is not declared, and the NaN that stood in for it.
    undeclared: OnceCell<(String, T)>,
}

#[derive(Debug)]
struct Name {
    whole: Arc<str>,
    /// For `width[2]`, the length of `width` and the number 2.
    indexed: Option<(usize, usize)>,
}

impl Name {
    fn new(whole: &Arc<str>) -> Self {
        let parts = whole.strip_suffix(']').and_then(|name| name.rsplit_once('['));
        let indexed = parts.and_then(|(stem, index)| Some((stem.len(), index.parse().ok()?)));
        Self { whole: Arc::clone(whole), indexed }
    }
}

impl<T: Real> Hyperparameters<'_, T> {
    fn find(&self, is_it: impl Fn(&Name) -> bool, name: impl FnOnce() -> String) -> &T {
        let found = self.names.iter().zip(self.values).find(|(name, _)| is_it(name));
        match found {
            Some((_, value)) => value,
            None => &self.undeclared.get_or_init(|| (name(), T::from(f64::NAN))).1,
        }
    }
}

impl<T: Real> Index<&str> for Hyperparameters<'_, T> {
    type Output = T;

    fn index(&self, name: &str) -> &T {
        self.find(|declared| *declared.whole == *name, || name.into())
    }
}

impl<T: Real> Index<(&str, usize)> for Hyperparameters<'_, T> {
    type Output = T;

    fn index(&self, (stem, index): (&str, usize)) -> &T {
        let is_it = |declared: &Name| {
            declared.indexed == Some((stem.len(), index)) && declared.whole.starts_with(stem)
        };
        self.find(is_it, || format!("{stem}[{index}]"))
    }
}

/// A [`NamedFormula`] as a [`Formula`]. Only [`Autodiff::named`] makes one.
#[derive(Clone, Debug)]
pub struct ByName<F> {
    formula: F,
    names: Arc<[Name]>,
}

impl<F: NamedFormula> ByName<F> {
    /// The formula that reads its hyperparameters by name.
    pub fn inner(&self) -> &F {
        &self.formula
    }

    /// k(a, b), or the first name that the formula reads and that is not declared.
    fn attempt<T: Real>(&self, a: &[T], b: &[T], values: &[T]) -> Result<T, String> {
        let named = Hyperparameters { names: &self.names, values, undeclared: OnceCell::new() };
        let covariance = self.formula.covariance(a, b, &named);
        named.undeclared.into_inner().map_or(Ok(covariance), |(name, _)| Err(name))
    }
}

impl<F: NamedFormula> Formula for ByName<F> {
    /// The covariance k(a, b). NaN stands for an undeclared name that no trial reached. Models
    /// refuse it.
    fn covariance<T: Real>(&self, a: &[T], b: &[T], hyperparameters: &[T]) -> T {
        self.attempt(a, b, hyperparameters).unwrap_or(T::from(f64::NAN))
    }

    fn order(&self) -> usize {
        self.formula.order()
    }

    fn separates(&self, leading: usize) -> bool {
        self.formula.separates(leading)
    }

    fn name(&self) -> String {
        self.formula.name()
    }
}

impl<F: NamedFormula> Autodiff<ByName<F>> {
    /// The kernel of `formula` on points of `dimension` axes, with the hyperparameters that
    /// `declare` adds, in any order.
    ///
    /// The formula is tried at some points of the unit box, and it is an error if it reads a name that is not
    /// declared. One that it reads only elsewhere makes the covariance NaN, which is refused there.
    pub fn named(
        formula: F,
        dimension: usize,
        declare: impl FnOnce(Self) -> Result<Self, Error>,
    ) -> Result<Self, Error> {
        let mut kernel = declare(Self::new(ByName { formula, names: Arc::new([]) }, dimension)?)?;
        kernel.formula.names =
            kernel.declared.iter().map(|declared| Name::new(&declared.name)).collect();
        let points = TRIAL_COORDINATES.map(|coordinate| vec![coordinate; dimension]);
        for a in &points {
            for b in &points {
                if let Err(name) = kernel.formula.attempt(a, b, kernel.values()) {
                    let declared: Vec<&str> = kernel.declared.iter().map(|d| &*d.name).collect();
                    return Err(Error::Invalid(format!(
                        "{} reads the hyperparameter `{name}`, but only {declared:?} are declared",
                        kernel.name()
                    )));
                }
            }
        }
        Ok(kernel)
    }
}
