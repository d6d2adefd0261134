//! Finding the two records of one link, in files that list each direction by itself.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

/// A record, with the later one for the other direction if there is one.
pub struct Match<'a, T> {
    pub first: &'a T,
    pub second: Option<&'a T>,
}

/// Groups values by their keys, in the order in which the keys first appear.
pub fn grouped<K: Eq + Hash + Copy, V>(
    items: impl IntoIterator<Item = (K, V)>,
) -> Vec<(K, Vec<V>)> {
    let mut groups = Vec::new();
    let mut positions = HashMap::default();
    for (key, value) in items {
        let position = *positions.entry(key).or_insert(groups.len());
        if position == groups.len() {
            groups.push((key, Vec::new()));
        }
        let (_, values) = &mut groups[position];
        values.push(value);
    }
    groups
}

/// Matches the `records` between two nodes that go forward with those that go back. Records with
/// the same `tag` are matched first, and then the k-th of those left in one direction with the k-th
/// in the other. The matches are in the order of their first records.
pub fn match_up<'a, T, Tag: Eq + Hash + Copy>(
    records: &'a [T],
    is_forward: impl Fn(&T) -> bool,
    tag: impl Fn(&'a T) -> Option<Tag>,
) -> Vec<Match<'a, T>> {
    let mut partners = vec![None; records.len()];
    for by_tag in [true, false] {
        // By tag and direction, the records that have no partner yet. The second pass ignores tags.
        let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::default();
        for (index, record) in records.iter().enumerate() {
            let tag = tag(record).filter(|_| by_tag);
            if partners[index].is_some() || (by_tag && tag.is_none()) {
                continue;
            }
            let direction = is_forward(record);
            match waiting.entry((tag, !direction)).or_default().pop_front() {
                Some(earlier) => {
                    partners[earlier] = Some(index);
                    partners[index] = Some(earlier);
                }
                None => waiting
                    .entry((tag, direction))
                    .or_default()
                    .push_back(index),
            }
        }
    }
    let mut matches = Vec::new();
    for (index, partner) in partners.into_iter().enumerate() {
        if partner.is_none_or(|partner| partner > index) {
            matches.push(Match {
                first: &records[index],
                second: partner.map(|partner| &records[partner]),
            });
        }
    }
    matches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_are_matched_before_the_order() {
        // A record is its direction, and then its tag or a digit.
        let records = [">1", ">a", "<a", "<2", "<b"];
        let tag = |record: &&str| record.chars().last().filter(char::is_ascii_alphabetic);
        let matches = match_up(&records, |record| record.starts_with('>'), tag);
        let found: Vec<_> = matches
            .iter()
            .map(|it| (*it.first, it.second.copied()))
            .collect();
        assert_eq!(
            found,
            [(">1", Some("<2")), (">a", Some("<a")), ("<b", None)]
        );
    }
}
