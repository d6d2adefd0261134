//! Taking back the changes that gain nothing, and measuring what each of the others gains.
//!
//! A change is judged by leaving it out while all others stay. That does not depend on their order,
//! and gives full credit to changes that help only together.

use nines_common::work::{Budget, parallel};

/// Gives the failure probability of the scenario with some changes, or NaN if it was stopped first.
pub(super) type Judge<'a, C> = &'a (dyn Fn(&[C]) -> f64 + Sync);

/// Changes of which none can be spared, as far as there was time to find out.
pub(super) struct Kept<C> {
    pub changes: Vec<C>,
    /// The failure probability with all of them.
    pub failure: f64,
    /// For each change, the failure probability without it.
    pub failures_without: Vec<f64>,
}

/// Takes back changes for as long as the failure probability stays within the share `tolerance` of
/// the least that has been seen. Where either of two can be spared, the earlier one goes.
pub(super) fn take_back<C: Clone + Sync>(
    mut changes: Vec<C>,
    tolerance: f64,
    judge: Judge<C>,
    budget: &Budget,
) -> Kept<C> {
    let mut failure = judge(&changes);
    let mut least = failure;
    loop {
        let positions: Vec<_> = (0..changes.len()).collect();
        let failures_without = parallel::map(budget, &positions, |&position| {
            judge(&without(&changes, &[position]))
        });
        let is_harmless = |figure: f64, least: f64| figure <= least * (1.0 + tolerance);
        let mut idle = positions;
        idle.retain(|&position| is_harmless(failures_without[position], least));

        // Most idle changes can go together. A group that cannot is halved.
        let mut gone = Vec::new();
        let mut groups = vec![&idle[..]];
        while let Some(group) = groups.pop().filter(|group| !group.is_empty()) {
            let figure = judge(&without(&changes, &[&gone, group].concat()));
            if is_harmless(figure, least) {
                gone.extend(group);
                failure = figure;
                least = least.min(figure);
            } else if group.len() > 1 {
                let (earlier, later) = group.split_at(group.len() / 2);
                groups.extend([later, earlier]);
            }
        }
        // Changes that each seem to gain may still be no better together than none at all.
        if gone.is_empty() && judge(&[]) <= failure {
            gone.extend(0..changes.len());
            failure = judge(&[]);
        }
        if gone.is_empty() {
            return Kept {
                changes,
                failure,
                failures_without,
            };
        }
        changes = without(&changes, &gone);
    }
}

/// The `changes` other than those at `positions`, which are in rising order.
fn without<C: Clone>(changes: &[C], positions: &[usize]) -> Vec<C> {
    let numbered = changes.iter().enumerate();
    let others = numbered.filter(|(position, _)| positions.binary_search(position).is_err());
    others.map(|(_, change)| change.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_two_changes_that_do_the_same_one_stays() {
        // Either of a and b halves the failure, c and d do so only together, and e does nothing.
        let judge = |changes: &[char]| {
            let has = |change| changes.contains(&change);
            let halvings = i32::from(has('a') || has('b')) + i32::from(has('c') && has('d'));
            0.5f64.powi(halvings)
        };
        let kept = take_back(
            "abcde".chars().collect(),
            0.0,
            &judge,
            &Budget::unwatched(2),
        );
        assert_eq!(kept.changes, ['b', 'c', 'd']);
        assert_eq!(kept.failure, 0.25);
        assert_eq!(kept.failures_without, [0.5; 3]);
    }
}
