//! The TorchScript modules of a run, as `modules/NAME-UPDATES.pt`.

use prooflog_experiment::{Error, Result, Run};

use crate::policy::Modules;

const FOLDER: &str = "modules";

fn file(network: &str, updates: u64) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b'_' {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02x}"),
    };
    format!("{FOLDER}/{}-{updates}.pt", network.bytes().map(escape).collect::<String>())
}

/// Writes the modules as they are after so many updates.
pub fn write(run: &Run, modules: &Modules, updates: u64) -> Result<()> {
    modules.iter().try_for_each(|(network, bytes)| run.write(&file(network, updates), bytes))
}

/// What [`write`] wrote for these networks.
pub fn read<'a>(run: &Run, networks: impl Iterator<Item = &'a str>, updates: u64) -> Result<Modules> {
    networks.map(|network| Ok((network.into(), run.read(&file(network, updates))?))).collect()
}

/// Deletes the modules that were written at none of these numbers of updates.
pub fn keep(run: &Run, kept: &[u64]) -> Result<()> {
    for entry in std::fs::read_dir(run.path().join(FOLDER)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let updates = name.strip_suffix(".pt").and_then(|stem| stem.rsplit('-').next()?.parse().ok());
        if updates.is_some_and(|updates| !kept.contains(&updates)) {
            std::fs::remove_file(entry.path()).map_err(Error::io(&entry.path()))?;
        }
    }
    Ok(())
}
