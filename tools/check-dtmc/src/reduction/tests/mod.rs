//! Each reduction against the unreduced model, on models that are tuned to count as large.

mod random;

use std::cell::RefCell;
use std::collections::BTreeMap;

use nines_common::input::Source;
use nines_common::model::{ModelResult, Reals};
use nines_common::number::Rational;
use nines_common::prism::Program;
use nines_common::work::Budget;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{TestCaseResult, TestRunner};

use crate::{Answer, Checker, Options, Tuning};
use random::{Focus, Maker};

const SYMMETRY: &str = "symmetry reduction";
const SLICE: &str = "cone of influence";
const PARTS: &str = "independent parts";

/// The bytes from which one random case is made, which are more than it uses.
const BYTES_PER_CASE: usize = 300;

/// A case here takes about as long as this many of those for which the test runner is set up.
const COST_OF_CASE: u32 = 6;

const PRECISION: f64 = 1e-6;

/// How properties are checked.
#[derive(Clone, Copy)]
struct Setup {
    is_reduced: bool,
    exact: bool,
}

/// Checks properties one after another on one checker. It is `None` if the model cannot be read.
fn answers(model: &str, properties: &[&str], setup: Setup) -> Option<Vec<ModelResult<Answer>>> {
    let sources = properties
        .iter()
        .map(|it| Source::from_text("property", it));
    let program = Program::read(Source::from_text("model", model), sources.collect()).unwrap();
    let reals = Reals::new(setup.exact);
    let selected = Vec::from_iter(0..properties.len());
    let terms = program.lower_properties(&selected, &[], &reals).unwrap();
    let model = program.lower_model(Some(&terms), &[], &reals).ok()?;
    let options = Options {
        precision: if setup.exact { 0.0 } else { PRECISION },
        exact: setup.exact,
        path: false,
        fair: false,
        tuning: Tuning {
            initial_edges: 0,
            large_model: 0,
            ..Tuning::default()
        },
    };
    let budget = Budget::unwatched(1);
    let mut checker = Checker::new(&model, &options, &budget).unwrap();
    if !setup.is_reduced {
        checker = Checker::on_all_states(checker.space, &options, &budget);
    }
    let answer = |term| checker.answer(String::new(), term);
    Some(terms.iter().map(answer).collect())
}

/// Checks that two answers to one property agree: exactly in fractions, and else within bounds.
fn compare(reduced: &Answer, full: &Answer, exact: bool) -> TestCaseResult {
    let (found, truth) = (&reduced.record, &full.record);
    if exact {
        prop_assert_eq!(&found.exact, &truth.exact);
        prop_assert_eq!(found.cells().low, truth.cells().low);
        prop_assert_eq!(found.cells().high, truth.cells().high);
        prop_assert_eq!(&reduced.warnings, &full.warnings);
    } else if truth.stopped.is_none() {
        prop_assert_eq!(found.stopped, None);
        prop_assert!(found.estimate.low <= truth.estimate.high);
        prop_assert!(truth.estimate.low <= found.estimate.high);
    }
    Ok(())
}

/// Checks the case that the bytes make, and counts how often each method has been used.
fn check(bytes: &[u8], focus: Focus, uses: &mut BTreeMap<String, usize>) -> TestCaseResult {
    let mut maker = Maker::new(bytes, focus);
    let model = maker.model();
    let properties = [maker.property(), maker.property(), maker.property()];
    for exact in [true, false] {
        let chosen = properties.iter().filter(|it| it.is_rational || !exact);
        let texts = Vec::from_iter(chosen.map(|it| it.text.as_str()));
        let check_all = |is_reduced| answers(&model, &texts, Setup { is_reduced, exact });
        let (Some(reduced), Some(full)) = (check_all(true), check_all(false)) else {
            // A reward names an action that no command has.
            return Ok(());
        };
        for ((reduced, full), text) in reduced.iter().zip(&full).zip(&texts) {
            let outcome = match (reduced, full) {
                (Ok(reduced), Ok(full)) => {
                    for method in reduced.record.method.split(", ") {
                        *uses.entry(method.to_owned()).or_default() += 1;
                    }
                    compare(reduced, full, exact)
                }
                // Outside fractions, the likely states may be enough, and have no error.
                (Ok(_), Err(_)) if !exact => Ok(()),
                (Err(_), Err(_)) => Ok(()),
                _ => Err(TestCaseError::fail("only one of the two is an error")),
            };
            outcome.map_err(|cause| TestCaseError::fail(format!("{cause}\n{text}\n{model}")))?;
        }
    }
    Ok(())
}

