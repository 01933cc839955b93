//! Each rule of the LP format.

use super::{assert_reads, assert_reads_back, assert_refused, assert_warns, describe};
use crate::Problem;

#[test]
fn keywords_have_aliases_in_any_case() {
    for word in ["min", "MINIMIZE", "Minimum"] {
        assert_reads(&format!("{word} x|end"), "min 1 x");
    }
    for word in ["MAX", "maximize", "maximum"] {
        assert_reads(&format!("{word}|x|END"), "max 1 x");
    }
    for word in ["Subject \t To", "such that", "ST", "s.t.", "st."] {
        assert_reads(&format!("min x|  {word} x >= 1|end"), "min 1 x; : 1 x [1, inf]");
    }
    for word in ["bound", "BOUNDS"] {
        assert_reads(&format!("min x|{word} x <= 1|end"), "min 1 x; x [0, 1]");
    }
    for word in ["gen", "General", "generals"] {
        assert_reads(&format!("min x|{word} x|end"), "min 1 x; int x [0, inf]");
    }
    for word in ["bin", "Binary", "binaries"] {
        assert_reads(&format!("min x|{word} x|end"), "min 1 x; int x [0, 1]");
    }
}

#[test]
fn a_keyword_is_a_whole_first_word_without_a_colon() {
    assert_reads("min|endx + bin + max|end", "min 1 endx 1 bin 1 max");
    assert_reads(
        "min x|st|bounds: x >= 1|end : x <= 2|end",
        "min 1 x; bounds: 1 x [1, inf]; end: 1 x [-inf, 2]",
    );
    assert_reads("min|b + pwl|bounds|pwl <= 1|b|<= 2|end", "min 1 b 1 pwl; b [0, 2]; pwl [0, 1]");
}

#[test]
fn only_the_objective_is_required() {
    assert_reads("min|end", "min");
    assert_warns("min|obj: x|", "min 1 x", &["line 2: `End` is missing"]);
    assert_refused("\\ note|st|x >= 1|end", 2, "minimize");
}

#[test]
fn a_model_cannot_go_on_after_its_end() {
    assert_warns("min x|end|best wishes", "min 1 x", &["line 3: `best` and all else after End is ignored"]);
    assert_refused("min x|end|generals|x", 3, "after `end`");
    assert_refused("min x|end|x <= 4|end", 3, "after `end`");
}

#[test]
fn integers_are_generals() {
    for word in ["int", "integer", "Integers"] {
        let text = format!("min x + y|bounds|y <= 5|{word}|x y|end");
        assert_warns(&text, "min 1 x 1 y; int x [0, inf]; int y [0, 5]", &["`x` is listed under Integers"]);
    }
}

#[test]
fn comments_end_with_the_line_and_line_breaks_are_blanks() {
    assert_reads("\\* head *\\|min x \\ + y|+ z\\* a *\\ + w|end", "min 1 x 1 z");
    let text = "min|o|:|2|x|st|c:|-|1|<=|3|x|+|y|<=|4|x|>=|1|bounds|-|1|<=|x|<=|2|y|free|end";
    assert_reads(text, "min 2 x 0 y; c: 3 x 1 y [-1, 4]; : 1 x [1, inf]; x [-1, 2]; y [-inf, inf]");
    assert_reads("min x|st a: x >= 1 b: x <= 2|end", "min 1 x; a: 1 x [1, inf]; b: 1 x [-inf, 2]");
    assert_warns("min x|st x >= 1 x <= 2|end", "min 1 x; : 1 x [1, inf]; : 1 x [-inf, 2]", &["a new row"]);
    assert_warns("min x|st 0 <= 1|x <= 2|end", "min 1 x; : 1 x [0, 2]", &["ranged row"]);
}

#[test]
fn relations_have_several_spellings() {
    for (relations, sides) in [("< <= =<", "[-inf, 2]"), ("> >= =>", "[2, inf]"), ("=", "[2, 2]")] {
        for relation in relations.split(' ') {
            assert_reads(&format!("min|st|x{relation}2|end"), &format!("min 0 x; : 1 x {sides}"));
        }
    }
}

