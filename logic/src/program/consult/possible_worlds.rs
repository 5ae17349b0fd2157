//! Telling when a program looks written for ProbLog, whose probabilities are those of possible worlds.
//!
//! There a weighted fact is true or false once and for all, and clauses do not compete. Here each use of a clause is a new
//! choice among the clauses that apply. The two agree on many queries, and these are the signs that they may not.

use hashbrown::{HashMap, HashSet};

use crate::proof::clause_named;
use crate::{Clause, Functor, Program, Proof, ProofSet, Reader, Term};

/// How far from 1 the rounded weights of a distribution may add up.
const SLACK: f64 = 0.025;

/// A random choice that a possible world makes once.
#[derive(PartialEq, Eq, Hash)]
enum Choice {
    /// A fact's group, or the first of its annotated disjunction, and what sets this instance apart.
    Fact(usize, Vec<String>),
    Network(Functor, Vec<Term>),
}

fn adds_up(total: f64) -> bool {
    (total - 1.0).abs() <= SLACK
}

impl Program {
    /// One line on why the probability of these proofs' goal is not the one that ProbLog would give, if the program is in
    /// ProbLog's idiom and there is a sign of that. A stochastic grammar gives none.
    ///
    /// `follows_weights` says whether clauses were taken by their weights, as opposed to uniformly or by a learned policy.
    pub fn possible_worlds_warning(&self, proofs: &ProofSet, follows_weights: bool) -> Option<String> {
        let goal = Reader::new(&self.terms, &proofs.goal).single().ok()?.term;
        let has_probabilities = !self.neural.is_empty() || self.clauses().any(|clause| clause.weight().is_some());
        let is_marker = |name, arity| self.is_uncalled(self.terms.functor(name, arity), goal);
        let mut signs = Vec::new();
        if let Some(arity) = (1..=2).find(|&arity| has_probabilities && is_marker("evidence", arity)) {
            signs.push(format!("evidence/{arity} is not conditioned on"));
        }
        if is_marker("query", 1) && (has_probabilities || self.queries_name_goals()) {
            signs.push("query/1 marks a ProbLog program".into());
        }
        if has_probabilities {
            let lone = self.lone_predicates();
            let has_networks = self.neural.iter().any(|neural| !self.declarations.grammar.contains(&neural.functor));
            let shares_matter = follows_weights && goal.is_ground();
            let proofs = proofs.proofs.iter().filter(|_| has_networks || !lone.is_empty());
            signs.extend(proofs.filter_map(|proof| self.sign_in(proof, &lone, shares_matter)).take(1));
        }
        let meaning =
            "this is the probability of a derivation, not ProbLog's over possible worlds (see docs/semantics.md)";
        (!signs.is_empty()).then(|| format!("{}: {meaning}", signs.join(", and ")))
    }

    /// Whether the program defines a predicate that neither a clause nor the goal calls.
    fn is_uncalled(&self, functor: Functor, goal: Term) -> bool {
        let mut mentioned = self.rules().flat_map(|clause| self.mentioned(clause)).chain(self.terms.subterms(goal));
        self.clauses_of(functor).len() > 0
            && !mentioned.any(|term| self.terms.parts(term).is_some_and(|own| own.0 == functor))
    }

    /// Whether the argument of each `query/1` is a goal of the program, as opposed to data.
    fn queries_name_goals(&self) -> bool {
        let is_goal = |term| self.terms.parts(term).is_some_and(|(functor, _)| self.user(functor).is_some());
        self.clauses_of(self.terms.functor("query", 1)).all(|clause| is_goal(clause.head().args()[0]))
    }

    /// The predicates of annotated disjunctions, and those with weighted facts that are no distribution over alternatives.
    fn lone_predicates(&self) -> HashSet<Functor> {
        let is_lone = |&functor: &Functor| {
            let weighted: Vec<_> = self.clauses_of(functor).filter(|clause| clause.weight().is_some()).collect();
            if self.declarations.grammar.contains(&functor) || weighted.is_empty() {
                return false;
            }
            weighted.iter().any(|clause| self.declarations.disjunctions.contains_key(&clause.group()))
                || (weighted.iter().all(|&clause| clause.is_fact() && !self.reads_a_list(clause))
                    && !is_distribution(&weighted, functor.arity()))
        };
        self.functors.iter().copied().filter(is_lone).collect()
    }

    /// Whether a head has a list with an open end, as the words of a grammar do.
    fn reads_a_list(&self, clause: Clause) -> bool {
        clause
            .head()
            .args()
            .iter()
            .any(|&arg| !arg.is_ground() && matches!(self.terms.parts(arg), Some((Functor::CONS, _))))
    }

    /// The first step of a proof at which the two meanings part.
    fn sign_in(&self, proof: &Proof, lone: &HashSet<Functor>, shares_matter: bool) -> Option<String> {
        let mut made = HashSet::new();
        for node in &proof.nodes {
            let Some(clause) = node.clause.as_ref().and_then(|text| clause_named(self, text)) else { continue };
            let functor = clause.head().functor();
            let atom = Reader::new(&self.terms, &node.atom).single().ok()?.term;
            let choice = if let Some(neural) = self.neural.iter().find(|neural| neural.functor == functor) {
                let args = self.terms.parts(atom)?.1;
                let inputs = neural.inputs.iter().map(|&at| args[at]).collect();
                (!self.declarations.grammar.contains(&functor)).then_some(Choice::Network(functor, inputs))
            } else {
                let first = self.declarations.disjunctions.get(&clause.group()).copied().unwrap_or(clause.group());
                let is_random = lone.contains(&functor) && clause.weight().is_some_and(|weight| weight < 1.0);
                is_random.then(|| Choice::Fact(first, node.bindings.values().cloned().collect()))
            };
            if choice.is_some_and(|choice| !made.insert(choice)) {
                return Some(format!(
                    "a proof makes the choice of {} twice, and each time counts",
                    self.terms.excerpt(atom)
                ));
            }
            let weight = clause.weight().unwrap_or(1.0);
            let is_shared = (node.probability - weight).abs() > 1e-4 * weight;
            let is_plain = clause.weight().is_none() && clause.neural_output().is_none();
            let is_idiom = lone.contains(&functor) || (is_plain && !self.declarations.grammar.contains(&functor));
            if shares_matter && is_shared && is_idiom {
                return Some(format!("the ways to prove {} share out its probability", self.terms.excerpt(atom)));
            }
        }
        None
    }
}

/// Whether the weights of several facts add up to 1: all together, or for each value of one argument.
fn is_distribution(facts: &[Clause], arity: usize) -> bool {
    let adds_up_by = |position: usize| {
        let mut totals = HashMap::<Term, f64>::new();
        facts
            .iter()
            .for_each(|fact| *totals.entry(fact.head().args()[position]).or_default() += fact.weight().unwrap_or(0.0));
        totals.into_values().all(adds_up)
    };
    facts.len() > 1 && (adds_up(facts.iter().filter_map(|fact| fact.weight()).sum()) || (0..arity).any(adds_up_by))
}
