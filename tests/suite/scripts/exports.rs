//! The text of each export, and where it may go.

use super::{LINK, folder, read};
use crate::shell::{Outcome, Shell};
use crate::text::{assert_contains, numbered};

fn link(switches: &str) -> Outcome {
    folder().run(&format!("check-dtmc link.pm -const tries=1 {switches}"))
}

fn dawdler(switches: &str) -> Outcome {
    folder().run(&format!("check-dtmc dawdler.nm {switches}"))
}

#[test]
fn a_model_is_written_in_the_order_of_its_values() {
    let shell = folder();
    let command = "check-dtmc link.pm -const tries=1 -exportmodel .all";
    shell.run(command).succeeds_silently();
    for (name, text) in [
        (
            "link.tra",
            "# Transitions (DTMC)\n3 4\n0 0 1\n1 0 0.25 send\n1 2 0.75 send\n2 2 1\n",
        ),
        (
            "link.sta",
            "# States\n(left,arrived)\n0:(0,false)\n1:(1,false)\n2:(1,true)\n",
        ),
        (
            "link.lab",
            "# Labels\n0=\"init\" 1=\"deadlock\" 2=\"lost\"\n0: 1 2\n1: 0\n2: 1\n",
        ),
        (
            "link1.trew",
            "# Reward structure \"frames\"\n# Transition rewards\n3 2\n1 0 2\n1 2 2\n",
        ),
        (
            "link2.srew",
            "# Reward structure \"waiting\"\n# State rewards\n3 1\n1 1\n",
        ),
    ] {
        assert_eq!(read(&shell, name), text);
    }
}