#[test]
fn terms_take_any_signs_and_add_up() {
    assert_reads("min 2a + 2 b +2 c - d + -2 e - - f|end", "min 2 a 2 b 2 c -1 d -2 e 1 f");
    assert_reads("min x + 2 x + y|st|y + x - y + .5x = 1|end", "min 3 x 1 y; : 3/2 x [1, 1]");
    assert_reads("min 1. a + 001 b + 4e-002 c + 1/3 d|end", "min 1 a 1 b 1/25 c 1/3 d");
    assert_refused("min|x y|end", 2, "operator");
    assert_refused("min x|st|c: x|y >= 1|end", 4, "operator");
    assert_refused("min|x +|end", 3, "a term");
    assert_refused("min|2 * x|end", 2, "`2 x`");
    assert_refused("min|1/0 x|end", 2, "zero denominator");
}

#[test]
fn a_number_is_never_cut_short() {
    for text in ["2,5x", "2,5 x", "x + 1,5", "x|st x <= 7,5", "x|bounds x <= 1.000,5", "x|st 0,5 <= x <= 1"] {
        assert_refused(&format!("min|{text}|end"), 2 + text.matches('|').count(), "comma");
    }
    for text in ["1.2.3 x", "1_000x", "1'000x", ".x"] {
        assert_refused(
            &format!("min|{text}|end"),
            2,
            if text == ".x" { "character" } else { "not a number" },
        );
    }
    assert_refused("min x|st|x <= 1 000|x >= 0|end", 3, "one number");
}

#[test]
fn names_hold_symbols_and_numbers_take_exponents_greedily() {
    assert_reads("min a!\"#$%&(),.;?@_`'{}~1 + Größe|end", "min 1 a!\"#$%&(),.;?@_`'{}~1 1 Größe");
    assert_reads("min 2e1y + 2 e1 + 3e + 2d3 + x + X|end", "min 20 y 2 e1 3 e 2 d3 1 x 1 X");
    assert_refused("min x|st|c: \u{2212}x >= 1|end", 3, "character");
    assert_refused("min|x²|end", 2, "character");
}

#[test]
fn names_hold_indices_slashes_and_bars() {
    for name in ["x[1]", "q[0,-1][a]", "b[1].x[2]_lhs", "gen[1]", "end|x", "st/a", "a|b/c"] {
        let text =
            format!("min\n{name} + [{name}^2+{name}*{name}]/2\nst\n{name}: {name}>=1\ngen\n{name}\nend");
        let (problem, warnings) = Problem::read_from(text.as_bytes()).unwrap();
        let model = "min 1 ? 1 ?*?; ?: 1 ? [1, inf]; int ? [0, inf]".replace('?', name);
        assert_eq!((describe(&problem), warnings), (model, Vec::new()));
        assert_reads_back(&problem);
    }
    assert_reads("min[x^2]/2|end", "min 0 x 1/2 x*x");
    assert_warns("min x/2|end", "min 1 x/2", &["not a division"]);
    for term in ["x[1, 2]", "x[1", "x[]", "x[y^2]/2", "x[y[1]]"] {
        assert_refused(&format!("min|{term}|end"), 2, "brackets");
    }
    assert_refused("min|x + /y|end", 2, "a term");
}

#[test]
fn lazy_rows_are_ordinary_and_user_cuts_are_dropped() {
    for header in ["Lazy Constraints|", "lazy constraints 2|", "LAZY CONSTRAINTS "] {
        assert_reads(
            &format!("min x|st x >= 1|{header}x <= 2|end"),
            "min 1 x; : 1 x [1, inf]; : 1 x [-inf, 2]",
        );
    }
    assert_reads("min x|lazy constraints 2 x <= 2|end", "min 1 x; : 2 x [-inf, 2]");
    assert_warns(
        "min x|User Cuts|u: x <= 1|bounds x <= 2|end",
        "min 1 x; x [0, 2]",
        &["line 3: `u` is a user cut"],
    );
}

#[test]
fn inf_is_a_name_except_where_a_limit_is_expected() {
    let text = "min inf + x|st|inf >= 2|- inf <= 3|-inf <= 2 x <= 5|bounds|inf <= 4|inf >= x|-inf <= inf|end";
    assert_reads(text, "min 1 inf 1 x; : 1 inf [2, inf]; : -1 inf [-inf, 3]; : 2 x [-inf, 5]; inf [-inf, 4]");
}

