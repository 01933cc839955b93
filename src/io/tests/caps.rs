//! Refusals of what is too large.

use std::io::{self, Read};

use super::saved::gzip;
use crate::io::budget::Budget;
use crate::io::text::MAX_TEXT_BYTES;
use crate::{Error, Format, Integer, Interval, Problem};

#[track_caller]
fn assert_too_large(input: impl Read, cause: &str) {
    let outcome = Problem::read_from(input).map(drop);
    assert!(
        matches!(&outcome, Err(Error::TooLarge(message)) if message.contains(cause) && message.len() < 300),
        "{outcome:?}"
    );
}

#[test]
fn one_number_past_a_limit_is_refused_with_its_line() {
    for number in ["1e999999999", "1e-100001", &"7".repeat(1_000_001)] {
        assert_too_large(format!("min\n{number} x\nend").as_bytes(), "line 2");
        assert_too_large(format!("min x\nbounds\nx <= {number}\nend").as_bytes(), "line 3");
        assert_too_large(format!("ROWS\n L r\nRHS\n s r {number}\nENDATA").as_bytes(), "line 4");
    }
}

#[test]
fn many_numbers_just_under_the_limit_are_refused() {
    let terms =
        |count| format!("min {}\nend", (0..count).map(|j| format!("+ 1e99999 x{j}")).collect::<String>());
    assert_eq!(Problem::read_from(terms(20).as_bytes()).unwrap().0.num_variables(), 20);
    assert_too_large(terms(100_000).as_bytes(), "digits in all");
}

#[test]
fn sums_cannot_grow_or_repeat_without_end() {
    let fractions: String = (1..100_000).map(|k| format!("+ 1/{k} x")).collect();
    assert_too_large(format!("min {fractions}\nend").as_bytes(), "digits in all");
    assert_too_large(format!("min 1e99999 {}\nend", "+ 1".repeat(100_000)).as_bytes(), "digits in all");
}

#[test]
fn a_long_constant_is_paid_for_in_both_sides_of_its_row() {
    let rows = "c: 0 <= x + 1e99999 <= 1\n".repeat(100);
    assert_too_large(format!("min\nst\n{rows}end").as_bytes(), "digits in all");
}

#[test]
fn endless_or_highly_compressed_text_is_cut_off() {
    assert_too_large(io::repeat(b' '), "128 MiB");
    assert_too_large(gzip(&vec![b'\n'; 1 << 20]).repeat((MAX_TEXT_BYTES >> 20) * 8).as_slice(), "128 MiB");
}

#[test]
fn the_budget_admits_a_million_variables_and_not_a_billion() {
    let mut budget = Budget::default();
    let admitted = (0..1_000_000_000).take_while(|_| budget.item("x1234567").is_ok()).count();
    assert!((1_000_000..1_100_000).contains(&admitted), "{admitted}");
}

#[test]
fn a_hundred_thousand_variables_read_back() {
    let mut problem = Problem::new();
    for column in 0..100_000 {
        problem.add_variable(Interval::between(0, 9), column % 1000 == 0).unwrap();
    }
    problem.add_row((0..100_000).map(|column| (column, 1)), Interval::at_least(5)).unwrap();
    super::assert_reads_back(&problem);
}

#[test]
fn what_could_not_be_read_back_is_not_written() {
    let mut problem = Problem::new();
    problem.set_constant(Integer::from(1) << 4_000_000);
    let mut bytes = Vec::new();
    assert!(matches!(problem.write_to(&mut bytes, Format::Lp), Err(Error::TooLarge(_))));
    assert!(bytes.is_empty());
}
