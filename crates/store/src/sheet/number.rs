//! Numbers as people write them.

/// Which sign stands before the decimals. The other may then group the thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Number {
    /// The number itself. A percentage is its fraction: 12% is 0.12.
    pub(crate) value: f64,
    /// The place value of the number's last digit.
    pub(crate) resolution: f64,
    pub(crate) percent: bool,
}

/// What a text can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    /// One number, and the convention that it proves, if any.
    One(Number, Option<Decimal>),
    /// Two numbers, such as `1,234`: with a decimal point, and with a decimal comma.
    Either(Number, Number),
    Neither,
}

pub(crate) fn read(text: &str) -> Reading {
    // Most text is known by its first letter.
    if text.starts_with(char::is_alphabetic) {
        return Reading::Neither;
    }
    plain(text).unwrap_or_else(|| in_any_spelling(text))
}

/// A cell such as `62 ± 3%` in a column that is known to hold percentages, where the sign is the
/// value's too.
pub(super) fn read_among_percentages(text: &str) -> Reading {
    match split_spread(text) {
        Some((value, spread)) if spread.ends_with('%') => read(&format!("{value}% ± {spread}")),
        _ => Reading::Neither,
    }
}

/// Digits with a sign and a decimal point at most, as nearly all cells are, which are read many
/// times faster so. A point that may group thousands is not plain.
fn plain(text: &str) -> Option<Reading> {
    let size = text.strip_prefix('-').unwrap_or(text);
    let (whole, decimals) = size.split_once('.').map_or((size, None), |(a, b)| (a, Some(b)));
    let are_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let places = decimals.map_or(0, str::len);
    let may_group = places == 3 && whole.len() <= 3 && !whole.starts_with('0');
    (are_digits(whole) && decimals.is_none_or(are_digits) && !may_group).then_some(())?;
    let value = text.parse().ok().filter(|value: &f64| value.is_finite())?;
    let number = Number { value, resolution: 10f64.powi(-(places as i32)), percent: false };
    Some(Reading::One(number, decimals.map(|_| Decimal::Point)))
}

fn in_any_spelling(text: &str) -> Reading {
    if let Some((value, spread)) = split_spread(text) {
        // `120 ± 3%` may be 120 or 120%, and `1.2±0.1e-3` may be 1.2 or 0.0012.
        let is_ambiguous = (spread.ends_with('%') && !value.ends_with('%'))
            || (spread.contains(['e', 'E']) && !value.contains(['e', 'E']));
        let is_plain = split_spread(spread).is_none() && read(spread) != Reading::Neither;
        return if is_plain && !is_ambiguous { read(value) } else { Reading::Neither };
    }
    match (under(text, Decimal::Point), under(text, Decimal::Comma)) {
        (_, None) | (None, _) if let Some(numeral) = without_punctuation(text) => read(&numeral),
        (Some(point), Some(comma)) if point.value == comma.value => Reading::One(point, None),
        (Some(point), Some(comma)) => Reading::Either(point, comma),
        (Some(point), None) => Reading::One(point, Some(Decimal::Point)),
        (None, Some(comma)) => Reading::One(comma, Some(Decimal::Comma)),
        (None, None) => Reading::Neither,
    }
}

/// The two sides of a plus-or-minus sign, however it is typed.
pub(super) fn split_spread(text: &str) -> Option<(&str, &str)> {
    const SIGNS: [&str; 8] = ["±", "+/-", "+/−", "+/–", "+ / -", "+-", "+−", "\\pm"];
    text.find(['±', '+', '\\'])?;
    let (value, spread) = SIGNS.iter().find_map(|sign| text.split_once(sign))?;
    let spread = spread.trim_start();
    spread
        .starts_with(|it: char| it.is_ascii_digit() || it == '.')
        .then(|| (value.trim_end(), spread))
}

