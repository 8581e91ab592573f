//! The grammar, from what binds least to what binds most:
//!
//! ```text
//! either     = both {"or" both}
//! both       = denial {"and" denial}
//! denial     = "not" denial | comparison
//! comparison = sum {SIGN sum} | sum ["not"] "in" LIST
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}      a number needs no "*" before a name or a bracket
//! signed     = {"+" | "-"} atom ["^" signed]
//! atom       = NUMBER | FUNCTION LIST | WORD | QUOTED | "(" either ")"
//! ```

use winnow::Parser;
use winnow::ascii::digit1;
use winnow::combinator::{alt, opt, peek, repeat, separated, terminated};
use winnow::error::ParserError;
use winnow::stream::{LocatingSlice, Location, Stateful};
use winnow::token::{one_of, take_till, take_while};

use super::tree::{Expression, FUNCTIONS, Fault, Function, Kind, Operator, Sign};
use crate::Error;

/// Brackets, powers and `not`s within one another. Everything that reads a rule recurses as deep.
pub(super) const MOST_NESTING: usize = 32;
const KEYWORDS: [&str; 4] = ["and", "or", "not", "in"];

#[derive(Debug)]
struct State<'a> {
    /// The parameters' names, since one may be called `in`.
    names: &'a [&'a str],
    depth: usize,
}

type Input<'a> = Stateful<LocatingSlice<&'a str>, State<'a>>;
type Parsed<T = Expression> = Result<T, Fault>;

impl<'a> ParserError<Input<'a>> for Fault {
    type Inner = Self;

    fn from_input(input: &Input<'a>) -> Self {
        let start = input.current_token_start();
        Self { span: start..start + input.chars().next().map_or(0, char::len_utf8), message: None }
    }

    fn is_backtrack(&self) -> bool {
        self.message.is_none()
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

pub(super) fn parse(text: &str, names: &[&str]) -> Parsed {
    let state = State { names, depth: 0 };
    let input = &mut Stateful { input: LocatingSlice::new(text), state };
    space(input)?;
    let expression = either(input)?;
    if input.is_empty() { Ok(expression) } else { Err(unexpected(input, "an operator")) }
}

fn fault(input: &Input<'_>, message: impl Into<String>) -> Fault {
    Fault { message: Some(message.into()), ..Fault::from_input(input) }
}

/// The fault that what comes next is not what is `needed`.
fn unexpected(input: &Input<'_>, needed: &str) -> Fault {
    let Some(found) = input.chars().next() else {
        return fault(input, format!("it is unfinished: {needed} must follow"));
    };
    let advice = match found {
        '&' => "; write `and`",
        '|' => "; write `or`",
        '!' | '~' => "; write `not`",
        ')' | ']' | ',' | '+' | '*' | '/' | '^' | '<' | '>' | '=' => "",
        _ => "; a name with spaces or signs goes in backticks",
    };
    fault(input, format!("{needed} is needed here, and not `{found}`{advice}"))
}

fn space(input: &mut Input<'_>) -> Parsed<()> {
    take_while(0.., char::is_whitespace).void().parse_next(input)
}

/// `parser`, and the space after it.
fn token<'a, T>(parser: impl Parser<Input<'a>, T, Fault>) -> impl Parser<Input<'a>, T, Fault> {
    terminated(parser, space)
}

fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn word<'a>(input: &mut Input<'a>) -> Parsed<&'a str> {
    let rest = take_while(0.., |c: char| c.is_alphanumeric() || c == '_' || c == '.');
    token((one_of(starts_word), rest).take()).parse_next(input)
}

fn keyword<'a>(keyword: &'static str) -> impl Parser<Input<'a>, (), Fault> {
    word.verify(move |word: &str| word == keyword).void()
}

/// Whether a keyword comes next, and not a parameter of that name, after which an operator or the
/// end would come.
fn is_at_keyword(input: &mut Input<'_>) -> Parsed<bool> {
    let Some(word) = opt(peek(word)).parse_next(input)? else { return Ok(false) };
    let after = input[word.len()..].trim_start().chars().next();
    let ends_operand = after.is_none_or(|c| "+-−*/^<>=!≤≥≠),]".contains(c));
    Ok(KEYWORDS.contains(&word) && !(ends_operand && input.state.names.contains(&word)))
}

