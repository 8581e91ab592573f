//! Each routine that we wrote ourselves, beside the library's that could replace it. It is the last
//! table of `cargo xtask bench`.

// These two are private to their crates.
#[allow(dead_code)]
#[path = "../../../crates/inner-optimizers/src/domain/qr.rs"]
mod qr;
#[allow(dead_code)]
#[path = "../../../crates/gp-core/src/gradients/span.rs"]
mod span;

use std::f64::consts::SQRT_2;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch};
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::prelude::default;
use faer::{Mat, MatMut, MatRef, Par, Side};
use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::random::Stream;
use slopewise_numerics::vector::square_distance;
use slopewise_numerics::{normal, simd, small};

/// Each routine is repeated for so long, and its quickest run counts.
const PATIENCE: Duration = Duration::from_millis(150);
/// Runs are timed in groups that take at least this long, which the clock can resolve.
const SHORTEST_GROUP: Duration = Duration::from_micros(50);

fn main() -> Result<()> {
    faer::set_global_parallelism(Par::Seq);
    println!("| Routine | Ours | The library's | Its time over ours | Greatest difference |");
    println!("|---|--:|--:|--:|--:|");
    for size in [20, 60, 200, 600, 2000] {
        large_factors(size)?;
    }
    small_factors()?;
    orthogonal_factors()?;
    functions()
}

/// Prints one row. Both sides give the same numbers, and their difference is relative to the largest.
fn compare(
    name: &str,
    ours: &dyn Fn() -> Result<Vec<f64>>,
    theirs: &dyn Fn() -> Result<Vec<f64>>,
) -> Result<()> {
    let found = ours()?;
    let expected = theirs()?;
    ensure!(found.len() == expected.len(), "{name}: the two sides give different things");
    let largest = expected.iter().fold(0.0, |most, entry| entry.abs().max(most));
    let difference = slopewise_numerics::vector::max_distance(&found, &expected) / largest;
    let our_time = microseconds(ours)?;
    let their_time = microseconds(theirs)?;
    let ratio = their_time / our_time;
    println!("| {name} | {our_time:.2} µs | {their_time:.2} µs | {ratio:.2} | {difference:.0e} |");
    Ok(())
}

fn microseconds(work: &dyn Fn() -> Result<Vec<f64>>) -> Result<f64> {
    let begun = Instant::now();
    let mut runs = 1;
    let mut least = f64::INFINITY;
    while begun.elapsed() < PATIENCE {
        let started = Instant::now();
        for _ in 0..runs {
            black_box(work()?);
        }
        let taken = started.elapsed();
        least = least.min(1e6 * taken.as_secs_f64() / f64::from(runs));
        runs *= if taken < SHORTEST_GROUP { 2 } else { 1 };
    }
    Ok(least)
}

fn uniform(count: usize) -> Vec<f64> {
    let mut stream = Stream::new(count as u64);
    (0..count).map(|_| stream.uniform()).collect()
}

/// The covariance matrix of noisy values at random points in six dimensions.
fn covariance(size: usize) -> Vec<f64> {
    let points = uniform(6 * size);
    let point = |index: usize| &points[6 * index..][..6];
    let entry = |i: usize, j: usize| {
        (-2.0 * square_distance(point(i), point(j))).exp() + if i == j { 0.01 } else { 0.0 }
    };
    (0..size * size).map(|k| entry(k / size, k % size)).collect()
}

/// A matrix whose columns are the vectors of `data`, each `rows` long.
fn columns(data: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(data, rows, data.len() / rows)
}

fn last_row(matrix: MatRef<'_, f64>) -> Vec<f64> {
    matrix.row(matrix.nrows() - 1).iter().copied().collect()
}

fn large_factors(size: usize) -> Result<()> {
    let matrix = covariance(size);
    let our_factor = || Cholesky::of(&matrix, 0.0);
    let their_factor = || columns(&matrix, size).llt(Side::Lower);
    compare(
        &format!("Cholesky factor, {size} rows"),
        &|| Ok(our_factor().map(|factor| (0..size).map(|j| factor.get(size - 1, j)).collect())?),
        &|| Ok(last_row(their_factor()?.L())),
    )?;
    let ours = our_factor()?;
    let theirs = their_factor()?;
    for count in [1, 8, 256] {
        let vectors = uniform(count * size);
        let solved = |solve: &dyn Fn(&mut [f64])| {
            let mut vectors = vectors.clone();
            solve(&mut vectors);
            Ok(vectors)
        };
        compare(
            &format!("Triangular solve, {size} rows by {count}"),
            &|| solved(&|vectors| ours.whiten(vectors)),
            &|| {
                solved(&|vectors| {
                    let vectors = MatMut::from_column_major_slice_mut(vectors, size, count);
                    theirs.L().solve_lower_triangular_in_place(vectors);
                })
            },
        )?;
    }
    compare(
        &format!("Inverse, {size} rows"),
        &|| Ok(ours.inverse()[size * (size - 1)..].to_vec()),
        &|| Ok(last_row(theirs.inverse().as_ref())),
    )
}

