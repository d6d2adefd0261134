//! The examples in the manual and in `--help` run, and print what is shown.
//!
//! In a `console` block a line that starts with `$ ` is a command, and the lines after it are its output.
//! `...` in those stands for any text, and alone on a line for any lines. A page's commands share a folder.

use std::fs;
use std::path::PathBuf;

use crate::shell::{Shell, root, run, tool_names};

fn matches(shown: &str, printed: &str) -> bool {
    match shown.split_once("...") {
        None => shown == printed,
        Some((start, rest)) => printed.strip_prefix(start).is_some_and(|printed| {
            (0..=printed.len())
                .filter_map(|skip| printed.get(skip..))
                .any(|printed| matches(rest, printed))
        }),
    }
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let files = fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    files
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
        .chain([root().join("README.md")])
}

#[test]
fn the_manuals_examples_print_what_they_show() {
    let mut commands = 0;
    for page in pages() {
        let (shell, text) = (Shell::new(), fs::read_to_string(&page).unwrap());
        for block in text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
        {
            for example in block.split("\n$ ").skip(1) {
                let example = example.replace("\\\n", "");
                let (command, shown) = example.split_once('\n').unwrap_or((&example, ""));
                let printed = shell.run(&format!("exec 2>&1; {command}")).out;
                assert!(
                    matches(shown.trim_end(), printed.trim_end()),
                    "{}: {command} printed:\n{printed}",
                    page.display()
                );
                commands += 1;
            }
        }
    }
    assert!(commands >= 10);
}

#[test]
fn the_readmes_picture_is_the_one_that_its_commands_draw() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let commands: Vec<_> = readme
        .lines()
        .filter_map(|line| line.strip_prefix("$ "))
        .take(3)
        .collect();
    let drawn = run(&format!("{} && cat abilene.svg", commands.join(" && ")))
        .exits(0)
        .out;
    assert!(
        drawn == fs::read_to_string(root().join("docs/abilene.svg")).unwrap(),
        "docs/abilene.svg is out of date"
    );
}

#[test]
fn the_examples_in_help_run() {
    let listed = run("gen-network --help | sed -n '/^Commands:/,/^$/p'")
        .exits(0)
        .out;
    let subcommands = listed
        .lines()
        .skip(1)
        .filter_map(|line| line.split_whitespace().next());
    let subcommands = subcommands
        .filter(|&name| name != "help")
        .map(|name| format!("gen-network {name}"));
    let commands: Vec<_> = subcommands.chain(tool_names()).collect();
    assert!(commands.len() >= 17, "{commands:?}");
    for command in commands {
        let (shell, help) = (
            Shell::empty(),
            run(&format!("{command} --help")).exits(0).out,
        );
        for example in help.split_once("Examples:\n").expect(&command).1.lines() {
            shell.run(example).exits(0);
        }
    }
}

#[test]
fn the_manuals_links_lead_somewhere() {
    let anchor = |heading: &str| {
        let kept = heading
            .trim_start_matches('#')
            .trim()
            .chars()
            .filter(|&c| c.is_alphanumeric() || " -_".contains(c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            let has = |text: String| {
                text.lines()
                    .any(|line| line.starts_with('#') && anchor(line) == wanted)
            };
            let is_there = if wanted.is_empty() {
                target.exists()
            } else {
                fs::read_to_string(target).is_ok_and(has)
            };
            assert!(is_there, "{}: {link}", page.display());
        }
        let name = page.file_name().unwrap().display().to_string();
        assert!(
            name == "README.md" || readme.contains(&format!("(docs/{name})")),
            "the README does not list {name}"
        );
    }
}
