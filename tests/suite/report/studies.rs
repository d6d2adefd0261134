//! Reports of sweeps and of searches over constants.

use super::Page;
use crate::shell::{Shell, fixture, in_parts};

const RETRY: &str = "check-dtmc fixtures/markov/retry.pm";
const LOST: &str = r#"--prop 'P=? [ F "lost" ]'"#;

fn plot_count(page: &Page) -> usize {
    page.0.matches("<figure class=\"plot").count()
}

#[test]
fn a_sweep_has_its_range_a_plot_for_each_query_and_every_result() {
    let job = format!("{RETRY} --const tries=1:30 {LOST} --prop 'R=? [ C ]'");
    for parts in [1, 3] {
        let page = Page::of(&in_parts(&job, parts));
        assert_eq!(page.heading(), "A sweep over tries, at 30 points");
        page.says(&[
            "ranges from 1e-60 at tries = 30 to 0.01 at tries = 1",
            "rows 1 to 25 of 60",
        ]);
        page.says(&["This file holds them all", "probability 1e-58"]);
        assert_eq!(plot_count(&page), 2);
    }
}

#[test]
fn a_gate_on_a_sweep_names_the_first_point_that_fails() {
    let job = format!("{RETRY} --const tries=1:4 --prop 'P=? [ F arrived ]' --require 0.99999");
    let page = Page::made_in(&Shell::new(), &job, 1);
    assert_eq!(page.heading(), "2 of 4 requirements are not met");
    page.says(&["with tries = 1. The probability is below the required 0.99999."]);
}

#[test]
fn a_sweep_that_cannot_be_plotted_keeps_its_table() {
    let shell = Shell::with_file(
        "m",
        fixture("markov/retry.pm").replace("loss = 0.01", "loss"),
    );
    let job = format!("check-dtmc m --const tries=1:18,loss=0.01:0.01:0.17 {LOST}");
    let page = Page::made_in(&shell, &job, 0);
    page.says(&["There is no plot, since it would have 17 lines", "of 306"]);
    assert_eq!(plot_count(&page), 0);
}

#[test]
fn a_search_opens_with_its_choice() {
    let search = |bound| {
        let constraint = format!(r#"--subject-to 'P<{bound} [ F "lost" ]'"#);
        format!("{RETRY} --const tries=1:40 --minimise tries {constraint}")
    };
    let page = Page::of(&search("1e-69"));
    assert_eq!(page.heading(), "The best configuration is tries = 35");
    // The chosen row is among those that are not folded away.
    assert!(page.all_between("The configurations", "<details>")[0].contains("class=\"chosen\""));
    let hopeless = Page::made_in(&Shell::new(), &search("1e-99"), 1);
    assert_eq!(
        hopeless.heading(),
        "No configuration is known to meet the constraints"
    );
}

#[test]
fn numbers_beyond_fractions_and_other_odd_answers_are_worded() {
    let scrub = "factorize fixtures/counters/scrub.pm --const cycles=1e12,flip=1e-3";
    let tiny = Page::of(&format!(r#"{scrub} --prop 'P=? [ G !"lost" ]'"#));
    assert_eq!(tiny.heading(), "The probability is 4.82e-165917421");
    let near_one = Page::of(&format!("{scrub} {LOST}"));
    assert_eq!(near_one.heading(), "The probability is 1 − 4.82e-165917421");
    for (query, heading) in [
        ("R=? [ F arrived ]", "The value is infinite"),
        ("P>0.5 [ F arrived ]", "The answer is yes"),
    ] {
        let page = Page::of(&format!("{RETRY} --const tries=2 --prop '{query}'"));
        assert_eq!(page.heading(), heading);
    }
    Page::of(&format!(
        "{RETRY} --const tries=2:3 --prop 'R=? [ C ]' --param loss"
    ))
    .says(&["loss + 1", "loss^2 + loss + 1"]);
}
