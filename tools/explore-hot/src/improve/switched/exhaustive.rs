//! Trying every scheme, where there are few enough, which proves the best of them optimal.

use nines_common::NodeId;
use nines_common::switched::Algorithm;
use nines_common::work::{Budget, parallel};

use super::scheme::{Original, Scheme, Setting, Slot};
use crate::switched::explore_failure;

/// The most schemes to try.
const MAX_SCHEMES: usize = 20_000;

/// The most successors that exploring all of them may make, which take a few seconds.
const MAX_SUCCESSORS: usize = 3_000_000;

/// Each figure is known to within this share of itself. Schemes that differ by less count as equal.
pub(super) const PRECISION: f64 = 1e-9;

/// Schemes differ in their work, so one may take this many times its share of what is left.
const UNEVENNESS: usize = 16;

/// So many schemes are tried between two looks at the work that is left.
const SCHEMES_PER_BATCH: usize = 256;

/// The best of all schemes.
pub(super) struct Optimum {
    pub settings: Vec<Setting>,
    pub tried: usize,
}

/// Finds the best scheme with at most `max_changes` changes, and of equally good ones that with the
/// fewest. There is none if that would take too much work, or after a stop.
pub(super) fn optimum(original: &Original, max_changes: usize, budget: &Budget) -> Option<Optimum> {
    let schemes = all_schemes(original, max_changes)?;
    let one_thread = budget.with_threads(1);
    let mut successors_left = MAX_SUCCESSORS;
    let mut best: Option<(f64, &Vec<Setting>)> = None;
    for (batch_number, batch) in schemes.chunks(SCHEMES_PER_BATCH).enumerate() {
        let schemes_left = schemes.len() - batch_number * SCHEMES_PER_BATCH;
        let fair_share = successors_left / schemes_left;
        let allowed = (fair_share * UNEVENNESS).min(successors_left / batch.len());
        let explore = |settings: &Vec<Setting>| {
            let scenario = Scheme::new(original, settings).scenario();
            explore_failure(&scenario, PRECISION, allowed, &one_thread)
        };
        // One scheme shows most of the hopeless cases, at a small part of a batch's cost.
        explore(&batch[0])?;
        for (settings, explored) in batch.iter().zip(parallel::map(budget, batch, explore)) {
            let explored = explored?;
            successors_left = successors_left.checked_sub(explored.successors)?;
            if best.is_none_or(|(least, _)| explored.failure < least * (1.0 - 2.0 * PRECISION)) {
                best = Some((explored.failure, settings));
            }
        }
    }
    Some(Optimum {
        settings: best?.1.clone(),
        tried: schemes.len(),
    })
}

/// Lists the schemes by their number of changes, unless there are more than [`MAX_SCHEMES`].
fn all_schemes(original: &Original, max_changes: usize) -> Option<Vec<Vec<Setting>>> {
    let mut schemes = vec![Vec::new()];
    if max_changes == 0 {
        return Some(schemes);
    }
    for slot in slots_that_matter(original) {
        let lists = alternatives(original, slot)?;
        for earlier in 0..schemes.len() {
            if schemes[earlier].len() == max_changes {
                continue;
            }
            if schemes.len() + lists.len() > MAX_SCHEMES {
                return None;
            }
            for list in &lists {
                let list = list.clone();
                schemes.push([&schemes[earlier][..], &[Setting { slot, list }]].concat());
            }
        }
    }
    schemes.sort_by_key(Vec::len);
    Some(schemes)
}

/// The slots that can bear on a run. Under the built-in algorithms, a message has no use for a list
/// at its target. Rules may look at any list.
fn slots_that_matter<'a>(original: &'a Original) -> impl Iterator<Item = Slot> + 'a {
    let scenario = original.scenario;
    let has_rules = matches!(scenario.algorithm, Algorithm::Rules(_));
    let switches = (0..scenario.nodes.len()).map(NodeId::new);
    let with_links = switches.filter(|switch| !original.leaving[switch.index()].is_empty());
    with_links.flat_map(move |switch| {
        let messages = scenario.message_ids();
        let queued: Vec<_> = messages
            .filter(|&message| has_rules || scenario.message(message).target != switch)
            .collect();
        let priority = (queued.len() > 1).then_some(Slot::Priority { switch });
        let preferences = queued.into_iter();
        let preferences = preferences.map(move |message| Slot::Prefer { message, switch });
        preferences.chain(priority)
    })
}

/// The lists other than the user's that `slot` could have, unless there are more than
/// [`MAX_SCHEMES`].
fn alternatives(original: &Original, slot: Slot) -> Option<Vec<Vec<usize>>> {
    let mut own = original.list(slot).to_vec();
    let mut lists = match slot {
        Slot::Prefer { switch, .. } => {
            let links = original.leaving[switch.index()].iter();
            arrangements(&links.map(|link| link.index()).collect::<Vec<_>>())?
        }
        Slot::Priority { .. } => {
            // A list that leaves messages out means the same as one that has them at its end.
            let messages: Vec<_> = (0..original.scenario.messages.len()).collect();
            let mut orders = arrangements(&messages)?;
            orders.retain(|order| order.len() == messages.len());
            let unlisted = messages
                .iter()
                .filter(|it| !original.list(slot).contains(it));
            own.extend(unlisted);
            orders
        }
    };
    lists.retain(|list| *list != own);
    Some(lists)
}

/// All lists of distinct `items`, the shortest first, unless there are more than [`MAX_SCHEMES`].
fn arrangements(items: &[usize]) -> Option<Vec<Vec<usize>>> {
    let mut lists = vec![Vec::new()];
    let mut extended = 0;
    while extended < lists.len() {
        for item in items {
            if !lists[extended].contains(item) {
                lists.push([&lists[extended][..], &[*item]].concat());
            }
        }
        if lists.len() > MAX_SCHEMES {
            return None;
        }
        extended += 1;
    }
    Some(lists)
}
