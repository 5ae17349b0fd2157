//! A goal-embedding policy as the prover of a ranker.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use prooflog_env::ranking::{Side, Triple};
use prooflog_env::{Example, Uniform};
use prooflog_induction::mining::Edge;
use prooflog_logic::{ProofSet, Query};

use super::derived::Derived;
use super::graphs::successes;
use super::learned::Learned;
use super::problem::GraphData;
use crate::kg::{Proved, Prover, Request};
use crate::{Explanation, Result};

pub(super) struct GraphProver {
    learned: Rc<Learned>,
    graph: Rc<GraphData>,
    rule_biases: Vec<f64>,
    /// The log success probability of each triple so far, under the trained and the uniform policy. A triple
    /// is asked for from both ends, and by every query that shares one.
    known: RefCell<HashMap<Triple, [f64; 2]>>,
    bounded: Cell<usize>,
}

fn numbers(edge: Edge) -> Triple {
    edge.triple().into()
}

impl GraphProver {
    pub fn new(learned: &Rc<Learned>, graph: &Rc<GraphData>) -> Result<Self> {
        let (biases, rules) = (learned.model.policy.clause_scores()?, learned.problem.program.clauses());
        let rule_biases = rules.skip(graph.knowledge.dataset.train.len()).map(|rule| biases[rule.group()]).collect();
        Ok(GraphProver {
            learned: learned.clone(),
            graph: graph.clone(),
            rule_biases,
            known: Default::default(),
            bounded: 0.into(),
        })
    }

    /// The answers to a request that may have a proof.
    fn candidates(derived: &Derived, Request { query, among, .. }: &Request) -> Vec<u32> {
        let side = if query.step.is_backward() { Side::Head } else { Side::Tail };
        let derived = derived.answers(numbers(query.answered(0)), side);
        among.map_or(derived.to_vec(), |among| {
            among.iter().copied().filter(|one| derived.binary_search(one).is_ok()).collect()
        })
    }
}

impl Prover for GraphProver {
    /// Each candidate is proved as a query of its own, with its own fact hidden if it is one, as in training.
    fn prove(&self, requests: &[Request], uniform: bool) -> Result<Vec<Vec<Proved>>> {
        let derived = self.graph.derived(&self.learned.settings)?;
        let mut known = self.known.borrow_mut();
        let triple = |request: &Request, answer| numbers(request.query.answered(answer));
        let mut candidates: Vec<_> = requests.iter().map(|request| Self::candidates(derived, request)).collect();
        let asked =
            requests.iter().zip(&candidates).flat_map(|(request, own)| own.iter().map(|&one| triple(request, one)));
        let mut new: Vec<_> = asked.filter(|triple| !known.contains_key(triple)).collect();
        new.sort_unstable();
        new.dedup();
        let examples: Vec<_> = new.iter().map(|&triple| Example::training(self.graph.goal(triple), true)).collect();
        let Learned { settings, problem, model } = &*self.learned;
        let found = successes(&problem.program, settings, &examples, [&mut &*model, &mut Uniform])?;
        self.bounded.set(self.bounded.get() + found.bounded);
        known.extend(new.into_iter().zip(found.logs));
        let answers = |(request, own): (&Request, &mut Vec<u32>)| {
            own.sort_unstable();
            own.dedup();
            let logs = own.iter().map(|&answer| (answer, known[&triple(request, answer)][usize::from(uniform)]));
            logs.filter(|(_, log)| log.is_finite())
                .map(|(answer, log)| Proved::with_log_probability(answer, log))
                .collect()
        };
        Ok(requests.iter().zip(&mut candidates).map(answers).collect())
    }

    fn proofs(&self, edge: Edge, count: usize) -> Result<ProofSet> {
        Ok(self.explain(edge, count)?.proofs)
    }

    fn explain(&self, edge: Edge, count: usize) -> Result<Explanation> {
        let terms = self.learned.problem.program.terms();
        let query = Query::from_term(terms, self.graph.goal(numbers(edge)).as_goal().to_term(terms))?;
        Ok(self.learned.prover().hiding_own_fact().prove(&query, &mut &self.learned.model, count)?.into())
    }

    fn estimate(&self) -> String {
        self.learned.estimate(self.bounded.get())
    }

    fn weight(&self, rule: usize) -> f64 {
        self.rule_biases[rule]
    }
}
