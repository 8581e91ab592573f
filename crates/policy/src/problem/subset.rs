//! Views of a study's records: those spread over a long run, and those near one point.

use slopewise_inner_optimizers::derive_seed;
use slopewise_numerics::order::sort_by_key;
use slopewise_numerics::vector::square_distance;

use super::{Record, Space};

/// A suggestion looks at no more than this many trials, which bounds its cost.
pub(crate) const SEARCH_TRIALS: usize = 600;
/// Trials this near on each axis, in the mean square, share a basin.
const BASIN_RADIUS: f64 = 0.15;
/// In a smaller region the differences between values are rounding error.
pub(crate) const LEAST_RADIUS: f64 = 1e-8;

/// At most `most` of `records`, oldest first: a third are the newest, a third the nearest to the
/// best, and the others are spread over the whole run. The trials of a `front` count as the nearest.
///
/// None but the best is picked for its value, since with noise the best values are the luckiest.
pub(crate) fn spread<'a>(
    space: &Space,
    front: &[u64],
    records: &'a [Record],
    most: usize,
) -> Vec<&'a Record> {
    let third = most / 3;
    if records.len() <= most {
        return records.iter().collect();
    }
    let best = space.best(records).unwrap_or(&records[records.len() - 1]);
    let (older, newest) = records.split_at(records.len() - third);
    let distance = |record: &Record| match front.binary_search(&record.trial) {
        // Among too many, the newer ones are the better placed.
        Ok(place) => -(place as f64),
        Err(_) => square_distance(&record.x, &best.x),
    };
    let mut older: Vec<(f64, &Record)> =
        older.iter().map(|record| (distance(record), record)).collect();
    older.select_nth_unstable_by(third, |a, b| a.0.total_cmp(&b.0).then(a.1.trial.cmp(&b.1.trial)));
    let others = most - 2 * third;
    older[third..].select_nth_unstable_by_key(others, |(_, record)| derive_seed(0, record.trial));
    let mut kept: Vec<&Record> = older[..third + others].iter().map(|pair| pair.1).collect();
    sort_by_key(&mut kept, |record| record.trial);
    kept.extend(newest);
    kept
}

/// The `count` records nearest to `centre`, oldest first.
pub(crate) fn nearest<'a>(
    records: impl IntoIterator<Item = &'a Record>,
    centre: &[f64],
    count: usize,
) -> Vec<&'a Record> {
    let mut near: Vec<(f64, &Record)> =
        records.into_iter().map(|record| (square_distance(&record.x, centre), record)).collect();
    if near.len() > count {
        near.select_nth_unstable_by(count, |a, b| {
            a.0.total_cmp(&b.0).then(b.1.trial.cmp(&a.1.trial))
        });
        near.truncate(count);
    }
    sort_by_key(&mut near, |(_, record)| record.trial);
    near.into_iter().map(|(_, record)| record).collect()
}

/// The records that lie in the branch of `centre`, and agree with it on every discrete axis.
pub(crate) fn alike<'a>(
    space: &'a Space,
    records: &'a [Record],
    centre: &'a Record,
) -> impl Iterator<Item = &'a Record> {
    let discrete: Vec<usize> =
        (0..space.dimension()).filter(|&axis| !space.domain.is_continuous(axis)).collect();
    records.iter().filter(move |record| {
        discrete.iter().all(|&axis| record.x[axis] == centre.x[axis])
            && space.share_a_branch(&record.x, &centre.x)
    })
}

/// The records that are [`alike`] to `centre`, and have every partial along the continuous axes.
pub(crate) fn with_gradients<'a>(
    space: &'a Space,
    records: &'a [Record],
    centre: &'a Record,
) -> impl Iterator<Item = &'a Record> {
    let real = space.real_axes_at(&centre.x).len();
    alike(space, records, centre).filter(move |record| space.real_partials(record) == real)
}

pub(crate) fn share_a_basin(a: &Record, b: &Record) -> bool {
    square_distance(&a.x, &b.x) < BASIN_RADIUS.powi(2) * a.x.len() as f64
}

/// One record of each trial that is in any of `lists`, oldest first.
pub(crate) fn union<'a>(lists: &[Vec<&'a Record>]) -> Vec<&'a Record> {
    let mut all = lists.concat();
    sort_by_key(&mut all, |record| record.trial);
    all.dedup_by_key(|record| record.trial);
    all
}

pub(crate) fn cloned(records: &[&Record]) -> Vec<Record> {
    records.iter().copied().cloned().collect()
}
