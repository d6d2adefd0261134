//! Runs command lines in a scratch folder that holds `fixtures/`, with the tools on the path.
//!
//! [`Shell::run`] returns an [`Outcome`], whose methods assert what a user would see. They chain:
//! `run(command).exits(3).says(&["time limit"]).record()`. If a test fails while its `Shell` is
//! alive, the files in the folder and the last command are printed with the failure.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;
use std::{env, fs, thread};

use nines_tests::{Fraction, fraction};
use serde_json::Value;
use tempfile::TempDir;

use crate::random;
pub use crate::record::{holds, width};

/// A failure shows no more than this many characters of each file and stream.
const MOST_SHOWN: usize = 6000;

/// A tool that has had this much processor time has read its input and has some bounds to show.
const WELL_UNDER_WAY: Duration = Duration::from_secs(1);

/// Returns the folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Lists the names of all tools.
pub fn tool_names() -> Vec<String> {
    let folders = fs::read_dir(root().join("tools")).unwrap();
    folders
        .map(|tool| tool.unwrap().file_name().into_string().unwrap())
        .collect()
}

/// Returns the folder into which cargo puts the tools, beside this package's own binary.
///
/// Cargo builds a tool's binary for tests only if the tool has an integration test, and each has
/// one. So `cargo test --workspace` has built them all before any test runs.
fn tools_folder() -> &'static Path {
    let folder = Path::new(env!("CARGO_BIN_EXE_plain-sim")).parent().unwrap();
    for tool in tool_names() {
        assert!(
            folder.join(&tool).exists(),
            "{tool} is not built; run the tests with --workspace"
        );
    }
    folder
}

/// Returns the text of a file under `fixtures/`.
pub fn fixture(name: &str) -> String {
    fs::read_to_string(root().join("fixtures").join(name)).unwrap()
}

/// Runs a command line in a scratch folder of its own.
pub fn run(command: &str) -> Outcome {
    Shell::new().run(command)
}

/// Returns the command line that does `job` in that many parts and merges them. With one part, it
/// is `job` itself.
pub fn in_parts(job: &str, parts: u64) -> String {
    if parts == 1 {
        return job.to_owned();
    }
    let tool = job.split(' ').next().unwrap();
    format!(
        "for part in $(seq {parts}); do {job} --shard $part/{parts} || exit; done | {tool} --merge"
    )
}

/// A scratch folder in which commands run. It is removed when this is dropped.
pub struct Shell {
    folder: TempDir,
    /// The last command with its output, to show if the test fails.
    last_run: Mutex<String>,
}

impl Shell {
    /// Makes a folder that holds only a link to `fixtures/`.
    pub fn new() -> Self {
        let shell = Self::empty();
        let link = shell.folder.path().join("fixtures");
        std::os::unix::fs::symlink(root().join("fixtures"), link).unwrap();
        shell
    }

    /// Makes a folder without `fixtures/`, like that of a user who has installed the tools.
    pub fn empty() -> Self {
        Self {
            folder: TempDir::new().unwrap(),
            last_run: Mutex::default(),
        }
    }

    /// Makes a folder that holds `fixtures/` and one file.
    pub fn with_file(name: &str, content: impl AsRef<[u8]>) -> Self {
        let shell = Self::new();
        shell.write(name, content);
        shell
    }

    /// Makes a folder that holds `fixtures/` and a file with what `command` prints.
    #[track_caller]
    pub fn with_output(name: &str, command: &str) -> Self {
        let shell = Self::new();
        shell.run(&format!("{command} > {name}")).exits(0);
        shell
    }

    /// Writes a file into the folder.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.folder.path().join(name), content).unwrap();
        self
    }

    /// Runs a line of bash with empty standard input. A pipe fails if any of its commands does, and
    /// a tool that panics fails the test.
    pub fn run(&self, command: &str) -> Outcome {
        self.finish(command, self.start(command))
    }

    /// Starts one tool, and sends it Ctrl-C once it is well under way.
    pub fn interrupt(&self, command: &str) -> Outcome {
        self.signal_when_under_way(command, "kill -INT $tool")
    }

    /// Starts one tool, and sends it Ctrl-C twice in quick succession, as `timeout` does.
    pub fn interrupt_twice(&self, command: &str) -> Outcome {
        // A signal that is sent while the first is still pending would merge with it.
        let twice = "kill -INT $tool
            while [[ $(< /proc/$tool/status) =~ ShdPnd:[[:space:]]*0*2 ]]; do :; done
            kill -INT $tool";
        self.signal_when_under_way(command, twice)
    }

    /// Starts one tool, waits until it is well under way, and runs `signal` with its id in `$tool`.
    ///
    /// Off a terminal a tool prints nothing while it works. So the event to wait for is that it has
    /// had some processor time, which a busy machine only delays.
    fn signal_when_under_way(&self, command: &str, signal: &str) -> Outcome {
        let mut tool = self.start(&format!("exec {command}"));
        while tool.try_wait().unwrap().is_none() {
            if processor_time(tool.id()) >= WELL_UNDER_WAY {
                self.run(&format!("tool={}; {signal}", tool.id()));
                break;
            }
            thread::sleep(Duration::from_millis(10));
        }
        self.finish(command, tool)
    }

    /// Starts `command` in bash, in the scratch folder. A pipe fails if any of its commands does.
    fn start(&self, command: &str) -> Child {
        let path = format!("{}:{}", tools_folder().display(), env::var("PATH").unwrap());
        Command::new("bash")
            .args(["-o", "pipefail", "-c", command])
            .env("PATH", path)
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// Waits for a command and keeps its output as that of the last run. A panic in it fails the
    /// test.
    fn finish(&self, command: &str, child: Child) -> Outcome {
        let output = child.wait_with_output().unwrap();
        let out = String::from_utf8_lossy(&output.stdout).into_owned();
        let err = String::from_utf8_lossy(&output.stderr).into_owned();
        *self.last_run.lock().unwrap() =
            format!("$ {command}\n{err:.MOST_SHOWN$}{out:.MOST_SHOWN$}");
        assert!(!err.contains("panicked"), "{command}: {err}");
        Outcome {
            command: command.to_owned(),
            code: output.status.code().unwrap_or(-1),
            out,
            err,
        }
    }
}

