//! What `count-models --counter` makes of each way in which a counter prints its result.

use super::count;
use crate::record::{Interval, assert_holds, exactly, width};
use crate::shell::{Outcome, Shell};

/// Two events, of which one must come. They both fail with the probability 2e-10.
const NEARLY_CERTAIN: &str = "p cnf 2 1\nc p weight -1 1e-5 0\nc p weight -2 2e-5 0\n1 2 0\n";

/// Its count is 0.75, which is short in any notation.
const THREE_QUARTERS: &str = "p cnf 2 1\nc p weight 1 0.5 0\nc p weight 2 0.5 0\n1 2 0\n";

/// Counts with a counter that finds the count in doubles, and gives it as `x` to awk's `printf`.
fn count_printing(printf: &str, formula: &str, flags: &str) -> Outcome {
    let shell = Shell::with_file("f.cnf", formula);
    shell.write("print.awk", format!("END {{ x = $NF; printf {printf} }}"));
    let counter = "count-models --format mcc {} | awk -f print.awk";
    shell.run(&format!("count-models f.cnf --counter '{counter}' {flags}"))
}

/// Counts a formula of that many free `variables` with a counter that always prints `lines`.
fn count_saying(lines: &str, variables: usize) -> Outcome {
    let shell = Shell::with_file("f.cnf", format!("p cnf {variables} 0\n"));
    shell.write("said", lines);
    shell.run("count-models f.cnf --counter 'cat said #{}'")
}

