//! Saving and loading.

mod convert;
mod wire;

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use slopewise_acquisition::Strategy;
use slopewise_kernels::{IntoKernel, Kernel};

use crate::{Error, Study};

/// A saved study that may still need its own kernel or strategy. It can be read from any serde format.
#[must_use]
pub struct Loader {
    saved: wire::Study,
    kernel: Option<Arc<dyn Kernel>>,
    strategy: Option<Arc<dyn Strategy>>,
}

fn check_version(version: u64) -> Result<(), Error> {
    let known = wire::VERSION;
    if (1..=u64::from(known)).contains(&version) {
        Ok(())
    } else {
        Err(Error::Format(format!(
            "it has version {version}, and this release reads versions 1 to {known}: upgrade Slopewise"
        )))
    }
}

impl Loader {
    /// Reads what [`Study::to_json`] wrote.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let text = text.trim_start_matches('\u{feff}');
        let unreadable = |error: serde_json::Error| Error::Format(error.to_string());
        // A newer file is named as such, whatever else has changed in it.
        check_version(serde_json::from_str::<Versioned>(text).map_err(unreadable)?.version)?;
        serde_json::from_str(text).map_err(unreadable)
    }

    /// Supplies the kernel that the study was built with.
    pub fn kernel(self, kernel: impl IntoKernel) -> Self {
        Self { kernel: Some(kernel.into_kernel()), ..self }
    }

    /// Supplies the strategy that the study was built with.
    pub fn strategy(self, strategy: impl Strategy + 'static) -> Self {
        Self { strategy: Some(Arc::new(strategy)), ..self }
    }

    /// The study, checked as a new one is. A kernel or a strategy that is missing, or has another
    /// name than the saved one, is an error.
    pub fn load(mut self) -> Result<Study, Error> {
        check_version(self.saved.version.into())?;
        let given = [
            self.kernel.as_ref().map(|kernel| kernel.name()),
            self.strategy.as_ref().map(|strategy| strategy.name()),
        ];
        for ((part, saved), given) in
            [("kernel", &self.saved.kernel), ("strategy", &self.saved.strategy)]
                .into_iter()
                .zip(given)
        {
            if *saved != given {
                let [saved, given] = [saved, &given].map(|name| {
                    name.as_ref().map_or(format!("no {part} of its own"), |name| {
                        format!("the {part} `{name}`")
                    })
                });
                return Err(Error::Format(format!(
                    "it was built with {saved}, but is being loaded with {given}; see `Loader`"
                )));
            }
        }
        let trials = std::mem::take(&mut self.saved.trials);
        let mut builder = convert::load_definition(self.saved)?;
        (builder.definition.kernel, builder.definition.strategy) = (self.kernel, self.strategy);
        let mut study = builder.build()?;
        trials.into_iter().try_for_each(|trial| study.restore(convert::load_trial(trial)))?;
        Ok(study)
    }
}

impl Study {
    /// The whole study as JSON, with a version. Every later release reads it.
    pub fn to_json(&self) -> Result<String, Error> {
        serde_json::to_string(self).map_err(|error| Error::Format(error.to_string()))
    }

    /// Reads what [`to_json`](Self::to_json) wrote. For a study with its own kernel or strategy, see [`Loader`].
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Loader::from_json(text)?.load()
    }
}

impl Serialize for Study {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        convert::save(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Loader {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self { saved: wire::Study::deserialize(deserializer)?, kernel: None, strategy: None })
    }
}

impl<'de> Deserialize<'de> for Study {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Loader::deserialize(deserializer)?.load().map_err(serde::de::Error::custom)
    }
}
