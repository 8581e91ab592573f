//! What every part of the page draws on.

use slopewise::{Labels, Parameter, State, Study, Trial, Value};

use crate::chart::{Axis, Chart, Place};
use crate::history::{Entry, History};
use crate::legend::{Key, Legend};
use crate::levels::SHAPES;
use crate::scale::Scale;
use crate::text::{escape, number};

pub(crate) struct Page<'a> {
    pub(crate) study: &'a Study,
    pub(crate) labels: &'a Labels,
    pub(crate) history: History<'a>,
    /// The chance to run below which settings are shaded.
    pub(crate) least_chance: f64,
}

/// The radius of each of `count` dots, which shrink as they crowd.
pub(crate) fn radius(count: usize) -> f64 {
    if count > 300 { 1.5 } else { 3.2 }
}

impl Page<'_> {
    /// An axis of the variable or the outcome with this name, in its unit.
    pub(crate) fn axis<'s>(&self, scale: &'s Scale, name: &str) -> Axis<'s> {
        let unit = self.labels.unit(name);
        Axis { scale, name: unit.heading(name), factor: unit.factor() }
    }

    /// The scale of the study's progress, its name, and the place of the last trial on it.
    pub(crate) fn progress(&self) -> (Scale, &'static str, f64) {
        let last = self.history.entries.last().map_or(1.0, |entry| entry.spent);
        let (high, name) = if self.history.has_costs {
            (1.02 * last, "cost so far")
        } else {
            (last + 1.0, "trial")
        };
        let high = if high > 0.0 { high } else { 1.0 };
        let scale = Scale::Numbers { low: 0.0, high, log: false, whole: !self.history.has_costs };
        let place = scale.at(last);
        (scale, name, place)
    }

    /// Draws a trial as a cross if it failed, and otherwise in the shape of its fidelity, which is
    /// hollow if it is infeasible. Its tooltip ends in `more`.
    pub(crate) fn draw(
        &self,
        (chart, legend): (&mut Chart, &mut Legend),
        class: &str,
        entry: &Entry<'_>,
        place: Place,
        more: &str,
    ) {
        let tip = self.tip(entry.trial);
        if entry.trial.state() == State::Failed {
            legend.add(Key::Failed);
            return chart.cross(place, &format!("{tip}: failed"));
        }
        legend.add(Key::Level(entry.level));
        let mut class = class.to_owned();
        if entry.is_infeasible {
            legend.add(Key::Infeasible);
            class += " infeasible";
        }
        let radius = radius(self.history.entries.len());
        chart.mark(&class, SHAPES[entry.level], place, radius, &(tip + more));
    }

    /// What a tooltip calls a trial, such as `trial 7 (descent)`, with its conditions and its
    /// fidelity. It is not escaped.
    pub(crate) fn tip(&self, trial: &Trial) -> String {
        let mut tip = self.labels.trial(trial.id());
        if let Some(origin) = trial.origin() {
            tip += &format!(" ({origin})");
        }
        for variable in &self.study.variables()[self.study.space().parameters().len()..] {
            if let Some(setting) = trial.params().get(variable.name()) {
                tip += &format!(", {} = {}", variable.name(), variable.legible(setting));
            }
        }
        tip
    }

    /// A value of the outcome with this name, with its unit. It is not escaped.
    pub(crate) fn amount(&self, name: &str, value: f64, digits: usize) -> String {
        let unit = self.labels.unit(name);
        unit.after(number(unit.factor() * value, digits))
    }

    /// A setting of `variable` in its unit, with enough digits to place it. It is escaped.
    pub(crate) fn setting(&self, variable: &Parameter, value: &Value) -> String {
        escape(&self.labels.unit(variable.name()).shown(variable.legible(value)).to_string())
    }

    /// The constraint with this index in words, such as `stress ≤ 10`. It is escaped.
    pub(crate) fn constraint(&self, index: usize) -> String {
        let (name, (low, high)) = &self.study.constraints()[index];
        let [least, greatest] = [low, high].map(|&limit| self.amount(name, limit, 12));
        escape(&match (low.is_finite(), high.is_finite()) {
            (true, true) => format!("{least} ≤ {name} ≤ {greatest}"),
            (true, false) => format!("{name} ≥ {least}"),
            (false, _) => format!("{name} ≤ {greatest}"),
        })
    }

    /// What the model's numbers are of, such as `on average over load, at mesh = fine`, if a trial
    /// need not measure that. It is escaped.
    pub(crate) fn scope(&self) -> Option<String> {
        let names: Vec<&str> = self.study.environment().iter().map(|(name, _)| &**name).collect();
        let average = match names.len() {
            0 => None,
            1..=3 => Some(format!("on average over {}", names.join(" and "))),
            count => Some(format!("on average over the {count} conditions")),
        };
        let fidelity = self.study.fidelity().zip(self.study.variables().last());
        let target =
            fidelity.map(|(of, variable)| format!("at {} = {}", variable.name(), of.target()));
        let parts: Vec<String> = average.into_iter().chain(target).collect();
        (!parts.is_empty()).then(|| escape(&parts.join(", ")))
    }
}
