//! One row of a Boolean tensor: a sorted list while sparse, a bit row once dense.

use smallvec::SmallVec;

/// Lists this short need no allocation, so they never become bit rows.
const INLINE: usize = 4;

/// A set of constants, named by their indices.
#[derive(Clone, Debug, Default)]
pub struct Row(Form);

#[derive(Clone, Debug)]
enum Form {
    /// Strictly increasing.
    List(SmallVec<[u32; INLINE]>),
    /// Never all zero.
    Bits(Vec<u64>),
}

impl Default for Form {
    fn default() -> Self {
        Form::List(SmallVec::new())
    }
}

/// Merging a list costs several times more for each member than a bitwise or does for each word, so bits win from
/// one member in four words on, although they take more room there.
fn is_dense(members: usize, words: usize) -> bool {
    members > INLINE && members * 4 >= words
}

fn word_of(member: u32) -> usize {
    member as usize / 64
}

fn bit_of(member: u32) -> u64 {
    1 << (member % 64)
}

fn count_ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

impl Row {
    /// The number of members. A bit row counts them anew.
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::List(list) => list.len(),
            Form::Bits(words) => count_ones(words),
        }
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        matches!(&self.0, Form::List(list) if list.is_empty())
    }

    /// Whether `member` is in the row.
    pub fn contains(&self, member: u32) -> bool {
        match &self.0 {
            Form::List(list) => list.binary_search(&member).is_ok(),
            Form::Bits(words) => words.get(word_of(member)).is_some_and(|word| word & bit_of(member) != 0),
        }
    }

    /// The members, in increasing order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        match &self.0 {
            Form::List(list) => Members { list, words: &[], word: 0, end: 0 },
            Form::Bits(words) => Members { list: &[], words, word: 0, end: 0 },
        }
    }

    /// Adds `member`, and says whether it was new.
    pub fn insert(&mut self, member: u32) -> bool {
        self.widen(word_of(member) + 1);
        match &mut self.0 {
            Form::List(list) => {
                let Err(position) = list.binary_search(&member) else { return false };
                list.insert(position, member);
                self.choose_form();
                true
            }
            Form::Bits(words) => {
                let word = &mut words[word_of(member)];
                let new = *word & bit_of(member) == 0;
                *word |= bit_of(member);
                new
            }
        }
    }

    /// Adds every member of `other`.
    pub fn union_with(&mut self, other: &Row) {
        match (&mut self.0, &other.0) {
            (Form::Bits(ours), Form::Bits(theirs)) => {
                if ours.len() < theirs.len() {
                    ours.reserve_exact(theirs.len() - ours.len());
                    ours.resize(theirs.len(), 0);
                }
                ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours |= theirs);
            }
            (Form::List(_), Form::Bits(_)) => {
                let ours = std::mem::replace(self, other.clone());
                self.union_with(&ours);
            }
            (Form::List(ours), Form::List(theirs)) if theirs.len() > INLINE => {
                ours.extend_from_slice(theirs);
                // The stable sort finds the two runs and merges them.
                ours.sort();
                ours.dedup();
                self.choose_form();
            }
            (Form::Bits(ours), Form::List(theirs)) if theirs.last().is_some_and(|&last| word_of(last) < ours.len()) => {
                theirs.iter().for_each(|&member| ours[word_of(member)] |= bit_of(member));
            }
            (_, Form::List(theirs)) => theirs.iter().for_each(|&member| _ = self.insert(member)),
        }
    }

    /// Removes every member of `other`.
    pub fn subtract(&mut self, other: &Row) {
        match (&mut self.0, &other.0) {
            (Form::List(ours), _) => ours.retain(|member| !other.contains(*member)),
            (Form::Bits(ours), Form::Bits(theirs)) => {
                ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| *ours &= !theirs);
            }
            (Form::Bits(ours), Form::List(theirs)) => {
                for &member in theirs {
                    if let Some(word) = ours.get_mut(word_of(member)) {
                        *word &= !bit_of(member);
                    }
                }
            }
        }
        self.choose_form();
    }

    /// The members of both rows.
    pub fn intersection(&self, other: &Row) -> Row {
        let within = |list: &[u32], row: &Row| Form::List(list.iter().copied().filter(|&m| row.contains(m)).collect());
        let mut both = Row(match (&self.0, &other.0) {
            (Form::Bits(ours), Form::Bits(theirs)) => Form::Bits(ours.iter().zip(theirs).map(|(a, b)| a & b).collect()),
            (Form::List(ours), Form::List(theirs)) if theirs.len() < ours.len() => within(theirs, self),
            (Form::List(ours), _) => within(ours, other),
            (_, Form::List(theirs)) => within(theirs, self),
        });
        both.choose_form();
        both
    }

    /// A copy in whichever form is smaller, for rows that are kept but no longer merged.
    pub(super) fn compact(&self) -> Row {
        match &self.0 {
            Form::Bits(words) if count_ones(words) < 2 * words.len() => {
                let mut list = SmallVec::with_capacity(self.len());
                list.extend(self.iter());
                Row(Form::List(list))
            }
            _ => self.clone(),
        }
    }

    /// The memory held outside the value itself.
    pub fn heap_bytes(&self) -> usize {
        match &self.0 {
            Form::List(list) if list.spilled() => list.capacity() * size_of::<u32>(),
            Form::List(_) => 0,
            Form::Bits(words) => words.capacity() * size_of::<u64>(),
        }
    }

    /// Makes a bit row `width` words long, or turns it into a list if that would leave it sparse.
    fn widen(&mut self, width: usize) {
        let Form::Bits(words) = &mut self.0 else { return };
        if width > words.capacity() && !is_dense(count_ones(words) + 1, width) {
            self.0 = Form::List(self.iter().collect());
        } else if width > words.len() {
            words.resize(width, 0);
        }
    }

    fn choose_form(&mut self) {
        match &mut self.0 {
            Form::List(list) => {
                let width = list.last().map_or(0, |&last| word_of(last) + 1);
                if is_dense(list.len(), width) {
                    let mut words = vec![0; width];
                    list.iter().for_each(|&member| words[word_of(member)] |= bit_of(member));
                    self.0 = Form::Bits(words);
                }
            }
            Form::Bits(words) => {
                words.truncate(words.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1));
                if !is_dense(count_ones(words), words.len()) {
                    self.0 = Form::List(self.iter().collect());
                }
            }
        }
    }
}

