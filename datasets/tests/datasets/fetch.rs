//! Downloads, from a server on the loopback interface that misbehaves as scripted.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use flate2::write::GzEncoder;
use prooflog_datasets::fetch::{Fetcher, File, Progress, Source};
use prooflog_datasets::{Reader, Result};
use sha2::{Digest, Sha256};
use tar::EntryType;
use tempfile::TempDir;

use crate::{assert_says, folder};

pub const FACTS: &[u8] = b"a\tr\tb\nb\tr\tc\n";

pub fn reply(status: u16, body: &[u8]) -> Vec<u8> {
    [format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len()).as_bytes(), body]
        .concat()
}

fn cut(mut reply: Vec<u8>) -> Vec<u8> {
    reply.truncate(reply.len() - 5);
    reply
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

struct Outcome {
    result: Result<PathBuf>,
    requests: Vec<String>,
    retries: Vec<String>,
}

/// Fetches one file into `home/cache` from a server that gives these replies in turn.
fn fetch(home: &TempDir, file: File, replies: Vec<Vec<u8>>) -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let server = format!("http://{}", listener.local_addr().unwrap());
    let (log, requests) = mpsc::channel();
    thread::spawn(move || {
        for (reply, stream) in replies.into_iter().zip(listener.incoming()) {
            let mut stream = stream.unwrap();
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map(std::io::Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            log.send(head[0].clone()).unwrap();
            stream.write_all(&reply).unwrap();
        }
    });
    let fetcher = Fetcher { cache: home.path().join("cache"), server, attempts: 3, pause: Duration::ZERO };
    let source = Source {
        name: "tiny",
        about: "",
        licence: "",
        repository: "owner/repo/c0ffee",
        folder: "data/",
        files: &[file],
    };
    let mut retries = Vec::new();
    let result = fetcher.fetch(&source, |progress| {
        let names = fetcher.cache.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        assert_eq!(names.filter(|name| name != "tiny").count(), 0, "a kill at this point would leave files behind");
        if let Progress::Retrying(reason) = progress {
            retries.push(reason.to_owned());
        }
    });
    Outcome { result, requests: requests.try_iter().collect(), retries }
}

fn assert_nothing_kept(home: &TempDir) {
    assert_eq!(home.path().read_dir().unwrap().count(), 1);
    assert_eq!(home.path().join("cache").read_dir().unwrap().count(), 0);
}

/// The header is filled by hand, since the library refuses to write a path that escapes.
fn archive(path: &str, kind: EntryType) -> Vec<u8> {
    let mut header = tar::Header::new_old();
    header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
    header.set_entry_type(kind);
    header.set_size(FACTS.len() as u64);
    header.set_cksum();
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), flate2::Compression::fast()));
    builder.append(&header, FACTS).unwrap();
    builder.into_inner().unwrap().finish().unwrap()
}

#[test]
fn a_cut_connection_and_a_busy_server_are_tried_again() {
    let (home, sum) = (folder(&[]), sha256(FACTS));
    let replies = vec![cut(reply(200, FACTS)), reply(503, b""), reply(200, FACTS)];
    let outcome = fetch(&home, File::plain("all.txt", &sum).saved_as("train.txt"), replies);
    assert_eq!(fs::read(outcome.result.unwrap().join("train.txt")).unwrap(), FACTS);
    assert_eq!(outcome.requests, ["GET /owner/repo/c0ffee/data/all.txt HTTP/1.1"; 3]);
    assert_says(outcome.retries.join("\n"), &["cut after", "503"]);
}

#[test]
fn a_failed_download_says_why_and_leaves_nothing() {
    let sum = sha256(FACTS);
    for (bad, requests, why) in [
        (cut(reply(200, FACTS)), 3, "connection was cut"),
        (reply(200, b"something else"), 3, "wrong checksum"),
        (reply(404, b""), 1, "404"),
    ] {
        let home = folder(&[]);
        let outcome = fetch(&home, File::plain("train.txt", &sum), vec![bad; 3]);
        assert_says(outcome.result.unwrap_err(), &["/data/train.txt: ", why]);
        assert_eq!(outcome.requests.len(), requests);
        assert_nothing_kept(&home);
    }
}

#[test]
fn an_archive_is_unpacked_and_a_later_failure_spoils_nothing() {
    let (home, bytes) = (folder(&[]), archive("./train.txt", EntryType::Regular));
    let sum = sha256(&bytes);
    let file = File::archive("tiny.tar.gz", &sum);
    let dataset = fetch(&home, file, vec![reply(200, &bytes)]).result.unwrap();
    assert!(fetch(&home, file, vec![reply(404, b"")]).result.is_err());
    assert_eq!(Reader::default().dataset(&dataset).unwrap().train.len(), 2);
    assert_eq!(fetch(&home, file, vec![reply(200, &bytes)]).result.unwrap(), dataset);
}

#[test]
fn many_files_are_checked_by_one_checksum() {
    let sum = sha256(format!("{}  a.p\n{}  b.p\n", sha256(b"one"), sha256(b"two")).as_bytes());
    let files = File::many("a.p\nb.p\n", &sum);
    let home = folder(&[]);
    let swapped = fetch(&home, files, vec![reply(200, b"two"), reply(200, b"one")]);
    assert_says(swapped.result.unwrap_err(), &["wrong checksum"]);
    assert_nothing_kept(&home);

    let outcome = fetch(&home, files, vec![reply(200, b"one"), reply(503, b""), reply(200, b"two")]);
    assert_eq!(fs::read(outcome.result.unwrap().join("b.p")).unwrap(), b"two");
    assert_eq!(outcome.requests[2], "GET /owner/repo/c0ffee/data/b.p HTTP/1.1");
    assert_eq!(outcome.retries.len(), 1);
}

#[test]
fn an_archive_cannot_write_outside_its_folder() {
    let home = folder(&[]);
    let absolute = home.path().join("escaped.txt");
    for (path, kind, why) in [
        ("../../../escaped.txt", EntryType::Regular, "leads outside"),
        (absolute.to_str().unwrap(), EntryType::Regular, "leads outside"),
        ("train.txt", EntryType::Symlink, "is a link"),
    ] {
        let bytes = archive(path, kind);
        let outcome = fetch(&home, File::archive("tiny.tar.gz", &sha256(&bytes)), vec![reply(200, &bytes)]);
        assert_says(outcome.result.unwrap_err(), &[path, why]);
        assert_nothing_kept(&home);
    }
}

#[test]
fn datasets_are_found_by_their_usual_spellings() {
    assert_eq!(Source::named("FB15k-237").unwrap().name, "fb15k237");
    assert_says(Source::named("famly").unwrap_err(), &["did you mean `family`?"]);
}
