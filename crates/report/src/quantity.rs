//! An objective or a constraint, as charts draw it.

use slopewise::{Estimate, Parameter, Prediction, Study, Value};

use crate::chart::{Axis, Chart};
use crate::legend::Legend;
use crate::page::Page;
use crate::scale::Scale;
use crate::shading::{borders, hazards, shade};

/// An outcome, by its index among those of its kind.
#[derive(Clone, Copy)]
pub(crate) enum Quantity {
    Objective(usize),
    Constraint(usize),
}

/// What the model expects at some settings of one variable.
pub(crate) struct Profile<'a> {
    pub(crate) variable: &'a Parameter,
    pub(crate) settings: Vec<Value>,
    pub(crate) predictions: Vec<Prediction>,
}

impl Quantity {
    /// The objectives, then the constraints.
    pub(crate) fn all(study: &Study) -> impl Iterator<Item = Self> + use<> {
        let objectives = (0..study.objectives().len()).map(Self::Objective);
        objectives.chain((0..study.constraints().len()).map(Self::Constraint))
    }

    pub(crate) fn name(self, study: &Study) -> &str {
        match self {
            Self::Objective(index) => study.objectives()[index].name(),
            Self::Constraint(index) => &study.constraints()[index].0,
        }
    }

    pub(crate) fn estimate(self, prediction: &Prediction) -> &Estimate {
        match self {
            Self::Objective(index) => &prediction.objectives[index],
            Self::Constraint(index) => &prediction.constraints[index],
        }
    }

    /// The value that an objective should match, or a constraint's limits.
    pub(crate) fn aims(self, study: &Study) -> Vec<f64> {
        match self {
            Self::Objective(index) => {
                study.objectives()[index].value_to_match().into_iter().collect()
            }
            Self::Constraint(index) => {
                let (low, high) = study.constraints()[index].1;
                [low, high].into_iter().filter(|limit| limit.is_finite()).collect()
            }
        }
    }

    /// An empty chart that has room for `values` and the [aims](Self::aims), and its upward scale.
    pub(crate) fn chart(
        self,
        page: &Page<'_>,
        size: (f64, f64),
        across: &Axis<'_>,
        values: impl Iterator<Item = f64>,
    ) -> (Chart, Scale) {
        let up = Scale::around(values.chain(self.aims(page.study)));
        (Chart::new(size, across, &page.axis(&up, self.name(page.study))), up)
    }

    /// Draws a line across the chart at each of the [aims](Self::aims).
    pub(crate) fn draw_aims(self, study: &Study, chart: &mut Chart, up: &Scale) {
        for aim in self.aims(study) {
            chart.line("target", &[(0.0, up.at(aim)), (1.0, up.at(aim))]);
        }
    }

    /// A chart of the mean ± 2 sd along a profile, shaded where something is expected to go wrong,
    /// and its upward scale. The name of its axis ends in `more`.
    pub(crate) fn along(
        self,
        page: &Page<'_>,
        legend: &mut Legend,
        profile: &Profile<'_>,
        more: &str,
    ) -> (Chart, Scale) {
        let Profile { variable, settings, predictions } = profile;
        let across = Scale::of(variable);
        let mut axis = page.axis(&across, variable.name());
        axis.name += more;
        let expected: Vec<&Estimate> = predictions.iter().map(|at| self.estimate(at)).collect();
        let band = expected.iter().flat_map(|at| [at.mean - 2.0 * at.sd, at.mean + 2.0 * at.sd]);
        let (mut chart, up) = self.chart(page, Chart::SMALL, &axis, band);
        let places: Vec<f64> = settings.iter().map(|setting| across.place(setting)).collect();
        let hazards: Vec<_> = predictions.iter().map(|at| hazards(page, at)).collect();
        shade((&mut chart, legend), &hazards, &borders(&places), &[0.0, 1.0]);
        self.draw_aims(page.study, &mut chart, &up);
        let [low, mean, high] = [-2.0, 0.0, 2.0].map(|sds| {
            let heights = expected.iter().map(|at| up.at(at.mean + sds * at.sd));
            places.iter().copied().zip(heights).collect::<Vec<_>>()
        });
        if let Scale::Choices(_) = across {
            for (i, setting) in settings.iter().enumerate() {
                let amount = page.amount(self.name(page.study), expected[i].mean, 4);
                chart.line("range", &[low[i], high[i]]);
                chart.dot("dot", mean[i], 4.0, &format!("{setting}: {amount}"));
            }
        } else {
            chart.line("band", &high.into_iter().chain(low.into_iter().rev()).collect::<Vec<_>>());
            chart.line("curve", &mean);
        }
        (chart, up)
    }
}
