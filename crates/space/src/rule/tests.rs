use std::collections::BTreeMap;

use proptest::prelude::*;

use super::tree::{FUNCTIONS, Function, Operator, Sign};
use super::*;
use crate::{Range, Space};

const SIGNS: [(&str, Sign); 6] = [
    ("<", Sign::Below),
    ("<=", Sign::AtMost),
    ("==", Sign::Equal),
    ("!=", Sign::Unequal),
    (">=", Sign::AtLeast),
    (">", Sign::Above),
];

fn spelling<T: PartialEq>(table: &[(&'static str, T)], item: &T) -> &'static str {
    table.iter().find(|(_, known)| known == item).unwrap().0
}

/// The expression as text, with brackets around what binds less than `least`, or around everything if it is `explicit`.
fn printed(expression: &Expression, least: u8, explicit: bool) -> String {
    let inner = |inner: &Expression, least| printed(inner, least, explicit);
    let joined = |items: &[Expression], least, between: &str| {
        items.iter().map(|item| inner(item, least)).collect::<Vec<_>>().join(between)
    };
    let (binding, text) = match &expression.kind {
        Kind::Or(any) => (0, joined(any, 1, " or ")),
        Kind::And(all) => (1, joined(all, 2, " and ")),
        Kind::Not(denied) => (2, format!("not {}", inner(denied, 2))),
        Kind::In(left, items) => (3, format!("{} in [{}]", inner(left, 4), joined(items, 0, ", "))),
        Kind::Compare(sides, signs) => {
            let link = |(sign, side)| format!(" {} {}", spelling(&SIGNS, sign), inner(side, 4));
            (3, inner(&sides[0], 4) + &signs.iter().zip(&sides[1..]).map(link).collect::<String>())
        }
        Kind::Sum(terms) => {
            let term = |term: &Expression| match &term.kind {
                Kind::Negate(negated) => format!(" - {}", inner(negated, 5)),
                _ => format!(" + {}", inner(term, 5)),
            };
            (4, inner(&terms[0], 5) + &terms[1..].iter().map(term).collect::<String>())
        }
        Kind::Product(factors) => {
            let operators = [("*", Operator::Multiply), ("/", Operator::Divide)];
            let factor =
                |(by, factor): &(_, _)| spelling(&operators, by).to_owned() + &inner(factor, 6);
            (5, factors.iter().map(factor).collect::<String>()[1..].into())
        }
        Kind::Negate(negated) => (6, format!("-{}", inner(negated, 7))),
        Kind::Power(pair) => (7, format!("{}^{}", inner(&pair[0], 8), inner(&pair[1], 6))),
        Kind::Call(function, items) => {
            (8, format!("{}({})", spelling(&FUNCTIONS, function), joined(items, 0, ", ")))
        }
        Kind::Number(number) => (8, format!("{number:?}")),
        Kind::LongInteger(whole) => (8, whole.to_string()),
        Kind::Word(word) => (8, word.clone()),
        Kind::Name(name) => (8, format!("`{name}`")),
        Kind::Quoted(text) => (8, format!("'{text}'")),
    };
    if explicit || binding < least { format!("({text})") } else { text }
}

fn of(kind: Kind) -> Expression {
    Expression { kind, span: 0..0 }
}

/// Expressions that are well formed, but with no regard for what is a number and what a condition.
fn expressions() -> impl Strategy<Value = Expression> {
    let leaf = prop_oneof![
        (0.0..1e20).prop_map(Kind::Number),
        (0..4).prop_map(|number| Kind::Number(f64::from(number))),
        "[abc]|é_1|true".prop_map(Kind::Word),
        "[a (']{0,3}".prop_map(Kind::Name),
        "[ux `]{0,2}".prop_map(Kind::Quoted),
    ];
    leaf.prop_map(of).prop_recursive(4, 24, 3, |inner| {
        (prop::collection::vec(inner, 2..4), 0..10, 0..42usize).prop_map(
            |(mut items, form, pick)| {
                let first = Box::new(items[0].clone());
                of(match form {
                    0 => Kind::Or(items),
                    1 => Kind::And(items),
                    2 => Kind::Not(first),
                    3 => Kind::In(first, items.split_off(1)),
                    4 => {
                        let signs = (1..items.len()).map(|i| SIGNS[(pick + i) % 6].1).collect();
                        Kind::Compare(items, signs)
                    }
                    5 => Kind::Sum(items),
                    6 => {
                        let by = |i| {
                            if i == 1 + pick % 3 { Operator::Divide } else { Operator::Multiply }
                        };
                        Kind::Product((0..).map(by).zip(items).collect())
                    }
                    7 => Kind::Negate(first),
                    8 => Kind::Power(Box::new([*first, items.remove(1)])),
                    _ => match FUNCTIONS[pick % 7].1 {
                        many @ (Function::Min | Function::Max | Function::Count) => {
                            Kind::Call(many, items)
                        }
                        one => Kind::Call(one, vec![*first]),
                    },
                })
            },
        )
    })
}

/// Whether a rule can be read, against parameters of several kinds.
fn read(text: &str) -> Result<(), Error> {
    let space =
        Space::builder().real("a", -1.0..=2.0).log("b", 0.1..=10.0).choices("c", ["u", "x"]);
    space.real("d", 0.0..=1.0).when(text).build().map(drop)
}

fn linear_parts(text: &str, names: &[&str], check: impl FnOnce(Vec<Linear<'_>>)) {
    let Kind::Compare(sides, signs) = parse::parse(text, names).unwrap().kind else {
        panic!("{text}")
    };
    check(links(&sides, &signs).map(|link| Linear::of(link).unwrap()).collect());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_printed_tree_reads_back(tree in expressions()) {
        let text = printed(&tree, 0, false);
        prop_assert_eq!(printed(&parse::parse(&text, &[]).unwrap(), 0, true), printed(&tree, 0, true));
        if let Err(error) = read(&text) {
            prop_assert!(error.to_string().starts_with("`d`, when"), "{error}");
        }
    }

    #[test]
    fn a_printed_sum_has_its_coefficients(terms in prop::collection::btree_map("[a-d][a-z0-9_]{0,3}|[a-z] \\(%\\)|in|or|not|and|min|true", -1e6..1e6, 1..5), bound in -1e-3..1e-3f64, form in 0..3usize) {
        let term = |(name, c): (&String, &f64)| {
            let name = if name.contains(' ') { format!("{0}{name}{0}", ['`', '\'', '"'][form]) } else { name.clone() };
            [format!("{c}*{name}"), format!("{name} * {c:e}"), format!("{c} {name}")][form].clone()
        };
        let text = format!("{} >= {bound:e}", terms.iter().map(term).collect::<Vec<_>>().join(" + "));
        let terms: BTreeMap<&str, f64> = terms.iter().map(|(name, c)| (&name[..], *c)).collect();
        let names: Vec<&str> = terms.keys().copied().collect();
        linear_parts(&text, &names, |parts| assert_eq!(parts, [Linear { terms, constant: -bound, sign: Sign::AtLeast }]));
    }

    #[test]
    fn any_text_is_read_or_refused_by_name(text in "([abc01.e+*/^<>=!≤−`'é(),\\[\\] -]|not |in|or|and|count|log|\\PC){0,14}") {
        if let Err(error) = read(&text) {
            prop_assert!(error.to_string().starts_with("`d`, when") || text.contains('d'), "{error}");
        }
    }
}

#[test]
fn chains_and_brackets_stay_linear() {
    linear_parts("0.2 ≤ a/2 − - -b <= 1 - 2(a + 1/4 b)/2^2", &[], |chain| {
        let parts = |i: usize| [chain[i].terms["a"], chain[i].terms["b"], chain[i].constant];
        assert_eq!([parts(0), parts(1)], [[-0.5, 1.0, 0.2], [1.0, -0.875, -1.0]]);
    });
}

#[test]
fn a_mistake_is_pointed_at() {
    let message = read("é + alfa <= 1").unwrap_err().to_string();
    assert!(message.ends_with("(at character 1)\n  é + alfa <= 1\n  ^"), "{message}");
    for (text, hint, marked) in [
        ("a + bb <= 1", "unknown parameter `bb`; the nearest is `b`", "bb"),
        ("c == 'xx'", "unknown choice `xx`; the nearest is `x`", "'xx'"),
        ("c in ['u', 3]", "unknown choice `3`", "3"),
        ("c == x", "goes in quotes", "x"),
        ("2*c <= 1", "no number", "c"),
        ("a == true", "compared with a choice", "true"),
        ("sqr(a) <= 1", "the nearest is `sqrt`", "sqr"),
        ("log(a, 2) <= 1", "one argument", "log"),
        ("a (b + 1) <= 1", "`*` is missing", "a"),
        ("a > 0 and a + b", "needs one of", "a + b"),
        ("(a > 0) + b <= 1", "count", "(a > 0)"),
        ("a + <= 1", "a number or a name", "<"),
        ("a b <= 1", "backticks", "b"),
        ("a > 0 && b > 1", "`and`", "&"),
        ("(a <= 1", "unfinished", ""),
        ("a <= 1.2.3", "not a number", "1.2.3"),
        ("a * b <= 1e999", "not finite", "1e999"),
        ("c == 'u", "not closed", "'"),
    ] {
        let message = read(text).unwrap_err().to_string();
        let [first, shown, marks] = message.lines().collect::<Vec<_>>()[..] else {
            panic!("{message}")
        };
        let under = shown.chars().zip(marks.chars()).filter(|&(_, mark)| mark == '^');
        assert!(first.contains(hint), "{message}");
        assert_eq!(under.map(|(c, _)| c).collect::<String>(), marked, "{message}");
    }
}

#[test]
fn length_and_nesting_have_limits() {
    for [opening, closing] in [["(", ")"], ["abs(", ")"], ["1^", ""], ["count(0 < ", ")"]] {
        let nested = |depth| format!("{}a{} <= 1", opening.repeat(depth), closing.repeat(depth));
        let deepest = read(&nested(parse::MOST_NESTING));
        assert!(deepest.is_ok() || opening.starts_with("count"), "{deepest:?}");
        assert!(read(&nested(5000)).unwrap_err().to_string().contains("limit of 32"));
    }
    assert!(
        read(&("not ".repeat(5000) + "a > 0")).unwrap_err().to_string().contains("limit of 32")
    );
    let long = |terms| "a*b+".repeat(terms) + &"-".repeat(1000) + "a <= 1";
    read(&long(20_000)).unwrap();
    assert!(matches!(read(&long(25_000)), Err(Error::Limit { limit: MOST_CHARACTERS, .. })));
}

#[test]
fn conditions_are_read_in_the_users_units() {
    let space = Space::builder()
        .real("gamma", 0.0..=1.0)
        .when("kernel != 'linear' and not degree in (2, 3,)")
        .integer("degree", 1..=5)
        .when("kernel == 'poly' and layers >= 2 and scaled")
        .choices("kernel", ["linear", "poly"])
        .when("1e-3 < cost <= 1e2")
        .log("cost", 1e-6..=1e6)
        .integer("layers", 2..=2)
        .choices("scaled", [false, true]);
    let conditions = space.build().unwrap().conditions;
    let active = |numbers: [f64; 6]| conditions.active(&numbers)[..3].to_vec();
    assert_eq!(active([f64::NAN, 4.0, 1.0, 100.0, 2.0, 1.0]), [true, true, true]);
    assert_eq!(active([0.5, 3.0, 1.0, 100.0, 7.0, 1.0]), [false, true, true]);
    assert_eq!(active([0.5, 4.0, 1.0, 1e-3, 2.0, 1.0]), [false, false, false]);
    for other in [
        [0.5, 4.0, 1.0, 1.0, 1.0, 1.0],
        [0.5, 4.0, 1.0, 1.0, 2.0, 0.0],
        [0.5, 4.0, 2.0, 1.0, 2.0, 1.0],
    ] {
        assert_eq!(active(other), [false, false, true]);
    }
    assert!(conditions.is_named(3) && !conditions.is_named(0));
    let mut numbers = [0.5, 4.0, 1.0, 100.00000000000004, 2.0, 1.0];
    conditions.tidy(&mut numbers);
    assert_eq!(numbers[3], 100.0);
}

#[test]
fn a_cycle_is_named_and_a_long_chain_is_none() {
    let pair = Space::builder().real("a", 0.0..=1.0).when("b > 0").real("b", 0.0..=1.0);
    let message =
        pair.clone().when("c > 0").real("c", 0.0..=1.0).when("b > 0").build().unwrap_err();
    assert!(message.to_string().ends_with("`b` depends on `c` depends on `b`"), "{message}");
    assert!(pair.when("b > 0").build().unwrap_err().to_string().contains("cycle"));
    let link = |space: crate::SpaceBuilder, i: usize| {
        space.integer(format!("n{i}"), 0..=3).when(format!("n{} in [1, 3]", i - 1))
    };
    let chain = (1..60).fold(Space::builder().integer("n0", 0..=3), link).build().unwrap();
    let mut numbers = [3.0; 60];
    numbers[40] = 2.0;
    assert_eq!(chain.conditions.active(&numbers).iter().filter(|&&active| active).count(), 41);
}

/// Read anew at each mention, these would take 8¹⁵ and 2¹⁵ steps, and the chain 2⁴⁰⁰.
#[test]
fn nested_counts_and_chains_of_fixed_conditions_are_read_once() {
    for form in ["count(#) in [1, 2, 3, 4, 5, 6, 7, 8]", "0 < count(#) < 2"] {
        let rule = (0..15).fold("a > 0.5".to_owned(), |inner, _| form.replace('#', &inner));
        let space = Space::builder().real("a", 0.0..=1.0).rule(rule).build().unwrap();
        assert_eq!([0.4, 0.6].map(|a| space.domain().contains(&[a])), [false, true]);
    }
    let mut chain = Space::builder().real("p0", 0.0..=1.0);
    for i in 1..400 {
        chain = chain.real(format!("p{i}"), 1.0..=1.0).when(format!("0.5 < p{} < 2", i - 1));
    }
    let space = chain.real("z", 0.0..=1.0).when("p399 > 0").build().unwrap();
    assert_eq!([0.4, 0.6].map(|p| space.domain().is_active(1, &[p, 0.0])), [false, true]);
}

#[test]
fn a_long_formula_in_a_long_list_is_refused() {
    let text = format!("{}a in [{}1]", "a*b+".repeat(10_000), "1,".repeat(10_000));
    assert!(read(&text).unwrap_err().to_string().contains("more than 50000000 steps"));
}

#[test]
fn a_rule_tells_identifiers_apart_that_round_to_one_float() {
    let ids = [(1 << 60) + 1, (1 << 60) + 2, -(1i64 << 60) - 1, -(1 << 60) - 2];
    for (place, id) in ids.iter().enumerate() {
        let space = Space::builder().choices("id", ids).rule(format!("id == {id}"));
        assert_eq!(space.build().unwrap().domain().points(4).unwrap(), [place as f64]);
    }
}

#[test]
fn crowded_values_keep_their_meaning_in_rules_and_conditions() {
    let space = Space::builder()
        .parameter("n", Range::Values(vec![0.0, 1.0, 2.0, 3.0, 1e18]))
        .integer("m", 0..=1)
        .when("n >= 2")
        .rule("n + m != 3");
    let space = space.build().unwrap();
    let row = |x: &[f64]| {
        let mut row = [0, 1].map(|i| space.parameters()[i].number_at(x[i]));
        space.blank_inactive(&mut row);
        format!("{:e} {}", row[0], row[1])
    };
    let rows: Vec<_> = space.domain().points(10).unwrap().chunks(2).map(row).collect();
    assert_eq!(rows, ["0e0 NaN", "1e0 NaN", "2e0 0", "3e0 1", "1e18 0", "1e18 1"]);
}
