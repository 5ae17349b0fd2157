//! Goal embeddings that threads share, and that may serve many programs.
//!
//! Across programs a symbol is known by its text. A clause is not known at all, so there are no clause biases, as in the paper.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hashbrown::HashMap;
use prooflog_env::{ActionSets, Policy, SymbolTable};
use prooflog_experiment::{Checkpoint, RUN_FORMAT, Result, Run};
use prooflog_logic::{Program, ProgramBuilder};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};
use tch::Device;

use super::symbols::{RESERVED, symbol_table};
use super::{Batch, EmbeddingSettings, GoalEmbeddings, GoalNetwork};
use crate::policy::parameters::Parameters;
use crate::policy::{AdamStep, ClauseScores, Cost, Guide, Guiding, Objective, Outputs, Part, Trainable, Update};

/// A symbol's text, and its arity unless it is a constant.
type Name = (String, Option<usize>);

/// The symbols of a table in the order of its rows.
fn names(program: &Program, table: &SymbolTable) -> Vec<Name> {
    let terms = program.terms();
    let functors = table.functors().map(|functor| (terms.text(functor.name()).into(), Some(functor.arity())));
    functors.chain(table.constants().map(|term| (terms.display(term).to_string(), None))).collect()
}

fn own_table(program: &Program) -> SymbolTable {
    symbol_table(program, std::iter::empty(), &|_| false)
}

/// The symbols of many programs, the functors first.
#[derive(Serialize, Deserialize)]
pub struct Vocabulary {
    format: u32,
    symbols: Vec<Name>,
}

impl Vocabulary {
    const FILE: &str = "vocabulary.json";

    pub fn new(programs: impl Iterator<Item = Arc<Program>>) -> Self {
        let mut symbols: Vec<_> = programs.flat_map(|program| names(&program, &own_table(&program))).collect();
        symbols.sort_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
        symbols.dedup();
        Vocabulary { format: RUN_FORMAT, symbols }
    }

    pub fn store(&self, run: &Run) -> Result<()> {
        run.write_json(Self::FILE, self)
    }

    pub fn load(run: &Run) -> Result<Self> {
        run.read_json(Self::FILE)
    }

    /// A program with no clauses that has these symbols, and their table.
    fn program(&self) -> (Program, SymbolTable) {
        let mut builder = ProgramBuilder::new();
        let mut table = SymbolTable::new(RESERVED);
        for (text, arity) in &self.symbols {
            if let Some(arity) = arity {
                let functor = builder.terms().functor(text, *arity);
                builder.declare(functor);
                table.add_functor(functor);
            } else {
                table.add_constant(builder.terms().atom(text));
            }
        }
        (builder.finish(), table)
    }
}

#[derive(Clone)]
pub struct SharedEmbeddings {
    inner: Arc<Mutex<GoalEmbeddings>>,
    /// The row of each symbol, if it serves many programs.
    rows: Option<Arc<HashMap<Name, i64>>>,
}

/// The symbols of one program, with the shared row of each of its own rows.
struct Translation {
    table: SymbolTable,
    rows: Vec<i64>,
}

impl SharedEmbeddings {
    /// The policy of one program.
    pub fn of_one_program(policy: GoalEmbeddings) -> Self {
        SharedEmbeddings { inner: Arc::new(Mutex::new(policy)), rows: None }
    }

    /// An untrained policy for any program. Symbols that the vocabulary lacks share one embedding.
    pub fn new(
        vocabulary: &Vocabulary,
        settings: &EmbeddingSettings,
        adam: AdamStep,
        device: Device,
        rng: &mut Rng,
    ) -> Result<Self> {
        let (program, table) = vocabulary.program();
        let mut parameters = Parameters::default();
        let network = GoalNetwork::new(&program, table, settings, &mut parameters, device, rng)?;
        let policy = GoalEmbeddings { program: Arc::new(program), network, parameters, adam };
        let rows = vocabulary.symbols.iter().cloned().zip(Self::first_symbol()..).collect();
        Ok(SharedEmbeddings { rows: Some(Arc::new(rows)), ..Self::of_one_program(policy) })
    }

    fn first_symbol() -> i64 {
        (RESERVED.first_variable + RESERVED.variables).into()
    }