/// Runs `parser` one level of nesting further in.
fn nested<'a, T>(input: &mut Input<'a>, mut parser: impl Parser<Input<'a>, T, Fault>) -> Parsed<T> {
    if input.state.depth == MOST_NESTING {
        return Err(fault(input, format!("it is nested deeper than the limit of {MOST_NESTING}")));
    }
    input.state.depth += 1;
    let parsed = parser.parse_next(input);
    input.state.depth -= 1;
    parsed
}

/// What has been read since `start`.
fn spanning(start: usize, input: &Input<'_>, kind: Kind) -> Expression {
    Expression { kind, span: start..input.current_token_start() }
}

/// A list of several, or its only item.
fn joined(mut items: Vec<Expression>, kind: fn(Vec<Expression>) -> Kind) -> Expression {
    match &items[..] {
        [first, .., last] => {
            Expression { span: first.span.start..last.span.end, kind: kind(items) }
        }
        _ => items.remove(0),
    }
}

fn either(input: &mut Input<'_>) -> Parsed {
    Ok(joined(separated(1.., both, keyword("or")).parse_next(input)?, Kind::Or))
}

fn both(input: &mut Input<'_>) -> Parsed {
    Ok(joined(separated(1.., denial, keyword("and")).parse_next(input)?, Kind::And))
}

fn denial(input: &mut Input<'_>) -> Parsed {
    let start = input.current_token_start();
    if is_at_keyword(input)? && opt(keyword("not")).parse_next(input)?.is_some() {
        let inner = nested(input, denial)?;
        return Ok(spanning(start, input, Kind::Not(Box::new(inner))));
    }
    comparison(input)
}

fn sign(input: &mut Input<'_>) -> Parsed<Sign> {
    token(alt((
        alt(("<=", "≤")).value(Sign::AtMost),
        alt((">=", "≥")).value(Sign::AtLeast),
        alt(("==", "=")).value(Sign::Equal),
        alt(("!=", "≠")).value(Sign::Unequal),
        '<'.value(Sign::Below),
        '>'.value(Sign::Above),
    )))
    .parse_next(input)
}

fn comparison(input: &mut Input<'_>) -> Parsed {
    let start = input.current_token_start();
    let first = sum(input)?;
    if let Some((denied, ())) = opt((opt(keyword("not")), keyword("in"))).parse_next(input)? {
        let items = list(input)?;
        let member = spanning(start, input, Kind::In(Box::new(first), items));
        return Ok(match denied {
            Some(()) => spanning(start, input, Kind::Not(Box::new(member))),
            None => member,
        });
    }
    let links: Vec<(Sign, Expression)> = repeat(0.., (sign, sum)).parse_next(input)?;
    if links.is_empty() {
        return Ok(first);
    }
    let (signs, mut sides): (Vec<_>, Vec<_>) = links.into_iter().unzip();
    sides.insert(0, first);
    Ok(spanning(start, input, Kind::Compare(sides, signs)))
}

/// Reads a plus or a minus, and returns true for a minus.
fn plus_or_minus(input: &mut Input<'_>) -> Parsed<bool> {
    token(one_of(['+', '-', '−'])).map(|sign| sign != '+').parse_next(input)
}

fn negated_if(minus: bool, start: usize, inner: Expression) -> Expression {
    if !minus {
        return inner;
    }
    Expression { span: start..inner.span.end, kind: Kind::Negate(Box::new(inner)) }
}

fn sum(input: &mut Input<'_>) -> Parsed {
    let mut terms = vec![product(input)?];
    while let Some((minus, sign)) = opt(plus_or_minus.with_span()).parse_next(input)? {
        terms.push(negated_if(minus, sign.start, product(input)?));
    }
    Ok(joined(terms, Kind::Sum))
}

fn product(input: &mut Input<'_>) -> Parsed {
    let start = input.current_token_start();
    let mut operator =
        opt(token(alt(('*'.value(Operator::Multiply), '/'.value(Operator::Divide)))));
    let mut factors = Vec::new();
    let mut next = Some(Operator::Multiply);
    while let Some(before) = next {
        let factor = signed(input)?;
        next = operator.parse_next(input)?;
        let at_operand = input.starts_with(|c| starts_word(c) || "`'\"(".contains(c));
        if next.is_none() && at_operand && factor.constant().is_some() && !is_at_keyword(input)? {
            next = Some(Operator::Multiply);
        }
        factors.push((before, factor));
    }
    if factors.len() == 1 {
        return Ok(factors.remove(0).1);
    }
    Ok(spanning(start, input, Kind::Product(factors)))
}

