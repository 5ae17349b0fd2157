//! Dense tables over named finite variables, and the one operation on them: contracting two.

use smallvec::{SmallVec, smallvec};

use super::semiring::Semiring;

/// A variable with the values `0..size`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub id: u32,
    pub size: u32,
}

/// Distinct variables. The first one varies slowest in a table.
pub type Scope = SmallVec<[Var; 4]>;

/// The number of joint values of some variables, as a float because plans count tables that are never built.
pub fn entries(scope: &[Var]) -> f64 {
    scope.iter().map(|var| f64::from(var.size)).product()
}

/// Calls `visit` with every joint value of `scope`, in table order.
pub fn each_assignment(scope: &[Var], mut visit: impl FnMut(&[u32])) {
    let mut values: SmallVec<[u32; 8]> = smallvec![0; scope.len()];
    loop {
        visit(&values);
        let Some(axis) = (0..scope.len()).rfind(|&axis| values[axis] + 1 < scope[axis].size) else { return };
        values[axis] += 1;
        values[axis + 1..].fill(0);
    }
}

/// A value for each joint value of some variables.
#[derive(Debug, Clone)]
pub struct Table<T> {
    pub scope: Scope,
    pub values: Vec<T>,
}

impl<T> Table<T> {
    pub fn from_fn(scope: &[Var], mut value: impl FnMut(&[u32]) -> T) -> Self {
        let mut values = Vec::with_capacity(entries(scope) as usize);
        each_assignment(scope, |assignment| values.push(value(assignment)));
        Self { scope: scope.into(), values }
    }

    pub fn map<U>(&self, convert: impl FnMut(&T) -> U) -> Table<U> {
        Table { scope: self.scope.clone(), values: self.values.iter().map(convert).collect() }
    }

    /// The entry at the values that `value_of` gives to the variables.
    pub fn at(&self, value_of: impl Fn(Var) -> u32) -> &T {
        &self.values[self.scope.iter().fold(0, |index, &var| index * var.size as usize + value_of(var) as usize)]
    }

    fn stride(&self, var: Var) -> usize {
        let position = self.scope.iter().position(|&other| other == var);
        position.map_or(0, |position| self.scope[position + 1..].iter().map(|var| var.size as usize).product())
    }
}

impl<T: Clone> Table<T> {
    /// The table without the variables to which `fixed` gives a value.
    pub fn slice(&self, fixed: impl Fn(Var) -> Option<u32>) -> Self {
        let scope: Scope = self.scope.iter().copied().filter(|&var| fixed(var).is_none()).collect();
        if scope.len() == self.scope.len() {
            return self.clone();
        }
        Self::from_fn(&scope, |values| {
            self.at(|var| fixed(var).unwrap_or_else(|| value_in(&scope, values, var))).clone()
        })
    }
}

/// The value of `var` in a joint value of `scope`, which must hold it.
pub fn value_in(scope: &[Var], values: &[u32], var: Var) -> u32 {
    values[scope.iter().position(|&other| other == var).expect("the variable is in the scope")]
}

/// What a contraction plan runs on.
pub trait Factor: Sized {
    /// The memory of one entry, for the budget.
    const ENTRY_BYTES: usize;
    /// The scalar one.
    fn unit() -> Self;
    fn scope(&self) -> &[Var];
    /// `<self, other>[open]`: the product, summed over every variable that is not open.
    fn contract(&self, other: &Self, open: &[Var]) -> Self;
}

/// How far one step of a variable moves in each operand.
#[derive(Clone, Copy)]
struct Axis {
    size: usize,
    left: usize,
    right: usize,
}

/// The most entries of a result that are filled together, from one list of offsets that stays in the cache.
const BLOCK: usize = 512;
/// Slices are summed this many entries at a time, which the compiler keeps in vector registers.
pub const MIN_RUN: usize = 16;

fn each_offset(axes: &[Axis], mut visit: impl FnMut(usize, usize)) {
    let mut counters: SmallVec<[usize; 8]> = smallvec![0; axes.len()];
    let (mut left, mut right) = (0, 0);
    'next: loop {
        visit(left, right);
        for (axis, counter) in axes.iter().zip(&mut counters).rev() {
            if *counter + 1 < axis.size {
                *counter += 1;
                (left, right) = (left + axis.left, right + axis.right);
                continue 'next;
            }
            (left, right) = (left - *counter * axis.left, right - *counter * axis.right);
            *counter = 0;
        }
        return;
    }
}

