//! Compiles and runs C against the library: the examples and the code in the manual. The tests of the C
//! API itself are in `c_tests`.

#[path = "c_api/examples.rs"]
mod examples;
#[path = "c_api/header.rs"]
mod header;
#[path = "c_api/manual.rs"]
mod manual;
#[path = "c_api/program.rs"]
mod program;
