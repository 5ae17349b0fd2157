//! What is known of an atom by itself: its shape, the clauses that it matches, and the encoding of its terms.
//!
//! A search meets the same atoms again and again, so each is worked out once.

use hashbrown::HashMap;
use prooflog_logic::Atom;

use super::cells::{Cells, Variable};
use super::encoding::Encoder;
use super::names::Names;
use super::rows::{key, mix};
use super::unify::{Owner, Unifier};
use super::{FeatureSettings, Scope};

/// The most clauses that are tried against an atom. The others that the index offers are taken to match as those do.
const TRIED: usize = 64;
/// The memory at which what has been worked out is forgotten.
const KEPT_BYTES: usize = 32 << 20;

/// An atom, up to the names of its variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Summary {
    /// A hash that tells it from the other atoms of this program. It is never part of a feature.
    pub identity: u64,
    pub predicate: u64,
    /// The predicate with the top symbol of each argument.
    pub top: u64,
    /// The same, one level deeper.
    pub deeper_top: u64,
    /// For each argument, whether it is a variable, a constant, or a ground or an open compound, and whether it
    /// repeats the one before.
    pub pattern: u64,
    pub size: usize,
    pub depth: usize,
    pub variables: usize,
    /// Whether it is resolved by a choice of clause. If not, nothing is known of what it matches.
    pub is_decision: bool,
    /// The facts and the rules whose heads unify with it.
    pub facts: usize,
    pub rules: usize,
    /// The fewest atoms in the body of any of those.
    pub shortest_body: usize,
}

pub(super) struct Atoms {
    settings: FeatureSettings,
    pub names: Names,
    pub unifier: Unifier,
    /// The latest atom read.
    cells: Cells,
    summaries: HashMap<u64, Summary>,
    /// Where the encoding of each atom lies in `keys`.
    encodings: HashMap<u64, (usize, usize)>,
    keys: Vec<(u64, f32)>,
    encoder: Encoder,
}

impl Atoms {
    pub fn new(settings: FeatureSettings) -> Self {
        Atoms {
            settings,
            names: Names::default(),
            unifier: Unifier::default(),
            cells: Cells::default(),
            summaries: HashMap::new(),
            encodings: HashMap::new(),
            keys: Vec::new(),
            encoder: Encoder::default(),
        }
    }

    /// Reads an atom, which is the latest from then on.
    pub fn read(&mut self, scope: Scope, atom: Atom) -> Summary {
        self.cells.read(scope.terms, &mut self.names, atom, self.settings.atom_size as usize);
        let identity = self.cells.identity();
        if let Some(&known) = self.summaries.get(&identity) {
            return known;
        }
        if self.summaries.len() * 2 * size_of::<Summary>() + size_of_val(&self.keys[..]) > KEPT_BYTES {
            self.summaries.clear();
            self.encodings.clear();
            self.keys.clear();
        }
        let mut summary = Summary { identity, ..self.shape(scope, atom) };
        if self.settings.lookahead && summary.is_decision {
            self.count_matches(scope, atom, &mut summary);
        }
        self.summaries.insert(identity, summary);
        summary
    }

    /// The variables of the latest atom.
    pub fn variables(&self) -> &[Variable] {
        self.cells.variables()
    }

    fn shape(&self, scope: Scope, atom: Atom) -> Summary {
        let cells = self.cells.all();
        let down_to = |depth| {
            let upper = cells.iter().filter(|cell| cell.depth <= depth);
            upper.map(|cell| self.cells.label(cell, self.settings.names)).fold(0, mix)
        };
        let mut pattern = 0;
        let args = scope.terms.args(atom);
        for (position, &arg) in args.iter().enumerate() {
            let is_compound = scope.terms.parts(arg).is_some_and(|(_, args)| !args.is_empty());
            let repeats = position > 0 && args[position - 1] == arg;
            pattern = key("argument", [pattern, is_compound.into(), arg.is_ground().into(), repeats.into()]);
        }
        Summary {
            predicate: down_to(0),
            top: down_to(1),
            deeper_top: down_to(2),
            pattern,
            size: cells.len(),
            depth: cells.iter().map(|cell| cell.depth as usize).max().unwrap_or(0),
            variables: self.variables().len(),
            is_decision: scope.program.is_decision(atom.functor()),
            ..Summary::default()
        }
    }

    fn count_matches(&mut self, scope: Scope, atom: Atom, summary: &mut Summary) {
        let candidates = scope.program.candidates(atom.functor(), scope.terms.args(atom));
        let offered = candidates.len();
        let mut shortest_body = None;
        for clause in candidates.take(TRIED) {
            if self.unifier.unifies(scope.terms, atom, clause.head(), Owner::Clause) {
                let body = clause.body().count();
                shortest_body = Some(body.min(shortest_body.unwrap_or(body)));
                *if body == 0 { &mut summary.facts } else { &mut summary.rules } += 1;
            }
        }
        summary.shortest_body = shortest_body.unwrap_or(0);
        if offered > TRIED {
            summary.facts = summary.facts * offered / TRIED;
            // Never none, which would say that the atom is a dead end.
            summary.rules = (summary.rules * offered / TRIED).max(usize::from(summary.facts == 0));
        }
    }

    /// The features that encode the terms of the latest atom, with their values.
    pub fn encoding(&mut self, summary: &Summary) -> &[(u64, f32)] {
        let (start, end) = *self.encodings.entry(summary.identity).or_insert_with(|| {
            let start = self.keys.len();
            self.encoder.encode(&mut self.cells, self.settings.names, &mut self.keys);
            (start, self.keys.len())
        });
        &self.keys[start..end]
    }
}
