//! Conjugate gradients against the dense form, on random problems.

use slopewise_gp_core::Error;
use slopewise_inner_optimizers::Objective;

use super::rotated::{Case, assert_close, dense, moments};
use super::*;

#[test]
fn they_find_the_dense_forms_posterior() {
    for seed in 0..120 {
        let mut case = Case::new(seed);
        let x = case.point();
        // Under unequal lengthscales, the rotated form cannot take this noise.
        let [elsewhere, gradient] = [case.point(), case.point()];
        case.data.push_gradient(&elsewhere, &gradient, Noise::variance(0.3)).unwrap();
        let solver = ConjugateGradients::new().tolerance(1e-10);
        let found = solver.condition(&case.model, &case.data).unwrap();
        let expected = case.model.condition(&dense(&case.data)).unwrap();

        let [mut of_found, mut of_expected, mut unused] = [(); 3].map(|()| vec![0.0; x.len()]);
        let belief = expected.predict_with_gradients(&x, &mut of_expected, &mut unused).unwrap();
        let mean = found.mean().unwrap().value_and_gradient(&x, &mut of_found).unwrap();
        assert_close(&[mean], &[belief.mean], 1e-9, seed);
        assert_close(&of_found, &of_expected, 1e-9, seed);
        assert_close(&moments(&[found.predict(&x).unwrap()]), &moments(&[belief]), 1e-9, seed);
    }
}

#[test]
fn they_say_what_they_cannot_do() {
    let Case { model, data, .. } = Case::new(1);
    let hurried = ConjugateGradients::new().max_iterations(1).condition(&model, &data);
    assert!(matches!(hurried, Err(Error::NotConverged { iterations: 1, .. })));
    let correlated = ConjugateGradients::new().condition(&model, &dense(&data));
    assert!(correlated.unwrap_err().to_string().contains("independent noise"));
    assert!(ConjugateGradients::new().tolerance(f64::NAN).condition(&model, &data).is_err());
}
