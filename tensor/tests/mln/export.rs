//! Each export is read back from its text and solved by enumeration.

use prooflog_tensor::mln::Export;

use crate::oracle::Case;
use crate::{assert_near, model, rng};

/// Checks the best value that a format gives each world, over the auxiliary bits, against the world's log weight.
fn for_all(format: Export, best_value: impl Fn(&str, usize, usize) -> Option<f64>) {
    let mut checked = 0;
    for seed in 0..200 {
        let case = Case::any(4, 3.0, &mut rng(seed));
        let text = model(&case.text).export(format).unwrap();
        let worst = case.log_weights.iter().copied().filter(|weight| weight.is_finite()).fold(f64::INFINITY, f64::min);
        for (world, &weight) in case.log_weights.iter().enumerate() {
            let Some(value) = best_value(&text, case.atoms, world) else { continue };
            checked += 1;
            if weight.is_finite() { assert_near(value, weight, 1e-8) } else { assert!(value < worst, "seed {seed}") }
        }
    }
    assert_eq!(checked, 200 * 16);
}

fn bit(name: &str) -> usize {
    name.trim_start_matches(['~', 'x']).parse().unwrap()
}

#[test]
fn hubo_gives_each_world_its_log_weight() {
    for_all(Export::Hubo, |text, _, world| {
        let term = |line: &str| {
            let mut words = line.split(' ');
            let coefficient: f64 = words.next().unwrap().parse().unwrap();
            coefficient * f64::from(words.all(|literal| (world >> bit(literal) & 1 == 1) != literal.starts_with('~')))
        };
        Some(text.lines().filter(|line| !line.starts_with('#')).map(term).sum())
    });
}

#[test]
fn qubo_gives_each_world_its_log_weight() {
    for_all(Export::Qubo, |text, atoms, world| {
        let offset: f64 = text.lines().find_map(|line| line.strip_prefix("c offset "))?.parse().unwrap();
        let entry = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
            [i, j, value] => (bit(i), bit(j), value.parse().unwrap()),
            _ => panic!("bad line {line}"),
        };
        let entries: Vec<(usize, usize, f64)> =
            text.lines().filter(|line| !line.starts_with(['c', 'p'])).map(entry).collect();
        let bits = entries.iter().map(|entry| entry.1 + 1).max()?;
        assert!(text.contains(&format!("p qubo 0 {bits} {bits} {}\n", entries.len() - bits)));
        // Auxiliary bits that no coupler joins can be minimised apart, so they are enumerated in runs.
        let cut = |k: &usize| !entries.iter().any(|&(i, j, _)| (atoms..*k).contains(&i) && j >= *k);
        let cuts: Vec<usize> = (atoms..=bits).filter(cut).collect();
        let part = |run: std::ops::Range<usize>, choice: usize| {
            let on = |k: usize| if k < atoms { world >> k & 1 == 1 } else { choice >> (k - run.start) & 1 == 1 };
            entries.iter().filter(|(i, j, _)| run.contains(j) && on(*i) && on(*j)).map(|entry| entry.2).sum::<f64>()
        };
        let least =
            |run: &[usize]| (0..1 << (run[1] - run[0])).map(|c| part(run[0]..run[1], c)).fold(f64::INFINITY, f64::min);
        Some(-(offset + part(0..atoms, 0) + cuts.windows(2).map(least).sum::<f64>()))
    });
}

/// The coefficients of `+ 2 x0 - 1 x3`.
fn linear(words: &[&str]) -> Vec<(usize, f64)> {
    words.chunks(3).map(|term| (bit(term[2]), format!("{}{}", term[0], term[1]).parse().unwrap())).collect()
}

#[test]
fn lp_gives_each_world_its_log_weight() {
    for_all(Export::Lp, |text, atoms, world| {
        let (objective, rest) = text.split_once("energy:")?.1.split_once("Subject To")?;
        let objective = linear(&objective.split_whitespace().collect::<Vec<_>>());
        let words: Vec<&str> = rest.split_once("Binary")?.0.split_whitespace().collect();
        let rows: Vec<&[&str]> = words.split(|word| word.ends_with(':')).skip(1).collect();
        // Every row holds one auxiliary bit, its first, so each can be chosen alone.
        let feasible = |aux: usize, value: usize| {
            rows.iter().filter(|row| bit(row[2]) == aux).all(|row| {
                let [terms @ .., relation, bound] = row else { panic!("bad row") };
                let on = |k: usize| if k == aux { value } else { (k < atoms).then(|| world >> k & 1).unwrap() };
                let sum: f64 = linear(terms).iter().map(|&(k, coefficient)| coefficient * on(k) as f64).sum();
                if *relation == "<=" { sum <= bound.parse().unwrap() } else { sum >= bound.parse().unwrap() }
            })
        };
        let best = |&(k, coefficient): &(usize, f64)| {
            let allowed = (0..2).filter(|&value| if k < atoms { world >> k & 1 == value } else { feasible(k, value) });
            allowed.map(|value| coefficient * value as f64).reduce(f64::max)
        };
        objective.iter().map(best).sum()
    });
}

#[test]
fn polynomials_multiply_slice_and_sum_as_their_tables_do() {
    for seed in 0..50 {
        let case = Case::soft(3, 4, 2.0, &mut rng(seed));
        let base = model(&case.text);
        let (energy, atoms, e) = (base.energy().unwrap(), base.atoms(), &case.log_weights);
        let slice = energy.slice(|atom| (atom == atoms[0]).then_some(true));
        for world in 0..8 {
            let value = |atom| world >> atoms.iter().position(|&other| other == atom).unwrap() & 1 == 1;
            assert_near(energy.product(&energy).unwrap().value(value), e[world] * e[world], 1e-9);
            assert_near(slice.value(value), e[world | 1], 1e-9);
            assert_near(energy.sum_out(atoms[0]).value(value), e[world] + e[world ^ 1], 1e-9);
        }
    }
}
