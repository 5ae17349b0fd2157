//! `rules discover`: rules `head(X,Z) :- first(X,Y), link(Y,Z)` whose link is abduced.

use std::cmp::Reverse;
use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::{Result, bail};
use prooflog_datasets::{Arg, Atom, Dataset, EntityId, RelationId, Rule, Triple, did_you_mean};
use prooflog_experiment::Progress;
use prooflog_induction::abduction::{Agreement, Discovery, Search, discover};
use prooflog_tensor::datalog::Matrix;
use serde_json::json;

use crate::commands::abduce::{SolverArgs, figures};
use crate::exit::{Exit, note};
use crate::input::ReadArgs;
use crate::progress::Display;

const EXAMPLES: &str = "\
Examples:
  prooflog rules discover examples/abduction/people.txt
  prooflog rules discover fb15k --domain /people/ --out fb15k-invented";

/// Abduce the missing link for pairs of relations, and name the nearest known relation
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(skip)]
pub struct Args {
    /// A dataset folder, whose training facts are used, or one file of facts
    data: PathBuf,
    /// Pair only the relations whose names begin with this
    #[arg(long, value_name = "PREFIX", default_value = "", hide_default_value = true)]
    domain: String,
    /// Pair only this many of them, those with the most facts
    #[arg(long, value_name = "N", default_value = "10")]
    largest: std::num::NonZeroUsize,
    /// Explain this relation instead; may be repeated
    #[arg(long, value_name = "RELATION")]
    head: Vec<String>,
    /// Begin the body with this relation instead; may be repeated
    #[arg(long, value_name = "RELATION")]
    first: Vec<String>,
    /// Also try the first relation backwards
    #[arg(long)]
    inverses: bool,
    /// The least F-measure of a rule that is kept
    #[arg(long, value_name = "F", default_value_t = 0.5)]
    min_f_measure: f64,
    /// Write the dataset, with the new rules and the invented relations, to this new folder for `train`
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the discoveries as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    read: ReadArgs,
}

/// A discovery in the dataset's names.
struct Named {
    invented: RelationId,
    rule: Rule,
    /// The same rule with the nearest known relation as its link.
    known_rule: Option<Rule>,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let is_taken = |path: &&PathBuf| path.read_dir().map_or(path.exists(), |mut files| files.next().is_some());
        if let Some(path) = self.out.as_ref().filter(is_taken) {
            bail!("{} exists and is not an empty folder; choose another with --out", path.display());
        }
        let mut dataset = self.read.with(|reader| reader.dataset(&self.data))?;
        // A single file is split only for `train`, which must not meet its held-out facts in an invented relation.
        if self.out.is_none() && !self.data.is_dir() {
            dataset.train.extend(dataset.valid.drain(..).chain(dataset.test.drain(..)));
        }
        let mut pairs = vec![Vec::new(); dataset.vocabulary.relations.len()];
        dataset.train.iter().for_each(|fact| pairs[fact.relation.index()].push((fact.head.0, fact.tail.0)));
        let relations: Vec<Matrix> = pairs.into_iter().map(Matrix::from_iter).collect();
        let search = Search {
            heads: self.choose(&self.head, &dataset, &relations)?,
            firsts: self.choose(&self.first, &dataset, &relations)?,
            inverses: self.inverses,
            min_f_measure: self.min_f_measure,
        };
        let (mut display, mut done, total) = (Display::default(), 0, search.pairs() as u64);
        let found = discover(&relations, &search, &self.solver.settings(), || {
            done += 1;
            display.show(Progress::Step { stage: "pairs", done, total, figures: &[] });
        })?;
        if found.is_empty() {
            note(format_args!("no rule reaches F-measure {}; --min-f-measure lowers it", self.min_f_measure));
        }

