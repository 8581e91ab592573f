//! Reading, changing and saving a kernel's hyperparameters.

use std::sync::Arc;

use approx::assert_relative_eq;
use slopewise_kernels::*;

/// Every kind of kernel, on four axes of which the last two are unordered.
fn everything() -> Result<Arc<dyn Kernel>, Error> {
    let terms = [
        AxisProduct::new(Matern52, &[0.3, 0.4])?.into_kernel(),
        Radial::isotropic(RationalQuadratic::new(2.0)?, 2, 0.6)?.into_kernel(),
        Radial::new(Matern::new(3.3)?, &[0.7, 0.8])?.into_kernel(),
        Periodic::new(&[0.9, 1.0], &[1.1, 1.2])?.into_kernel(),
        SpectralMixture::new(&[1.3], &[-1.4, 1.5], &[1.6, 1.7])?.into_kernel(),
        Product::new(Radial::new(Matern32, &[1.8, 1.9])?, Radial::new(Matern12, &[2.0, 2.1])?)?
            .into_kernel(),
    ];
    let mut sum = Restricted::new(Linear::new(0.1, &[0.2])?, &[1], 2)?.into_kernel();
    for term in terms {
        sum = Sum::new(sum, term)?.into_kernel();
    }
    let tasks = Task::from_parts(&[1.0, -0.5], &[2.2, 2.3])?;
    let unordered = Product::side_by_side(tasks, Radial::categorical(&[3], &[2.4])?)?;
    Ok(Scaled::new(Product::side_by_side(sum, unordered)?, 2.5)?.into_kernel())
}

#[test]
fn each_hyperparameter_has_a_name_by_which_it_is_read_and_set() {
    let kernel = Scaled::new(everything().unwrap(), 3.0).unwrap();
    let named = kernel.named_hyperparameters();
    assert_eq!(named.len(), kernel.hyperparameters().len());
    for (index, NamedHyperparameter { name, value, .. }) in named.iter().enumerate() {
        assert_eq!(kernel.hyperparameter(name).unwrap(), *value);
        let changed = kernel.with_hyperparameter(name, 7.0).unwrap().named_hyperparameters();
        for (other, (before, after)) in named.iter().zip(changed).enumerate() {
            let expected = if other == index { 7.0 } else { before.value };
            assert_relative_eq!(after.value, expected, max_relative = 1e-15);
        }
    }
    assert_eq!(kernel.hyperparameter("inner.right.right.lengthscale[0]").unwrap(), 2.4);
    assert!(kernel.hyperparameter("period").unwrap_err().to_string().contains("period[1]"));
    assert!(kernel.with_hyperparameter("variance", -1.0).is_err());
}

#[test]
fn a_fitted_kernel_keeps_its_type() {
    let kernel = Scaled::new(Periodic::new(&[1.0], &[2.0]).unwrap(), 1.0).unwrap();
    let fitted = kernel.with_hyperparameter("period[0]", 1.0).unwrap();
    let inner = fitted.downcast_ref::<Scaled>().unwrap().inner();
    assert_eq!(inner.downcast_ref::<Periodic>().unwrap().periods(), [1.0]);
    assert!(inner.downcast_ref::<Linear>().is_none());
}

#[test]
fn the_first_format_is_read_and_written() {
    let text = include_str!("../fixtures/kernel-v1.json");
    let kernel = everything().unwrap();
    assert_eq!(serde_json::to_string(&SavedKernel::new(&*kernel)).unwrap(), text.trim());
    let restored = serde_json::from_str::<SavedKernel>(text).unwrap().restore().unwrap();
    assert_eq!(format!("{restored:?}"), format!("{kernel:?}"));
}