    fn lock(&self) -> MutexGuard<'_, GoalEmbeddings> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn translation(&self, program: &Program) -> Option<Translation> {
        let shared = self.rows.as_ref()?;
        let table = own_table(program);
        let row = |name| shared.get(&name).copied().unwrap_or(RESERVED.unknown.into());
        let rows = (0..Self::first_symbol()).chain(names(program, &table).into_iter().map(row)).collect();
        Some(Translation { table, rows })
    }

    fn translated(&self, translation: Option<&Translation>, program: &Program, sets: &ActionSets) -> Batch {
        let network = &self.lock().network;
        let Some(Translation { table, rows }) = translation else { return network.batch(program, sets, &|_| false) };
        let mut batch = network.batch_by(table, program, sets, &|_| false);
        batch.layout.iter_mut().flat_map(|layout| &mut layout.rows).for_each(|row| *row = rows[*row as usize]);
        batch.way_groups = batch.way_groups.zeros_like();
        batch.predicates = batch.predicates.zeros_like();
        batch
    }
}

impl Outputs {
    fn append(&mut self, other: Outputs) {
        self.actions.extend(other.actions);
        self.falses.extend(other.falses);
        self.values.extend(other.values);
    }

    /// Takes those of one batch off the end.
    fn split_off(&mut self, batch: &Batch) -> Outputs {
        let last = |all: &mut Vec<f64>, count: i64| all.split_off(all.len().saturating_sub(count as usize));
        Outputs {
            actions: last(&mut self.actions, batch.actions),
            falses: last(&mut self.falses, batch.sets),
            values: last(&mut self.values, batch.sets),
        }
    }
}

impl Policy for SharedEmbeddings {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        self.policy(program).log_probabilities(program, sets)
    }

    fn is_local(&self) -> bool {
        self.lock().is_local()
    }
}

impl Trainable for SharedEmbeddings {
    /// One for each program.
    type Batch = Vec<Batch>;

    fn batch(&self, program: &Program, sets: &ActionSets) -> Result<Vec<Batch>> {
        Ok(vec![self.translated(self.translation(program).as_ref(), program, sets)])
    }

    fn batch_of_parts(&self, parts: &[Part]) -> Result<Vec<Batch>> {
        let translated =
            |Part { program, sets }: &Part| self.translated(self.translation(program).as_ref(), program, sets);
        Ok(parts.iter().map(translated).collect())
    }

    fn outputs(&mut self, batches: &Vec<Batch>, for_episodes: bool) -> Result<Outputs> {
        let mut outputs = Outputs::default();
        for batch in batches {
            outputs.append(self.lock().outputs(batch, for_episodes)?);
        }
        Ok(outputs)
    }

    fn update(
        &mut self,
        batches: &Vec<Batch>,
        update: Update,
        rng: &mut Rng,
        objective: &mut Objective,
    ) -> Result<Cost> {
        let GoalEmbeddings { network, parameters, adam, .. } = &mut *self.lock();
        let passes: Vec<_> = batches.iter().map(|batch| network.pass(parameters, batch, update.for_episodes)).collect();
        let mut outputs = Outputs::default();
        for (pass, batch) in passes.iter().zip(batches) {
            outputs.append(pass.outputs(batch)?);
        }

        let mut gradient = objective(&outputs, rng)?;
        let backward =
            passes.into_iter().zip(batches).rev().flat_map(|(pass, batch)| pass.backward(gradient.split_off(batch)));
        let rows: Vec<_> = backward.collect();
        parameters.step(&rows, adam.scaled(update.rate))?;
        Ok(Cost::default())
    }

    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint> {
        self.lock().checkpoint(with_optimiser)
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.lock().restore(checkpoint)
    }

    fn clause_scores(&self) -> Result<Option<ClauseScores>> {
        if self.rows.is_some() { Ok(None) } else { self.lock().clause_scores() }
    }
}

struct InProgram<'a> {
    shared: &'a SharedEmbeddings,
    translation: Option<Translation>,
}

impl Policy for InProgram<'_> {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        if sets.action_count() == 0 {
            return Ok(Vec::new());
        }
        let batch = self.shared.translated(self.translation.as_ref(), program, sets);
        let outputs = self.shared.lock().outputs(&batch, false);
        outputs.map(|outputs| outputs.actions).map_err(|error| prooflog_env::Error::Policy(error.into()))
    }

    fn is_local(&self) -> bool {
        self.shared.is_local()
    }
}

impl Guide for SharedEmbeddings {
    fn policy(&self, program: &Program) -> Box<dyn Policy + '_> {
        Box::new(InProgram { shared: self, translation: self.translation(program) })
    }
}

impl Guiding for SharedEmbeddings {
    fn guide(&self) -> Arc<dyn Guide> {
        Arc::new(self.clone())
    }
}
