//! The page that `report` writes about a run.

mod curve;
mod reliability;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use prooflog_datasets::Split;
use prooflog_experiment::{Error, Explanation, Manifest, MetricTable, Metrics, ReportContents, Result, Run};
use prooflog_ranking::Reliability;

use crate::render::markup::escape;
use crate::render::{figure, html};

/// How the page's title starts, by which an earlier report is known.
const TITLE: &str = "prooflog report: ";
/// A proof shows this many nodes, so that a page of 500-digit sums still opens.
const MOST_NODES: usize = 120;

/// One page that needs no other file. With empty `findings` it shows only the training so far.
pub fn page(run: &Run, split: Split, findings: &ReportContents) -> Result<Vec<u8>> {
    let metrics = &Metrics::load(run)?;
    let recipe = run.read("recipe.toml")?;
    let report =
        Report { manifest: run.manifest(), recipe: &String::from_utf8_lossy(&recipe), metrics, split, findings };
    let mut page = Vec::new();
    report.write(&mut page).map_err(Error::io(run.path()))?;
    Ok(page)
}

/// Fails unless a page may be written here: the folder must exist, and any file must be empty or an earlier report.
pub fn check_destination(path: &Path) -> Result<()> {
    if !may_replace(path) {
        return Err(Error::run(path, "this is not a report; choose another file with the option `out`"));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if folder.is_dir() { Ok(()) } else { Err(Error::run(folder, "there is no such folder")) }
}

fn may_replace(path: &Path) -> bool {
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        return true;
    }
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok()
        && String::from_utf8_lossy(&start).contains(&format!("<title>{TITLE}"))
}

/// What the page shows.
struct Report<'a> {
    manifest: &'a Manifest,
    /// The resolved recipe, as TOML.
    recipe: &'a str,
    metrics: &'a Metrics,
    split: Split,
    findings: &'a ReportContents,
}

impl Report<'_> {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let Manifest { recipe, trainer, seed, version, .. } = self.manifest;
        html::begin(out, &format!("{TITLE}{recipe}"))?;
        writeln!(out, "<style>\n{}</style>", include_str!("report.css"))?;
        writeln!(out, "<p>{}</p>", escape(&format!("Trainer {trainer}, seed {seed}, prooflog {version}")))?;
        self.training(out)?;
        self.findings.tables.iter().try_for_each(|figures| table(out, figures))?;
        queries(out, self.split, &self.findings.queries)?;
        let checksums = self.manifest.data.iter().map(|(file, sha256)| format!("{sha256}  {file}\n"));
        for (title, text) in [("Recipe", self.recipe), ("Data checksums", &checksums.collect::<String>())] {
            writeln!(out, "<details><summary><h2>{title}</h2></summary><pre>{}</pre></details>", escape(text))?;
        }
        writeln!(out, "<script>\n{}</script>", include_str!("report.js"))
    }

    fn training(&self, out: &mut impl Write) -> io::Result<()> {
        let Metrics { summary, history, .. } = self.metrics;
        write!(out, "<h2>Training</h2>\n<dl>")?;
        for (name, &value) in summary {
            write!(out, "<div><dt>{}</dt><dd>{}</dd></div>", escape(name), figure(value))?;
        }
        let mut curves: BTreeMap<&str, Vec<[f64; 2]>> = BTreeMap::new();
        for (position, row) in history.iter().enumerate() {
            let step = row.get("step").copied().unwrap_or(position as f64);
            for (name, &value) in row.iter().filter(|(name, _)| *name != "step") {
                curves.entry(name).or_default().push([step, value]);
            }
        }
        if curves.is_empty() {
            return writeln!(out, "</dl>\n<p>This run has logged no learning curve.</p>");
        }
        writeln!(out, "</dl>\n<div class=\"curves\">")?;
        curves.iter().try_for_each(|(name, points)| curve::write(out, name, points))?;
        writeln!(out, "</div>")
    }
}

fn table(out: &mut impl Write, MetricTable { title, protocol, columns, rows }: &MetricTable) -> io::Result<()> {
    writeln!(out, "<h2>{}</h2>\n<p>{}</p>", escape(title), escape(protocol))?;
    if title == Reliability::TITLE {
        reliability::write(out, rows)?;
    }
    write!(out, "<div class=\"table\"><table><thead><tr>")?;
    columns.iter().try_for_each(|column| write!(out, "<th><button>{}</button>", escape(column)))?;
    writeln!(out, "<tbody>")?;
    // In a column of fractions, 0 and 1 get decimals too.
    let is_count =
        |column: usize| rows.iter().filter_map(|row| row.1.get(column)).all(|x| x.is_nan() || x.fract() == 0.0);
    let counts: Vec<bool> = (0..columns.len()).map(is_count).collect();
    for (name, figures) in rows {
        write!(out, "<tr><td><code>{}</code>", escape(name))?;
        for (&value, &is_count) in figures.iter().zip(&counts) {
            match value {
                _ if value.is_nan() => write!(out, "<td>–")?,
                _ if is_count || value.abs() >= 10.0 => write!(out, "<td>{}", figure(value))?,
                _ => write!(out, "<td>{value:.4}")?,
            }
        }
        writeln!(out)?;
    }
    writeln!(out, "</table></div>")
}

fn queries(out: &mut impl Write, split: Split, queries: &[Explanation]) -> io::Result<()> {
    if queries.is_empty() {
        return Ok(());
    }
    writeln!(out, "<h2>Queries of the {split} split</h2>")?;
    write!(out, r#"<p><input id="search" type="search" aria-label="Search the queries" "#)?;
    writeln!(out, r#"placeholder="A relation, a name, no proof"> <output>{} queries</output></p>"#, queries.len())?;
    queries.iter().try_for_each(|query| html::query(out, query, false, MOST_NODES))
}
