//! Counters that are set once and periods made of stretches, with models that only almost are so.
//!
//! The reference is `check-dtmc`, which builds every state.

use nines_tests::choices::Choices;

use crate::random::for_all;
use crate::record::stat;
use crate::shell::{Outcome, Shell};
use crate::study::assert_all_agree;
use crate::text::prop_flags;

/// Runs `tool`, a command with its flags, on the file `m`, which has the labels that are asked for.
fn ask(shell: &Shell, tool: &str) -> Outcome {
    let queries = prop_flags(&[
        r#"P=? [ F "lost" ]"#,
        r#"P=? [ !"lost" U "end" ]"#,
        r#"R=? [ F "lost" | "end" ]"#,
    ]);
    shell.run(&format!("{tool} m {queries}"))
}

/// A model whose counter `c` is given its first value by an update.
struct SetCounter {
    text: String,
    /// Whether the counter can be set again after it has moved.
    is_reset: bool,
}

/// The state `s` is 0 while the counter is to be set, 1 or 2 while it runs, and 3 after a loss. The
/// module `starter` allows the setting once, or twice in a model that only almost fits.
fn set_counter(choices: &Choices) -> SetCounter {
    let length = choices.within(150..=220);
    let rises = choices.coin();
    let value_at = |progress: usize| if rises { progress } else { length - progress };
    let initial = value_at(choices.pick(&[0, length, length / 2]));
    let first_progress = choices.below(3);
    let first = value_at(first_progress);
    let other_first = value_at(choices.pick(&[first_progress, first_progress + 1, 90]));
    let end = value_at(length);
    let step = if rises { "c+1" } else { "c-1" };
    let starts = choices.pick(&[1, 1, 2]);
    let at_one_value = format!("c={}", value_at(120));
    let returns_at = choices.pick(&["false", "true", &at_one_value]);
    let text = format!(
        "dtmc module m s : [0..3]; c : [0..{length}] init {initial};
           [start] s=0 -> 3/4 : (s'=1) & (c'={first})
                        + 1/4 : (s'=2) & (c'={other_first});
           [] s=1 & c!={end} -> 1/8 : (s'=2) + 1/64 : (s'=3) + 55/64 : (c'={step});
           [] s=2 & c!={end} -> 1/2 : (s'=1) & (c'={step}) + 1/2 : (s'={returns_at} ? 0 : 1);
         endmodule
         module starter started : [0..{starts}];
           [start] started<{starts} -> (started'=started+1);
         endmodule
         label \"lost\" = s=3; label \"end\" = s=0 & started={starts} | s>0 & c={end};
         rewards s=1 : 1; endrewards"
    );
    SetCounter {
        is_reset: starts > 1 && returns_at != "false",
        text,
    }
}

#[test]
fn a_counter_that_is_set_once_is_taken_and_one_that_is_set_again_is_not() {
    let mut taken = 0;
    let cases = for_all(0..24, set_counter, |SetCounter { text, is_reset }| {
        let shell = Shell::with_file("m", text);
        let truths = ask(&shell, "check-dtmc --exact").answers();
        assert_all_agree(&ask(&shell, "factorize").answers(), &truths);
        let by_c = ask(&shell, "factorize --exact --counter c");
        if *is_reset {
            by_c.refuses(&["\"c\" is no counter: it is reset"]);
            return;
        }
        for (record, truth) in by_c.answers().iter().zip(&truths) {
            assert_eq!(record["exact"], truth["exact"], "{record}");
            assert!(stat(record, "factors") > 100, "{record}");
        }
        taken += 1;
    });
    assert!(2 * taken > cases, "only {taken} counters were taken");
}

/// Draws a condition on the counter that holds in some stretches of each `period`.
fn stretches(choices: &Choices, period: usize) -> String {
    let place = choices.below(period);
    choices.pick(&[
        format!("mod(c,{period})={place}"),
        format!("mod(c,{period})<{place}"),
        format!("mod(c+{place}+s,{period})>={}", period - 3),
        format!("mod(floor(c/{}),4)=1", period / 4),
        format!("(mod(c,{period})>{place} & mod(c,3)=0)"),
        format!("floor(mod(c,{period})/70)=1"),
        format!("mod({place}-c,{period})<50"),
    ])
}

/// Draws a model with a period of some hundred steps. In some, a second period or a threshold
/// spoils it, and in some the variable `day` makes it three times as long.
fn periodic_model(choices: &Choices) -> String {
    let period = 12 * choices.within(12..=30);
    let length = period * choices.within(8..=14) + choices.below(period);
    let is_risky = stretches(choices, period);
    let other_period = choices.pick(&[period, period, 2 * period, period + 1]);
    let is_slow = stretches(choices, other_period);
    let exception = choices.below(length);
    let once = format!("c={exception}");
    let from_then_on = format!("c>{exception}");
    let spoiler = choices.pick(&["false", "false", &once, &from_then_on, "day=2"]);
    let weekday = format!("mod(c,{period})=0 ? mod(day+1,3) : day");
    let next_day = choices.pick(&["0", &weekday]);
    let stride = choices.pick(&[1, 1, 2, 3]);
    format!(
        "dtmc formula risk = ({is_risky} ? 1/512 : 1/4096) * ({spoiler} ? 3 : 1);
         formula switch = {is_slow} ? 0 : 1/4;
         module m s : [0..2]; day : [0..2]; c : [0..{length}+2];
           [] s<2 & c<{length} -> risk*(1+s) : (s'=2)
                                + switch : (s'=1-s) & (c'=c+1) & (day'={next_day})
                                + 1-risk*(1+s)-switch : (c'=c+{stride}) & (day'={next_day});
         endmodule
         label \"lost\" = s=2; label \"end\" = c>={length};
         rewards s=1 : 1; {is_risky} : 2; endrewards"
    )
}

#[test]
fn periods_made_of_stretches_agree_with_the_whole_chain() {
    let mut with_powers = 0;
    let cases = for_all(0..24, periodic_model, |text| {
        let shell = Shell::with_file("m", text);
        let truths = ask(&shell, "check-dtmc --precision 1e-11").answers();
        let records = ask(&shell, "factorize --precision 1e-11").answers();
        assert_all_agree(&records, &truths);
        with_powers += usize::from(stat(&records[0], "phases") > 1);
    });
    assert!(
        2 * with_powers > cases,
        "only {with_powers} models have had several phases"
    );
}
