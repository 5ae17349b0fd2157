//! How commands take in data: the flags that settle what a file leaves open.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use prooflog_datasets::{Delimiter, Format, ReadOptions, Reader, RelationFile};
use prooflog_logic::{Program, ProgramBuilder};
use prooflog_theorems::Problem;

use crate::exit::warn;

/// How files are read.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Reading files")]
pub struct ReadArgs {
    /// The rule file of a dataset: a name in its folder, a path, or `none`
    #[arg(id = "rule_file_choice", long = "rules", value_name = "FILE")]
    rules: Option<String>,
    /// The format of files whose extension does not say Prolog [default: detected]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(Format::spellings()).try_map(|name| name.parse::<Format>()))]
    input_format: Option<Format>,
    /// The encoding of files that are not Unicode, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// tab, comma, semicolon, pipe or space [default: detected]
    #[arg(long, value_name = "NAME")]
    delimiter: Option<Delimiter>,
    /// Whether a table's first row names its columns [default: detected]
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// The columns of head, relation and tail, by name or by number from 1, such as 2,3,4
    #[arg(long, value_name = "H,R,T")]
    columns: Option<String>,
    /// Lines to drop from the top of a table
    #[arg(long, value_name = "N", default_value_t = 0)]
    skip_lines: usize,
    /// The largest file to read, in MiB after decompression
    #[arg(long, value_name = "MIB", default_value_t = ReadOptions::default().max_file_mb)]
    max_file_mb: u64,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        let Self { rules, input_format: format, encoding, delimiter, header, columns, skip_lines, max_file_mb } =
            self.clone();
        ReadOptions {
            rules,
            format,
            encoding,
            delimiter,
            header,
            columns,
            skip_lines,
            max_file_mb,
            ..Default::default()
        }
    }

    /// Runs `read`, and prints the reader's warnings even if it fails, since they often say why.
    pub fn with<T, E: Into<anyhow::Error>>(&self, read: impl FnOnce(&mut Reader) -> Result<T, E>) -> Result<T> {
        let mut reader = Reader::new(self.options());
        let result = read(&mut reader);
        reader.warnings().iter().for_each(warn);
        result.map_err(Into::into)
    }
}

/// How the files of a program are read.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Reading files")]
pub struct ProgramArgs {
    /// Add an edge list or a table as the facts of a predicate: NAME=FILE or NAME=FILE:COLUMN,COLUMN; may be repeated
    #[arg(long, value_name = "NAME=FILE[:COLUMNS]")]
    relation: Vec<RelationFile>,
    #[command(flatten)]
    pub files: ReadArgs,
}

impl ProgramArgs {
    /// The program in any mix of files and dataset folders.
    pub fn program(&self, files: &[PathBuf]) -> Result<Program> {
        self.load(files, ProgramBuilder::new())
    }

    /// The TPTP problem that is the one file given.
    pub fn problem(&self, files: &[PathBuf]) -> Result<Problem> {
        match files {
            [file] if file.is_dir() => bail!("{} is a folder; name one TPTP problem", file.display()),
            [file] if self.relation.is_empty() => self.files.with(|reader| Problem::read(reader, file)),
            _ => bail!("a TPTP problem is one file, which may `include` others"),
        }
    }

    /// As [`ProgramArgs::program`], into a builder that the caller has prepared.
    pub fn load(&self, files: &[PathBuf], mut builder: ProgramBuilder) -> Result<Program> {
        self.files.with(|reader| {
            self.relation.iter().try_for_each(|file| reader.load_relation(file, &mut builder))?;
            reader.load(files, &mut builder)
        })?;
        let program = builder.finish();
        program.warnings().iter().for_each(warn);
        Ok(program)
    }
}
