//! The reduction from #SAT to the score of a switched scenario, for clauses of any length. It is
//! Theorem 5 of Avni, Goel, Henzinger and Rodriguez-Navas's paper on the scores of forwarding
//! schemes.
//!
//! Each variable has a message that never arrives. Its first link crashes with probability 1/2,
//! which sends it along the *route* of its positive or of its negative literal. Each clause has a
//! message of lower priority on a path with one link for each literal, and no step to spare. A
//! literal's route crosses that link in just the step in which the clause's message needs it. So a
//! clause's message is late exactly if the clause is satisfied, and with a guarantee of 1 the score
//! is the share of assignments that are no model.
//!
//! Where the paper pads a clause's path to the timeout, its message gets a release and a deadline.

use nines_common::cnf::{Formula, Lit};
use nines_common::input::Source;
use nines_common::switched::{
    Algorithm, Faults, Link, MAX_MESSAGES, Message, Preference, Scenario,
};
use nines_common::{LinkId, MAX_NODES, NodeId, Result};

/// A variable has a node for its message's source, and one to start each of its two routes.
const NODES_PER_VARIABLE: usize = 3;

/// The scenario for the DIMACS formula in `source`, which must be a plain one: without weights,
/// projection, multiplier or long XORs.
pub fn scenario(source: &Source) -> Result<Scenario> {
    let formula = Formula::read(source)?;
    if formula.kind() != "mc" {
        return Err(source.error("the reduction is for formulas without weights or projection"));
    }
    if formula.multiplier.is_some() || !formula.auxiliary.is_empty() {
        return Err(source.error("the reduction is for formulas without a multiplier or long XORs"));
    }
    let too_large = || {
        source.error(format_args!(
            "the network for this formula would be over the limit of {MAX_NODES} nodes"
        ))
    };
    if formula.variables > MAX_NODES / NODES_PER_VARIABLE
        || formula.variables + formula.clauses.len() > MAX_MESSAGES
    {
        return Err(too_large());
    }

    let mut reduction = Reduction::new();
    let unreachable = reduction.add_node("nowhere".to_owned());
    // The empty formula still needs a message for the guarantee to be about.
    for number in 1..=formula.variables.max(1) {
        reduction.add_variable(number, unreachable);
    }
    for (clause, number) in formula.clauses.iter().zip(1..) {
        let mut literals = clause.to_vec();
        literals.sort_unstable();
        literals.dedup();
        // A clause that always holds would have a message that is always late, and so needs none.
        let always_holds = literals.windows(2).any(|pair| pair[0] == !pair[1]);
        if !always_holds {
            reduction.add_clause(number, &literals);
            if reduction.is_too_large() {
                return Err(too_large());
            }
        }
    }
    Ok(reduction.scenario)
}

/// The route of a literal, as far as it has been built.
#[derive(Clone, Copy)]
struct Route {
    end: NodeId,
    /// The step in which a message on the route gets to `end`.
    steps: u32,
}

/// The scenario while it is built. The messages of the variables come first, so each has its
/// variable's index and outranks those of the clauses.
struct Reduction {
    scenario: Scenario,
    /// The route of each literal, by [`Lit::index`].
    routes: Vec<Route>,
}

impl Reduction {
    /// An empty network without faults, in which one message must arrive.
    fn new() -> Self {
        Self {
            scenario: Scenario {
                nodes: Vec::new(),
                positions: Vec::new(),
                links: Vec::new(),
                faults: Faults::default(),
                messages: Vec::new(),
                algorithm: Algorithm::HotPotato,
                priority: Vec::new(),
                timeout: 1,
                guarantee: 1,
            },
            routes: Vec::new(),
        }
    }

    fn is_too_large(&self) -> bool {
        self.scenario.nodes.len() > MAX_NODES
    }

    /// Adds the next variable: its message, and the first link of each of its two routes.
    fn add_variable(&mut self, number: usize, target: NodeId) {
        let name = format!("x{number}");
        let source = self.add_node(name.clone());
        let mut links = Vec::new();
        for value in [true, false] {
            let end = self.add_node(format!("{name} {value}"));
            links.push(self.add_link(source, end));
            self.routes.push(Route { end, steps: 1 });
        }
        // The variable is true if its first choice survives the first step.
        let one_half = "0.5".parse().expect("a probability");
        self.scenario.links[links[0].index()].p_crash = Some(one_half);
        self.scenario.messages.push(Message {
            prefer: vec![Preference {
                switch: source,
                links,
            }],
            ..Message::new(name, source, target)
        });
    }

    /// Adds a clause's path and message, and leads the route of each of its `literals` across that
    /// path. It may leave the work unfinished once the scenario [`Self::is_too_large`].
    fn add_clause(&mut self, number: usize, literals: &[Lit]) {
        // The message is at the node `position` of its path after step `release + position`. The
        // route of that literal must be there too by then, and needs a step to come over.
        let mut release = 0;
        for (literal, position) in literals.iter().zip(0..) {
            let earliest_arrival = self.routes[literal.index()].steps + 1;
            release = release.max(earliest_arrival.saturating_sub(position));
        }
        let path: Vec<_> = (0..=literals.len())
            .map(|position| self.add_node(format!("c{number}.{position}")))
            .collect();
        let mut prefer = Vec::new();
        for (position, &literal) in literals.iter().enumerate() {
            let meeting_step = release + position as u32;
            self.pad_route(literal, meeting_step - 1);
            self.extend_route(literal, path[position]);
            let shared_link = self.extend_route(literal, path[position + 1]);
            prefer.push(Preference {
                switch: path[position],
                links: vec![shared_link],
            });
        }
        let deadline = release + literals.len() as u32;
        self.scenario.timeout = self.scenario.timeout.max(deadline);
        self.scenario.messages.push(Message {
            prefer,
            release,
            deadline: Some(deadline),
            ..Message::new(format!("c{number}"), path[0], path[literals.len()])
        });
    }

    /// Lengthens a literal's route with nodes of its own until it takes that many `steps`.
    fn pad_route(&mut self, literal: Lit, steps: u32) {
        while self.routes[literal.index()].steps < steps && !self.is_too_large() {
            let name = format!(
                "x{} {}, step {}",
                literal.variable() + 1,
                literal.is_positive(),
                self.routes[literal.index()].steps + 1
            );
            let node = self.add_node(name);
            self.extend_route(literal, node);
        }
    }

    /// Leads a literal's route on to the node `to` by a new link, and returns that link.
    fn extend_route(&mut self, literal: Lit, to: NodeId) -> LinkId {
        let route = self.routes[literal.index()];
        let link = self.add_link(route.end, to);
        self.scenario.messages[literal.variable()]
            .prefer
            .push(Preference {
                switch: route.end,
                links: vec![link],
            });
        self.routes[literal.index()] = Route {
            end: to,
            steps: route.steps + 1,
        };
        link
    }

    fn add_node(&mut self, name: String) -> NodeId {
        self.scenario.nodes.push(name);
        self.scenario.positions.push(None);
        self.scenario.priority.push(Vec::new());
        NodeId::new(self.scenario.nodes.len() - 1)
    }

    fn add_link(&mut self, from: NodeId, to: NodeId) -> LinkId {
        self.scenario.links.push(Link::between(from, to));
        LinkId::new(self.scenario.links.len() - 1)
    }
}
