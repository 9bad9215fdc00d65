//! The airports that someone may have meant.

use super::Airport;

const MOST_SUGGESTIONS: usize = 5;
/// A shorter text is part of too many names.
const SHORTEST_NAME_PART: usize = 4;
const LONGEST_NAME_PART: usize = 64;

/// Those whose name has a word that begins with the text, and then those whose code is one slip of the hand from it.
/// Each kind keeps the order of `airports`. `wanted` is in capitals.
pub(super) fn near_matches<'a>(airports: &'a [Airport], wanted: &str) -> impl Iterator<Item = &'a Airport> {
    let may_be_name = (SHORTEST_NAME_PART..=LONGEST_NAME_PART).contains(&wanted.len());
    let is_named = move |airport: &&Airport| {
        let name = airport.name.to_uppercase();
        may_be_name && name.match_indices(wanted).any(|(start, _)| !name[..start].ends_with(char::is_alphabetic))
    };
    let is_mistyped = move |airport: &&Airport| {
        let mut codes = std::iter::once(&airport.code).chain(&airport.other_codes);
        codes.any(|code| is_one_slip_apart(code.as_bytes(), wanted.as_bytes())) && !is_named(airport)
    };
    airports.iter().filter(is_named).chain(airports.iter().filter(is_mistyped)).take(MOST_SUGGESTIONS)
}

/// One letter is wrong, missing or extra, or two are swapped.
fn is_one_slip_apart(first: &[u8], second: &[u8]) -> bool {
    let common = first.iter().zip(second).take_while(|(a, b)| a == b).count();
    match (&first[common..], &second[common..]) {
        ([a, b, rest @ ..], [c, d, others @ ..]) if (a, b) == (d, c) && rest == others => true,
        (rest, others) => {
            rest.get(1..) == others.get(1..) || rest.get(1..) == Some(others) || Some(rest) == others.get(1..)
        }
    }
}
