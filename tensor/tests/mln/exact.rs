use std::fmt::Write;

use num_bigint::BigUint;
use prooflog_tensor::mln::{Budget, Error, KnowledgeBase, Verdict};

use crate::oracle::{Case, Truth, formula, number};
use crate::{assert_near, model, rng};

/// Runs a check on random models with two random formulas. Every third has weights that overflow a float.
fn for_all(check: impl Fn(&Case, &mut KnowledgeBase, [Truth; 2])) {
    for seed in 0..600 {
        let rng = &mut rng(seed);
        let case = Case::any(1 + seed as usize % 8, if seed % 3 == 0 { 900.0 } else { 3.0 }, rng);
        println!("seed {seed}:\n{}", case.text);
        check(&case, &mut model(&case.text), [formula(case.atoms, 2, rng), formula(case.atoms, 1, rng)]);
    }
}

#[test]
fn the_sprinkler_has_its_known_values() {
    let mut base = model("1.5 :: imp(rain, wet). 0.8 :: imp(spr, wet). -0.5 :: rain. not(and(rain, spr)).");
    let (rain, wet) = (base.formula("rain").unwrap(), base.formula("wet").unwrap());
    let exact = base.exact(Budget::default());
    assert_near(exact.log_partition().unwrap().exp(), 41.803742706771, 1e-11);
    assert_near(exact.probability(wet).unwrap(), 0.621906333995, 1e-12);
    assert_near(exact.conditional(&[rain], &[wet]).unwrap()[1][1], 0.232696537619, 1e-12);
}

#[test]
fn probabilities_equal_brute_force() {
    for_all(|case, base, [f, g]| {
        let (a, b) = (base.formula(&f.text).unwrap(), base.formula(&g.text).unwrap());
        let exact = base.exact(Budget::default());
        if !case.is_consistent() {
            assert_eq!(exact.log_partition(), Err(Error::Inconsistent));
            assert_eq!(exact.probability(a), Err(Error::Inconsistent));
            assert_eq!(exact.marginals(&[a, b]), Err(Error::Inconsistent));
            return;
        }
        assert_near(exact.log_partition().unwrap(), case.log_mass(|_| true), 1e-9);
        let (f, g) = (&f, &g);
        let cell =
            |row: usize| move |world: usize| 2 * usize::from(f.holds[world]) + usize::from(g.holds[world]) == row;
        for (row, probability) in exact.joint(&[a, b]).unwrap().into_iter().enumerate() {
            assert_near(probability, case.probability(cell(row)), 1e-10);
        }
        let marginals = exact.marginals(&[base.atoms(), &[a]].concat()).unwrap();
        (0..case.atoms).for_each(|atom| assert_near(marginals[atom], case.probability(|w| w >> atom & 1 == 1), 1e-10));
        assert_near(marginals[case.atoms], case.probability(|world| f.holds[world]), 1e-10);

        let masses = [false, true].map(|value| case.log_mass(|world| f.holds[world] == value));
        match exact.conditional(&[b], &[a]) {
            Ok(slices) => (0..4).for_each(|row| {
                assert_near(slices[row / 2][row % 2], (case.log_mass(cell(row)) - masses[row / 2]).exp(), 1e-10);
            }),
            Err(error) => assert!(masses.contains(&f64::NEG_INFINITY), "{error}"),
        }
        let mean = 3.0 * case.probability(cell(2)) - case.probability(|world| g.holds[world]);
        let function = |v: &[bool]| if v[1] { -1.0 } else { 3.0 * f64::from(v[0]) };
        assert_near(exact.expectation(&[a, b], function).unwrap(), mean, 1e-10);

        let probabilities = (0..1 << case.atoms).map(|world| case.probability(|other| other == world));
        let entropy: f64 = probabilities.filter(|&p| p > 0.0).map(|p| -p * p.ln()).sum();
        assert_near(exact.summary().unwrap().entropy, entropy, 1e-7);
    });
}

