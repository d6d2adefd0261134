//! The routes and the ends that a picture marks: those of one stream, or of a property's flows.

use foldhash::HashSet;

use super::graph::Link;
use super::style::shortened;
use crate::{Error, NodeId, Result, quoted, routed, streams, suggestion};

/// The colours of routes are cool ones, which the yellows and reds of the shares leave free.
const ROUTE_COLOURS: [&str; 4] = ["#1f6fd6", "#139a6b", "#8a4fd0", "#12a3c4"];

/// What a marked node does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Talker,
    Listener,
    Source,
    Destination,
    /// It is one of the nodes that must stay connected.
    Terminal,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Talker => "talker",
            Self::Listener => "listener",
            Self::Source => "source",
            Self::Destination => "destination",
            Self::Terminal => "must stay connected",
        }
    }

    /// Whether traffic starts at such a node.
    pub fn is_start(self) -> bool {
        matches!(self, Self::Talker | Self::Source)
    }
}

/// What a picture marks.
#[derive(Clone)]
pub struct Marking {
    /// The heading of its legend.
    pub title: String,
    ends: Vec<End>,
    pub routes: Vec<Route>,
    /// Whether the routes are those of a stream, and not the paths of flows.
    pub is_stream: bool,
}

#[derive(Clone)]
struct End {
    node: usize,
    role: Role,
}

/// One route of a stream, or all paths of one flow.
#[derive(Clone)]
pub struct Route {
    pub caption: String,
    pub hops: Vec<Hop>,
    links: HashSet<usize>,
}

/// A link in the direction in which a route crosses it.
#[derive(Clone)]
pub struct Hop {
    pub link: usize,
    pub from: usize,
    pub to: usize,
}

impl Route {
    fn new(caption: String, hops: Vec<Hop>) -> Self {
        let links = hops.iter().map(|hop| hop.link).collect();
        Self {
            caption,
            hops,
            links,
        }
    }
}

impl Marking {
    /// Marks the stream called `name`.
    pub fn of_stream(scenario: &streams::Scenario, name: &str) -> Result<Self> {
        let Some(stream) = scenario.streams.iter().find(|stream| stream.name == name) else {
            let known = scenario.streams.iter().map(|stream| stream.name.as_str());
            return Err(Error::new(format!(
                "there is no stream named {}{}",
                quoted(name),
                suggestion(name, known)
            )));
        };
        let mut marking = Self::new(format!("Stream {}", shortened(&stream.name)));
        marking.is_stream = true;
        marking.add_ends(&[stream.talker], Role::Talker);
        marking.add_ends(&stream.listeners, Role::Listener);
        for (number, route) in (1..).zip(&stream.routes) {
            let hops = route.hops().iter().map(|hop| Hop {
                link: hop.link.index(),
                from: hop.from.index(),
                to: hop.to.index(),
            });
            marking
                .routes
                .push(Route::new(format!("route {number}"), hops.collect()));
        }
        Ok(marking)
    }

    /// Marks what a routed property is about, unless that is the whole network. Of many flows only
    /// as many are marked as there are colours.
    pub fn of_property(scenario: &routed::Scenario, property: &routed::Property) -> Option<Self> {
        let courses = scenario.courses(property);
        let title = match courses.len() {
            0 => return Self::of_terminals(scenario, property),
            1 => "The flow, with nothing down".to_owned(),
            count if count <= ROUTE_COLOURS.len() => "The flows, with nothing down".to_owned(),
            count => format!(
                "{} of {count} flows, with nothing down",
                ROUTE_COLOURS.len()
            ),
        };
        let names: Vec<_> = scenario.nodes().map(|(name, _)| name).collect();
        let mut marking = Self::new(title);
        for course in courses.take(ROUTE_COLOURS.len()) {
            marking.add_ends(&[course.source], Role::Source);
            marking.add_ends(&course.ends, Role::Destination);
            let hops = course.steps.iter().map(|step| Hop {
                link: step.link.index(),
                from: step.from.index(),
                to: step.to.index(),
            });
            let source = shortened(names[course.source.index()]);
            let caption = format!("{source} to {}", shortened(course.destination));
            marking.routes.push(Route::new(caption, hops.collect()));
        }
        Some(marking)
    }

    /// Marks links that a search has added, each of which is given with its index.
    pub(super) fn of_added_links(links: &[(usize, &Link)]) -> Self {
        let hops = links.iter().map(|&(index, link)| Hop {
            link: index,
            from: link.from,
            to: link.to,
        });
        let mut marking = Self::new("What changed".to_owned());
        marking
            .routes
            .push(Route::new("an added link".to_owned(), hops.collect()));
        marking
    }

    /// Marks the nodes that `property` wants connected, if those are only some.
    fn of_terminals(scenario: &routed::Scenario, property: &routed::Property) -> Option<Self> {
        let terminals = scenario.terminals(property)?;
        let mut marking = Self::new("The nodes in question".to_owned());
        marking.add_ends(&terminals, Role::Terminal);
        (terminals.len() < scenario.node_count()).then_some(marking)
    }

    fn new(title: String) -> Self {
        Self {
            title,
            ends: Vec::new(),
            routes: Vec::new(),
            is_stream: false,
        }
    }

    fn add_ends(&mut self, nodes: &[NodeId], role: Role) {
        for node in nodes {
            let node = node.index();
            self.ends.push(End { node, role });
        }
    }

    /// The roles that some node has, each once.
    pub fn roles(&self) -> Vec<Role> {
        let mut roles = Vec::new();
        for end in &self.ends {
            if !roles.contains(&end.role) {
                roles.push(end.role);
            }
        }
        roles
    }

    /// The first role that `node` has, if it is an end.
    pub fn role(&self, node: usize) -> Option<Role> {
        Some(self.ends.iter().find(|end| end.node == node)?.role)
    }

    /// The indices of the routes that use `link`.
    pub fn routes_over(&self, link: usize) -> Vec<usize> {
        (0..self.routes.len())
            .filter(|&route| self.routes[route].links.contains(&link))
            .collect()
    }
}

/// The colour of the route with this index. Colours repeat if there are many routes.
pub fn route_colour(route: usize) -> &'static str {
    ROUTE_COLOURS[route % ROUTE_COLOURS.len()]
}
