//! `--plot`: pictures are read back as a person would, by their ticks.

use crate::shell::{Shell, run};

/// N trials in a row must succeed; with `b`, a failure starts them anew.
const TRIALS: &str = "dtmc const double p; const bool b; const int N;
module trials x : [0..N]; [] x<N -> p : (x'=x+1) + 1-p : (x'=b ? 0 : x); endmodule
rewards true : 1; endrewards";

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("m", TRIALS);
    shell
}

struct Picture(String);

impl Picture {
    fn of(constants: &str, queries: &[&str]) -> Self {
        let queries: String = queries
            .iter()
            .map(|query| format!(" --prop '{query}'"))
            .collect();
        let command = format!(
            "check-dtmc m --const '{constants}'{queries} --plot p.svg > records && cat p.svg"
        );
        Self(shell().run(&command).exits(0).out)
    }

    fn elements<'a>(&'a self, mark: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.lines().filter(move |line| line.contains(mark))
    }

    fn texts(&self) -> Vec<&str> {
        self.elements("<text").map(content).collect()
    }

    #[track_caller]
    fn shows(&self, texts: &[&str]) {
        assert!(
            texts.iter().all(|text| self.texts().contains(text)),
            "{texts:?} in {:?}",
            self.texts()
        );
    }

    /// The height of each dot in the only panel, by its first and last ticks, whose labels `scale` reads.
    fn heights(&self, scale: fn(&str) -> f64) -> Vec<f64> {
        let ticks = self
            .elements("text-anchor=\"end\"")
            .map(|tick| (attribute(tick, "y") - 4.0, scale(content(tick))));
        let ticks: Vec<_> = ticks.collect();
        let ((y0, low), (y1, high)) = (ticks[0], ticks[ticks.len() - 1]);
        self.elements("<circle")
            .map(|dot| low + (attribute(dot, "cy") - y0) / (y1 - y0) * (high - low))
            .collect()
    }
}

fn content(element: &str) -> &str {
    element.split(['>', '<']).nth(2).unwrap()
}

fn attribute(element: &str, name: &str) -> f64 {
    element
        .split_once(&format!(" {name}=\""))
        .unwrap()
        .1
        .split('"')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

fn exponent(label: &str) -> f64 {
    label.strip_prefix("1e").map_or_else(
        || label.parse::<f64>().unwrap().log10(),
        |power| power.parse().unwrap(),
    )
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let are_near = found
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        found.len() == expected.len() && are_near,
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn the_longest_range_is_the_x_axis_and_the_others_make_lines() {
    let picture = Picture::of("N=[3,1,2],p=[0.5,0.25],b=false", &["R=? [ F x=N ]"]);
    picture.shows(&["N", "value", "p = 0.5", "p = 0.25", "b = false"]);
    assert_near(
        &picture.heights(|label| label.parse().unwrap()),
        &[2.0, 4.0, 6.0, 4.0, 8.0, 12.0],
        0.01,
    );
    Picture::of("N=1:3,p=[0.5,0.25],b=[true,false]", &["R=? [ F x=N ]"])
        .shows(&["p = 0.25, b = true"]);
}

#[test]
fn a_probability_near_one_is_drawn_as_its_complement() {
    let picture = Picture::of("p=1e-30:*1e5:1e-20,b=false,N=1", &["P=? [ G<=1 x=0 ]"]);
    picture.shows(&["1 − probability (log scale)", "p (log scale)"]);
    assert_near(&picture.heights(exponent), &[-30.0, -25.0, -20.0], 0.01);
}

#[test]
fn numbers_beyond_a_double_lie_where_they_belong() {
    let picture = Picture::of("p=1e-20,b=false,N=20:20:60", &["P=? [ F<=N x=N ]"]);
    assert_near(&picture.heights(exponent), &[-400.0, -800.0, -1200.0], 1.0);
}

#[test]
fn zero_infinity_and_answers_have_places_of_their_own() {
    let queries = [
        "R=? [ F x=N ]",
        "P>0.5 [ F x=N ]",
        "P=? [ F x=N ] / P=? [ F x=N ]",
    ];
    let picture = Picture::of("p=[0,1e-6,1e-3,1],b=false,N=1", &queries);
    picture.shows(&["0", "∞", "true", "false", "gaps: not a number"]);
    assert_eq!(picture.elements("<circle").count(), 4 + 4 + 3);
    assert!(!picture.0.contains("NaN") && !picture.0.contains("inf"));
}

#[test]
fn a_query_stays_text_and_stays_inside() {
    let query = format!(
        "\"</text><script>\": P=? [ F x<1 & x>0{} ]",
        " | x=12345".repeat(100)
    );
    let picture = Picture::of("p=0.5,b=false,N=1:2", &[&query]);
    assert!(!picture.0.contains("<script") && picture.0.contains("x&lt;1 &amp; x&gt;0"));
    let rows: Vec<_> = picture.elements("monospace").map(content).collect();
    assert!(rows.len() == 3 && rows[2].ends_with('…'), "{rows:?}");
}

#[test]
fn records_and_exit_code_are_as_without_a_plot() {
    let shell = shell();
    let check = "check-dtmc m --const p=0.5,b=false,N=1:3 --prop 'P=? [ F<=2 x=N ]' --require 0.5 --plot p.svg";
    assert_eq!(
        shell
            .write("p.svg", "old")
            .run(check)
            .exits(1)
            .records()
            .len(),
        3
    );
    assert_eq!(
        shell.run("ls -A; tail -n 1 p.svg").out,
        "fixtures\nm\np.svg\n</svg>\n"
    );
}

#[test]
fn a_file_that_cannot_be_written_costs_no_records() {
    let outcome = shell().run("mkdir p.svg; check-dtmc m --const p=0.5,b=false,N=1:3 --plot p.svg");
    assert_eq!(
        outcome
            .exits(2)
            .says(&["cannot write p.svg"])
            .records()
            .len(),
        3
    );
}

#[test]
fn what_cannot_be_drawn_is_refused_before_any_work() {
    let shell = shell();
    shell.write("p.svg", "old");
    let check = |flags: &str| shell.run(&format!("check-dtmc m --const b=false,{flags}"));
    check("p=0.5,N=3 --plot p.svg").refuses(&["--plot needs a sweep"]);
    check("p=0.5,N=[3,3] --plot p.svg").refuses(&["--plot needs a sweep"]);
    check("p=0:0.01:1,N=1:17 --plot p.svg").refuses(&["N make 17 lines", "limit of 16"]);
    check("p=0.5,N=1:3 --plot m").refuses(&["ends in .svg"]);
    check("p=0.5,N=1:3 --plot absent/p.svg").refuses(&["folder does not exist"]);
    assert_eq!(shell.run("cat p.svg").out, "old");
}

#[test]
fn a_tool_without_sweeps_does_not_offer_plots() {
    assert!(
        run("check-dtmc --help").out.contains("--plot")
            && !run("count-models --help").out.contains("--plot")
    );
    run("count-models --plot p.svg").refuses(&["no sweep"]);
}
