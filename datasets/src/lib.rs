//! Reading, generating and downloading facts, triples, rules and images.
//!
//! Every file comes in through a [`Reader`], which takes it as people save it (compressed, in any common encoding,
//! with any delimiter), refuses to guess where it is ambiguous, and collects warnings and checksums on the way.
//!
//! ```
//! use prooflog_datasets::{Reader, Text, Vocabulary};
//!
//! let text = Text::new("family.csv", "Subject;Object;Predicate\r\nann;007;mother\r\n");
//! let mut vocabulary = Vocabulary::default();
//! let triples = Reader::default().parse_triples(text, &mut vocabulary)?;
//! assert_eq!(vocabulary.names(triples[0]), ["ann", "mother", "007"]);
//! # Ok::<(), prooflog_datasets::Error>(())
//! ```
//!
//! | to get | call |
//! | --- | --- |
//! | a knowledge graph in three splits, with its rules | [`Reader::dataset`] |
//! | a Prolog program with labelled queries | [`Reader::task`] |
//! | one program from any mix of files and folders | [`Reader::program`] |
//! | the content of one file | [`Reader::triples`], [`Reader::rules`], [`Reader::table`], [`Reader::word_vectors`], [`Reader::array`] |
//! | inputs for a network, with named rows | [`Reader::images`], [`Reader::features`] |
//! | a benchmark dataset, or a synthetic one | [`fetch`], [`generate`] |

pub mod arrays;
mod atoms;
mod columns;
mod dataset;
mod error;
pub mod fetch;
mod folder;
mod format;
pub mod generate;
mod load;
mod names;
mod openke;
mod options;
mod rdf;
mod reader;
mod records;
mod relation_file;
mod rules;
mod suggest;
mod symbols;
mod table;
mod task;
mod text;
mod triples;
mod vectors;
mod write;

pub use dataset::{Dataset, Domain};
pub use error::{Error, Location, Result, Warning, WarningKind};
pub use folder::Split;
pub use format::Format;
pub use names::{EntityId, Names, RelationId, Triple, Vocabulary};
pub use options::{Delimiter, ReadOptions};
pub use reader::{Checksum, Reader};
pub use relation_file::RelationFile;
pub use rules::{Arg, Atom, Rule, RuleFormat, write_rules};
pub use suggest::did_you_mean;
pub use symbols::Symbols;
pub use table::{Row, Table};
pub use task::{LabelledQuery, Task};
pub use text::{Text, parse_number};
pub use vectors::WordVectors;
pub use write::write_facts;
