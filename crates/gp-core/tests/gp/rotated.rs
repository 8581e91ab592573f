//! The rotated form against the dense one, on random problems.

use slopewise_gp_core::Error;
use slopewise_inner_optimizers::Objective;

use super::*;

const CASES: u64 = 240;

/// The errors seen are below 1e-12.
const TOLERANCE: f64 = 1e-11;

#[track_caller]
pub(super) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, seed: u64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(1.0, |scale, entry| entry.abs().max(scale));
    for (found, expected) in found.iter().zip(expected) {
        let error = (found - expected).abs() / scale;
        assert!(error <= tolerance, "case {seed}: {found} for {expected}, an error of {error:e}");
    }
}

pub(super) fn moments(beliefs: &[Belief]) -> Vec<f64> {
    beliefs.iter().flat_map(|belief| [belief.mean, belief.variance]).collect()
}

/// A model and data that allow the rotated form.
pub(super) struct Case {
    pub(super) model: Model,
    pub(super) data: Observations,
    lengthscales: Vec<f64>,
    points: Vec<Vec<f64>>,
    noisy: bool,
    stream: Stream,
}

impl Case {
    pub(super) fn new(seed: u64) -> Self {
        let mut stream = Stream::new(seed);
        let dimension = 2 + stream.below(8);
        let lengthscales: Vec<f64> = (0..dimension).map(|_| 0.4 + stream.uniform()).collect();
        let radial = match seed % 4 {
            0 => Radial::new(SquaredExponential, &lengthscales).unwrap().into_kernel(),
            1 => Radial::new(Matern52, &lengthscales).unwrap().into_kernel(),
            2 => Radial::new(Matern32, &lengthscales).unwrap().into_kernel(),
            _ => Radial::new(Matern::new(3.2).unwrap(), &lengthscales).unwrap().into_kernel(),
        };
        let coefficients: Vec<f64> = (0..=dimension).map(|_| stream.normal()).collect();
        let mean =
            Mean::polynomial(dimension, 1).unwrap().with_coefficients(&coefficients).unwrap();
        let noisy = !seed.is_multiple_of(3);
        let model = Model::new(Scaled::new(radial, 0.5 + stream.uniform()).unwrap())
            .with_mean(mean)
            .with_noise_levels(&[0.02, 0.1])
            .with_least_jitter(if seed.is_multiple_of(5) { 1e-4 } else { 0.0 });
        let data = Observations::new(dimension);
        let mut case = Self { model, data, lengthscales, points: Vec::new(), noisy, stream };
        let count = 1 + case.stream.below(dimension + 1);
        case.data = case.measure(count);
        case
    }

    pub(super) fn point(&mut self) -> Vec<f64> {
        self.lengthscales.iter().map(|_| 2.0 * self.stream.uniform()).collect()
    }

    /// Often in line with two earlier points, and with noise often a repeat.
    fn next_point(&mut self) -> Vec<f64> {
        match (&self.points[..], self.stream.below(5)) {
            ([first, _, ..], 0) if self.noisy => first.clone(),
            ([first, .., last], 1) => first.iter().zip(last).map(|(a, b)| 2.0 * b - a).collect(),
            _ => self.point(),
        }
    }

    /// Values, gradients and both. The middle point has both, so there is always a gradient.
    fn measure(&mut self, count: usize) -> Observations {
        let mut data = Observations::new(self.lengthscales.len());
        for index in 0..count {
            let x = self.next_point();
            let is_new = !self.points.contains(&x);
            let kind = if index == count / 2 { 2 } else { self.stream.below(5) };
            if kind != 0 || !is_new {
                let noise = if self.noisy { Noise::learned(0) } else { Noise::NONE };
                data.push_value(&x, self.stream.normal(), noise).unwrap();
            }
            let weight = if self.noisy { 0.2 + self.stream.uniform() } else { 0.0 };
            for (axis, lengthscale) in self.lengthscales.iter().enumerate().filter(|_| kind != 1) {
                let noise = Noise::NONE.plus(1, weight / lengthscale.powi(2));
                data.push_partial(&x, axis, self.stream.normal(), noise).unwrap();
            }
            self.points.push(x);
        }
        data
    }

    /// Values, a slope, and a partial at a measured point.
    fn questions(&mut self) -> Functionals {
        let [x, y, direction] = [(); 3].map(|()| self.point());
        let mut rows = Functionals::values(x.len(), &[&x[..], &y].concat()).unwrap();
        rows.push(Functional::value(&y).along(&direction)).unwrap();
        rows.push_partial(&self.points[0], 1).unwrap();
        rows
    }
}

/// The same data in the dense form, which a noise covariance forces even if it is zero.
pub(super) fn dense(data: &Observations) -> Observations {
    let mut data = data.clone();
    data.correlate(0, 1, 0.0).unwrap();
    data
}

