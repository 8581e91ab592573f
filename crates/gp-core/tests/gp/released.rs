//! Kernels, models and posteriors that a release saved, beside its account of what they hold. The
//! fixtures must never change; `tests/released/README.md` says how they were made.

#[path = "../fixtures/40a1df5/program.rs"]
mod program;

use program::{custom_kernels, kernel_account, model_account, posterior_account};
use serde_json::{Value, from_str, from_value};

use super::*;

const ACCOUNTS: &str = include_str!("../fixtures/40a1df5/accounts.json");
/// Leaves room for another processor's rounding, and for another order of summation.
const TOLERANCE: f64 = 1e-10;

fn assert_as_released(name: &str, found: Value) {
    assert_close(&found, &from_str::<Value>(ACCOUNTS).unwrap()[name], name);
}

fn assert_close(found: &Value, expected: &Value, place: &str) {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            assert!(found.keys().eq(expected.keys()), "{place} has {found:?}, not {expected:?}");
            for (key, entry) in expected {
                assert_close(&found[key], entry, &format!("{place}/{key}"));
            }
        }
        (Value::Array(found), Value::Array(expected)) => {
            assert_eq!(found.len(), expected.len(), "{place}");
            for (index, entry) in expected.iter().enumerate() {
                assert_close(&found[index], entry, &format!("{place}/{index}"));
            }
        }
        _ => {
            let [found, expected] = [found, expected].map(|number| number.as_f64().expect(place));
            let error = (found - expected).abs();
            assert!(error <= TOLERANCE * expected.abs(), "{place} is {found}, not {expected}");
        }
    }
}

#[test]
fn a_sum_of_stock_kernels_opens_whole() {
    let text = include_str!("../../../kernels/tests/fixtures/kernel-v1.json");
    let kernel = from_str::<SavedKernel>(text).unwrap().restore().unwrap();
    assert_as_released("stock-kernel", kernel_account(&*kernel));
}

#[test]
fn a_custom_kernel_opens_whole() {
    let saved: SavedKernel =
        from_str(include_str!("../fixtures/40a1df5/custom-kernel.json")).unwrap();
    let custom = custom_kernels().unwrap();
    let kernel = saved.restore_with(&custom.each_ref().map(|kernel| &**kernel)).unwrap();
    assert_as_released("custom-kernel", kernel_account(&*kernel));
}

#[test]
fn a_model_opens_whole() {
    let model: Model = from_str(include_str!("../fixtures/40a1df5/model.json")).unwrap();
    assert_as_released("model", model_account(&model));
}

#[test]
fn a_posterior_of_rational_quadratics_opens_whole() {
    let posterior: Posterior =
        from_str(include_str!("../fixtures/40a1df5/posterior.json")).unwrap();
    assert_as_released("posterior", posterior_account(&posterior));
}

/// It is read by its two fields, as the release's docs say.
#[test]
fn a_posterior_of_a_custom_kernel_opens_whole() {
    let mut fields: Value =
        from_str(include_str!("../fixtures/40a1df5/custom-posterior.json")).unwrap();
    let saved: SavedModel = from_value(fields["model"].take()).unwrap();
    let data: Observations = from_value(fields["observations"].take()).unwrap();
    let custom = custom_kernels().unwrap();
    let model = saved.restore_with(&custom.each_ref().map(|kernel| &**kernel)).unwrap();
    assert_as_released("custom-posterior", posterior_account(&model.condition(&data).unwrap()));
}
