//! The examples in the manual and in `--help` run, and the manual's links lead somewhere.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines after it are its
//! output on both streams. `...` in the output stands for any text, which may span lines. The
//! commands of a page share a folder.
//!
//! Every command must exit with 0. One that fails on purpose shows its exit code to the reader, by
//! ending in `|| echo "exit $?"`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::shell::{Shell, root, run, tool_names};

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

/// Lists the README and the pages under `docs/`.
fn pages() -> Vec<PathBuf> {
    let mut pages = vec![root().join("README.md")];
    for entry in fs::read_dir(root().join("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    pages
}

/// Returns each piece of `text` that follows `start`, up to the next `end`.
fn pieces_between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    let rests = text.split(start).skip(1);
    rests.map(|rest| rest.split(end).next().unwrap()).collect()
}

/// A command of the manual, with the output that is shown for it.
struct Example {
    command: String,
    shown: String,
}

/// Each command after a `$` in the page's console blocks, with the output that is shown for it.
fn examples(page: &str) -> Vec<Example> {
    let mut examples = Vec::new();
    for block in pieces_between(page, "```console", "```") {
        for lines in block.split("\n$ ").skip(1) {
            // A backslash at the end of a line continues the command.
            let lines = lines.replace("\\\n", "");
            let (command, shown) = lines.split_once('\n').unwrap_or((&lines, ""));
            examples.push(Example {
                command: command.to_owned(),
                shown: shown.trim_end().to_owned(),
            });
        }
    }
    examples
}

/// Returns whether `printed` is `shown`, with any text in place of each `...`.
fn matches(shown: &str, printed: &str) -> bool {
    let Some((shown_start, shown_rest)) = shown.split_once("...") else {
        return shown == printed;
    };
    let Some(printed_rest) = printed.strip_prefix(shown_start) else {
        return false;
    };
    let mut endings = (0..=printed_rest.len()).filter_map(|skipped| printed_rest.get(skipped..));
    endings.any(|ending| matches(shown_rest, ending))
}

#[test]
fn the_manuals_examples_print_what_they_show() {
    let mut count = 0;
    for page in pages() {
        let shell = Shell::new();
        for Example { command, shown } in examples(&read(&page)) {
            // With `set -e`, a command that fails is not hidden by a later one on its line.
            let outcome = shell.run(&format!("set -e; exec 2>&1; {command}"));
            let report = format!("{}: {command} printed:\n{}", page.display(), outcome.out);
            assert!(matches(&shown, outcome.out.trim_end()), "{report}");
            assert_eq!(outcome.code, 0, "the exit code is not shown in {report}");
            count += 1;
        }
    }
    assert!(count >= 10, "only {count} examples were found");
}

#[test]
fn each_picture_is_the_one_that_its_page_draws() {
    for (page, picture) in [
        ("README.md", "abilene.svg"),
        ("docs/tutorial-streams.md", "aircraft.svg"),
    ] {
        let shell = Shell::new();
        for example in examples(&read(page)) {
            shell.run(&example.command).exits(0);
        }
        let is_current =
            shell.run(&format!("cat {picture}")).text() == read(format!("docs/{picture}"));
        assert!(is_current, "docs/{picture} is out of date");
    }
}

/// Lists the subcommands that `gen-network --help` offers, each as a command line.
fn gen_network_subcommands() -> Vec<String> {
    let help = run("gen-network --help").text();
    let mut subcommands = Vec::new();
    for line in pieces_between(&help, "\nCommands:\n", "\n\n")[0].lines() {
        let name = line.split_whitespace().next().unwrap();
        if name != "help" {
            subcommands.push(format!("gen-network {name}"));
        }
    }
    subcommands
}

#[test]
fn the_examples_in_help_run() {
    let commands = [tool_names(), gen_network_subcommands()].concat();
    assert!(commands.len() >= 17, "some are missing from {commands:?}");
    for command in commands {
        let help = run(&format!("{command} --help")).text();
        let (_, examples) = help.split_once("Examples:\n").expect(&command);
        let shell = Shell::empty();
        for example in examples.lines() {
            shell.run(example).exits(0);
        }
    }
}

/// Returns what follows `#` in a link to a heading, by GitHub's rules.
fn anchor(heading: &str) -> String {
    let mut anchor = heading.trim_start_matches('#').trim().to_lowercase();
    anchor.retain(|letter| letter.is_alphanumeric() || " -_".contains(letter));
    anchor.replace(' ', "-")
}

/// Returns whether the file that a link on `page` names exists, and has the heading that it names.
fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, wanted_anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() {
        page.to_owned()
    } else {
        page.with_file_name(file)
    };
    if wanted_anchor.is_empty() {
        return target.exists();
    }
    let text = fs::read_to_string(target).unwrap_or_default();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| anchor(heading) == wanted_anchor)
}

#[test]
fn the_manuals_links_lead_somewhere() {
    for page in pages() {
        for link in pieces_between(&read(&page), "](", ")") {
            if !link.starts_with("https://") {
                assert!(leads_somewhere(&page, link), "{}: {link}", page.display());
            }
        }
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = read("README.md");
    for page in pages() {
        let name = page.file_name().unwrap().display().to_string();
        let is_listed = name == "README.md" || readme.contains(&format!("(docs/{name})"));
        assert!(is_listed, "the README does not list {name}");
    }
}
