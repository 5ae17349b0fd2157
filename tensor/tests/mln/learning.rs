use prooflog_tensor::mln::{Budget, Error, Fit, KnowledgeBase, Learn, Rows, Score, Search};

use crate::oracle::{Case, formula};
use crate::{assert_near, model, rng};

/// Rows from the number of times that each world occurs. Bit k of a world's number is atom k.
fn rows(base: &KnowledgeBase, counts: &[u64]) -> Rows {
    let mut rows = Rows::new(base);
    for (world, &count) in counts.iter().enumerate() {
        rows.push(&(0..base.atoms().len()).map(|atom| world >> atom & 1 == 1).collect::<Vec<_>>(), count).unwrap();
    }
    rows
}

fn sampled(planted: &KnowledgeBase, into: &KnowledgeBase, count: usize) -> Rows {
    let mut rows = Rows::new(into);
    planted
        .exact(Budget::default())
        .samples(rng(7))
        .unwrap()
        .take(count)
        .for_each(|world| rows.push(&world, 1).unwrap());
    rows
}

fn weights(base: &KnowledgeBase) -> Vec<f64> {
    base.weighted().iter().map(|weighted| weighted.1).collect()
}

const PLANTED: &str = "atoms([a, b, c, d, e]). 1.5 :: and(a, b). -1.2 :: and(c, not(d)). 0.8 :: e.";

#[test]
fn planted_weights_are_recovered_from_samples() {
    let planted = model("1.5 :: imp(rain, wet). 0.8 :: imp(spr, wet). -0.5 :: rain. not(and(rain, spr)).");
    let mut base = model("0 :: imp(rain, wet). 0 :: imp(spr, wet). 0 :: rain. not(and(rain, spr)). evidence(wet).");
    let rows = sampled(&planted, &base, 100_000);
    let fitted = Fit::default().run(&mut base, &rows).unwrap();
    weights(&base).into_iter().zip([1.5, 0.8, -0.5]).for_each(|(found, planted)| assert_near(found, planted, 0.05));
    assert!(fitted.gap < 1e-6 && fitted.divergence < 1e-4 && fitted.impossible_rows == 0);
    assert!(base.to_string().contains("evidence(wet, 1.0)."));
}

#[test]
fn fitted_models_match_the_frequencies_and_report_their_loss() {
    for seed in 0..60 {
        let rng = &mut rng(seed);
        let source = Case::soft(4, 6, 1.0, rng);
        let counts: Vec<u64> = (0..16).map(|world| 1 + (1000.0 * source.probability(|w| w == world)) as u64).collect();
        let total = counts.iter().sum::<u64>() as f64;
        let features: Vec<_> = (0..4).map(|_| formula(4, 2, rng)).collect();
        let sentences: String = features.iter().map(|f| format!("0 :: {}.\n", f.text)).collect();
        let mut base = model(&format!("atoms([a0, a1, a2, a3]). table([a0], [1, 3]). {sentences}"));
        let rows = rows(&base, &counts);
        let fitted = Fit::default().run(&mut base, &rows).unwrap();
        for feature in &features {
            let frequency =
                (0..16).filter(|&world| feature.holds[world]).map(|world| counts[world]).sum::<u64>() as f64 / total;
            let feature = base.formula(&feature.text).unwrap();
            assert_near(base.exact(Budget::default()).probability(feature).unwrap(), frequency, 1e-6);
        }
        let reversed: Vec<_> = base.atoms().iter().rev().copied().collect();
        let joint = base.exact(Budget::default()).joint(&reversed).unwrap();
        assert_near(
            fitted.loss,
            joint.iter().zip(&counts).map(|(p, &count)| -p.ln() * count as f64 / total).sum(),
            1e-9,
        );
    }
}

#[test]
fn atoms_minterms_and_maxterms_get_their_closed_forms_at_once() {
    let shares = [0.1f64, 0.2, 0.3, 0.4];
    for (text, expected) in [
        ("0 :: a. 0 :: b.", vec![(0.6f64 / 0.4).ln(), (0.7f64 / 0.3).ln()]),
        (
            "0 :: and(not(a), not(b)). 0 :: and(a, not(b)). 0 :: and(not(a), b). 0 :: and(a, b).",
            shares.map(f64::ln).to_vec(),
        ),
        (
            "0 :: or(a, b). 0 :: or(not(a), b). 0 :: or(a, not(b)). 0 :: or(not(a), not(b)).",
            shares.map(|s| -s.ln()).to_vec(),
        ),
    ] {
        let mut base = model(text);
        let rows = rows(&base, &[1, 2, 3, 4]);
        assert_eq!(Fit::default().run(&mut base, &rows).unwrap().sweeps, 0);
        weights(&base).into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected, 1e-12));
    }
}

#[test]
fn a_partition_is_fitted_in_one_joint_update() {
    for text in
        ["0 :: eq(a, b). 0 :: and(a, not(b)). 0 :: and(not(a), b).", "0 :: xor(a, b). 0 :: imp(a, b). 0 :: imp(b, a)."]
    {
        let mut base = model(&format!("{text} table([a, b], [1, 2, 5, 9])."));
        let rows = rows(&base, &[1, 2, 3, 4]);
        assert!(Fit { max_sweeps: 1, ..Fit::default() }.run(&mut base, &rows).unwrap().gap < 1e-12, "{text}");
    }
}

