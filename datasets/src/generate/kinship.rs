//! A family graph with gaps, and rules of which some always hold and some do not.

use std::path::Path;

use hashbrown::{HashMap, HashSet};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::require;
use crate::{Arg, Dataset, EntityId, Reader, Result, Rule, Text, Triple, Vocabulary};

/// `father(X, Y)` reads "X is the father of Y". Each relation has a word for a man and one for a woman.
const PARENT: [&str; 2] = ["father", "mother"];
const CHILD: [&str; 2] = ["son", "daughter"];
const SIBLING: [&str; 2] = ["brother", "sister"];
const SPOUSE: [&str; 2] = ["husband", "wife"];
const PARENTS_SIBLING: [&str; 2] = ["uncle", "aunt"];
const SIBLINGS_CHILD: [&str; 2] = ["nephew", "niece"];

const FIRST_NAMES: [[&str; 12]; 2] = [
    ["adam", "ben", "carl", "dan", "emil", "finn", "hugo", "ivan", "jon", "leo", "omar", "paul"],
    ["ada", "bea", "cleo", "dora", "eva", "gia", "hana", "ida", "lena", "mia", "nora", "rosa"],
];

/// The first group is sound, apart from making people their own siblings. The second ignores sex or marriage.
const RULES: &str = "
    husband(X,Y) :- wife(Y,X).
    wife(X,Y) :- husband(Y,X).
    father(X,Y) :- husband(X,Z), mother(Z,Y).
    mother(X,Y) :- wife(X,Z), father(Z,Y).
    father(X,Y) :- father(X,Z), sister(Z,Y).
    mother(X,Y) :- mother(X,Z), brother(Z,Y).
    son(X,Y) :- son(X,Z), husband(Z,Y).
    son(X,Y) :- son(X,Z), wife(Z,Y).
    daughter(X,Y) :- daughter(X,Z), husband(Z,Y).
    daughter(X,Y) :- daughter(X,Z), wife(Z,Y).
    brother(X,Y) :- son(X,Z), mother(Z,Y).
    sister(X,Y) :- daughter(X,Z), father(Z,Y).
    uncle(X,Y) :- brother(X,Z), father(Z,Y).
    uncle(X,Y) :- brother(X,Z), mother(Z,Y).
    aunt(X,Y) :- sister(X,Z), father(Z,Y).
    aunt(X,Y) :- sister(X,Z), mother(Z,Y).
    nephew(X,Y) :- son(X,Z), brother(Z,Y).
    nephew(X,Y) :- son(X,Z), sister(Z,Y).
    niece(X,Y) :- daughter(X,Z), brother(Z,Y).
    niece(X,Y) :- daughter(X,Z), sister(Z,Y).

    father(X,Y) :- son(Y,X).
    mother(X,Y) :- daughter(Y,X).
    son(X,Y) :- father(Y,X).
    daughter(X,Y) :- mother(Y,X).
    brother(X,Y) :- brother(Y,X).
    sister(X,Y) :- sister(Y,X).
    uncle(X,Y) :- nephew(Y,X).
    aunt(X,Y) :- niece(Y,X).
    nephew(X,Y) :- uncle(Y,X).
    niece(X,Y) :- aunt(Y,X).
    father(X,Y) :- brother(X,Z), father(Z,Y).
    mother(X,Y) :- sister(X,Z), mother(Z,Y).
    brother(X,Y) :- nephew(X,Z), uncle(Z,Y).
    sister(X,Y) :- niece(X,Z), aunt(Z,Y).
";

/// Generations of couples and their children, as twelve relations, with 34 rules and their measured confidences.
#[derive(Clone, Debug, PartialEq)]
pub struct Kinship {
    /// The number of people.
    pub people: usize,
    /// The share of true facts that no split has.
    pub missing: f64,
    /// The seed.
    pub seed: u64,
}

impl Default for Kinship {
    fn default() -> Self {
        Self { people: 400, missing: 0.05, seed: 0 }
    }
}

#[derive(Clone, Copy)]
struct Person {
    /// The position of this person's word in a pair such as [`PARENT`].
    sex: usize,
    /// The couple that this person was born to.
    family: Option<usize>,
}

struct Family {
    parents: [usize; 2],
    children: Vec<usize>,
}

