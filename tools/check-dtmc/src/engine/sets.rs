//! Sets of states or of choices, each held as one `bool` for every possible member.

pub fn complement(set: &[bool]) -> Vec<bool> {
    set.iter().map(|is_member| !is_member).collect()
}

pub fn intersection(first: &[bool], second: &[bool]) -> Vec<bool> {
    first.iter().zip(second).map(|(&a, &b)| a && b).collect()
}

/// The members of `set` that are not in `removed`.
pub fn difference(set: &[bool], removed: &[bool]) -> Vec<bool> {
    set.iter().zip(removed).map(|(&a, &b)| a && !b).collect()
}

/// The numbers of the members, in order.
pub fn members(set: &[bool]) -> Vec<u32> {
    (0..set.len() as u32)
        .filter(|&number| set[number as usize])
        .collect()
}
