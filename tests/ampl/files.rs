//! Writes .nl files for the tests, runs the command on them, and reads its .sol files.

use std::fs;
use std::process::{Command, Output};

use tempfile::TempDir;

/// An .nl file. Its body has `;` for line breaks. Doubles have a point, so that it can be made binary.
#[derive(Clone, Default)]
pub struct Nl {
    /// Variables, rows and objectives.
    pub sizes: [usize; 3],
    /// Nonlinear variables in rows, in objectives and in both.
    pub nonlinear: [usize; 3],
    /// Linear binaries and integers, then nonlinear integers in both, in rows and in objectives.
    pub discrete: [usize; 5],
    pub body: String,
}

fn spaced(counts: &[usize]) -> String {
    counts.iter().map(|count| format!(" {count}")).collect()
}

impl Nl {
    pub fn new(sizes: [usize; 3], body: &str) -> Self {
        Self { sizes, body: body.into(), ..Self::default() }
    }

    fn lines(&self) -> impl Iterator<Item = &str> {
        self.body.split(';').map(str::trim)
    }

    fn header(&self, letter: char, arithmetic: u8) -> String {
        let entries = |letter| -> usize {
            let counts = self.lines().filter_map(|line| line.strip_prefix(letter)?.split_once(' '));
            counts.map(|(_, count)| count.parse::<usize>().unwrap()).sum()
        };
        let [sizes, nonlinear, discrete, nonzeros] =
            [&self.sizes[..], &self.nonlinear, &self.discrete, &['J', 'G'].map(entries)].map(spaced);
        format!(
            "{letter}3 1 1 0\t# problem\n{sizes} 0 0\t# sizes\n 0 0\n 0 0\n{nonlinear}\n 0 0 {arithmetic} 1\n\
             {discrete}\n{nonzeros}\n 0 0\n 0 0 0 0 0\n"
        )
    }

    pub fn text(&self) -> String {
        self.header('g', 0) + &self.lines().map(|line| format!("{line}\n")).collect::<String>()
    }

    pub fn binary(&self, is_big_endian: bool) -> Vec<u8> {
        let mut file = self.header('b', 1 + u8::from(is_big_endian)).into_bytes();
        let ordered =
            |bytes: &[u8]| if is_big_endian { bytes.iter().rev().copied().collect() } else { bytes.to_vec() };
        let mut segment = b' ';
        for line in self.lines() {
            let first = line.as_bytes()[0];
            if first.is_ascii_alphabetic() {
                segment = first;
            }
            let has_letter = first.is_ascii_alphabetic() || b"rb".contains(&segment);
            file.extend(has_letter.then_some(first));
            for word in line[usize::from(has_letter)..].split_whitespace() {
                file.extend(match (word.parse::<i32>(), word.parse::<f64>()) {
                    (Ok(short), _) if first == b's' => ordered(&(short as i16).to_le_bytes()),
                    (Ok(integer), _) => ordered(&integer.to_le_bytes()),
                    (_, Ok(double)) => ordered(&double.to_le_bytes()),
                    _ => [ordered(&(word.len() as i32).to_le_bytes()), word.into()].concat(),
                });
            }
        }
        file
    }

    /// The answer, which must be the same for every encoding.
    #[track_caller]
    pub fn solve(&self, options: &[&str]) -> Sol {
        let sol = solve(self.text().as_bytes(), options);
        for is_big_endian in [false, true] {
            assert_eq!(solve(&self.binary(is_big_endian), options), sol);
        }
        sol
    }
}

#[derive(Debug, PartialEq)]
pub struct Sol {
    pub message: String,
    pub duals: Vec<f64>,
    pub point: Vec<f64>,
    pub code: u32,
}

impl Sol {
    pub fn parse(text: &str) -> Self {
        let (message, rest) = text.split_once("\n\nOptions\n3\n1\n1\n0\n").expect(text);
        let (numbers, last) = rest.split_once("objno ").unwrap();
        let numbers: Vec<f64> = numbers.lines().map(|line| line.parse().unwrap()).collect();
        let (duals, point) = numbers[4..].split_at(numbers[1] as usize);
        assert!([0.0, numbers[0]].contains(&numbers[1]) && [0.0, numbers[2]].contains(&numbers[3]));
        assert_eq!(point.len(), numbers[3] as usize);
        let code = last.trim_end().split_once(' ').unwrap().1.parse().unwrap();
        Self { message: message.into(), duals: duals.into(), point: point.into(), code }
    }

    #[track_caller]
    pub fn assert_fails(&self, cause: &str) {
        assert!(self.code == 500 && self.point.is_empty() && self.message.contains(cause), "{self:?}");
    }
}

/// A folder with the file `a.b.nl`.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn with(file: &[u8]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("a.b.nl", file);
        folder
    }

    pub fn write(&self, name: &str, content: &[u8]) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn run(&self, arguments: &[&str], environment: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_micqp"));
        command.current_dir(&self.0).args(arguments).env("micqp_options", environment).output().unwrap()
    }

    pub fn sol_file(&self) -> Option<String> {
        fs::read_to_string(self.0.path().join("a.b.sol")).ok()
    }

    #[track_caller]
    pub fn solve(&self, options: &[&str], environment: &str) -> Sol {
        let output = self.run(&[&["a.b", "-AMPL"], options].concat(), environment);
        assert!(output.status.success() && output.stdout.is_empty(), "{output:?}");
        Sol::parse(&self.sol_file().unwrap())
    }
}

#[track_caller]
pub fn solve(file: &[u8], options: &[&str]) -> Sol {
    Folder::with(file).solve(options, "")
}
