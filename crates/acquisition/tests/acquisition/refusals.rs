use super::*;

#[test]
fn bad_situations_are_named() {
    let posterior = posterior(2, 4, 0.0, 0);
    let message = |situation: Situation<'_>| {
        ExpectedImprovement::new().propose(&situation, 1).unwrap_err().to_string()
    };
    assert!(message(Situation::new(&posterior, unit_box(3))).contains("length 3"));
    assert!(message(Situation::sampled(&[], unit_box(2))).contains("at least one posterior"));
    assert!(
        message(Situation::new(&posterior, unit_box(2)).cost(|_| -1.0))
            .contains("cost must be positive")
    );
    assert!(
        message(Situation::new(&posterior, unit_box(2)).improving_on(f64::NAN)).contains("finite")
    );
    assert!(
        message(
            Situation::new(&posterior, unit_box(1))
                .averaging(Measure::point(&[1.0]).unwrap(), vec![UNIT])
        )
        .contains("knowledge gradient")
    );
    let rough = Model::new(Radial::new(gp::kernels::Matern32, &[1.0]).unwrap())
        .condition(&Observations::new(1))
        .unwrap();
    assert!(
        DerivativeImprovement::new(&rough, 0.0, 1).unwrap_err().to_string().contains("too rough")
    );
}

fn refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect(cause).to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn what_a_method_cannot_heed_is_refused() {
    let posterior = posterior(2, 4, 0.0, 0);
    let (situation, method) = (Situation::new(&posterior, unit_box(2)), KnowledgeGradient::new());
    refused(method.propose(&situation.clone().without_repeats(&[0.5]), 2), "needs 2 coordinates");
    refused(KnowledgeGradient::finite([0.5, 1.5]).propose(&situation, 1), "not in the domain");
    refused(method.clone().samples(0).evaluate(&situation, &Batch::new([0.5; 2])), "one sample");
    refused(
        ascend(&method.estimator(&situation).unwrap(), &situation, &Batch::new([2.0; 2]), 1, 8),
        "not in the domain",
    );
    refused(Thompson::new().propose(&situation.clone().cost(|_| 1.0), 1), "against a cost");
    refused(Constraint::within(&posterior, 0.0, 1.0, Noise::variance(-1.0)), "noise variance");
    let steps = Domain::new(vec![UNIT, Axis::Levels(vec![0.0, 1.0])]).unwrap();
    refused(boundary_probability(&Situation::new(&posterior, steps)), "only a box");
}

#[test]
fn categories_that_the_kernel_lacks_are_refused() {
    let posterior = Model::new(Task::new(3, 1).unwrap()).condition(&Observations::new(1)).unwrap();
    refused(
        TargetPosterior::new(&posterior, None).unwrap().predict_many(&[7.0]),
        "index of a category",
    );
    for axis in [UNIT, Axis::Categories(4)] {
        let situation = Situation::new(&posterior, Domain::new(vec![axis]).unwrap());
        refused(ExpectedImprovement::new().propose(&situation, 1), "3 categories on axis 0");
    }
}

struct Broken(bool);

impl Score for Broken {
    fn value(&self, _: &[f64]) -> Result<f64, Error> {
        Ok(f64::NAN)
    }

    fn is_log(&self) -> bool {
        self.0
    }
}

#[test]
fn a_broken_score_is_not_taken_for_one_of_zero() {
    let posterior = posterior(1, 4, 0.0, 0);
    let both = MeanScore::new(vec![Broken(true), Broken(true)]).unwrap();
    refused(maximize(&both, &Situation::new(&posterior, unit_box(1))), "not finite");
    refused(MeanScore::new(vec![Broken(true), Broken(false)]), "logs");
    refused(Broken(true).values(&[0.0; 5], &mut [0.0; 2]), "length 5");
}

#[test]
fn a_strategy_can_read_its_situation() {
    let posterior = posterior(2, 4, 0.0, 0);
    let situation = Situation::new(&posterior, unit_box(2))
        .cost(|x| 1.0 + x[0])
        .chosen_direction([(1, Noise::NONE)])
        .pending(&[0.1, 0.1], None)
        .without_repeats(&[0.5, 0.5]);
    assert_eq!(situation.cost_at(&[0.5, 0.0]).unwrap(), 1.5);
    assert!(situation.chooses_direction() && situation.slope_axes() == [1]);
    let points: [&[f64]; 5] = [&[0.3, 0.3], &[0.5, 0.5], &[0.1, 0.1], &[0.3; 4], &[0.3, 2.0]];
    assert_eq!(
        points.map(|points| situation.allows(points).unwrap()),
        [true, false, false, false, false]
    );

    let counting = Sequential::new("counting", |posterior, seen| {
        assert!(seen.pending_points().is_empty() && posterior.observations().len() > 4);
        Ok(Box::new(Pointwise::lower_confidence_bound(posterior, 1.0)))
    });
    counting
        .propose(&Situation::new(&posterior, unit_box(2)).pending(&[0.1, 0.1], None), 1)
        .unwrap();
}
