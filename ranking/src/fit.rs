//! Fitting the weights of a [`Combination`] to the ranks of validation answers.

use prooflog_experiment::mean;
use prooflog_induction::mining::Step;
use prooflog_kernels::Adagrad;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::ProvedAnswer;
use super::combine::{Aim, Combination, DEGREE_TERMS, Evidence, PROOF_TERMS, TERMS, Terms, dot, softplus};

/// A corruption of a validation query.
#[derive(Clone, Debug)]
struct Rival {
    /// Its terms less those of the answer.
    terms: Terms,
    /// The share of all corruptions that it stands for.
    share: f32,
    /// Whether it is a test triple, which figures leave out. Fitting must not know, and never reads this.
    held_out: bool,
}

/// A validation query, cut down to the corruptions that decide its rank.
#[derive(Clone, Debug)]
pub(super) struct ValidationQuery {
    step: Step,
    rivals: Vec<Rival>,
    corruptions: f32,
    pub proved: bool,
}

impl ValidationQuery {
    /// By each of several keys, this many corruptions count as likely, and the best of those are kept.
    const LIKELY: usize = 400;
    const KEPT: usize = 24;
    /// How many stand for the other likely ones, and how many for all the rest.
    const DRAWN: usize = 56;

    /// `corruptions` are the wrong answers in ascending order, or a sample of all `total`. Those with a high prior or
    /// a good proof are kept, and a sample stands for the rest. `true_answers` are those of every split, in order.
    pub fn new(
        evidence: &Evidence,
        answer: u32,
        mut corruptions: Vec<u32>,
        total: usize,
        true_answers: &[u32],
        rng: &mut Xoshiro256PlusPlus,
    ) -> Self {
        let each = 1.0 / corruptions.len() as f32;
        let mut log_odds = vec![f32::NEG_INFINITY; evidence.lifts.len()];
        evidence.proved.iter().for_each(|proved| log_odds[proved.answer as usize] = proved.log_odds);
        let terms = |answer: u32| {
            let mut terms = evidence.terms(answer as usize);
            let log_odds = log_odds[answer as usize];
            if log_odds > f32::NEG_INFINITY {
                terms[PROOF_TERMS].copy_from_slice(&Evidence::proof_terms(ProvedAnswer { answer, log_odds }));
            }
            terms
        };
        let keys: [&dyn Fn(usize) -> f32; 4] = [
            &|entity| log_odds[entity],
            &|entity| evidence.lifts[entity],
            &|entity| evidence.lifts[entity] + evidence.degrees.logs[entity][1],
            &|entity| evidence.lifts[entity] + evidence.degrees.logs[entity][1] / 2.0 + softplus(log_odds[entity]),
        ];
        let mut likely: Vec<u32> =
            keys[..3].iter().flat_map(|key| take_best(&mut corruptions, Self::LIKELY, key)).collect();
        likely.sort_unstable();
        let kept: Vec<u32> = keys.iter().flat_map(|key| take_best(&mut likely, Self::KEPT, key)).collect();
        let mut rivals: Vec<(u32, f32)> = kept.into_iter().map(|entity| (entity, each)).collect();
        for stratum in [likely, corruptions] {
            let share = each * stratum.len() as f32 / stratum.len().min(Self::DRAWN) as f32;
            rivals.extend(stratum.sample(rng, Self::DRAWN).map(|&entity| (entity, share)));
        }

        let own = terms(answer);
        let rival = |(entity, share)| {
            let terms = terms(entity);
            let held_out = true_answers.binary_search(&entity).is_ok();
            Rival { terms: std::array::from_fn(|i| terms[i] - own[i]), share, held_out }
        };
        Self {
            step: evidence.query.step,
            rivals: rivals.into_iter().map(rival).collect(),
            corruptions: total as f32,
            proved: log_odds[answer as usize].is_finite(),
        }
    }

    /// The expected reciprocal rank when the share `ahead` of all corruptions outscores the answer, and its derivative.
    fn worth(&self, ahead: f32, negatives: Option<usize>) -> (f32, f32) {
        let Some(negatives) = negatives.map(|count| count as f32).filter(|&count| count < self.corruptions) else {
            let worth = 1.0 / (1.0 + self.corruptions * ahead);
            return (worth, -self.corruptions * worth * worth);
        };
        // The mean of 1 / (1 + k) when k has the Poisson distribution with this mean.
        match negatives * ahead {
            mean if mean < 0.01 => (1.0 - mean / 2.0, -negatives / 2.0),
            mean => (-(-mean).exp_m1() / mean, negatives * ((-mean).exp() * (1.0 + mean) - 1.0) / (mean * mean)),
        }
    }

    fn reciprocal_rank(&self, combination: &Combination, negatives: Option<usize>, filtered: bool) -> f32 {
        let weights = combination.weights(self.step);
        let above = |margin: f32| if margin == 0.0 { 0.5 } else { f32::from(margin > 0.0) };
        let rivals = self.rivals.iter().filter(|rival| !(filtered && rival.held_out));
        self.worth(rivals.map(|rival| rival.share * above(dot(&weights, &rival.terms))).sum(), negatives).0
    }

    /// The gradient of the reciprocal rank, with a sigmoid in place of each comparison.
    fn gradient(&self, weights: &Terms, negatives: Option<usize>) -> Terms {
        let mut ahead = 0.0;
        let mut gradient = [0.0; TERMS];
        for Rival { terms, share, .. } in &self.rivals {
            let margin = dot(weights, terms);
            if margin > -15.0 {
                let above = 1.0 / (1.0 + (-margin).exp());
                ahead += share * above;
                gradient
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(gradient, term)| *gradient += share * above * (1.0 - above) * term);
            }
        }
        let (_, derivative) = self.worth(ahead, negatives);
        gradient.map(|gradient| derivative * gradient)
    }
}

