//! `--plot`. The pictures are read back as a person would read them, by the ticks of their axes.

use crate::shell::{Shell, run};
use crate::text::{assert_contains, prop_flags};

/// `N` trials must succeed, each with the probability `p`. With `b`, a failure starts them anew.
const TRIALS: &str = "dtmc const double p; const bool b; const int N;
module trials x : [0..N]; [] x<N -> p : (x'=x+1) + 1-p : (x'=b ? 0 : x); endmodule
rewards true : 1; endrewards";

/// The baseline of a tick's label is this far below the tick.
const LABEL_OFFSET: f64 = 4.0;

/// The SVG text of a plot, which has one element on each line.
struct Picture {
    svg: String,
}

/// A mark on the vertical axis.
struct Tick {
    y: f64,
    value: f64,
}

impl Picture {
    /// Plots a sweep over [`TRIALS`].
    fn of(constants: &str, queries: &[&str]) -> Self {
        let shell = Shell::with_file("m", TRIALS);
        let queries = prop_flags(queries);
        shell
            .run(&format!(
                "check-dtmc m --const '{constants}' {queries} --plot p.svg"
            ))
            .exits(0);
        let svg = shell.run("cat p.svg").text();
        Self { svg }
    }

    /// Returns the elements in which `mark` occurs.
    fn elements(&self, mark: &str) -> Vec<&str> {
        self.svg
            .lines()
            .filter(|line| line.contains(mark))
            .collect()
    }

    /// Asserts that each of `texts` is the whole of some label.
    #[track_caller]
    fn assert_shows(&self, texts: &[&str]) {
        let shown: Vec<_> = self.elements("<text").into_iter().map(content).collect();
        for text in texts {
            assert!(shown.contains(text), "{text:?} is not in {shown:?}");
        }
    }

    /// Reads off the value of each dot in the only panel, by its first and last ticks.
    /// `read_label` turns a tick's label into a number on a linear scale.
    fn dot_values(&self, read_label: fn(&str) -> f64) -> Vec<f64> {
        let tick = |label: &str| Tick {
            y: attribute(label, "y") - LABEL_OFFSET,
            value: read_label(content(label)),
        };
        let labels = self.elements("text-anchor=\"end\"");
        let first = tick(labels[0]);
        let last = tick(labels[labels.len() - 1]);
        let value_per_pixel = (last.value - first.value) / (last.y - first.y);
        let value = |dot| first.value + (attribute(dot, "cy") - first.y) * value_per_pixel;
        self.elements("<circle").into_iter().map(value).collect()
    }
}

/// Returns the text between an element's opening and closing tags.
fn content(element: &str) -> &str {
    element.split(['>', '<']).nth(2).unwrap()
}

fn attribute(element: &str, name: &str) -> f64 {
    let (_, rest) = element.split_once(&format!(" {name}=\"")).unwrap();
    let (number, _) = rest.split_once('"').unwrap();
    number.parse().unwrap()
}

fn plain_number(label: &str) -> f64 {
    label.parse().unwrap()
}

/// Returns the decimal logarithm of a label, which may be far outside the range of doubles.
fn logarithm(label: &str) -> f64 {
    match label.strip_prefix("1e") {
        Some(exponent) => plain_number(exponent),
        None => plain_number(label).log10(),
    }
}

#[track_caller]
fn assert_all_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    for (value, truth) in found.iter().zip(expected) {
        assert!(
            (value - truth).abs() <= tolerance,
            "{found:?} is not {expected:?}"
        );
    }
}

#[test]
fn the_longest_range_is_the_x_axis_and_the_others_make_lines() {
    // The trials take N / p steps on average.
    let picture = Picture::of("N=[3,1,2],p=[0.5,0.25],b=false", &["R=? [ F x=N ]"]);
    picture.assert_shows(&["N", "value", "p = 0.5", "p = 0.25", "b = false"]);
    assert_all_near(
        &picture.dot_values(plain_number),
        &[2.0, 4.0, 6.0, 4.0, 8.0, 12.0],
        0.01,
    );

    let picture = Picture::of("N=1:3,p=[0.5,0.25],b=[true,false]", &["R=? [ F x=N ]"]);
    picture.assert_shows(&["p = 0.25, b = true"]);
}

