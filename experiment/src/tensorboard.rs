//! A run's TensorBoard events. The file only grows, since TensorBoard follows it from where it last read.

use std::collections::HashSet;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::time::SystemTime;

use crc::{CRC_32_ISCSI, Crc};
use prost::Message;

use crate::{Error, Result, Run, Scalars};

const FOLDER: &str = "tensorboard";
const FILE: &str = "events.out.tfevents.prooflog";
/// A record is its length in 8 bytes, a checksum, the event and another checksum.
const HEADER: usize = 12;
const FOOTER: usize = 4;

/// The fields that scalars need of TensorBoard's `event.proto`.
#[derive(Message)]
struct Event {
    #[prost(double, tag = "1")]
    wall_time: f64,
    #[prost(int64, tag = "2")]
    step: i64,
    #[prost(string, optional, tag = "3")]
    file_version: Option<String>,
    #[prost(message, optional, tag = "5")]
    summary: Option<Summary>,
}

#[derive(Message)]
struct Summary {
    #[prost(message, repeated, tag = "1")]
    values: Vec<Value>,
}

#[derive(Message)]
struct Value {
    #[prost(string, tag = "1")]
    tag: String,
    /// Optional, so that a zero is written too.
    #[prost(float, optional, tag = "2")]
    simple_value: Option<f32>,
}

/// The step and the name of each value in a file of events, and the length of its whole records.
fn written(file: &[u8]) -> (HashSet<(i64, String)>, usize) {
    let mut values = HashSet::new();
    let mut rest = file;
    while let Some((event, after)) = first_record(rest) {
        values
            .extend(event.summary.into_iter().flat_map(|summary| summary.values).map(|value| (event.step, value.tag)));
        rest = after;
    }
    (values, file.len() - rest.len())
}

fn first_record(bytes: &[u8]) -> Option<(Event, &[u8])> {
    let length = usize::try_from(u64::from_le_bytes(*bytes.first_chunk()?)).ok()?;
    let (event, after) = bytes.get(HEADER..)?.split_at_checked(length)?;
    Some((Event::decode(event).ok()?, after.get(FOOTER..)?))
}

/// Adds a record in the TFRecord format, which follows each of its two parts by a masked CRC-32C.
fn push_record(bytes: &mut Vec<u8>, event: &Event) {
    static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
    let event = event.encode_to_vec();
    for part in [&(event.len() as u64).to_le_bytes()[..], &event] {
        bytes.extend(part);
        bytes.extend(CRC.checksum(part).rotate_right(15).wrapping_add(0xa282_ead8).to_le_bytes());
    }
}

fn event_at(time: SystemTime) -> Event {
    let wall_time = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64();
    Event { wall_time, ..Event::default() }
}

/// Appends the values that the file lacks, each at the time of its row, so that a resumed run repeats no step.
pub(crate) fn append<'a>(run: &Run, rows: impl Iterator<Item = (&'a Scalars, SystemTime)>) -> Result<()> {
    let path = run.path().join(FOLDER).join(FILE);
    let (known, length) = written(&fs::read(&path).unwrap_or_default());
    let mut bytes = Vec::new();
    if length == 0 {
        push_record(&mut bytes, &Event { file_version: Some("brain.Event:2".into()), ..event_at(SystemTime::now()) });
    }
    for (row, time) in rows {
        let step = row.get("step").map_or(0, |&step| step as i64);
        for (name, &value) in
            row.iter().filter(|(name, _)| *name != "step" && !known.contains(&(step, (*name).clone())))
        {
            let values = vec![Value { tag: name.clone(), simple_value: Some(value as f32) }];
            push_record(&mut bytes, &Event { step, summary: Some(Summary { values }), ..event_at(time) });
        }
    }

    let write = || -> io::Result<()> {
        fs::create_dir_all(run.path().join(FOLDER))?;
        let mut file = OpenOptions::new().create(true).append(true).open(&path)?;
        // A crash may have left part of a record.
        file.set_len(length as u64)?;
        file.write_all(&bytes)
    };
    write().map_err(Error::io(&path))
}