#[test]
fn entailment_and_counts_equal_brute_force() {
    for_all(|case, base, [f, _]| {
        let models: Vec<usize> = (0..1 << case.atoms).filter(|&world| case.log_weights[world].is_finite()).collect();
        let verdict = match [false, true].map(|value| models.iter().any(|&world| f.holds[world] == value)) {
            [false, false] => Verdict::Inconsistent,
            [false, true] => Verdict::Entailed,
            [true, false] => Verdict::Contradicted,
            [true, true] => Verdict::Contingent,
        };
        let asked = base.formula(&f.text).unwrap();
        assert_eq!(base.exact(Budget::default()).count().unwrap(), BigUint::from(models.len()));
        match base.propagate(&[asked]) {
            Ok(values) => assert!(models.iter().all(|&world| values[0] != Some(!f.holds[world]))),
            Err(_) => assert_eq!(verdict, Verdict::Inconsistent),
        }
        let before = base.hard().len();
        assert_eq!(base.tell(asked, Budget::default()).unwrap(), verdict);
        assert_eq!(base.hard().len() - before, usize::from(verdict == Verdict::Contingent));
    });
}

#[test]
fn most_probable_values_equal_brute_force() {
    for_all(|case, base, _| {
        for asked in [case.atoms, case.atoms / 2] {
            let Ok(map) = base.exact(Budget::default()).map(&base.atoms()[..asked]) else {
                assert!(!case.is_consistent());
                continue;
            };
            let mass = |prefix| case.log_mass(|world| world % (1 << asked) == prefix);
            let best = (0..1 << asked).map(mass).fold(f64::NEG_INFINITY, f64::max);
            assert_near(map.log_weight, best, 1e-9);
            assert_near(mass(number(&map.values)), best, 1e-9);
        }
    });
}

#[test]
fn forward_samples_follow_the_distribution() {
    for seed in 0..40 {
        let case = Case::any(4, 2.0, &mut rng(seed));
        let base = model(&case.text);
        let Ok(samples) = base.exact(Budget::default()).samples(rng(seed)) else {
            assert!(!case.is_consistent());
            continue;
        };
        let mut counts = [0.0; 16];
        samples.take(4000).for_each(|world| counts[number(&world)] += 1.0);
        for (world, count) in counts.into_iter().enumerate() {
            let p = case.probability(|other| other == world);
            assert_near(count, 4000.0 * p, 5.0 * (4000.0 * p * (1.0 - p)).sqrt() + f64::from(p > 0.0));
        }
    }
}

#[test]
fn a_weight_of_800_neither_overflows_nor_hides_the_worlds_below_it() {
    let mut base = model("800 :: a. 800 :: b. 1 :: a. xor(a, b).");
    let a = base.formula("a").unwrap();
    assert_near(base.exact(Budget::default()).probability(a).unwrap(), 1.0 / (1.0 + (-1f64).exp()), 1e-12);
    assert_near(base.exact(Budget::default()).log_partition().unwrap(), 800.0 + 1f64.exp().ln_1p(), 1e-10);
}

#[test]
fn a_chain_of_100_000_has_its_closed_form() {
    // Each link keeps the value with probability e^w / (1 + e^w), so the correlation over n links is tanh(w / 2)^n.
    let mut text = String::from("x0.\n");
    (1..100_000).for_each(|k| writeln!(text, "12 :: eq(x{}, x{k}).", k - 1).unwrap());
    let mut base = model(&text);
    let last = base.formula("x99999").unwrap();
    assert_near(base.exact(Budget::default()).probability(last).unwrap(), 0.5 + 0.5 * 6f64.tanh().powi(99_999), 1e-9);
}

#[test]
fn counts_are_big_integers() {
    let names: Vec<String> = (0..200).map(|k| format!("x{k}")).collect();
    let count = model(&format!("or({}). atoms([unused]).", names.join(", "))).exact(Budget::default()).count().unwrap();
    assert_eq!(count, ((BigUint::from(1u8) << 200u32) - 1u8) * 2u8);
}

fn grid(side: usize, link: impl Fn(String, String) -> String) -> KnowledgeBase {
    let cell = |k: usize| format!("x{k}");
    let across = (0..side * side).filter(|k| k % side > 0).map(|k| link(cell(k - 1), cell(k)));
    model(&across.chain((side..side * side).map(|k| link(cell(k - side), cell(k)))).collect::<String>())
}

#[test]
fn the_independent_sets_of_a_grid_are_counted_within_its_width() {
    // OEIS A006506 gives 2,030,049,051,145,980,050 for the 10 by 10 grid.
    let no_pair = |a, b| format!("not(and({a}, {b})).\n");
    assert_eq!(
        grid(10, no_pair).exact(Budget::default()).count().unwrap(),
        BigUint::from(2_030_049_051_145_980_050u64)
    );
    assert!(grid(17, no_pair).exact(Budget::default()).summary().unwrap().largest_table <= 2f64.powi(18));
}

