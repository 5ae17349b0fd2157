//! `rules learn` and `rules apply`.

use prooflog_tests::{Ran, Scratch};

fn scratch() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/graph-rules");
    scratch
}

/// Runs `prooflog rules` with arguments that hold no spaces. `@` stands for the folder of the examples.
fn rules(scratch: &Scratch, line: &str) -> Ran {
    let line = format!("rules {line} --vectors @vectors.txt").replace('@', "examples/graph-rules/");
    scratch.run(&line.split(' ').collect::<Vec<_>>())
}

#[test]
fn learned_rules_apply_to_new_facts_as_vectors_as_text_and_as_prolog() {
    let scratch = scratch();
    scratch.write("rule.txt", rules(&scratch, "learn @president.rules @president.pairs --out rule.json").ok());
    for file in ["rule.json", "rule.txt"] {
        let found = rules(&scratch, &format!("apply {file} @couple.facts --json")).json();
        assert_eq!(found["chains"][0]["steps"][0]["created"], "man(ben), president(d), profession(ben,d)");
        rules(&scratch, &format!("apply {file} @couple.facts --goal woman(a),profession(a,b)")).fails(1, &["no chain"]);
    }
    scratch.write("rule.pl", rules(&scratch, "learn @president.rules @president.pairs --format prolog").ok());
    scratch.write("facts.pl", "person(ada). person(ben). 'first-lady'(role). spouse(ada, ben). be(ada, role).");
    let proved = scratch.run(&["prove", "rule.pl", "facts.pl", "--goal", "profession(ben, P), president(P)"]).ok();
    assert!(proved.contains("spouse(ada,ben)"), "{proved}");
}

#[test]
fn held_out_accuracy_counts_both_kinds_of_mistake() {
    let scratch = scratch();
    let facts = |taste| format!("FACTS fruit(a), be(a,b), round(b), be(a,c), {taste}(c)");
    scratch.write(
        "test",
        format!("{}\nGOAL apple(a)\nNOT chef(a)\nNOT fruit(a)\n{}\nGOAL apple(a)", facts("tasty"), facts("dog")),
    );
    let test = &rules(&scratch, "learn @apple.rules @apple.pairs --test test --format json").json()["test"];
    assert_eq!(
        (&test["accuracy"], &test["wrongly_derived"][0], &test["missed"][0]),
        (&0.5.into(), &4.into(), &6.into())
    );
}

#[test]
fn what_cannot_work_says_why() {
    let scratch = scratch();
    rules(&scratch, "learn @president.rules @apple.pairs").fails(1, &["no chain of the templates"]);
    rules(&scratch, "apply @president.rules @couple.facts").fails(2, &["must be learned"]);
    scratch.write("bad.pairs", "FACTS person(a)\nGOAL presdent(a)");
    rules(&scratch, "learn @president.rules bad.pairs").fails(2, &["bad.pairs:2:6", "did you mean `president`?"]);
}
