//! Every analytic derivative against finite differences, through all the crates beneath it.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use slopewise::acquisition::{
    self, Batch, Constraint, DerivativeBound, DerivativeImprovement, Estimator, ExpectedImprovement,
};
use slopewise::acquisition::{KnowledgeGradient, Pointwise, Score, Situation, TargetPosterior};
use slopewise::gp::{Fit, Mean, Model, Noise, Observations, Posterior, Prior};
use slopewise::kernels::{
    AxisProduct, Functional, Functionals, IntoKernel, Kernel, Matern, Matern12, Matern32, Matern52,
    Measure,
};
use slopewise::kernels::{
    Product, Radial, Restricted, Role, Scaled, SquaredExponential, Sum, Task, conformance,
};
use slopewise::optimizers::{Axis, Bounds, Domain, Objective, Stream, check_gradient, normal};
use slopewise_testfunctions as functions;

const TOLERANCE: f64 = 1e-5;
/// For gradients that hold only at the exact answer of an inner search or a quadrature.
const INEXACT: f64 = 1e-3;
/// Enough that some sample gains from the batch, so that the gradient is not just zero.
const SAMPLES: usize = 512;
const STEP: f64 = 1e-5;

/// For each derivative, its worst error and its tolerance.
#[derive(Default)]
struct Errors(BTreeMap<String, (f64, f64)>);

impl Errors {
    fn note(&mut self, name: &str, error: f64, tolerance: f64) {
        let worst = self.0.entry(name.into()).or_insert((0.0, tolerance));
        worst.0 = worst.0.max(if error.is_nan() { f64::INFINITY } else { error });
    }

    fn check<E>(
        &mut self,
        name: &str,
        f: impl Fn(&[f64]) -> Result<f64, E>,
        x: &[f64],
        gradient: &[f64],
    ) {
        self.note(name, check_gradient(|x| f(x).unwrap_or(f64::NAN), x, gradient, STEP), TOLERANCE);
    }

    fn objective(&mut self, name: &str, objective: &dyn Objective, x: &[f64]) {
        let mut gradient = vec![f64::NAN; x.len()];
        objective.value_and_gradient(x, &mut gradient);
        self.check(name, |x| anyhow::Ok(objective.value(x)), x, &gradient);
    }

    fn score(&mut self, name: &str, score: &dyn Score, x: &[f64], tolerance: f64) -> Result<()> {
        let mut gradient = vec![0.0; x.len()];
        score
            .value_and_gradient(x, &mut gradient)?
            .with_context(|| format!("{name} has no gradient"))?;
        self.note(
            &format!("acquisition: {name}"),
            check_gradient(|x| score.value(x).unwrap_or(f64::NAN), x, &gradient, STEP),
            tolerance,
        );
        Ok(())
    }

    fn estimator(
        &mut self,
        name: &str,
        estimator: &dyn Estimator,
        batch: &Batch,
        tolerance: f64,
    ) -> Result<()> {
        let (mut gradient, split) = (batch.clone(), batch.points.len());
        estimator.estimate(batch, SAMPLES, 0, Some(&mut gradient))?;
        let flat = |batch: &Batch| {
            [batch.points.clone(), batch.direction.clone().unwrap_or_default()].concat()
        };
        let unflat = |v: &[f64]| {
            if v.len() > split { Batch::new(&v[..split]).along(&v[split..]) } else { Batch::new(v) }
        };
        // A sample's minimizer may jump within a longer step.
        let error = check_gradient(
            |v| estimator.estimate(&unflat(v), SAMPLES, 0, None).unwrap_or(f64::NAN),
            &flat(batch),
            &flat(&gradient),
            0.1 * STEP,
        );
        self.note(&format!("acquisition: {name}"), error, tolerance);
        Ok(())
    }
}

