//! One environment of a batch: its episode, its page of actions, its random numbers and its latest proof.

use std::ops::Range;
use std::sync::Arc;

use prooflog_env::{Env, Episode, Outcome};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::error::Result;
use crate::program::stored_proof;
use crate::queries::{Pool, Source, Start};

/// The outcomes by their code. 0 is an episode that goes on.
pub const OUTCOMES: [&str; 9] =
    ["", "proved", "gave_up", "dead_end", "loop", "max_depth", "rule_depth", "goal_size", "illegal_action"];

/// What is the same for every player of a batch.
#[derive(Clone)]
pub struct Rules {
    pub source: Source,
    pub pool: Pool,
    pub hide_facts: bool,
    /// The most actions on offer at once.
    pub slots: usize,
}

/// The actions on offer: some successors, then perhaps the next page, then False.
pub struct Page {
    pub successors: Range<usize>,
    pub more: bool,
}

impl Page {
    pub fn len(&self) -> usize {
        self.successors.len() + usize::from(self.more) + 1
    }
}

/// A query and the actions that the [`Env`] took, from which an episode can be played again.
type Record<Query> = (Query, Vec<usize>);

/// A player as it is pickled.
#[derive(Serialize, Deserialize)]
pub struct Stored {
    key: u64,
    drawn: u64,
    episode: Option<Record<(String, bool)>>,
    first: usize,
    illegal: bool,
    proved: Option<Record<(String, bool)>>,
}

#[derive(Clone)]
pub struct Player {
    env: Env,
    /// With `drawn`, the seed of the next query.
    key: u64,
    drawn: u64,
    /// None before the first reset, and after an error.
    start: Option<Start>,
    actions: Vec<usize>,
    /// The first successor of the page.
    first: usize,
    illegal: bool,
    /// The latest episode that ended, if it reached True.
    proved: Option<Record<Start>>,
}

impl Player {
    pub fn new(env: Env) -> Self {
        Player { env, key: 0, drawn: 0, start: None, actions: Vec::new(), first: 0, illegal: false, proved: None }
    }

    pub fn seed(&mut self, key: u64) {
        (self.key, self.drawn) = (key, 0);
    }

    /// The query, if there is an episode to look at.
    pub fn start(&self) -> Option<&Start> {
        self.start.as_ref()
    }

    /// Drops the episode, so that a reset must come next.
    pub fn abandon(&mut self) {
        self.start = None;
        self.env = Env::new(self.env.program().clone(), *self.env.settings());
    }

    pub fn episode(&self) -> &Episode {
        self.env.episode()
    }

    #[inline]
    pub fn page(&self, rules: &Rules) -> Page {
        let left = self.episode().action_count() - 1 - self.first;
        let more = left >= rules.slots;
        Page { successors: self.first..self.first + if more { rules.slots - 2 } else { left }, more }
    }

    /// The position of the outcome in [`OUTCOMES`].
    pub fn outcome(&self) -> u8 {
        match self.episode().outcome() {
            None => 0,
            Some(_) if self.illegal => 8,
            Some(Outcome::Proved) => 1,
            Some(Outcome::GaveUp) => 2,
            Some(Outcome::DeadEnd) => 3,
            Some(Outcome::Loop) => 4,
            Some(Outcome::MaxDepth) => 5,
            Some(Outcome::RuleDepth) => 6,
            Some(Outcome::GoalSize) => 7,
        }
    }

    /// Begins an episode at this query, or else at one from the pool.
    pub fn reset(&mut self, rules: &Rules, start: Option<Start>) -> Result<()> {
        let start = match start {
            Some(start) => start,
            None => {
                self.drawn += 1;
                rules.pool.draw(&mut Xoshiro256PlusPlus::seed_from_u64(self.key.wrapping_add(self.drawn)))?
            }
        };
        (self.start, self.first, self.illegal) = (None, 0, false);
        self.actions.clear();
        Self::begin(&mut self.env, rules, &start)?;
        self.start = Some(start);
        Ok(())
    }

    /// Takes an action of the page, and gives the reward. One past its end gives up.
    pub fn step(&mut self, rules: &Rules, action: usize) -> Result<f32> {
        let page = self.page(rules);
        if page.more && action == page.successors.len() {
            self.first = page.successors.end;
            return Ok(0.0);
        }
        self.illegal = action >= page.len();
        let action = page.successors.clone().nth(action).unwrap_or(self.episode().action_count() - 1);
        self.first = 0;
        self.actions.push(action);
        let transition = self.env.step(action)?;
        if let Some(outcome) = transition.outcome {
            let record = self.start.as_ref().filter(|_| outcome == Outcome::Proved);
            self.proved = record.map(|start| (start.clone(), self.actions.clone()));
        }
        Ok(transition.reward)
    }

    /// Resets an environment, or replaces it if the query is of another program.
    #[inline]
    fn begin(env: &mut Env, rules: &Rules, start: &Start) -> Result<()> {
        if !Arc::ptr_eq(env.program(), &start.loaded.program) {
            *env = Env::new(start.loaded.program.clone(), *env.settings());
        }
        Ok(env.reset(&start.example(rules.hide_facts))?)
    }

    fn replay(env: &mut Env, rules: &Rules, (start, actions): &Record<Start>) -> Result<()> {
        Self::begin(env, rules, start)?;
        Ok(actions.iter().try_for_each(|&action| env.step(action).map(drop))?)
    }

    /// The stored proof of the latest episode that ended, if it has one.
    pub fn proof(&self, rules: &Rules) -> Result<Option<String>> {
        let Some(record) = &self.proved else { return Ok(None) };
        let loaded = &record.0.loaded;
        let mut env = Env::new(loaded.program.clone(), *self.env.settings());
        Self::replay(&mut env, rules, record)?;
        if let Some((_, compiled)) = &loaded.theorem {
            return Ok(Some(json!(compiled.proof(env.episode().derivation())?).to_string()));
        }
        let query = record.0.query();
        Ok(env.proof(&query)?.map(|proof| stored_proof(loaded, &query, proof)))
    }

    pub fn store(&self) -> Stored {
        let record = |start: &Start, actions: &[usize]| (start.described(), actions.to_vec());
        let episode = self.start.as_ref().map(|start| record(start, &self.actions));
        let proved = self.proved.as_ref().map(|(start, actions)| record(start, actions));
        Stored { key: self.key, drawn: self.drawn, episode, first: self.first, illegal: self.illegal, proved }
    }

    pub fn restore(&mut self, rules: &Rules, stored: Stored) -> Result<()> {
        let read = |(query, actions)| rules.source.read(&query).map(|start| (start, actions));
        self.proved = stored.proved.map(read).transpose()?;
        if let Some(record) = stored.episode.map(read).transpose()? {
            Self::replay(&mut self.env, rules, &record)?;
            (self.start, self.actions) = (Some(record.0), record.1);
        }
        (self.key, self.drawn, self.first, self.illegal) = (stored.key, stored.drawn, stored.first, stored.illegal);
        Ok(())
    }
}
