//! Writes facts and dataset folders that read back as they were.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::atoms::spell;
use crate::{Dataset, Error, Result, RuleFormat, Split, write_rules};

/// Writes `relation(head,tail).` for the names of each head, relation and tail.
pub fn write_facts<'a>(out: &mut impl Write, triples: impl IntoIterator<Item = [&'a str; 3]>) -> io::Result<()> {
    triples.into_iter().try_for_each(|names| {
        let [head, relation, tail] = names.map(spell);
        writeln!(out, "{relation}({head},{tail}).")
    })
}

/// Writes one file of a folder, which is made if it is missing.
pub(crate) fn write_file(
    folder: &Path,
    name: &str,
    content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    fs::create_dir_all(folder).map_err(|cause| Error::io(folder, cause))?;
    let path = folder.join(name);
    let written =
        File::create(&path).map(BufWriter::new).and_then(|mut out| content(&mut out).and_then(|()| out.flush()));
    written.map_err(|cause| Error::io(path, cause))
}

impl Dataset {
    /// Writes `train.txt`, `valid.txt`, `test.txt` and `rules.pl`, over any files of those names.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        for split in Split::ALL {
            let names = self.split(split).iter().map(|&triple| self.vocabulary.names(triple));
            write_file(folder.as_ref(), &format!("{split}.txt"), |out| write_facts(out, names))?;
        }
        write_file(folder.as_ref(), "rules.pl", |out| write_rules(out, &self.rules, RuleFormat::Prolog))
    }
}
