//! Each rule of the MPS format.

use super::{assert_reads, assert_refused, assert_warns};

/// Seven lines that declare `x`, `y` and the row `r`, then `rest`.
fn file(rest: &str) -> String {
    format!("NAME|ROWS| N cost| L r|COLUMNS| x cost 1 r 1| y cost 2|{rest}|ENDATA")
}

/// The model of `file("")`, then `rest`.
fn model(rest: &str) -> String {
    format!("min 1 x 2 y; r: 1 x [-inf, 0]{rest}")
}

#[test]
fn sections_may_be_absent_or_empty() {
    assert_reads(&file(""), &model(""));
    assert_reads(&file("rhs|Ranges|BOUNDS|QUADOBJ"), &model(""));
    assert_reads("ROWS| g r|COLUMNS| x r 1|endata", "min 0 x; r: 1 x [0, inf]");
}

#[test]
fn fixed_format_is_tried_second() {
    let head = "ROWS| N  THE COST| L  R é|COLUMNS|    M 1       'MARKER'                 'INTORG'|";
    let text = format!(
        "{head}    X 1       THE COST  1.5            R é       2.0000000000000e+00|RHS\
         |              R é       0.50000000000000000   |BOUNDS| UP           X 1       4              $ note|ENDATA"
    );
    assert_reads(&text, "min 3/2 X 1; R é: 2 X 1 [-inf, 1/2]; int X 1 [0, 4]");
    assert_reads(&text.replace("é  ", "é "), "min 3/2 X 1; R é: 2 X 1 [-inf, 1/2]; int X 1 [0, 4]");
    assert_refused(&format!("{head}    X 1       NO COST   1|ENDATA"), 6, "unknown row `no cost`");
    assert_refused(&format!("{head}    X 1 TOO LONG THE COST 1|ENDATA"), 6, "fixed format");
}

#[test]
fn comments_open_with_a_star_or_a_dollar() {
    let text = "* head|ROWS| N cost $ a b c d e|* L no| L r|COLUMNS| x cost 1 $ r 5| y $ unused|RHS| r 2 $r 3|ENDATA";
    assert_reads(text, "min 1 x 0 y; r: [-inf, 2]");
    assert_warns("ROWS| L $r|COLUMNS| x $r 1|ENDATA", "min 0 x; $r: 1 x [-inf, 0]", &["opens a comment"]);
    assert_warns(
        "ROWS| N c|COLUMNS| $x c 1|BOUNDS| UP b $x 2 $ no|ENDATA",
        "min 1 $x; $x [0, 2]",
        &["a comment"],
    );
}

#[test]
fn headers_start_in_column_one_and_data_does_not() {
    assert_refused(&file(" RHS"), 8, "column 1");
    assert_refused(&file("z cost 1"), 8, "blank");
    assert_refused(&file("RHS|rhs r 1"), 9, "blank");
    assert_reads(&file("RHS| RHS r 0"), &model(""));
}

#[test]
fn the_end_must_be_marked() {
    assert_refused("NAME|ROWS| N cost|COLUMNS| x cost 1", 5, "endata");
    assert_refused("NAME|ROWS| N cost|COLUMNS| x co", 5, "endata");
    assert_refused(&file("ENDATA|NAME|QUADOBJ| x x 1"), 9, "after endata");
    assert_warns(&file("ENDATA|IMPORTANCES|x 1"), &model(""), &["line 9: `IMPORTANCES`"]);
}

#[test]
fn the_sense_stands_on_one_line_or_two() {
    for (word, sense) in [("MAX", "max"), ("maximize", "max"), ("MIN", "min"), ("MINIMIZE", "min")] {
        for head in ["NAME|OBJSENSE ?", "NAME a|OBJSENSE| ?", "OBJSENSE|?|NAME", "OBJSENSE ?|NAME"] {
            assert_reads(&format!("{}|ROWS|ENDATA", head.replace('?', word)), sense);
        }
    }
    assert_refused("OBJSENSE| UP|ENDATA", 2, "objsense");
    assert_refused("OBJSENSE MAX|OBJSENSE MIN|ENDATA", 2, "duplicate");
    assert_warns("*SENSE:Maximize|NAME|ENDATA", "min", &["line 1: `*SENSE:Maximize` is only a comment"]);
    assert_reads("*SENSE:Maximize|OBJSENSE MAX|ENDATA", "max");
    assert_reads("*SENSE:Minimize|NAME|ENDATA", "min");
}

