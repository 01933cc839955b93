//! Variables and rows of LP files that are named like keywords.

use super::{assert_reads, assert_refused, assert_warns};

const WORDS: &str = "min maximize st s.t. st. subject such bound bounds gen general generals int integers bin \
    binary binaries semi semis sos end pwl gencons lazy user free inf Gen BIN End";

/// Asserts the reading with each of the words in place of `?`.
#[track_caller]
fn assert_reads_with_each(text: &str, model: &str) {
    for word in WORDS.split(' ') {
        assert_reads(&text.replace('?', word), &model.replace('?', word));
    }
}

#[test]
fn an_indented_variable_may_open_any_line() {
    assert_reads_with_each("Minimize| ? + x|End", "min 1 ? 1 x");
    assert_reads_with_each("Minimize| o: x + 2| ? +| ?| - 4| ?|End", "min 1 x -1 ?");
    assert_reads_with_each("Minimize| [| ? ^2 + 2 x *| ? ] / 2|End", "min 0 ? 0 x 1/2 ?*? 1 ?*x");
    assert_reads_with_each(
        "Minimize| x|Subject To| ? - x >= 1| ? <= 2| ?: 0 x +| ?| + x = 3| x + 2| ?| >= 4|End",
        "min 1 x 0 ?; : -1 x 1 ? [1, inf]; : 1 ? [-inf, 2]; ?: 1 x 1 ? [3, 3]; : 1 x 2 ? [4, inf]",
    );
    for (bound, interval) in [("? <= 2", "[0, 2]"), ("? free", "[-inf, inf]"), ("-1 <=| ?", "[-1, inf]")] {
        assert_reads_with_each(
            &format!("Minimize| 2 ?|Bounds| {bound}|End"),
            &format!("min 2 ?; ? {interval}"),
        );
    }
    for list in ["? x", "x| ?", "?| x"] {
        assert_reads_with_each(
            &format!("Minimize| x + ? + y|Generals| {list}|Binaries| y|End"),
            "min 1 x 1 ? 1 y; int x [0, inf]; int ? [0, inf]; int y [0, 1]",
        );
    }
}

#[test]
fn two_variables_may_spell_a_phrase() {
    for (first, second) in [("subject", "to"), ("lazy", "constraints"), ("general", "constraints")] {
        assert_reads(
            &format!("min {first} + {second}|Binaries| {first} {second}|End"),
            &format!("min 1 {first} 1 {second}; int {first} [0, 1]; int {second} [0, 1]"),
        );
    }
}

#[test]
fn the_grammar_decides_without_indents() {
    assert_reads(
        "min|gen + x|st|gen - x >= 1|bounds|gen <= 4|end",
        "min 1 gen 1 x; : 1 gen -1 x [1, inf]; gen [0, 4]",
    );
    assert_reads("min x + end|bounds|end free|end", "min 1 x 1 end; end [-inf, inf]");
    assert_reads("min st + 3|st - st >= -2|end", "min 1 st 3; : -1 st [-2, inf]");
    assert_reads(
        "min bounds|st bounds <= 1|bounds -1 <= bounds|end",
        "min 1 bounds; : 1 bounds [-inf, 1]; bounds [-1, inf]",
    );
    assert_reads("min free|bounds free <= 2|gen free|end", "min 1 free; int free [0, 2]");
}

#[test]
fn headers_stay_headers_beside_variables_of_their_name() {
    let model = "min 1 gen 1 semi; int gen [0, inf]";
    assert_reads("min| gen + semi|st|bounds|bin|gen| gen|semi|end", model);
    assert_reads("min| gen + semi|bin| gen|gen|end", &model.replace("inf", "1"));
    assert_reads("min| st + 3|st|bounds|end", "min 1 st 3");
    assert_reads(
        "min|+1 binary|+1 x|general|  x|binary|  binary|end",
        "min 1 binary 1 x; int binary [0, 1]; int x [0, inf]",
    );
}

#[test]
fn a_banner_says_that_only_headers_start_in_column_one() {
    assert_reads("\\ File written by HiGHS|min| gen + semi|bin|gen|semi|end", "min 1 gen 1 semi");
    assert_warns(
        "\\ SCIP STATISTICS|Minimize| Obj: +1 x|Generals| bin x|End",
        "min 1 x 0 bin; int x [0, inf]; int bin [0, inf]",
        &["`bin` is in no row"],
    );
    let edited = "\\ SCIP STATISTICS|Minimize|x + y|Generals|x| Binaries|y|End";
    assert_warns(edited, "min 1 x 1 y; int x [0, inf]; int y [0, 1]", &["taken for a keyword"]);
}

#[test]
fn pulp_lists_variables_in_column_one() {
    let text = "Minimize|OBJ: x + ? + y|Generals|?|x|Binaries|y|End";
    assert_reads_with_each(
        &format!("\\* model *\\|{text}"),
        "min 1 x 1 ? 1 y; int x [0, inf]; int ? [0, inf]; int y [0, 1]",
    );
    assert_refused(&text.replace('?', "bin"), 4, "`bin` could be a keyword or a variable");
    assert_refused(&format!("\\* model *\\|{}", text.replace('?', "Binaries")), 5, "could be a keyword");
}

#[test]
fn keywords_may_be_indented() {
    let model = "min 1 x 1 y 3; : -1 x [-4, inf]; int x [-1, inf]; int y [0, 1]";
    assert_reads("  min x + y + 3|  st -x >= -4|  bounds -1 <= x|  gen x|  bin y|  end", model);
    assert_reads(
        "min|x + y + 3| st|  -x >= -4|  bounds|  -1 <= x|   gen|     x|    bin|     y|     end",
        model,
    );
    let text = "min| x + y + 3|st| -x >= -4|bounds| -1 <= x|gen| x| bin| y| end";
    assert_warns(text, model, &["line 9: `bin` is indented like a variable"]);
    assert_reads("min x| st x >= 1| st -x >= -2|end", "min 1 x; : 1 x [1, inf]; : -1 x [-2, inf]");
}

#[test]
fn an_unclear_word_is_refused() {
    for (text, line) in [
        ("min bin + x + y|gen x|bin y|end", 3),
        ("min bin + x + y|gen|    x|  bin|    y|end", 4),
        ("min end + x|gen|end|x|end", 3),
        ("min|gen|st|gen >= 1|end", 2),
        ("min x|subject to|st - x >= 1|end", 3),
        ("min gen + free|bounds|gen free|end", 3),
        ("min x + y|bin| x|gen| bin| y|end", 5),
    ] {
        assert_refused(text, line, "could be a keyword or a variable");
    }
}

#[test]
fn a_header_with_a_colon_is_a_row_name() {
    assert_warns("min x|st|Bounds:| -1 <= x <= 1|end", "min 1 x; Bounds: 1 x [-1, 1]", &["names a row"]);
}
