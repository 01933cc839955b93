/*
 * micqp: exact mixed-integer convex quadratic programming.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * Calls
 *   The handle comes first, then inputs, then outputs. A call returns MICQP_OK, which is 0, or an error
 *   code. A failed call changes nothing and writes no output; the handle's _message function says why it
 *   failed. How a solve ended is a status, not an error. Indices start at 0.
 *
 * Numbers
 *   A `format` argument says how the `void *` arguments after it hold their numbers: MICQP_INT64,
 *   MICQP_FRACTION, MICQP_TEXT, MICQP_DOUBLE, MICQP_DECIMAL or MICQP_BYTES. No finite value stands for
 *   infinity: write "inf" or INFINITY, or pass NULL for a whole array of bounds or sides.
 *
 *     micqp_problem_set_costs(problem, 0, 2, MICQP_TEXT, "-3/7 0.1");
 *     micqp_problem_set_costs(problem, 0, 2, MICQP_INT64, (int64_t[]){4, -1});
 *
 *   Output goes to the caller's array, but for MICQP_TEXT and MICQP_BYTES to the caller's pointer:
 *
 *     double x[2];       micqp_solution_get_point(solution, 0, 2, MICQP_DOUBLE, x);
 *     const char *text;  micqp_solution_get_point(solution, 0, 2, MICQP_TEXT, &text);
 *
 * Memory
 *   A pointer argument is NULL or valid for as many entries as the call names; an empty array may be NULL.
 *   Inputs are copied. Each handle is freed by its own _free function, in any order. Strings and records
 *   that a handle gives out belong to it, and last until it is freed or a call that takes it without
 *   `const` succeeds. A host that reads many different ones in between hands each back by _release_string.
 *
 * Threads
 *   Separate handles work from separate threads, and calls that take one handle as `const` may overlap.
 *   The library never prints, exits, installs a handler or keeps global state.
 *
 * This file is generated from src/ffi by `make header`.
 */
