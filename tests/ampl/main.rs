//! The command as AMPL, Pyomo and JuMP call it.
#![cfg(feature = "cli")]

mod calls;
mod files;
mod models;
mod refusals;

use files::Nl;

/// Minimises (x - 3)² + (y - 2)² with x + y <= 2, which gives (3/2, 1/2) and the dual -3. It has most kinds of segment.
fn projection() -> Nl {
    Nl::new(
        [2, 1, 1],
        "S0 1 priority; 1 7; S5 1 scale; 0 0.5; V2 1 0; 0 1.0; s-3; C0; l1;
         O0 0; o54; 3; o77; v2; o76; o1; v1; n2.0; n2.0; n0.0; d1; 0 1.0; x2; 0 0.5; 1 0.5;
         r; 0 -5.0 3.0; b; 3; 2 0.0; k1; 1; J0 2; 0 1.0; 1 1.0; G0 2; 0 0.0; 1 0.0",
    )
}

/// Minimises an expression in one variable, which is fixed at 3.
fn at_three(expression: &str) -> Nl {
    Nl::new([1, 0, 1], &format!("O0 0; {expression}; b; 4 3.0"))
}