fn assert_alike(found: &Posterior, expected: &Posterior, case: &mut Case, seed: u64) {
    let close = |found: &[f64], expected: &[f64]| assert_close(found, expected, TOLERANCE, seed);
    close(found.weights(), expected.weights());
    close(&[found.log_likelihood()], &[expected.log_likelihood()]);
    let summaries = |posterior: &Posterior, rows: &Functionals| {
        let x = rows.get(0).unwrap().x();
        let mut of_mean = vec![0.0; x.len()];
        let mut of_variance = vec![0.0; x.len()];
        let belief = posterior.predict_with_gradients(x, &mut of_mean, &mut of_variance).unwrap();
        let joint = posterior.joint(rows).unwrap();
        [
            moments(&[belief]),
            of_mean,
            of_variance,
            moments(&posterior.predict_many(&rows.points().repeat(2)).unwrap()),
            joint.mean().to_vec(),
            joint.covariance().to_vec(),
            joint.pull_back(&[0.3; 4], &[0.7; 16]).unwrap(),
            moments(&posterior.leave_one_out().unwrap()),
        ]
    };
    let rows = case.questions();
    for (found, expected) in summaries(found, &rows).iter().zip(&summaries(expected, &rows)) {
        close(found, expected);
    }
}

#[test]
fn it_has_the_dense_forms_posterior() {
    let mut rotated = 0;
    for seed in 0..CASES {
        let mut case = Case::new(seed);
        let form = case.model.form(&case.data).unwrap();
        rotated += u64::from(matches!(form, Form::Rotated { .. }));
        assert!(matches!(case.model.form(&dense(&case.data)).unwrap(), Form::Dense { .. }));
        let found = case.model.condition(&case.data).unwrap();
        let expected = case.model.condition(&dense(&case.data)).unwrap();
        assert_alike(&found, &expected, &mut case, seed);
    }
    assert!(rotated > CASES * 9 / 10, "only {rotated} cases were rotated");
}

#[test]
fn it_takes_more_data_of_any_kind() {
    for seed in 0..CASES {
        let mut case = Case::new(seed);
        let mut found = case.model.condition(&case.data).unwrap();
        let mut expected = case.model.condition(&dense(&case.data)).unwrap();
        let mut slope = Observations::new(found.dimension());
        let [x, direction] = [case.point(), case.point()];
        slope.push(Functional::value(&x).along(&direction), 0.4, Noise::variance(0.1)).unwrap();
        for more in [case.measure(1), slope, case.measure(1)] {
            found =
                if seed < CASES / 2 { found.with(&more) } else { found.extended(&more) }.unwrap();
            expected = expected.extended(&more).unwrap();
            assert_alike(&found, &expected, &mut case, seed);
        }
    }
}

#[test]
fn it_has_the_dense_forms_likelihood_gradient() {
    for seed in 0..CASES {
        let Case { model, data, .. } = Case::new(seed);
        let fit = Fit::map().fixed_mean();
        let (value, gradient) = fit.log_posterior(&model, &data).unwrap();
        let expected = fit.log_posterior(&model, &dense(&data)).unwrap();
        assert_close(&[value], &[expected.0], TOLERANCE, seed);
        assert_close(&gradient, &expected.1, TOLERANCE, seed);
    }
}

#[test]
fn the_best_mean_is_the_one_that_a_fit_finds() {
    for seed in 0..20 {
        let Case { model, data, .. } = Case::new(seed);
        let model = model.with_mean(Mean::constant(3.0));
        let posterior = model.condition(&data).unwrap();
        let best = posterior.with_mean(posterior.best_mean().unwrap()).unwrap();
        let (expected, _) = Fit::maximum_likelihood().log_posterior(&model, &dense(&data)).unwrap();
        assert_close(&[best.log_likelihood()], &[expected], TOLERANCE, seed);
    }
}

/// Of |x|², at points that differ along the first axis alone.
fn along_a_line(dimension: usize, positions: &[f64]) -> Observations {
    let mut data = Observations::new(dimension);
    for &position in positions {
        let x = [&[position], &vec![0.1; dimension - 1][..]].concat();
        let gradient: Vec<f64> = x.iter().map(|x| 2.0 * x).collect();
        let value = x.iter().map(|x| x * x).sum();
        data.push_value_and_gradient(&x, value, Noise::NONE, &gradient, Noise::NONE).unwrap();
    }
    data
}

fn isotropic(dimension: usize) -> Model {
    Model::new(Radial::new(Matern52, &vec![2.0; dimension]).unwrap())
}

