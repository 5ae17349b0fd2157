//! Dense ids for the names of entities and relations.

use std::hash::BuildHasher;
use std::marker::PhantomData;

use hashbrown::{DefaultHashBuilder, HashTable};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The id as a position in a table.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl From<u32> for $name {
            fn from(id: u32) -> Self {
                Self(id)
            }
        }

        impl From<$name> for u32 {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    };
}

id! {
    /// An entity of a [`Vocabulary`].
    EntityId
}
id! {
    /// A relation of a [`Vocabulary`].
    RelationId
}

/// The fact `relation(head, tail)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Triple {
    /// The first argument.
    pub head: EntityId,
    /// The predicate.
    pub relation: RelationId,
    /// The second argument.
    pub tail: EntityId,
}

/// Distinct names, numbered from 0 in order of first use. They share one buffer, so millions stay small.
#[derive(Clone, Debug)]
pub struct Names<Id> {
    buffer: String,
    /// Name `i` is `buffer[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<usize>,
    ids: HashTable<(Head, u32)>,
    hasher: DefaultHashBuilder,
    id: PhantomData<Id>,
}

impl<Id> Default for Names<Id> {
    fn default() -> Self {
        let hasher = DefaultHashBuilder::default();
        Self { buffer: String::new(), bounds: vec![0], ids: HashTable::new(), hasher, id: PhantomData }
    }
}

/// A name's first bytes, then its length up to 12. A short name is found by this alone, with no trip to the buffer,
/// which in a large graph is two cache misses.
type Head = [u8; 12];

fn head(name: &str) -> Head {
    let (mut head, kept) = ([0; 12], name.len().min(11));
    head[..kept].copy_from_slice(&name.as_bytes()[..kept]);
    head[11] = name.len().min(12) as u8;
    head
}

fn slice<'a>(buffer: &'a str, bounds: &[usize], id: u32) -> &'a str {
    &buffer[bounds[id as usize]..bounds[id as usize + 1]]
}

impl<Id: From<u32> + Into<u32>> Names<Id> {
    /// The number of names.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// The id of a name that is known.
    pub fn get(&self, name: &str) -> Option<Id> {
        let wanted = head(name);
        let same = |&(head, id): &(Head, u32)| {
            head == wanted && (name.len() < wanted.len() || slice(&self.buffer, &self.bounds, id) == name)
        };
        self.ids.find(self.hasher.hash_one(name), same).map(|&(_, id)| id.into())
    }

    /// The id of a name, which is new if the name is.
    pub fn intern(&mut self, name: &str) -> Id {
        if let Some(id) = self.get(name) {
            return id;
        }
        let id = u32::try_from(self.len()).expect("fewer than 2^32 names");
        self.buffer.push_str(name);
        self.bounds.push(self.buffer.len());
        let hash = |&(_, id): &(Head, u32)| self.hasher.hash_one(slice(&self.buffer, &self.bounds, id));
        self.ids.insert_unique(self.hasher.hash_one(name), (head(name), id), hash);
        id.into()
    }

    /// The name of an id, as its file spelled it. Panics if the id is not of this table.
    pub fn name(&self, id: Id) -> &str {
        slice(&self.buffer, &self.bounds, id.into())
    }

    /// The names in the order of their ids.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.bounds.windows(2).map(|bounds| &self.buffer[bounds[0]..bounds[1]])
    }
}

/// The names of a graph.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    /// The names of the arguments.
    pub entities: Names<EntityId>,
    /// The names of the predicates.
    pub relations: Names<RelationId>,
}

impl Vocabulary {
    /// The triple with these names, which are added if new.
    pub fn triple(&mut self, head: &str, relation: &str, tail: &str) -> Triple {
        let head = self.entities.intern(head);
        Triple { head, relation: self.relations.intern(relation), tail: self.entities.intern(tail) }
    }

    /// The names of head, relation and tail.
    pub fn names(&self, triple: Triple) -> [&str; 3] {
        [self.entities.name(triple.head), self.relations.name(triple.relation), self.entities.name(triple.tail)]
    }

    /// `relation(head, tail)`, for messages.
    pub fn show(&self, triple: Triple) -> String {
        let [head, relation, tail] = self.names(triple);
        format!("{relation}({head}, {tail})")
    }
}
