//! `prooflog rules learn` and `rules apply`: differentiable graph rules.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use prooflog_datasets::WordVectors;
use prooflog_induction::templates::{self, Accuracy, Lexicon, Match, RuleSet, Search};
use serde_json::json;

use crate::exit::{Exit, LimitReached, note};
use crate::input::ReadArgs;
use crate::output::OutArgs;

/// Learn MATCH/CREATE rules over word vectors from templates and examples
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog rules learn president.rules president.pairs --vectors vectors.txt")]
#[command(mut_arg("out", |out| out.help("Save the rules here as JSON, with their exact vectors, for `rules apply`")))]
pub struct Learn {
    /// The templates: MATCH and CREATE patterns with * slots
    templates: PathBuf,
    /// The examples: FACTS, each with goals after GOAL or NOT
    examples: PathBuf,
    /// Held-out examples on which to report the accuracy
    #[arg(long, value_name = "FILE")]
    test: Option<PathBuf>,
    /// How to print the rules; json has both forms and the accuracy
    #[arg(long, value_parser = ["text", "prolog", "json"], default_value = "text")]
    format: String,
    #[command(flatten)]
    out: OutArgs,
    /// The seed of the random starts
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The most random starts; one that gets every example right is the last
    #[arg(long, value_name = "N", default_value_t = templates::Learn::default().starts)]
    starts: usize,
    /// The steps of gradient descent from each start
    #[arg(long, value_name = "N", default_value_t = templates::Learn::default().steps)]
    steps: usize,
    /// The length of a vector's first steps
    #[arg(long, value_name = "RATE", default_value_t = templates::Learn::default().learning_rate)]
    learning_rate: f64,
    /// How hard a vector is drawn to the words that it matches in positive examples
    #[arg(long, value_name = "WEIGHT", default_value_t = templates::Learn::default().pull)]
    pull: f64,
    /// The most examples in one step
    #[arg(long, value_name = "N", default_value_t = templates::Learn::default().batch)]
    batch: usize,
    /// The matches kept of each pattern, and the chains kept for each length and last rule
    #[arg(long, value_name = "N", default_value_t = templates::Learn::default().search.beam)]
    beam: usize,
    #[command(flatten)]
    shared: Shared,
}

/// Apply MATCH/CREATE rules to facts, and show the chains that fire
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog rules apply president.json couple.facts --vectors vectors.txt")]
pub struct Apply {
    /// The rules: saved by `rules learn --out`, or in the MATCH/CREATE syntax
    #[arg(value_name = "RULES")]
    file: PathBuf,
    /// The facts, such as person(a), spouse(a,b), person(b)
    facts: PathBuf,
    /// Show only the chains that create this graph, such as '(a), profession(a,b), president(b)'
    #[arg(long)]
    goal: Option<String>,
    /// The most chains to show
    #[arg(long, value_name = "K", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    top: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The matches kept of each pattern, and the chains kept for each length and last rule
    #[arg(long, value_name = "N", default_value_t = Search::default().beam)]
    beam: usize,
    #[command(flatten)]
    shared: Shared,
}

#[derive(clap::Args)]
struct Shared {
    /// Word vectors, in the text format of GloVe or word2vec
    #[arg(long, value_name = "FILE")]
    vectors: PathBuf,
    /// The least threshold of a slot that is written without one
    #[arg(long, value_name = "COSINE", default_value_t = 0.6)]
    min_threshold: f32,
    /// The most rules in a chain
    #[arg(long, value_name = "N", default_value_t = Search::default().max_chain)]
    max_chain: usize,
    #[command(flatten)]
    read: ReadArgs,
}

impl Shared {
    fn lexicon_and_rules(&self, file: &Path) -> Result<(Lexicon, RuleSet)> {
        let WordVectors { words, dimensions, values } = self.read.with(|reader| reader.word_vectors(&self.vectors))?;
        let mut lexicon = Lexicon::new(words, dimensions, values)?;
        let rules = self.parse(file, |text| RuleSet::read(text, self.min_threshold, &mut lexicon))?;
        Ok((lexicon, rules))
    }

    fn parse<T>(&self, file: &Path, parse: impl FnOnce(&str) -> templates::Result<T>) -> Result<T> {
        parse(self.read.with(|reader| reader.text(file))?.as_str()).map_err(|error| match error {
            templates::Error::Text(error) => error.in_file(&file.display().to_string()).into(),
            templates::Error::Invalid(_) => anyhow!("{}: {error}", file.display()),
        })
    }
}