impl FromIterator<u32> for Row {
    fn from_iter<I: IntoIterator<Item = u32>>(members: I) -> Self {
        let mut list: SmallVec<_> = members.into_iter().collect();
        list.sort_unstable();
        list.dedup();
        let mut row = Row(Form::List(list));
        row.choose_form();
        row
    }
}

/// Walks either form; the other form's slice is empty.
struct Members<'a> {
    list: &'a [u32],
    words: &'a [u64],
    /// The bits not yet given of the word that ends before member `end`.
    word: u64,
    end: u32,
}

impl Iterator for Members<'_> {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        if let Some(&member) = self.list.split_off_first() {
            return Some(member);
        }
        while self.word == 0 {
            self.word = *self.words.split_off_first()?;
            self.end += 64;
        }
        let member = self.end - 64 + self.word.trailing_zeros();
        self.word &= self.word - 1;
        Some(member)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn set_operations_agree_with_a_btree_in_both_forms() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut row, mut expected) = (Row::default(), BTreeSet::new());
        let mut forms_seen = [0; 2];
        for _ in 0..5000 {
            let range = [10, 200, 3000, 1_000_000][rng.random_range(0..4)];
            let size = [0, 1, 3, 8, 100][rng.random_range(0..5)];
            let set: BTreeSet<u32> = (0..size).map(|_| rng.random_range(0..range)).collect();
            let other: Row = set.iter().copied().collect();
            match rng.random_range(0..7) {
                0 | 1 => set.iter().for_each(|&member| assert_eq!(row.insert(member), expected.insert(member))),
                2 | 3 => {
                    row.union_with(&other);
                    expected = &expected | &set;
                }
                4 | 5 => {
                    row.subtract(&other);
                    expected = &expected - &set;
                }
                _ => {
                    row = row.intersection(&other);
                    expected = &expected & &set;
                }
            }
            assert!(row.iter().eq(expected.iter().copied()) && row.compact().iter().eq(row.iter()));
            assert_eq!((row.len(), row.is_empty()), (expected.len(), expected.is_empty()));
            assert!(set.iter().all(|member| row.contains(*member) == expected.contains(member)));
            forms_seen[usize::from(matches!(row.0, Form::Bits(_)))] += 1;
        }
        assert!(forms_seen.iter().all(|&count| count > 500), "{forms_seen:?}");
    }

    #[test]
    fn one_distant_member_does_not_make_a_wide_bit_row() {
        let mut row: Row = (0..10).collect();
        row.insert(100_000_000);
        assert!(row.heap_bytes() < 100);
    }
}
