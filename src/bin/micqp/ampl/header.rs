//! The ten lines of text that open an .nl file.

use std::ops::Range;

use micqp::{Error, Result};

pub const LINES: usize = 10;
/// The fewest numbers on each line after the first. Later versions of the format added the others.
const REQUIRED: [usize; LINES - 1] = [3, 2, 2, 3, 2, 5, 2, 2, 5];
const MOST_NUMBERS: usize = 6;
const MOST_OPTIONS: usize = 9;
/// What Pyomo and JuMP write. Hosts expect some options back even if the file has none.
const USUAL_OPTIONS: [i64; 3] = [1, 1, 0];
/// As the second option, this says that a tolerance for bounds follows the options.
const HAS_BOUND_TOLERANCE: i64 = 3;
const BIG_ENDIAN_ARITHMETIC: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Text,
    Binary { is_big_endian: bool },
}

pub struct Header {
    pub encoding: Encoding,
    /// The length of the header in bytes.
    pub length: usize,
    /// The host's own options, which the .sol file repeats.
    pub options: Vec<i64>,
    pub bound_tolerance: Option<f64>,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    /// The number of entries in all J segments, and in all G segments.
    pub nonzeros: [usize; 2],
    /// Whether .row and .col files go with this one.
    pub has_names: bool,
    /// The variables that are integer, the binary ones among them.
    pub integers: Vec<Range<usize>>,
    pub binaries: Range<usize>,
}

fn malformed(line: usize, cause: &str) -> Error {
    Error::Parse(format!("line {line} of the .nl file: {cause}"))
}

fn options(line: &str) -> Option<(Vec<i64>, Option<f64>)> {
    let mut words = line.split_ascii_whitespace();
    let count =
        words.next().map_or(Some(0), |word| word.parse().ok()).filter(|count| *count <= MOST_OPTIONS)?;
    let options: Vec<i64> = (0..count).map(|_| words.next()?.parse().ok()).collect::<Option<_>>()?;
    let tolerance =
        if options.get(1) == Some(&HAS_BOUND_TOLERANCE) { Some(words.next()?.parse().ok()?) } else { None };
    Some((if options.is_empty() { USUAL_OPTIONS.into() } else { options }, tolerance))
}

fn counts(line: &str, required: usize) -> Option<[usize; MOST_NUMBERS]> {
    let (mut counts, mut words) = ([0; MOST_NUMBERS], line.split_ascii_whitespace());
    for (position, count) in counts.iter_mut().enumerate() {
        match words.next() {
            Some(word) => *count = word.parse::<u32>().ok()? as usize,
            None if position < required => return None,
            None => break,
        }
    }
    Some(counts)
}

/// The sizes of the blocks of variables that are nonlinear, in the file's order, each with the number of
/// integers that end it.
fn nonlinear_blocks(
    nonlinear: [usize; 3],
    integers: [usize; 3],
    is_from_jump: bool,
) -> Option<[(usize, usize); 3]> {
    let [in_rows, in_objectives, in_both] = nonlinear;
    let (both, rows) = ((in_both, integers[0]), (in_rows.checked_sub(in_both)?, integers[1]));
    if is_from_jump {
        // JuMP counts each block by itself, and puts the objective's first unless it is the larger.
        let objectives = (in_objectives.checked_sub(in_both)?, integers[2]);
        return Some(if objectives.0 > rows.0 { [both, rows, objectives] } else { [both, objectives, rows] });
    }
    // The count for objectives includes the block of the rows, if any variable comes after that.
    Some([both, rows, (in_objectives.saturating_sub(in_rows), integers[2])])
}

/// The integers that end each block, if the blocks fit. Linear binaries and integers are the last variables.
fn integer_ranges(blocks: [(usize, usize); 3], linear: usize, variables: usize) -> Option<Vec<Range<usize>>> {
    let (mut ranges, mut end) = (Vec::new(), 0);
    for (size, integers) in blocks {
        ranges.push(end + size.checked_sub(integers)?..end + size);
        end += size;
    }
    ranges.push(variables.checked_sub(linear).filter(|first| *first >= end)?..variables);
    Some(ranges)
}

impl Header {
    pub fn read(file: &[u8]) -> Result<Self> {
        let is_binary = match file.first() {
            Some(b'g') => false,
            Some(b'b') => true,
            _ => return Err(malformed(1, "expected `g` for the text format or `b` for the binary one")),
        };
        let lines: Vec<_> = file.split_inclusive(|byte| *byte == b'\n').take(LINES).collect();
        if lines.len() < LINES {
            return Err(malformed(lines.len(), "the file ends within its header"));
        }
        let content = |line: &[u8]| {
            String::from_utf8_lossy(line.split(|byte| *byte == b'#').next().unwrap_or(line)).into_owned()
        };
        let (options, bound_tolerance) = options(&content(&lines[0][1..]))
            .ok_or_else(|| malformed(1, "expected a number of options, and as many integers"))?;
        let mut table = [[0; MOST_NUMBERS]; LINES - 1];
        for (index, required) in REQUIRED.into_iter().enumerate() {
            table[index] = counts(&content(lines[index + 1]), required)
                .ok_or_else(|| malformed(index + 2, &format!("expected at least {required} counts")))?;
        }
        let [sizes, _, _, nonlinear, machine, discrete, nonzeros, name_lengths, _] = table;
        let [variables, rows, objectives, ..] = sizes;
        // Each takes at least a byte, so that a short file cannot ask for much memory.
        if variables.max(rows).max(objectives) > file.len() {
            return Err(malformed(2, "the file is too short for so many variables, rows or objectives"));
        }
        let [in_rows, in_objectives, in_both, ..] = nonlinear;
        let [binary, general, nonlinear_integers @ .., _] = discrete;
        // JuMP writes no comments, and calls every variable of a nonlinear objective nonlinear.
        let is_from_jump = !is_binary && !lines[1].contains(&b'#') && nonzeros[1] == in_objectives;
        let integers = nonlinear_blocks([in_rows, in_objectives, in_both], nonlinear_integers, is_from_jump)
            .and_then(|blocks| integer_ranges(blocks, binary + general, variables))
            .ok_or_else(|| {
                malformed(7, "the counts of nonlinear and integer variables do not fit together")
            })?;
        let is_big_endian = machine[2] == BIG_ENDIAN_ARITHMETIC;
        Ok(Self {
            encoding: if is_binary { Encoding::Binary { is_big_endian } } else { Encoding::Text },
            length: lines.iter().map(|line| line.len()).sum(),
            options,
            bound_tolerance,
            variables,
            rows,
            objectives,
            nonzeros: [nonzeros[0], nonzeros[1]],
            has_names: name_lengths[0] + name_lengths[1] > 0,
            integers,
            binaries: variables - general - binary..variables - general,
        })
    }
}