impl Drop for Shell {
    /// Shows the input files and the last command of a test that is failing.
    fn drop(&mut self) {
        if !thread::panicking() || random::is_quiet() {
            return;
        }
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            // Reading a named pipe would block.
            if entry.path().is_file()
                && let Ok(text) = fs::read_to_string(entry.path())
            {
                eprintln!(
                    "==> {} <==\n{text:.MOST_SHOWN$}",
                    entry.file_name().display()
                );
            }
        }
        if let Ok(last_run) = self.last_run.get_mut() {
            eprintln!("{last_run}");
        }
    }
}

/// Returns the processor time that a child has had so far, in all its threads.
fn processor_time(process: u32) -> Duration {
    if cfg!(target_os = "linux") {
        // After the name in brackets, the 12th and 13th fields are the time in user and in kernel
        // mode, in hundredths of a second.
        let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
        let fields = stat.rsplit_once(')').unwrap().1.split_whitespace();
        let times = fields.skip(11).take(2);
        let hundredths: u64 = times.map(|time| time.parse::<u64>().unwrap()).sum();
        Duration::from_millis(10 * hundredths)
    } else {
        // `ps` prints minutes and seconds. The wait is over long before a minute is.
        let printed = run(&format!("ps -o time= -p {process}")).out;
        let seconds = printed.trim().rsplit(':').next().unwrap();
        Duration::from_secs_f64(seconds.parse().unwrap_or(0.0))
    }
}

/// What a command line did.
#[derive(Debug)]
pub struct Outcome {
    pub command: String,
    /// The exit code, or −1 if a signal ended the shell.
    pub code: i32,
    /// The text on standard output.
    pub out: String,
    /// The text on standard error.
    pub err: String,
}

impl Outcome {
    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self:#?}");
        self
    }

    /// Asserts that each of `words` is on standard error.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        let Self { command, err, .. } = &self;
        for word in words {
            assert!(err.contains(word), "{command}: expected {word:?} in: {err}");
        }
        self
    }

    /// Asserts exit 0, with each of `words` on standard error.
    #[track_caller]
    pub fn warns(self, words: &[&str]) -> Self {
        self.exits(0).says(words)
    }

    /// Asserts exit 0, with nothing on standard error.
    #[track_caller]
    pub fn succeeds_silently(self) -> Self {
        assert_eq!(self.err, "", "{}", self.command);
        self.exits(0)
    }

    /// Asserts that standard output is empty.
    #[track_caller]
    pub fn prints_nothing(self) {
        assert_eq!(self.out, "", "{}", self.command);
    }

    /// Asserts exit 2, with nothing on standard output and each of `words` in the message.
    #[track_caller]
    pub fn refuses(self, words: &[&str]) {
        self.exits(2).says(words).prints_nothing();
    }

    /// Asserts exit 0, and returns standard output.
    #[track_caller]
    pub fn text(self) -> String {
        self.exits(0).out
    }

    /// Returns every JSON value that was printed, whatever the exit code.
    #[track_caller]
    pub fn records(&self) -> Vec<Value> {
        let values = serde_json::Deserializer::from_str(&self.out).into_iter();
        values.collect::<Result<_, _>>().expect(&self.out)
    }

    /// Returns the first JSON value that was printed, whatever the exit code.
    #[track_caller]
    pub fn record(&self) -> Value {
        let first = self.records().into_iter().next();
        first.unwrap_or_else(|| panic!("there is no record: {self:#?}"))
    }

    /// Asserts exit 0, and returns every JSON value that was printed.
    #[track_caller]
    pub fn answers(self) -> Vec<Value> {
        self.exits(0).records()
    }

    /// Asserts exit 0 with exactly one JSON value printed, and returns that.
    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    /// Asserts exit 0 with exactly one record printed, and returns its field `exact`.
    #[track_caller]
    pub fn exact(self) -> Fraction {
        fraction(&self.json()["exact"])
    }

    /// Asserts exit 3 with a first record that `cause` has stopped, and returns that record.
    #[track_caller]
    pub fn stopped_by(self, cause: &str) -> Value {
        let outcome = self.exits(3);
        let record = outcome.record();
        assert_eq!(record["stopped"], cause, "{outcome:#?}");
        record
    }
}