pub(crate) fn run() -> Result<()> {
    let mut errors = Errors::default();
    let scales = [0.35, 0.5];
    let (matern, line) = (Radial::new(Matern52, &scales)?, Radial::new(Matern52, &scales[..1])?);
    let smooth = [
        Scaled::new(Radial::new(SquaredExponential, &scales)?, 1.3)?.into_kernel(),
        matern.clone().into_kernel(),
        AxisProduct::new(Matern52, &scales)?.into_kernel(),
        Product::side_by_side(line.clone(), Radial::new(SquaredExponential, &scales[1..])?)?
            .into_kernel(),
        Sum::new(matern.clone(), Restricted::new(line.clone(), &[1], 2)?)?.into_kernel(),
    ];
    let others = [
        Radial::new(Matern12, &scales)?.into_kernel(),
        Radial::new(Matern32, &scales)?.into_kernel(),
        Radial::new(Matern::new(3.3)?, &scales)?.into_kernel(),
        matern.unordered(1, 3)?.into_kernel(),
        Product::side_by_side(line, Task::new(3, 2)?)?.into_kernel(),
    ];
    for kernel in smooth.iter().chain(&others) {
        let report = conformance::check(kernel.clone())?;
        let derivatives = report.worst_errors().iter().filter(|(name, _)| {
            ["derivatives", "hyperparameter gradients", "fast paths"].contains(name)
        });
        derivatives
            .for_each(|(name, error)| errors.note(&format!("kernels: {name}"), *error, TOLERANCE));
    }
    for (kernel, seed) in smooth.iter().cycle().zip(0..10) {
        let mut stream = Stream::new(seed);
        let (posterior, x) = (posterior(kernel, &mut stream)?, uniform(6, &mut stream));
        model(&mut errors, &posterior, &x)?;
        scores(&mut errors, &posterior, &x)?;
        knowledge_gradients(&mut errors, &posterior, &x)?;
    }
    scalars(&mut errors)?;
    for (name, (error, tolerance)) in &errors.0 {
        println!(
            "{name:68} {error:8.1e}  (tolerance {tolerance:.0e}){}",
            if error <= tolerance { "" } else { "  FAILED" }
        );
    }
    ensure!(
        errors.0.values().all(|(error, tolerance)| error <= tolerance),
        "some derivatives are wrong"
    );
    Ok(())
}

fn uniform(count: usize, stream: &mut Stream) -> Vec<f64> {
    (0..count).map(|_| 0.05 + 0.9 * stream.uniform()).collect()
}

fn posterior(kernel: &Arc<dyn Kernel>, stream: &mut Stream) -> Result<Posterior> {
    let mut data = Observations::new(2);
    for x in uniform(10, stream).chunks(2) {
        data.push_value(x, 0.5 * stream.normal(), Noise::learned(0))?;
        data.push(
            Functional::value(x).along(&uniform(2, stream)),
            stream.normal(),
            Noise::learned(1),
        )?;
    }
    let mean = Mean::polynomial(2, 2)?.with_coefficients(&[0.1, -0.2, 0.3, 0.2, -0.1, 0.1])?;
    Ok(Model::new(kernel.clone())
        .with_mean(mean)
        .with_noise_levels(&[0.1, 1.0])
        .condition(&data)?)
}

