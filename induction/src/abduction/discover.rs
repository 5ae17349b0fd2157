//! Rule and relation discovery: abduce the link for pairs of relations, and look for it among the known ones.

use std::borrow::Cow;

use prooflog_tensor::datalog::Matrix;

use super::agreement::Agreement;
use super::error::{Error, require};
use super::ridge::{Link, Ridge};
use super::settings::Settings;

/// Which rules `head(X,Z) :- first(X,Y), link(Y,Z)` to try. Relations are named by their positions.
#[derive(Clone, Debug)]
pub struct Search {
    /// Candidates for `head`.
    pub heads: Vec<usize>,
    /// Candidates for `first`.
    pub firsts: Vec<usize>,
    /// Also try `first(Y,X)`.
    pub inverses: bool,
    /// The least F-measure of a rule that is kept.
    pub min_f_measure: f64,
}

/// A rule `head(X,Z) :- first(X,Y), link(Y,Z)` with an invented `link`.
#[derive(Clone, Debug)]
pub struct Discovery {
    /// The relation explained.
    pub head: usize,
    /// The known relation in the body.
    pub first: usize,
    /// Whether the body has `first(Y,X)`.
    pub first_is_inverse: bool,
    /// The invented relation.
    pub link: Link,
    /// The known relation most like it, if any shares a pair with it.
    pub nearest: Option<Nearest>,
}

/// The known relation, or inverse of one, that has the largest cosine with an invented relation.
#[derive(Clone, Copy, Debug)]
pub struct Nearest {
    /// Its position.
    pub relation: usize,
    /// Whether it is the inverse that is nearest.
    pub is_inverse: bool,
    /// The cosine of the two adjacency matrices.
    pub cosine: f64,
    /// How the rule does with this relation in place of the invented one.
    pub agreement: Agreement,
}

/// Tries every pair of the search, and returns the rules kept, best first. `progress` is told of each pair tried.
pub fn discover(
    relations: &[Matrix],
    search: &Search,
    settings: &Settings,
    mut progress: impl FnMut(),
) -> Result<Vec<Discovery>, Error> {
    settings.validate()?;
    require((0.0..=1.0).contains(&search.min_f_measure), "the least F-measure must be from 0 to 1")?;
    let mut found = Vec::new();
    for (first, first_is_inverse) in search.bodies() {
        let known = oriented(&relations[first], first_is_inverse);
        let mut ridge = None;
        for &head in &search.heads {
            progress();
            let observed = &relations[head];
            if (head == first && !first_is_inverse) || best_possible(&known, observed) < search.min_f_measure {
                continue;
            }
            let ridge = match &mut ridge {
                Some(ridge) => ridge,
                None => ridge.insert(Ridge::new(&known, settings)?),
            };
            let link = ridge.abduce(observed)?;
            if link.agreement.common > 0 && link.agreement.f_measure() >= search.min_f_measure {
                let nearest = nearest(relations, &link.relation, &known, observed);
                found.push(Discovery { head, first, first_is_inverse, link, nearest });
            }
        }
    }
    found.sort_by(|a, b| b.link.agreement.f_measure().total_cmp(&a.link.agreement.f_measure()));
    Ok(found)
}

impl Search {
    /// How often [`discover`] reports progress.
    pub fn pairs(&self) -> usize {
        self.bodies().count() * self.heads.len()
    }

    fn bodies(&self) -> impl Iterator<Item = (usize, bool)> {
        let all = self.firsts.iter().flat_map(|&first| [(first, false), (first, true)]);
        all.filter(|&(_, is_inverse)| self.inverses || !is_inverse)
    }
}

fn oriented(relation: &Matrix, is_inverse: bool) -> Cow<'_, Matrix> {
    if is_inverse { Cow::Owned(relation.transposed()) } else { Cow::Borrowed(relation) }
}

/// The F-measure of deriving, with no mistake, all that is observed of the subjects of `known`.
fn best_possible(known: &Matrix, observed: &Matrix) -> f64 {
    let covered = known.rows().map(|(subject, _)| observed.row(subject).len() as u64).sum();
    Agreement { derived: covered, observed: observed.len(), common: covered }.f_measure()
}

fn nearest(relations: &[Matrix], invented: &Matrix, known: &Matrix, observed: &Matrix) -> Option<Nearest> {
    let inverse = invented.transposed();
    let mut best = None;
    for (relation, candidate) in relations.iter().enumerate() {
        for (is_inverse, invented) in [(false, invented), (true, &inverse)] {
            let cosine = invented.common(candidate) as f64 / (invented.len() as f64 * candidate.len() as f64).sqrt();
            if cosine > best.map_or(0.0, |(_, _, cosine)| cosine) {
                best = Some((relation, is_inverse, cosine));
            }
        }
    }
    let (relation, is_inverse, cosine) = best?;
    let derived = known.product(&oriented(&relations[relation], is_inverse));
    Some(Nearest { relation, is_inverse, cosine, agreement: Agreement::between(&derived, observed) })
}
