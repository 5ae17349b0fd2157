//! Any policy as the prover of a ranker.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use prooflog_env::ranking::{Side, Triple};
use prooflog_env::{Example, Uniform};
use prooflog_experiment::{Explanation, Result};
use prooflog_induction::mining::Edge;
use prooflog_logic::{ProofSet, Query};
use prooflog_ranking::{AnswerProver, ProvedAnswer, Request, TracedProofs};

use super::GraphTask;
use super::derived::Derived;
use crate::graphs::successes;
use crate::policy::ClosedForm;
use crate::task::guided::GuidedProver;

pub(super) struct GraphProver {
    pub task: Rc<GraphTask>,
    pub guided: Rc<GuidedProver>,
    closed_form: Option<Box<ClosedForm>>,
    rule_scores: Vec<f64>,
    /// The number of each rule and the id of each entity, by the text that a proof has for it.
    ids: OnceCell<ProofIds>,
    /// The log success probability of each triple so far, under the trained and the uniform policy. A triple
    /// is asked for from both ends, and by every query that shares one.
    known: RefCell<HashMap<Triple, [f64; 2]>>,
    /// How many of those are a beam's lower bounds.
    bounded: Cell<usize>,
}

struct ProofIds {
    rules: HashMap<String, usize>,
    entities: HashMap<String, u32>,
}

impl ProofIds {
    fn new(task: &GraphTask) -> Self {
        let dataset = &task.knowledge.dataset;
        let terms = task.program.terms();
        let rules = task.program.clauses().skip(dataset.train.len()).map(|rule| rule.to_string());
        let entities = dataset.vocabulary.entities.iter().map(|name| terms.display(terms.name(name)).to_string());
        Self { rules: rules.zip(0..).collect(), entities: entities.zip(0..).collect() }
    }
}

fn triple(request: &Request, answer: u32) -> Triple {
    request.query.answered(answer).triple().into()
}

/// The answers to a request that may have a proof, in order.
fn candidates(derived: &Derived, request: &Request) -> Vec<u32> {
    let side = if request.query.step.is_backward() { Side::Head } else { Side::Tail };
    let derived = derived.answers(triple(request, 0), side);
    let Some(among) = request.among else { return derived.to_vec() };
    let mut candidates: Vec<_> = among.iter().copied().filter(|one| derived.binary_search(one).is_ok()).collect();
    candidates.sort_unstable();
    candidates.dedup();
    candidates
}

impl GraphProver {
    pub fn new(task: Rc<GraphTask>, guided: Rc<GuidedProver>, closed_form: Option<Box<ClosedForm>>) -> Self {
        let rules = task.program.clauses().skip(task.knowledge.dataset.train.len());
        let rule_scores = rules.map(|rule| guided.clause_score(rule.group())).collect();
        GraphProver {
            task,
            guided,
            closed_form,
            rule_scores,
            ids: OnceCell::new(),
            known: Default::default(),
            bounded: 0.into(),
        }
    }

    /// Works out the probabilities of those triples that are not yet known.
    fn prove_new(&self, triples: impl Iterator<Item = Triple>) -> Result<()> {
        let mut known = self.known.borrow_mut();
        let mut new: Vec<_> = triples.filter(|triple| !known.contains_key(triple)).collect();
        new.sort_unstable();
        new.dedup();
        let examples: Vec<_> = new.iter().map(|&triple| Example::training(self.task.goal(triple), true)).collect();
        let GuidedProver { program, env, beam_width, policy, .. } = &*self.guided;
        let found = successes(program, *env, *beam_width, &examples, [&mut **policy.borrow_mut(), &mut Uniform])?;
        self.bounded.set(self.bounded.get() + found.bounded);
        known.extend(new.into_iter().zip(found.logs));
        Ok(())
    }
}

impl AnswerProver for GraphProver {
    /// Each candidate is proved as a query of its own, with its own fact hidden if it is one, as in training.
    fn prove(&self, requests: &[Request], uniform: bool) -> Result<Vec<Vec<ProvedAnswer>>> {
        if let Some(closed_form) = &self.closed_form {
            return closed_form(requests, uniform);
        }
        let derived = self.task.derived()?;
        let asked: Vec<_> = requests.iter().map(|request| (request, candidates(derived, request))).collect();
        self.prove_new(asked.iter().flat_map(|(request, own)| own.iter().map(|&answer| triple(request, answer))))?;

        let known = self.known.borrow();
        let proved = |request, answer| {
            let log_probability = known[&triple(request, answer)][usize::from(uniform)];
            log_probability.is_finite().then(|| ProvedAnswer::with_log_probability(answer, log_probability))
        };
        Ok(asked.iter().map(|(request, own)| own.iter().filter_map(|&one| proved(request, one)).collect()).collect())
    }

    fn proofs(&self, edge: Edge, count: usize) -> Result<ProofSet> {
        Ok(self.explain(edge, count)?.proofs)
    }

    fn explain(&self, edge: Edge, count: usize) -> Result<Explanation> {
        let terms = self.task.program.terms();
        let query = Query::from_term(terms, self.task.goal(edge.triple().into()).as_goal().to_term(terms))?;
        let mut prover = self.guided.prover().hiding_own_fact();
        Ok(prover.prove(&query, &mut **self.guided.policy.borrow_mut(), count)?.into())
    }

    fn trace(&self, edge: Edge, count: usize) -> Result<TracedProofs> {
        let ids = self.ids.get_or_init(|| ProofIds::new(&self.task));
        let mut traced = TracedProofs::from(self.explain(edge, count)?);
        let proofs = &traced.explanation.proofs.proofs;
        let clauses = proofs.iter().take(1).flat_map(|proof| &proof.nodes).filter_map(|node| node.clause.as_ref());
        traced.rules = clauses.filter_map(|clause| ids.rules.get(clause).copied()).collect();
        let values = proofs.iter().flat_map(|proof| &proof.nodes).flat_map(|node| node.bindings.values());
        traced.entities = values.filter_map(|value| ids.entities.get(value).copied()).collect();
        Ok(traced)
    }

    fn estimate(&self) -> String {
        self.guided.estimate(self.bounded.get())
    }

    fn weight(&self, rule: usize) -> f64 {
        self.rule_scores[rule]
    }
}
