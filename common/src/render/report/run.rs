//! The run behind a report, and how to repeat it.

use super::markup::Html;
use crate::input::HashedFile;

/// What a report says of the run that has made it.
pub(crate) struct Run {
    pub tool: String,
    /// The command line, quoted for a shell.
    pub command: String,
    /// The files that were read, in that order.
    pub inputs: Vec<HashedFile>,
    /// The improved scenario that was written, if one was.
    pub written: Option<HashedFile>,
    /// The job whose parts were joined, if this run is a merge.
    pub merged: Option<MergedJob>,
    pub warnings: Vec<String>,
}

/// What the parts of a job say of it.
#[derive(Clone, Default)]
pub(crate) struct MergedJob {
    /// The number of parts into which the job was split.
    pub parts: usize,
    /// The release that has made the parts.
    pub version: String,
    /// The flags that bear on the answer.
    pub flags: String,
    /// The checksum that the parts have of their input.
    pub input: String,
}

impl Run {
    /// The tool and its release.
    pub(super) fn program(&self) -> String {
        format!("{} {}", self.tool, env!("CARGO_PKG_VERSION"))
    }

    /// What the page is about: its first input.
    pub(super) fn title(&self) -> String {
        match (&self.merged, self.inputs.first()) {
            (Some(job), _) => format!("a job in {}", crate::plural(job.parts, "part")),
            (None, Some(input)) => input.name.clone(),
            (None, None) => self.tool.clone(),
        }
    }

    /// Writes the command, the version and the hashes of the inputs.
    pub(super) fn write(&self, html: &mut Html) {
        html.element("h2 id=\"reproduce\"", "How to reproduce it");
        html.element("pre id=\"command\"", &self.command);
        html.open("dl class=\"facts\"");
        html.definition("Version", format!("{}, of Nines", self.program()));
        if let Some(job) = &self.merged {
            html.definition(
                "Parts",
                format!("{}, made by version {}", job.parts, job.version),
            );
            let flags = if job.flags.is_empty() {
                "none"
            } else {
                &job.flags
            };
            html.definition("Flags of the parts", flags);
            html.definition("The parts' checksum of their input", &job.input);
        }
        html.close("dl");
        html.markup("<table class=\"inputs\">\n<thead><tr><th>file</th>");
        html.markup("<th class=\"number\">bytes</th><th>SHA-256</th></tr></thead>\n<tbody>\n");
        for input in &self.inputs {
            write_file(&input.name, input, html);
        }
        if let Some(written) = &self.written {
            write_file(&format!("{} (written)", written.name), written, html);
        }
        html.markup("</tbody></table>\n");
        let mut note =
            "Each hash is that of the file as it was saved, as sha256sum prints it.".to_owned();
        if self.inputs.iter().any(|input| input.is_standard_input) {
            note += " The command needs the same bytes on its standard input.";
        }
        html.element("p class=\"note\"", note);
    }
}

/// Writes the row of one file, which is called `name` there.
fn write_file(name: &str, file: &HashedFile, html: &mut Html) {
    html.open("tr");
    html.element("td", name);
    html.element("td class=\"number\"", file.bytes);
    html.element("td class=\"hash\"", &file.sha256);
    html.close("tr");
}
