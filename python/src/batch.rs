//! Environments that are reset, stepped and observed together, with the GIL released.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray4, PyArrayMethods, PyReadonlyArray1};
use prooflog_env::features::FeatureSettings;
use prooflog_env::{Env, Settings};
use prooflog_logic::{Goal, Terms};
use prooflog_theorems::Compiled;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use serde_json::json;

use crate::dataset::Content;
use crate::error::{Error, Result};
use crate::features::{self, FeatureArrays, Features, PaddedRows};
use crate::player::{OUTCOMES, Player, Rules, Stored};
use crate::program::Loaded;
use crate::queries::{Pool, Source, Start};
use crate::ragged::Ragged;
use crate::tokens::{FALSE, MORE, PAD};
use crate::{interrupt, options, shape};

pyo3::import_exception!(gymnasium.error, ResetNeeded);

/// The most tokens in one padded observation of a whole batch: 2 GiB of them.
const MAX_TOKENS: usize = 1 << 29;
/// A float32 holds every position of a table of features with this many bits.
const MAX_PADDED_BITS: u8 = 24;

/// The attributes of `prooflog._batch.Setup`.
#[derive(FromPyObject)]
struct Setup {
    source: Source,
    queries: Option<Vec<(String, bool)>>,
    split: String,
    negatives: f64,
    hide_facts: bool,
    padded: bool,
    max_actions: Option<usize>,
    max_atoms: Option<usize>,
    max_tokens: Option<usize>,
    features: Option<String>,
    max_features: usize,
    overflow: String,
    strict: bool,
    settings: String,
}

type Padded<'py> = (Bound<'py, PyArray4<i32>>, Bound<'py, PyArray2<bool>>);
type PaddedFeatures<'py> = (Bound<'py, PyArray2<i32>>, Bound<'py, PyArray2<f32>>, Bound<'py, PyArray2<i32>>);
type Stepped<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray1<u8>>);

#[derive(Clone)]
#[pyclass(module = "prooflog._native")]
pub struct Batch {
    rules: Rules,
    players: Vec<Player>,
    atoms: usize,
    width: usize,
    features: Option<FeatureSettings>,
    /// The room for them in one padded observation.
    max_features: usize,
    pages: bool,
    strict: bool,
}

fn reset_needed(at: usize) -> Error {
    ResetNeeded::new_err(format!("environment {at} has no running episode; reset it first")).into()
}

impl Setup {
    /// The slots and the atoms of a padded observation.
    fn shape(&self, pool: &Pool, settings: &Settings) -> (usize, usize) {
        if self.source.has_problems() {
            return (self.max_actions.unwrap_or(shape::THEOREM_ACTIONS), self.max_atoms.unwrap_or(shape::MAX_ATOMS));
        }
        // Every split counts, so that one agent fits the environments of all three.
        let splits = match &self.source.content {
            Some(Content::Task(splits)) => &splits[..],
            _ => &[],
        };
        let listed = if let Pool::Listed(starts) = pool { Some(starts) } else { None };
        let goals: Vec<Goal> = splits.iter().chain(listed).flat_map(|s| s.iter()).map(|s| s.goal.as_goal()).collect();
        let program = &self.source.loaded.program;
        let slots = self.max_actions.unwrap_or_else(|| shape::actions(program, &goals, settings));
        (slots, self.max_atoms.unwrap_or_else(|| shape::atoms(program, &goals, settings)))
    }

    fn settings(&self) -> Result<Settings> {
        let usual = Settings::default();
        // An episode cannot back up, so one that has wandered off is not given the depth of a search.
        let for_theorems = Settings { max_depth: usual.max_depth, ..Compiled::settings() };
        let settings =
            options::parse_over(if self.source.has_problems() { for_theorems } else { usual }, &self.settings)?;
        if settings.lookahead {
            return Err(Error::value("lookahead needs the whole goal graph, so an environment cannot have it"));
        }
        Ok(settings)
    }
}

/// Calls `visit` with each player, its program, and a scope in which to read that program's goals.
fn in_scopes<'a>(
    players: &[(&'a Player, &'a Start)],
    mut visit: impl FnMut(&Player, &Loaded, &Terms) -> Result<()>,
) -> Result<()> {
    for alike in players.chunk_by(|one, other| Arc::ptr_eq(&one.1.loaded, &other.1.loaded)) {
        let loaded = &alike[0].1.loaded;
        let terms = loaded.program.terms().scope();
        alike.iter().try_for_each(|(player, _)| visit(player, loaded, &terms))?;
    }
    Ok(())
}

impl Batch {
    fn player(&self, at: usize) -> Result<(&Player, &Start)> {
        let player = self.players.get(at).ok_or_else(|| Error::value(format!("there is no environment {at}")))?;
        Ok((player, player.start().ok_or_else(|| reset_needed(at))?))
    }