/// The text without a last mark that has no decimals after it, and so may be a list's comma or a
/// sentence's full stop. Such a mark would prove that `88.307,` is 88307. Only a plain `5.` is how
/// programs write numbers.
fn without_punctuation(text: &str) -> Option<String> {
    let (before, after) = text.rsplit_once(['.', ','])?;
    let is_plain = text[before.len()..].starts_with('.') && !before.contains(['.', ',']);
    let follows_digit = before.ends_with(|letter: char| letter.is_ascii_digit());
    let is_last = ["", "%"].contains(&after.trim_start());
    (!is_plain && follows_digit && is_last).then(|| format!("{before}{after}"))
}

/// Units that may touch their number. Any other needs a space, since `2a` and `3a` are names.
const TIGHT_UNITS: &str = "g mg kg ug µg μg l ml ul µl μl L mL uL µL μL M mM uM µM μM nM mol mmol \
    mol% wt% vol% eq equiv s ms sec min h hr hrs m cm mm um µm μm nm C K V mV mA W kW Hz kHz MHz \
    Pa kPa MPa GPa bar mbar psi atm rpm ppm";

/// The numeral and the unit of a cell such as `40 °C` or `$5`.
pub(crate) fn split_unit(text: &str) -> Option<(&str, &str)> {
    let is_numeral = |part: &str| read(part) != Reading::Neither;
    // The unit may stand on either side of a spread, as in `12 g ± 1 g`.
    if let Some((value, _)) = split_spread(text)
        && let Some(split) = split_unit(value)
    {
        return Some(split);
    }
    if let Some(rest) = text.strip_prefix(['$', '€', '£', '¥']) {
        let sign = &text[..text.len() - rest.len()];
        return Some((rest.trim_start(), sign)).filter(|(numeral, _)| is_numeral(numeral));
    }
    if !text.starts_with(|c: char| c.is_ascii_digit() || "+-−.".contains(c)) || is_numeral(text) {
        return None;
    }
    let starts_unit = |c: char| c.is_alphabetic() || "°℃$€£¥".contains(c);
    // The first letter may be an exponent's.
    text.match_indices(starts_unit).take(2).collect::<Vec<_>>().into_iter().rev().find_map(
        |(at, _)| {
            let numeral = text[..at].trim_end();
            let unit = &text[at..];
            let stands_apart = numeral.len() < at
                || !unit.starts_with(|c: char| c.is_ascii_alphabetic())
                || TIGHT_UNITS.split_whitespace().any(|known| known == unit);
            (stands_apart && is_numeral(numeral) && !numeral.ends_with('%'))
                .then_some((numeral, unit))
        },
    )
}

fn under(text: &str, decimal: Decimal) -> Option<Number> {
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (text, percent) =
        text.strip_suffix('%').map_or((text, false), |rest| (rest.trim_end(), true));
    let (text, negative) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (rest, true),
        None => (text.strip_prefix('+').unwrap_or(text), false),
    };
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => {
            (mantissa, i32::from(exponent.replace('−', "-").parse::<i16>().ok()?))
        }
        None => (text, 0),
    };
    let (whole, decimals) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups = || whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']);
    let grouped = groups().enumerate().all(|(i, group)| {
        if i == 0 {
            (1..=3).contains(&group.len()) && !group.starts_with('0')
        } else {
            group.len() == 3
        }
    });
    // An exponent never comes with groups, so `1.234e5` has a decimal point.
    let well_grouped = groups().count() == 1 || (grouped && mantissa.len() == text.len());
    let digits: String = groups().chain([decimals]).collect();
    (well_grouped && !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some(())?;
    let exponent = exponent - i32::try_from(decimals.len()).ok()? - 2 * i32::from(percent);
    let size: f64 = format!("{digits}e{exponent}").parse().ok()?;
    size.is_finite().then(|| Number {
        value: if negative { -size } else { size },
        resolution: 10f64.powi(exponent),
        percent,
    })
}