#[test]
fn large_limits_are_infinite_only_when_they_loosen() {
    let power = format!("1{}", "0".repeat(20));
    for limit in ["inf", "Infinity", "1e20", &power, "10E+29", "1.79e308", "3e300"] {
        let text = format!("min x|st|x <= +{limit}|bounds|-{limit} <= x <= {limit}|end");
        assert_reads(&text, "min 1 x; : 1 x [-inf, inf]; x [-inf, inf]");
    }
    let finite = |relation: &str, sides: String| {
        assert_warns(
            &format!("min|st|x {relation}|end"),
            &format!("min 0 x; : 1 x {sides}"),
            &["stays a finite"],
        );
    };
    finite(">= 1e20", format!("[{power}, inf]"));
    finite("<= -1e20", format!("[-inf, -{power}]"));
    finite("= 1e20", format!("[{power}, {power}]"));
    finite("<= 2e299", format!("[-inf, 2{}]", "0".repeat(299)));
    finite(&format!("<= 2{}", "0".repeat(300)), format!("[-inf, 2{}]", "0".repeat(300)));
    assert_reads("min x|bounds x <= 1e19|end", &format!("min 1 x; x [0, {}]", &power[..20]));
    assert_reads(&format!("min 1e20 x|bounds x <= {power}/1|end"), &format!("min {power} x; x [0, {power}]"));
    for statement in ["st|x >= inf", "st|x = inf", "bounds|x <= -inf"] {
        assert_refused(&format!("min x|{statement}|end"), 3, "infinite");
    }
}

#[test]
fn constants_add_up_and_move_right() {
    assert_reads("max 1 + x - 0.5 + [ -2 x^2 ]/2 + 3|end", "max 1 x -1 x*x 7/2");
    assert_reads(
        "min|st|a: 2 + x - 5 >= 1|b: 1 <= x + 1 <= 2|end",
        "min 0 x; a: 1 x [4, inf]; b: 1 x [0, 1]",
    );
    assert_reads("min|st|a: 0 >= 1|b: <= 2|c: 3 = 1|end", "min; a: [1, inf]; b: [-inf, 2]; c: [-2, -2]");
}

#[test]
fn no_variable_stands_on_the_right() {
    for row in ["x <= y", "x <= - y", "x <= 2 y", "x <= 2 + y", "2 <= x + y", "x <= 2 y|- z >= 0"] {
        assert_refused(&format!("min x|st|c: {row}|end"), 3, "right-hand side");
    }
}

#[test]
fn ranged_rows_have_both_limits() {
    assert_reads(
        "min|st|a: 2 <= x + y <= 6|6 >= x >= -2|end",
        "min 0 x 0 y; a: 1 x 1 y [2, 6]; : 1 x [-2, 6]",
    );
    assert_warns("min|st|a: 6 <= x <= 2|end", "min 0 x; a: 1 x [6, 2]", &["crossed"]);
    for row in ["2 <= x >= 1", "2 = x = 2", "2 <= x = 3"] {
        assert_refused(&format!("min|st|{row}|end"), 3, "two relations");
    }
}

#[test]
fn brackets_are_halved() {
    assert_reads("min [ 4 x^2 + 6 x * y ] / 2|end", "min 0 x 0 y 2 x*x 3 x*y");
    assert_reads("min [x*y+y*x]/2 - [ - 2 y^2 ]/2 + [ ] / 2|end", "min 0 x 0 y 1 x*y 1 y*y");
    assert_reads("min [ x^2 + x ^2 + x ^ 2 + x*x + x * x ]/2|end", "min 0 x 5/2 x*x");
    for power in ["3", "1", "2.5", "20", "4/2", "-2"] {
        assert_refused(&format!("min|[ x^{power} ]/2|end"), 2, "power");
    }
    for objective in
        ["[ x^2 ]", "[ x^2 ] + x", "[ x^2 ] / 4", "[ x^2 ] / 2.5", "[ x + x^2 ] / 2", "[ x*x*x ]/2"]
    {
        assert_refused(&format!("min|{objective}|end"), 2, "bracket");
    }
    assert_refused("min|x^2|end", 2, "quadratic");
}

#[test]
fn bounds_take_every_form_and_the_last_wins() {
    for (bound, interval) in [
        ("-1 <= x <= 2", "[-1, 2]"),
        ("2 >= x >= -1", "[-1, 2]"),
        ("x >= -1", "[-1, inf]"),
        ("-1 <= x", "[-1, inf]"),
        ("x <= 2", "[0, 2]"),
        ("2 >= x", "[0, 2]"),
        ("x = -3", "[-3, -3]"),
        ("x FREE", "[-inf, inf]"),
        ("x <= 1|x <= 5|x >= 3|x >= 2", "[2, 5]"),
        ("x = 1|x free|x <= -4", "[-inf, -4]"),
    ] {
        assert_reads(&format!("min x|bounds|{bound}|end"), &format!("min 1 x; x {interval}"));
    }
    assert_refused("min x|bounds|2 x <= 1|end", 3, "name");
}

