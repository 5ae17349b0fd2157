//! A run's TensorBoard events. The file only grows, since TensorBoard follows it from where it last read.

use std::collections::HashSet;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::time::SystemTime;

use protobuf::Message;
use tensorboard_proto::event::Event;
use tensorboard_rs::record_writer::RecordWriter;

use crate::{Error, Result, Run, Scalars};

const FOLDER: &str = "tensorboard";
const FILE: &str = "events.out.tfevents.prooflog";
/// A record is its length in 8 bytes, a checksum, the event and another checksum.
const HEADER: usize = 12;
const FOOTER: usize = 4;

/// The step and the name of each value in a file of events, and the length of its whole records.
fn written(file: &[u8]) -> (HashSet<(i64, String)>, usize) {
    let mut values = HashSet::new();
    let mut rest = file;
    while let Some((event, after)) = first_record(rest) {
        values.extend(event.get_summary().get_value().iter().map(|value| (event.get_step(), value.get_tag().into())));
        rest = after;
    }
    (values, file.len() - rest.len())
}

fn first_record(bytes: &[u8]) -> Option<(Event, &[u8])> {
    let length = usize::try_from(u64::from_le_bytes(*bytes.first_chunk()?)).ok()?;
    let (event, after) = bytes.get(HEADER..)?.split_at_checked(length)?;
    Some((Event::parse_from_bytes(event).ok()?, after.get(FOOTER..)?))
}

fn event_at(time: SystemTime) -> Event {
    let mut event = Event::new();
    event.set_wall_time(time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64());
    event
}

/// Appends the values that the file lacks, each at the time of its row, so that a resumed run repeats no step.
pub(crate) fn append<'a>(run: &Run, rows: impl Iterator<Item = (&'a Scalars, SystemTime)>) -> Result<()> {
    let path = run.path().join(FOLDER).join(FILE);
    let (known, length) = written(&fs::read(&path).unwrap_or_default());
    let mut events = Vec::new();
    if length == 0 {
        events.push(event_at(SystemTime::now()));
        events[0].set_file_version("brain.Event:2".into());
    }
    for (row, time) in rows {
        let step = row.get("step").map_or(0, |&step| step as i64);
        for (name, &value) in
            row.iter().filter(|(name, _)| *name != "step" && !known.contains(&(step, (*name).clone())))
        {
            let mut event = event_at(time);
            event.set_step(step);
            event.set_summary(tensorboard_rs::summary::scalar(name, value as f32));
            events.push(event);
        }
    }

    let write = || -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut writer = RecordWriter::new(&mut bytes);
        events.iter().try_for_each(|event| writer.write(&event.write_to_bytes().map_err(io::Error::other)?))?;
        fs::create_dir_all(run.path().join(FOLDER))?;
        let mut file = OpenOptions::new().create(true).append(true).open(&path)?;
        // A crash may have left part of a record.
        file.set_len(length as u64)?;
        file.write_all(&bytes)
    };
    write().map_err(Error::io(&path))
}
