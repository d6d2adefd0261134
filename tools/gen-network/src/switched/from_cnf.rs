//! The reduction from #SAT in the paper's Theorem 5, for clauses of any length.
//!
//! Each variable has a message that never arrives. Its first link crashes with probability 1/2, which
//! sends it along the route of its positive or of its negative literal. Each clause has a message of lower
//! priority on a path with one link for each literal, and no step to spare. A literal's route crosses that
//! link in just that step. So a clause's message is late exactly if the clause is satisfied, and with a
//! guarantee of 1 the score is the share of assignments that are no model.
//!
//! Where the paper pads a clause's path to the timeout, its message gets a release and a deadline.

use nines_common::cnf::{Formula, Lit};
use nines_common::input::Source;
use nines_common::switched::{Algorithm, Faults, Link, MAX_MESSAGES, Message, Scenario};
use nines_common::{LinkId, MAX_NODES, NodeId, Result};

/// Where a literal's route has got to.
#[derive(Clone, Copy)]
struct Route {
    end: NodeId,
    steps: u32,
}

pub fn scenario(source: &Source) -> Result<Scenario> {
    let formula = Formula::read(source)?;
    if formula.kind() != "mc" {
        return Err(source.error("the reduction is for formulas without weights or projection"));
    }
    let too_large = || {
        source.error(format_args!(
            "the network for this formula would be over the limit of {MAX_NODES} nodes"
        ))
    };
    if formula.variables > MAX_NODES / 3 || formula.variables + formula.clauses.len() > MAX_MESSAGES
    {
        return Err(too_large());
    }
    let mut network = Network(Scenario {
        nodes: Vec::new(),
        positions: Vec::new(),
        links: Vec::new(),
        faults: Faults::default(),
        messages: Vec::new(),
        algorithm: Algorithm::HotPotato,
        priority: Vec::new(),
        timeout: 1,
        guarantee: 1,
    });
    let nowhere = network.node("nowhere".to_owned());
    // The empty formula still needs a message for the guarantee to be about.
    let mut routes: Vec<_> = (1..=formula.variables.max(1))
        .flat_map(|number| network.variable(number, nowhere))
        .collect();
    for (clause, number) in formula.clauses.iter().zip(1..) {
        let mut literals = clause.to_vec();
        literals.sort_unstable();
        literals.dedup();
        // A clause that always holds would have a message that is always late, and so needs none.
        if literals.windows(2).all(|pair| pair[0] != !pair[1]) {
            network
                .clause(number, &literals, &mut routes)
                .ok_or_else(too_large)?;
        }
    }
    Ok(network.0)
}

struct Network(Scenario);

impl Network {
    fn variable(&mut self, number: usize, target: NodeId) -> [Route; 2] {
        let source = self.node(format!("x{number}"));
        let ends = ["true", "false"].map(|value| self.node(format!("x{number} {value}")));
        let links = ends.map(|end| self.link(source, end));
        self.0.links[links[0].index()].p_crash = "0.5".parse().ok();
        let prefer = vec![(source, links.to_vec())];
        self.0.messages.push(Message {
            name: format!("x{number}"),
            source,
            target,
            prefer,
            release: 0,
            deadline: None,
        });
        ends.map(|end| Route { end, steps: 1 })
    }

    /// `None` if the network grows too large.
    fn clause(&mut self, number: usize, literals: &[Lit], routes: &mut [Route]) -> Option<()> {
        // Each route needs a step to come over to its link.
        let earliest = literals
            .iter()
            .zip(0..)
            .map(|(literal, at)| (routes[literal.index()].steps + 1).saturating_sub(at));
        let release = earliest.max().unwrap_or(0);
        let path: Vec<_> = (0..=literals.len())
            .map(|at| self.node(format!("c{number}.{at}")))
            .collect();
        let mut prefer = Vec::new();
        for (at, literal) in literals.iter().enumerate() {
            let (route, message) = (&mut routes[literal.index()], literal.variable());
            while route.steps + 1 < release + at as u32 && self.0.nodes.len() <= MAX_NODES {
                let pad = self.node(format!(
                    "x{} {}, step {}",
                    message + 1,
                    literal.is_positive(),
                    route.steps + 1
                ));
                self.extend(message, route, pad);
            }
            self.extend(message, route, path[at]);
            prefer.push((path[at], vec![self.extend(message, route, path[at + 1])]));
        }
        let deadline = release + literals.len() as u32;
        self.0.timeout = self.0.timeout.max(deadline);
        let (name, source, target) = (format!("c{number}"), path[0], path[literals.len()]);
        self.0.messages.push(Message {
            name,
            source,
            target,
            prefer,
            release,
            deadline: Some(deadline),
        });
        (self.0.nodes.len() <= MAX_NODES).then_some(())
    }

    fn extend(&mut self, message: usize, route: &mut Route, to: NodeId) -> LinkId {
        let link = self.link(route.end, to);
        self.0.messages[message]
            .prefer
            .push((route.end, vec![link]));
        *route = Route {
            end: to,
            steps: route.steps + 1,
        };
        link
    }

    fn node(&mut self, name: String) -> NodeId {
        self.0.nodes.push(name);
        self.0.positions.push(None);
        self.0.priority.push(Vec::new());
        NodeId::new(self.0.nodes.len() - 1)
    }

    fn link(&mut self, from: NodeId, to: NodeId) -> LinkId {
        self.0.links.push(Link {
            from,
            to,
            name: None,
            p_crash: None,
            p_omit: None,
        });
        LinkId::new(self.0.links.len() - 1)
    }
}
