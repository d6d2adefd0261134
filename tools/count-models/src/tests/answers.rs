//! The library as its front end uses it: records, refusals and notices.

use std::sync::Mutex;

use nines_common::cnf::Formula;
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Stop};

use super::formulas::fraction;
use crate::arithmetic::Arithmetic;
use crate::problem::Problem;
use crate::run::Environment;
use crate::tuning::Tuning;
use crate::{Guarantee, Method, Notice, Outlook, Refusal, Request, answer, strategy};

fn read(text: &str) -> Formula {
    Formula::read(&Source::from_text("test.cnf", text)).unwrap()
}

fn request(method: Method) -> Request {
    Request {
        method,
        exact: false,
        relative: None,
        threshold: None,
    }
}

fn answer_to(text: &str, request: &Request) -> Result<Record, Refusal> {
    answer(&read(text), request, &Budget::unwatched(1), &|_| {})
}

#[test]
fn a_complement_that_floats_would_lose_is_counted_again_in_integers() {
    let text = "p cnf 1 1\nc p weight 1 1e-100 0\n-1 0";
    let record = answer_to(text, &request(Method::Exact)).unwrap();
    assert!(record.quantity == Quantity::Probability);
    let complement = record.estimate.complement();
    assert_eq!(complement.low, fraction(1, 10).pow(100));
    assert_eq!(complement.width(), Rational::ZERO);
}

#[test]
fn what_cannot_be_answered_is_refused_with_its_reason() {
    let half = "0.5".parse().unwrap();
    let with_threshold = Request {
        threshold: Some(&half),
        ..request(Method::Exact)
    };
    let refusal = answer_to("p cnf 2 0", &with_threshold).err();
    assert!(matches!(
        refusal,
        Some(Refusal::ThresholdWithoutProbability)
    ));

    let refusal = answer_to("p cnf 2 0\nc nines score it works", &request(Method::Exact)).err();
    assert!(matches!(refusal, Some(Refusal::ProbabilityAboveOne)));

    let guarantee = Guarantee {
        epsilon: 0.8,
        confidence: 0.8,
    };
    let by_hashing = request(Method::Hashing { guarantee, seed: 1 });
    let refusal = answer_to(
        "p cnf 1 0\nc p weight 1 -1 0\nc p weight -1 2 0",
        &by_hashing,
    )
    .err();
    assert!(matches!(refusal, Some(Refusal::HashingNegativeWeights)));
}

#[test]
fn a_formula_that_is_out_of_reach_is_given_up_with_one_notice() {
    let budget = Budget::unwatched(1);
    let tuning = Tuning {
        head_start: 0,
        unreachable_width: 1,
        unreachable_entropy: 0.5,
        ..Tuning::for_scenario(&budget, None)
    };
    let notices = Mutex::new(Vec::new());
    let environment = Environment {
        tuning: &tuning,
        budget: &budget,
        notify: &|notice| notices.lock().unwrap().push(notice),
    };
    let problem = Problem::new(&read("p cnf 3 1\nc p weight 1 0.5 0\n1 2 3 0"));
    let counted = strategy::count(&problem, Arithmetic::Float, environment).unwrap();
    assert_eq!(counted.count.stopped, Some(Stop::Effort));
    let notices = notices.into_inner().unwrap();
    let [Notice::TooWide { width, outlook }] = notices[..] else {
        panic!("{notices:?}");
    };
    assert_eq!((width, outlook), (2, Outlook::GivenUp));
}
