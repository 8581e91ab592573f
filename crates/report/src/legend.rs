//! What the marks and the shading of some charts mean.

use std::collections::BTreeSet;

use crate::chart::{Shape, cross, mark};
use crate::levels::SHAPES;
use crate::page::Page;
use crate::tables::percent;
use crate::text::escape;

/// Something that a chart has drawn, in the order of the legend.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    /// A trial at the level of fidelity with this index.
    Level(usize),
    Infeasible,
    Failed,
    /// A region in which the constraint with this index is expected to be broken.
    Broken(usize),
    /// A region in which runs are too likely to fail.
    Failing,
}

/// The keys that have been drawn, so that a legend explains no more and no less.
#[derive(Default)]
pub(crate) struct Legend(BTreeSet<Key>);

/// The middle of a key's picture, and the radius of a mark in it.
const CENTRE: (f64, f64) = (10.0, 7.0);
const RADIUS: f64 = 4.0;

impl Legend {
    pub(crate) fn add(&mut self, key: Key) {
        self.0.insert(key);
    }

    /// The legend as a list, or nothing if the charts have only plain dots.
    pub(crate) fn finish(self, page: &Page<'_>) -> String {
        let swatch = |class: &str| format!("<path class=\"swatch {class}\" d=\"M0 0H20V14H0z\"/>");
        let mut items = Vec::new();
        let mut broken = Vec::new();
        for key in self.0 {
            match key {
                Key::Level(level) => {
                    items.extend(
                        page.history.levels.names.get(level).map(|name| {
                            (mark("dot", SHAPES[level], CENTRE, RADIUS, ""), escape(name))
                        }),
                    )
                }
                Key::Infeasible => {
                    let text = match page.study.environment() {
                        [] => "hollow: broke a constraint",
                        _ => "hollow: its settings break a constraint on average",
                    };
                    items.push((
                        mark("dot infeasible", Shape::Circle, CENTRE, RADIUS, ""),
                        text.into(),
                    ));
                }
                Key::Failed => items.push((cross(CENTRE, ""), "failed".into())),
                Key::Broken(index) => broken.push(page.constraint(index)),
                Key::Failing => {
                    let text =
                        format!("may fail: under {} likely to run", percent(page.least_chance));
                    items.push((swatch("failing"), text));
                }
            }
        }
        if !broken.is_empty() {
            items.push((swatch("broken"), format!("expected to break {}", broken.join(" or "))));
        }
        let item = |(picture, text): &(String, String)| {
            format!(
                "<li><svg viewBox=\"0 0 20 14\" aria-hidden=\"true\">{picture}</svg>{text}</li>"
            )
        };
        let items: String = items.iter().map(item).collect();
        if items.is_empty() { items } else { format!("<ul class=\"legend\">{items}</ul>") }
    }
}
