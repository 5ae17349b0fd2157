//! Answering a chain such as `capital_of(tokyo, C), located_in(C, R)` by multiplying the prior's matrices.

use prooflog_datasets::EntityId;
use prooflog_experiment::{Error, Explanation, Result};
use prooflog_induction::mining::{Edge, Graph, OpenQuery, Step};
use prooflog_logic::{Proof, ProofNode, ProofSet, Term};

use super::goals::Typed;
use super::{Answer, Basis, Prediction, Ranker};
use crate::chains::{cannot_compose, path_ends};

/// A conjunction whose atoms form one path from an entity.
struct Chain {
    start: u32,
    /// Along the path: the atom's position in the goal, and how it is read.
    hops: Vec<(usize, Step)>,
    end: Term,
}

impl Chain {
    fn read(goal: &Typed) -> Result<Self> {
        let misshapen = || {
            let example = "one path from an entity, such as `capital_of(tokyo, C), located_in(C, R)`";
            Error::Invalid(format!("a goal of several atoms must be {example}; found {}", goal.text()))
        };
        let atom = |term| goal.atom(term)?.ok_or_else(misshapen);
        let mut atoms =
            goal.conjuncts().into_iter().map(atom).map(|atom| atom.map(Some)).collect::<Result<Vec<_>>>()?;
        let start =
            atoms.iter().flatten().flat_map(|(_, args)| *args).find(|arg| arg.is_ground()).ok_or_else(misshapen)?;
        let mut hops = Vec::new();
        let mut visited = vec![start];
        while hops.len() < atoms.len() {
            let at = visited[hops.len()];
            let position = atoms.iter().position(|atom| atom.is_some_and(|(_, args)| args.contains(&at)));
            let position = position.filter(|_| hops.is_empty() || !at.is_ground()).ok_or_else(misshapen)?;
            let (relation, [head, tail]) = atoms[position].take().expect("it was just found");
            let (step, next) =
                if head == at { (Step::forward(relation), tail) } else { (Step::backward(relation), head) };
            if !next.is_ground() && visited.contains(&next) {
                return Err(misshapen());
            }
            hops.push((position, step));
            visited.push(next);
        }
        Ok(Chain { start: goal.entity(start)?.ok_or_else(misshapen)?, end: visited[hops.len()], hops })
    }

    /// The facts of one path to `end`, in the order of the goal's atoms. `reached` is the ends of each prefix.
    fn facts(&self, graph: &Graph, reached: &[Vec<u32>], end: u32) -> Option<Vec<Edge>> {
        let mut facts = Vec::new();
        let mut to = end;
        for (&(position, step), before) in self.hops.iter().zip(reached).rev() {
            let from = *graph.neighbours(to, step.reversed()).iter().find(|from| before.binary_search(from).is_ok())?;
            facts.push((position, Edge { from, step, to }));
            to = from;
        }
        facts.sort_unstable();
        Some(facts.into_iter().map(|(_, fact)| fact).collect())
    }
}

impl Ranker {
    /// The ends of a chain, ranked by the prior alone. One that the training facts reach has that path as its proof,
    /// and is left out by `only_new`.
    pub(super) fn predict_chain(
        &self,
        goal: &Typed,
        top: usize,
        only_new: bool,
        among: Option<&[bool]>,
    ) -> Result<Prediction> {
        let chain = Chain::read(goal)?;
        let knowledge = self.knowledge();
        let graph = &knowledge.graph;
        let wanted = goal.entity(chain.end)?;
        let steps: Vec<Step> = chain.hops.iter().map(|&(_, step)| step).collect();
        let prior = self.prior()?.ok_or_else(cannot_compose)?;
        let knows = |anchor| steps.iter().all(|&step| prior.own(OpenQuery { anchor, step }).is_some());
        if !knows(chain.start) || !wanted.is_none_or(knows) {
            return Err(Error::Invalid(format!("{} has a name that no training fact has", goal.text())));
        }
        let mut ranked = prior.path_logits(chain.start, &steps, graph.entities()).ok_or_else(cannot_compose)?;
        let reached: Vec<_> = (0..=steps.len()).map(|hops| path_ends(graph, chain.start, &steps[..hops])).collect();
        let is_new = |entity: u32| reached[steps.len()].binary_search(&entity).is_err();
        ranked.retain(|&(entity, _)| !only_new || is_new(entity) || wanted == Some(entity));
        ranked.retain(|&(entity, _)| among.is_none_or(|among| among[entity as usize]) || wanted == Some(entity));
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));

        let answer = |(rank, (entity, score)): (usize, (u32, f32))| {
            let text = goal.text_with(chain.end, knowledge.name(entity));
            let facts = chain.facts(graph, &reached, entity);
            let along = facts.iter().flatten().map(|fact| fact.to);
            let entities: Vec<u32> = along.chain([chain.start, entity]).collect();
            let (basis, explanation) = match facts {
                Some(facts) => (Basis::Proof, ProofSet::exact(text, 1.0, vec![self.path_proof(facts)?]).into()),
                None => {
                    let notes = vec!["No path of facts leads here: the answer rests on the prior alone.".into()];
                    (Basis::Prior, Explanation { notes, ..ProofSet::exact(text, 0.0, Vec::new()).into() })
                }
            };
            let explanation = self.with_names(&entities, explanation);
            let description = knowledge.dataset.description(EntityId(entity)).map(String::from);
            Ok(Answer { entity: knowledge.name(entity).into(), description, rank, score, basis, explanation })
        };
        let chosen = (1..).zip(ranked).filter(|(_, (entity, _))| wanted.is_none_or(|wanted| wanted == *entity));
        Ok(Prediction { goal: goal.text(), answers: chosen.take(top).map(answer).collect::<Result<_>>()? })
    }

    fn path_proof(&self, facts: Vec<Edge>) -> Result<Proof> {
        let (program, clauses) = self.knowledge().excerpt(facts, None)?;
        let terms = program.terms();
        let atoms: Vec<_> = clauses.iter().map(|&id| program.clause(id).head().to_term(terms)).collect();
        let node = |(&atom, id)| (ProofNode::by_clause(terms, atom, program.clause(id), &[]), 0);
        Ok(Proof::from_preorder(
            terms.display(terms.conjunction(&atoms)).to_string(),
            atoms.iter().zip(clauses).map(node),
        ))
    }
}