fn report(name: &str, accuracy: &Accuracy) -> serde_json::Value {
    let part = |kind: &str, count: usize, wrong: &[usize]| {
        let lines: Vec<String> = wrong.iter().take(5).map(usize::to_string).collect();
        let more = if wrong.len() > lines.len() { ", ..." } else { "" };
        let lines =
            if wrong.is_empty() { String::new() } else { format!(" (wrong at line {}{more})", lines.join(", ")) };
        format!("{} of {count} {kind}{lines}", count - wrong.len())
    };
    let positive = part("positive", accuracy.positives, &accuracy.missed);
    let negative = part("negative", accuracy.negatives, &accuracy.wrongly_derived);
    note(format_args!("{name} accuracy {:.3}: {positive}, {negative}", accuracy.share()));
    if accuracy.cut_short > 0 {
        note(format_args!(
            "warning: the beam overflowed for {} goals that were not derived; raise --beam",
            accuracy.cut_short
        ));
    }
    let mut figures = json!(accuracy);
    figures["accuracy"] = accuracy.share().into();
    figures
}

impl Learn {
    pub fn run(self) -> Result<Exit> {
        self.out.check()?;
        let (mut lexicon, templates) = self.shared.lexicon_and_rules(&self.templates)?;
        let examples = self.shared.parse(&self.examples, |text| lexicon.examples(text))?;
        let tests =
            self.test.as_ref().map(|file| self.shared.parse(file, |text| lexicon.examples(text))).transpose()?;
        let Self { steps, learning_rate, pull, batch, starts, seed, beam, .. } = self;
        let search = Search { beam, max_chain: self.shared.max_chain };
        let settings = templates::Learn { steps, learning_rate, pull, batch, starts, seed, search };
        let (learned, search) = (settings.run(&templates, &examples, &lexicon)?, settings.test_search());
        let (rules, training) = (&learned.rules, report("training", &learned.accuracy));
        if learned.accuracy.missed.len() == learned.accuracy.positives {
            note(
                "no chain of the templates leads to a goal; each MATCH must fit into the graph before it, \
                 and the goal into the last CREATE",
            );
            return Ok(Exit::No);
        }
        learned
            .unused
            .iter()
            .for_each(|number| note(format_args!("template {number} serves no example, and is left out")));
        let test = tests.map(|tests| search.accuracy(rules, &tests, &lexicon)).transpose()?;
        let test = test.map(|accuracy| report("held-out", &accuracy));
        if let Some(file) = self.out.path() {
            self.out.write_to(file, &rules.save(&lexicon))?;
        }
        let (text, prolog) = (rules.text(&lexicon), rules.prolog(&examples, search, &lexicon)?);
        let printed = match &*self.format {
            "text" => text,
            "prolog" => prolog,
            _ => format!(
                "{}\n",
                json!({"rules": text, "prolog": prolog, "starts": learned.starts, "training": training, "test": test})
            ),
        };
        stdout().write_all(printed.as_bytes())?;
        Ok(Exit::Done)
    }
}

impl Apply {
    pub fn run(self) -> Result<Exit> {
        let (mut lexicon, rules) = self.shared.lexicon_and_rules(&self.file)?;
        let facts = self.shared.parse(&self.facts, |text| lexicon.facts(text))?;
        let goal = self.goal.as_ref().map(|goal| lexicon.goal(goal)).transpose().context("--goal")?;
        let search = Search { beam: self.beam, max_chain: self.shared.max_chain };
        let mut found = search.apply(&rules, &facts, goal.as_ref(), &lexicon)?;
        let (total, mut out) = (found.chains.len(), stdout().lock());
        if total == 0 && !found.complete {
            return Err(LimitReached(format!("found no chain within a beam of {}; raise --beam", self.beam)).into());
        }
        found.chains.truncate(self.top as usize);
        if self.json {
            writeln!(out, "{}", json!({"found": total, "complete": found.complete, "chains": found.chains}))?;
            return Ok(Exit::done_if(total > 0));
        }
        for (chain, number) in found.chains.iter().zip(1..) {
            writeln!(out, "{}chain {number}, truth {:.3}", if number > 1 { "\n" } else { "" }, chain.truth)?;
            for step in &chain.steps {
                writeln!(out, "  rule {}", step.rule)?;
                for Match { pattern, fact, similarity, threshold } in &step.matches {
                    writeln!(out, "    {pattern:<20} ~ {fact:<24} {similarity:.2} > {threshold:.2}")?;
                }
                writeln!(out, "    creates {}", step.created)?;
            }
        }
        match total {
            0 if goal.is_some() => note("no chain creates the goal"),
            0 => note("no rule fires"),
            _ if total > found.chains.len() => {
                note(format_args!("showing {} of {total} chains; raise --top", found.chains.len()))
            }
            _ => {}
        }
        if !found.complete {
            note("warning: the beam overflowed, so there may be other chains; raise --beam");
        }
        Ok(Exit::done_if(total > 0))
    }
}
