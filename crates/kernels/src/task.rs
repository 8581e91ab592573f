use std::f64::consts::PI;
use std::sync::Arc;

use slopewise_numerics::vector::dot;

use crate::error::{check_finite, check_length, check_positive};
use crate::{Error, Functional, Functionals, Hyperparameter, Kernel, NamedHyperparameter, Role};

/// The start of all that sets tasks apart, beside the loading of 1 that they share.
const SMALL: f64 = 0.1;

/// A learned covariance between tasks, such as folds or simulators: B = AAᵀ + diag(v).
///
/// Its one axis holds the task's index. Multiplied by a kernel on the other axes, it is the
/// intrinsic model of coregionalization (Toscano-Palmerin and Frazier 2018, §2). The
/// hyperparameters are the loadings A, task by task, and then the logs of v.
#[derive(Clone, Debug)]
pub struct Task {
    loadings: Vec<f64>,
    own_variances: Vec<f64>,
    rank: usize,
    matrix: Vec<f64>,
}

impl Task {
    /// `tasks` tasks that start out alike. `rank` is the number of factors that they share: 1 is
    /// enough for tasks that vary about one function, and `tasks` allows any covariance.
    pub fn new(tasks: usize, rank: usize) -> Result<Self, Error> {
        if rank == 0 || rank > tasks {
            return Err(Error::Range {
                what: "the rank",
                range: "from 1 to the number of tasks",
                value: rank as f64,
            });
        }
        // Further factors start small and unlike each other, since zero is a stationary point.
        let loading = |i: usize| match (i / rank, i % rank) {
            (_, 0) => 1.0,
            (task, factor) => {
                SMALL * (PI * (task as f64 + 0.5) * factor as f64 / tasks as f64).cos()
            }
        };
        Self::from_parts(&(0..tasks * rank).map(loading).collect::<Vec<_>>(), &vec![SMALL; tasks])
    }

    /// The kernel from the loadings A, task by task, and the task-specific variances v.
    pub fn from_parts(loadings: &[f64], own_variances: &[f64]) -> Result<Self, Error> {
        let tasks = own_variances.len();
        check_positive("the number of tasks", &[tasks as f64])?;
        let rank = loadings.len().div_ceil(tasks).max(1);
        check_length("the loadings", tasks * rank, loadings.len())?;
        check_finite("a loading", loadings)?;
        check_positive("a task's own variance", own_variances)?;
        let rows = || loadings.chunks(rank);
        let mut matrix: Vec<f64> = rows().flat_map(|a| rows().map(move |b| dot(a, b))).collect();
        for (variance, specific) in matrix.iter_mut().step_by(tasks + 1).zip(own_variances) {
            *variance += specific;
        }
        Ok(Self {
            loadings: loadings.to_vec(),
            own_variances: own_variances.to_vec(),
            rank,
            matrix,
        })
    }

    /// The loadings A, task by task.
    pub fn loadings(&self) -> &[f64] {
        &self.loadings
    }

    /// The task-specific variances v.
    #[doc(alias = "task_specific_variances")]
    pub fn own_variances(&self) -> &[f64] {
        &self.own_variances
    }

    /// The tasks' covariance matrix B, row by row.
    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    fn tasks(&self) -> usize {
        self.own_variances.len()
    }

    /// The task of a value; a derivative has none, since it is zero.
    fn task(&self, functional: Functional<'_>) -> Option<usize> {
        (functional.order() == 0).then(|| (functional.x()[0] as usize).min(self.tasks() - 1))
    }

    fn add_gradient(&self, a: usize, b: usize, weight: f64, gradient: &mut [f64]) {
        for factor in 0..self.rank {
            gradient[a * self.rank + factor] += weight * self.loadings[b * self.rank + factor];
            gradient[b * self.rank + factor] += weight * self.loadings[a * self.rank + factor];
        }
        if a == b {
            gradient[self.loadings.len() + a] += weight * self.own_variances[a];
        }
    }
}

impl Kernel for Task {
    fn name(&self) -> String {
        format!("task({}, {})", self.tasks(), self.rank)
    }

    fn dimension(&self) -> usize {
        1
    }

    fn order(&self) -> usize {
        4
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.task(a).zip(self.task(b)).map_or(0.0, |(a, b)| self.matrix[a * self.tasks() + b])
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        let role = |i: usize| if i.is_multiple_of(self.rank) { Role::Loading } else { Role::Shape };
        let loadings =
            self.loadings.iter().enumerate().map(|(i, &value)| Hyperparameter::new(role(i), value));
        let variances = self
            .own_variances
            .iter()
            .map(|variance| Hyperparameter::new(Role::TaskVariance, variance.ln()));
        loadings.chain(variances).collect()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut named = NamedHyperparameter::each("loading", &self.loadings, false);
        named.extend(NamedHyperparameter::each("own_variance", &self.own_variances, true));
        named
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        check_length("the hyperparameters", self.loadings.len() + self.tasks(), values.len())?;
        let (loadings, logs) = values.split_at(self.loadings.len());
        Ok(Arc::new(Self::from_parts(
            loadings,
            &logs.iter().map(|log| log.exp()).collect::<Vec<_>>(),
        )?))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        gradient.fill(0.0);
        if let Some((a, b)) = self.task(a).zip(self.task(b)) {
            self.add_gradient(a, b, 1.0, gradient);
        }
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        (axis == 0).then_some(self.tasks())
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        let columns: Vec<_> = b.iter().map(|b| self.task(b)).collect();
        for (a, row) in a.iter().zip(out.chunks_mut(b.len().max(1))) {
            let a = self.task(a);
            for (out, b) in row.iter_mut().zip(&columns) {
                *out = a.zip(*b).map_or(0.0, |(a, b)| self.matrix[a * self.tasks() + b]);
            }
        }
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        let tasks: Vec<_> =
            rows.iter().enumerate().filter_map(|(i, row)| Some((i, self.task(row)?))).collect();
        let mut totals = vec![0.0; self.matrix.len()];
        for &(i, a) in &tasks {
            for &(j, b) in &tasks {
                totals[a * self.tasks() + b] += weights[i * rows.len() + j];
            }
        }
        gradient.fill(0.0);
        for (i, &weight) in totals.iter().enumerate() {
            self.add_gradient(i / self.tasks(), i % self.tasks(), weight, gradient);
        }
        dot(&totals, &self.matrix)
    }
}