#[test]
fn a_later_format_or_a_bad_number_is_refused() {
    let later = serde_json::from_str::<SavedKernel>(r#"{"version":3,"kernel":{"new":[]}}"#);
    assert!(later.unwrap_err().to_string().contains("format 3"));
    let text = include_str!("../fixtures/kernel-v1.json");
    for (right, wrong) in [("2.5", "-2.5"), ("[0.6]", "[]"), ("[0.7,0.8]", "[0.7]"), ("3.3", "0.1")]
    {
        let saved: SavedKernel = serde_json::from_str(&text.replace(right, wrong)).unwrap();
        assert!(saved.restore().is_err(), "{wrong}");
    }
}

#[derive(Clone, Debug)]
struct Offset;

impl Formula for Offset {
    fn covariance<T: Real>(&self, _: &[T], _: &[T], p: &[T]) -> T {
        p[0] * p[0]
    }
}

#[test]
fn a_kernel_of_ones_own_is_restored_from_an_instance() {
    let offset = |sd| Autodiff::new(Offset, 1).unwrap().real("sd", sd).unwrap();
    let saved = SavedKernel::new(&Scaled::new(offset(4.0), 2.0).unwrap());
    assert!(saved.restore().unwrap_err().to_string().contains("`Offset`"));
    let at = Functional::value(&[0.0]);
    assert_eq!(saved.restore_with(&[&offset(1.0)]).unwrap().covariance(at, at), Ok(32.0));
}

#[test]
fn a_circular_kernel_is_saved_whole() {
    let radial = Radial::new(Matern52, &[0.3, 2.0]).unwrap().unordered(0, 3).unwrap();
    let kernel = Circular::new(radial, &[(1, 24.0)]).unwrap();
    let text = serde_json::to_string(&SavedKernel::new(&kernel)).unwrap();
    let restored = serde_json::from_str::<SavedKernel>(&text).unwrap().restore().unwrap();
    assert_eq!(format!("{restored:?}"), format!("{kernel:?}"));
}

#[derive(Clone, Debug)]
struct Growing;

impl NamedFormula for Growing {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &Hyperparameters<T>) -> T {
        p["variance"] * ((a[0] + b[0]) * p["growth"]).exp()
    }
}

fn growing(variance: f64, growth: f64) -> Autodiff<ByName<Growing>> {
    Autodiff::named(Growing, 1, |kernel| {
        kernel.variance("variance", variance)?.real("growth", growth)
    })
    .unwrap()
}

#[test]
fn saved_hyperparameters_are_matched_by_name() {
    let saved = SavedKernel::new(&growing(1.0, -0.5));
    let reversed = |kernel: Autodiff<_>| kernel.real("growth", 0.0)?.variance("variance", 0.3);
    let restored = saved.restore_with(&[&Autodiff::named(Growing, 1, reversed).unwrap()]).unwrap();
    assert_eq!(restored.hyperparameter("variance"), Ok(1.0));
    assert_eq!(restored.hyperparameter("growth"), Ok(-0.5));

    let with_more = growing(1.0, 0.0).real("tilt", 0.0).unwrap();
    let in_logs = |kernel: Autodiff<_>| kernel.variance("variance", 1.0)?.positive("growth", 1.0);
    let in_logs = Autodiff::named(Growing, 1, in_logs).unwrap();
    for (other, difference) in [(&with_more, "tilt"), (&in_logs, "log growth")] {
        let message = saved.restore_with(&[other]).unwrap_err().to_string();
        assert!(message.contains(difference), "{message}");
    }
    assert!(saved.restore_with(&[&with_more, &growing(2.0, 2.0)]).is_ok());
}

#[test]
fn the_second_format_is_read_and_written() {
    let text = include_str!("../fixtures/kernel-v2.json");
    let learned = Radial::new(RationalQuadratic::learned(0.7).unwrap(), &[0.4]).unwrap();
    let kernel = Product::new(growing(1.0, -0.5), learned.clone()).unwrap();
    assert_eq!(serde_json::to_string(&SavedKernel::new(&kernel)).unwrap(), text.trim());
    let saved: SavedKernel = serde_json::from_str(text).unwrap();
    let restored = saved.restore_with(&[&growing(3.0, 3.0)]).unwrap();
    assert_eq!(restored.named_hyperparameters(), kernel.named_hyperparameters());
    assert_eq!(serde_json::to_value(SavedKernel::new(&learned)).unwrap()["version"], 2);
}

#[test]
fn a_kernel_can_be_used_across_a_caught_panic() {
    let radial = Radial::new(Matern52, &[1.0]).unwrap();
    let product = AxisProduct::new(Matern52, &[1.0]).unwrap();
    assert_eq!(std::panic::catch_unwind(|| radial.order() + product.order()).ok(), Some(8));
}
