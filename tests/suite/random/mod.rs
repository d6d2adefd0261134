//! Runs a test on random cases, and shrinks the first that fails.
//!
//! A test gives [`for_all`] a generator, which builds a case from [`Choices`], and a check, which
//! panics if the case shows a fault. Each seed makes one case, so every run sees the same cases.
//! `NINES_SEEDS=FROM..TO` replaces a test's own seeds: use it to run many more, or just one.
//!
//! proptest drives the shrinking. What shrinks is the list of choices, from which the generator
//! builds each simpler case. The simplest one that fails is run once more in the open, and its
//! `Shell` then prints the input files.

mod shrink;

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Once;
use std::{env, panic};

use nines_tests::choices::Choices;
use proptest::test_runner::{Config, Reason, TestError, TestRunner};

use self::shrink::{Case, Shrinker};

/// Checks the case that `generate` makes of each seed, and returns the number of cases.
///
/// `check` may count what it sees, so that the test can make sure that its cases were not trivial.
pub fn for_all<T>(
    seeds: Range<u64>,
    generate: impl Fn(&Choices) -> T,
    check: impl FnMut(&T),
) -> usize {
    let seeds = seeds_from_environment().unwrap_or(seeds);
    let check = RefCell::new(check);
    for seed in seeds.clone() {
        let Some(Failure { simplest, reason }) = simplest_failure(seed, &generate, &check) else {
            continue;
        };
        let only_this_seed = format!("NINES_SEEDS={seed}..{}", seed + 1);
        eprintln!("{only_this_seed} fails. Its case has been shrunk to {simplest:?}.");
        check.borrow_mut()(&simplest.input);
        panic!("the shrunk case of {only_this_seed} fails only now and then: {reason}");
    }
    seeds.count()
}

fn seeds_from_environment() -> Option<Range<u64>> {
    let asked = env::var("NINES_SEEDS").ok()?;
    let (from, to) = asked.split_once("..").expect("NINES_SEEDS=FROM..TO");
    Some(from.parse().unwrap()..to.parse().unwrap())
}

/// The simplest failing case that was found, and the message with which it failed.
struct Failure<T> {
    simplest: Rc<Case<T>>,
    reason: Reason,
}

/// Checks the case of one seed. If it fails, returns the simplest case found that fails too.
fn simplest_failure<T>(
    seed: u64,
    generate: &dyn Fn(&Choices) -> T,
    check: &RefCell<impl FnMut(&T)>,
) -> Option<Failure<T>> {
    let mut runner = TestRunner::new(Config {
        failure_persistence: None,
        // The shrinker keeps its own deadline. To proptest, `u32::MAX` would mean its default.
        max_shrink_iters: u32::MAX - 1,
        ..Config::default()
    });
    let shrinker = Shrinker::new(Case::new(generate, &Choices::from_seed(seed)), generate);
    let outcome = quietly(|| {
        runner.run_one(shrinker, |case| {
            check.borrow_mut()(&case.input);
            Ok(())
        })
    });
    match outcome {
        Ok(_) => None,
        Err(TestError::Fail(reason, simplest)) => Some(Failure { simplest, reason }),
        Err(TestError::Abort(reason)) => panic!("{reason}"),
    }
}

thread_local! {
    static IS_QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Returns whether this thread is trying out cases, whose failures are not to be reported.
pub fn is_quiet() -> bool {
    IS_QUIET.get()
}

/// Runs `work` without printing this thread's panics, of which shrinking causes hundreds.
fn quietly<R>(work: impl FnOnce() -> R) -> R {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !is_quiet() {
                report(panic);
            }
        }));
    });
    IS_QUIET.set(true);
    let result = work();
    IS_QUIET.set(false);
    result
}

#[test]
fn a_failing_list_shrinks_to_the_least_item_at_fault() {
    let list = |choices: &Choices| -> Vec<usize> {
        let length = choices.at_most(30);
        (0..length).map(|_| choices.below(1000)).collect()
    };
    let check = |list: &Vec<usize>| assert!(list.iter().all(|&item| item < 700));
    for seed in 0..10 {
        let failure = simplest_failure(seed, &list, &RefCell::new(check)).unwrap();
        assert_eq!(failure.simplest.input, [700], "seed {seed}");
    }
}
