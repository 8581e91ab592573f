//! Which rows are which, once the gradients are rotated to suit the points.
//!
//! In the [`Span`]'s basis a point and all before it are zero beyond its rank. Its partials along
//! those further axes are called *free* here. Every δ between two points vanishes along the free
//! axes of the later one, so free partials are independent from axis to axis, and along each axis
//! their covariance is a leading block of the one matrix A = −φ′(sᵢⱼ) + noise. They are eliminated
//! first, all through A's factor. What remains is the Schur complement of the *coupled* rows, the
//! values and the other partials: n(n + 1)/2 of them at most for n points, whatever the dimension.
//!
//! A *rotated vector* has the values, and then for each axis the partials of all points. Its
//! entries along the axes across the whole span therefore come last.

use std::ops::Range;

use slopewise_numerics::dense::transpose;

use super::layout::Layout;
use super::span::Span;
use crate::{Error, Model, Observations};

/// Scaled noise variances that differ by less than this share differ by rounding alone.
const ALIKE: f64 = 1e-13;

/// If the points span every axis, rotating pays only if at most this share of the rows is left.
const MOST_COUPLED_SHARE: f64 = 2.0 / 3.0;

/// All that is known of the rotated form before anything is factored.
#[derive(Clone, Debug)]
pub(crate) struct Rotation {
    pub(super) layout: Layout,
    pub(super) span: Span,
    /// For each point, its value's place in a rotated vector.
    pub(super) value_places: Vec<Option<usize>>,
    /// For each value, its row and the variance of its noise.
    value_rows: Vec<usize>,
    pub(super) value_noise: Vec<f64>,
    /// For each gradient, the variance of the noise on each scaled partial.
    pub(super) partial_noise: Vec<f64>,
    /// For each point, where its coupled rows start; and their total.
    pub(super) starts: Vec<usize>,
}

impl Rotation {
    /// The rotation for `data`; none if the data do not allow the rotated form, or if it would save
    /// nothing.
    pub(crate) fn plan(model: &Model, data: &Observations) -> Result<Option<Self>, Error> {
        let Some(layout) = Layout::find(model, data) else {
            return Ok(None);
        };
        let Some(partial_noise) = partial_noise(model, data, &layout)? else {
            return Ok(None);
        };
        let span = Span::new(&layout.scaled, layout.dimension());
        let mut value_places = Vec::new();
        let mut value_rows = Vec::new();
        let mut starts = vec![0];
        let mut coupled = 0;
        for (point, &rank) in layout.points.iter().zip(&span.ranks) {
            value_places.push(point.value_row.map(|_| value_rows.len()));
            value_rows.extend(point.value_row);
            coupled += usize::from(point.value_row.is_some());
            coupled += point.gradient_row.map_or(0, |_| rank);
            starts.push(coupled);
        }
        if span.rank() == layout.dimension()
            && coupled as f64 > MOST_COUPLED_SHARE * data.len() as f64
        {
            return Ok(None);
        }
        let value_noise = value_rows.iter().map(|&row| model.noise_variance(&data.noise[row]));
        let value_noise = value_noise.collect::<Result<_, _>>()?;
        Ok(Some(Self {
            layout,
            span,
            value_places,
            value_rows,
            value_noise,
            partial_noise,
            starts,
        }))
    }

    /// The size of the larger of the two factors.
    pub(crate) fn factored_rows(&self) -> usize {
        self.coupled_count().max(self.layout.gradients)
    }

    /// The dimension of the span of the differences between the points.
    pub(crate) fn rank(&self) -> usize {
        self.span.rank()
    }

    /// The number of values and of partials within the span.
    pub(crate) fn rows_within(&self) -> usize {
        self.place(0, self.rank())
    }

    /// The place of a point's partial in a rotated vector.
    pub(super) fn place(&self, point: usize, axis: usize) -> usize {
        self.value_rows.len() + axis * self.layout.gradients + point
    }

    pub(super) fn coupled_count(&self) -> usize {
        self.starts[self.layout.points.len()]
    }

    /// The axes of a point's coupled partials.
    pub(super) fn coupled_axes(&self, point: usize) -> Range<usize> {
        0..if point < self.layout.gradients { self.span.ranks[point] } else { 0 }
    }

    /// The index among the coupled rows of a point's first partial, which follows its value.
    pub(super) fn first_partial(&self, point: usize) -> usize {
        self.starts[point] + usize::from(self.value_places[point].is_some())
    }

    /// The place of each coupled row in a rotated vector.
    pub(super) fn coupled_places(&self) -> Vec<usize> {
        let mut places = Vec::with_capacity(self.coupled_count());
        for (point, value_place) in self.value_places.iter().enumerate() {
            places.extend(value_place);
            places.extend(self.coupled_axes(point).map(|axis| self.place(point, axis)));
        }
        places
    }

    /// Turns a vector over the data's rows into a rotated one. Partials are multiplied by ℓ.
    pub(super) fn rotate(&self, vector: &mut [f64]) {
        let lengthscales = self.layout.kernel.lengthscales();
        let values: Vec<f64> = self.value_rows.iter().map(|&row| vector[row]).collect();
        let mut gradients = Vec::with_capacity(vector.len());
        for rows in self.layout.gradient_rows() {
            gradients.extend(vector[rows].iter().zip(lengthscales).map(|(g, scale)| g * scale));
        }
        self.span.rotate(&mut gradients);
        let (for_values, for_partials) = vector.split_at_mut(values.len());
        for_values.copy_from_slice(&values);
        for_partials.copy_from_slice(&transpose(
            &gradients,
            self.layout.gradients,
            lengthscales.len(),
        ));
    }

    /// The transpose of [`rotate`](Self::rotate).
    pub(super) fn rotate_transposed(&self, vector: &mut [f64]) {
        let lengthscales = self.layout.kernel.lengthscales();
        let (values, partials) = vector.split_at(self.value_rows.len());
        let values = values.to_vec();
        let mut gradients = transpose(partials, lengthscales.len(), self.layout.gradients);
        self.span.rotate_back(&mut gradients);
        for (&row, value) in self.value_rows.iter().zip(values) {
            vector[row] = value;
        }
        for (rows, gradient) in
            self.layout.gradient_rows().zip(gradients.chunks(lengthscales.len()))
        {
            for (entry, (g, scale)) in
                vector[rows].iter_mut().zip(gradient.iter().zip(lengthscales))
            {
                *entry = g * scale;
            }
        }
    }
}

/// For each gradient, the variance of the noise on its scaled partials, if they all have the same.
fn partial_noise(
    model: &Model,
    data: &Observations,
    layout: &Layout,
) -> Result<Option<Vec<f64>>, Error> {
    let mut variances = Vec::with_capacity(layout.gradients);
    for rows in layout.gradient_rows() {
        let mut common = None;
        for (noise, lengthscale) in data.noise[rows].iter().zip(layout.kernel.lengthscales()) {
            let variance = model.noise_variance(noise)? * lengthscale * lengthscale;
            if (variance - *common.get_or_insert(variance)).abs() > ALIKE * variance {
                return Ok(None);
            }
        }
        variances.extend(common);
    }
    Ok(Some(variances))
}
