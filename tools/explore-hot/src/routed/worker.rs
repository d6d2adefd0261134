//! Routing one case, and turning its hot links into hot causes.

use nines_common::routed::{Evaluator, NoConvergence, Property, Scenario, Verdict};

use super::risk::Assessor;
use super::tree::{Case, Cases, Chances, Tree};

/// What routing a case has shown, with all its undecided causes working.
pub(super) struct Visit {
    pub verdict: Verdict,
    pub cases: Cases,
    /// The chances of its hot causes.
    pub chances: Chances,
    /// The number of decided and hot causes. No mass of this state is a product of more
    /// probabilities.
    pub factors: usize,
}

/// One thread's working memory for routing cases.
pub(super) struct Worker<'a> {
    scenario: &'a Scenario,
    evaluator: Evaluator<'a>,
    /// Whether every undecided cause counts as hot, which turns exploration into enumeration.
    is_brute_force: bool,
    /// This is there if the cases of the property have risks.
    assessor: Option<Assessor<'a>>,
    /// The causes that have failed in the current case.
    failed: Vec<u32>,
    /// For each cause, the number of the last visit in which it was decided or found to be hot.
    /// Numbering the visits spares clearing this.
    marks: Vec<u64>,
    visit_number: u64,
}

impl<'a> Worker<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property, is_brute_force: bool) -> Self {
        let question = property.traffic_question().filter(|_| !is_brute_force);
        Self {
            scenario,
            assessor: question.map(|question| Assessor::new(scenario, question)),
            evaluator: Evaluator::new(scenario, property),
            is_brute_force,
            failed: Vec::new(),
            marks: vec![0; scenario.causes.len()],
            visit_number: 0,
        }
    }

    /// Routes a case, with all causes working that it does not decide.
    pub fn visit(&mut self, tree: &Tree, case: Case) -> Visit {
        self.visit_number += 1;
        let decided = self.mark_decided(tree, case);
        let verdict = self.evaluator.evaluate(&self.failed);
        let cases = self.cases(&verdict);
        Visit {
            verdict,
            chances: Chances::of(&cases.hot_causes, &cases.risks, &self.scenario.causes),
            factors: decided + cases.hot_causes.len(),
            cases,
        }
    }

    /// Lists the cases of the state that has just been routed, with their risks if it has any.
    fn cases(&mut self, verdict: &Verdict) -> Cases {
        if let Some(assessor) = &mut self.assessor
            && let Some(exposure) = self.evaluator.exposure()
        {
            let is_undecided = |cause: usize| self.marks[cause] != self.visit_number;
            return assessor.cases(verdict, exposure, is_undecided);
        }
        Cases {
            hot_causes: self.hot_causes(),
            risks: Vec::new(),
        }
    }

    /// Describes a case whose verdict was [`Verdict::Unstable`].
    pub fn no_convergence(&mut self, tree: &Tree, case: Case) -> NoConvergence {
        self.visit(tree, case);
        self.evaluator.no_convergence()
    }

    /// Marks the causes that `case` decides, collects those that fail, and returns how many it has
    /// marked.
    fn mark_decided(&mut self, tree: &Tree, case: Case) -> usize {
        self.failed.clear();
        let mut count = 0;
        for decision in tree.decisions_in_case(case) {
            self.failed.push(decision.failed);
            self.marks[decision.failed as usize] = self.visit_number;
            for &cause in decision.working {
                self.marks[cause as usize] = self.visit_number;
            }
            count += 1 + decision.working.len();
        }
        count
    }

    /// Lists the undecided causes of the hot links, each once, the likeliest to fail first. Brute
    /// force lists all undecided causes.
    fn hot_causes(&mut self) -> Vec<u32> {
        let causes = &self.scenario.causes;
        let hot_links = self.evaluator.hot_links();
        // A hot link usually brings itself and one more node.
        let mut hot_causes = Vec::with_capacity(2 * hot_links.len());
        for &link in hot_links.iter() {
            for &cause in self.scenario.causes_of(link) {
                if self.marks[cause as usize] != self.visit_number {
                    self.marks[cause as usize] = self.visit_number;
                    hot_causes.push(cause);
                }
            }
        }
        if self.is_brute_force {
            let is_unmarked = |&cause: &u32| self.marks[cause as usize] != self.visit_number;
            hot_causes.extend((0..causes.len() as u32).filter(is_unmarked));
        }
        let fails = |cause: u32| causes[cause as usize].fails;
        hot_causes.sort_by(|&first, &second| fails(second).total_cmp(&fails(first)));
        hot_causes
    }
}