fn model(errors: &mut Errors, posterior: &Posterior, x: &[f64]) -> Result<()> {
    let (mut of_mean, mut of_variance, prior) = ([0.0; 2], [0.0; 2], posterior.model());
    posterior.predict_with_gradients(&x[..2], &mut of_mean, &mut of_variance)?;
    errors.check(
        "gp-core: posterior mean",
        |x| posterior.predict(x).map(|at| at.mean),
        &x[..2],
        &of_mean,
    );
    errors.check(
        "gp-core: posterior variance",
        |x| posterior.predict(x).map(|at| at.variance),
        &x[..2],
        &of_variance,
    );
    errors.objective(
        "gp-core: sample path",
        &posterior.sample_paths(x, 1, 0)?.path(0).context("no path")?,
        &[0.4, 0.6],
    );

    let rows = |x: &[f64]| {
        let mut rows = Functionals::new(2);
        x.chunks(2)
            .enumerate()
            .try_for_each(|(order, x)| {
                rows.push((0..order).fold(Functional::value(x), |f, _| f.along(&[0.6, -0.8])))
            })
            .map(|()| rows)
    };
    let total = |x: &[f64]| {
        anyhow::Ok(
            posterior
                .joint(&rows(x)?)
                .map(|joint| joint.mean().iter().chain(joint.covariance()).sum::<f64>())?,
        )
    };
    errors.check(
        "gp-core: joint posterior of derivatives",
        total,
        x,
        &posterior.joint(&rows(x)?)?.pull_back(&[1.0; 3], &[1.0; 9])?,
    );

    let fit = Fit::maximum_likelihood()
        .prior(Role::Lengthscale, Prior::correlated_normal(0.0, 1.0, 0.5))
        .noise_prior(Prior::gamma(2.0, 1.0));
    let values: Vec<f64> =
        prior.kernel().hyperparameters().iter().map(|h| h.value).chain([-2.0, 0.0]).collect();
    let density = |values: &[f64]| {
        let (of_kernel, of_noise) = values.split_at(values.len() - 2);
        let model = Model::new(prior.kernel().with_hyperparameters(of_kernel)?)
            .with_noise_levels(&[of_noise[0].exp(), of_noise[1].exp()]);
        anyhow::Ok(fit.log_posterior(&model, posterior.observations())?)
    };
    errors.check(
        "gp-core: log posterior of the hyperparameters",
        |values| density(values).map(|at| at.0),
        &values,
        &density(&values)?.1,
    );
    Ok(())
}

fn unit_box(dimension: usize) -> Result<Domain> {
    Ok(Domain::continuous(&Bounds::unit(dimension))?)
}

fn scores(errors: &mut Errors, posterior: &Posterior, points: &[f64]) -> Result<()> {
    let (x, situation) =
        (&points[..2], Situation::new(posterior, unit_box(2)?).noise(Noise::learned(0)));
    let pointwise = [
        ("EI", Pointwise::expected_improvement(posterior, 0.0)),
        ("log EI", Pointwise::log_expected_improvement(posterior, -9.0)),
        ("log PI", Pointwise::log_probability_of_improvement(posterior, -0.5)),
        ("lower confidence bound", Pointwise::lower_confidence_bound(posterior, 2.0)),
        (
            "probability of a constraint",
            Constraint::within(posterior, 0.5, 1.0, Noise::NONE)?.log_weight(),
        ),
        ("probability of success", Constraint::succeeds(posterior).log_weight()),
        ("max-value entropy", acquisition::max_value_entropy(posterior, &situation, points)?),
    ];
    pointwise.iter().try_for_each(|(name, score)| errors.score(name, score, x, TOLERANCE))?;
    errors.score(
        "derivative-aware bound",
        &DerivativeBound::new(posterior, 2.0, 0.3)?,
        x,
        TOLERANCE,
    )?;
    for power in 0..3 {
        let score = DerivativeImprovement::new(posterior, 1.0, power)?;
        errors.score("deriv-EI and deriv-PI by quadrature", &score, x, TOLERANCE)?;
        errors.score("deriv-EI and deriv-PI in closed form", &score.closed_form(), x, TOLERANCE)?;
    }
    let situation = situation.pending(&[0.3, 0.7], None);
    for (name, method) in
        [("EI", ExpectedImprovement::new()), ("noisy EI", ExpectedImprovement::noisy())]
    {
        errors.score(
            &format!("log {name} with pending points"),
            &method.score(&situation)?,
            x,
            TOLERANCE,
        )?;
        errors.estimator(
            &format!("pathwise q-{name}"),
            &method.estimator(&situation)?,
            &Batch::new(points),
            TOLERANCE,
        )?;
    }
    Ok(())
}

