//! The library's refusals and notices in words, with the flags that can help.

use count_models::{CounterFailure, Method, Notice, Outlook, Refusal, Request, is_fault_tree};
use nines_common::cnf::Formula;

/// What the messages need to know of the command line.
pub struct Wording<'a> {
    /// The value of `--counter`. It is empty if there is none, and no message then names it.
    pub counter_command: &'a str,
}

impl Wording<'_> {
    pub fn of_refusal(&self, refusal: Refusal) -> String {
        match refusal {
            Refusal::ThresholdWithoutProbability => {
                "--require needs a probability, and this formula's count is none".to_owned()
            }
            Refusal::ProbabilityAboveOne => {
                "the count is above 1 and so no probability; were weights or comments removed?"
                    .to_owned()
            }
            Refusal::HashingNegativeWeights => {
                "--approx cannot take negative weights; count exactly".to_owned()
            }
            Refusal::WeightsNotReplaced(cause) => cause.to_string(),
            Refusal::TooManyToHash { variables, limit } => format!(
                "--approx: {variables} variables and bits of weights are over the limit of \
                 {limit}; count exactly, or shorten the weights"
            ),
            Refusal::NoRoomForStack(error) => {
                format!("no room for a search over this many variables: {error}")
            }
            Refusal::OtherCounter(failure) => self.of_failure(failure),
        }
    }

    pub fn of_notice(&self, notice: Notice) -> String {
        match notice {
            Notice::TooWide { width, outlook } => format!(
                "this formula looks too wide to count exactly (its tree decomposition has width \
                 {width}){}; mc-sim estimates the scenario's score at any size",
                consequence(outlook)
            ),
            Notice::OtherCounterStopped(failure) => self.of_failure(failure),
            Notice::OtherCounterDoubted { failure, kind } => format!(
                "{}; this count rests on its line `c s type {kind}`",
                self.of_failure(failure)
            ),
            Notice::OtherCounterInexact => {
                "the counter gave no exact count, so there is only the interval".to_owned()
            }
        }
    }

    fn of_failure(&self, failure: CounterFailure) -> String {
        format!("--counter `{}`: {failure}", self.counter_command)
    }
}

/// What would do better on this formula, should counting it be slow.
pub fn advice(formula: &Formula, request: &Request) -> Option<&'static str> {
    Some(match request.method {
        Method::Other(_) => return None,
        _ if is_fault_tree(formula) => {
            "explore-hot takes the fault tree that this formula was compiled from"
        }
        _ if formula.meaning.is_some() => {
            "explore-hot takes the file that this formula was compiled from, and mc-sim estimates \
             a scenario's score at any size"
        }
        Method::Hashing { .. } => "a larger --epsilon ends sooner",
        Method::Exact => "--approx estimates the count, and --shard splits it among machines",
    })
}

/// The words that follow the news that a formula is too wide.
fn consequence(outlook: Outlook) -> &'static str {
    match outlook {
        Outlook::GivenUp => ", so it is given up (--time-limit SECONDS tries for bounds)",
        Outlook::ShortTry => {
            ", so it gets only a short try (--time-limit SECONDS sets a longer one)"
        }
        Outlook::GoesOn => "",
    }
}