#[test]
fn the_first_or_the_named_n_row_is_the_objective() {
    let body = "ROWS| E r| N a| N b|COLUMNS| x a 1 b 2|RHS| s a 3 b -4|ENDATA";
    assert_warns(body, "min 1 x -3; r: [0, 0]", &["line 4: `b` is an N row"]);
    for head in ["OBJNAME b", "OBJNAME| b"] {
        assert_warns(&format!("{head}|{body}"), "min 2 x 4; r: [0, 0]", &["`a` is an N row"]);
    }
    assert_refused(&format!("OBJNAME r|{body}"), 10, "unknown");
}

#[test]
fn sets_need_no_name_and_only_the_first_counts() {
    let text = file("RHS| cost 1 r 5|RANGES| r 2|BOUNDS| UP x 3| MI x| BV y 1");
    assert_reads(&text, "min 1 x 2 y -1; r: 1 x [3, 5]; x [-inf, 3]; int y [0, 1]");
    let text = file("RHS| a r 5| b r 6| b cost 1|RANGES| a r 2| b r 3|BOUNDS| UP a x 3| BV b y| LO a x 1");
    let warned = ["line 10: `b` is not the first set", "line 14: `b`", "line 17: `b`"];
    assert_warns(&text, "min 1 x 2 y; r: 1 x [3, 5]; x [1, 3]", &warned);
    assert_reads(&file("BOUNDS| UP a x 3| UP y 4"), &model("; x [0, 3]; y [0, 4]"));
    assert_warns(&file("BOUNDS| UP x 3| UP b y 4| LO x 1"), &model("; x [1, 3]"), &["`b`"]);
}

#[test]
fn ranges_follow_the_type_of_the_row() {
    for (kind, range, sides) in [
        ("G", "2", "[5, 7]"),
        ("G", "-2", "[5, 7]"),
        ("L", "2", "[3, 5]"),
        ("L", "-2", "[3, 5]"),
        ("E", "2", "[5, 7]"),
        ("E", "-2", "[3, 5]"),
        ("E", "0", "[5, 5]"),
        ("E", "-1e30", "[-inf, 5]"),
        ("G", "inf", "[5, inf]"),
    ] {
        assert_reads(
            &format!("ROWS| {kind} r|RANGES| s r {range}|RHS| s r 5|ENDATA"),
            &format!("min; r: {sides}"),
        );
    }
    assert_warns(&file("RANGES| s cost 1"), &model(""), &["range on the objective"]);
    assert_refused(&file("RHS| s r 1e30|RANGES| s r 1"), 11, "finite");
}

#[test]
fn marked_columns_are_binary_until_they_have_a_record() {
    let blocks =
        " a 'MARKER' 'INTORG'| i cost 0| b 'MARKER' 'INTEND'| z cost 0| a 'MARKER' 'INTORG'| j cost 0";
    let expect = |i: &str| format!("min 1 x 2 y 0 i 0 z 0 j; r: 1 x [-inf, 0]; int i {i}; int j [0, 1]");
    assert_warns(&file(blocks), &expect("[0, 1]"), &["line 9: `i` is marked integer", "`j`"]);
    for (record, bounds) in [("LO b i 0", "[0, inf]"), ("MI b i", "[-inf, inf]"), ("UP b i 5.5", "[0, 11/2]")]
    {
        assert_warns(&file(&format!("{blocks}|BOUNDS| {record}")), &expect(bounds), &["`j`"]);
    }
    assert_refused(&file(" m 'MARKER' 'INTERN'"), 8, "marker");
}

