//! Reading and writing. The expected text is what SWI-Prolog's `writeq` prints.

use prooflog_logic::{Functor, Program, ProgramBuilder, Reader, Terms};

fn rewritten(text: &str) -> String {
    let terms = Terms::new();
    let term = Reader::new(&terms, text).single().unwrap_or_else(|error| panic!("{text}: {error}")).term;
    let written = terms.display(term).to_string();
    assert_eq!(Reader::new(&terms, &written).single().unwrap().term, term, "{written} reads back as another term");
    written
}

fn load_error(text: &str) -> String {
    Program::from_source(text).err().expect("the source should be refused").to_string()
}

#[test]
fn terms_print_as_writeq_prints_them() {
    for (text, written) in [
        ("-(1)", "- 1"),
        ("-(-(a))", "- -a"),
        ("1 - (-1)", "1- -1"),
        ("1 - (2 - 3)", "1-(2-3)"),
        ("(1 - 2) - 3", "1-2-3"),
        ("-(2) ^ 2", "(- 2)^2"),
        ("\\+ (a, b)", "\\+ (a,b)"),
        ("-(-)", "- (-)"),
        ("f(a :- b, -)", "f((a:-b),-)"),
        ("a :- b, c ; d -> e", "a:-b,c;d->e"),
        ("a mod (b + c)", "a mod (b+c)"),
        ("f(x) mod [c]", "f(x)mod[c]"),
        ("[a, b | [c | d]]", "[a,b,c|d]"),
        ("'{}'((a, b))", "{a,b}"),
        ("'it''s'", "'it\\'s'"),
        ("'a\\x41\\\\n'", "'aA\\n'"),
        ("f(',', '|', ;, 'A', é, 北京, '')", "f(',','|',;,'A',é,北京,'')"),
        ("[1.0e10, 1e15, 0.00001, 0'a, 0xff, 1_000]", "[10000000000.0,1.0e+15,1.0e-5,97,255,1000]"),
        ("-123456789012345678901234567890 /* big */ % and negative", "-123456789012345678901234567890"),
        ("0.3 :: a :- b", "0.3::a:-b"),
        ("f(X, _, Y, X, _)", "f(_0,_1,_2,_0,_3)"),
    ] {
        assert_eq!(rewritten(text), written);
    }
}

#[test]
fn depth_and_length_do_not_use_the_machine_stack() {
    let nested = format!("{}a{}", "f([".repeat(100_000), "])".repeat(100_000));
    assert_eq!(rewritten(&nested), nested);
    let chain = vec!["a"; 200_000].join(",");
    assert_eq!(rewritten(&chain), chain);
}

#[test]
fn an_excerpt_does_not_write_the_whole_term() {
    let terms = Terms::new();
    assert_eq!(terms.excerpt(terms.atom(&"é".repeat(80))), "é".repeat(80));
    // In full, this is 2^24 names of 100,000 letters.
    let huge = (0..24).fold(terms.atom(&"a".repeat(100_000)), |term, _| terms.compound(terms.symbol("f"), &[term; 2]));
    assert_eq!(terms.excerpt(huge), format!("{}{}...", "f(".repeat(24), "a".repeat(32)));
}

#[test]
fn errors_name_the_line_the_column_and_the_cause() {
    for (source, message) in [
        ("a.\nb :- c(d e).", "program:2:10: expected `,` or `)` for the bracket at 2:7, found `e`"),
        ("a :- b\nc.", "program:2:1: expected an operator or a full stop, found `c`"),
        ("a", "program:1:2: expected an operator or a full stop, found the end of the text"),
        ("é('x).\n", "program:1:3: this ' is not closed on its line"),
        ("a. /* b.", "program:1:4: this comment never closes"),
        ("x :- a = b = c.", "program:1:12: `=` cannot follow `=` without brackets (operator priority clash)"),
        ("\n:- open(a, read, _).", "program:2:1: the directive `open(a,read,_0)` is not supported"),
        ("s --> a, 1.", "program:1:1: in a grammar rule: expected a goal, found 1"),
        ("atom(x).", "program:1:1: atom/1 is built in and cannot be redefined"),
        ("a :- 3.", "program:1:1: 3 cannot be called"),
        ("X :- a.", "program:1:1: _0 cannot be the head of a clause"),
    ] {
        assert_eq!(load_error(source), message);
    }
    assert!(load_error("0.3 :: (a :- b).").contains("`0.3 :: head :- body`"));
    assert!(load_error("-0.5 :: a.").contains("expected a weight of 0 or more"));
    assert!(load_error(&format!("{}b c.", "a.\n".repeat(10_000))).starts_with("program:10001:3:"));
}

#[test]
fn data_names_stay_distinct_and_a_typed_goal_finds_them() {
    let mut builder = ProgramBuilder::new();
    let names = ["007", "7", "nan", "New York", "/m/0a.b", "Adam_1", "-3", "1.50"];
    let relation = Functor::new(builder.terms().data_symbol("_co-occurs"), 2);
    for (position, name) in names.into_iter().enumerate() {
        let args = [builder.terms().name(name), builder.terms().int(position as i64)];
        assert_eq!(builder.terms().spelling(args[0]), name);
        builder.add_fact(relation, &args);
    }
    let program = builder.finish();
    for (position, name) in names.into_iter().enumerate() {
        let query = program.query(&format!("_co-occurs({name}, X)")).unwrap();
        let answers: Vec<_> = program.solve(&query, Default::default()).map(Result::unwrap).collect();
        let found: Vec<_> =
            answers.iter().map(|&answer| program.terms().parts(answer).unwrap().1[1].as_int()).collect();
        assert_eq!(found, [Some(position as i64)], "{name}");
    }
}

#[test]
fn a_relation_named_by_a_number_leaves_that_number_an_integer() {
    let mut builder = ProgramBuilder::new();
    for (relation, head, tail) in [("0", "1", "2"), ("1", "2", "0")] {
        let terms = builder.terms();
        let (relation, args) = (Functor::new(terms.data_symbol(relation), 2), [terms.name(head), terms.name(tail)]);
        builder.add_fact(relation, &args);
    }
    builder.consult("rules", "to_zero(X) :- '1'(X, 0).").unwrap();
    let program = builder.finish();
    for goal in ["0(1, 2)", "1(2, 0)", "to_zero(2)", "sum_list([3, 4], 7)"] {
        let answer = program.solve(&program.query(goal).unwrap(), Default::default()).next();
        assert!(matches!(answer, Some(Ok(_))), "{goal}: {answer:?}");
    }
}

#[test]
fn atom_number_reads_a_number_and_nothing_else() {
    let program = Program::from_source("").unwrap();
    program.terms().name("007");
    for (text, number) in
        [("007", Some(7)), ("00", Some(0)), ("+1", Some(1)), ("+-1", None), ("1/**/", None), ("", None)]
    {
        let query = program.query(&format!("atom_number('{text}', X)")).unwrap();
        let answer = program.solve(&query, Default::default()).next().transpose().unwrap();
        assert_eq!(
            answer.map(|answer| program.terms().parts(answer).unwrap().1[1].as_int().unwrap()),
            number,
            "{text}"
        );
    }
}
