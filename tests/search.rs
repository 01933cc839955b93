//! The solver against brute force, and its options against what they promise.

mod search {
    mod agreement;
    mod binary;
    mod conditioning;
    mod conflicts;
    mod disjunctions;
    mod editing;
    mod large;
    mod nonconvex;
    mod on_off;
    mod options;
    mod oracle;
    mod paths;
    mod pieces;
    mod proofs;
    mod quadratic_row;
    mod random;
    mod resolving;
    mod rounding;
    mod shapes;
    mod steering;
    mod stopping;
    mod strengthening;
}