/// Appends `run` entries to `values`, each the sum over `terms` of a product of the two tables at those offsets.
struct SliceSum<'a, T> {
    large: &'a [T],
    small: &'a [T],
    terms: &'a [(usize, usize)],
    run: usize,
    values: &'a mut Vec<T>,
}

impl<T: Semiring> pulp::WithSimd for SliceSum<'_, T> {
    type Output = ();

    // Only code that is inlined into the dispatch is compiled for the widest vectors of the processor.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        for start in (0..self.run).step_by(MIN_RUN) {
            let mut sums: [T; MIN_RUN] = std::array::from_fn(|_| T::zero());
            for &(left, right) in self.terms {
                let (slice, factor) = (&self.large[start + left..][..MIN_RUN], &self.small[right]);
                for at in 0..MIN_RUN {
                    sums[at].add_product(&slice[at], factor);
                }
            }
            self.values.extend_from_slice(&sums);
        }
    }
}

/// A result in which each `run` entries are a sum of scaled slices of the large table.
fn sum_slices<T: Semiring>([large, small]: [&[T]; 2], outer: &[Axis], summed: &[Axis], run: usize) -> Vec<T> {
    let mut terms = Vec::new();
    each_offset(summed, |left, right| terms.push((left, right)));
    let mut values = Vec::with_capacity(outer.iter().map(|axis| axis.size).product::<usize>() * run);
    let processor = pulp::Arch::new();
    each_offset(outer, |left, right| {
        let (large, small) = (&large[left..], &small[right..]);
        processor.dispatch(SliceSum { large, small, terms: &terms, run, values: &mut values });
    });
    values
}

impl<T: Semiring> Factor for Table<T> {
    const ENTRY_BYTES: usize = size_of::<T>();

    fn unit() -> Self {
        Self { scope: Scope::new(), values: vec![T::one()] }
    }

    fn scope(&self) -> &[Var] {
        &self.scope
    }

    fn contract(&self, other: &Self, open: &[Var]) -> Self {
        if self.values.len() < other.values.len() {
            return other.contract(self, open);
        }
        let axis = |&var: &Var| Axis { size: var.size as usize, left: self.stride(var), right: other.stride(var) };
        let kept: SmallVec<[Axis; 8]> = open.iter().map(axis).collect();
        let all = self.scope.iter().chain(other.scope.iter().filter(|var| !self.scope.contains(var)));
        let summed: SmallVec<[Axis; 8]> = all.filter(|var| !open.contains(var)).map(axis).collect();

        // The last axes of the result that only the larger table has: all of them, and those that lie as they do there.
        let (mut own, mut aligned) = ((kept.len(), 1), (kept.len(), 1));
        for (at, axis) in kept.iter().enumerate().rev().take_while(|(_, axis)| axis.left != 0 && axis.right == 0) {
            if own.1 >= BLOCK {
                break;
            }
            if own == aligned && axis.left == own.1 {
                aligned = (at, own.1 * axis.size);
            }
            own = (at, own.1 * axis.size);
        }
        if aligned.1.is_multiple_of(MIN_RUN) {
            let values = sum_slices([&self.values, &other.values], &kept[..aligned.0], &summed, aligned.1);
            return Self { scope: open.into(), values };
        }
        if own.1.is_multiple_of(MIN_RUN) && self.values.len() > BLOCK * MIN_RUN && other.values.len() > MIN_RUN {
            // One pass to align them costs less than gathering each entry once for every product that it is in.
            let last = &open[own.0..];
            let scope: Scope = self.scope.iter().filter(|var| !last.contains(var)).chain(last).copied().collect();
            return self.contract(&Self::unit(), &scope).contract(other, open);
        }

        let mut values = Vec::with_capacity(entries(open) as usize);
        let split = (0..open.len()).find(|&split| entries(&open[split..]) <= BLOCK as f64);
        let (outer, inner) = kept.split_at(split.unwrap_or(open.len().saturating_sub(1)));
        let mut block: SmallVec<[(usize, usize); 8]> = SmallVec::new();
        each_offset(inner, |left, right| block.push((left, right)));
        each_offset(outer, |left_base, right_base| {
            let start = values.len();
            values.resize(start + block.len(), T::zero());
            each_offset(&summed, |left, right| {
                let (left, right) = (&self.values[left_base + left..], &other.values[right_base + right..]);
                for (value, &(i, j)) in values[start..].iter_mut().zip(&block) {
                    value.add_product(&left[i], &right[j]);
                }
            });
        });
        Self { scope: open.into(), values }
    }
}
