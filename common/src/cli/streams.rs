//! The flags of the commands that write a stream scenario as a formula or a fault tree.

use crate::streams::{Requirement, Scenario};
use crate::{Error, Result, quoted};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Stream scenarios")]
pub struct StreamLogicFlags {
    /// Take only the requirement of this name, or this gate of a fault tree
    #[arg(long, value_name = "NAME")]
    select: Option<String>,

    /// Keep only the permanent failures, though frames can be lost
    #[arg(long)]
    ignore_frame_loss: bool,
}

impl StreamLogicFlags {
    /// The name given to `--select`, for a fault tree. The other flag is refused for one.
    pub fn selected_gate(&self) -> Result<Option<&str>> {
        if self.ignore_frame_loss {
            return Err(Error::new(
                "--ignore-frame-loss is for stream scenarios, and this is a fault tree",
            ));
        }
        Ok(self.select.as_deref())
    }

    /// One of these flags that was given, for refusing it where the input is of another kind.
    pub fn first_given(&self) -> Option<&'static str> {
        if self.select.is_some() {
            Some("--select")
        } else if self.ignore_frame_loss {
            Some("--ignore-frame-loss")
        } else {
            None
        }
    }

    /// The requirements that are asked for. Frame loss is often the largest term, and static logic
    /// has no place for it, so it is left out only if the user has said so.
    pub fn requirements<'a>(&self, scenario: &'a Scenario) -> Result<Vec<&'a Requirement>> {
        let selected = scenario.select(self.select.as_deref());
        let requirements = selected.map_err(|cause| cause.within("--select"))?;
        if self.ignore_frame_loss {
            return Ok(requirements);
        }
        let lossy = requirements
            .iter()
            .find_map(|requirement| scenario.lossy_link(requirement));
        if let Some(link) = lossy {
            return Err(Error::new(format!(
                "frames can be lost, as on the link {}, and formulas and fault trees hold only \
                 permanent failures; use explore-hot, or give --ignore-frame-loss",
                quoted(&scenario.part_name(scenario.link_part(link)))
            )));
        }
        Ok(requirements)
    }
}
