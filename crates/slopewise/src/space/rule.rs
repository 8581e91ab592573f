//! Linear rules written as text, such as `2*a - b <= 0.5`.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use crate::Error;
use crate::error::require;

/// Σ coefficient · name + constant is less than or equal to 0, equal to it, or greater or equal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Relation {
    pub(crate) terms: BTreeMap<String, f64>,
    pub(crate) constant: f64,
    pub(crate) side: Ordering,
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Number(f64),
    Name(String),
    Symbol(char),
    Relation(Ordering),
}

/// The first token of `text`, and its length in bytes.
fn token(text: &str) -> Result<(Token, usize), Error> {
    let relations = [
        ("<=", Ordering::Less),
        ("≤", Ordering::Less),
        (">=", Ordering::Greater),
        ("≥", Ordering::Greater),
        ("==", Ordering::Equal),
        ("=", Ordering::Equal),
    ];
    if let Some((sign, side)) = relations.into_iter().find(|(sign, _)| text.starts_with(sign)) {
        return Ok((Token::Relation(side), sign.len()));
    }
    let run = |from: usize, takes: &dyn Fn(char) -> bool| {
        from + text[from..].find(|c| !takes(c)).unwrap_or(text.len() - from)
    };
    match text.chars().next().unwrap_or(' ') {
        symbol @ ('+' | '-' | '*' | '/') => Ok((Token::Symbol(symbol), 1)),
        '−' => Ok((Token::Symbol('-'), '−'.len_utf8())),
        quote @ ('`' | '\'' | '"') => {
            let end = run(1, &|c| c != quote);
            require(end < text.len(), || format!("the {quote} before a name is not closed"))?;
            Ok((Token::Name(text[1..end].into()), end + 1))
        }
        '0'..='9' | '.' => {
            let mut end = run(0, &|c| c.is_ascii_digit() || c == '.');
            if text[end..].starts_with(['e', 'E']) {
                let digits = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
                end = Some(run(digits, &|c| c.is_ascii_digit()))
                    .filter(|&last| last > digits)
                    .unwrap_or(end);
            }
            let number = text[..end]
                .parse()
                .map_err(|_| Error::Invalid(format!("`{}` is not a number", &text[..end])))?;
            Ok((Token::Number(number), end))
        }
        first if first.is_alphabetic() || first == '_' => {
            let end = run(0, &|c| c.is_alphanumeric() || c == '_' || c == '.');
            Ok((Token::Name(text[..end].into()), end))
        }
        strict @ ('<' | '>') => {
            Err(Error::Invalid(format!("write `{strict}=`: the optimum may lie on a rule's edge")))
        }
        other => Err(Error::Invalid(format!(
            "`{other}` cannot stand here: a rule is sums of multiples of parameters, and an unusual name goes in backticks"
        ))),
    }
}

/// Adds `sign` times one side of a rule to `relation`.
fn add_side(tokens: &[Token], sign: f64, relation: &mut Relation) -> Result<(), Error> {
    let is_sign = |token: &Token| matches!(token, Token::Symbol('+' | '-'));
    require(!tokens.is_empty(), || "one side is empty".into())?;
    // A term ends where a sign follows a number or a name.
    for term in
        tokens.chunk_by(|before, token| !is_sign(token) || matches!(before, Token::Symbol(_)))
    {
        let (mut coefficient, mut name, mut operator) = (sign, None, Some('*'));
        for token in term {
            match (token, operator) {
                (Token::Symbol('+'), Some(_)) => {}
                (Token::Symbol('-'), Some(_)) => coefficient = -coefficient,
                (Token::Symbol(symbol), None) => operator = Some(*symbol),
                (Token::Number(number), Some(symbol)) => {
                    (coefficient, operator) = (
                        if symbol == '/' { coefficient / number } else { coefficient * number },
                        None,
                    )
                }
                (Token::Name(next), Some('*') | None) if name.is_none() => {
                    (name, operator) = (Some(next), None)
                }
                (Token::Name(next), _) => {
                    return Err(Error::Invalid(format!(
                        "it is not linear at `{next}`; a name with spaces goes in backticks"
                    )));
                }
                _ => {
                    return Err(Error::Invalid(
                        "a `+` or `*` is missing, or one is too many".into(),
                    ));
                }
            }
        }
        require(operator.is_none() && coefficient.is_finite(), || {
            "a term is unfinished, or not finite".into()
        })?;
        *name.map_or(&mut relation.constant, |name| {
            relation.terms.entry(name.clone()).or_default()
        }) += coefficient;
    }
    Ok(())
}

/// One relation for each sign, so two for `0.2 <= a + b <= 0.8`.
pub(crate) fn parse(text: &str) -> Result<Vec<Relation>, Error> {
    let (mut rest, mut tokens) = (text.trim(), Vec::new());
    while !rest.is_empty() {
        let (next, length) = token(rest)?;
        tokens.push(next);
        rest = rest[length..].trim_start();
    }
    let sides: Vec<&[Token]> = tokens.split(|token| matches!(token, Token::Relation(_))).collect();
    require(sides.len() > 1, || "it needs one of `<=`, `>=` and `=`".into())?;
    let signs = tokens
        .iter()
        .filter_map(|token| if let Token::Relation(side) = token { Some(*side) } else { None });
    let relation = |(pair, side): (&[&[Token]], Ordering)| {
        let mut relation = Relation { terms: BTreeMap::new(), constant: 0.0, side };
        add_side(pair[0], 1.0, &mut relation)?;
        add_side(pair[1], -1.0, &mut relation)?;
        require(!relation.terms.is_empty(), || "it names no parameter".into())?;
        Ok(relation)
    };
    sides.windows(2).zip(signs).map(relation).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_printed_rule_reads_back(terms in prop::collection::btree_map("[a-d][a-z0-9_]{0,3}|[a-z] \\(%\\)", -1e6..1e6, 1..5), bound in -1e-3..1e-3f64, form in 0..3) {
            let term = |(name, c): (&String, &f64)| {
                let name = if name.contains(' ') { format!("`{name}`") } else { name.clone() };
                [format!("{c}*{name}"), format!("{name} * {c:e}"), format!("{c} {name}")][form as usize].clone()
            };
            let text = format!("{} >= {bound:e}", terms.iter().map(term).collect::<Vec<_>>().join(" + "));
            prop_assert_eq!(parse(&text).unwrap(), [Relation { terms, constant: -bound, side: Ordering::Greater }]);
        }

        #[test]
        fn any_text_gives_finite_terms_or_an_error(text in "[ab01.e+*/<>=≤−`é -]{0,12}") {
            prop_assert!(parse(&text).into_iter().flatten().all(|rule| rule.constant.is_finite() && !rule.terms.is_empty()));
        }
    }

    #[test]
    fn chains_and_mistakes() {
        let chain = parse("0.2 <= a/2 - b <= 1 - a").unwrap();
        assert_eq!(
            (chain[0].terms["a"], chain[0].constant, chain[1].terms["a"], chain[1].terms["b"]),
            (-0.5, 0.2, 1.5, -1.0)
        );
        for (text, hint) in [
            ("a*b <= 1", "not linear"),
            ("1/a = 2", "not linear"),
            ("a < 1", "`<=`"),
            ("a + b", "needs one of"),
            ("a + <= 1", "unfinished"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(hint), "{text}");
        }
    }
}
