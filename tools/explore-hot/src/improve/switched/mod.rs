//! Better preferences and priorities for a switched scenario.
//!
//! Together these lists are a *scheme*. Where there are few schemes, `exhaustive` tries them all.
//! Otherwise the `search` walks among them by `moves`, each of which lays `paths` or changes a rank
//! so as to mend one failing run. It compares schemes by a quick `estimate`, made from `runs` with
//! chosen faults. In the end, what gains nothing is taken back, and `write` puts the rest in the
//! user's text.

mod estimate;
mod exhaustive;
mod moves;
mod paths;
mod runs;
mod scheme;
mod search;
#[cfg(test)]
mod tests;
mod write;

use nines_common::Result;
use nines_common::input::Source;
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Stop};

use self::estimate::{Estimator, Sample};
use self::scheme::{Original, Scheme, Setting};
use self::search::LEAST_GAIN;
use self::write::Writer;
use super::random::mixed;
use super::take_back::{Judge, Kept, take_back};
use super::{Change, Options, Proposal, with_grace};
use crate::switched::explore_failure;

/// An assessment is given up at this share of the work of a whole search.
const MAX_WORK_PER_ASSESSMENT: usize = search::MAX_WORK / 32;

/// Where estimates are sampled, exploration judges the changes in their place, if it finds the
/// failure probability to within this share of itself with so many successors.
const EXPLORED_PRECISION: f64 = LEAST_GAIN / 10.0;
const MAX_SUCCESSORS: usize = 10_000;

/// The resolution of the sample on which the changes are judged otherwise.
const FINAL_RESOLUTION: usize = 8;

/// A sampled figure cannot tell a gain of less than this share from luck.
const LEAST_SAMPLED_GAIN: f64 = 1e-3;

/// Searches for better lists for `scenario`, which was read from `source`.
pub fn improve(
    source: &Source,
    scenario: &Scenario,
    options: Options,
    budget: &Budget,
) -> Result<Proposal> {
    let original = &Original::new(scenario);
    let writer = Writer::new(original).map_err(|cause| source.error(cause))?;
    let Best {
        kept,
        is_optimal,
        tried,
        stopped,
    } = match exhaustive::optimum(original, options.max_changes, budget) {
        Some(optimum) => proved(original, optimum, budget),
        None => searched(original, options, budget),
    };

    let describe = |(setting, &failure_without): (&Setting, &f64)| Change {
        record: 0,
        subject: writer.subject(setting.slot),
        was: writer.words(setting.slot, original.list(setting.slot)),
        becomes: writer.words(setting.slot, &setting.list),
        failure_without,
        failure_with: kept.failure,
    };
    let figures = kept.changes.iter().zip(&kept.failures_without);
    Ok(Proposal {
        text: writer.text(source, &kept.changes)?,
        changes: figures.map(describe).collect(),
        is_optimal,
        tried,
        stopped,
    })
}

/// The best scheme. The fields after the first are those of a [`Proposal`].
struct Best {
    kept: Kept<Setting>,
    is_optimal: bool,
    tried: usize,
    stopped: Option<Stop>,
}

/// Measures the changes of a scheme that is known to be the best.
fn proved(original: &Original, optimum: exhaustive::Optimum, budget: &Budget) -> Best {
    let kept = with_grace(budget, |budget| {
        let judge = |settings: &[Setting]| {
            let scheme = Scheme::new(original, settings);
            explored(&scheme, exhaustive::PRECISION, usize::MAX, budget).unwrap_or(f64::NAN)
        };
        take_back(optimum.settings.clone(), 0.0, &judge, budget)
    });
    Best {
        kept,
        is_optimal: true,
        tried: optimum.tried,
        stopped: budget.stopped(),
    }
}

