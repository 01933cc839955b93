//! Seeded fuzzing. `MICQP_FUZZ_ROUNDS` lengthens it, and a failure prints the input.

use fastrand::Rng;

use super::{assert_reads_back, samples};
use crate::io::outline::spell;
use crate::{Error, Integer, Interval, Problem, Rational, Sense, parse_number};

/// Words that mean something to one of the readers, between bars.
const WORDS: &str = "x|y|obj|obj1|sides|box|marker|e|e1|E9x|inf|Infinity|free|min|st|s.t.|subject|to|subject to|general|constraints|\
    bounds|bin|int|end|semi|pwl|gen|lazy constraints|user cuts|x[1]|USERCUTS|multi|objectives|NAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|QUADOBJ|QMATRIX|QSECTION|OBJSENSE|OBJNAME|ENDATA|\
    MAX|N|E|X|EXACT|UP|FX|FR|BV|MI|UI|'MARKER'|'INTORG'|'INTEND'|_x0|_x1_|_r0|_u0|_u1|.20|$|*|\\|:|+|-|<=|>=|=|->|[|]|/|^|^exact^|,|\"|\
    0|1|2|-1|.|0.5|1/3|1e20|-1e30|1e400|1e999999999|1D2| |  |\t|\n|\n |\r|\0|é|\u{a0}|\u{2212}|\u{feff}|😀";

fn generators() -> impl Iterator<Item = Rng> {
    let rounds =
        std::env::var("MICQP_FUZZ_ROUNDS").map_or(5000, |text| text.parse().expect("a count of rounds"));
    (0..rounds).map(Rng::with_seed)
}

fn word(rng: &mut Rng) -> &'static str {
    WORDS.split('|').nth(rng.usize(..=WORDS.matches('|').count())).unwrap()
}

fn mutate(bytes: &mut Vec<u8>, donor: &[u8], rng: &mut Rng) {
    let pieces = |bytes: &[u8], end: u8| {
        bytes.split_inclusive(|byte| *byte == end).map(<[u8]>::to_vec).collect::<Vec<_>>()
    };
    let at = rng.usize(..=bytes.len());
    let span = at..bytes.len().min(at + rng.usize(..4));
    match rng.u8(..12) {
        0 => drop(bytes.splice(span, [rng.u8(..)])),
        1 => drop(bytes.drain(span)),
        2 | 3 => drop(bytes.splice(span, word(rng).bytes())),
        4 if rng.bool() => bytes.truncate(at),
        _ => {
            // Whole words and lines, which more often leave a file that can be read.
            let end = if rng.bool() { b' ' } else { b'\n' };
            let mut parts = pieces(bytes, end);
            parts.push(Vec::new());
            let (i, j) = (rng.usize(..parts.len()), rng.usize(..parts.len()));
            match rng.u8(..5) {
                0 => parts[i].clear(),
                1 => parts.swap(i, j),
                2 => parts.insert(i, parts[j].clone()),
                3 => parts.insert(i, rng.choice(pieces(donor, end)).unwrap()),
                _ => parts[i] = [word(rng).as_bytes(), &[end]].concat(),
            }
            *bytes = parts.concat();
        }
    }
}

#[test]
fn a_mutated_file_is_refused_cleanly_or_reads_back() {
    let samples = samples();
    let (mut accepted, mut refused) = (0u64, 0);
    for mut rng in generators() {
        let [mut bytes, donor] = [(); 2].map(|()| rng.choice(&samples).unwrap().1.clone());
        (0..rng.usize(1..5)).for_each(|_| mutate(&mut bytes, &donor, &mut rng));
        let outcome = std::panic::catch_unwind(|| match Problem::read_from(&bytes[..]) {
            Ok((problem, warnings)) => {
                assert!(!warnings.concat().contains(char::is_control));
                assert_reads_back(&problem);
                true
            }
            Err(error) => {
                assert!(matches!(error, Error::Parse(_) | Error::TooLarge(_) | Error::Io { .. }));
                assert!(!error.to_string().contains(char::is_control));
                false
            }
        });
        let is_accepted = outcome.unwrap_or_else(|_| panic!("on \"{}\"", bytes.escape_ascii()));
        *(if is_accepted { &mut accepted } else { &mut refused }) += 1;
    }
    assert!(accepted * 10 > refused && refused * 10 > accepted, "{accepted} accepted, {refused} refused");
}

fn number(rng: &mut Rng) -> Rational {
    let power = |base: u32, exponent| Integer::from(Integer::u_pow_u(base, exponent));
    let small = Rational::from(rng.i32(-3..4));
    match rng.u8(..10) {
        0 => small * power(10, rng.choice([19, 20, 21, 30, 299, 300, 2001]).unwrap()),
        1 => small / power(rng.choice([2, 5, 10]).unwrap(), rng.u32(..80)),
        2 => Rational::from((rng.i128(..), rng.u16(1..))),
        3 => Rational::from_f64(f64::from_bits(rng.u64(..))).unwrap_or_default(),
        _ => small,
    }
}

fn interval(rng: &mut Rng) -> Interval {
    Interval { lower: rng.bool().then(|| number(rng)), upper: rng.bool().then(|| number(rng)) }
}

fn name(rng: &mut Rng) -> String {
    (0..rng.choice([0, 1, 1, 1, 2, 3]).unwrap()).map(|_| word(rng)).collect()
}

#[test]
fn any_problem_reads_back() {
    for mut rng in generators() {
        let (rng, mut problem) = (&mut rng, Problem::new());
        let columns = rng.usize(..6);
        for column in 0..columns {
            problem.add_variable(interval(rng), rng.bool()).unwrap();
            problem.set_variable_name(column, name(rng)).unwrap();
            problem.set_cost(column, number(rng)).unwrap();
            problem.add_quadratic(column, rng.usize(..=column), number(rng)).unwrap();
        }
        for row in 0..rng.usize(..5) {
            let terms: Vec<_> =
                (0..rng.usize(..=columns)).map(|_| (rng.usize(..columns), number(rng))).collect();
            problem.add_row(terms, interval(rng)).unwrap();
            problem.set_row_name(row, name(rng)).unwrap();
        }
        problem.set_constant(number(rng));
        problem.set_sense(if rng.bool() { Sense::Maximize } else { Sense::Minimize });
        assert_reads_back(&problem);
    }
}

/// The standard library is the oracle for which decimals exist and, up to rounding, for their values.
#[test]
fn numbers_agree_with_doubles() {
    for mut rng in generators() {
        let alphabet: &[u8] = if rng.bool() { b"0019.+-eE/,_" } else { b"00112233445566778899." };
        let text: String = (0..rng.usize(..25)).map(|_| char::from(*rng.choice(alphabet).unwrap())).collect();
        match (parse_number(&text), text.parse::<f64>()) {
            (Ok(exact), Ok(double)) => {
                let close = Rational::from_f64(double).filter(|_| double.is_normal());
                assert!(close.is_none_or(|close| (close - &exact).abs() << 53 <= *exact.as_abs()), "{text}");
                assert_eq!(parse_number(&spell(&exact)).unwrap(), exact, "{text}");
            }
            (Ok(exact), Err(_)) => assert_eq!(Ok(exact), text.parse::<Rational>(), "{text}"),
            (Err(error), double) => assert!(double.is_err() || matches!(error, Error::TooLarge(_)), "{text}"),
        }
    }
}
