//! `prooflog data`: the benchmark datasets, what any dataset holds, and generated ones.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use prooflog_datasets::fetch::{CATALOGUE, Fetcher, Source};
use prooflog_datasets::generate::{Kinship, RandomGraph, Reachability};
use prooflog_datasets::{Dataset, Reader, Split, Task};
use prooflog_theorems::ProblemSet;
use serde_json::{Map, Value, json};

use crate::download::download;
use crate::exit::{Exit, note};
use crate::input::ReadArgs;

/// List, describe, download or generate datasets
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog data list")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the datasets that `fetch` knows, with their licences
    #[command(after_help = "Example:\n  prooflog data list --json")]
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Count what a dataset holds, and warn of what looks wrong in it
    #[command(after_help = "Example:\n  prooflog data info my-graph --json")]
    Info {
        /// A dataset folder, one file of facts, or the name of a fetched dataset
        #[arg(value_name = "DIR")]
        path: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        read: ReadArgs,
    },
    /// Download datasets into the user's cache, and print their folders
    #[command(after_help = FETCH_HELP)]
    Fetch {
        /// Names from `data list`; `countries` stands for its three tasks
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
        /// Download again, even if the cache has it
        #[arg(long)]
        force: bool,
    },
    /// Write a seeded synthetic dataset
    #[command(after_help = "Example:\n  prooflog data generate kinship --size 1000 --out my-graph")]
    Generate {
        kind: Kind,
        /// The folder to write, which must be new or empty
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// People [default: 400], source nodes [default: 120] or facts [default: 100000]
        #[arg(long, value_name = "N")]
        size: Option<u32>,
        /// The same seed gives the same files
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Kind {
    /// A family graph with gaps, and rules of which some do not always hold
    Kinship,
    /// A program over a layered graph, with labelled queries
    Reachability,
    /// Uniformly random triples, ten for each entity, to measure time and memory
    Random,
}

const FETCH_HELP: &str = "\
Example:
  prooflog data fetch family

The cache is prooflog/data under XDG_CACHE_HOME or ~/.cache. PROOFLOG_MIRROR names a server to ask in GitHub's place.";

impl Args {
    pub fn run(self) -> Result<Exit> {
        let out = &mut io::stdout().lock();
        match self.action {
            Action::List { json } => list(out, json)?,
            Action::Info { path, json, read } => {
                let counts = read.with(|reader| count(reader, &locate(path)?))?;
                print_counts(out, &counts, json)?;
            }
            Action::Fetch { names, force } => fetch(out, &names, force)?,
            Action::Generate { kind, out: folder, size, seed } => {
                generate(kind, &folder, size, seed)?;
                writeln!(out, "{}", folder.display())?;
            }
        }
        Ok(Exit::Done)
    }
}

fn list(out: &mut impl Write, json: bool) -> Result<()> {
    let fetcher = Fetcher::from_env()?;
    let folder = |source: &Source| fetcher.cached(source).map(|folder| folder.display().to_string());
    if json {
        let entry = |source: &Source| json!({ "name": source.name, "about": source.about, "licence": source.licence, "folder": folder(source) });
        return Ok(writeln!(out, "{:#}", CATALOGUE.iter().map(entry).collect::<Value>())?);
    }
    for source in CATALOGUE {
        writeln!(out, "{:14}{}\n{:14}licence: {}", source.name, source.about, "", source.licence)?;
        folder(source).iter().try_for_each(|folder| writeln!(out, "{:14}fetched: {folder}", ""))?;
    }
    Ok(())
}

fn fetch(out: &mut impl Write, names: &[String], force: bool) -> Result<()> {
    let fetcher = Fetcher::from_env()?;
    let groups = names.iter().map(|name| Source::group(name)).collect::<Result<Vec<_>, _>>()?;
    for source in groups.concat() {
        let folder = match fetcher.cached(source).filter(|_| !force) {
            Some(folder) => {
                note(format_args!("{} is already fetched\nlicence: {}", source.name, source.licence));
                folder
            }
            None => download(&fetcher, source)?,
        };
        writeln!(out, "{}", folder.display())?;
    }
    Ok(())
}

fn generate(kind: Kind, folder: &Path, size: Option<u32>, seed: u64) -> Result<()> {
    let occupied = folder.read_dir().is_ok_and(|mut entries| entries.next().is_some());
    ensure!(!occupied, "{}: this folder holds other files; choose another with --out", folder.display());
    let size_or = |default: usize| size.map_or(default, |size| size as usize);
    Ok(match kind {
        Kind::Kinship => {
            let usual = Kinship::default();
            Kinship { people: size_or(usual.people), seed, ..usual }.write(folder)
        }
        Kind::Reachability => {
            let mut task = Reachability { seed, ..Reachability::default() };
            task.layers[0] = size_or(task.layers[0]);
            task.write(folder)
        }
        Kind::Random => {
            let usual = RandomGraph::default();
            let facts = size_or(usual.facts);
            RandomGraph { facts, entities: (facts as u32 / 10).max(2), seed, ..usual }.write(folder)
        }
    }?)
}

/// The path itself if it exists, or else the fetched dataset of that name.
fn locate(path: PathBuf) -> Result<PathBuf> {
    let Some(source) = Source::named(&path.to_string_lossy()).ok().filter(|_| !path.exists()) else { return Ok(path) };
    let folder = Fetcher::from_env()?.cached(source);
    folder.ok_or_else(|| anyhow::anyhow!("{0} is not fetched yet; run `prooflog data fetch {0}`", source.name))
}

fn count(reader: &mut Reader, path: &Path) -> Result<Value> {
    if ProblemSet::is_in(path) && !reader.is_task(path).unwrap_or(false) {
        return Ok(problem_counts(&ProblemSet::read(reader, path)?));
    }
    Ok(if reader.is_task(path)? { task_counts(&reader.task(path)?) } else { graph_counts(&reader.dataset(path)?) })
}

fn problem_counts(set: &ProblemSet) -> Value {
    json!({
        "problems": set.all().count(),
        "train": set.train.len(),
        "valid": set.valid.len(),
        "test": set.test.len(),
        "with_conjecture": set.all().filter(|problem| problem.has_conjecture()).count(),
        "clauses": set.all().map(|problem| problem.clause_texts().len()).sum::<usize>(),
    })
}

fn graph_counts(graph: &Dataset) -> Value {
    let names = &graph.vocabulary;
    let (mut facts, mut trained) = (vec![[0usize; 3]; names.relations.len()], vec![false; names.entities.len()]);
    for (column, split) in Split::ALL.into_iter().enumerate() {
        graph.split(split).iter().for_each(|triple| facts[triple.relation.index()][column] += 1);
    }
    graph.train.iter().flat_map(|triple| [triple.head, triple.tail]).for_each(|entity| trained[entity.index()] = true);
    let by_relation = names.relations.iter().zip(facts).map(|(relation, [train, valid, test])| {
        (relation.to_owned(), json!({ "train": train, "valid": valid, "test": test }))
    });
    json!({
        "entities": names.entities.len(),
        "relations": names.relations.len(),
        "train": graph.train.len(),
        "valid": graph.valid.len(),
        "test": graph.test.len(),
        "rules": graph.rules.len(),
        "unseen_entities": trained.iter().filter(|&&trained| !trained).count(),
        "by_relation": by_relation.collect::<Map<_, _>>(),
    })
}

fn task_counts(task: &Task) -> Value {
    let program = &task.program;
    let facts = || program.clauses().filter(|clause| clause.is_fact());
    let constants: HashSet<_> = facts().flat_map(|fact| fact.head().args()).filter(|term| term.is_ground()).collect();
    json!({
        "entities": constants.len(),
        "relations": program.predicates().len(),
        "train": task.train.len(),
        "valid": task.valid.len(),
        "test": task.test.len(),
        "rules": program.clauses().filter(|clause| !clause.is_fact()).count(),
        "facts": facts().count(),
        "positive_train": task.train.iter().filter(|query| query.label).count(),
    })
}

fn print_counts(out: &mut impl Write, counts: &Value, json: bool) -> io::Result<()> {
    if json {
        return writeln!(out, "{counts:#}");
    }
    for (name, value) in counts.as_object().into_iter().flatten() {
        let Some(relations) = value.as_object() else {
            writeln!(out, "{:16}{:>10}", name.replace('_', " "), value.to_string())?;
            continue;
        };
        writeln!(out, "\n{:>10}{:>10}{:>10}  relation", "train", "valid", "test")?;
        for (relation, facts) in relations {
            let [train, valid, test] = Split::ALL.map(|split| facts[split.to_string()].to_string());
            writeln!(out, "{train:>10}{valid:>10}{test:>10}  {relation}")?;
        }
    }
    Ok(())
}
