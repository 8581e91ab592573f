//! A model's hyperparameters by name.

use slopewise_kernels::NamedHyperparameter;

use crate::{Error, Model};

impl Model {
    /// All that a [`Fit`](crate::Fit) chooses, by name and in its own units: the
    /// [kernel's](slopewise_kernels::Kernel::named_hyperparameters), then `noise[i]` for the
    /// variance of each noise level, then `mean[i]` for each of the mean's coefficients.
    pub fn named_hyperparameters(&self) -> Vec<NamedHyperparameter> {
        let mut all = self.kernel.named_hyperparameters();
        for (level, &variance) in self.noise_levels.iter().enumerate() {
            all.push(NamedHyperparameter::new(format!("noise[{level}]"), variance, true));
        }
        for (term, &coefficient) in self.mean.coefficients.iter().enumerate() {
            all.push(NamedHyperparameter::new(format!("mean[{term}]"), coefficient, false));
        }
        all
    }

    /// The hyperparameter of this [name](Self::named_hyperparameters).
    ///
    /// ```
    /// use slopewise_gp_core::Model;
    /// use slopewise_gp_core::kernels::{Matern52, Radial};
    ///
    /// let model = Model::new(Radial::new(Matern52, &[0.3, 2.0])?).with_noise_levels(&[0.1]);
    /// assert_eq!(model.hyperparameter("lengthscale[1]")?, 2.0);
    /// assert_eq!(model.with_hyperparameter("noise[0]", 0.5)?.noise_levels(), [0.5]);
    /// # Ok::<(), slopewise_gp_core::Error>(())
    /// ```
    pub fn hyperparameter(&self, name: &str) -> Result<f64, Error> {
        Ok(self.named_hyperparameters()[self.position_of(name)?].value)
    }

    /// This model with another value for the hyperparameter of this name.
    pub fn with_hyperparameter(mut self, name: &str, value: f64) -> Result<Self, Error> {
        let position = self.position_of(name)?;
        let first_noise = self.kernel.hyperparameters().len();
        let first_mean = first_noise + self.noise_levels.len();
        if position < first_noise {
            self.kernel = self.kernel.with_hyperparameter(name, value)?;
        } else if position < first_mean {
            self.noise_levels[position - first_noise] = value;
        } else {
            self.mean.coefficients[position - first_mean] = value;
        }
        self.check_settings()?;
        Ok(self)
    }

    /// A name's place among the [named hyperparameters](Self::named_hyperparameters).
    pub(crate) fn position_of(&self, name: &str) -> Result<usize, Error> {
        let all = self.named_hyperparameters();
        all.iter().position(|parameter| parameter.name == name).ok_or_else(|| {
            let names: Vec<&str> = all.iter().map(|parameter| &*parameter.name).collect();
            Error::Invalid(format!("the model has no hyperparameter `{name}`, only {names:?}"))
        })
    }
}
