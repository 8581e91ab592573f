//! Random choices.

use slopewise::optimizers::Stream;

/// A stream for one purpose, so that a new feature leaves the other features' draws as they were.
pub(super) fn stream_for(seed: u64, purpose: &str) -> Stream {
    // The multiplier of the hash FNV-1a.
    const PRIME: u64 = 0x0100_0000_01b3;
    let start = Stream::new(seed).seed();
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(PRIME);
    Stream::new(purpose.bytes().fold(start, mix))
}

pub(super) fn one_of<T: Clone>(items: &[T], stream: &mut Stream) -> T {
    items[stream.below(items.len())].clone()
}

/// `count` distinct items in a random order, or all if there are fewer.
pub(super) fn some_of<T>(
    items: impl IntoIterator<Item = T>,
    count: usize,
    stream: &mut Stream,
) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    stream.shuffle(&mut items);
    items.truncate(count);
    items
}