fn signed(input: &mut Input<'_>) -> Parsed {
    let start = input.current_token_start();
    let minus =
        repeat(0.., plus_or_minus).fold(|| false, |odd, minus| odd != minus).parse_next(input)?;
    let mut base = atom(input)?;
    if opt(token(alt(("^", "**")))).parse_next(input)?.is_some() {
        let exponent = nested(input, signed)?;
        base = spanning(base.span.start, input, Kind::Power(Box::new([base, exponent])));
    }
    Ok(negated_if(minus, start, base))
}

fn atom(input: &mut Input<'_>) -> Parsed {
    let start = input.current_token_start();
    let kind = match input.chars().next() {
        Some('0'..='9' | '.') => number(input)?,
        Some(quote @ ('`' | '\'' | '"')) => quoted(input, quote)?,
        Some('(') => {
            token('(').parse_next(input)?;
            let inner = nested(input, either)?;
            closing(input, ')')?;
            inner.kind
        }
        Some(first) if starts_word(first) => word_or_call(input)?,
        _ => return Err(unexpected(input, "a number or a name")),
    };
    Ok(spanning(start, input, kind))
}

fn number(input: &mut Input<'_>) -> Parsed<Kind> {
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    let digits = (take_while(1.., ('0'..='9', '.')), opt(exponent)).take();
    let (text, span) = token(digits.with_span()).parse_next(input)?;
    let no_number =
        |_| Fault { span, message: Some(format!("`{}` is not a number", Error::excerpt(text))) };
    let number: f64 = text.parse().map_err(no_number)?;
    let rounded = text.parse().ok().filter(|&whole: &i64| i128::from(whole) != number as i128);
    Ok(rounded.map_or(Kind::Number(number), Kind::LongInteger))
}

fn quoted(input: &mut Input<'_>, quote: char) -> Parsed<Kind> {
    let open = fault(input, format!("this {quote} is not closed"));
    let (_, text, _) =
        token((quote, take_till(0.., quote), quote)).parse_next(input).map_err(|_| open)?;
    Ok(if quote == '`' { Kind::Name(text.into()) } else { Kind::Quoted(text.into()) })
}

fn word_or_call(input: &mut Input<'_>) -> Parsed<Kind> {
    let (name, span) = word.with_span().parse_next(input)?;
    let at_name = |message: String| Fault { span, message: Some(message) };
    let is_parameter = input.state.names.contains(&name);
    if KEYWORDS.contains(&name) && !is_parameter {
        return Err(at_name(format!("a number or a name is needed here, and not `{name}`")));
    }
    if !input.starts_with('(') {
        return Ok(Kind::Word(name.into()));
    }
    let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
        return Err(at_name(match name {
            _ if is_parameter => format!("a `*` is missing after `{name}`"),
            "ln" => "write `log`, which is the natural logarithm".into(),
            _ => Error::unknown("function", name, FUNCTIONS.map(|(known, _)| known)).to_string(),
        }));
    };
    let arguments = list(input)?;
    match function {
        Function::Min | Function::Max | Function::Count => {}
        _ if arguments.len() == 1 => {}
        _ => return Err(at_name(format!("`{name}` takes one argument, not {}", arguments.len()))),
    }
    Ok(Kind::Call(function, arguments))
}

/// One item or more, in brackets of either kind.
fn list(input: &mut Input<'_>) -> Parsed<Vec<Expression>> {
    let mut opening = opt(token(alt(('('.value(')'), '['.value(']')))));
    let end = opening.parse_next(input)?.ok_or_else(|| unexpected(input, "a list in brackets"))?;
    let mut items = vec![nested(input, either)?];
    while opt(token(',')).parse_next(input)?.is_some() && !input.starts_with(end) {
        items.push(nested(input, either)?);
    }
    closing(input, end)?;
    Ok(items)
}

fn closing(input: &mut Input<'_>, bracket: char) -> Parsed<()> {
    let closed = opt(token(bracket).void()).parse_next(input)?;
    closed.ok_or_else(|| unexpected(input, &format!("an operator or `{bracket}`")))
}