#[test]
fn options_change_the_layout() {
    for (switches, text) in [
        (
            "-exporttrans stdout -exportrows",
            "3 4\n0 1:0\n1 0.25:0 0.75:2\n2 1:2\n",
        ),
        (
            "-exportmodel stdout.tra:headers=false,actions=false,precision=1",
            "3 4\n0 0 1\n1 0 0.3\n1 2 0.8\n2 2 1\n",
        ),
        (
            "-exportmodel stdout.m -exact",
            "P = sparse(3,3);\nP(1,1)=1;\nP(2,1)=1/4;\nP(2,3)=3/4;\nP(3,3)=1;\n",
        ),
        (
            "-exportbsccs stdout",
            "Variables: (left,arrived)\n\nBSCC 1/2:\n0:(0,false)\n\nBSCC 2/2:\n2:(1,true)\n",
        ),
        ("-ss", "0:(0,false)=0.25\n2:(1,true)=0.75\n"),
        (
            "-tr 0:1",
            "# Time 0\n1:(1,false)=1\n# Time 1\n0:(0,false)=0.25\n2:(1,true)=0.75\n",
        ),
    ] {
        assert_eq!(link(switches).text(), text, "{switches}");
    }
    let graph = dawdler("-exporttransdotstates stdout").text();
    assert_contains(
        &graph,
        &[r#"0 [label="0\n(0)"];"#, r#"n0_0 -> 2 [label="0.5"];"#],
    );
    assert_contains(
        &dawdler("-exportmecs stdout").text(),
        &["MEC 1/3:\n0:(0)\n1:(1)\n"],
    );
}

#[test]
fn results_have_a_column_for_each_constant_that_bears_on_them() {
    let shell = folder();
    let properties = r#"const int k; "gone": P=? [ F "lost" ]; R{1}=? [ F left=k ]"#;
    shell.write("props", properties);
    let results = |options: &str| {
        let command = "check-dtmc link.pm props -const k=0:1,tries=2:-1:1 -exportresults stdout";
        shell.run(&format!("{command}{options}")).text()
    };
    assert_eq!(
        results(""),
        "\"gone\": P=? [ F \"lost\" ]:\ntries\tResult\n1\t0.25\n2\t0.0625\n\n\
         R{1}=? [ F left=k ]:\ntries\tk\tResult\n1\t0\tInfinity\n1\t1\t0\n2\t0\tInfinity\n\
         2\t1\tInfinity\n"
    );
    let frame = "Property,tries,k,Result\ngone,1,,0.25\ngone,2,,0.0625\nProperty_2,1,0,Infinity\n";
    assert_contains(&results(":dataframe"), &[frame]);
    let matrices = [
        "\"tries\"\n1,2\n0.25,0.0625\n",
        "\"tries\\k\"\n,0,1\n1,Infinity,0\n2,",
    ];
    assert_contains(&results(":csv,matrix"), &matrices);
    assert_contains(&results(":comment"), &["// RESULT (tries=1,k=1): 0\n"]);
}

#[test]
fn a_result_that_is_no_single_number_is_written_as_its_interval() {
    let range = link("-pf 'filter(range, left)' -exportresults stdout:csv -q");
    assert_eq!(range.text(), "Result\n\"[0,1]\"\n");
}

#[test]
fn files_get_a_value_for_each_state_and_distributions_are_read_back() {
    let shell = folder();
    let command = r#"check-dtmc link.pm -const tries=2 -pf 'P=? [ F "lost" ]'"#;
    let export = |switches: &str| shell.run(&format!("{command} {switches}")).exits(0);
    export("-exportvector values -tr 1:2 -exporttr at.txt");
    assert_eq!(read(&shell, "values"), "1\n0.25\n0\n0.0625\n0\n");
    assert_eq!(read(&shell, "at1.txt"), "0\n0.25\n0\n0\n0.75\n");
    export("-tr 1 -importinitdist at1.txt -exporttr later");
    assert_eq!(read(&shell, "later"), read(&shell, "at2.txt"));

    shell.write("start", "1:(1,false)=1");
    export("-importinitdist start -exportss shares");
    assert_eq!(read(&shell, "shares"), "0.25\n0\n0.75\n0\n0\n");
    shell.write("start", "0.5\n0.5\n");
    let short = shell.run(&format!("{command} -importinitdist start -ss"));
    short.refuses(&["start", "2 of the 5 states"]);
}

#[test]
fn a_strategy_leaves_an_end_component() {
    let export = |options: &str| {
        let switches = "-pf 'Pmax=? [ F s=2 ]' -exportresults /dev/null -exportstrat stdout";
        dawdler(&format!("{switches}{options}"))
            .succeeds_silently()
            .text()
    };
    assert!(export("").starts_with("(0)=wait\n(1)=go\n(2)=\n"));
    assert!(export(":type=indices").starts_with("0=1\n1=0\n2=0\n"));
    let induced = "# Transitions (DTMC)\n4 5\n0 1 1 wait\n1 2 0.75 go\n1 3 0.25 go\n";
    assert!(export(".tra").starts_with(induced));
    let circling =
        dawdler("-pf 'Pmin=? [ F s=2 ]' -exportstrat stdout.tra:reach=true,mode=restrict");
    assert_contains(
        &circling.text(),
        &["(MDP)\n2 2 2\n0 0 1 1 wait\n1 0 0 1 wait\n"],
    );
}

#[test]
fn with_one_step_left_a_strategy_takes_the_risk() {
    let text = dawdler("-pf 'Pmax=? [ F<=2 s=2 ]' -exportstrat stdout").text();
    assert!(
        text.starts_with("(0),0=wait\n(0),1=risk\n(1),0=go\n(1),1=go\n"),
        "{text}"
    );
}

#[test]
fn a_loss_too_small_for_doubles_in_one_step_still_decides_a_strategy() {
    // Both choices are left once in 10^20 steps, and only then do they differ.
    let model = "mdp module m s : [0..2];
        [a] s=0 -> 1-3e-20 : true + 1e-20 : (s'=1) + 2e-20 : (s'=2);
        [b] s=0 -> 1-3e-20 : true + 2e-20 : (s'=1) + 1e-20 : (s'=2); endmodule";
    let command = "check-dtmc model -pf 'Pmax=? [ F s=1 ]' -exportstrat stdout";
    let text = Shell::with_file("model", model).run(command).text();
    assert!(text.starts_with("(0)=b\n"), "{text}");
}

#[test]
fn a_chain_too_entangled_for_elimination_has_its_product_form() {
    // Each of the parts is down for a quarter of the time, whatever the others do.
    const PARTS: usize = 12;
    let part = |n: usize| {
        let fail = n + 1;
        let mend = 3 * fail;
        format!(
            "module m{n} d{n} : bool; [] !d{n} -> {fail} : (d{n}'=true); \
             [] d{n} -> {mend} : (d{n}'=false); endmodule"
        )
    };
    let shell = Shell::with_file("model", format!("ctmc {}", numbered(PARTS, "\n", part)));
    shell.run("check-dtmc model -exportss shares").exits(0);
    let shares = read(&shell, "shares");
    assert_eq!(shares.lines().count(), 1 << PARTS);
    for (index, line) in shares.lines().enumerate() {
        let down = index.count_ones() as i32;
        let truth = 0.25f64.powi(down) * 0.75f64.powi(PARTS as i32 - down);
        assert!(
            (line.parse::<f64>().unwrap() / truth - 1.0).abs() < 1e-6,
            "{index}: {line}"
        );
    }
}

#[test]
fn no_file_is_written_over_an_input_or_another_export() {
    let shell = folder();
    shell.run("ln -s link.pm alias.tra").exits(0);
    for (switches, cause) in [
        ("link.pm -exporttrans ./link.pm", "an input"),
        ("link.pm -exportmodel alias.sta,tra", "an input"),
        ("-exportstates link.pm < link.pm", "an input"),
        ("link.pm -pf true -exportresults link.pm:csv", "an input"),
        (
            "link.pm -exportstaterewards r -exportstates r2",
            "another export",
        ),
        (
            "link.pm -exportstates nowhere/m.sta",
            "folder does not exist",
        ),
    ] {
        let outcome = shell.run(&format!("check-dtmc -const tries=1 {switches}"));
        outcome.refuses(&[cause]);
    }
    assert_eq!(read(&shell, "link.pm"), LINK);
    let names = shell.run("ls -A").text();
    assert_eq!(names, "alias.tra\ndawdler.nm\nfixtures\nlink.pm\n");
}

#[test]
fn a_stopped_export_leaves_the_old_file() {
    let endless = "dtmc module m x : int; [] true -> (x'=x+1); endmodule";
    let shell = Shell::with_file("model", endless);
    shell.write("m.tra", "old");
    let outcome = shell.run("check-dtmc model -exporttrans m.tra --time-limit 1");
    outcome.exits(3);
    assert_eq!(read(&shell, "m.tra"), "old");
}

#[test]
fn a_file_holds_the_last_point_of_a_sweep() {
    let shell = folder();
    let outcome = shell.run("check-dtmc link.pm -const tries=1:2 -exportstates m.sta");
    outcome.warns(&["only the last point"]);
    assert!(read(&shell, "m.sta").ends_with("4:(2,true)\n"));
}

#[test]
fn exports_that_do_not_fit_are_refused() {
    link("-exportmodel m.umb").refuses(&["-exportmodel", "UMB"]);
    link("-exportmodel m.tra:row").refuses(&["no option \"row\"", "\"rows\""]);
    link("-exportmodel m.txt:format=drn").refuses(&["drn", "not supported"]);
    link("-exportresults out").refuses(&["needs a property"]);
    link("-pf true -exportstrat out").refuses(&["takes an mdp"]);
    link("-tr 0.5").refuses(&["whole number"]);
    link("-ss --shard 1/2").refuses(&["-steadystate", "--shard"]);
    link("-pf true -param loss -exporttrans out").refuses(&["-exporttrans", "--param"]);
    dawdler("-ss").refuses(&["-steadystate", "mdp"]);
    dawdler("-pf 'Pmax=? [ F>=3 s=2 ]' -exportstrat out").refuses(&["path so far"]);
    dawdler("-pf 'Pmax=? [ F<=3 s=2 ]' -exportstrat out.tra").refuses(&["type=actions"]);
    dawdler("-pf 'Pmax=? [ F<=1000000000 s=2 ]' -exportstrat out").refuses(&["limit"]);
}