fn knowledge_gradients(errors: &mut Errors, posterior: &Posterior, points: &[f64]) -> Result<()> {
    let (measure, axes) =
        (Measure::normal(&[0.5], &[0.15])?, vec![Axis::Real { low: 0.0, high: 1.0 }]);
    errors.objective(
        "acquisition: posterior mean of an average",
        &TargetPosterior::new(posterior, Some(&measure))?.mean()?,
        &points[..1],
    );
    let plain = Situation::new(posterior, unit_box(2)?).noise(Noise::learned(0));
    let averaged = Situation::new(posterior, unit_box(1)?)
        .averaging(measure, axes)
        .varying_noise(|x| Noise::variance(0.02 + 0.1 * x[1]));
    // Without a separable kernel, values are integrated adaptively and gradients by a fixed rule.
    let (name, tolerance) = if posterior.model().kernel().separate(1).is_some() {
        ("BQO", TOLERANCE)
    } else {
        ("BQO by quadrature", INEXACT)
    };
    for (name, situation, tolerance) in [("KG", plain, TOLERANCE), (name, averaged, tolerance)] {
        let (situation, batch) = (situation.pending(&[0.3, 0.7], None), Batch::new(&points[..4]));
        for method in
            [KnowledgeGradient::kgcp(), KnowledgeGradient::finite([0.1, 0.9, 0.5, 0.3, 0.7, 0.2])]
        {
            errors.score(
                &format!("log {name} and KGCP, exact"),
                &method.score(&situation)?,
                &points[..2],
                tolerance,
            )?;
        }
        let slopes = || (0..2).map(|axis| (axis, Noise::learned(1)));
        let cases = [
            ("values", situation.clone(), batch.clone()),
            ("partials", situation.clone().partials(slopes()), batch.clone()),
        ];
        for (measured, situation, batch) in cases.into_iter().chain([(
            "a direction",
            situation.chosen_direction(slopes()),
            batch.along([0.6, 0.8]),
        )]) {
            errors.estimator(
                &format!("{name} of {measured}, finite set"),
                &KnowledgeGradient::kgcp().estimator(&situation)?,
                &batch,
                tolerance,
            )?;
            if tolerance == TOLERANCE {
                errors.estimator(
                    &format!("{name} of {measured}, envelope theorem"),
                    &KnowledgeGradient::new().estimator(&situation)?,
                    &batch,
                    INEXACT,
                )?;
            }
        }
    }
    Ok(())
}

fn scalars(errors: &mut Errors) -> Result<()> {
    for z in [-300.0, -9.0, -2.0, 0.0, 3.0] {
        errors.check(
            "inner-optimizers: log Φ",
            |z| anyhow::Ok(normal::log_cdf(z[0])),
            &[z],
            &[normal::hazard(z)],
        );
        errors.check(
            "inner-optimizers: log improvement",
            |z| anyhow::Ok(normal::log_improvement(z[0]).0),
            &[z],
            &[normal::log_improvement(z).1],
        );
    }
    let mut all = vec![
        functions::branin(),
        functions::rosenbrock(3)?,
        functions::ackley(5)?,
        functions::hartmann3(),
        functions::hartmann6(),
    ];
    all.extend([
        functions::levy(4)?,
        functions::cosine_mixture(8)?,
        functions::y1d(),
        functions::y2d(),
        functions::multi_fidelity_hartmann(),
    ]);
    all.extend([
        functions::spectral_mixture(&uniform(24, &mut Stream::new(0)), 6.0)?,
        functions::interior_matern_draw(2, 0.5, 0)?.0,
    ]);
    all.extend(
        functions::Family::ALL
            .iter()
            .map(|family| family.instance(3, 0))
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .chain(functions::constrained_toy())
            .chain(functions::crashing_bowl()),
    );
    for function in all {
        for x in Domain::continuous(&Bounds::new(function.bounds())?)?
            .sample(4, 0)
            .chunks(function.bounds().len())
        {
            errors.check(
                "testfunctions: gradients",
                |x| function.value(x),
                x,
                &function.value_and_gradient(x)?.1,
            );
        }
    }
    Ok(())
}
