//! Environments that are reset, stepped and observed together, with the GIL released.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray4, PyArrayMethods, PyReadonlyArray1};
use prooflog_env::{Env, Settings};
use prooflog_logic::{Goal, Terms};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use serde_json::json;

use crate::dataset::{Content, Dataset};
use crate::error::{Error, Result};
use crate::player::{OUTCOMES, Player, Rules, Stored};
use crate::program::{Loaded, Program};
use crate::queries::{Pool, Start};
use crate::ragged::Ragged;
use crate::tokens::{FALSE, MORE, PAD};
use crate::{options, shape};

pyo3::import_exception!(gymnasium.error, ResetNeeded);

/// The most tokens in one padded observation of a whole batch: 2 GiB of them.
const MAX_TOKENS: usize = 1 << 29;

/// The attributes of `prooflog._batch.Setup`.
#[derive(FromPyObject)]
struct Setup<'py> {
    native_program: Bound<'py, Program>,
    native_dataset: Option<Bound<'py, Dataset>>,
    queries: Option<Vec<(String, bool)>>,
    split: String,
    negatives: f64,
    hide_facts: bool,
    padded: bool,
    max_actions: Option<usize>,
    max_atoms: Option<usize>,
    max_tokens: Option<usize>,
    overflow: String,
    strict: bool,
    settings: String,
}

type Padded<'py> = (Bound<'py, PyArray4<i32>>, Bound<'py, PyArray2<bool>>);
type Stepped<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<u8>>);

#[derive(Clone)]
#[pyclass(module = "prooflog._native")]
pub struct Batch {
    loaded: Arc<Loaded>,
    rules: Rules,
    players: Vec<Player>,
    atoms: usize,
    width: usize,
    pages: bool,
    strict: bool,
}

fn reset_needed(at: usize) -> Error {
    ResetNeeded::new_err(format!("environment {at} has no running episode; reset it first")).into()
}

impl Setup<'_> {
    fn pool(&self, loaded: &Loaded) -> Result<Pool> {
        let split = self.split.parse()?;
        let Some(dataset) = self.native_dataset.as_ref().map(Bound::get).filter(|_| self.queries.is_none()) else {
            let starts = self.queries.iter().flatten().map(|query| Start::read(loaded, query));
            return Ok(Pool::Listed(starts.collect::<Result<_>>()?));
        };
        match &dataset.content {
            Content::Task(splits) if !splits[split as usize].is_empty() => Ok(Pool::Listed(dataset.starts(split))),
            Content::Graph(graph) if !graph.dataset.split(split).is_empty() => {
                Ok(Pool::Facts(graph.clone(), split, self.negatives))
            }
            _ => Err(Error::value(format!("the {split} split has no queries"))),
        }
    }
}

impl Batch {
    fn player(&self, at: usize) -> Result<(&Player, &Start)> {
        let player = self.players.get(at).ok_or_else(|| Error::value(format!("there is no environment {at}")))?;
        Ok((player, player.start().ok_or_else(|| reset_needed(at))?))
    }

    /// The players at these positions, or all.
    fn chosen(&self, positions: Option<PyReadonlyArray1<i64>>) -> Result<Vec<&Player>> {
        let player = |at| self.player(at).map(|(player, _)| player);
        match positions {
            Some(positions) => positions.as_array().iter().map(|&at| player(at as usize)).collect(),
            None => (0..self.players.len()).map(player).collect(),
        }
    }

    /// Refuses a step before any player has taken it.
    fn validate(&self, actions: &[i64], restart: bool) -> Result<()> {
        if actions.len() != self.players.len() {
            return Err(Error::value(format!("expected {} actions, found {}", self.players.len(), actions.len())));
        }
        for (at, &action) in actions.iter().enumerate() {
            let player = self.player(at)?.0;
            if !player.episode().is_running() {
                if restart { continue } else { return Err(reset_needed(at)) }
            }
            let offered = player.page(&self.rules).len();
            if action < 0 || action as usize >= if self.strict { offered } else { self.rules.slots } {
                let goal = self.loaded.text(player.episode().goal());
                let message = format!("environment {at} offers the actions 0 to {}, not {action}", offered - 1);
                return Err(Error::new("IllegalActionError", format!("{message}, at `{goal:.200}`")));
            }
        }
        Ok(())
    }

