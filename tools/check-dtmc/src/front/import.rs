//! Which files hold the model and its properties.

use std::path::{Path, PathBuf};

use nines_common::cli::{Context, ModelText};
use nines_common::explicit::{ExplicitFile, Holds};
use nines_common::{Error, Result};

use super::plan::split_ending;
use crate::Flags;

/// The endings by which a first argument names explicit files, as `-importmodel` would.
const EXPLICIT_ENDINGS: [&str; 3] = ["all", "pexp", "tra"];

/// The endings that may follow those of explicit files.
const COMPRESSED_ENDINGS: [&str; 2] = [".gz", ".xz"];

/// One of the files of an explicit model.
struct Listed {
    holds: Holds,
    path: PathBuf,
}

/// The files that a run reads.
pub struct Inputs<'a> {
    /// The model's file, unless it is explicit or comes from standard input.
    model: Option<&'a Path>,
    /// The files of an explicit model, or none.
    explicit: Vec<Listed>,
    pub properties: Option<&'a Path>,
}

impl<'a> Inputs<'a> {
    /// Sorts out the files of a command line. Beside an import, its one file holds the properties.
    pub fn new(flags: &'a Flags) -> Result<Self> {
        let mut inputs = Self {
            model: flags.model.as_deref(),
            explicit: Vec::new(),
            properties: flags.properties.as_deref(),
        };
        let import = &flags.import;
        for list in &import.importmodel {
            inputs.add_list(&list.to_string_lossy())?;
        }
        inputs.add_all(Holds::Transitions, import.importtrans.as_slice());
        inputs.add_all(Holds::States, import.importstates.as_slice());
        inputs.add_all(Holds::Labels, import.importlabels.as_slice());
        inputs.add_all(Holds::StateRewards, &import.importstaterewards);
        inputs.add_all(Holds::TransitionRewards, &import.importtransrewards);

        if inputs.transitions().is_some() {
            if inputs.properties.is_some() {
                let cause = "an imported model takes one more file, with properties, and not two";
                return Err(Error::new(cause));
            }
            inputs.properties = inputs.model.take();
        } else if let Some(first) = inputs.model.take_if(|path| names_explicit_files(path)) {
            inputs.add_list(&first.to_string_lossy())?;
        } else if let Some(listed) = inputs.explicit.first() {
            let cause = "this needs the model's transitions too; give them with -importtrans";
            return Err(Error::new(cause).within(listed.path.display()));
        }
        Ok(inputs)
    }

    fn add_all(&mut self, holds: Holds, paths: &[PathBuf]) {
        for path in paths.iter().cloned() {
            self.explicit.push(Listed { holds, path });
        }
    }

    /// Adds the files of a list such as `m.tra,sta` or `m.all`.
    fn add_list(&mut self, list: &str) -> Result<()> {
        let list = list.strip_suffix(":format=explicit").unwrap_or(list);
        let uncompressed = without_compression(list);
        let compression = &list[uncompressed.len()..];
        let (stem, endings) = split_ending(uncompressed);
        for ending in endings.split(',') {
            let stem = Stem { stem, compression };
            match ending {
                "all" => {
                    self.add_all(Holds::Transitions, &[stem.path("", "tra")]);
                    self.add_all(Holds::States, &stem.existing("sta"));
                    self.add_all(Holds::Labels, &stem.existing("lab"));
                    self.add_all(Holds::StateRewards, &stem.numbered("srew"));
                    self.add_all(Holds::TransitionRewards, &stem.numbered("trew"));
                }
                "tra" => self.add_all(Holds::Transitions, &[stem.path("", ending)]),
                "sta" => self.add_all(Holds::States, &[stem.path("", ending)]),
                "lab" => self.add_all(Holds::Labels, &[stem.path("", ending)]),
                "srew" => self.add_all(Holds::StateRewards, &stem.at_least_one(ending)),
                "trew" => self.add_all(Holds::TransitionRewards, &stem.at_least_one(ending)),
                "umb" | "obs" => {
                    return Err(Error::new(format!(
                        "-importmodel: .{ending} files are not supported; only .tra, .sta, .lab, \
                         .srew, .trew and .pexp are read"
                    )));
                }
                "" => self.add_all(Holds::Sections, &[list.into()]),
                _ => self.add_all(Holds::Sections, &[stem.path("", ending)]),
            }
        }
        Ok(())
    }

    /// The file with the transitions of an explicit model, if there is one.
    fn transitions(&self) -> Option<&Path> {
        let mut files = self.explicit.iter();
        let file = files.find(|file| matches!(file.holds, Holds::Transitions | Holds::Sections))?;
        Some(&file.path)
    }

    /// The main file of the model, unless that comes from standard input.
    pub fn model_file(&self) -> Option<&Path> {
        let file = self.model.or(self.transitions());
        file.filter(|path| *path != Path::new("-"))
    }

    /// All files of the model and its properties, with `-` for standard input.
    pub fn paths(&self) -> Vec<&Path> {
        let mut paths = vec![self.model_file().unwrap_or(Path::new("-"))];
        paths.extend(self.explicit.iter().map(|file| file.path.as_path()));
        paths.extend(self.properties);
        paths
    }

    /// Reads the files of the model.
    pub fn open_model(&self, flags: &Flags, context: &Context) -> Result<ModelText> {
        if self.explicit.is_empty() {
            return Ok(context.open(self.model)?.into());
        }
        let mut files = Vec::new();
        for Listed { holds, path } in &self.explicit {
            files.push(ExplicitFile {
                holds: *holds,
                source: context.open(Some(path))?,
            });
        }
        Ok(ModelText::Explicit {
            files,
            kind: flags.import.model_type(),
        })
    }
}

/// A name without any of the [`COMPRESSED_ENDINGS`].
fn without_compression(name: &str) -> &str {
    let mut endings = COMPRESSED_ENDINGS.iter();
    let shorter = endings.find_map(|ending| name.strip_suffix(ending));
    shorter.unwrap_or(name)
}

/// Whether the first of the endings of a path is one of the [`EXPLICIT_ENDINGS`].
fn names_explicit_files(path: &Path) -> bool {
    let name = path.to_string_lossy();
    let (_, endings) = split_ending(without_compression(&name));
    let first = endings.split(',').next();
    first.is_some_and(|ending| EXPLICIT_ENDINGS.contains(&ending))
}

/// What the names of the files of one list have in common.
struct Stem<'a> {
    stem: &'a str,
    /// What follows each ending, such as `.gz`.
    compression: &'a str,
}

impl Stem<'_> {
    fn path(&self, number: &str, ending: &str) -> PathBuf {
        format!("{}{number}.{ending}{}", self.stem, self.compression).into()
    }

    /// The file with this ending, if it exists.
    fn existing(&self, ending: &str) -> Vec<PathBuf> {
        Vec::from_iter(Some(self.path("", ending)).filter(|path| path.exists()))
    }

    /// The file with this ending or, failing that, those that are numbered from 1, as the files of
    /// several reward structures are.
    fn numbered(&self, ending: &str) -> Vec<PathBuf> {
        let single = self.existing(ending);
        if !single.is_empty() {
            return single;
        }
        let paths = (1usize..).map(|number| self.path(&number.to_string(), ending));
        paths.take_while(|path| path.exists()).collect()
    }

    /// The files of [`Self::numbered`], or else the one whose absence is to be reported.
    fn at_least_one(&self, ending: &str) -> Vec<PathBuf> {
        let mut paths = self.numbered(ending);
        if paths.is_empty() {
            paths.push(self.path("", ending));
        }
        paths
    }
}