impl Kinship {
    /// Writes the dataset folder.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.dataset()?.write(folder)
    }

    /// The dataset, split 8:1:1.
    pub fn dataset(&self) -> Result<Dataset> {
        require((10..=5_000_000).contains(&self.people), "a kinship graph has from 10 to 5,000,000 people")?;
        require((0.0..=0.9).contains(&self.missing), "the share of missing facts must be from 0 to 0.9")?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let (people, families) = populate(self.people, &mut rng);
        let mut used = [0, 0];
        let name = |person: &Person| {
            let (names, count) = (FIRST_NAMES[person.sex], used[person.sex]);
            used[person.sex] += 1;
            format!("{}{}", names[count % names.len()], count / names.len() + 1)
        };
        let names: Vec<String> = people.iter().map(name).collect();
        let mut vocabulary = Vocabulary::default();
        let mut facts = Vec::new();
        relate(&people, &families, |relation, x, y| {
            if !rng.random_bool(self.missing) {
                facts.push(vocabulary.triple(&names[x], relation[people[x].sex], &names[y]));
            }
        });
        let mut dataset = Dataset::new(vocabulary, facts, Vec::new(), Vec::new());
        dataset.hold_out(0.1, 0.1, self.seed)?;
        dataset.rules = Reader::default().parse_rules(&Text::new("kinship.pl", RULES))?;
        measure(&mut dataset);
        Ok(dataset)
    }
}

/// Each generation marries within itself, or someone from outside.
fn populate(size: usize, rng: &mut Xoshiro256PlusPlus) -> (Vec<Person>, Vec<Family>) {
    let founders = (size / 25).max(2);
    let mut people: Vec<Person> = (0..founders).map(|id| Person { sex: id % 2, family: None }).collect();
    let mut families: Vec<Family> = Vec::new();
    let mut single: Vec<usize> = (0..founders).collect();
    while people.len() < size {
        single.shuffle(rng);
        let mut born = Vec::new();
        while people.len() < size
            && let Some(one) = single.pop()
        {
            let Person { sex, family } = people[one];
            let suits =
                |other: &mut usize| people[*other].sex != sex && (family.is_none() || people[*other].family != family);
            let other = single.pop_if(suits).unwrap_or(people.len());
            if other == people.len() {
                people.push(Person { sex: 1 - sex, family: None });
            }
            let children: Vec<usize> = (people.len()..size).take(rng.random_range(1..=4)).collect();
            people
                .extend(children.iter().map(|_| Person { sex: rng.random_range(0..2), family: Some(families.len()) }));
            born.extend(&children);
            families.push(Family { parents: [one, other], children });
        }
        single = born;
    }
    (people, families)
}

/// Calls `fact(relation, x, y)` for every true fact.
fn relate(people: &[Person], families: &[Family], mut fact: impl FnMut([&str; 2], usize, usize)) {
    let siblings = |person: usize| {
        let children = people[person].family.iter().flat_map(|&family| &families[family].children);
        children.copied().filter(move |&other| other != person)
    };
    for &Family { parents: [one, other], ref children } in families {
        fact(SPOUSE, one, other);
        fact(SPOUSE, other, one);
        for &child in children {
            siblings(child).for_each(|sibling| fact(SIBLING, child, sibling));
            for parent in [one, other] {
                fact(PARENT, parent, child);
                fact(CHILD, child, parent);
                for elder in siblings(parent) {
                    fact(PARENTS_SIBLING, elder, child);
                    fact(SIBLINGS_CHILD, child, elder);
                }
            }
        }
    }
}

/// Counts on the training facts how often each rule is right. Every body in [`RULES`] is a path from X to Y.
fn measure(Dataset { vocabulary, train, rules, .. }: &mut Dataset) {
    let known: HashSet<Triple> = train.iter().copied().collect();
    let mut neighbours: HashMap<(EntityId, &str, bool), Vec<EntityId>> = HashMap::new();
    for &Triple { head, relation, tail } in train.iter() {
        let name = vocabulary.relations.name(relation);
        neighbours.entry((head, name, true)).or_default().push(tail);
        neighbours.entry((tail, name, false)).or_default().push(head);
    }
    for Rule { head, body, confidence, support, groundings, .. } in rules {
        let (mut predicted, mut correct) = (0, 0);
        let relation = vocabulary.relations.get(&head.relation);
        for start in (0..vocabulary.entities.len() as u32).map(EntityId) {
            let mut ends = vec![start];
            for atom in body.iter() {
                let forward = atom.args[0] != Arg::Var(1);
                let next = ends.iter().filter_map(|&from| neighbours.get(&(from, &*atom.relation, forward)));
                ends = next.flatten().copied().collect();
            }
            ends.sort_unstable();
            ends.dedup();
            predicted += ends.len() as u64;
            let holds = |&&tail: &&EntityId| {
                relation.is_some_and(|relation| known.contains(&Triple { head: start, relation, tail }))
            };
            correct += ends.iter().filter(holds).count() as u64;
        }
        *confidence = Some((1000.0 * correct as f64 / predicted.max(1) as f64).round() / 1000.0);
        (*support, *groundings) = (Some(correct), Some(predicted));
    }
}