    /// Runs `work` on every player. After an error some have moved and some have not, so all need a reset.
    fn each<T>(&mut self, mut work: impl FnMut(usize, &mut Player, &Loaded, &Rules) -> Result<T>) -> Result<Vec<T>> {
        let players = self.players.iter_mut().enumerate();
        let results: Result<_> = players.map(|(at, player)| work(at, player, &self.loaded, &self.rules)).collect();
        results.inspect_err(|_| self.players.iter_mut().for_each(Player::abandon))
    }

    fn write_padded(&self, terms: &Terms, player: &Player, goals: &mut [i32], mask: &mut [bool]) -> Result<()> {
        let (episode, page, size) = (player.episode(), player.page(&self.rules), self.atoms * self.width);
        if page.more && !self.pages {
            let (goal, count, slots) = (self.loaded.text(episode.goal()), episode.action_count(), self.rules.slots);
            let message = format!("`{goal:.200}` has {count} actions and max_actions is {slots}");
            return Err(Error::new("LimitError", format!("{message}; raise it, or use overflow=\"page\"")));
        }
        let shown = episode.successors().skip(page.successors.start).take(page.successors.len());
        for (goal, rows) in [episode.goal()].into_iter().chain(shown).zip(goals.chunks_exact_mut(size)) {
            self.loaded.tokens.write_goal(terms, goal, rows, self.width);
        }
        if page.more {
            goals[(page.len() - 1) * size] = MORE;
        }
        goals[page.len() * size] = FALSE;
        mask[..page.len()].fill(true);
        Ok(())
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python, setup: Setup, size: usize) -> Result<Self> {
        let (loaded, settings) = (setup.native_program.get().0.clone(), options::parse::<Settings>(&setup.settings)?);
        if settings.lookahead {
            return Err(Error::value("lookahead needs the whole goal graph, so an environment cannot have it"));
        }
        let pool = setup.pool(&loaded)?;
        // Every split counts, so that one agent fits the environments of all three.
        let splits = match setup.native_dataset.as_ref().map(|dataset| &dataset.get().content) {
            Some(Content::Task(splits)) => &splits[..],
            _ => &[],
        };
        let listed = if let Pool::Listed(starts) = &pool { Some(starts) } else { None };
        let goals: Vec<Goal> = splits.iter().chain(listed).flat_map(|s| s.iter()).map(|s| s.goal.as_goal()).collect();
        let (program, width) = (&loaded.program, setup.max_tokens.unwrap_or(loaded.tokens.width()));
        let (slots, atoms) = match (setup.padded, setup.max_actions, setup.max_atoms) {
            (false, ..) => (usize::MAX, 0),
            (true, slots, atoms) => py.detach(|| {
                let slots = slots.unwrap_or_else(|| shape::actions(program, &goals, &settings));
                (slots, atoms.unwrap_or_else(|| shape::atoms(program, &goals, &settings)))
            }),
        };
        if [slots.saturating_add(1), atoms, width].into_iter().fold(size, usize::saturating_mul) > MAX_TOKENS {
            let message = "the observations pass 2 GiB; lower num_envs, max_actions, max_atoms or max_tokens";
            return Err(Error::new("LimitError", message));
        }
        let players = vec![Player::new(Env::new(program.clone(), settings)); size];
        let rules = Rules { pool, hide_facts: setup.hide_facts, slots };
        Ok(Batch { loaded, rules, players, atoms, width, pages: setup.overflow == "page", strict: setup.strict })
    }

