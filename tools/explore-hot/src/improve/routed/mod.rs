//! The links to add to a routed scenario, from a table of `candidates`.
//!
//! A *plan* is a set of candidates. The *aim* is the scenario's first property, and *harm* is that
//! it fails or, for a loop, that it holds. The `surveyor` bounds the probability of harm under a
//! plan from the very text that the `document` would have. Where there are few plans, `exhaustive`
//! tries them all. Otherwise the `search` goes by the `repairs` that the failure sets call for.
//!
//! A new link may do harm too, by drawing traffic away from a waypoint or on to a thin link. Only
//! for questions of connectivity alone is more known to be better.

mod candidates;
mod document;
mod exhaustive;
mod repairs;
mod search;
mod surveyor;

use nines_common::Result;
use nines_common::input::Source;
use nines_common::routed::{Scenario, Unstable};
use nines_common::work::{self, Budget, Progress};
use serde_json::Value;

use self::candidates::Candidate;
use self::document::Document;
pub use self::document::link_file;
use self::exhaustive::Optimum;
use self::repairs::Replayer;
use self::search::Search;
use self::surveyor::{FINE_PRECISION, MAX_WORK_PER_SURVEY, Surveyor, USUAL_PRECISION};
use super::random::Random;
use super::take_back::{Kept, take_back};
use super::{Change, Options, Proposal, with_grace};

/// The positions of some candidates, in rising order.
type Plan = Vec<usize>;

/// Probabilities of harm that differ by less than this share count as equal.
const TIE: f64 = 1e-8;

/// A survey whose interval is wider than this share of its upper end gives no figure.
const VAGUE: f64 = 0.1;

/// Links are judged with the fine precision if a survey with the usual one takes less than this.
const WORK_OF_A_CHEAP_SURVEY: usize = MAX_WORK_PER_SURVEY / 200;

/// Something that reads a scenario.
type Reader<'a> = dyn Fn(&Source) -> Result<Scenario> + Sync + 'a;

/// How the scenarios of a search are to be understood.
pub struct Question<'a> {
    /// Reads a scenario, with the aim as its first property.
    pub read: Box<Reader<'a>>,
    /// Whether that takes the failures from another file.
    pub has_query_file: bool,
    pub unstable: Unstable,
}

/// A scenario, and the links that may be added to it.
pub struct Problem<'a> {
    question: Question<'a>,
    document: Document,
    candidates: Vec<Candidate>,
    replayer: Replayer,
}

impl<'a> Problem<'a> {
    /// Reads the scenario in `source` and the `table` of candidates, and checks that they fit.
    pub fn read(source: &Source, table: &Source, question: Question<'a>) -> Result<Self> {
        let read = |source: &Source| work::without_warnings(|| (question.read)(source));
        let scenario = read(source)?;
        if scenario.properties.is_empty() {
            return Err(source.error("there is no property to improve"));
        }
        let document = Document::new(source, &scenario, question.has_query_file)?;
        let candidates = candidates::read(table, &scenario, &document)?;
        let with_all = |candidates: &[Candidate]| {
            let text = document.with(candidates.iter())?;
            read(&text).map_err(|cause| table.error(format_args!("with these links, {cause}")))
        };
        with_all(&candidates)?;

        // Any uncertain probability makes a link a cause, and replays do not look at it.
        let mut uncertain = candidates.clone();
        for candidate in &mut uncertain {
            candidate.link.insert("p_failure".to_owned(), 0.5.into());
        }
        let replayer = Replayer::new(with_all(&uncertain)?, candidates.len());
        Ok(Self {
            question,
            document,
            candidates,
            replayer,
        })
    }