#[test]
fn bounds_have_nine_types() {
    for (records, bounds) in [
        ("LO b x -1", "x [-1, inf]"),
        ("up b x 0", "x [0, 0]"),
        ("FX b x -2", "x [-2, -2]"),
        ("FR b x", "x [-inf, inf]"),
        ("UP b x 3| MI b x 0", "x [-inf, 3]"),
        ("LO b x 3| PL b x", "x [3, inf]"),
        ("BV b x", "int x [0, 1]"),
        ("UP b x 1| BV b x 1.0", "int x [0, 1]"),
        ("LI b x -2", "int x [-2, inf]"),
        ("UI b x 7", "int x [0, 7]"),
        ("UP b x -1| LO b x -3", "x [-3, -1]"),
        ("LO b x -Infinity| UP b x 1D30", "x [-inf, inf]"),
    ] {
        assert_reads(&file(&format!("BOUNDS| {records}")), &model(&format!("; {bounds}")));
    }
    assert_refused(&file("BOUNDS| XX b x 1"), 9, "type of bound");
    assert_refused(&file("BOUNDS| UP b x"), 9, "missing");
    assert_refused(&file("BOUNDS| LO b x inf"), 9, "infinite");
}

#[test]
fn a_negative_upper_bound_alone_frees_the_lower() {
    assert_warns(&file("BOUNDS| UP b x -1"), &model("; x [-inf, -1]"), &["line 9: `x` has a negative upper"]);
    assert_warns(&file("BOUNDS| UI b x -1"), &model("; int x [-inf, -1]"), &["negative upper"]);
    assert_warns(&file("BOUNDS| UP b x -1| LO b x 0"), &model("; x [0, -1]"), &["crossed"]);
}

#[test]
fn nothing_is_given_twice() {
    for rest in [
        " y r 1| y r 2",
        " y r 1| y cost 2",
        " y r 1| x r 1",
        " m 'MARKER' 'INTORG'| y r 1",
        "ROWS| G r",
        "RHS| s r 1 r 1",
        "RANGES| s r 1 r 2",
        "BOUNDS| UP b x 1| UP b x 1",
        "BOUNDS| FX b x 1| LO b x 0",
        "QUADOBJ| x x 1| x x 1",
        "QUADOBJ| x y 1| y x 1",
        "QSECTION cost| x y 1| y x 1",
        "QMATRIX| x y 1| y x 1| x y 1",
    ] {
        assert_refused(&file(rest), 8 + rest.matches('|').count(), "duplicate");
    }
}

#[test]
fn undeclared_names_are_refused() {
    for rest in [" y r 1| y zed 1", "RHS| s zed 1", "RANGES| s zed 1", "|QSECTION zed"] {
        assert_refused(&file(rest), 9, "unknown row `zed`");
    }
    for rest in
        ["BOUNDS| UP b zed 1", "BOUNDS| FR b zed", "BOUNDS| UP zed 1", "BOUNDS| FR zed|QUADOBJ| x x 1"]
    {
        assert_refused(&file(rest), 9, "unknown column `zed`");
    }
    assert_refused(&file(" y R 1"), 8, "unknown row");
}

#[test]
fn a_field_is_a_number_from_end_to_end() {
    assert_reads(&file(" z cost 1.5D-1 r 2d3"), "min 1 x 2 y 3/20 z; r: 1 x 2000 z [-inf, 0]");
    assert_refused(&file(" z cost 7,5"), 8, "comma");
    assert_refused(&file("RHS| s r 7,5"), 9, "comma");
    assert_refused(&file("BOUNDS| UP b x 7,5"), 9, "comma");
    for field in ["7x", "inf", "nan", "1e"] {
        assert_refused(&file(&format!(" z cost {field}")), 8, "not a number");
    }
    assert_refused(&file(" z cost 1 r"), 8, "missing");
    assert_refused(&file(" z cost 1 r 1 more"), 8, "too many");
}

#[test]
fn quadratic_sections_state_twice_the_objective() {
    let expected = "min 1 x 2 y 2 x*x 3 x*y; r: 1 x [-inf, 0]";
    for rest in [
        "QUADOBJ| x x 4| x y 3",
        "QUADOBJ| y x 3| x x 4",
        "QSECTION cost| x x 4 y 3",
        "QMATRIX| y x 3| x x 4| x y 3",
    ] {
        assert_reads(&file(rest), expected);
    }
    assert_refused(&file("QMATRIX| y x 3"), 9, "symmetric");
    assert_refused(&file("QMATRIX| x y 3| y x 4"), 9, "symmetric");
}