    #[staticmethod]
    fn outcomes() -> Vec<&'static str> {
        OUTCOMES.into()
    }

    /// The slots, the atoms of a goal and the tokens of an atom.
    fn shape(&self) -> (usize, usize, usize) {
        (self.rules.slots, self.atoms, self.width)
    }

    fn seed(&mut self, at: usize, key: u64) {
        self.players.iter_mut().skip(at).take(1).for_each(|player| player.seed(key));
    }

    /// Resets the players that the mask picks, each to its query or else to one from the pool.
    fn reset(
        &mut self,
        py: Python,
        mask: Option<PyReadonlyArray1<bool>>,
        queries: Vec<Option<(String, bool)>>,
    ) -> Result<()> {
        let mask = mask.map(|mask| mask.as_array().to_vec());
        py.detach(|| {
            let read = |query: &Option<_>| query.as_ref().map(|query| Start::read(&self.loaded, query)).transpose();
            let mut starts = queries.iter().map(read).collect::<Result<Vec<_>>>()?.into_iter();
            self.each(|at, player, loaded, rules| {
                let (start, picked) = (starts.next().flatten(), mask.as_ref().is_none_or(|m| m.get(at) == Some(&true)));
                if picked { player.reset(loaded, rules, start) } else { Ok(()) }
            })
            .map(drop)
        })
    }

    /// The rewards and the outcome codes. With `restart`, a player whose episode has ended is reset instead.
    fn step<'py>(&mut self, py: Python<'py>, actions: PyReadonlyArray1<i64>, restart: bool) -> Result<Stepped<'py>> {
        let actions = actions.as_array().to_vec();
        let rewards = py.detach(|| {
            self.validate(&actions, restart)?;
            self.each(|at, player, loaded, rules| match player.episode().is_running() {
                true => player.step(rules, actions[at] as usize).map(f64::from),
                false => player.reset(loaded, rules, None).map(|()| 0.0),
            })
        })?;
        Ok((rewards.into_pyarray(py), PyArray1::from_iter(py, self.players.iter().map(Player::outcome))))
    }

    fn padded<'py>(&self, py: Python<'py>, positions: Option<PyReadonlyArray1<i64>>) -> Result<Padded<'py>> {
        let (players, slots) = (self.chosen(positions)?, self.rules.slots);
        let size = (slots + 1) * self.atoms * self.width;
        let (goals, masks) = py.detach(|| -> Result<_> {
            let (mut goals, mut masks) = (vec![PAD; players.len() * size], vec![false; players.len() * slots]);
            let terms = self.loaded.program.terms().scope();
            for ((player, goals), mask) in players.iter().zip(goals.chunks_mut(size)).zip(masks.chunks_mut(slots)) {
                self.write_padded(&terms, player, goals, mask)?;
            }
            Ok((goals, masks))
        })?;
        let goals = goals.into_pyarray(py).reshape([players.len(), slots + 1, self.atoms, self.width])?;
        Ok((goals, masks.into_pyarray(py).reshape([players.len(), slots])?))
    }

    fn ragged<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyTuple>> {
        let (players, loaded, mut ragged) = (self.chosen(None)?, &*self.loaded, Ragged::new(&self.loaded, self.width));
        py.detach(|| {
            for episode in players.iter().map(|player| player.episode()) {
                let goal = ragged.push_goal(loaded, episode.goal());
                for (action, successor) in episode.successors().enumerate() {
                    let successor = ragged.push_goal(loaded, successor);
                    ragged.push_action(loaded, successor, episode.ways(action).iter().map(|way| way.clause));
                }
                ragged.close_set(goal);
            }
        });
        Ok(ragged.into_arrays(py)?)
    }

    /// The number of actions that each player is offered.
    fn action_counts<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyArray1<i64>>> {
        Ok(PyArray1::from_iter(py, self.chosen(None)?.iter().map(|player| player.page(&self.rules).len() as i64)))
    }

    fn query(&self, at: usize) -> Result<(String, bool)> {
        self.player(at).map(|(_, start)| (start.text(&self.loaded), start.label))
    }

    fn goal(&self, at: usize) -> Result<String> {
        Ok(self.loaded.text(self.player(at)?.0.episode().goal()))
    }

    fn outcome(&self, at: usize) -> Result<u8> {
        Ok(self.player(at)?.0.outcome())
    }

    fn actions(&self, at: usize) -> Result<Vec<String>> {
        let player = self.player(at)?.0;
        let (episode, page) = (player.episode(), player.page(&self.rules));
        let shown = episode.successors().skip(page.successors.start).take(page.successors.len());
        let more = page.more.then(|| format!("<{} more>", episode.action_count() - 1 - page.successors.end));
        Ok(shown.map(|goal| self.loaded.text(goal)).chain(more).chain(["False".into()]).collect())
    }

    fn proof(&self, at: usize) -> Result<Option<String>> {
        self.player(at)?.0.proof(&self.loaded, &self.rules)
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn store(&self) -> String {
        json!(self.players.iter().map(|player| player.store(&self.loaded)).collect::<Vec<_>>()).to_string()
    }

    fn restore(&mut self, stored: &str) -> Result<()> {
        let stored: Vec<Stored> = serde_json::from_str(stored).map_err(Error::value)?;
        let mut pairs = self.players.iter_mut().zip(stored);
        pairs.try_for_each(|(player, stored)| player.restore(&self.loaded, &self.rules, stored))
    }
}
