/// The worst error of `gradient` against finite differences of `f` at `x`, relative to the
/// gradient's largest entry. It is infinite if anything is not finite or the lengths differ.
///
/// `step` should be about 1e-4 of the distance over which `f` changes; the five-point rule is then
/// good to about 1e-10.
///
/// ```
/// use slopewise_inner_optimizers::check_gradient;
///
/// assert!(check_gradient(|x| x[0] * x[1].sin(), &[2.0, 0.0], &[0.0, 2.0], 1e-4) < 1e-9);
/// ```
pub fn check_gradient(
    mut f: impl FnMut(&[f64]) -> f64,
    x: &[f64],
    gradient: &[f64],
    step: f64,
) -> f64 {
    if gradient.len() != x.len() {
        return f64::INFINITY;
    }
    let mut moved = x.to_vec();
    let mut worst = 0.0f64;
    let mut scale = f64::MIN_POSITIVE;
    for (axis, &partial) in gradient.iter().enumerate() {
        let mut at = |steps: f64| {
            moved[axis] = x[axis] + steps * step;
            f(&moved)
        };
        let expected = (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * step);
        moved[axis] = x[axis];
        if !(expected - partial).is_finite() {
            return f64::INFINITY;
        }
        worst = worst.max((expected - partial).abs());
        scale = scale.max(expected.abs()).max(partial.abs());
    }
    worst / scale
}