        let named: Vec<_> = found.iter().map(|discovery| name(discovery, &mut dataset)).collect();
        if let Some(folder) = self.out.as_ref().filter(|_| !found.is_empty()) {
            found.iter().zip(&named).for_each(|(discovery, named)| add(discovery, named, &mut dataset));
            dataset.write(folder)?;
            note(format_args!("wrote {}; train on it with --data {0}", folder.display()));
        }
        self.print(&found, &named, &dataset)?;
        Ok(Exit::done_if(!found.is_empty()))
    }

    /// The relations named, or else the largest of the domain.
    fn choose(&self, given: &[String], dataset: &Dataset, relations: &[Matrix]) -> Result<Vec<usize>> {
        let names = &dataset.vocabulary.relations;
        let mut chosen = Vec::new();
        for name in given {
            match names.get(name).map(RelationId::index) {
                Some(relation) => chosen.extend((!chosen.contains(&relation)).then_some(relation)),
                None => bail!("no relation is named `{name}`{}", did_you_mean(name, names.iter())),
            }
        }
        if given.is_empty() {
            chosen
                .extend(names.iter().enumerate().filter(|(_, name)| name.starts_with(&self.domain)).map(|(at, _)| at));
            chosen.sort_by_key(|&relation| Reverse(relations[relation].len()));
            chosen.truncate(self.largest.get());
        }
        if chosen.is_empty() { bail!("no relation's name begins with `{}`", self.domain) } else { Ok(chosen) }
    }

    fn print(&self, found: &[Discovery], named: &[Named], dataset: &Dataset) -> Result<()> {
        let (mut out, mut rows) = (BufWriter::new(stdout().lock()), Vec::new());
        let name = |relation: usize| dataset.vocabulary.relations.name(RelationId(relation as u32));
        for (Discovery { head, first, first_is_inverse, link, nearest }, named) in found.iter().zip(named) {
            let nearest = nearest.as_ref().zip(named.known_rule.as_ref());
            if self.json {
                let nearest = nearest.map(|(nearest, rule)| {
                    json!({
                        "relation": name(nearest.relation), "inverse": nearest.is_inverse, "cosine": nearest.cosine,
                        "rule": rule.to_string(), "agreement": figures(nearest.agreement),
                    })
                });
                rows.push(json!({
                    "head": name(*head), "first": name(*first), "inverse": first_is_inverse,
                    "invented": name(named.invented.index()), "facts": link.relation.len(), "threshold": link.threshold,
                    "rule": named.rule.to_string(), "agreement": figures(link.agreement), "nearest": nearest,
                }));
                continue;
            }
            writeln!(
                out,
                "F {:.3}  {}  % {} invented facts",
                link.agreement.f_measure(),
                named.rule,
                link.relation.len()
            )?;
            if let Some((nearest, rule)) = nearest {
                writeln!(
                    out,
                    "  {:.3}  {rule}  % nearest, cosine {:.3}",
                    nearest.agreement.f_measure(),
                    nearest.cosine
                )?;
            }
        }
        if self.json {
            writeln!(out, "{:#}", json!(rows))?;
        }
        Ok(out.flush()?)
    }
}

/// Gives the invented relation a name that the dataset lacks, and spells out the rules.
fn name(discovery: &Discovery, dataset: &mut Dataset) -> Named {
    let names = &mut dataset.vocabulary.relations;
    let known = |relation: usize| names.name(RelationId(relation as u32)).to_owned();
    let (head, first) = (known(discovery.head), known(discovery.first));
    let atom = |relation: &str, from, to, is_inverse| {
        let args = if is_inverse { [to, from] } else { [from, to] };
        Atom { relation: relation.into(), args: args.map(Arg::Var) }
    };
    let rule = |link: &str, is_inverse, agreement: Agreement| Rule {
        confidence: Some(agreement.precision()),
        support: Some(agreement.common),
        groundings: Some(agreement.derived),
        ..Rule::new(
            atom(&head, 0, 2, false),
            vec![atom(&first, 0, 1, discovery.first_is_inverse), atom(link, 1, 2, is_inverse)],
        )
    };
    let known_rule = discovery.nearest.map(|near| rule(&known(near.relation), near.is_inverse, near.agreement));
    let last_part = |name: &str| name.rsplit(['/', '#']).find(|part| !part.is_empty()).unwrap_or(name).to_owned();
    let stem = format!("{}_to_{}", last_part(&first), last_part(&head));
    let mut candidates = std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
    let invented = candidates.find(|name| names.get(name).is_none()).unwrap_or_default();
    Named { rule: rule(&invented, false, discovery.link.agreement), invented: names.intern(&invented), known_rule }
}

fn add(discovery: &Discovery, named: &Named, dataset: &mut Dataset) {
    let fact = |(head, tail)| Triple { head: EntityId(head), relation: named.invented, tail: EntityId(tail) };
    dataset.train.extend(discovery.link.relation.pairs().map(fact));
    for rule in std::iter::once(&named.rule).chain(&named.known_rule).filter(|rule| rule.support > Some(0)) {
        if !dataset.rules.iter().any(|known| known.head == rule.head && known.body == rule.body) {
            dataset.rules.push(rule.clone());
        }
    }
}
