//! The routes and the ends of one stream, as a picture marks them.

use nines_common::streams::{Hop, Scenario};
use nines_common::{Error, Result, quoted, suggestion};

/// The colours of routes are cool ones, which the yellows and reds of the shares leave free.
const ROUTE_COLOURS: [&str; 4] = ["#1f6fd6", "#139a6b", "#8a4fd0", "#12a3c4"];

/// What a node at an end of a stream does.
#[derive(Clone, Copy)]
pub enum Role {
    Talker,
    Listener,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Talker => "talker",
            Self::Listener => "listener",
        }
    }
}

/// The stream that a picture marks.
pub struct MarkedStream {
    pub name: String,
    talker: usize,
    listeners: Vec<usize>,
    pub routes: Vec<Vec<Hop>>,
}

impl MarkedStream {
    /// Looks up the stream called `name`.
    pub fn find(scenario: &Scenario, name: &str) -> Result<Self> {
        let Some(stream) = scenario.streams.iter().find(|stream| stream.name == name) else {
            let known = scenario.streams.iter().map(|stream| stream.name.as_str());
            return Err(Error::new(format!(
                "there is no stream named {}{}",
                quoted(name),
                suggestion(name, known)
            )));
        };
        let listeners = stream.listeners.iter().map(|listener| listener.index());
        let routes = stream.routes.iter().map(|route| route.hops().to_vec());
        Ok(Self {
            name: stream.name.clone(),
            talker: stream.talker.index(),
            listeners: listeners.collect(),
            routes: routes.collect(),
        })
    }

    /// What `node` is to the stream, if it is one of its ends.
    pub fn role(&self, node: usize) -> Option<Role> {
        if node == self.talker {
            Some(Role::Talker)
        } else if self.listeners.contains(&node) {
            Some(Role::Listener)
        } else {
            None
        }
    }

    /// The indices of the routes that use `link`.
    pub fn routes_over(&self, link: usize) -> Vec<usize> {
        (0..self.routes.len())
            .filter(|&route| {
                self.routes[route]
                    .iter()
                    .any(|hop| hop.link.index() == link)
            })
            .collect()
    }
}

/// The colour of the route with this index. Colours repeat if there are many routes.
pub fn route_colour(route: usize) -> &'static str {
    ROUTE_COLOURS[route % ROUTE_COLOURS.len()]
}
