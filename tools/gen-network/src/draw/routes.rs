//! The routes of one stream, as a picture marks them.

use nines_common::streams::{Hop, Scenario};
use nines_common::{Error, Result, quoted, suggestion};

/// Blues and greens, which the yellows and reds of the shares leave free. They repeat after these.
const COLOURS: [&str; 4] = ["#1f6fd6", "#139a6b", "#8a4fd0", "#12a3c4"];

pub struct ShownStream {
    pub name: String,
    pub talker: usize,
    pub listeners: Vec<usize>,
    pub routes: Vec<Vec<Hop>>,
}

impl ShownStream {
    pub fn new(scenario: &Scenario, name: &str) -> Result<Self> {
        let Some(stream) = scenario.streams.iter().find(|stream| stream.name == name) else {
            let hint = suggestion(
                name,
                scenario.streams.iter().map(|stream| stream.name.as_str()),
            );
            return Err(Error::new(format!(
                "there is no stream named {}{hint}",
                quoted(name)
            )));
        };
        Ok(Self {
            name: stream.name.clone(),
            talker: stream.talker.index(),
            listeners: stream
                .listeners
                .iter()
                .map(|listener| listener.index())
                .collect(),
            routes: stream
                .routes
                .iter()
                .map(|route| route.hops().to_vec())
                .collect(),
        })
    }

    /// What a node is to the stream, if it is one of its ends.
    pub fn role(&self, node: usize) -> Option<&'static str> {
        if node == self.talker {
            Some("talker")
        } else {
            self.listeners.contains(&node).then_some("listener")
        }
    }
}

/// The colour of the route at a position.
pub fn route_colour(route: usize) -> &'static str {
    COLOURS[route % COLOURS.len()]
}