#[test]
fn the_part_across_the_span_is_the_likelihood_of_those_partials() {
    let data = along_a_line(4, &[0.0, 0.5, 1.2]);
    let mut across = Observations::new(4);
    for (index, row) in data.functionals().iter().enumerate().filter(|(index, _)| index % 5 > 1) {
        across.push(row, data.values()[index], Noise::NONE).unwrap();
    }
    let found = isotropic(4).condition(&data).unwrap().likelihood();
    let expected = isotropic(4).condition(&across).unwrap().likelihood();
    assert_eq!([found.within.rows, found.across.rows, expected.across.rows], [6, 9, 0]);
    let terms = |part: LikelihoodPart| [part.quadratic_form, part.log_determinant];
    assert_close(&terms(found.across), &terms(expected.within), 1e-13, 0);
}

#[test]
fn exact_repeats_get_jitter() {
    let data = along_a_line(5, &[0.0, 0.5, 0.5, 0.5 + 1e-10, 0.0]);
    let once = isotropic(5).condition(&along_a_line(5, &[0.0, 0.5])).unwrap();
    let extended = once.extended(&along_a_line(5, &[0.5])).unwrap();
    for posterior in [isotropic(5).condition(&data).unwrap(), extended] {
        assert!((1e-14..1e-11).contains(&posterior.jitter()), "{}", posterior.jitter());
        let [found, expected] = [&posterior, &once].map(|p| p.predict(&[0.3; 5]).unwrap().mean);
        assert_close(&[found], &[expected], 1e-7, 0);
    }
}

#[test]
fn only_factored_rows_count_toward_the_limit() {
    let dimension = 8_000;
    let data = along_a_line(dimension, &[0.0, 0.5, 1.0]);
    assert!(data.len() > Observations::LIMIT);
    assert_eq!(isotropic(dimension).form(&data).unwrap().rows(), 5);
    let posterior = isotropic(dimension).condition(&data).unwrap();
    let mut gradient = vec![0.0; dimension];
    let first = data.functionals().get(0).unwrap().x();
    let value = posterior.mean().unwrap().value_and_gradient(first, &mut gradient).unwrap();
    assert_close(&[&[value], &gradient[..]].concat(), &data.values()[..=dimension], 1e-12, 0);
    let refused = isotropic(dimension).condition(&dense(&data));
    assert!(matches!(refused, Err(Error::TooManyRows { .. })));
}

#[test]
fn other_data_stay_dense() {
    let is_dense = |model: &Model, data| matches!(model.form(data).unwrap(), Form::Dense { .. });
    let mut noisy = Observations::new(3);
    noisy.push_gradient(&[0.0; 3], &[1.0; 3], Noise::variance(0.1)).unwrap();
    assert!(!is_dense(&isotropic(3), &noisy));
    assert!(is_dense(&Model::new(Radial::new(Matern52, &[1.0, 1.0, 2.0]).unwrap()), &noisy));
    assert!(is_dense(&Model::new(AxisProduct::new(Matern52, &[1.0; 3]).unwrap()), &noisy));
    let mut incomplete = noisy.clone();
    incomplete.push_partial(&[1.0; 3], 0, 1.0, Noise::NONE).unwrap();
    assert!(is_dense(&isotropic(3), &incomplete));
}

#[test]
fn a_bad_gradient_leaves_its_value_out_too() {
    let mut data = Observations::new(2);
    for gradient in [&[1.0][..], &[1.0, f64::NAN]] {
        let pushed =
            data.push_value_and_gradient(&[0.0; 2], 1.0, Noise::NONE, gradient, Noise::NONE);
        assert!(pushed.is_err() && data.is_empty());
    }
}

/// A descent's points close in geometrically, so only the jitter keeps their matrix positive definite.
#[test]
fn it_agrees_with_the_dense_form_on_a_converging_path() {
    const DIMENSION: usize = 20;
    let mut stream = Stream::new(0);
    let mut data = Observations::new(DIMENSION);
    let mut x = Vec::new();
    for step in 0..16 {
        x = (0..DIMENSION).map(|_| 0.5f64.powi(step) * stream.normal()).collect();
        let gradient: Vec<f64> =
            x.iter().zip(1..).map(|(x, axis)| 0.1 * f64::from(axis) * x).collect();
        let value = 0.5 * vector::dot(&x, &gradient);
        data.push_value_and_gradient(&x, value, Noise::NONE, &gradient, Noise::NONE).unwrap();
    }
    let kernel = Radial::isotropic(RationalQuadratic::new(1.0).unwrap(), DIMENSION, 10.0).unwrap();
    let model = Model::new(kernel).with_least_jitter(1e-12);
    x[0] += 1e-3;
    let [found, expected] = [data.clone(), dense(&data)].map(|data| {
        let posterior = model.condition(&data).unwrap();
        assert_eq!(posterior.jitter(), 1e-12);
        let mut gradient = vec![0.0; DIMENSION];
        posterior.mean().unwrap().value_and_gradient(&x, &mut gradient);
        gradient
    });
    assert_close(&found, &expected, 1e-8, 0);
}
