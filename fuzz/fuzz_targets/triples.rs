//! Any bytes, through decoding and each format of facts: a graph that is read is written and read back the same.
#![no_main]

use prooflog_datasets::{ReadOptions, Reader, Result, Vocabulary, write_facts};

fn read(bytes: &[u8]) -> Result<Vec<[String; 3]>> {
    let mut reader = Reader::new(ReadOptions { max_file_mb: 1, ..ReadOptions::default() });
    let (text, mut vocabulary) = (reader.decode("graph.txt", bytes.into())?, Vocabulary::default());
    let triples = reader.parse_triples(text, &mut vocabulary)?;
    Ok(triples.into_iter().map(|triple| vocabulary.names(triple).map(String::from)).collect())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(graph) = read(bytes) else { return };
    let mut written = Vec::new();
    write_facts(&mut written, graph.iter().map(|names| names.each_ref().map(String::as_str))).unwrap();
    assert_eq!(read(&written).unwrap(), graph, "{}", String::from_utf8_lossy(&written));
});