/// Compares small factorizations, at the sizes of a correlated measure or a Hessian, and of
/// L-BFGS-B's middle matrix.
fn small_factors() -> Result<()> {
    for size in [3, 10] {
        let matrix = covariance(size);
        compare(
            &format!("Small Cholesky factor, {size} rows"),
            &|| {
                Ok(small::cholesky(&matrix, size)
                    .context("indefinite")?
                    .split_off(size * (size - 1)))
            },
            &|| Ok(last_row(columns(&matrix, size).llt(Side::Lower)?.L())),
        )?;
    }
    for size in [6, 20] {
        let matrix = covariance(size);
        let vector = uniform(size);
        compare(
            &format!("LU solve, {size} rows"),
            &|| {
                let mut solved = vector.clone();
                ensure!(small::solve(&mut matrix.clone(), size, &mut solved), "singular");
                Ok(solved)
            },
            &|| {
                let solved = columns(&matrix, size).partial_piv_lu().solve(columns(&vector, size));
                Ok(last_row(solved.transpose()))
            },
        )?;
    }
    Ok(())
}

/// Compares QR factorizations. Both sides give the sizes of R's diagonal, since its signs are a
/// convention.
fn orthogonal_factors() -> Result<()> {
    let their_pivot = |vectors: &[f64], length: usize| {
        let last = vectors.len() / length - 1;
        columns(vectors, length).qr().thin_R()[(last, last)].abs()
    };
    // A projection needs the factors after each rule that it takes in, and faer's cannot grow.
    let (length, count) = (20, 10);
    let vectors = uniform(length * count);
    compare(
        &format!("QR after each of {count} vectors of {length}"),
        &|| {
            let mut factors = qr::Qr::default();
            let pivot = |(k, vector)| {
                factors.push(vector, 0.0);
                factors.column(k)[k]
            };
            Ok(vectors.chunks(length).enumerate().map(pivot).collect())
        },
        &|| Ok((1..=count).map(|k| their_pivot(&vectors[..k * length], length)).collect()),
    )?;
    for (length, count) in [(50, 25), (500, 25), (500, 100)] {
        let vectors = uniform(length * count);
        compare(
            &format!("Span of {count} points in {length} dimensions"),
            &|| Ok(vec![span::Span::new(&vectors, length).point(count - 1)[count - 1].abs()]),
            &|| Ok(vec![their_pivot(&vectors, length)]),
        )?;
    }
    near_points()
}

/// The rank that each side finds when one point is all but another, as late in a descent.
fn near_points() -> Result<()> {
    let (length, count) = (500, 25);
    let mut vectors = uniform(length * count);
    let (first, others) = vectors.split_at_mut(length);
    for (second, first) in others.iter_mut().zip(first) {
        *second = *first + 1e-12 * *second;
    }
    let ours = span::Span::new(&vectors, length).rank();
    let matrix = MatMut::from_column_major_slice_mut(&mut vectors, length, count);
    let mut coefficients = Mat::zeros(1, count);
    let size = qr_in_place_scratch::<f64>(length, count, 1, Par::Seq, default());
    let mut scratch = MemBuffer::new(size);
    let stack = MemStack::new(&mut scratch);
    let theirs = qr_in_place(matrix, coefficients.as_mut(), Par::Seq, stack, default()).rank;
    let name = format!("Rank of {count} points in {length} dimensions, two of them 1e-12 apart");
    println!("| {name} | {ours} | {theirs} | | |");
    Ok(())
}

/// Compares elementary functions. `special` already gives erf and the gamma functions, and its exp
/// and ln(1 + x) are the standard library's.
fn functions() -> Result<()> {
    fn mapped(inputs: &[f64], f: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
        let mut outputs = inputs.to_vec();
        simd::dispatch(
            #[inline(always)]
            || outputs.iter_mut().for_each(|x| *x = f(*x)),
        );
        Ok(outputs)
    }
    let shares = uniform(1000);
    compare(
        "exp, 1,000 times",
        &|| {
            mapped(
                &shares,
                #[inline(always)]
                |x| simd::exp(-20.0 * x),
            )
        },
        &|| mapped(&shares, |x| (-20.0 * x).exp()),
    )?;
    compare(
        "ln(1 + x), 1,000 times",
        &|| {
            mapped(
                &shares,
                #[inline(always)]
                |x| simd::ln_1p(20.0 * x),
            )
        },
        &|| mapped(&shares, |x| (20.0 * x).ln_1p()),
    )?;
    let tails: Vec<f64> = shares.iter().map(|share| 1e-15f64.powf(*share)).collect();
    for (name, inputs) in [("", &shares), (" down to 1e-15", &tails)] {
        compare(
            &format!("Normal quantile{name}, 1,000 times"),
            &|| mapped(inputs, normal::quantile),
            &|| mapped(inputs, |p| SQRT_2 * special::Error::inv_error(2.0 * p - 1.0)),
        )?;
    }
    Ok(())
}