#[test]
fn the_hessian_declares_columns() {
    let (head, warned) = ("min 1 x 2 y 0 z 1 z*z; r: 1 x [-inf, 0]", ["`z` is not in COLUMNS"]);
    for section in ["QUADOBJ| z z 2", "QMATRIX| z z 2", "QSECTION cost| z z 2"] {
        assert_warns(&file(section), head, &warned);
        for rest in [format!("BOUNDS| LI b z -5|{section}"), format!("{section}|BOUNDS| LI z -5")] {
            assert_warns(&file(&rest), &format!("{head}; int z [-5, inf]"), &warned);
        }
    }
    let model = "min 1 x 2 y 0 inf 1 inf*inf; r: 1 x [-inf, 0]; int inf [0, 1]";
    assert_warns(&file("BOUNDS| BV x inf|QUADOBJ| inf inf 2"), model, &["`inf` is not in COLUMNS"]);
    assert_warns(&file("QUADOBJ| x z 3"), "min 1 x 2 y 0 z 3 x*z; r: 1 x [-inf, 0]", &warned);
}

#[test]
fn user_cuts_are_dropped() {
    let text = "ROWS| N c|USERCUTS| G u|LAZYCONS| L r|COLUMNS| x u 1 r 1|RHS| s u 2|ENDATA";
    assert_warns(text, "min 0 x; r: 1 x [-inf, 0]", &["line 4: `u` is a user cut"]);
    assert_refused("USERCUTS| N u|ENDATA", 2, "user cut");
}

#[test]
fn lazy_rows_are_ordinary() {
    assert_reads("ROWS| N c|LAZYCONS| G r|COLUMNS| x r 1|RHS| s r 2|ENDATA", "min 0 x; r: 1 x [2, inf]");
}

#[test]
fn unsupported_features_are_refused_by_name() {
    for (rest, cause) in [
        ("|SETS", "sets"),
        ("|REFROW", "refrow"),
        ("|QCMATRIX cost", "objective"),
        ("|QMATRIX r", "qcmatrix"),
        ("QCMATRIX r| x y 1", "symmetric"),
        ("SOS| x 1", "s1 or s2"),
        ("INDICATORS| IF r x 2", "0 or 1"),
        ("INDICATORS| IF cost x 1", "n row"),
        ("INDICATORS| IFF r x 1", "type if"),
        ("|CSECTION cone 0 QUAD", "csection"),
        ("|GENCONS", "gencons"),
        ("|PWLOBJ", "pwlobj"),
        ("QUADOBJ|QMATRIX", "qmatrix"),
    ] {
        assert_refused(&file(rest), 9, cause);
    }
}

#[test]
fn disjunctions_and_quadratic_rows() {
    for (rest, expected) in [
        ("QCMATRIX r| x x 2| x y 3| y x 3", "r: 1 x 2 x*x 6 x*y [-inf, 0]"),
        ("QCMATRIX r| x y 1| y x 1| y x 2| x y 2", "r: 1 x 6 x*y [-inf, 0]"),
        ("QSECTION r| x x 2| x y 3", "r: 1 x 1 x*x 3 x*y [-inf, 0]"),
        (" y r 0 r 3| y r 0", "r: 1 x 3 y [-inf, 0]"),
        ("INDICATORS| IF r y 0", "r: if y = 0, 1 x [-inf, 0]"),
        (
            "BOUNDS| SC b x 4| LO b x 2| SI b y 1e30",
            "r: 1 x [-inf, 0]; x [2, 4]; semi x; int y [0, inf]; semi y",
        ),
        ("SOS| S2 set 7|    x 2|    y 1| S1|    x|    y", "r: 1 x [-inf, 0]; Two of y x; One of x y"),
    ] {
        assert_reads(&file(rest), &format!("min 1 x 2 y; {expected}"));
    }
    let marked = " S2 set 'MARKER' 'SOSORG'| u cost 0| v cost 0| set 'MARKER' 'SOSEND'| w cost 0";
    assert_reads(&file(marked), "min 1 x 2 y 0 u 0 v 0 w; r: 1 x [-inf, 0]; Two of u v");
}
