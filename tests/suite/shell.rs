//! Running a command line in a scratch folder that holds `fixtures/`, with the tools on the path.

use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use nines_tests::{Fraction, fraction};
use serde_json::Value;
use tempfile::TempDir;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The folder into which cargo puts the tools, beside this package's own binary.
///
/// Cargo builds a tool's binary for tests only if the tool has an integration test, and each has
/// one. So `cargo test --workspace` has built them all before any test runs.
fn tools() -> &'static Path {
    let folder = Path::new(env!("CARGO_BIN_EXE_plain-sim")).parent().unwrap();
    for tool in tool_names() {
        assert!(
            folder.join(&tool).exists(),
            "{tool} is not built; run the tests with --workspace"
        );
    }
    folder
}

pub struct Shell(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub command: String,
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Shell {
    pub fn new() -> Self {
        let folder = TempDir::new().unwrap();
        std::os::unix::fs::symlink(root().join("fixtures"), folder.path().join("fixtures"))
            .unwrap();
        Self(folder)
    }

    /// As where the tools are installed: without `fixtures/`.
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    pub fn run(&self, command: &str) -> Outcome {
        let path = format!("{}:{}", tools().display(), env::var("PATH").unwrap());
        let mut bash = Command::new("bash");
        bash.args(["-o", "pipefail", "-c", command])
            .env("PATH", path)
            .current_dir(&self.0)
            .stdin(Stdio::null());
        let output = bash.output().unwrap();
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!err.contains("panicked"), "{command}: {err}");
        Outcome {
            command: command.to_owned(),
            code: output.status.code().unwrap_or(-1),
            out,
            err,
        }
    }
}

pub fn run(command: &str) -> Outcome {
    Shell::new().run(command)
}

/// The command that does `job` in that many parts and merges them. With one part, it is `job` itself.
pub fn in_parts(job: &str, parts: u64) -> String {
    let tool = job.split(' ').next().unwrap();
    let split = format!(
        "for part in $(seq {parts}); do {job} --shard $part/{parts} || exit; done | {tool} --merge"
    );
    if parts == 1 { job.to_owned() } else { split }
}

pub fn tool_names() -> Vec<String> {
    let folders = fs::read_dir(root().join("tools")).unwrap();
    folders
        .map(|tool| tool.unwrap().file_name().into_string().unwrap())
        .collect()
}

pub fn fixture(name: &str) -> String {
    fs::read_to_string(root().join("fixtures").join(name)).unwrap()
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self:#?}");
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(
            words.iter().all(|word| self.err.contains(word)),
            "{}: expected {words:?} in: {}",
            self.command,
            self.err
        );
        self
    }

    /// Exit 2, nothing on standard output, and each of `words` in the message.
    #[track_caller]
    pub fn refuses(self, words: &[&str]) {
        assert_eq!(self.exits(2).says(words).out, "");
    }

    /// Every JSON value that was printed, whatever the exit code.
    #[track_caller]
    pub fn records(&self) -> Vec<Value> {
        serde_json::Deserializer::from_str(&self.out)
            .into_iter()
            .collect::<Result<_, _>>()
            .expect(&self.out)
    }

    /// The one JSON value of a run that succeeded.
    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.exits(0).out).unwrap()
    }

    #[track_caller]
    pub fn exact(self) -> Fraction {
        fraction(&self.json()["exact"])
    }
}

/// Whether both of a record's intervals hold the probability `truth`.
pub fn holds(record: &Value, truth: &Fraction) -> bool {
    let within = |key: &str, truth: &Fraction| {
        fraction(&record[key][0]) <= *truth && *truth <= fraction(&record[key][1])
    };
    within("interval", truth) && within("complement_interval", &(Fraction::ONE - truth))
}

pub fn width(interval: &Value) -> f64 {
    (fraction(&interval[1]) - fraction(&interval[0]))
        .to_f64()
        .value()
}