    /// Searches for the links to add.
    pub fn improve(&self, options: Options, budget: &Budget) -> Result<Proposal> {
        let surveyor = &Surveyor {
            document: &self.document,
            candidates: &self.candidates,
            question: &self.question,
            replayer: &self.replayer,
            memory: Default::default(),
        };
        // The scenarios on the way are none of the user's concern.
        let Choice { kept, is_optimal } =
            work::without_warnings(|| choose(surveyor, options, budget));
        let describe = |(&position, &failure_without): (&usize, &f64)| Change {
            record: 0,
            subject: format!("link {}", self.replayer.link_name(position)),
            was: Value::Null,
            becomes: self.attributes(position).into(),
            failure_without,
            failure_with: kept.failure,
        };
        let added = kept
            .changes
            .iter()
            .map(|&position| &self.candidates[position]);
        let figures = kept.changes.iter().zip(&kept.failures_without);
        Ok(Proposal {
            text: self.document.with(added)?.text().to_owned(),
            changes: figures.map(describe).collect(),
            is_optimal,
            tried: surveyor.tried(),
            stopped: budget.stopped(),
        })
    }

    /// All that the scenario will say of the candidate at `position`, but for its ends and name.
    fn attributes(&self, position: usize) -> Vec<String> {
        let candidate = &self.candidates[position];
        let names = self.document.group_names();
        let groups = candidate.groups.iter().filter_map(|&group| names[group]);
        let risks = groups.map(|name| format!("group {name}"));
        candidate.attributes().chain(risks).collect()
    }
}

/// The links to add.
struct Choice {
    kept: Kept<usize>,
    /// Whether it is proved that no others do better.
    is_optimal: bool,
}

fn choose(surveyor: &Surveyor, options: Options, budget: &Budget) -> Choice {
    let progress = &Progress::new("improving");
    let max_links = options.max_changes.min(surveyor.candidates.len());
    let optimum = exhaustive::optimum(surveyor, max_links, budget);
    let plan = match &optimum {
        Some(optimum) => optimum.plan.clone(),
        None => {
            let mut search = Search {
                surveyor,
                max_links,
                random: Random::new(options.seed),
                budget,
                progress,
            };
            search.run()
        }
    };
    with_grace(budget, |budget| {
        let kept = settle(surveyor, &plan, budget);
        let is_optimal = is_proved(surveyor, &kept.changes, optimum.as_ref(), budget);
        Choice { kept, is_optimal }
    })
}

/// Takes back the links of `plan` that gain nothing.
fn settle(surveyor: &Surveyor, plan: &[usize], budget: &Budget) -> Kept<usize> {
    let usual = surveyor.survey(plan, USUAL_PRECISION, budget);
    let is_cheap = usual.is_some_and(|it| it.work < WORK_OF_A_CHEAP_SURVEY);
    // Two figures that are each off by the precision may differ by twice as much.
    let (precision, tolerance) = if is_cheap {
        (FINE_PRECISION, TIE / 10.0)
    } else {
        (USUAL_PRECISION, 2.0 * USUAL_PRECISION)
    };
    let judge = |plan: &[usize]| {
        let survey = surveyor.survey(plan, precision, budget);
        let sharp = survey.filter(|it| it.high - it.low <= VAGUE * it.high);
        sharp.map_or(f64::NAN, |it| it.middle())
    };
    take_back(plan.to_vec(), tolerance, &judge, budget)
}

/// Whether no plan is better than `plan`: since it does no harm, or no more than the `optimum`.
fn is_proved(
    surveyor: &Surveyor,
    plan: &[usize],
    optimum: Option<&Optimum>,
    budget: &Budget,
) -> bool {
    let harm = |plan: &[usize], precision| surveyor.survey(plan, precision, budget);
    if harm(plan, USUAL_PRECISION).is_some_and(|it| it.high == 0.0) {
        return true;
    }
    let Some(optimum) = optimum else {
        return false;
    };
    let low_of_best = || harm(&optimum.plan, FINE_PRECISION).map_or(0.0, |it| it.low);
    let ties_with = |least: f64| {
        let fine = harm(plan, FINE_PRECISION);
        fine.is_some_and(|it| it.high <= least * (1.0 + TIE))
    };
    match optimum.least_of_rivals {
        None => plan == optimum.plan || ties_with(low_of_best()),
        Some(least) => ties_with(least.min(low_of_best())),
    }
}