#[test]
fn a_query_past_the_budget_says_how_large_its_table_is() {
    let error =
        grid(40, |a, b| format!("0.5 :: eq({a}, {b}).\n")).exact(Budget::default()).log_partition().unwrap_err();
    assert!(matches!(error, Error::TooLarge { entries, .. } if (40.0..=42.0).contains(&entries.log2())), "{error}");
}

#[test]
fn exclusive_atoms_widen_a_table_by_their_number_only() {
    let base = model(
        "domain(t, [1, 2, 3]). domain(s, [a, b, c, d, e, f, g, h, i, j, k, l]). predicate(at(t, s)).
         categorical(S, at(T, S)). 0.1 :: and(at(1, S), at(2, R)). 0.1 :: and(at(2, S), at(3, R)).",
    );
    let summary = base.exact(Budget::default()).summary().unwrap();
    assert_near(summary.log_partition, 3.0 * 12f64.ln() + 0.2, 1e-10);
    assert!(summary.largest_table <= 2.0 * 144.0);
}

#[test]
fn knowledge_propagation_solves_an_easy_sudoku() {
    let mut base = model(include_str!("../../../examples/mln/sudoku.pl"));
    let mut grid = [[0; 9]; 9];
    for (index, cell) in grid.as_flattened_mut().iter_mut().enumerate() {
        *cell = index;
    }
    let atoms = base.formula_list("at(Row, Column, Digit)").unwrap();
    let values = base.propagate(&atoms).unwrap();
    assert!(values.iter().all(Option::is_some));
    let digit = |cell: usize| values[9 * cell..][..9].iter().position(|&value| value == Some(true)).unwrap();
    for k in 0..9 {
        let units =
            [grid[k], grid.map(|row| row[k]), std::array::from_fn(|i| grid[k / 3 * 3 + i / 3][k % 3 * 3 + i % 3])];
        for mut digits in units.map(|cells| cells.map(digit)) {
            digits.sort_unstable();
            assert_eq!(digits, [0, 1, 2, 3, 4, 5, 6, 7, 8]);
        }
    }
}

#[test]
fn large_tables_give_the_marginals_of_a_transfer_matrix() {
    const SIDE: usize = 15;
    let weight = |k: usize, kind: usize| ((k * 7 + kind * 3) % 11) as f64 / 8.0 - 0.5;
    let (mut text, mut rows) = (String::new(), vec![0.0; 1 << SIDE]);
    rows[0] = 1.0;
    // Bit c of a state is the latest cell of column c.
    for k in 0..SIDE * SIDE {
        let column = k % SIDE;
        let [field, left, above] =
            [weight(k, 0), weight(k, 1) * f64::from(column > 0), weight(k, 2) * f64::from(k >= SIDE)];
        writeln!(text, "{field} :: x{k}.").unwrap();
        (column > 0).then(|| writeln!(text, "{left} :: eq(x{}, x{k}).", k - 1));
        (k >= SIDE).then(|| writeln!(text, "{above} :: imp(x{}, x{k}).", k - SIDE));
        let [field, left, above] = [field, left, above].map(|weight| [1.0, weight.exp()]);
        let next = |state: usize| {
            let (own, beside, was) = (state >> column & 1, state << 1 >> column & 1, state & !(1 << column));
            field[own]
                * left[usize::from(own == beside)]
                * (rows[was] * above[1] + rows[was | 1 << column] * above[own])
        };
        rows = (0..1 << SIDE).map(next).collect();
    }
    let (base, total) = (model(&text), rows.iter().sum::<f64>());
    let (exact, last_row) = (base.exact(Budget::default()), &base.atoms()[SIDE * SIDE - SIDE..]);
    assert_near(exact.log_partition().unwrap(), total.ln(), 1e-9);
    for (column, probability) in exact.marginals(last_row).unwrap().into_iter().enumerate() {
        let expected = (0..1 << SIDE).filter(|state| state >> column & 1 == 1).map(|state| rows[state]).sum::<f64>();
        assert_near(probability, expected / total, 1e-10);
    }
    let map = exact.map(base.atoms()).unwrap();
    assert_near(base.log_weight(&map.values), map.log_weight, 1e-9);
}
