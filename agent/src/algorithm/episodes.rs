//! Episodes that are played side by side: in environments, or under lookahead along their goal graphs.

use std::sync::Arc;

use prooflog_env::{
    ActionSets, BatchEnv, Derivations, Exact, Example, GoalGraph, Inference, Outcome, SetKind, Settings,
};
use prooflog_experiment::Result;
use prooflog_logic::Program;

use crate::graphs::{explain_failure, graphs_of};

/// An episode on a goal graph.
pub(super) struct Walk {
    graph: GoalGraph,
    /// None once it has taken False.
    node: Option<usize>,
}

impl Walk {
    /// Moves to a node, and on through the steps that are taken unasked.
    fn arrive(&mut self, mut node: usize) {
        let sets = self.graph.sets();
        while let (SetKind::Forced, Some(edge)) = (sets.kind(node), sets.actions(node).next()) {
            node = self.graph.targets()[edge] as usize;
        }
        self.node = Some(node);
    }

    /// The node, if there is a choice to make at it.
    fn choice(&self) -> Option<usize> {
        self.node.filter(|&node| !self.graph.sets().actions(node).is_empty())
    }
}

pub(super) enum Episodes<'a> {
    Envs(&'a mut BatchEnv),
    /// Which successors can reach True is known only from the whole graph.
    Graphs(Vec<Walk>),
}

impl<'a> Episodes<'a> {
    /// Starts one for each example. `envs` must be of the same program and settings.
    pub fn start(program: &Arc<Program>, env: Settings, envs: &'a mut BatchEnv, examples: &[Example]) -> Result<Self> {
        if !env.lookahead {
            envs.reset(examples)?;
            return Ok(Episodes::Envs(envs));
        }
        let mut walks = Vec::with_capacity(examples.len());
        let exact = Exact::new(program.clone(), env, Inference::Graph);
        for (graph, example) in graphs_of(&exact, examples).into_iter().zip(examples) {
            let graph =
                graph.map_err(|error| explain_failure(program, example, error, "set `env.lookahead` to false"))?;
            let Derivations::Graph(graph) = graph else { unreachable!("a goal graph was asked for") };
            let mut walk = Walk { graph, node: None };
            walk.arrive(walk.graph.root());
            walks.push(walk);
        }
        Ok(Episodes::Graphs(walks))
    }

    pub fn is_running(&self, episode: usize) -> bool {
        match self {
            Episodes::Envs(envs) => envs.envs()[episode].episode().is_running(),
            Episodes::Graphs(walks) => walks[episode].choice().is_some(),
        }
    }

    pub fn is_proved(&self, episode: usize) -> bool {
        match self {
            Episodes::Envs(envs) => envs.envs()[episode].episode().outcome() == Some(Outcome::Proved),
            Episodes::Graphs(walks) => walks[episode].node.is_some_and(|node| walks[episode].graph.is_true(node)),
        }
    }

    /// Adds the goal of a running episode with its actions.
    pub fn push_set(&self, episode: usize, program: &Program, sets: &mut ActionSets) {
        match self {
            Episodes::Envs(envs) => sets.push_episode(program, envs.envs()[episode].episode()),
            Episodes::Graphs(walks) => {
                let walk = &walks[episode];
                sets.push_set(program, walk.graph.sets(), walk.choice().expect("the episode is running"));
            }
        }
    }

    /// Takes the action of each episode that has one. One past its last successor is False.
    pub fn step(&mut self, actions: &[Option<usize>]) -> Result<()> {
        match self {
            Episodes::Envs(envs) => drop(envs.step(actions)?),
            Episodes::Graphs(walks) => {
                for (walk, action) in walks.iter_mut().zip(actions) {
                    let (Some(node), Some(action)) = (walk.choice(), action) else { continue };
                    match walk.graph.sets().actions(node).nth(*action) {
                        Some(edge) => walk.arrive(walk.graph.targets()[edge] as usize),
                        None => walk.node = None,
                    }
                }
            }
        }
        Ok(())
    }
}
