//! Links that are asked to carry more than their speed. No schedule exists for those, and the score
//! assumes that one does.

use super::{Scenario, Stream};
use crate::number::{Rational, Rounding, rounded_text};
use crate::{plural, quoted};

/// A link is overloaded only if its load exceeds its speed by this share, which covers the rounding
/// of its sum.
const MARGIN: f64 = 1e-9;

/// The bits a second in each direction of a link.
#[derive(Clone, Copy, Default)]
struct Load {
    from_u: f64,
    from_v: f64,
}

impl Stream {
    /// The traffic of one copy of its frames. Only their `size` counts, at 8 bits a byte, and no
    /// preamble or gap between frames.
    pub fn bits_per_second(&self) -> Rational {
        const NANOSECONDS_A_SECOND: u64 = 1_000_000_000;
        Rational::from(8 * u64::from(self.size) * NANOSECONDS_A_SECOND) / self.period.nanoseconds()
    }
}

impl Scenario {
    /// A warning that names the most overloaded link, if any link with a known speed is overloaded.
    /// Only the frames' own bytes are counted.
    pub fn overload_warning(&self) -> Option<String> {
        let mut overloaded = 0;
        let mut worst = None;
        let mut worst_share = 0.0;
        for (link, load) in self.links.iter().zip(self.loads()) {
            let Some(speed) = &link.speed else { continue };
            let share = load.from_u.max(load.from_v) / speed.bits_per_second().to_f64().value();
            if share > 1.0 + MARGIN {
                overloaded += 1;
                if share > worst_share {
                    let sender = if load.from_u >= load.from_v {
                        link.u
                    } else {
                        link.v
                    };
                    worst = Some((link, sender));
                    worst_share = share;
                }
            }
        }
        let (link, sender) = worst?;
        let percent = Rational::try_from((100.0 * worst_share).min(f64::MAX)).ok()?;
        let others = match overloaded - 1 {
            0 => String::new(),
            others => format!(", and {} past 100%", plural(others, "other link")),
        };
        Some(format!(
            "link {} is loaded to {}% of its speed from {}{others}; the score assumes that every \
             frame has its place",
            quoted(&link.label(&self.nodes)),
            rounded_text(&percent, 4, Rounding::Nearest),
            quoted(&self.nodes[sender.index()].name),
        ))
    }

    /// By link: the traffic of all copies of all streams, in each direction.
    fn loads(&self) -> Vec<Load> {
        let mut loads = vec![Load::default(); self.links.len()];
        for stream in &self.streams {
            let bits_per_second = stream.bits_per_second().to_f64().value() * stream.copies as f64;
            for hop in stream.hops() {
                let load = &mut loads[hop.link.index()];
                if hop.from == self.links[hop.link.index()].u {
                    load.from_u += bits_per_second;
                } else {
                    load.from_v += bits_per_second;
                }
            }
        }
        loads
    }
}