#[test]
fn a_counter_is_trusted_to_the_digits_that_it_prints() {
    for (printf, widest) in [
        (r#""c s exact quadruple float %.8e", x"#, 3e-8),
        (r#""c s exact arb float %.4g", x"#, 3e-3),
        (r#""c s exact double prec-sci %g", x"#, 3e-5),
        (r#""c s exact arb prec-sci %.15g", x"#, 1e-13),
        (r#""c s exact quadruple int %.50g", x"#, 1e-14),
        (r#""s %f", x"#, 3e-6),
        (r#""s wmc %.12g", x"#, 3e-11),
        (r#""c s exact double log10 %.6f", log(x) / log(10)"#, 1e-5),
        (r#""c s exact double log10 %.15g", log(x) / log(10)"#, 1e-13),
    ] {
        for formula in [NEARLY_CERTAIN, THREE_QUARTERS] {
            let record = count_printing(printf, formula, "")
                .succeeds_silently()
                .json();
            assert_holds(&record, &count(formula, "--exact").exact());
            assert!(width(&record["interval"]) < widest, "{printf}: {record}");
        }
    }
}

#[test]
fn a_count_that_is_rounded_to_one_meets_no_requirement_beyond_its_digits() {
    for printf in [
        r#""c s exact quadruple float %.8e", x"#,
        r#""c s exact double prec-sci %.9g", x"#,
    ] {
        count_printing(printf, NEARLY_CERTAIN, "--require 0.99999999999").exits(1);
        count_printing(printf, NEARLY_CERTAIN, "--require 0.9999999").exits(0);
    }
}

#[test]
fn digits_and_fractions_that_only_look_exact_are_found_out() {
    for printf in [
        // These two round to 24 bits, and the third to 52.
        r#""c s exact double float %.17g", int(x * 2^24 + 0.5) / 2^24"#,
        r#""c s exact arb frac %.0f/%.0f", x * 2^24, 2^24"#,
        r#""c s exact arb frac %.0f/%.0f", x * 2^52, 2^52"#,
    ] {
        let record = count_printing(printf, NEARLY_CERTAIN, "--exact")
            .warns(&["no exact count"])
            .json();
        assert_holds(&record, &exactly("0.9999999998"));
    }
}

#[test]
fn a_logarithm_is_raised_to_the_count() {
    let logarithm = r#""c s exact double log10 %.15g", log(x) / log(10)"#;
    let hundred = "p cnf 8 4\n1 2 0\n-3 2 0\n5 6 0\n-7 6 0\n";
    assert_eq!(
        count_printing(logarithm, hundred, "").json()["exact"],
        "100"
    );

    // This counter does not show how many digits it has cut, so only those printed hold.
    let record = count_saying("c s exact double log10 602.06", 2000).json();
    let interval = Interval::of(&record["interval"]);
    assert!(interval.contains(&exactly("2").pow(2000)), "{record}");
    assert!(!interval.contains(&exactly("2").pow(1999)), "{record}");

    assert_eq!(
        count_saying("c s exact double log10 -inf", 2).json()["exact"],
        "0"
    );
    count_saying("c s exact double neglog10 0.30103", 2).refuses(&["negative"]);

    let signed = r#""c s exact double %slog10 %.15g", x < 0 ? "neg" : "", log(x * x) / log(100)"#;
    let minus_two = "p cnf 1 0\nc p weight 1 -3 0\nc p weight -1 1 0\n";
    let record = count_printing(signed, minus_two, "").json();
    assert!(Interval::of(&record["interval"]).contains(&exactly("-2")));
    assert!(width(&record["interval"]) < 1e-12, "{record}");
}

#[test]
fn a_plain_count_is_exact_only_if_its_float_can_hold_it() {
    for line in [
        "c s exact double prec-sci 1.02400000e+03",
        "c s exact single int 1024",
        "s 1024.000000",
        "c s exact double float 1023.9999999999999",
    ] {
        assert_eq!(count_saying(line, 10).json()["exact"], "1024", "{line}");
    }
    // In floats, 2^60 − 1 becomes 2^60.
    for line in [
        "c s exact double int 1152921504606846976",
        "c s exact arb float 1152921504606846976",
        "s 1152921504606846976.000000",
        "c s exact double prec-sci 1.15292e+18",
    ] {
        let record = count_saying(line, 60).json();
        let truth = exactly("1152921504606846975");
        assert!(Interval::of(&record["interval"]).contains(&truth), "{line}");
        assert_eq!(record.get("exact"), None, "{line}");
    }
}

#[test]
fn a_zero_may_come_of_underflow_or_of_cancelling() {
    let printf = r#""%s\nc s exact double float %.17g", x + 0 ? "" : "s UNSATISFIABLE", x"#;
    let tiny = "p cnf 2 2\nc p weight 1 1e-200 0\nc p weight 2 1e-200 0\n1 0\n2 0\n";
    let record = count_printing(printf, tiny, "").json();
    assert_holds(&record, &exactly("1e-400"));

    let printf =
        r#""%s\nc s exact arb float %.17g", x + 1 == 1 ? "s UNSATISFIABLE" : "", x + 1 - 1"#;
    let cancelling = "p cnf 1 0\nc p weight 1 1.00000000000000000001 0\nc p weight -1 -1 0\n";
    let record = count_printing(printf, cancelling, "").json();
    assert!(Interval::of(&record["interval"]).contains(&exactly("1e-20")));
}

#[test]
fn an_estimate_is_widened_by_its_rounding() {
    let record = count_saying("c s approx double float 1e3", 12).json();
    assert!(Interval::of(&record["interval"]).contains(&exactly("2048")));
}

#[test]
fn a_result_that_is_not_the_count_is_refused_by_name() {
    for (lines, name) in [
        ("c s exact modprime 4", "modulo a prime (`modprime`)"),
        ("c s exact parity 0", "parity"),
        ("s 4\nc s exact modprime 4", "modprime"),
        ("c s exact arb frac 4 + 0i", "complex"),
        ("c s exact quadruple float 4.0e+00 + 1.0e+00i", "complex"),
        ("c s exact arb cpx 4.0 + 1.0", "complex"),
        ("c s exact poly 4", "polynomial"),
        ("c s exact laurent z0^-1 + 3", "polynomial"),
        ("c s heuristic arb int 4", "heuristic"),
        ("c s exact double log2 2", "log2"),
        ("c s exact quadruple float interval [3.9, 4.1]", "interval"),
        ("c s exact double float inf", "inf"),
        ("c s exact double log10 1e9", "too little precision"),
    ] {
        count_saying(lines, 2).refuses(&["its result", name]);
    }
    count_printing(r#""c s exact modprime 3""#, THREE_QUARTERS, "").refuses(&["modprime"]);
}
