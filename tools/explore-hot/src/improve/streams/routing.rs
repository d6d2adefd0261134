//! A *routing* is a plan for every stream, with the load that they put on each hop.

use std::sync::Arc;

use super::network::{Network, Traffic};
use super::plan::{Cost, Plan, Planner};

#[derive(Clone)]
pub struct Routing {
    plans: Vec<Arc<Plan>>,
    loads: Vec<Traffic>,
    cost: Cost,
}

impl Routing {
    /// The user's routing.
    pub fn given(planner: &Planner) -> Self {
        let mut routing = Self {
            plans: planner.given.clone(),
            loads: vec![0; planner.network.hops.len()],
            cost: Cost::default(),
        };
        for plan in &planner.given {
            routing.add_load(plan, 1, &planner.network);
        }
        routing
    }

    /// The plans, by stream.
    pub fn plans(&self) -> &[Arc<Plan>] {
        &self.plans
    }

    pub fn plan(&self, stream: usize) -> &Arc<Plan> {
        &self.plans[stream]
    }

    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// By hop: the traffic of all plans.
    pub fn loads(&self) -> &[Traffic] {
        &self.loads
    }

    /// The streams whose plan is not the user's, those that add the most traffic first.
    pub fn changed_streams(&self) -> Vec<usize> {
        let mut streams: Vec<_> = (0..self.plans.len())
            .filter(|&stream| self.plans[stream].is_change())
            .collect();
        nines_common::sort::by(&mut streams, |&a, &b| {
            self.plans[b].cost.cmp(&self.plans[a].cost)
        });
        streams
    }

    /// The streams whose plans differ between this routing and `other`.
    pub fn differences(&self, other: &Self) -> impl Iterator<Item = usize> {
        (0..self.plans.len()).filter(move |&stream| self.plans[stream] != other.plans[stream])
    }

    /// Gives `plan` to its stream, whether or not it fits. Returns the plan that it replaces.
    pub fn set(&mut self, plan: Arc<Plan>, network: &Network) -> Arc<Plan> {
        self.add_load(&plan, 1, network);
        self.cost = self.cost + plan.cost;
        let stream = plan.stream;
        let old = std::mem::replace(&mut self.plans[stream], plan);
        self.add_load(&old, -1, network);
        self.cost = self.cost - old.cost;
        old
    }

    /// This routing with `plans` in place of those of their streams, if they fit.
    pub fn with(&self, plans: &[Arc<Plan>], network: &Network) -> Option<Self> {
        let mut routing = self.clone();
        for plan in plans {
            routing.set(Arc::clone(plan), network);
        }
        let fits = |plan: &Arc<Plan>| routing.full_hop(plan, network).is_none();
        plans.iter().all(fits).then_some(routing)
    }

    /// Whether a hop could carry `uses` copies of a stream's frames, in place of those that it
    /// does.
    pub fn has_room(&self, stream: usize, hop: usize, uses: usize, network: &Network) -> bool {
        let further = uses as Traffic - self.plans[stream].uses_of(hop) as Traffic;
        self.loads[hop] + further * network.streams[stream].rate <= network.hops[hop].capacity
    }

    /// A hop of `plan` that would be overloaded if its stream took that plan.
    pub fn full_hop(&self, plan: &Plan, network: &Network) -> Option<usize> {
        let mut hops = plan.loading_routes().iter().flatten().copied();
        hops.find(|&hop| !self.has_room(plan.stream, hop, plan.uses_of(hop), network))
    }

    /// Adds `sign` times the traffic of a plan to the loads.
    fn add_load(&mut self, plan: &Plan, sign: Traffic, network: &Network) {
        let traffic = sign * network.streams[plan.stream].rate * plan.copies as Traffic;
        for &hop in plan.loading_routes().iter().flatten() {
            self.loads[hop] += traffic;
        }
    }
}
