use std::ops::Range;
use std::sync::Arc;

use crate::error::check_length;
use crate::{
    Error, Expansion, Functional, Functionals, Hyperparameter, IntoKernel, Kernel,
    NamedHyperparameter,
};

/// A kernel that sees only some axes of a larger space.
#[derive(Clone, Debug)]
pub struct Restricted {
    kernel: Arc<dyn Kernel>,
    axes: Vec<usize>,
    dimension: usize,
    /// The axes as a range, if they are consecutive, so that functionals need no copy.
    run: Option<Range<usize>>,
}

impl Restricted {
    /// `kernel`, acting on `axes`, in that order, of a space of `dimension` axes.
    pub fn new(kernel: impl IntoKernel, axes: &[usize], dimension: usize) -> Result<Self, Error> {
        let kernel = kernel.into_kernel();
        check_length("the list of axes", kernel.dimension(), axes.len())?;
        for (i, axis) in axes.iter().enumerate() {
            if *axis >= dimension || axes[..i].contains(axis) {
                let range = "below the dimension, and listed once";
                return Err(Error::Range { what: "an axis", range, value: *axis as f64 });
            }
        }
        let run = axes.first().map(|&first| first..first + axes.len());
        let run = run.filter(|run| run.clone().eq(axes.iter().copied()));
        Ok(Self { kernel, axes: axes.to_vec(), dimension, run })
    }

    /// The kernel on its own axes.
    pub fn inner(&self) -> &dyn Kernel {
        &*self.kernel
    }

    /// The axes that the inner kernel sees.
    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    fn project<T>(&self, functional: Functional<'_>, visit: impl FnOnce(Functional<'_>) -> T) -> T {
        if let Some(run) = &self.run {
            return visit(functional.slice(run.clone()));
        }
        let gather = |v: &[f64]| self.axes.iter().map(|&axis| v[axis]).collect::<Vec<_>>();
        let directions: Vec<_> = functional.directions().iter().map(|u| gather(u)).collect();
        let x = gather(functional.x());
        visit(Functional::value(&x).along_each(&directions))
    }

    fn project_all(&self, functionals: &Functionals) -> Functionals {
        if functionals.order() == 0 && !self.axes.is_empty() {
            return functionals.values_on(&self.axes);
        }
        let mut parts = Functionals::new(self.axes.len());
        for functional in functionals.iter() {
            self.project(functional, |part| parts.push_checked(part));
        }
        parts
    }
}

impl Kernel for Restricted {
    fn name(&self) -> String {
        format!("{} on {:?}", self.kernel.name(), self.axes)
    }

    fn dimension(&self) -> usize {
        self.dimension
    }

    fn order(&self) -> usize {
        self.kernel.order()
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.project(a, |a| self.project(b, |b| self.kernel.evaluate(a, b)))
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        self.kernel.hyperparameters()
    }

    fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        self.kernel.named_hyperparameters()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(Arc::new(Self { kernel: self.kernel.with_hyperparameters(values)?, ..self.clone() }))
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        self.project(a, |a| {
            self.project(b, |b| self.kernel.hyperparameter_gradient(a, b, gradient))
        });
    }

    fn categories(&self, axis: usize) -> Option<usize> {
        self.kernel.categories(self.axes.iter().position(|&seen| seen == axis)?)
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        self.kernel.block(&self.project_all(a), &self.project_all(b), out);
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        let centres = self.project_all(sum.centres());
        let mut partials = vec![0.0; self.axes.len()];
        let sum = Expansion::of(&centres, sum.weights());
        let value = self.project(at, |at| self.kernel.expand(at, &sum, &mut partials));
        gradient.fill(0.0);
        for (&axis, partial) in self.axes.iter().zip(partials) {
            gradient[axis] = partial;
        }
        value
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        self.kernel.contract(&self.project_all(rows), weights, gradient)
    }
}
