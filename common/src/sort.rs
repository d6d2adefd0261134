//! Stable sorting for lists that are sorted once a run, such as the rows of a table.
//!
//! The standard sort is compiled anew for each comparison, at some 8 kB of code each. The functions
//! here share one copy, which sorts positions. Hot loops should keep to the standard sort.

use std::cmp::Ordering;

/// Sorts as [`slice::sort_by`] does.
pub fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let swaps = swaps_that_sort(items.len(), &|a, b| compare(&items[a], &items[b]));
    for (position, other) in swaps.into_iter().enumerate() {
        items.swap(position, other);
    }
}

/// Sorts as [`slice::sort_by_key`] does.
pub fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    by(items, |a, b| key(a).cmp(&key(b)));
}

/// For each position in turn, the position with which to swap it.
fn swaps_that_sort(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut swaps: Vec<usize> = (0..count).collect();
    swaps.sort_by(|&a, &b| compare(a, b));
    for position in 0..count {
        // An item that began at an earlier position has been swapped away since, perhaps more than
        // once. The swaps so far tell where to.
        let mut source = swaps[position];
        while source < position {
            source = swaps[source];
        }
        swaps[position] = source;
    }
    swaps
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_short_list_is_sorted_as_by_the_standard_stable_sort() {
        for length in 0..=6 {
            for code in 0..4_u32.pow(length) {
                let key_and_place = |place| (code >> (2 * place) & 3, place);
                let mut items: Vec<_> = (0..length).map(key_and_place).collect();
                let mut expected = items.clone();
                expected.sort_by_key(|&(key, _)| key);
                super::by_key(&mut items, |&(key, _)| key);
                assert_eq!(items, expected);
            }
        }
    }
}
