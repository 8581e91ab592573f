//! The conformance checks pass the crate's own methods, and catch planted errors.

use slopewise_acquisition::conformance::{check_estimator, check_score, check_strategy};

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
    check_strategy(&bound().without(Feature::Costs)).unwrap();

    let posterior = posterior(2, 4, 0.01, 0);
    let situation = Situation::new(&posterior, unit_box(2));
    let single = bound().without(Feature::Batches);
    situation.check_support(&single, 1).unwrap();
    assert!(matches!(single.propose(&situation, 2), Err(Error::Unsupported(_))));
    assert!(situation.pending(&[0.5, 0.5], None).check_support(&single, 1).is_err());
}
