//! Warnings, kept few however large the file.

/// How many warnings of one kind name their line and subject.
const SHOWN: usize = 3;

#[derive(Default)]
pub(super) struct Warnings {
    shown: Vec<(usize, String)>,
    counts: Vec<(&'static str, usize)>,
}

impl Warnings {
    /// Notes that `what`, a phrase such as "is dropped", holds for `subject`.
    pub fn add(&mut self, line: usize, subject: &str, what: &'static str) {
        let kind = self.counts.iter().position(|(known, _)| *known == what).unwrap_or_else(|| {
            self.counts.push((what, 0));
            self.counts.len() - 1
        });
        self.counts[kind].1 += 1;
        if self.counts[kind].1 <= SHOWN {
            self.shown.push((line, format!("line {line}: {} {what}", crate::number::quoted(subject))));
        }
    }

    pub fn into_messages(mut self) -> Vec<String> {
        self.shown.sort_by_key(|(line, _)| *line);
        let rest = self.counts.iter().filter(|(_, count)| *count > SHOWN);
        let rest = rest.map(|(what, count)| format!("{} more: each {what}", count - SHOWN));
        self.shown.into_iter().map(|(_, message)| message).chain(rest).collect()
    }
}