#[test]
fn crossed_bounds_are_kept_with_a_warning() {
    assert_warns(
        "min x|bounds|x <= -1|end",
        "min 1 x; x [0, -1]",
        &["line 3: `x` has a negative upper", "crossed"],
    );
    assert_warns("min x|bounds|2 <= x <= 1|end", "min 1 x; x [2, 1]", &["crossed"]);
    assert_warns("min x|bounds|.2 <= x <= .8|gen x|end", "min 1 x; int x [1/5, 4/5]", &["crossed"]);
}

#[test]
fn binaries_are_cut_to_the_unit_interval() {
    assert_reads(
        "min x + y|bounds|x = 1|-2 <= y <= 7|bin x|gen y|end",
        "min 1 x 1 y; int x [1, 1]; int y [-2, 7]",
    );
    for bound in ["x <= 5", "x >= -1", "x free"] {
        assert_warns(&format!("min x|bin x|bounds {bound}|end"), "min 1 x; int x [0, 1]", &["wider"]);
    }
}

#[test]
fn a_name_seen_only_in_lists_is_a_new_column() {
    let model = "min 1 x 0 y 0 z; y [0, 1]; int z [0, inf]";
    assert_warns("min x|bounds y <= 1|gen z|end", model, &["line 2: `y` is in no row", "line 3: `z`"]);
}

#[test]
fn warnings_of_one_kind_are_counted() {
    let (warned, model) =
        (["`a`", "`b`", "`c`", "2 more"], "abcde".chars().map(|name| format!("; int {name} [0, inf]")));
    assert_warns(
        "min|gen a b c d e|end",
        &format!("min 0 a 0 b 0 c 0 d 0 e{}", model.collect::<String>()),
        &warned,
    );
}

#[test]
fn unsupported_features_are_refused_by_name() {
    for (text, cause) in [
        ("st|i: x = 1 <-> y <= 1", "indicator"),
        ("st|i: x = 2 -> y <= 1", "indicator"),
        ("st|i: x + y = 1 -> y <= 1", "indicator"),
        ("st|q: [ x^2 ] / 2 <= 1", "/ 2"),
        ("sos|s: S3:: x:1", "`s1::`"),
        ("sos|S2:: x:1 y:1", "distinct weights"),
        ("sos|S1:: x:1 x:2", "twice"),
        ("sos|S1:: x y", "special ordered set"),
        ("gen x|General Constraints|g: x = MAX ( y )", "general constraints"),
        ("gen x|PWLObj|x: (0, 0)", "pwlobj"),
        ("gen x|Pwl|p: y = x 0 (0, 0) 1", "pwl"),
        ("|maximize y", "several objectives"),
        ("|second: y", "several objectives"),
    ] {
        assert_refused(&format!("min x|{text}|end"), 3, cause);
    }
    assert_refused("Minimize multi-objectives|a: x|end", 1, "multi-objectives");
    assert_reads("min x|semi-continuous|end", "min 1 x");
}

#[test]
fn disjunctions_and_quadratic_rows() {
    assert_reads(
        "min x|st|q: x - [ 2 x^2 - x * y ] + 1 >= 0|end",
        "min 1 x 0 y; q: 1 x -2 x*x 1 x*y [-1, inf]",
    );
    assert_reads(
        "min x|st|i: b = 0 ->|1 <= x <= 2|b = 1 -> x = 3|end",
        "min 1 x 0 b; i: if b = 0, 1 x [1, 2]; : if b = 1, 1 x [3, 3]",
    );
    for header in ["semi", "Semis", "Semi-Continuous"] {
        assert_reads(&format!("min x|bounds|2 <= x <= 3|{header}|x|end"), "min 1 x; x [2, 3]; semi x");
    }
    assert_reads(
        "min x + y + S1|SOS|S1: S2 :: x : 3 y : -1.5|S1:2|s1:: y:1 x:1|gen|x|end",
        "min 1 x 1 y 1 S1; int x [0, inf]; Two of y S1 x; One of y x",
    );
}
