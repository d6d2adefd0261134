//! The file of a report, and what it says of the files and the command behind it.

use super::{Page, unescaped};
use crate::shell::{Shell, fixture, run};

#[test]
fn a_report_changes_nothing_that_is_printed() {
    for command in [
        "explore-hot fixtures/streams/brakes.json --table causes --format csv",
        "echo p cnf 3 0 | count-models --format mcc | grep -v seconds",
    ] {
        let with_report = command.replace(" --format", " --report r.html --format");
        let shell = Shell::new();
        assert_eq!(shell.run(&with_report).text(), run(command).text());
        shell.run("grep -q '</html>' r.html").exits(0);
    }
}

#[test]
fn the_command_can_be_pasted() {
    let shell = Shell::with_file("it's a $model", fixture("markov/retry.pm"));
    let command = "check-dtmc \"it's a \\$model\" --const 'tries=[2,3]' --format csv \
                   --prop 'P=? [ F \"lost\" &  sent<9 ]' --prop $'R=? [\\n\\tC ]'";
    let page = Page::made_in(&shell, command, 0);
    let shown = |page: &Page| unescaped(page.all_between("<pre id=\"command\">", "</pre>")[0]);
    let answers = |command: &str| shell.run(&format!("{command} | cut -d, -f1-5")).text();
    assert_eq!(answers(&shown(&page)), answers(command));
    assert_eq!(shown(&Page(shell.run("cat r.html").text())), shown(&page));
}

#[test]
fn hashes_are_those_of_the_files_as_saved() {
    let shell = Shell::new();
    shell
        .run("sed 's/$/\\r/' fixtures/markov/voter.sm | gzip > m.gz")
        .exits(0);
    let hash = |file| {
        shell
            .run(&format!("sha256sum < {file} | cut -c1-64"))
            .text()
            .trim()
            .to_owned()
    };
    let properties = "fixtures/markov/voter.props";
    let page = Page::made_in(
        &shell,
        &format!("check-dtmc - {properties} --const T=1 < m.gz"),
        0,
    );
    page.says(&[
        "standard input",
        &hash("m.gz"),
        properties,
        &hash(properties),
        "same bytes",
    ]);
}

#[test]
fn a_bad_path_is_refused_before_the_work() {
    let shell = Shell::new();
    shell.run("mkdir folder.html").exits(0);
    // The input does not exist, so any other refusal shows that it has not even been opened.
    for (path, cause) in [
        ("r.txt", "ends in .html"),
        ("-", "ends in .html"),
        ("absent/r.html", "folder does not exist"),
        ("folder.html", "not a regular file"),
        (&format!("{}.html", "n".repeat(300)), "too long"),
        ("r.html --shard 1/2", "cannot be used with"),
    ] {
        shell
            .run(&format!("explore-hot absent.json --report {path}"))
            .refuses(&["--report", cause]);
    }
}

#[test]
fn no_input_and_no_other_output_is_replaced() {
    let scenario = fixture("example.json");
    let shell = Shell::with_file("s.html", &scenario);
    shell
        .run("ln -s s.html soft.html; ln s.html hard.html; ln -s p.svg plot.html")
        .exits(0);
    for command in [
        "explore-hot s.html --report ./s.html",
        "explore-hot s.html --report soft.html",
        "explore-hot soft.html --report hard.html",
        "explore-hot --report s.html < s.html",
        "explore-hot --merge s.html --report s.html",
        "explore-hot fixtures/example.json --report s.html >> s.html",
        "explore-hot fixtures/example.json --improve new.html --report new.html",
        "check-dtmc fixtures/markov/retry.pm --const tries=1:2 --plot p.svg --report plot.html",
        "check-dtmc fixtures/markov/retry.pm --const tries=1 --exportresults s.html:csv \
         --report s.html",
    ] {
        shell.run(command).refuses(&["--report: cannot write"]);
    }
    assert_eq!(shell.run("cat s.html").text(), scenario);

    // This input is named by the scenario, and not by the command.
    shell.write("links.html", "2\n0 1 1 1\n").write(
        "routed.json",
        r#"{"topology": {"file": "links.html"}, "properties": [{"type": "Connected"}],
            "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1}}"#,
    );
    shell
        .run("explore-hot routed.json --report links.html")
        .refuses(&["this is an input"]);
    assert_eq!(shell.run("cat links.html").text(), "2\n0 1 1 1\n");
}

#[test]
fn a_refused_run_leaves_an_earlier_report_as_it_was() {
    let shell = Shell::with_file("r.html", "earlier");
    shell.run("echo '{' | explore-hot --report r.html").exits(2);
    assert_eq!(
        shell.run("ls -A; cat r.html").text(),
        "fixtures\nr.html\nearlier"
    );
}