/// Searches, and keeps the changes that gain something.
fn searched(original: &Original, options: Options, budget: &Budget) -> Best {
    let estimator = Estimator::new(original.scenario, MAX_WORK_PER_ASSESSMENT, budget);
    let found = search::search(original, &estimator, options);
    let kept = with_grace(budget, |budget| {
        settle(original, found.settings.clone(), options.seed, budget)
    });
    let scheme = Scheme::new(original, &kept.changes);
    let cannot_fail = || explored(&scheme, EXPLORED_PRECISION, MAX_SUCCESSORS, budget) == Some(0.0);
    Best {
        is_optimal: options.max_changes == 0 || kept.failure == 0.0 && cannot_fail(),
        kept,
        tried: found.tried,
        stopped: (budget.stopped()).or(found.is_too_large.then_some(Stop::Effort)),
    }
}

/// Takes back the `settings` that gain nothing, by the best judge that is quick enough.
fn settle(
    original: &Original,
    settings: Vec<Setting>,
    seed: u64,
    budget: &Budget,
) -> Kept<Setting> {
    let estimator = Estimator::new(original.scenario, MAX_WORK_PER_ASSESSMENT, budget);
    let sample = Sample {
        key: mixed(seed, 0),
        resolution: FINAL_RESOLUTION,
    };
    let assess = |scheme: &Scheme| estimator.assess(scheme, sample, f64::INFINITY, &mut 0);
    let explore = |scheme: &Scheme| explored(scheme, EXPLORED_PRECISION, MAX_SUCCESSORS, budget);

    let found = Scheme::new(original, &settings);
    let is_sampled = assess(&found).is_some_and(|it| it.is_sampled);
    let can_explore = is_sampled && explore(&found).is_some();
    let judge = |settings: &[Setting]| {
        let scheme = Scheme::new(original, settings);
        let explored = can_explore.then(|| explore(&scheme)).flatten();
        let estimated = || assess(&scheme).map(|it| it.failure);
        explored.or_else(estimated).unwrap_or(f64::NAN)
    };
    let tolerance = if is_sampled && !can_explore {
        LEAST_SAMPLED_GAIN
    } else {
        LEAST_GAIN
    };

    let kept = take_back(settings, tolerance, &judge, budget);
    match without_needless_items(original, &kept, tolerance, &judge, budget) {
        Some(shorter) => take_back(shorter, tolerance, &judge, budget),
        None => kept,
    }
}

/// Takes off the changed lists those added items that gain nothing. Returns `None` if there are
/// none.
fn without_needless_items(
    original: &Original,
    kept: &Kept<Setting>,
    tolerance: f64,
    judge: Judge<Setting>,
    budget: &Budget,
) -> Option<Vec<Setting>> {
    /// An item that the search has added to the list of the setting at some position.
    #[derive(Clone, Copy, PartialEq)]
    struct Addition {
        setting: usize,
        item: usize,
    }
    let mut additions = Vec::new();
    for (setting, Setting { slot, list }) in kept.changes.iter().enumerate() {
        let own = original.list(*slot);
        let added = list.iter().filter(|item| !own.contains(item));
        additions.extend(added.map(|&item| Addition { setting, item }));
    }
    let with_only = |additions: &[Addition]| {
        let mut settings = kept.changes.clone();
        for (setting, Setting { slot, list }) in settings.iter_mut().enumerate() {
            let own = original.list(*slot);
            list.retain(|&item| {
                own.contains(&item) || additions.contains(&Addition { setting, item })
            });
        }
        settings
    };
    let count = additions.len();
    let needed = take_back(additions, tolerance, &|it| judge(&with_only(it)), budget);
    (needed.changes.len() < count).then(|| with_only(&needed.changes))
}

/// The failure probability under `scheme`, as [`explore_failure`] finds it on one thread.
fn explored(
    scheme: &Scheme,
    precision: f64,
    max_successors: usize,
    budget: &Budget,
) -> Option<f64> {
    let one_thread = budget.with_threads(1);
    let explored = explore_failure(&scheme.scenario(), precision, max_successors, &one_thread);
    explored.map(|it| it.failure)
}
