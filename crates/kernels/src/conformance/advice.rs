//! What to change when a property fails.

pub(super) const RANGE: &str = "give `check_on` finite bounds, the lower one first.";

pub(super) const DERIVATIVES: &str = "correct the derivative of that order, in `Profile::derivative` \
    (which is in s = r²/2), `Kernel::evaluate` or a call of `Real::apply`; the lower orders agree with \
    their differences. In a formula, `value()` drops derivatives, so use it only to compare.";

pub(super) const NOT_FINITE: &str = "keep the kernel finite there. If it is not defined on the whole \
    range, give `check_on` one where it is. A `NamedFormula` is NaN where it reads an undeclared name.";

pub(super) const SYMMETRY: &str = "make k(a, b) equal k(b, a). Of a kernel in a − b, a derivative \
    on b has the opposite sign of one on a.";

pub(super) const CONTINUITY: &str = "give the limit where coordinates coincide.";

pub(super) const SINGULAR: &str = "`sqrt`, `powf` and `ln` of a distance have no derivatives at 0. \
    Write a kernel of the Euclidean distance as a `RadialFormula`, and one of a single gap with `abs`.";

/// The advice for a kernel whose derivative of this `order` jumps where coordinates coincide.
pub(super) fn kink(order: usize) -> String {
    match order.checked_sub(1) {
        None => {
            "make the value continuous. Noise belongs in the model, and not in the kernel.".into()
        }
        Some(continuous) => format!(
            "if the kernel has a kink there, as `abs` gives, set `order` to {}. Otherwise {CONTINUITY}",
            continuous - continuous % 2
        ),
    }
}

pub(super) const JUMP: &str = "where the derivative one above `order` jumps, give the mean of its \
    two sides. `f64::signum` is 1 at zero, where that needs 0.";

pub(super) const DEFINITENESS: &str = "this is no covariance function. Check its signs, the ranges of \
    its hyperparameters, and that its shape is valid in this many dimensions. Sums and products of \
    kernels are always valid, and so is g(a) k(a, b) g(b).";

pub(super) const HYPERPARAMETERS: &str = "`Kernel::hyperparameter_gradient` is in the values of \
    `hyperparameters`, so in the log of a positive one, and `with_hyperparameters` takes those values in \
    that order. `Profile::parameter_derivative` is in the parameter itself.";

pub(super) const NAMES: &str =
    "make `named_hyperparameters` list one for each of `hyperparameters`, in the same order.";

pub(super) const FAST_PATHS: &str = "make that method overwrite its whole buffer with what `evaluate` \
    gives pair by pair, or remove the override.";

pub(super) const SEPARATION: &str = "the kernel must be the product of its two factors at that cut: \
    correct `Formula::separates` or `Kernel::separate`, or remove the override.";

pub(super) const MEANS: &str =
    "correct `closed_form_mean` for that measure and order, or return None for them.";

pub(super) const RADIAL_FORM: &str =
    "`radial` must describe the whole kernel, its variance included, or return None.";
