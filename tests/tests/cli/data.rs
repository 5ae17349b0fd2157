//! `data`, and the flags that say how files are read. Downloads come from a server on the loopback interface.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::{fs, thread};

use prooflog_tests::{Ran, Scratch, real_data};
use serde_json::json;

/// Serves what `content` gives for a path, or 404, and gives the server's address.
fn serve(content: impl Fn(&str) -> Option<Vec<u8>> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let (status, body) = content(head[0].split(' ').nth(1).unwrap()).map_or((404, vec![]), |body| (200, body));
            write!(stream, "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len())
                .unwrap();
            stream.write_all(&body).unwrap();
        }
    });
    address
}

fn run_against(scratch: &Scratch, server: &str, args: &[&str]) -> Ran {
    scratch.command(args).env("PROOFLOG_MIRROR", server).output().unwrap().into()
}

#[test]
fn info_counts_a_folder_and_warns_on_stderr() {
    let scratch = Scratch::default();
    scratch.write("graph/train.csv", "nan,r,NA\nnull,r,007\n7,s,nan\nnan,r,NA\n");
    scratch.write("graph/test.txt", "r(new,7).\ns(7,nan).");
    scratch.write("graph/rules.txt", "r0:0,5:_r(x,y) -> s(x,y)");
    let ran = scratch.run(&["data", "info", "graph", "--json"]);
    for warning in ["train.csv:4: dropped 1 duplicate", "shares 1 fact with the train", "did you mean `r`?"] {
        assert!(ran.stderr.contains(warning), "{}", ran.stderr);
    }
    let info = ran.json();
    let counts = ["entities", "relations", "train", "valid", "test", "rules", "unseen_entities"].map(|key| &info[key]);
    assert_eq!(counts, [6, 2, 3, 0, 2, 1, 1]);
    assert_eq!(info["by_relation"]["r"], json!({ "train": 2, "valid": 0, "test": 1 }));
    assert!(scratch.run(&["data", "info", "graph"]).ok().contains("2         0         1  r\n"));
    scratch.run(&["data", "info", "grpah"]).fails(2, &["did you mean `graph`?"]);
}

#[test]
fn the_flag_that_a_message_names_settles_the_file() {
    let scratch = Scratch::default();
    for (content, flags) in [
        (&b"0,a,r,b\n1,b,r,c\n"[..], ["--columns", "2,3,4"]),
        (b"who,relation,whom\na,r,b\n", ["--header", "yes"]),
        (b"My graph\na r b\nb r c\n", ["--skip-lines", "1"]),
        (b"\xcc\xee\xf1\xea\xe2\xe0,r,c\na,r,b\n", ["--encoding", "windows-1251"]),
    ] {
        scratch.write("graph.txt", content);
        let query = ["query", "graph.txt", "--goal", "r(a, X)"];
        scratch.run(&query).fails(2, &["graph.txt:1", flags[0]]);
        assert_eq!(scratch.run(&[&query[..], &flags].concat()).ok(), "r(a,b)\n");
    }
}

#[test]
fn a_stated_format_wins_and_turtle_is_one() {
    let scratch = Scratch::default();
    scratch.write("graph.txt", "<a>\n<r>\n<b>, <c>.\n");
    assert_eq!(scratch.run(&["query", "graph.txt", "--input-format", "turtle", "--goal", "r(a,c)"]).ok(), "r(a,c)\n");
    scratch.write("graph.txt", "?a r ?b => ?a s ?b\tkind\trule\n");
    let answer = scratch.run(&["query", "graph.txt", "--input-format", "triples", "--goal", "kind(X,rule)"]).ok();
    assert_eq!(answer, "kind('?a r ?b => ?a s ?b',rule)\n");
}

#[test]
fn generate_writes_a_dataset_and_overwrites_nothing() {
    let scratch = Scratch::default();
    for (kind, key, count) in [("kinship", "entities", 200), ("random", "train", 196), ("reachability", "rules", 1)] {
        let generate = ["data", "generate", kind, "--size", "200", "--out", kind];
        scratch.run(&generate).ok();
        assert_eq!(scratch.run(&["data", "info", kind, "--json"]).json()[key], count, "{kind}");
        scratch.run(&generate).fails(2, &["holds other files"]);
    }
}

#[test]
fn a_failed_fetch_says_why_and_caches_nothing() {
    let (scratch, empty) = (Scratch::default(), serve(|_| None));
    run_against(&scratch, &empty, &["data", "fetch", "fb15k237"]).fails(2, &["non-commercial", "tar.gz", "404"]);
    run_against(&scratch, &empty, &["data", "fetch", "famly"]).fails(2, &["did you mean `family`?"]);
    run_against(&scratch, &empty, &["train", "family-ppo"]).fails(2, &["kinship_family/train.txt", "404"]);
    scratch.run(&["data", "info", "family"]).fails(2, &["prooflog data fetch family"]);
    let list = scratch.run(&["data", "list", "--json"]).json();
    assert_eq!(list[0]["name"], "family");
    assert!(list.as_array().unwrap().iter().all(|dataset| dataset["folder"].is_null()));
}

#[test]
fn a_certificate_file_with_no_certificate_is_refused_by_its_variable() {
    let scratch = Scratch::default();
    scratch.write("empty.pem", "");
    let mut command = scratch.command(&["data", "fetch", "family"]);
    command.env("PROOFLOG_MIRROR", serve(|_| None).replace("http:", "https:"));
    command.env("SSL_CERT_FILE", "empty.pem").env_remove("SSL_CERT_DIR");
    Ran::from(command.output().unwrap()).fails(2, &["SSL_CERT_FILE (empty.pem)"]);
}

#[test]
fn the_published_files_pass_the_pinned_checksums_and_are_fetched_once() {
    let Some(data) = real_data("") else { return };
    let server = serve(move |path| {
        let local = path.split_once("/data/").map_or(format!("mnist/{}", path.rsplit('/').next()?), |(_, rest)| {
            rest.replace("kinship_family", "family").replace("rules_amie", "rules")
        });
        fs::read(format!("{data}/{local}")).ok()
    });
    let (scratch, fetch) = (Scratch::default(), ["data", "fetch", "family", "wn18rr", "countries", "mnist"]);
    let folders = run_against(&scratch, &server, &fetch).ok();
    assert_eq!(folders.lines().count(), 6);
    assert_eq!(run_against(&scratch, &serve(|_| None), &fetch).ok(), folders);
    let info = scratch.run(&["data", "info", "family", "--json"]).json();
    assert_eq!([&info["train"], &info["rules"]], [19_845, 48]);

    // With no --data, training finds the cache and asks no server.
    let train = ["train", "mnist-addition-lenet", "--out", "run", "--set", "epochs=0", "--threads", "1"];
    run_against(&scratch, &serve(|_| None), &train).ok();
}
