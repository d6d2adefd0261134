//! Surveying every plan that could be the best, where there are few enough.

use nines_common::work::Budget;

use super::surveyor::{FINE_PRECISION, Surveyed, Surveyor, USUAL_PRECISION};
use super::{Plan, TIE};

/// The most plans to survey.
const MAX_PLANS: usize = 50_000;

/// The most work for all of them, which takes several seconds on one core.
const MAX_WORK: usize = 400_000_000;

/// So many plans are surveyed between two looks at the work.
const PLANS_PER_BATCH: usize = 32;

/// The best of all plans.
pub(super) struct Optimum {
    pub plan: Plan,
    /// If there are plans that it is not certain to beat, a lower bound on the harm under those.
    pub least_of_rivals: Option<f64>,
}

/// Finds the best plan of at most `max_links` links, unless that takes too much work or a stop
/// comes.
pub(super) fn optimum(surveyor: &Surveyor, max_links: usize, budget: &Budget) -> Option<Optimum> {
    // Where no link can do harm, a smaller plan is never better than all that contain it.
    let min_links = if surveyor.replayer.is_monotone() {
        max_links
    } else {
        0
    };
    let mut plans = Vec::new();
    for size in min_links..=max_links {
        add_plans(&mut Vec::new(), size, surveyor.candidates.len(), &mut plans)?;
    }
    let all = survey_if_affordable(surveyor, &plans, USUAL_PRECISION, budget)?;
    let mut contenders = contenders_among(all);
    let plans: Vec<_> = contenders.iter().map(|it| it.plan.clone()).collect();
    if plans.len() > 1
        && let Some(refined) = survey_if_affordable(surveyor, &plans, FINE_PRECISION, budget)
    {
        contenders = contenders_among(refined);
    }

    // Of equally good plans the first has the fewest links. So the user's scenario stays as it is
    // if it is a contender, since no other plan is then certain to be better.
    let least_high = least(contenders.iter().map(|it| it.survey.high));
    let is_best =
        |it: &Surveyed| it.plan.is_empty() || it.survey.high <= least_high * (1.0 + TIE / 10.0);
    let best = contenders.remove(contenders.iter().position(is_best)?);
    Some(Optimum {
        plan: best.plan,
        least_of_rivals: contenders.iter().map(|it| it.survey.low).reduce(f64::min),
    })
}

fn least(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(f64::INFINITY, f64::min)
}

/// The plans that no other is certain to beat.
fn contenders_among(mut plans: Vec<Surveyed>) -> Vec<Surveyed> {
    let least_high = least(plans.iter().map(|it| it.survey.high));
    plans.retain(|it| it.survey.low <= least_high);
    plans
}

/// Surveys all `plans`, unless those so far show that this would take more than [`MAX_WORK`].
fn survey_if_affordable(
    surveyor: &Surveyor,
    plans: &[Plan],
    precision: f64,
    budget: &Budget,
) -> Option<Vec<Surveyed>> {
    let work_before = surveyor.work();
    let mut surveyed = Vec::new();
    let mut done = 0;
    while done < plans.len() {
        let forecast = (surveyor.work() - work_before) / done.max(1) * plans.len();
        if forecast > MAX_WORK {
            return None;
        }
        // The first batches are small, so that a hopeless case costs little.
        let end = plans.len().min(done + done.clamp(2, PLANS_PER_BATCH));
        surveyed.extend(surveyor.survey_all(&plans[done..end], precision, budget));
        done = end;
    }
    budget.stopped().is_none().then_some(surveyed)
}

/// Adds to `plans` all those of `size` links among `count` candidates that begin with `start`.
/// Returns `None` once there are more than [`MAX_PLANS`].
fn add_plans(start: &mut Plan, size: usize, count: usize, plans: &mut Vec<Plan>) -> Option<()> {
    if start.len() == size {
        plans.push(start.clone());
        return (plans.len() <= MAX_PLANS).then_some(());
    }
    let first = start.last().map_or(0, |last| last + 1);
    for next in first..=count - (size - start.len()) {
        start.push(next);
        add_plans(start, size, count, plans)?;
        start.pop();
    }
    Some(())
}