#[test]
fn a_probability_near_one_is_drawn_as_its_complement() {
    let picture = Picture::of("p=1e-30:*1e5:1e-20,b=false,N=1", &["P=? [ G<=1 x=0 ]"]);
    picture.assert_shows(&["1 − probability (log scale)", "p (log scale)"]);
    assert_all_near(&picture.dot_values(logarithm), &[-30.0, -25.0, -20.0], 0.01);
}

#[test]
fn numbers_beyond_a_double_lie_where_they_belong() {
    let picture = Picture::of("p=1e-20,b=false,N=20:20:60", &["P=? [ F<=N x=N ]"]);
    assert_all_near(
        &picture.dot_values(logarithm),
        &[-400.0, -800.0, -1200.0],
        1.0,
    );
}

#[test]
fn zero_infinity_and_answers_have_places_of_their_own() {
    let queries = [
        "R=? [ F x=N ]",
        "P>0.5 [ F x=N ]",
        "P=? [ F x=N ] / P=? [ F x=N ]",
    ];
    let picture = Picture::of("p=[0,1e-6,1e-3,1],b=false,N=1", &queries);
    picture.assert_shows(&["0", "∞", "true", "false", "gaps: not a number"]);
    // The quotient is 0/0 at p = 0, and gets no dot there.
    assert_eq!(picture.elements("<circle").len(), 4 + 4 + 3);
    assert!(!picture.svg.contains("NaN"));
    assert!(!picture.svg.contains("inf"));
}

#[test]
fn a_query_stays_text_and_stays_inside() {
    let padding = " | x=12345".repeat(100);
    let query = format!(r#""</text><script>": P=? [ F x<1 & x>0{padding} ]"#);
    let picture = Picture::of("p=0.5,b=false,N=1:2", &[&query]);
    assert!(!picture.svg.contains("<script"));
    assert_contains(&picture.svg, &["x&lt;1 &amp; x&gt;0"]);

    let title_rows = picture.elements("monospace");
    assert_eq!(title_rows.len(), 3, "{title_rows:?}");
    assert!(content(title_rows[2]).ends_with('…'), "{title_rows:?}");
}

#[test]
fn records_and_exit_code_are_as_without_a_plot() {
    let shell = Shell::with_file("m", TRIALS);
    shell.write("p.svg", "old");
    let command = "check-dtmc m --const p=0.5,b=false,N=1:3 --prop 'P=? [ F<=2 x=N ]' \
        --require 0.5 --plot p.svg";
    assert_eq!(shell.run(command).exits(1).records().len(), 3);
    assert_eq!(shell.run("ls -A").out, "fixtures\nm\np.svg\n");
    assert_eq!(shell.run("tail -n 1 p.svg").out, "</svg>\n");
}

#[test]
fn a_file_that_cannot_be_written_costs_no_records() {
    let command = "mkdir p.svg; check-dtmc m --const p=0.5,b=false,N=1:3 --plot p.svg";
    let outcome = Shell::with_file("m", TRIALS).run(command);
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
    let shell = Shell::with_file("m", TRIALS);
    shell.write("p.svg", "old");
    let plot = |constants: &str, file: &str| {
        shell.run(&format!(
            "check-dtmc m --const b=false,{constants} --plot {file}"
        ))
    };
    plot("p=0.5,N=3", "p.svg").refuses(&["--plot needs a sweep"]);
    plot("p=0.5,N=[3,3]", "p.svg").refuses(&["--plot needs a sweep"]);
    plot("p=0:0.01:1,N=1:17", "p.svg").refuses(&["N make 17 lines", "limit of 16"]);
    plot("p=0.5,N=1:3", "m").refuses(&["ends in .svg"]);
    plot("p=0.5,N=1:3", "absent/p.svg").refuses(&["folder does not exist"]);
    assert_eq!(shell.run("cat p.svg").out, "old");
}

#[test]
fn a_tool_without_sweeps_does_not_offer_plots() {
    assert!(run("check-dtmc --help").text().contains("--plot"));
    assert!(!run("count-models --help").text().contains("--plot"));
    run("count-models --plot p.svg").refuses(&["no sweep"]);
}
