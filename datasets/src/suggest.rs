//! Near matches for misspelt names.

/// The candidate that `name` most likely misspells, if one is close.
///
/// One that differs only in letter case and punctuation comes first, so `_hypernym` finds `hypernym` and
/// `has_part` finds `hasPart`.
pub(crate) fn near_match<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
    }
    let others: Vec<&str> = candidates.into_iter().filter(|&candidate| candidate != name).collect();
    let alike = others.iter().copied().filter(|other| letters(other).eq(letters(name))).min();
    alike.or_else(|| prooflog_logic::nearest(name, others))
}

/// The end of a message about an unknown name: ``; did you mean `x`?``, or nothing if no candidate is close.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    near_match(name, candidates).map_or_else(String::new, |found| format!("; did you mean `{found}`?"))
}
