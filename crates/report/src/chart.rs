//! An SVG chart with two axes. Places on it run from 0 to 1, left to right and bottom to top.

use crate::scale::Scale;
use crate::text::{escape, shortened};

pub(crate) type Place = (f64, f64);

/// A scale with what is written beside it.
pub(crate) struct Axis<'a> {
    pub(crate) scale: &'a Scale,
    pub(crate) name: String,
    /// What its numbers are multiplied by to be in its unit.
    pub(crate) factor: f64,
}

impl<'a> Axis<'a> {
    /// An axis without a unit.
    pub(crate) fn plain(scale: &'a Scale, name: &str) -> Self {
        Self { scale, name: name.into(), factor: 1.0 }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Circle,
    Triangle,
    Square,
    Diamond,
    /// A triangle that points down.
    Wedge,
}

/// A shape around a pixel, about as large as a circle of this radius. Its `tip` is escaped, and
/// shows under the pointer.
pub(crate) fn mark(
    class: &str,
    shape: Shape,
    (x, y): (f64, f64),
    radius: f64,
    tip: &str,
) -> String {
    let tip = escape(tip);
    let corners: &[(f64, f64)] = match shape {
        Shape::Circle => {
            return format!(
                "<circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\"><title>{tip}</title></circle>"
            );
        }
        Shape::Triangle => &[(0.0, -1.4), (1.25, 0.8), (-1.25, 0.8)],
        Shape::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
        Shape::Diamond => &[(0.0, -1.4), (1.1, 0.0), (0.0, 1.4), (-1.1, 0.0)],
        Shape::Wedge => &[(0.0, 1.4), (1.25, -0.8), (-1.25, -0.8)],
    };
    let corner =
        |(right, down): &(f64, f64)| format!("{:.1},{:.1}", x + radius * right, y + radius * down);
    let points = corners.iter().map(corner).collect::<Vec<_>>().join(" ");
    format!("<polygon class=\"{class}\" points=\"{points}\"><title>{tip}</title></polygon>")
}

/// A cross around a pixel, whose `tip` is escaped.
pub(crate) fn cross((x, y): (f64, f64), tip: &str) -> String {
    format!(
        "<path class=\"cross\" d=\"M{:.1} {:.1}l6 6m0 -6l-6 6\"><title>{}</title></path>",
        x - 3.0,
        y - 3.0,
        escape(tip)
    )
}

/// A line through `places` that keeps each one's height up to the next.
pub(crate) fn steps(places: &[Place]) -> Vec<Place> {
    let corners = places.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
    corners.chain(places.last().copied()).collect()
}

const TOP: f64 = 22.0;
const BOTTOM: f64 = 40.0;
const RIGHT: f64 = 18.0;

/// About the width of a letter of these ticks. Capitals, as in chemical formulas, are wider.
fn letter_width(ticks: &[(f64, String)]) -> f64 {
    let shouts = |text: &str| 3 * text.chars().filter(|c| c.is_uppercase()).count() > text.len();
    if ticks.iter().any(|tick| shouts(&tick.1)) { 8.8 } else { 6.8 }
}

pub(crate) struct Chart {
    size: (f64, f64),
    left: f64,
    svg: String,
}

impl Chart {
    pub(crate) const LARGE: (f64, f64) = (440.0, 270.0);
    pub(crate) const SMALL: (f64, f64) = (290.0, 210.0);
    pub(crate) const TINY: (f64, f64) = (250.0, 220.0);