    /// The players at these positions, or all.
    fn chosen(&self, positions: Option<PyReadonlyArray1<i64>>) -> Result<Vec<(&Player, &Start)>> {
        let player = |at| self.player(at);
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
            let (player, start) = self.player(at)?;
            if !player.episode().is_running() {
                if restart { continue } else { return Err(reset_needed(at)) }
            }
            let offered = player.page(&self.rules).len();
            if action < 0 || action as usize >= if self.strict { offered } else { self.rules.slots } {
                let goal = start.loaded.text(player.episode().goal());
                let message = format!("environment {at} offers the actions 0 to {}, not {action}", offered - 1);
                return Err(Error::new("IllegalActionError", format!("{message}, at `{goal:.200}`")));
            }
        }
        Ok(())
    }

    /// Runs `work` on every player, with the GIL released. After an error or an interruption some have moved and some
    /// have not, so all need a reset.
    fn each<T>(&mut self, mut work: impl FnMut(usize, &mut Player, &Rules) -> Result<T>) -> Result<Vec<T>> {
        let players = self.players.iter_mut().enumerate();
        let results = interrupt::watch(|| players.map(|(at, player)| work(at, player, &self.rules)).collect());
        results.inspect_err(|_| self.players.iter_mut().for_each(Player::abandon))
    }

    fn write_padded(
        &self,
        loaded: &Loaded,
        terms: &Terms,
        player: &Player,
        goals: &mut [i32],
        mask: &mut [bool],
    ) -> Result<()> {
        let (episode, page, size) = (player.episode(), player.page(&self.rules), self.atoms * self.width);
        if page.more && !self.pages {
            let (goal, count, slots) = (loaded.text(episode.goal()), episode.action_count(), self.rules.slots);
            let message = format!("`{goal:.200}` has {count} actions and max_actions is {slots}");
            return Err(Error::new("LimitError", format!("{message}; raise it, or use overflow=\"page\"")));
        }
        let shown = episode.successors().skip(page.successors.start).take(page.successors.len());
        for (goal, rows) in [episode.goal()].into_iter().chain(shown).zip(goals.chunks_exact_mut(size)) {
            loaded.tokens.write_goal(terms, goal, rows, self.width);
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
        let settings = setup.settings()?;
        let features = features::settings(setup.features.as_deref(), setup.source.has_problems())?;
        if setup.padded && features.is_some_and(|features| features.bits > MAX_PADDED_BITS) {
            let reason = "since libraries turn observations into float32";
            return Err(Error::value(format!("bits must be at most {MAX_PADDED_BITS} here, {reason}")));
        }
        let (pool, (slots, atoms)) = interrupt::detach(py, || {
            let pool = setup.source.pool(setup.queries.as_deref(), setup.split.parse()?, setup.negatives)?;
            let shape = if setup.padded { setup.shape(&pool, &settings) } else { (usize::MAX, 0) };
            Ok((pool, shape))
        })?;

        let width = setup.max_tokens.unwrap_or(setup.source.loaded.tokens.width());
        let max_features = features.filter(|_| setup.padded).map_or(0, |_| setup.max_features);
        let tokens = [atoms, width].into_iter().fold(slots.saturating_add(1), usize::saturating_mul);
        if tokens.saturating_add(2 * max_features).saturating_mul(size) > MAX_TOKENS {
            let sizes = "num_envs, max_actions, max_atoms, max_tokens or max_features";
            return Err(Error::new("LimitError", format!("the observations pass 2 GiB; lower {sizes}")));
        }
        Ok(Batch {
            players: vec![Player::new(Env::new(setup.source.loaded.program.clone(), settings)); size],
            rules: Rules { source: setup.source, pool, hide_facts: setup.hide_facts, slots },
            atoms,
            width,
            features,
            max_features,
            pages: setup.overflow == "page",
            strict: setup.strict,
        })
    }

    #[staticmethod]
    fn outcomes() -> Vec<&'static str> {
        OUTCOMES.into()
    }

    /// The slots, the atoms of a goal and the tokens of an atom.
    fn shape(&self) -> (usize, usize, usize) {
        (self.rules.slots, self.atoms, self.width)
    }

    fn token_count(&self) -> usize {
        self.rules.source.loaded.tokens.len()
    }

    /// The size of the table of features, if there are any.
    fn feature_count(&self) -> Option<u64> {
        self.features.map(|features| 1 << features.bits)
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
            let read = |query: &Option<_>| query.as_ref().map(|query| self.rules.source.read(query)).transpose();
            let mut starts = queries.iter().map(read).collect::<Result<Vec<_>>>()?.into_iter();
            self.each(|at, player, rules| {
                let (start, picked) = (starts.next().flatten(), mask.as_ref().is_none_or(|m| m.get(at) == Some(&true)));
                if picked { player.reset(rules, start) } else { Ok(()) }
            })
            .map(drop)
        })
    }

    /// The rewards and the outcome codes. With `restart`, a player whose episode has ended is reset instead.
    fn step<'py>(&mut self, py: Python<'py>, actions: PyReadonlyArray1<i64>, restart: bool) -> Result<Stepped<'py>> {
        let actions = actions.as_array().to_vec();
        let rewards = py.detach(|| {
            self.validate(&actions, restart)?;
            self.each(|at, player, rules| match player.episode().is_running() {
                true => player.step(rules, actions[at] as usize).map(f64::from),
                false => player.reset(rules, None).map(|()| 0.0),
            })
        })?;
        Ok((rewards.into_pyarray(py), PyArray1::from_iter(py, self.players.iter().map(Player::outcome))))
    }

    fn padded<'py>(&self, py: Python<'py>, positions: Option<PyReadonlyArray1<i64>>) -> Result<Padded<'py>> {
        let players = self.chosen(positions)?;
        let slots = self.rules.slots;
        let size = (slots + 1) * self.atoms * self.width;
        let (goals, masks) = interrupt::detach(py, || {
            let mut goals = vec![PAD; players.len() * size];
            let mut masks = vec![false; players.len() * slots];
            let mut places = goals.chunks_mut(size).zip(masks.chunks_mut(slots));
            in_scopes(&players, |player, loaded, terms| {
                let (goals, mask) = places.next().expect("each player has a place");
                self.write_padded(loaded, terms, player, goals, mask)
            })?;
            Ok((goals, masks))
        })?;
        let goals = goals.into_pyarray(py).reshape([players.len(), slots + 1, self.atoms, self.width])?;
        Ok((goals, masks.into_pyarray(py).reshape([players.len(), slots])?))
    }

    /// The positions, values and offsets of the step features of padded observations, if they have any.
    fn padded_features<'py>(
        &self,
        py: Python<'py>,
        positions: Option<PyReadonlyArray1<i64>>,
    ) -> Result<Option<PaddedFeatures<'py>>> {
        let Some(settings) = self.features else { return Ok(None) };
        let players = self.chosen(positions)?;
        let (count, room, ends) = (players.len(), self.max_features, self.rules.slots + 1);
        let mut indices = vec![0; count * room];
        let mut values = vec![0.0; count * room];
        let mut offsets = vec![0; count * ends];
        interrupt::detach(py, || {
            let mut features = Features::new(settings);
            let places = indices.chunks_mut(room).zip(values.chunks_mut(room)).zip(offsets.chunks_mut(ends));
            for ((player, start), ((indices, values), offsets)) in players.iter().zip(places) {
                let out = PaddedRows { indices, values, offsets };
                features.write_page(&start.loaded, player.episode(), player.page(&self.rules), out)?;
            }
            Ok(())
        })?;
        Ok(Some((
            indices.into_pyarray(py).reshape([count, room])?,
            values.into_pyarray(py).reshape([count, room])?,
            offsets.into_pyarray(py).reshape([count, ends])?,
        )))
    }

    fn ragged<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyTuple>, Option<FeatureArrays<'py>>)> {
        let players = self.chosen(None)?;
        let mut ragged = Ragged::new(self.width);
        let mut features = self.features.map(Features::new);
        interrupt::detach(py, || {
            in_scopes(&players, |player, loaded, terms| {
                ragged.push_episode(loaded, terms, player.episode());
                features.iter_mut().try_for_each(|features| features.push_episode(loaded, player.episode()))
            })
        })?;
        Ok((ragged.into_arrays(py)?, features.map(|features| features.into_arrays(py))))
    }

    /// The number of actions that each player is offered.
    fn action_counts<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyArray1<i64>>> {
        Ok(PyArray1::from_iter(py, self.chosen(None)?.iter().map(|(player, _)| player.page(&self.rules).len() as i64)))
    }

    fn query(&self, at: usize) -> Result<(String, bool)> {
        self.player(at).map(|(_, start)| start.described())
    }

    fn goal(&self, at: usize) -> Result<String> {
        self.player(at).map(|(player, start)| start.loaded.text(player.episode().goal()))
    }

    fn outcome(&self, at: usize) -> Result<u8> {
        Ok(self.player(at)?.0.outcome())
    }

    fn actions(&self, at: usize) -> Result<Vec<String>> {
        let (player, start) = self.player(at)?;
        let (episode, page) = (player.episode(), player.page(&self.rules));
        let shown = episode.successors().skip(page.successors.start).take(page.successors.len());
        let more = page.more.then(|| format!("<{} more>", episode.action_count() - 1 - page.successors.end));
        Ok(shown.map(|goal| start.loaded.text(goal)).chain(more).chain(["False".into()]).collect())
    }

    fn proof(&self, py: Python, at: usize) -> Result<Option<String>> {
        interrupt::detach(py, || self.player(at)?.0.proof(&self.rules))
    }

    fn copy(&self) -> Self {
        self.clone()
    }

    fn store(&self) -> String {
        json!(self.players.iter().map(Player::store).collect::<Vec<_>>()).to_string()
    }

    fn restore(&mut self, py: Python, stored: &str) -> Result<()> {
        let stored: Vec<Stored> = serde_json::from_str(stored).map_err(Error::value)?;
        let mut pairs = self.players.iter_mut().zip(stored);
        interrupt::detach(py, || pairs.try_for_each(|(player, stored)| player.restore(&self.rules, stored)))
    }
}