/// Checks random cases, of which a good share must use each of the `reductions`.
fn check_random_cases(focus: Focus, reductions: &[&str]) {
    let mut config = crate::tests::config();
    config.cases = config.cases.div_ceil(COST_OF_CASE);
    let least_uses = config.cases as usize / 10;
    let uses = RefCell::new(BTreeMap::new());
    let cases = vec(any::<u8>(), BYTES_PER_CASE);
    let result =
        TestRunner::new(config).run(&cases, |it| check(&it, focus, &mut uses.borrow_mut()));
    if let Err(failure) = result {
        panic!("{failure}");
    }
    let uses = uses.into_inner();
    for &method in reductions {
        assert!(uses[method] >= least_uses, "few cases use {method}");
    }
}

#[test]
fn models_of_like_modules_keep_every_answer_and_every_error() {
    check_random_cases(Focus::LikeModules, &[SYMMETRY, SLICE]);
}

#[test]
fn models_of_independent_parts_keep_every_answer_and_every_error() {
    check_random_cases(Focus::IndependentParts, &[PARTS, SLICE]);
}

/// The answer in fractions with all reductions, which must equal that without.
#[track_caller]
fn checked(model: &str, property: &str) -> Answer {
    let exact = true;
    let [reduced, full] = [true, false].map(|is_reduced| {
        let mut answers = answers(model, &[property], Setup { is_reduced, exact }).unwrap();
        answers.remove(0).unwrap()
    });
    compare(&reduced, &full, exact).unwrap();
    reduced
}

#[track_caller]
fn uses(method: &str, model: &str, property: &str) -> bool {
    checked(model, property).record.method.contains(method)
}

#[track_caller]
fn state_count(model: &str, property: &str) -> u64 {
    let stats = checked(model, property).record.stats;
    stats[0].1.as_u64().unwrap()
}

