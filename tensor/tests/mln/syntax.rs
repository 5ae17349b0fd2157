use prooflog_tensor::mln::{Budget, KnowledgeBase};

use crate::oracle::Case;
use crate::{assert_near, model, rng};

fn log_partition(text: &str) -> f64 {
    model(text).exact(Budget::default()).log_partition().unwrap()
}

#[test]
fn a_written_model_reads_back_the_same() {
    let odd = "1.0e-20 :: and('New York', p(-1, 'a b'), (table), true). importance([x], [q(x)]).
               '#'. 2 :: '+'.
               neuron(n, [true, not], [[a, b]]). neuron(m, [wolfram(6)], [[n], [a]]). candidates(terms(2, [a, b])).";
    for text in (0..100).map(|seed| Case::any(5, 3.0, &mut rng(seed)).text).chain([odd.to_string()]) {
        let (base, written) = (model(&text), model(&text).to_string());
        assert_eq!(model(&written).to_string(), written);
        match (model(&written).exact(Budget::default()).log_partition(), base.exact(Budget::default()).log_partition())
        {
            (Ok(read), Ok(original)) => assert_near(read, original, 1e-12),
            (read, original) => assert_eq!(read, original),
        }
    }
}

#[test]
fn infix_forms_mean_their_connectives() {
    let infix = model("1 :: a, b -> c. 2 :: c :- a, \\+ b. -3 :: a => b. a ; b xor c.").to_string();
    let prefix = model("1 :: imp(and(a, b), c). 2 :: imp(and(a, not(b)), c). -3 :: imp(a, b). or(a, xor(b, c)).");
    assert_eq!(infix, prefix.to_string());
}

#[test]
fn a_first_order_formula_counts_each_true_grounding() {
    let people = "domain(person, [ann, bob]). predicate(smokes(person)). predicate(knows(person, person)).";
    assert_near(log_partition(&format!("{people} 0.7 :: smokes(X).")), 2.0 * 0.7f64.exp().ln_1p() + 16f64.ln(), 1e-12);
    for (formula, worlds) in [
        ("forall(X, exists(Y, knows(X, Y)))", 9 * 4),
        ("exists(Y, forall(X, knows(X, Y)))", 7 * 4),
        ("exists([X, Y], (X \\== Y, knows(X, Y)))", 12 * 4),
        ("imp(knows(X, Y), knows(Y, X))", 8 * 4),
        ("categorical(Y, knows(X, Y))", 4 * 4),
    ] {
        assert_near(log_partition(&format!("{people} {formula}.")).exp(), f64::from(worlds), 1e-9);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (sentence, cause) in [
        ("imp(a).", "imp takes two arguments, not 1"),
        ("implies(a, b).", "write imp(A, B)"),
        ("1 :: imq(a, b).", "its argument a is an atom"),
        ("evidnce(a).", "evidnce/1 is no connective"),
        ("categorcal([a, b]).", "is no atom"),
        ("1 :: Rain.", "the variable Rain has no domain"),
        ("w :: a.", "a weight is a number"),
        ("evidence(a, 1.5).", "a certainty"),
        ("table([a, b], [1, 2]).", "needs 4 entries, not 2"),
        ("table([a], [1, -2]).", "an entry of a table"),
        ("categorical([b, b]).", "lists b twice"),
        ("wolfram(16, a, b).", "below 16"),
        ("(a -> b ; c).", "reads two ways"),
        ("version(2).", "version 2"),
        ("predicate(p(thing)).", "the domain thing has not been declared"),
        ("domain(d, [x]). predicate(p(d)). p(y).", "y is not in the domain d"),
        ("domain(d, [x]). predicate(p(d)). and(forall(X, p(X)), p(X)).", "outside its quantifier"),
        ("neuron(n, [imp], [[a]]).", "imp takes two arguments"),
        ("and(a, b.", "expected"),
    ] {
        let error = format!("a.\n{sentence}").parse::<KnowledgeBase>().unwrap_err().to_string();
        assert!(error.starts_with("line 2,") && error.contains(cause), "{sentence} gave {error}");
    }
    assert!(model("rain.").formula("rian").unwrap_err().to_string().contains("did you mean rain?"));
}

#[test]
fn grounding_past_its_limit_is_refused() {
    let objects: Vec<String> = (0..100).map(|k| k.to_string()).collect();
    // The second has only a million groundings, but each has eleven parts.
    let long = "predicate(p(d)). or(p(X), p(Y), p(Z), and(true, true, true, true, true, true))";
    for sentences in ["predicate(p(d, d, d, d))", long] {
        let text = format!("domain(d, [{}]). {sentences}.", objects.join(","));
        assert!(text.parse::<KnowledgeBase>().err().is_some_and(|error| error.is_limit()), "{sentences}");
    }
}

#[test]
fn deep_formulas_and_large_hubs_need_no_stack() {
    let deep = format!("1 :: {}a{}.", "not(".repeat(50_000), ")".repeat(50_000));
    assert_near(log_partition(&model(&deep).to_string()), 1f64.exp().ln_1p(), 1e-9);
    let star = model(&(0..20_000).map(|k| format!("1 :: eq(hub, x{k}).\n")).collect::<String>());
    let marginals = star.exact(Budget::default()).marginals(star.atoms()).unwrap();
    marginals.into_iter().for_each(|probability| assert_near(probability, 0.5, 1e-9));
}

#[test]
fn the_entries_of_a_table_count_towards_the_limit_on_grounding() {
    let list = |count: usize, item: &dyn Fn(usize) -> String| (0..count).map(item).collect::<Vec<_>>().join(",");
    let (objects, atoms) = (list(2000, &|n| format!("o{n}")), list(11, &|n| format!("a{n}")));
    let entries = list(1 << 12, &|_| "1".into());
    let text = format!("domain(d, [{objects}]). predicate(p(d)). table([p(X), {atoms}], [{entries}]).");
    let error = text.parse::<KnowledgeBase>().err().unwrap().to_string();
    assert!(error.contains("grounding passes"), "{error}");
}