/// A number as typed on a command line or printed by a program: with a decimal point, or a
/// decimal comma that cannot be mistaken for a group of thousands. `nan` and `inf` are read too.
pub fn parse_number(text: &str) -> Option<f64> {
    text.trim().parse().ok().or_else(|| match read(text.trim()) {
        Reading::One(number, _)
            if !number.percent && !text.trim().contains(' ') && split_spread(text).is_none() =>
        {
            Some(number.value)
        }
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn units_are_told_from_names() {
        let cases = [
            ("40 °C", "40", "°C"),
            ("-5°C", "-5", "°C"),
            ("1e-3 M", "1e-3", "M"),
            ("2eq", "2", "eq"),
            ("0,5 mol%", "0,5", "mol%"),
            ("$ 5", "5", "$"),
        ];
        for (text, numeral, unit) in cases {
            assert_eq!(split_unit(text), Some((numeral, unit)));
        }
        for text in ["2a", "2-MeTHF", "1,4-dioxane", "1e5", "12%", "water", "5% Pd"] {
            assert_eq!(split_unit(text), None, "{text}");
        }
    }

    #[test]
    fn usual_spellings() {
        let cases = [
            ("1,5", 1.5),
            ("0,125", 0.125),
            ("1.234,5", 1234.5),
            ("1,234.5", 1234.5),
            ("1\u{a0}234", 1234.0),
            ("−2,5E-03", -0.0025),
            ("12 %", 0.12),
            (".5", 0.5),
        ];
        for (text, value) in cases {
            assert!(
                matches!(read(text), Reading::One(number, _) if number.value == value),
                "{text}"
            );
        }
        assert!(
            matches!(read("1,234"), Reading::Either(a, b) if a.value == 1234.0 && b.value == 1.234)
        );
        assert!(
            ["", "-", "1.2.3", "12,34,5", "1e", "5 mg", "<0.1", "1e999", "2024-01-02"]
                .iter()
                .all(|text| read(text) == Reading::Neither)
        );
        assert_eq!(
            [parse_number("1,234"), parse_number("1 234"), parse_number("-1,5")],
            [None, None, Some(-1.5)]
        );
    }

    #[test]
    fn a_mark_without_decimals_proves_nothing() {
        for (text, bare) in [("88.307,", "88.307"), ("-88,307.", "-88,307"), ("1.500,%", "1.500%")]
        {
            assert!(matches!(read(text), Reading::Either(..)), "{text}");
            assert_eq!((read(text), parse_number(text)), (read(bare), None));
        }
        for bare in ["5", "12.5", "12,5", "1.234,5", "-2e-3"] {
            assert_eq!(read(&format!("{bare},")), read(bare), "{bare}");
        }
        assert_eq!([read("12.5."), read("12,5.")], [read("12.5"), read("12,5")]);
        assert_eq!(["1, 234", "1,,", "1.2.3,"].map(read), [Reading::Neither; 3]);
        assert_eq!(["5,", "5.", "1.234.567,"].map(parse_number), [5.0, 5.0, 1_234_567.0].map(Some));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn printed_numbers_read_back_exactly(value in prop::num::f64::NORMAL | prop::num::f64::ZERO, scientific: bool) {
            let text = if scientific { format!("{value:E}") } else { value.to_string() };
            prop_assert_eq!(under(&text, Decimal::Point).map(|number| number.value), Some(value));
            prop_assert_eq!(under(&text.replace('.', ","), Decimal::Comma).map(|number| number.value), Some(value));
        }

        #[test]
        fn the_quick_way_reads_what_the_general_one_does(text in "-?[0-9]{0,5}[.]?[0-9]{0,5}") {
            prop_assert_eq!(read(&text), in_any_spelling(&text));
        }

        #[test]
        fn any_text_is_finite_or_no_number(text in "[0-9.,eE%−+ '-]{0,10}") {
            prop_assert!([Decimal::Point, Decimal::Comma].iter().filter_map(|decimal| under(&text, *decimal)).all(|number| number.value.is_finite()));
        }
    }
}
