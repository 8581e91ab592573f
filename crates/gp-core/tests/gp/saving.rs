//! Hyperparameters by name, and the stored forms.

use super::*;

/// Format 1, which every later release must read.
const FORMAT_1: &str = r#"{
  "model": {
    "version": 1,
    "kernel": {"version": 1, "kernel": {"radial": {
      "profile": "squared_exponential",
      "axes": {"lengthscales": [1.0], "isotropic": false, "categories": [null]}
    }}},
    "mean": [
      {"monomial": {"axes": [], "coefficient": 0.25}},
      {"offset": {"axis": 0, "category": 7, "coefficient": 9.0}}
    ],
    "noise_levels": [0.25],
    "least_jitter": 0.0
  },
  "observations": {
    "version": 1,
    "dimension": 1,
    "points": [
      {"x": [0.0], "rows": [
        {"of": "value", "value": 2.25, "known_noise": 0.5, "learned_noise": [[0, 2.0]]},
        {"of": {"partial": 0}, "value": 3.0, "known_noise": 0.0, "learned_noise": []}
      ]},
      {"x": [50.0], "rows": [
        {"of": {"along": [[2.0]]}, "value": 1.0, "known_noise": 0.0, "learned_noise": []}
      ]}
    ],
    "correlated": [[0, 2, 0.0]]
  }
}"#;

#[test]
fn format_1_is_read_and_written() {
    let posterior: Posterior = serde_json::from_str(FORMAT_1).unwrap();
    let expected = 0.25 + 4.0 * (-0.5f64).exp();
    approx::assert_abs_diff_eq!(posterior.predict(&[1.0]).unwrap().mean, expected, epsilon = 1e-14);
    let original: serde_json::Value = serde_json::from_str(FORMAT_1).unwrap();
    assert_eq!(serde_json::to_value(&posterior).unwrap(), original);
}

#[test]
fn a_fitted_posterior_comes_back_with_the_same_bits() {
    let mut data = mixed_data(9, 2, 0);
    data.correlate(0, 2, 1e-4).unwrap();
    let fitted = Fit::map().run(&model().with_least_jitter(1e-9), &data).unwrap().model;
    let posterior = fitted.condition(&data).unwrap();
    let text = serde_json::to_string(&posterior).unwrap();
    let restored: Posterior = serde_json::from_str(&text).unwrap();
    assert_eq!(restored.weights(), posterior.weights());
    assert_eq!(restored.model().named_hyperparameters(), fitted.named_hyperparameters());
}

#[test]
fn damaged_and_later_files_are_refused() {
    let cases = [
        ("\"version\": 1,\n    \"dimension\"", "\"version\": 2,\n    \"dimension\"", "format 2"),
        ("\"axes\": []", "\"axes\": [3]", "beyond the kernel"),
        ("\"axes\": []", "\"axes\": [0, 0, 0, 0, 0, 0]", "degree"),
        ("[0.25],", "[-1.0],", "noise variance"),
        ("\"partial\": 0", "\"partial\": 1", "axis"),
        ("[[0, 2, 0.0]]", "[[0, 3, 0.0]]", "two different observations"),
    ];
    for (sound, damaged, message) in cases {
        let error =
            serde_json::from_str::<Posterior>(&FORMAT_1.replace(sound, damaged)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn hyperparameters_are_read_set_and_fixed_by_name() {
    let mut model = model();
    for (name, value) in [("lengthscale[1]", 1.0), ("noise[1]", 0.25), ("mean[2]", -4.0)] {
        model = model.with_hyperparameter(name, value).unwrap();
        assert_eq!(model.hyperparameter(name).unwrap(), value);
    }
    assert_eq!(model.noise_levels(), [0.02, 0.25]);
    assert!(model.hyperparameter("nois").unwrap_err().to_string().contains("noise[0]"));
    assert!(model.clone().with_hyperparameter("noise[0]", -1.0).is_err());

    let data = mixed_data(9, 1, 0);
    let fitted = Fit::map().prior_named("lengthscale[1]", Prior::FIXED).run(&model, &data).unwrap();
    assert_eq!(fitted.model.hyperparameter("lengthscale[1]").unwrap(), 1.0);
    assert!((fitted.model.hyperparameter("lengthscale[0]").unwrap() - 0.4).abs() > 0.01);
    assert!(Fit::map().prior_named("mean[0]", Prior::FIXED).run(&model, &data).is_err());
}
