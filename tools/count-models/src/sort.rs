//! One stable sort for everything that is not in a hot loop.
//!
//! The standard library compiles its sort anew for each closure that it is given, and it is large.
//! Here every caller shares one copy, which sorts pairs of numbers.

use std::mem;

/// Sorts by rising key. Items with equal keys keep their order, so sorting by a second key and then
/// by a first sorts by both. Each key is computed once.
pub fn ascending<T: Default>(items: &mut Vec<T>, key: impl Fn(&T) -> usize) {
    let mut keyed = Vec::with_capacity(items.len());
    for (position, item) in items.iter().enumerate() {
        keyed.push((key(item), position));
    }
    keyed.sort_unstable();
    let mut sorted = Vec::with_capacity(items.len());
    for (_, position) in keyed {
        sorted.push(mem::take(&mut items[position]));
    }
    *items = sorted;
}

/// Sorts by falling key. Items with equal keys keep their order.
pub fn descending<T: Default>(items: &mut Vec<T>, key: impl Fn(&T) -> usize) {
    ascending(items, |item| usize::MAX - key(item));
}

/// The inverse of a permutation: by item, its position in `order`.
pub fn positions_in(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    for (position, &item) in order.iter().enumerate() {
        positions[item] = position;
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_with_equal_keys_keep_their_order() {
        let mut words = vec!["bb", "c", "aa", "a"];
        ascending(&mut words, |word| word.len());
        assert_eq!(words, ["c", "a", "bb", "aa"]);
        descending(&mut words, |word| word.len());
        assert_eq!(words, ["bb", "aa", "c", "a"]);
    }
}
