//! Whole terms as bags of their small subterms and of the paths to those.
//!
//! An atom is encoded once with its names, and once with each symbol known by its arity alone, which holds for
//! symbols that training never saw. A variable is known by whether the atom has it twice. One more feature is the
//! atom's whole form, with every repeated symbol and variable.

use super::cells::Cells;
use super::rows::{class, key, mix};

/// The levels of a subterm, or of the top of an argument, that one feature spells out.
const LEVELS: u32 = 3;

/// What is known of the term at a cell.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The argument of the atom that it lies in, and the symbols from there down to its parent. A run of one symbol
    /// counts once, so that a deep term has the paths of a shallow one.
    path: u64,
    /// The hash, the greatest height and the total size of its arguments.
    arguments: u64,
    height: u32,
    below: usize,
}

#[derive(Default)]
pub(super) struct Encoder {
    places: Vec<Place>,
    keys: Vec<u64>,
}

impl Encoder {
    /// Adds the features of an atom to `out`. A value is the root of the feature's frequency among the atom's cells,
    /// so that a large atom weighs about as much as a small one.
    pub fn encode(&mut self, atom: &mut Cells, names: bool, out: &mut Vec<(u64, f32)>) {
        self.keys.clear();
        self.keys.push(key("anonymous atom", [atom.anonymous_hash()]));
        self.add_subterms(atom, false);
        if names {
            self.add_subterms(atom, true);
        }
        self.keys.sort_unstable();
        let size = atom.all().len() as f32;
        out.extend(self.keys.chunk_by(|a, b| a == b).map(|run| (run[0], 2.0 * (run.len() as f32 / size).sqrt())));
    }

    fn add_subterms(&mut self, atom: &Cells, named: bool) {
        let Encoder { places, keys } = self;
        let cells = atom.all();
        let label = |cell| atom.label(cell, named);
        let predicate = mix(label(&cells[0]), named.into());

        places.clear();
        places.push(Place::default());
        for cell in &cells[1..] {
            let parent = &cells[cell.parent as usize];
            let above = places[cell.parent as usize].path;
            let path = match cell.depth {
                1 => mix(predicate, cell.position.into()),
                3.. if parent.identity == cells[parent.parent as usize].identity => above,
                _ => mix(above, label(parent)),
            };
            places.push(Place { path, ..Place::default() });
        }

        // From the last cell back, so that a term's arguments and those to its right are done before it.
        for (at, cell) in cells.iter().enumerate().skip(1).rev() {
            let Place { path, arguments, height, below } = places[at];
            let subterm = mix(arguments, label(cell));
            let size = below + 1;
            if height == 0 || (named && height < LEVELS) {
                keys.push(key("subterm and path", [path, subterm]));
            }
            if named && height < LEVELS {
                keys.push(key("subterm", [predicate, subterm]));
            }
            if cell.depth == 1 {
                keys.push(key("argument size", [path, class(size)]));
                let own = cells[at..at + size].iter();
                let down_to = |depth| own.clone().filter(|cell| cell.depth <= depth).map(label).fold(path, mix);
                keys.extend((1..=LEVELS.min(height)).map(|depth| key("argument top", [down_to(depth)])));
            }

            // Which of two arguments is the larger tells the way in which an equation or an operator is turned.
            let is_left = cell.position == 0 && cells[cell.parent as usize].arity == 2;
            let parent = &mut places[cell.parent as usize];
            if let Some(right) = cells.get(at + size).filter(|_| is_left && cell.depth <= 2) {
                let order = size.cmp(&parent.below) as i64 as u64;
                keys.push(key("balance", [path, order]));
                keys.push(key("balance of symbols", [path, order, label(cell), label(right)]));
            }
            parent.arguments = mix(parent.arguments, subterm);
            parent.height = parent.height.max(height + 1);
            parent.below += size;
        }
    }
}