/// Takes the `count` entities with the highest finite `key` out of `candidates`, which stay in ascending order.
fn take_best(candidates: &mut Vec<u32>, count: usize, key: impl Fn(usize) -> f32) -> Vec<u32> {
    let keyed = candidates.iter().map(|&entity| (key(entity as usize), entity));
    let mut keyed: Vec<(f32, u32)> = keyed.filter(|(key, _)| key.is_finite()).collect();
    if keyed.len() > count {
        keyed.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
        keyed.truncate(count);
    }
    let mut best: Vec<u32> = keyed.into_iter().map(|(_, entity)| entity).collect();
    best.sort_unstable();
    let mut taken = best.iter().peekable();
    candidates.retain(|entity| taken.next_if_eq(&entity).is_none());
    best
}

impl Combination {
    const UPDATES: usize = 50_000;
    const MAX_EPOCHS: usize = 30;
    const LEARNING_RATE: f32 = 0.1;
    /// The precision of a normal prior on each step's own weights.
    const SHRINKAGE: f32 = 0.3;
    /// The weight of the prior where it only settles what the prover leaves close.
    const TIE_BREAK: f32 = 0.1;

    /// The mean reciprocal rank of `examples`, under the protocol of the reported figures.
    pub fn mrr(&self, examples: &[&ValidationQuery], negatives: Option<usize>) -> f64 {
        mean(examples.iter().map(|example| example.reciprocal_rank(self, negatives, true).into()))
    }

    /// Maximises a smoothed mean reciprocal rank, and gives the MRR by two-fold cross-validation too.
    ///
    /// There are three models: the prover with the prior as a tie-break, fitted weights, and fitted weights for each
    /// step. A richer one is taken only if it ranks held-out examples better by more than a standard error. If
    /// the prior or the prover alone does better still, `aim` may have it taken instead.
    pub fn fit(examples: &[&ValidationQuery], aim: Aim, rng: &mut Xoshiro256PlusPlus) -> (Self, f64) {
        if examples.len() < 2 {
            return (Self::plain(1.0, 1.0), f64::NAN);
        }
        let mut model = |richness: usize, examples: &[&ValidationQuery]| match richness {
            0 => Self::plain(Self::TIE_BREAK, 1.0),
            _ => Self::ascend(examples, aim, richness == 2, rng),
        };
        let (first, second) = examples.split_at(examples.len() / 2);
        // For each model and example, the reciprocal rank with test triples as rivals, and without.
        let held_out: [Vec<[f64; 2]>; 3] = std::array::from_fn(|richness| {
            let folds = [(model(richness, second), first), (model(richness, first), second)];
            let each = folds.iter().flat_map(|(fitted, held)| held.iter().map(move |example| (fitted, example)));
            each.map(|(fitted, example)| {
                [false, true].map(|filtered| example.reciprocal_rank(fitted, aim.negatives, filtered).into())
            })
            .collect()
        });
        let chosen = [1, 2].into_iter().fold(0, |chosen, richer| {
            let gains = || held_out[richer].iter().zip(&held_out[chosen]).map(|(new, old)| new[0] - old[0]);
            let gain = mean(gains());
            let error = (mean(gains().map(|one| (one - gain).powi(2))) / examples.len() as f64).sqrt();
            if gain > error { richer } else { chosen }
        });
        let fitted = model(chosen, examples);

        let mut best = (fitted, [0, 1].map(|filtered| mean(held_out[chosen].iter().map(|ranks| ranks[filtered]))));
        for part in [Self::plain(1.0, 0.0), Self::prover_first()].into_iter().filter(|_| aim.tries_parts) {
            let rank = |example: &&ValidationQuery| f64::from(example.reciprocal_rank(&part, aim.negatives, false));
            let mrrs = [mean(examples.iter().map(rank)), part.mrr(examples, aim.negatives)];
            if mrrs[0] > best.1[0] {
                best = (part, mrrs);
            }
        }
        (best.0, best.1[1])
    }

    fn ascend(examples: &[&ValidationQuery], aim: Aim, by_step: bool, rng: &mut Xoshiro256PlusPlus) -> Self {
        let mut examples = examples.to_vec();
        let steps = examples.iter().map(|example| example.step.index() + 1).max().unwrap_or(0);
        let mut sizes = vec![0.0; steps];
        examples.iter().for_each(|example| sizes[example.step.index()] += 1.0);
        let mut fitted = Self { by_step: vec![[0.0; TERMS]; if by_step { steps } else { 0 }], ..Self::plain(1.0, 1.0) };
        let mut squares = Self { shared: [0.01; TERMS], by_step: vec![[0.1; TERMS]; steps] };
        let adagrad = Adagrad { learning_rate: Self::LEARNING_RATE, damping: 0.0 };
        for _ in 0..Self::UPDATES.div_ceil(examples.len()).min(Self::MAX_EPOCHS) {
            examples.shuffle(rng);
            for example in &examples {
                let step = example.step.index();
                let gradient = example.gradient(&fitted.weights(example.step), aim.negatives);
                for term in (0..TERMS).filter(|term| aim.degrees || !DEGREE_TERMS.contains(term)) {
                    adagrad.step(&mut fitted.shared[term], &mut squares.shared[term], -gradient[term]);
                    if let Some(own) = fitted.by_step.get_mut(step) {
                        let shrunk = gradient[term] - Self::SHRINKAGE * own[term] / sizes[step];
                        adagrad.step(&mut own[term], &mut squares.by_step[step][term], -shrunk);
                    }
                }
            }
        }
        fitted
    }
}
