//! A module of this crate uses only those of lower layers, and only the top one knows of flags.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// The modules of each layer, from the bottom. Within a layer, a module may use those before it.
const LAYERS: [&[&str]; 7] = [
    &["error", "index", "file", "sort"],
    &["number", "work"],
    &["input", "record"],
    &["cnf", "circuit", "model", "markov"],
    &[
        "streams",
        "switched",
        "routed",
        "prism",
        "explicit",
        "jani",
        "fault_tree",
    ],
    &["sheet", "render", "study"],
    &["cli"],
];

/// The layer of the kinds of model, which know nothing of one another.
const MODELS: usize = 4;

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    if path.is_file() {
        return vec![path.to_owned()];
    }
    let entries = fs::read_dir(path).unwrap();
    entries
        .flat_map(|entry| rust_files(&entry.unwrap().path()))
        .collect()
}

/// The layer of a module and its place in it, or `None` for a name that is no module.
fn rank(module: &str) -> Option<(usize, usize)> {
    LAYERS.iter().enumerate().find_map(|(layer, modules)| {
        let place = modules.iter().position(|known| *known == module)?;
        Some((layer, place))
    })
}

fn may_use(user: &str, used: &str) -> bool {
    let Some(used_rank) = rank(used) else {
        // The items at the root of the crate come from its lowest layer.
        return true;
    };
    let user_rank = rank(user).unwrap_or_else(|| panic!("the module {user} has no layer"));
    let both_are_models = user_rank.0 == MODELS && used_rank.0 == MODELS;
    user == used || (used_rank < user_rank && !both_are_models)
}

fn leading_word(text: &str) -> &str {
    let text = text.trim_start();
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    &text[..end.unwrap_or(text.len())]
}

/// The first words of the paths that follow `prefix` in some code, also within braces.
fn words_after<'a>(prefix: &str, code: &'a str) -> BTreeSet<&'a str> {
    let mut words = BTreeSet::new();
    for rest in code.split(prefix).skip(1) {
        let Some(group) = rest.strip_prefix('{') else {
            words.insert(leading_word(rest));
            continue;
        };
        words.insert(leading_word(group));
        let mut depth = 1;
        for (position, letter) in group.char_indices() {
            match letter {
                '{' => depth += 1,
                '}' if depth == 1 => break,
                '}' => depth -= 1,
                ',' if depth == 1 => drop(words.insert(leading_word(&group[position + 1..]))),
                _ => {}
            }
        }
    }
    words
}

/// What a file, given by its path below `src`, uses against the rules.
fn violations(file: &Path, text: &str) -> Vec<String> {
    let lines = text
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let first_folder = file.iter().next().unwrap().to_str().unwrap();
    let module = first_folder.trim_end_matches(".rs");
    let depth = file.iter().count() - usize::from(file.ends_with("mod.rs"));

    let mut used = words_after("crate::", &code);
    used.extend(words_after(&"super::".repeat(depth), &code));
    let mut forbidden: Vec<_> = used
        .into_iter()
        .filter(|used| !may_use(module, used))
        .collect();
    if module != "cli" {
        let for_front_ends = ["clap::", "io::stdout", "process::exit"];
        forbidden.extend(
            for_front_ends
                .into_iter()
                .filter(|path| code.contains(path)),
        );
    }
    forbidden
        .iter()
        .map(|used| format!("{} uses {used}", file.display()))
        .collect()
}

#[test]
fn no_module_uses_a_higher_one() {
    let mut found = Vec::new();
    for path in rust_files(&source_folder()) {
        let file = path.strip_prefix(source_folder()).unwrap();
        if file != Path::new("lib.rs") {
            found.extend(violations(file, &fs::read_to_string(&path).unwrap()));
        }
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn each_way_of_reaching_upwards_is_noticed() {
    let file = Path::new("input/json.rs");
    for code in [
        "use crate::cli::Exit;",
        "use crate::{Error, number::{log10, Rational}, cli};",
        "let table = super::super::render::table();",
        "#[derive(clap::Args)]",
    ] {
        assert_eq!(violations(file, code).len(), 1, "{code}");
    }
    assert_eq!(
        violations(Path::new("routed/mod.rs"), "use crate::switched::Link;").len(),
        1
    );
    assert!(violations(file, "use crate::{Error, number::Rational, work};").is_empty());
}