    /// An empty chart, with its axes.
    pub(crate) fn new(size: (f64, f64), across: &Axis<'_>, up: &Axis<'_>) -> Self {
        let columns = across.scale.ticks(across.factor);
        let rows = up.scale.ticks(up.factor);
        let letter = letter_width(&columns);
        let row_letter = letter_width(&rows);
        let room = (size.0 / 3.0 / row_letter) as usize;
        let longest = rows.iter().map(|tick| tick.1.chars().count().min(room)).max().unwrap_or(0);
        let label = escape(&format!("{} against {}", up.name, across.name));
        let svg = format!(
            "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{label}\">",
            size.0, size.1
        );
        let mut chart = Self { size, left: 12.0 + row_letter * longest as f64, svg };
        let width = size.0 - chart.left - RIGHT;
        let height = size.1 - TOP - BOTTOM;
        // Where labels would overlap, only some are written.
        let widest = columns.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0).min(8)
            as f64
            * letter
            + 6.0;
        let stride = (widest * columns.len() as f64 / width).ceil().max(1.0) as usize;
        for (place, text) in columns.iter().step_by(stride) {
            chart.line("grid", &[(*place, 0.0), (*place, 1.0)]);
            let most = ((width * stride as f64 / columns.len() as f64 / letter) as usize)
                .saturating_sub(1)
                .max(8);
            chart.text(
                (chart.pixel((*place, 0.0)).0, size.1 - BOTTOM + 16.0),
                "middle",
                "",
                text,
                most,
            );
        }
        for (place, text) in
            rows.iter().step_by((13.0 * rows.len() as f64 / height).ceil().max(1.0) as usize)
        {
            chart.line("grid", &[(0.0, *place), (1.0, *place)]);
            chart.text(
                (chart.left - 6.0, chart.pixel((0.0, *place)).1 + 4.0),
                "end",
                "",
                text,
                room,
            );
        }
        chart.text((chart.left + 0.5 * width, size.1 - 6.0), "middle", "name", &across.name, 30);
        chart.text((2.0, 12.0), "start", "name", &up.name, 36);
        chart
    }

    fn pixel(&self, (x, y): Place) -> (f64, f64) {
        let inside = |share: f64| if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) };
        (
            self.left + inside(x) * (self.size.0 - self.left - RIGHT),
            TOP + (1.0 - inside(y)) * (self.size.1 - TOP - BOTTOM),
        )
    }

    fn text(&mut self, (x, y): (f64, f64), anchor: &str, class: &str, text: &str, most: usize) {
        let whole = escape(text);
        let shown = shortened(text, most);
        self.svg += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" class=\"{class}\">{shown}<title>{whole}</title></text>"
        );
    }

    pub(crate) fn line(&mut self, class: &str, places: &[Place]) {
        let points: Vec<String> = places
            .iter()
            .map(|&place| self.pixel(place))
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        self.svg += &format!("<polyline class=\"{class}\" points=\"{}\"/>", points.join(" "));
    }

    /// Draws a dot, whose `tip` is escaped and shows under the pointer.
    pub(crate) fn dot(&mut self, class: &str, place: Place, radius: f64, tip: &str) {
        self.mark(class, Shape::Circle, place, radius, tip);
    }

    pub(crate) fn mark(&mut self, class: &str, shape: Shape, place: Place, radius: f64, tip: &str) {
        self.svg += &mark(class, shape, self.pixel(place), radius, tip);
    }

    pub(crate) fn cross(&mut self, place: Place, tip: &str) {
        self.svg += &cross(self.pixel(place), tip);
    }

    /// Fills rectangles as one shape. Each is given by its bottom left and its top right corner.
    pub(crate) fn region(&mut self, class: &str, rectangles: &[[Place; 2]]) {
        let outline = |corners: &[Place; 2]| {
            let [(left, bottom), (right, top)] = corners.map(|corner| self.pixel(corner));
            format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z")
        };
        let path: String = rectangles.iter().map(outline).collect();
        if !path.is_empty() {
            self.svg += &format!("<path class=\"{class}\" d=\"{path}\"/>");
        }
    }

    /// Fills a rectangle from its bottom left to its top right corner.
    pub(crate) fn tile(&mut self, from: Place, to: Place, colour: &str) {
        let (left, bottom) = self.pixel(from);
        let (right, top) = self.pixel(to);
        // The overlap hides the seams between tiles.
        self.svg += &format!(
            "<path fill=\"{colour}\" d=\"M{left:.1} {top:.1}H{:.1}V{:.1}H{left:.1}z\"/>",
            (right + 0.6).min(self.size.0 - RIGHT),
            (bottom + 0.6).min(self.size.1 - BOTTOM)
        );
    }

    pub(crate) fn finish(self) -> String {
        self.svg + "</svg>"
    }
}
