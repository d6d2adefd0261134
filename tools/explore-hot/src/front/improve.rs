//! `--improve`: from the user's scenario, through the search for its kind, to a file and its
//! records.
//!
//! The figures before and after come from the same code as those of a run without the flag. It is
//! given the user's text, and then the text that was written.

use std::path::{Path, PathBuf};
use std::time::Duration;

use explore_hot::Finding;
use explore_hot::improve::routed::Problem;
use explore_hot::improve::{Options, Proposal, changes_table};
use nines_common::cli::Exit;
use nines_common::input::{Kind, Source};
use nines_common::record::{Finding as _, Improvement, Quantity, Record, Table};
use nines_common::work::{self, Budget, Stop};
use nines_common::{Result, quoted, switched};

use super::{Request, destination, refuse_first_given};

/// The share of a time limit that the figure before may take.
const SHARE_FOR_BEFORE: f64 = 0.25;

/// The share of the remaining time that the search may take. The rest is for the figure after.
const SHARE_FOR_SEARCH: f64 = 0.75;

/// After a limit or Ctrl-C, the written scenario is still explored for this long.
const GRACE_FOR_AFTER: Duration = Duration::from_secs(1);

/// The flags of the search for a better scenario.
#[derive(clap::Args)]
#[command(next_help_heading = "Improving a scenario")]
pub struct ImproveFlags {
    /// Search for a scenario that fails less often, write it to FILE, and print its results: other
    /// preferences and priorities for a switched one, routes and copies for streams, added links
    /// for a routed one
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["shard", "merge", "reach", "brute_force", "method"])]
    pub improve: Option<PathBuf>,

    /// The most changes to make [default: all that gain something]
    #[arg(long, value_name = "N", requires = "improve")]
    changes: Option<usize>,

    /// For a routed scenario: the table of the links that may be added
    #[arg(long, value_name = "FILE", requires = "improve")]
    pub candidates: Option<PathBuf>,

    /// One seed gives one improved scenario, on any machine and any number of threads
    #[arg(long, value_name = "N", default_value_t = 1, requires = "improve")]
    seed: u64,
}

/// What the front end for a kind of scenario makes of its search.
pub struct Outcome {
    pub proposal: Proposal,
    /// The positions of the records that the search has aimed at.
    pub aimed_records: Vec<usize>,
    /// Further tables, each for the record at some position.
    pub tables: Vec<RecordTable>,
    /// Why the proposal misses what the scenario requires, if it does. The exit code is then 1.
    pub shortfall: Option<String>,
}

/// A table, and the position of the record that gets it.
pub struct RecordTable {
    pub record: usize,
    pub table: Table,
}

impl Outcome {
    /// The outcome of a search that lowers the failure probability of the first record.
    pub fn for_first_record(proposal: Proposal) -> Self {
        Self {
            proposal,
            aimed_records: vec![0],
            tables: Vec::new(),
            shortfall: None,
        }
    }
}

/// Improves the scenario in `source`, writes the result to `path`, and prints its records.
pub fn run(source: &Source, kind: Kind, path: &Path, request: Request) -> Result<Exit> {
    let Request { flags, context, .. } = request;
    check(source, kind, path, request)?;
    // A mistake in the candidates is refused before any work is spent.
    let routed_problem = (kind == Kind::Routed)
        .then(|| super::routed::read_problem(source, path, request))
        .transpose()?;
    context.budget.stop_gracefully();

    // The warnings that matter are those of the search and of the written scenario.
    let before = with_share_of_time(request, SHARE_FOR_BEFORE, |request| {
        work::without_warnings(|| records(source, kind, request))
    })?;
    context.advise("with --time-limit or Ctrl-C, the best scenario so far is written");
    let mut outcome = with_share_of_time(request, SHARE_FOR_SEARCH, |request| {
        search(source, kind, routed_problem.as_ref(), request)
    })?;
    context.describe_improvement(&before, path, &outcome.proposal.text);
    let mut after = write_and_explore(source, kind, path, &outcome.proposal.text, request)?;
    // The search for a switched scenario goes by estimates, and the bounds have the last word.
    if kind == Kind::Switched && is_worse(&after[0], &before[0]) {
        source.text().clone_into(&mut outcome.proposal.text);
        outcome.proposal.changes.clear();
        // A report takes the scenario that was described last for the one before.
        context.describe(&switched::Scenario::read(source)?);
        context.describe_improvement(&before, path, source.text());
        after = write_and_explore(source, kind, path, source.text(), request)?;
    }
    for (record, earlier) in after.iter().zip(&before) {
        if is_worse(record, earlier) {
            work::warn(format_args!(
                "{}: the changes make this worse",
                quoted(&record.query)
            ));
        }
    }
    if outcome.proposal.stopped.is_some() {
        context.advise("the best scenario so far is written, and --improve can go on from it");
    }
    annotate(&mut after, before, &outcome);

    let exit = context.report(after, &flags.result)?;
    match outcome.shortfall {
        Some(shortfall) if exit != Exit::Stopped => {
            work::warn(shortfall);
            Ok(Exit::RequirementNotMet)
        }
        _ => Ok(exit),
    }
}