#[test]
fn formulas_that_always_or_never_hold_become_hard() {
    let mut base = model("0 :: or(a, b). 0 :: and(a, b). 0 :: a.");
    let rows = rows(&base, &[0, 3, 1, 0]);
    let hardened = Fit::default().run(&mut base, &rows).unwrap().hardened;
    assert_eq!(hardened.iter().map(|&f| base.text(f)).collect::<Vec<_>>(), ["or(a, b)", "not(and(a, b))"]);
    assert_near(weights(&base)[0], 3f64.ln(), 1e-9);
}

#[test]
fn rows_that_break_the_hard_part_are_counted_and_decided_formulas_skipped() {
    let mut base = model("a. 0 :: a. 0 :: b.");
    let data = rows(&base, &[1, 2, 3, 4]);
    let fitted = Fit::default().run(&mut base, &data).unwrap();
    assert_eq!((fitted.impossible_rows, fitted.skipped), (4, vec![base.atoms()[0]]));
    assert_eq!(Fit::default().run(&mut base.clone(), &rows(&base, &[1, 0, 3, 0])), Err(Error::Inconsistent));
}

#[test]
fn weights_that_diverge_stop_at_the_cap() {
    let mut base = model("0 :: and(a, b). 0 :: and(not(a), not(b)).");
    let rows = rows(&base, &[1, 0, 0, 1]);
    let fitted = Fit { max_sweeps: 50, ..Fit::default() }.run(&mut base, &rows).unwrap();
    assert!(fitted.sweeps == 50 && fitted.gap > 1e-6 && weights(&base).iter().all(|weight| weight.is_finite()));
}

#[test]
fn planted_formulas_are_recovered_by_every_score_and_search() {
    let planted = model("atoms([a, b, c, d, e]). 2 :: imp(a, b). -1.5 :: eq(c, d). 1 :: imp(d, e).");
    for (score, search) in [
        (Score::Gain, Search::Exact),
        (Score::Gradient, Search::Exact),
        (Score::Gain, Search::Gibbs),
        (Score::Gradient, Search::MeanField),
    ] {
        let mut base = model("neuron(n, [imp, eq], [[a, b, c, d, e], [a, b, c, d, e]]).");
        let rows = sampled(&planted, &base, 50_000);
        Learn { score, search, prune: 0.1, ..Learn::default() }.run(&mut base, &rows, &mut rng(3), |_, _| {}).unwrap();
        let mut found: Vec<_> =
            base.weighted().iter().map(|&(f, w)| (base.text(f).replace("eq(d, c)", "eq(c, d)"), w)).collect();
        found.sort_by(|a, b| a.0.cmp(&b.0));
        assert_eq!(
            found.iter().map(|f| &*f.0).collect::<Vec<_>>(),
            ["eq(c, d)", "imp(a, b)", "imp(d, e)"],
            "{score:?} {search:?}"
        );
        found.iter().zip([-1.5, 2.0, 1.0]).for_each(|(found, planted)| assert_near(found.1, planted, 0.08));
    }
}

#[test]
fn terms_are_the_default_candidates_and_a_gain_is_the_fall_in_the_loss() {
    let (planted, mut base) = (model(PLANTED), model("atoms([a, b, c, d, e])."));
    let (rows, mut gains) = (sampled(&planted, &base, 50_000), Vec::new());
    let one = Learn { max_formulas: 1, ..Learn::default() };
    let loss = one.run(&mut base.clone(), &rows, &mut rng(0), |_, step| gains.push(step.gain)).unwrap().loss;
    assert_near(gains[0], 32f64.ln() - loss, 1e-9);
    Learn::default().run(&mut base, &rows, &mut rng(0), |_, _| {}).unwrap();
    let found: Vec<String> = base.weighted().iter().map(|&(formula, _)| base.text(formula)).collect();
    assert!(found[0] == "and(a, b)" && found.len() == 3 && found.contains(&"and(c, not(d))".into()), "{found:?}");
}

#[test]
fn nested_neurons_span_deeper_formulas_that_read_as_rules() {
    let header = "atoms([p(x,z), q(z,y), r(z,y), s(x,y)]). importance([x, z, y], []).";
    let planted = model(&format!("{header} 3 :: imp(and(p(x,z), r(z,y)), s(x,y))."));
    let mut base = model(&format!(
        "{header} neuron(body, [and, or], [[p(x,z)], [q(z,y), r(z,y)]]).
         neuron(rule, [imp], [[body, q(z,y)], [s(x,y)]])."
    ));
    let rows = sampled(&planted, &base, 20_000);
    Learn::default().run(&mut base, &rows, &mut rng(0), |_, _| {}).unwrap();
    let [rule] = &base.rules(&rows).unwrap()[..] else { panic!("{base}") };
    assert_eq!(rule.clause, "s(X,Y) :- p(X,Z), r(Z,Y)");
    assert_near(rule.confidence, 1.0 / (1.0 + (-3f64).exp()), 0.02);
    assert_eq!(base.facts(&[true, false, false, true], 7).unwrap(), ["p(x_7,z_7).", "s(x_7,y_7)."]);
}
