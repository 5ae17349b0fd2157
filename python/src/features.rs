//! Step features as arrays, with one row for each action. The row of False describes the goal.

use std::sync::{Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1};
use prooflog_env::features::{Feature, FeatureRows, FeatureSettings, StepFeatures};
use prooflog_env::{ActionSets, Episode};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::options;
use crate::player::Page;
use crate::program::Loaded;

/// The fields of `prooflog.StepFeatures`.
pub type FeatureArrays<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<f32>>, Bound<'py, PyArray1<i64>>, u64);

/// The settings that these keywords give. A theorem's steps have their history by default, as in `train theorems`.
pub fn settings(keywords: Option<&str>, for_theorems: bool) -> Result<Option<FeatureSettings>> {
    let mut defaults = FeatureSettings::default();
    defaults.history = for_theorems;
    match keywords.map(|keywords| options::parse_over(defaults, keywords)).transpose()? {
        Some(settings) if !(1..=32).contains(&settings.bits) => Err(Error::value("bits must be from 1 to 32")),
        settings => Ok(settings),
    }
}

/// A program's describer between uses, with the atoms that it remembers.
#[derive(Default)]
pub struct Describer(Mutex<Option<(FeatureSettings, StepFeatures)>>);

impl Describer {
    fn describe(loaded: &Loaded, settings: FeatureSettings, sets: &ActionSets, rows: &mut FeatureRows) -> Result<()> {
        let kept = || loaded.describer.0.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = kept().take_if(|(own, _)| *own == settings);
        let mut describer = taken.map_or_else(|| StepFeatures::new(&loaded.program, settings), |(_, kept)| kept);
        prooflog_logic::interrupt::check_after(16 * sets.action_count());
        describer.describe(&loaded.program, sets, rows)?;
        *kept() = Some((settings, describer));
        Ok(())
    }
}

/// Rows being written.
pub struct Features {
    settings: FeatureSettings,
    indices: Vec<i64>,
    values: Vec<f32>,
    offsets: Vec<i64>,
    sets: ActionSets,
    rows: FeatureRows,
}

impl Features {
    pub fn new(settings: FeatureSettings) -> Self {
        let (sets, rows) = Default::default();
        Features { settings, indices: Vec::new(), values: Vec::new(), offsets: vec![0], sets, rows }
    }

    /// Adds the rows of every action of these sets.
    pub fn push_sets(&mut self, loaded: &Loaded, sets: &ActionSets) -> Result<()> {
        self.rows.clear();
        Describer::describe(loaded, self.settings, sets, &mut self.rows)?;
        for set in 0..sets.len() {
            let actions = sets.actions(set);
            let of_goal = actions.start + set;
            for row in (of_goal + 1..=of_goal + actions.len()).chain([of_goal]) {
                self.indices.extend(self.rows.row(row).iter().map(|feature| i64::from(feature.index)));
                self.values.extend(self.rows.row(row).iter().map(|feature| feature.value));
                self.offsets.push(self.indices.len() as i64);
            }
        }
        Ok(())
    }

    /// Adds the rows of an episode's current actions.
    pub fn push_episode(&mut self, loaded: &Loaded, episode: &Episode) -> Result<()> {
        let mut sets = std::mem::take(&mut self.sets);
        sets.clear();
        sets.push_episode(&loaded.program, episode);
        self.push_sets(loaded, &sets)?;
        self.sets = sets;
        Ok(())
    }

    /// Writes the rows of a page of an episode into zeros: those of `successors`, an empty one if there are `more`, and
    /// that of False. If they do not fit, the longest are cut to one length.
    pub fn write_page(
        &mut self,
        loaded: &Loaded,
        episode: &Episode,
        Page { successors, more }: Page,
        out: PaddedRows,
    ) -> Result<()> {
        self.sets.clear();
        self.sets.push_episode(&loaded.program, episode);
        self.rows.clear();
        Describer::describe(loaded, self.settings, &self.sets, &mut self.rows)?;
        let shown = successors.map(|action| self.rows.row(1 + action));
        let rows: Vec<&[Feature]> = shown.chain(more.then_some(&[][..])).chain([self.rows.row(0)]).collect();

        let longest = longest_fitting(rows.iter().map(|row| row.len()).collect(), out.indices.len());
        let mut written = 0;
        for (slot, end) in out.offsets[1..].iter_mut().enumerate() {
            for feature in rows.get(slot).into_iter().copied().flatten().take(longest) {
                out.indices[written] = feature.index as i32;
                out.values[written] = feature.value;
                written += 1;
            }
            *end = written as i32;
        }
        Ok(())
    }

    pub fn into_arrays(self, py: Python<'_>) -> FeatureArrays<'_> {
        let size = 1 << self.settings.bits;
        (self.indices.into_pyarray(py), self.values.into_pyarray(py), self.offsets.into_pyarray(py), size)
    }
}

/// The features of one padded observation.
pub struct PaddedRows<'a> {
    pub indices: &'a mut [i32],
    pub values: &'a mut [f32],
    /// One more than there are slots.
    pub offsets: &'a mut [i32],
}

/// The greatest length to which rows can be cut so that all fit in `room`.
fn longest_fitting(mut lengths: Vec<usize>, mut room: usize) -> usize {
    lengths.sort_unstable();
    for (shorter, &length) in lengths.iter().enumerate() {
        let share = room / (lengths.len() - shorter);
        if length > share {
            return share;
        }
        room -= length;
    }
    usize::MAX
}
