use crate::{Range, Space, SpaceBuilder};

/// The axis of the first parameter runs across these ends, and at most 2.5% more.
#[track_caller]
fn assert_searched(space: SpaceBuilder, rule: &str, low: f64, high: f64) {
    let space = space.rule(rule).build().unwrap();
    let (from, to) = space.parameters()[0].searched().ends();
    let margin = 0.025 * (high - low);
    assert!((low - margin..=low).contains(&from), "{rule}: from {from}");
    assert!((high..=high + margin).contains(&to), "{rule}: to {to}");
}

fn pair(low: f64, high: f64) -> SpaceBuilder {
    Space::builder().real("a", low..=high).real("b", low..=high)
}

#[test]
fn each_form_of_rule_narrows_loose_bounds() {
    for high in [1e7, 1e100] {
        for rule in [
            "a + b <= 10",
            "10 >= a + b",
            "a + b = 10",
            "a < b < 10",
            "2 a <= a + 10",
            "a <= b + 5 and b <= a / 2",
            "not (a > 10 or b > 10)",
            "a <= 5 or a + b <= 10",
            "a in [0, 5, 10]",
            "a^2 + b^2 <= 100",
            "a * (b + 1) <= 10",
            "20 / (a + 10) >= 1",
            "max(a, b) <= 10",
            "min(10 - a, b) >= 0",
            "sqrt(a + 6) + b <= 4",
            "log(a + 1) <= log(11)",
            "exp(a) <= exp(10)",
            "2^a <= 1024",
        ] {
            assert_searched(pair(0.0, high), rule, 0.0, 10.0);
        }
        for rule in [
            "abs(a) + abs(b) <= 10",
            "a^2 + b^4 <= 100",
            "-1000 <= a^3 <= 1000",
            "-10 <= a + b <= 10 and -10 <= a - b <= 10",
        ] {
            assert_searched(pair(-high, high), rule, -10.0, 10.0);
        }
    }
}

#[test]
fn bounds_that_are_near_the_limit_stay_as_declared() {
    assert_searched(pair(0.0, 50.0), "a + b <= 10", 0.0, 50.0);
    assert_searched(pair(0.0, 1e7), "a <= 10 or b <= 10", 0.0, 1e7);
    assert_searched(pair(0.0, 1e7), "a * b <= 10", 0.0, 1e7);
    assert_searched(Space::builder().real("a", 0.0..=360.0).periodic(), "a <= 10", 0.0, 360.0);
}

#[test]
fn a_rule_narrows_a_parameter_only_if_it_applies_wherever_that_is_active() {
    let space = |a: &str, b: &str| {
        let with = |space: SpaceBuilder, when: &str| match when {
            "" => space,
            when => space.when(when),
        };
        let space = with(Space::builder().real("a", 0.0..=1e7), a);
        with(space.real("b", 0.0..=1e7), b).choices("kind", ["x", "y", "z"]).real("t", 0.0..=1.0)
    };
    for (a, b, high) in [
        ("kind == 'x'", "", 10.0),
        ("t > 0.5", "t > 0.5", 10.0),
        ("kind == 'y'", "kind in ['x', 'y']", 10.0),
        ("b > 0", "kind == 'x'", 10.0),
        ("", "kind == 'x'", 1e7),
        ("kind != 'y'", "kind == 'x'", 1e7),
        ("kind == 'y'", "sqrt(t - 0.5) >= 0", 1e7),
    ] {
        assert_searched(space(a, b), "a + b <= 10", 0.0, high);
    }
    assert_searched(space("kind == 'x'", ""), "kind != 'x' or a <= 10", 0.0, 10.0);
    assert_searched(space("", ""), "kind != 'x' or a <= 10", 0.0, 1e7);
    let by_choice = "(kind != 'y' or a <= 5) and (kind == 'y' or a <= 10)";
    assert_searched(space("", ""), by_choice, 0.0, 10.0);
}

#[test]
fn a_log_scale_is_narrowed_once_it_is_twice_too_long() {
    let space = |high| Space::builder().log("a", 1.0..=high).log("b", 1.0..=high);
    assert_searched(space(1e3), "a + b <= 6", 1.0, 5.0);
    assert_searched(space(20.0), "a + b <= 6", 1.0, 20.0);
}

#[test]
fn a_window_has_each_value_that_keeps_the_rule() {
    let points = |range: Range, rule: &str| {
        let space = Space::builder().parameter("a", range).rule(rule).build().unwrap();
        let parameter = &space.parameters()[0];
        assert_ne!(parameter.searched(), parameter.range());
        let points = space.domain().points(100).unwrap();
        points.into_iter().map(|x| parameter.number_at(x)).collect::<Vec<_>>()
    };
    assert_eq!(points(Range::Integer(0, 1 << 50), "a <= 3"), [0.0, 1.0, 2.0, 3.0]);
    assert_eq!(points(Range::Integer(-1 << 50, 1 << 50), "a = 7"), [7.0]);
    assert_eq!(points(Range::LogInteger(1, 9_000_000), "500 <= a < 503"), [500.0, 501.0, 502.0]);
    assert_eq!(points(Range::Stepped(-1e9, 1e9, 0.1), "abs(a) <= 0.1"), [-0.1, 0.0, 0.1]);
    assert_eq!(points(Range::Stepped(0.0, 1e3, 0.1), "a >= 999.8"), [999.8, 999.9, 1e3]);
    assert_eq!(points(Range::Values(vec![0.0, 1.0, 2.0, 1e15]), "2 a <= 3"), [0.0, 1.0]);
}
