//! The conformance checks pass the crate's own methods, and catch planted errors.

use slopewise_acquisition::conformance::{Suite, check_estimator, check_score, check_strategy};

use super::*;

#[test]
fn the_crates_own_methods_conform() {
    let reports = [
        check_score(|_, situation| Ok(Box::new(ExpectedImprovement::noisy().score(situation)?))),
        check_score(|_, situation| Ok(Box::new(KnowledgeGradient::kgcp().score(situation)?))),
        check_score(|posterior, _| Ok(Box::new(Pointwise::expected_improvement(posterior, -1.0)))),
        check_score(|posterior, _| {
            Ok(Box::new(Pointwise::log_probability_of_improvement(posterior, 2.0)))
        }),
        check_estimator(|situation| Ok(Box::new(ExpectedImprovement::new().estimator(situation)?))),
    ];
    for report in reports {
        assert!(report.clone().unwrap().gradient_error.unwrap() < 1e-6, "{report:?}");
    }
    let strategies: [&dyn Strategy; 5] = [
        &ExpectedImprovement::new(),
        &KnowledgeGradient::new(),
        &ConfidenceBound::ucb_pe(),
        &Thompson::new(),
        &Sequential::constant_liar(Lie::Best),
    ];
    for strategy in strategies {
        check_strategy(strategy).unwrap();
    }
}

#[test]
fn the_crates_own_methods_conform_on_drawn_cases() {
    let suite = Suite::strict();
    suite.check_score(|_, now| Ok(Box::new(ExpectedImprovement::noisy().score(now)?))).unwrap();
    suite.check_score(|_, now| Ok(Box::new(KnowledgeGradient::kgcp().score(now)?))).unwrap();
    suite
        .check_score(|posterior, _| Ok(Box::new(DerivativeImprovement::new(posterior, -0.5, 1)?)))
        .unwrap();
    suite.check_estimator(|now| Ok(Box::new(ExpectedImprovement::new().estimator(now)?))).unwrap();
    suite.check_strategy(&ExpectedImprovement::new()).unwrap();
    suite.check_strategy(&KnowledgeGradient::new()).unwrap();
}

/// A score of one point, without a gradient.
struct Bare<F>(F);

impl<F: Fn(&[f64]) -> f64 + Send + Sync> Score for Bare<F> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.0(x))
    }
}

#[test]
fn only_the_strict_suite_fails_a_score_without_a_gradient() {
    check_score(|_, _| Ok(Box::new(Bare(|_: &[f64]| 1.0)))).unwrap();
    Suite::new().check_score(|_, _| Ok(Box::new(Bare(|_: &[f64]| 1.0)))).unwrap();
    let failure = Suite::strict().check_score(|_, _| Ok(Box::new(Bare(|_: &[f64]| 1.0))));
    assert!(failure.unwrap_err().to_string().contains("write `Score::value_and_gradient`"));
}

#[test]
fn the_suite_catches_a_score_that_takes_every_kernel_to_be_stationary() {
    let failure = Suite::new().check_score(|posterior, _| {
        Ok(Box::new(Bare(|x: &[f64]| {
            let origin = vec![0.0; x.len()];
            let at = Functional::value(&origin);
            posterior.predict(x).unwrap().variance / posterior.model().kernel().evaluate(at, at)
        })))
    });
    assert!(failure.unwrap_err().to_string().contains("NaN at the low corner"));
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    SlopeOffByAThousandth,
    GradientAddedTo,
    OtherValueWithGradient,
    ScreensTooHigh,
}

/// Σ sin xᵢ, with a fault.
struct Sines(Option<Fault>);

impl Sines {
    fn error(&self, fault: Fault) -> f64 {
        if self.0 == Some(fault) { 1e-3 } else { 0.0 }
    }
}

impl Score for Sines {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(x.iter().map(|x| x.sin()).sum())
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        if self.0 != Some(Fault::GradientAddedTo) {
            gradient.fill(0.0);
        }
        for (partial, x) in gradient.iter_mut().zip(x) {
            *partial += x.cos() + self.error(Fault::SlopeOffByAThousandth);
        }
        Ok(Some(self.value(x)? + self.error(Fault::OtherValueWithGradient)))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        for (x, out) in points.chunks(points.len() / out.len()).zip(out) {
            *out = self.value(x)? + self.error(Fault::ScreensTooHigh);
        }
        Ok(())
    }
}

impl Estimator for Sines {
    fn estimate(
        &self,
        batch: &Batch,
        _: usize,
        _: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        match gradient {
            Some(gradient) => {
                Ok(self.value_and_gradient(&batch.points, &mut gradient.points)?.unwrap())
            }
            None => self.value(&batch.points),
        }
    }
}

#[test]
fn planted_faults_are_named() {
    check_score(|_, _| Ok(Box::new(Sines(None)))).unwrap();
    check_estimator(|_| Ok(Box::new(Sines(None)))).unwrap();
    let faults = [
        (Fault::SlopeOffByAThousandth, "finite differences"),
        (Fault::GradientAddedTo, "not overwritten"),
        (Fault::OtherValueWithGradient, "with the gradient"),
        (Fault::ScreensTooHigh, "`values`"),
    ];
    for (fault, message) in faults {
        let failure = check_score(|_, _| Ok(Box::new(Sines(Some(fault))))).unwrap_err();
        assert!(failure.to_string().contains(message), "{failure}");
        let failure =
            Suite::new().check_score(|_, _| Ok(Box::new(Sines(Some(fault))))).unwrap_err();
        assert!(failure.to_string().contains(message), "{failure}");
        if fault != Fault::ScreensTooHigh {
            let failure = check_estimator(|_| Ok(Box::new(Sines(Some(fault))))).unwrap_err();
            assert!(failure.to_string().contains(message), "{failure}");
        }
    }
    // The derivative in the variance, where that in the standard deviation is due.
    let confused = check_score(|posterior, _| {
        Ok(Box::new(Pointwise::new(posterior, |_, sd| [sd * sd, 0.0, 1.0])))
    });
    assert!(confused.is_err());
}

#[test]
fn a_strategy_is_held_to_what_it_supports() {
    let bound = || {
        Sequential::new("bound", |posterior, _| {
            Ok(Box::new(Pointwise::lower_confidence_bound(posterior, 2.0)))
        })
    };
    assert!(check_strategy(&bound()).unwrap_err().to_string().contains("with a cost"));
    assert!(Suite::new().check_strategy(&bound()).unwrap_err().to_string().contains("with a cost"));
    check_strategy(&bound().without(Feature::Costs)).unwrap();

    let posterior = posterior(2, 4, 0.01, 0);
    let situation = Situation::new(&posterior, unit_box(2));
    let single = bound().without(Feature::Batches);
    situation.check_support(&single, 1).unwrap();
    assert!(matches!(single.propose(&situation, 2), Err(Error::Unsupported(_))));
    assert!(situation.pending(&[0.5, 0.5], None).check_support(&single, 1).is_err());
}