/// Four machines that one crew mends, in continuous time.
const MACHINES: &str = "ctmc global busy : bool;
    module a a : [0..2];
        [] a=0 -> 1 : (a'=1);
        [] a=1 & !busy -> 2 : (a'=2) & (busy'=true);
        [] a=2 -> 3 : (a'=0) & (busy'=false);
    endmodule
    module b = a[a=b] endmodule module c = a[a=c] endmodule module d = a[a=d] endmodule";

#[test]
fn like_modules_are_counted_however_the_condition_is_written() {
    // With the crew idle 0 to 4 machines wait, and with it busy 0 to 3.
    for condition in [
        "a+b+c+d>2",
        "8-d-(a+c)-b<6",
        "max(c,a,max(d,b))=2",
        "a=b & d=c & b=c",
        "!(b=0 | a=0 | (d=0 | c=0))",
        "a/2+b/2+c/2+d/2>=1",
    ] {
        assert_eq!(state_count(MACHINES, &format!("S=? [ {condition} ]")), 9);
    }
}

#[test]
fn modules_that_the_property_tells_apart_stay_apart() {
    assert_eq!(state_count(MACHINES, "S=? [ a=0 ]"), 18);
    assert!(!uses(SYMMETRY, MACHINES, "S=? [ a+2*b+3*c+4*d>5 ]"));
    assert!(!uses(
        SYMMETRY,
        MACHINES,
        "filter(count, P>0 [ X a+b+c+d=1 ])"
    ));
    // In another order, these operands would be an error.
    let guarded = "S=? [ a>0 & mod(4,a)=0 & b>0 & mod(4,b)=0 & c<d ]";
    assert!(!uses(SYMMETRY, MACHINES, guarded));
}

#[test]
fn a_class_may_span_several_words() {
    // There are C(72, 2) ways to share 70 modules among three values.
    let mut model =
        "mdp module m1 x1 : [0..2]; [] x1<2 -> (x1'=x1+1); [] x1=2 -> (x1'=0); endmodule"
            .to_owned();
    for module in 2..=70 {
        model += &format!(" module m{module} = m1[x1=x{module}] endmodule");
    }
    let setup = Setup {
        is_reduced: true,
        exact: true,
    };
    let sum = Vec::from_iter((1..=70).map(|module| format!("x{module}"))).join("+");
    let mut found = answers(&model, &[&format!("E [ F {sum}=140 ]")], setup).unwrap();
    let stats = found.remove(0).unwrap().record.stats;
    assert_eq!(stats[0].1, 72 * 71 / 2);
}

#[test]
fn classes_nest() {
    // Each pair has 3 states up to order, and two such pairs have 6.
    let model = "mdp module m a : bool; b : bool; c : bool; d : bool;
        [] !a -> (a'=true); [] !b -> (b'=true); [] !c -> (c'=true); [] !d -> (d'=true); endmodule";
    assert_eq!(state_count(model, "Pmin=? [ F (a & b) | (c & d) ]"), 6);
}

#[test]
fn a_module_is_dropped_only_if_the_property_cannot_see_its_moves() {
    let modules = "module a x : [0..2]; [] x=0 -> 1/3 : (x'=1) + 2/3 : (x'=2); endmodule
        module b y : bool; [] y -> (y'=false); [] !y & x<3 -> 1/2 : (y'=true) + 1/2 : true;
        [] y -> true; endmodule";
    for (kind, property, is_dropped) in [
        ("dtmc", "P=? [ F x=1 ]", true),
        ("dtmc", "P=? [ F<=2 x=1 ]", false),
        ("ctmc", "S=? [ x=1 ]", true),
        ("ctmc", "P=? [ X x=1 ]", false),
        ("ctmc", "P=? [ F \"deadlock\" ]", false),
        ("ctmc", "S=? [ \"init\" ]", false),
        ("mdp", "Pmax=? [ F x=1 ]", true),
        ("mdp", "Pmin=? [ G x!=1 ]", true),
        ("mdp", "Pmin=? [ F x=1 ]", false),
    ] {
        let model = format!("{kind} {modules}");
        assert_eq!(uses(SLICE, &model, property), is_dropped, "{property}");
    }
}

#[test]
fn an_error_in_a_module_that_does_not_matter_is_still_reported() {
    let model = "ctmc module a x : bool; [] !x -> (x'=true); endmodule
        module b y : [0..5]; [] true -> (y'=y+1); endmodule";
    let setup = Setup {
        is_reduced: true,
        exact: true,
    };
    assert!(answers(model, &["S=? [ x ]"], setup).unwrap()[0].is_err());
}

#[test]
fn parts_in_lockstep_are_independent_at_a_step_but_not_in_the_long_run() {
    let model = "dtmc module a x : bool; [tick] true -> (x'=!x); endmodule
        module b y : [0..1]; [tick] true -> (y'=1-y); endmodule";
    assert!(uses(PARTS, model, "P=? [ F=3 x & y=0 ]"));
    assert!(!uses(PARTS, model, "S=? [ x & y=0 ]"));
    assert!(!uses(PARTS, model, "P=? [ F<=3 x & y=0 ]"));
}

#[test]
fn a_reward_over_time_is_solved_apart_only_if_each_summand_reads_one_part() {
    let modules = "dtmc module a x : [0..1]; [t] true -> 1/3 : (x'=1) + 2/3 : true; endmodule
        module b y : [0..1]; [t] true -> 1/4 : (y'=1-y) + 3/4 : true; endmodule";
    for (reward, is_apart) in [("2*(x+0.5*y)+1", true), ("x*y", false)] {
        let model = format!("{modules} rewards true : {reward}; endrewards");
        assert_eq!(uses(PARTS, &model, "R=? [ C<=5 ]"), is_apart, "{reward}");
    }
}

#[test]
fn tiny_probabilities_of_many_parts_keep_their_digits() {
    // Part i is down with the probability 1 / (1 + i·10⁹) in the long run.
    let mut model = "ctmc".to_owned();
    let mut all_down = Rational::ONE;
    for part in 1..=40u64 {
        let rate = part * 1_000_000_000;
        model += &format!(
            " module m{part} d{part} : [0..1];
            [] d{part}=0 -> 1 : (d{part}'=1); [] d{part}=1 -> {rate} : (d{part}'=0); endmodule"
        );
        all_down /= Rational::from(1 + rate);
    }
    let down = Vec::from_iter((1..=40).map(|part| format!("d{part}"))).join("+");
    let properties = [format!("S=? [ {down}=40 ]"), format!("S=? [ {down}<40 ]")];
    let setup = Setup {
        is_reduced: true,
        exact: false,
    };
    let found = answers(&model, &[&properties[0], &properties[1]], setup).unwrap();
    let [down, up] = [0, 1].map(|position| &found[position].as_ref().unwrap().record.estimate);
    for estimate in [down, &up.complement()] {
        assert!(estimate.low <= all_down && all_down <= estimate.high);
        let relative_width = (&estimate.high - &estimate.low) / &all_down;
        assert!(relative_width.to_f64_fast() <= PRECISION);
    }
}