/// Refuses flags that do not suit this kind of input, and a `path` that must not be written.
fn check(source: &Source, kind: Kind, path: &Path, request: Request) -> Result<()> {
    let flags = request.flags;
    if kind == Kind::FaultTree {
        return Err(source.error("--improve is for scenarios, and this is a fault tree"));
    }
    if source.kind().is_some_and(|kind| kind != Kind::Routed) {
        let given = [("--candidates", flags.improve.candidates.is_some())];
        refuse_first_given(source, &given, "routed", "not one")?;
    }
    if source.kind().is_some_and(|kind| kind != Kind::Streams) {
        flags.result.check_limits(&[])?;
    }
    destination::check(path)?;
    let scenario = flags.scenario.as_deref().unwrap_or(Path::new("-"));
    destination::refuse_input(path, scenario, "the scenario itself")?;
    if let Some(query) = &flags.routed.query {
        destination::refuse_input(path, query, "the file of --query")?;
    }
    if let Some(candidates) = &flags.improve.candidates {
        destination::refuse_input(path, candidates, "the file of --candidates")?;
    }
    Ok(())
}

/// Writes `text`, which is a version of `source`, to `path`, and returns its records.
fn write_and_explore(
    source: &Source,
    kind: Kind,
    path: &Path,
    text: &str,
    request: Request,
) -> Result<Vec<Record>> {
    destination::write(path, text)?;
    let written = source.revised(&path.display().to_string(), text);
    let explore = |budget: &Budget| records(&written, kind, Request { budget, ..request });
    match request.budget.stopped() {
        Some(_) => request.budget.for_a_grace(GRACE_FOR_AFTER, explore),
        None => explore(request.budget),
    }
}

/// Whether the intervals prove that `record` is worse than the `earlier` one for the same query.
fn is_worse(record: &Record, earlier: &Record) -> bool {
    match record.quantity {
        Quantity::Score => record.estimate.high < earlier.estimate.low,
        // The only other probability is that of a loop.
        _ => record.estimate.low > earlier.estimate.high,
    }
}

/// Does `work` within a `share` of the time that is left, if there is a time limit.
fn with_share_of_time<T>(request: Request, share: f64, work: impl FnOnce(Request) -> T) -> T {
    match request.budget.time_left() {
        Some(left) => request.budget.for_a_time(left.mul_f64(share), |budget| {
            work(Request { budget, ..request })
        }),
        None => work(request),
    }
}

fn records(source: &Source, kind: Kind, request: Request) -> Result<Vec<Record>> {
    Finding::records(vec![super::explore(source, kind, request)?], true)
}

/// Runs the search for this `kind` of scenario. A routed one has been read as a `routed_problem`.
fn search(
    source: &Source,
    kind: Kind,
    routed_problem: Option<&Problem>,
    request: Request,
) -> Result<Outcome> {
    let flags = &request.flags.improve;
    let options = Options {
        max_changes: flags.changes.unwrap_or(usize::MAX),
        seed: flags.seed,
    };
    match routed_problem {
        Some(problem) => problem
            .improve(options, request.budget)
            .map(Outcome::for_first_record),
        None if kind == Kind::Streams => super::streams::improve(source, options, request),
        None => super::switched::improve(source, options, request),
    }
}

/// Gives each record of the written scenario its figure before, and what the search has to say.
fn annotate(after: &mut [Record], before: Vec<Record>, outcome: &Outcome) {
    let proposal = &outcome.proposal;
    for (position, (record, earlier)) in after.iter_mut().zip(before).enumerate() {
        let is_aim = outcome.aimed_records.contains(&position);
        record.improvement = Some(Improvement {
            before: earlier.estimate,
            is_optimal: is_aim.then_some(proposal.is_optimal),
        });
        // An engine's own limit on effort says nothing of how far the search has come.
        let stop_before = earlier.stopped.filter(|&stop| stop != Stop::Effort);
        record.stopped = proposal.stopped.or(record.stopped).or(stop_before);
        record.stats.push(("tried", proposal.tried.into()));

        let mut tables = vec![changes_table(&proposal.changes, position)];
        let further = outcome.tables.iter().filter(|it| it.record == position);
        tables.extend(further.map(|it| it.table.clone()));
        record.tables.splice(0..0, tables);
    }
}
