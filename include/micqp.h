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

#ifndef MICQP_H
#define MICQP_H

#include <stddef.h>
#include <stdint.h>

/** The version of this header. Releases with one major version only add to the interface. */
#define MICQP_VERSION_MAJOR 1
#define MICQP_VERSION_MINOR 1

/**
 * The call succeeded.
 */
#define MICQP_OK 0

/**
 * A pointer that is needed is NULL.
 */
#define MICQP_ERROR_NULL 1

/**
 * An index or a range is out of bounds.
 */
#define MICQP_ERROR_INDEX 2

/**
 * An argument or a file makes no sense: NaN, a zero denominator, malformed text, an unknown name or constant.
 */
#define MICQP_ERROR_INVALID 3

/**
 * The input passes one of the size caps.
 */
#define MICQP_ERROR_TOO_LARGE 4

/**
 * The objective is not convex (concave, when maximising), even on the equalities.
 */
#define MICQP_ERROR_NOT_CONVEX 5

/**
 * A file could not be read or written.
 */
#define MICQP_ERROR_IO 6

/**
 * What was asked for does not exist, such as the point of an infeasible problem.
 */
#define MICQP_ERROR_ABSENT 7

/**
 * A number is too large for the format asked for, or is a fraction or an infinity that it cannot hold.
 */
#define MICQP_ERROR_OVERFLOW 8

/**
 * An output array is too short.
 */
#define MICQP_ERROR_CAPACITY 9

/**
 * The handle is in use: the call came from one of its own callbacks, or from another thread.
 */
#define MICQP_ERROR_BUSY 10

/**
 * A fault in the library. Free the handle.
 */
#define MICQP_ERROR_INTERNAL 11

/**
 * A certificate does not prove its claim.
 */
#define MICQP_ERROR_NOT_PROVED 12

/**
 * A precondition of a toolbox routine does not hold.
 */
#define MICQP_ERROR_PRECONDITION 13

/**
 * A limit or an interrupt stopped a call that has no partial answer.
 */
#define MICQP_ERROR_STOPPED 14

/**
 * Format: one `int64_t` per number.
 */
#define MICQP_INT64 101

/**
 * Format: two `int64_t` per number, the numerator and then a nonzero denominator.
 */
#define MICQP_FRACTION 102

/**
 * Format: one string that holds all the numbers, separated by white space, such as "-3/7 0.1 1e-9 inf".
 * Each is read exactly. Output is a `const char *` to such a string, of integers and fractions.
 */
#define MICQP_TEXT 103

/**
 * Format: one `double` per number, read as its exact binary value. Output is rounded to nearest, except
 * that bounds are rounded outward.
 */
#define MICQP_DOUBLE 104

/**
 * Format: as MICQP_DOUBLE, but each is read as the shortest decimal that rounds to it, so 0.1 is 1/10.
 */
#define MICQP_DECIMAL 105

/**
 * Format: as MICQP_DOUBLE, but output is always rounded down.
 */
#define MICQP_DOUBLE_DOWN 106

/**
 * Format: as MICQP_DOUBLE, but output is always rounded up.
 */
#define MICQP_DOUBLE_UP 107

/**
 * Format: big numbers as records, one straight after the other. A record is one byte (0 for a number that is
 * not negative, 1 negative, 2 plus infinity, 3 minus infinity), four bytes for the length of the numerator,
 * four for that of the denominator, and then the two magnitudes. Lengths count bytes, everything is
 * little-endian, and a denominator of length 0 is 1. Output is a `const uint8_t *` to such records.
 */
#define MICQP_BYTES 108

/**
 * A variable that may take any value within its bounds.
 */
#define MICQP_CONTINUOUS 0

/**
 * A variable that must be an integer.
 */
#define MICQP_INTEGER 1

/**
 * In place of the value of an indicator, for a row that always holds.
 */
#define MICQP_NO_INDICATOR -1

/**
 * Minimise a convex objective; the default.
 */
#define MICQP_MINIMIZE 1

/**
 * Maximise a concave objective.
 */
#define MICQP_MAXIMIZE -1

/**
 * The solve has not ended. Only callbacks see this status.
 */
#define MICQP_STATUS_RUNNING 0

/**
 * The point is optimal.
 */
#define MICQP_STATUS_OPTIMAL 1

/**
 * No point satisfies the constraints.
 */
#define MICQP_STATUS_INFEASIBLE 2

/**
 * The objective improves without end from the point along the ray.
 */
#define MICQP_STATUS_UNBOUNDED 3

/**
 * No feasible point is as good as the cutoff.
 */
#define MICQP_STATUS_CUTOFF 4

/**
 * The point is within the requested gap of the bound.
 */
#define MICQP_STATUS_GAP_LIMIT 5

/**
 * The time limit was reached.
 */
#define MICQP_STATUS_TIME_LIMIT 6

/**
 * The node limit was reached.
 */
#define MICQP_STATUS_NODE_LIMIT 7

/**
 * The memory limit was reached.
 */
#define MICQP_STATUS_MEMORY_LIMIT 8

/**
 * An interrupt or a callback stopped the solve.
 */
#define MICQP_STATUS_INTERRUPTED 9

/**
 * The work limit was reached.
 */
#define MICQP_STATUS_WORK_LIMIT 10

/**
 * Place: the lower bound of a variable.
 */
#define MICQP_PLACE_LOWER_BOUND 0

/**
 * Place: the upper bound of a variable.
 */
#define MICQP_PLACE_UPPER_BOUND 1

/**
 * Place: the lower side of a row.
 */
#define MICQP_PLACE_LOWER_SIDE 2

/**
 * Place: the upper side of a row.
 */
#define MICQP_PLACE_UPPER_SIDE 3

/**
 * Place: the coefficient of a variable in a row.
 */
#define MICQP_PLACE_COEFFICIENT 4

/**
 * Place: the cost of a variable.
 */
#define MICQP_PLACE_COST 5

/**
 * A flag that stops the solves of every problem it is set on, for as long as it is raised.
 */
typedef struct micqp_interrupt micqp_interrupt;

/**
 * A model with its options, its callbacks and what the last solve of it can pass on to the next.
 */
typedef struct micqp_problem micqp_problem;

/**
 * The outputs of a split, a verification, an explanation or a toolbox routine: a word that says what was found,
 * exact matrices by name, and problems. The function that makes a report lists its contents.
 */
typedef struct micqp_report micqp_report;

/**
 * The answer of one solve, in the problem's own sense. It owns its data, so it outlives edits of the
 * problem and the problem itself.
 */
typedef struct micqp_solution micqp_solution;

/**
 * Receives a line of text, without a line end, that is valid during the call.
 */
typedef void (*micqp_log_callback)(void *data, const char *line);

/**
 * Receives the state of a running solve, which is valid during the call and has an objective (once there is
 * a point), a bound and the statistics "nodes" and "seconds". Returns 0 to go on, or anything else to stop
 * the solve with MICQP_STATUS_INTERRUPTED.
 */
typedef int (*micqp_progress_callback)(void *data, const micqp_solution *state);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * The version of the library in use, such as "1.0.0".
 */
const char *micqp_version(void);

/**
 * The name of an error code, such as "ok" or "not_convex"; "unknown" for any other number.
 */
const char *micqp_error_name(int code);

/**
 * The name of a status, such as "optimal" or "time_limit"; "unknown" for any other number.
 */
const char *micqp_status_name(int status);

/**
 * Makes a problem with no variables and no rows that minimises zero.
 */
int micqp_problem_new(micqp_problem **problem);

/**
 * Makes an independent copy with the same model, options and start point, but no callbacks and no interrupt.
 */
int micqp_problem_clone(const micqp_problem *problem, micqp_problem **copy);

/**
 * Frees a problem. Does nothing with NULL, or from one of the problem's own callbacks.
 */
void micqp_problem_free(micqp_problem *problem);

/**
 * Why the last failed call on this problem failed, or "" if none has. Never NULL.
 */
const char *micqp_problem_message(const micqp_problem *problem);

/**
 * Hands back a string, or records, that this problem gave out, to end its life early. Equal outputs may share
 * one address; it stays valid until each of them is released, so other readers and threads are not affected.
 * Does nothing with NULL. MICQP_ERROR_INVALID if the problem holds nothing at that address.
 */
int micqp_problem_release_string(const micqp_problem *problem, const void *string);

/**
 * Sets an option. A number may come in any format, and a word or a path comes as MICQP_TEXT.
 *
 *   name          default  value
 *   strategy      auto     "auto", or "lenstra" to branch only by the Lenstra recursion
 *   threads       1        how many threads search, the caller's included
 *   time_limit    inf      seconds of wall-clock time
 *   node_limit    inf      nodes
 *   work_limit    inf      units of the statistic "work"; on one thread it stops at the same place in every run
 *   memory_limit  2^32     bytes for open nodes and factorisations
 *   cutoff        inf      only points this good or better count; either infinity means no cutoff
 *   relative_gap  0        stop once objective and bound differ by this fraction of the objective
 *   absolute_gap  0        stop once objective and bound differ by this much
 *   solutions     1        how many of the best integer assignments to find
 *   multipliers   0        1 computes row multipliers and reduced costs
 *   convexify     0        1 makes the objective convex by a near-minimal shift of its diagonal
 *   nonconvex     0        1 minimises a nonconvex objective globally, and overrides convexify
 *   certificate   ""       the path to which a proof of the answer is written
 *   tolerance     0        above 0, rounded numbers are repaired first, and the point misses no row or bound by
 *                          more than this, relatively; 1e-9 suits doubles
 *   conflict      0        1 finds an irreducible set of conflicting bounds and sides if the problem is infeasible
 *   presolve      1        0 searches the problem as it is stated
 *   cuts          1        0 adds no cuts
 *   heuristics    1        0 looks for no points outside the search
 */
int micqp_problem_set_option(micqp_problem *problem, const char *name, int format, const void *value);

/**
 * Reads an option.
 */
int micqp_problem_get_option(const micqp_problem *problem, const char *name, int format, void *value);

/**
 * Gives the names of all options, separated by spaces.
 */
int micqp_problem_get_option_names(const micqp_problem *problem, const char **names);

/**
 * Sets a point whose integer values later solves try first; without integers, its active set. `count` is
 * the number of variables, or 0 to remove the point. It need not be feasible. Adding or removing a variable
 * removes it.
 */
int micqp_problem_set_start(micqp_problem *problem, size_t count, int format, const void *point);

/**
 * Adds a variable, which takes the next index and costs nothing. `integrality` is MICQP_CONTINUOUS or
 * MICQP_INTEGER. A NULL bound is infinite. Bounds that cross make the problem infeasible.
 */
int micqp_problem_add_variable(micqp_problem *problem,
                               int integrality,
                               int format,
                               const void *lower,
                               const void *upper);

/**
 * Adds `count` variables. With `integrality` NULL all are continuous; with `lower` or `upper` NULL all
 * those bounds are infinite.
 */
int micqp_problem_add_variables(micqp_problem *problem,
                                size_t count,
                                const int *integrality,
                                int format,
                                const void *lower,
                                const void *upper);

/**
 * Adds the row `lower <= sum of values[k] * x[variables[k]] <= upper`, of `count` terms, which takes the
 * next index. A NULL side is infinite. Repeated variables add up.
 */
int micqp_problem_add_row(micqp_problem *problem,
                          size_t count,
                          const size_t *variables,
                          int format,
                          const void *values,
                          const void *lower,
                          const void *upper);

/**
 * Adds `count` rows in compressed form: row `i` holds the positions from `starts[i]` up to `starts[i + 1]`
 * of `variables` and `values`. So `starts` has `count + 1` entries, and the first is 0.
 */
int micqp_problem_add_rows(micqp_problem *problem,
                           size_t count,
                           const size_t *starts,
                           const size_t *variables,
                           int format,
                           const void *values,
                           const void *lower,
                           const void *upper);

/**
 * Removes `count` rows, listed in any order. The rest keep their order and move up.
 */
int micqp_problem_remove_rows(micqp_problem *problem, size_t count, const size_t *rows);

/**
 * Removes `count` variables, listed in any order, from all rows, sets and terms. The rest keep their order and move up.
 * A variable that is the indicator of a row is refused.
 */
int micqp_problem_remove_variables(micqp_problem *problem, size_t count, const size_t *variables);

/**
 * Replaces the coefficient in row `rows[k]` of variable `variables[k]` by `values[k]`, for each of `count` places. Zero
 * removes one, and of two for one place the last counts. After micqp_problem_add_variable, this fills its column.
 */
int micqp_problem_set_coefficients(micqp_problem *problem,
                                   size_t count,
                                   const size_t *rows,
                                   const size_t *variables,
                                   int format,
                                   const void *values);

/**
 * Sets the branching priorities of the `count` variables from `first` on, which are 0 at first. Of the integers that are
 * fractional at a node, one with the highest is branched on.
 */
int micqp_problem_set_priorities(micqp_problem *problem,
                                 size_t first,
                                 size_t count,
                                 const int *priorities);

/**
 * Replaces both bounds of the `count` variables from `first` on. A NULL array makes its bounds infinite.
 */
int micqp_problem_set_bounds(micqp_problem *problem,
                             size_t first,
                             size_t count,
                             int format,
                             const void *lower,
                             const void *upper);

/**
 * Replaces both sides of the `count` rows from `first` on. A NULL array makes its sides infinite.
 */
int micqp_problem_set_sides(micqp_problem *problem,
                            size_t first,
                            size_t count,
                            int format,
                            const void *lower,
                            const void *upper);

/**
 * Makes each of the `count` variables from `first` on MICQP_CONTINUOUS or MICQP_INTEGER.
 */
int micqp_problem_set_integrality(micqp_problem *problem, size_t first, size_t count, const int *integrality);

/**
 * Names a variable, in UTF-8. The empty name removes it.
 */
int micqp_problem_set_variable_name(micqp_problem *problem, size_t variable, const char *name);

/**
 * Names a row, in UTF-8. The empty name removes it.
 */
int micqp_problem_set_row_name(micqp_problem *problem, size_t row, const char *name);

/**
 * Chooses MICQP_MINIMIZE or MICQP_MAXIMIZE.
 */
int micqp_problem_set_sense(micqp_problem *problem, int sense);

/**
 * Sets the constant of the objective.
 */
int micqp_problem_set_constant(micqp_problem *problem, int format, const void *constant);

/**
 * Sets the linear objective coefficients of the `count` variables from `first` on.
 */
int micqp_problem_set_costs(micqp_problem *problem, size_t first, size_t count, int format, const void *costs);

/**
 * Replaces the quadratic part of the objective by the sum of `values[k] * x[i[k]] * x[j[k]]` over `count`
 * triplets. There is no hidden half and no triangle rule: repeated and mirrored pairs add up.
 */
int micqp_problem_set_quadratic(micqp_problem *problem,
                                size_t count,
                                const size_t *i,
                                const size_t *j,
                                int format,
                                const void *values);

/**
 * The same for the quadratic part of a row. A solve takes one such row, with a linear objective. It must be convex
 * with an upper side or concave with a lower one, unless it only defines the objective.
 */
int micqp_problem_set_row_quadratic(micqp_problem *problem,
                                    size_t row,
                                    size_t count,
                                    const size_t *i,
                                    const size_t *j,
                                    int format,
                                    const void *values);

/**
 * Replaces the quadratic part of the objective by `x'Qx / 2`, given one triangle of the symmetric Q, upper
 * or lower, in compressed form: column `j` holds the positions from `starts[j]` up to `starts[j + 1]` of
 * `rows` and `values`. So `starts` has `columns + 1` entries. Any further columns are empty.
 */
int micqp_problem_set_hessian(micqp_problem *problem,
                              size_t columns,
                              const size_t *starts,
                              const size_t *rows,
                              int format,
                              const void *values);

/**
 * Adds `weight * (sum of values[k] * x[variables[k]] - target)^2` to the objective. The square is expanded
 * at once, so it adds to the quadratic, the costs and the constant: set those first.
 */
int micqp_problem_add_square(micqp_problem *problem,
                             size_t count,
                             const size_t *variables,
                             int format,
                             const void *values,
                             const void *target,
                             const void *weight);

/**
 * Gives the number of variables.
 */
int micqp_problem_get_num_variables(const micqp_problem *problem, size_t *count);

/**
 * Gives the number of rows.
 */
int micqp_problem_get_num_rows(const micqp_problem *problem, size_t *count);

/**
 * Gives the bounds of the `count` variables from `first` on, rounded outward. A NULL output is skipped.
 */
int micqp_problem_get_bounds(const micqp_problem *problem,
                             size_t first,
                             size_t count,
                             int format,
                             void *lower,
                             void *upper);

/**
 * Gives the sides of the `count` rows from `first` on, rounded outward. A NULL output is skipped.
 */
int micqp_problem_get_sides(const micqp_problem *problem,
                            size_t first,
                            size_t count,
                            int format,
                            void *lower,
                            void *upper);

/**
 * Gives MICQP_CONTINUOUS or MICQP_INTEGER for each of the `count` variables from `first` on.
 */
int micqp_problem_get_integrality(const micqp_problem *problem, size_t first, size_t count, int *integrality);

/**
 * Gives the branching priorities of the `count` variables from `first` on.
 */
int micqp_problem_get_priorities(const micqp_problem *problem, size_t first, size_t count, int *priorities);

/**
 * Gives the number of nonzero linear terms in the `count` rows from `first` on.
 */
int micqp_problem_get_num_row_terms(const micqp_problem *problem, size_t first, size_t count, size_t *terms);

/**
 * Gives the `count` rows from `first` on as micqp_problem_add_rows takes them, each by increasing variable.
 * `starts` has room for `count + 1` entries, and `variables` and `values` for `capacity`.
 */
int micqp_problem_get_rows(const micqp_problem *problem,
                           size_t first,
                           size_t count,
                           size_t capacity,
                           size_t *starts,
                           size_t *variables,
                           int format,
                           void *values);

/**
 * Gives the name of a variable, or "" if it has none.
 */
int micqp_problem_get_variable_name(const micqp_problem *problem, size_t variable, const char **name);

/**
 * Gives the name of a row, or "" if it has none.
 */
int micqp_problem_get_row_name(const micqp_problem *problem, size_t row, const char **name);

/**
 * Gives MICQP_MINIMIZE or MICQP_MAXIMIZE.
 */
int micqp_problem_get_sense(const micqp_problem *problem, int *sense);

/**
 * Gives the constant of the objective.
 */
int micqp_problem_get_constant(const micqp_problem *problem, int format, void *constant);

/**
 * Gives the linear objective coefficients of the `count` variables from `first` on.
 */
int micqp_problem_get_costs(const micqp_problem *problem, size_t first, size_t count, int format, void *costs);

/**
 * Gives the number of triplets in the quadratic part of the objective.
 */
int micqp_problem_get_num_quadratic_terms(const micqp_problem *problem, size_t *terms);

/**
 * Gives the nonzero triplets as micqp_problem_set_quadratic takes them, with `i <= j`, ordered by `i` and
 * then `j`. Each array has room for `capacity` entries.
 */
int micqp_problem_get_quadratic(const micqp_problem *problem,
                                size_t capacity,
                                size_t *i,
                                size_t *j,
                                int format,
                                void *values);

/**
 * Gives the number of triplets in the quadratic part of a row.
 */
int micqp_problem_get_num_row_quadratic_terms(const micqp_problem *problem, size_t row, size_t *terms);

/**
 * Gives those triplets, as micqp_problem_get_quadratic does for the objective.
 */
int micqp_problem_get_row_quadratic(const micqp_problem *problem,
                                    size_t row,
                                    size_t capacity,
                                    size_t *i,
                                    size_t *j,
                                    int format,
                                    void *values);

/**
 * Gives the objective's value at a point, feasible or not, whose `count` entries are one per variable.
 */
int micqp_problem_evaluate(const micqp_problem *problem,
                           size_t count,
                           int point_format,
                           const void *point,
                           int value_format,
                           void *value);

/**
 * Gives 1 if a point satisfies every bound, row, integrality condition and special ordered set exactly, and 0 if not.
 */
int micqp_problem_is_feasible(const micqp_problem *problem, size_t count, int format, const void *point, int *feasible);

/**
 * Lets each of the `count` variables from `first` on be zero as well as within its bounds if its flag is 1,
 * and takes that back if it is 0. An integer becomes semi-integer.
 */
int micqp_problem_set_semicontinuous(micqp_problem *problem, size_t first, size_t count, const int *flags);

/**
 * Gives that flag for each of the `count` variables from `first` on.
 */
int micqp_problem_get_semicontinuous(const micqp_problem *problem, size_t first, size_t count, int *flags);

/**
 * Makes a row hold only where `variable` has the `value` 0 or 1. With MICQP_NO_INDICATOR it always holds again,
 * and `variable` is ignored. By the time of a solve, the variable must be an integer within 0 and 1.
 */
int micqp_problem_set_indicator(micqp_problem *problem, size_t row, size_t variable, int value);

/**
 * Gives the indicators of the `count` rows from `first` on. A row with none has the variable 0 and the value
 * MICQP_NO_INDICATOR.
 */
int micqp_problem_get_indicators(const micqp_problem *problem,
                                 size_t first,
                                 size_t count,
                                 size_t *variables,
                                 int *values);

/**
 * Adds a special ordered set of `count` distinct variables, in their order, which takes the next index. Of
 * `kind` 1, at most one is nonzero. Of kind 2, at most two are, and those are neighbours.
 */
int micqp_problem_add_sos(micqp_problem *problem, int kind, size_t count, const size_t *variables);

/**
 * Removes `count` special ordered sets, listed in any order. The rest keep their order and move up.
 */
int micqp_problem_remove_sos(micqp_problem *problem, size_t count, const size_t *sets);

/**
 * Gives the number of special ordered sets.
 */
int micqp_problem_get_num_sos(const micqp_problem *problem, size_t *count);

/**
 * Gives the number of variables in a special ordered set.
 */
int micqp_problem_get_num_sos_members(const micqp_problem *problem, size_t set, size_t *count);

/**
 * Gives a special ordered set. `variables` has room for `capacity` entries.
 */
int micqp_problem_get_sos(const micqp_problem *problem, size_t set, size_t capacity, int *kind, size_t *variables);

/**
 * Solves the problem exactly and makes a solution, to be freed by the caller. Infeasibility, unboundedness
 * and limits are statuses of the solution, not errors. After an edit, what is still valid of the last
 * solve of this handle is reused.
 */
int micqp_problem_solve(micqp_problem *problem, micqp_solution **solution);

/**
 * After a solve failed with MICQP_ERROR_NOT_CONVEX, gives the `count` entries from `first` on of a direction
 * of wrong curvature that keeps all equalities.
 */
int micqp_problem_get_refusal_direction(const micqp_problem *problem,
                                        size_t first,
                                        size_t count,
                                        int format,
                                        void *direction);

/**
 * After a solve failed with MICQP_ERROR_NOT_CONVEX, gives a shift of the diagonal that would repair the
 * objective, rounded away from zero.
 */
int micqp_problem_get_refusal_shift(const micqp_problem *problem, int format, void *shift);

/**
 * Sets the function that receives a solve's log; NULL removes it. Callbacks run one at a time on the thread
 * that called the solve. They may use any handle but the problem being solved, and must return normally.
 */
int micqp_problem_set_log_callback(micqp_problem *problem, micqp_log_callback callback, void *data);

/**
 * Sets the function that a solve calls about ten times a second; NULL removes it.
 */
int micqp_problem_set_progress_callback(micqp_problem *problem, micqp_progress_callback callback, void *data);

/**
 * Sets the function that a solve calls with each better point, which is exactly feasible and can be read
 * from the state; NULL removes it.
 */
int micqp_problem_set_incumbent_callback(micqp_problem *problem, micqp_progress_callback callback, void *data);

/**
 * From a progress or incumbent callback, asks that from the next node on only points this good or better count. If that
 * excludes the best point so far, it is dropped, and the solve may end with MICQP_STATUS_CUTOFF. A cutoff that the best
 * point already meets within the gap has no effect, and nor has any if the option solutions is above 1.
 */
int micqp_solution_tighten_cutoff(const micqp_solution *solution, int format, const void *cutoff);

/**
 * From a progress or incumbent callback, offers a point; `count` is the number of variables. At the next node its integer
 * part is rounded and completed in the best way, so it need not be feasible.
 */
int micqp_solution_offer(const micqp_solution *solution,
                         size_t count,
                         int format,
                         const void *point);

/**
 * Makes the problem's solves watch an interrupt; NULL removes it. The two may be freed in any order.
 */
int micqp_problem_set_interrupt(micqp_problem *problem, const micqp_interrupt *interrupt);

/**
 * Makes an interrupt that is not raised.
 */
int micqp_interrupt_new(micqp_interrupt **interrupt);

/**
 * Raises the flag, until it is cleared. Safe from any thread and from a signal handler.
 */
int micqp_interrupt_raise(micqp_interrupt *interrupt);

/**
 * Lowers the flag. Safe from any thread and from a signal handler.
 */
int micqp_interrupt_clear(micqp_interrupt *interrupt);

/**
 * Frees an interrupt. Does nothing with NULL.
 */
void micqp_interrupt_free(micqp_interrupt *interrupt);

/**
 * Frees a solution. Does nothing with NULL.
 */
void micqp_solution_free(micqp_solution *solution);

/**
 * Why the last failed call on this solution failed, or "" if none has. Never NULL.
 */
const char *micqp_solution_message(const micqp_solution *solution);

/**
 * As micqp_problem_release_string, for what a solution gave out.
 */
int micqp_solution_release_string(const micqp_solution *solution, const void *string);

/**
 * Gives how the solve ended, as one of the MICQP_STATUS_ constants.
 */
int micqp_solution_get_status(const micqp_solution *solution, int *status);

/**
 * Gives the value of the point. MICQP_ERROR_ABSENT if there is no point or the problem is unbounded.
 */
int micqp_solution_get_objective(const micqp_solution *solution, int format, void *value);

/**
 * Gives a value that no feasible point is better than. There always is one: when minimising it is -inf if
 * nothing is known, and inf if the problem is infeasible. As a double or an int64_t it is rounded outward.
 */
int micqp_solution_get_bound(const micqp_solution *solution, int format, void *value);

/**
 * Gives the `count` entries from `first` on of the best feasible point. MICQP_ERROR_ABSENT if there is none.
 */
int micqp_solution_get_point(const micqp_solution *solution, size_t first, size_t count, int format, void *values);

/**
 * Gives entries of an improving ray, whose integer part is integral, if the problem is unbounded. With a
 * quadratic row there may be none.
 */
int micqp_solution_get_ray(const micqp_solution *solution, size_t first, size_t count, int format, void *values);

/**
 * Gives, for the `count` rows from `first` on, the rate at which the objective changes with the row's active
 * side while the integers stay fixed. Needs the option "multipliers".
 */
int micqp_solution_get_row_multipliers(const micqp_solution *solution,
                                       size_t first,
                                       size_t count,
                                       int format,
                                       void *values);

/**
 * Gives entries of the gradient at the point less the rows weighted by their multipliers. Needs the option
 * "multipliers".
 */
int micqp_solution_get_reduced_costs(const micqp_solution *solution,
                                     size_t first,
                                     size_t count,
                                     int format,
                                     void *values);

/**
 * Gives what the option "convexify" added to the objective, as a coefficient of each variable's square.
 * MICQP_ERROR_ABSENT if nothing was added.
 */
int micqp_solution_get_shift(const micqp_solution *solution, size_t first, size_t count, int format, void *values);

/**
 * Gives how many integer assignments follow the best one: fewer than the option "solutions".
 */
int micqp_solution_get_num_runners_up(const micqp_solution *solution, size_t *count);

/**
 * Gives the value of a runner-up. Index 0 is the second best assignment.
 */
int micqp_solution_get_runner_up_objective(const micqp_solution *solution, size_t index, int format, void *value);

/**
 * Gives entries of a runner-up's point, whose continuous part is optimal for its integers.
 */
int micqp_solution_get_runner_up_point(const micqp_solution *solution,
                                       size_t index,
                                       size_t first,
                                       size_t count,
                                       int format,
                                       void *values);

/**
 * Gives a statistic by name, such as "nodes", "seconds", "float_solves" or "exact_solves".
 */
int micqp_solution_get_statistic(const micqp_solution *solution, const char *name, int format, void *value);

/**
 * Gives the names of all statistics, separated by spaces.
 */
int micqp_solution_get_statistic_names(const micqp_solution *solution, const char **names);

/**
 * Frees a report. Does nothing with NULL.
 */
void micqp_report_free(micqp_report *report);

/**
 * Why the last failed call on this report failed, or "" if none has. Never NULL.
 */
const char *micqp_report_message(const micqp_report *report);

/**
 * As micqp_problem_release_string, for what a report gave out.
 */
int micqp_report_release_string(const micqp_report *report, const void *string);

/**
 * Gives the word that says what was found.
 */
int micqp_report_get_kind(const micqp_report *report, const char **kind);

/**
 * Gives the shape of a matrix; a vector has one row, and a number one column too. MICQP_ERROR_ABSENT if the
 * report has nothing of that name.
 */
int micqp_report_get_shape(const micqp_report *report, const char *name, size_t *rows, size_t *columns);

/**
 * Gives the `count` entries from `first` on of a matrix, counted row by row.
 */
int micqp_report_get_numbers(const micqp_report *report,
                             const char *name,
                             size_t first,
                             size_t count,
                             int format,
                             void *values);

/**
 * Gives the number of problems in the report.
 */
int micqp_report_get_num_problems(const micqp_report *report, size_t *count);

/**
 * Makes a copy of one of the report's problems, with default options, to be freed by the caller.
 */
int micqp_report_get_problem(const micqp_report *report, size_t index, micqp_problem **problem);

/**
 * Lists the numbers that the option "tolerance" changed. The solution is exact for the problem with these moves.
 *
 * The report's kind is "repaired", or "stated" if nothing moved. The matrix "moves" has a row for each number,
 * which holds its place: a MICQP_PLACE_ constant, the row or -1, and the variable or -1. The vectors "from" and
 * "to" hold the values before and after. MICQP_ERROR_ABSENT in a callback.
 */
int micqp_solution_get_moves(const micqp_solution *solution, micqp_report **report);

/**
 * Says why the problem, with its moves, is infeasible. MICQP_ERROR_ABSENT for any other status.
 *
 * The report, of kind "infeasible", has "may_be_rounding": 1 if no tolerance was set and the problem is feasible
 * with one of 1e-9, else 0.
 *
 * It has "farkas" if the relaxation is infeasible and no lower bound or side is above its own upper one. That is a
 * multiplier y for each row. With the lower side where y is positive and the upper where it is negative, the rows
 * add up to y'Ax >= y'b, which no point within the bounds satisfies.
 *
 * With the option "conflict" it has the matrix "conflict", with the places, as in micqp_solution_get_moves, of
 * bounds and sides that no mixed-integer point meets together; and "is_irreducible", which is 1 if none of them
 * can be left out. A limit or an interrupt may leave that 0, or leave out "farkas" and "conflict".
 */
int micqp_solution_get_explanation(const micqp_solution *solution, micqp_report **report);

/**
 * Replaces the model by the one in an MPS, QPS or LP file, plain or compressed by gzip. Options and
 * callbacks stay, and the start point goes.
 */
int micqp_problem_read(micqp_problem *problem, const char *path);

/**
 * Gives the warnings of the last successful read, each ended by a newline; "" if there were none.
 */
int micqp_problem_get_warnings(const micqp_problem *problem, const char **lines);

/**
 * Writes the model exactly. The path ends in .lp, .mps or .qps, and then in .gz for compression.
 */
int micqp_problem_write(const micqp_problem *problem, const char *path);

/**
 * Checks a certificate against the model, without solving. MICQP_ERROR_NOT_PROVED names the step that fails.
 *
 * The report's kind is what was proved: "optimal", "infeasible", "unbounded", "cutoff" or "bound". It has
 * "nodes" and, where the claim does, "objective", "bound" and "point". If it has "shift", the proof is about
 * the model with shift[j] * x[j]^2 added to its objective, not about the model as it stands. If it has
 * "moves", "from" and "to", as in micqp_solution_get_moves, the proof is about the model with those numbers
 * changed, and the point misses the model as it stands by at most "tolerance", relatively.
 *
 * The problem's interrupt applies, and gives MICQP_ERROR_STOPPED; clear it first if it stopped the solve. The
 * time limit does not apply.
 */
int micqp_problem_verify(const micqp_problem *problem, const char *path, micqp_report **report);

/**
 * Splits the problem into at most `parts` independent problems in the same variables, along the directions
 * that the search would choose. Together they hold every feasible point, so the best of their optima is the
 * optimum. The report, of kind "split", holds them. The option "tolerance" applies; set it on the parts too.
 */
int micqp_problem_split(const micqp_problem *problem, size_t parts, micqp_report **report);

/**
 * Writes any objective exactly as a convex one minus the sum of `weights[k] * (directions[k]'x)^2`, with one
 * square for each eigenvalue of the wrong sign. When maximising, it is a concave one and the weights are negative.
 *
 * The report, of kind "curvature", has "weights", the integer matrix "directions" with a row per square, and
 * one problem: a copy of this one with the convex objective.
 */
int micqp_problem_split_curvature(const micqp_problem *problem, micqp_report **report);

/**
 * Finds a mixed-integer point of the set, or that there is none.
 *
 * In every toolbox routine *the set* is the polyhedron of the problem's bounds and rows. Unless `eta` is NULL,
 * it is cut down to the points whose objective is `eta` or better. The problem's time and memory limits and its
 * interrupt apply, and give MICQP_ERROR_STOPPED.
 *
 * The report is of kind "point", with "point", or of kind "empty".
 */
int micqp_toolbox_find_point(const micqp_problem *problem, int format, const void *eta, micqp_report **report);

/**
 * Tells whether the objective is bounded on the feasible mixed-integer points. The report is of kind
 * "infeasible", "bounded", or "unbounded" with "point" and "ray".
 */
int micqp_toolbox_boundedness(const micqp_problem *problem, micqp_report **report);

/**
 * Tells whether the set is full-dimensional, integrality aside. The report is of one of these kinds:
 *
 *   "empty"
 *   "full"      the cube of half-width "radius" about "center" lies in the set
 *   "subspace"  the set lies in the proper subspace "matrix" * x = "rhs"
 *   "face"      the set lies in a proper face: "variables" and "rows" have a row (index, value) for each that
 *               is held at a limit
 */
int micqp_toolbox_dimension(const micqp_problem *problem, int format, const void *eta, micqp_report **report);

/**
 * Makes the set full-dimensional by a map x = origin + M y that is a bijection on mixed-integer points.
 *
 * The report is of kind "empty", if the set is found to have no mixed-integer point, or "reduction". That has
 * "origin", "map" with a row (i, j, M[i][j]) per nonzero, and one problem: this one in y, integers first, with
 * the same objective values.
 */
int micqp_toolbox_reduce(const micqp_problem *problem, int format, const void *eta, micqp_report **report);

/**
 * Describes all mixed-integer solutions of the equality rows and fixed variables, in a report like that of
 * micqp_toolbox_reduce.
 */
int micqp_toolbox_solve_equations(const micqp_problem *problem, micqp_report **report);

/**
 * Maps a point y of a reduction, with `count` entries, and gives the first `image_count` entries of x.
 */
int micqp_report_to_original(const micqp_report *report,
                             size_t count,
                             int format,
                             const void *point,
                             size_t image_count,
                             int image_format,
                             void *image);

/**
 * Maps a point x, which must lie in the reduction's subspace, and gives the first `image_count` entries of y.
 */
int micqp_report_to_reduced(const micqp_report *report,
                            size_t count,
                            int format,
                            const void *point,
                            size_t image_count,
                            int image_format,
                            void *image);

/**
 * Fits concentric balls to the set's projection onto its integer variables z. The image of the projection under
 * z -> "matrix" * z holds the ball of "inner_radius" about "center", and lies in that of "outer_radius". The
 * report is of kind "sandwich". MICQP_ERROR_PRECONDITION unless the set is bounded and full-dimensional and has
 * an integer variable.
 */
int micqp_toolbox_sandwich(const micqp_problem *problem, int format, const void *eta, micqp_report **report);

/**
 * Finds a point of the lattice B * Z^dimension in a ball, or a direction in which the ball is thin. `matrix` is
 * B, row by row. `context` lends its limits and takes the message; its model plays no part.
 *
 * The report is of kind "point", with "point" = B * "coefficients", or of kind "direction", with
 * B' * "direction" = "coefficients". The coefficients are integers. MICQP_ERROR_PRECONDITION if B is singular.
 */
int micqp_toolbox_flatness(const micqp_problem *context,
                           size_t dimension,
                           int format,
                           const void *matrix,
                           const void *center,
                           const void *radius,
                           micqp_report **report);

/**
 * Computes a reflexive generalized inverse A# of a matrix A, given row by row, for which A# A is integral.
 * `context` lends its limits and takes the message. The report, of kind "inverse", has "inverse", "unimodular"
 * and "rank".
 */
int micqp_toolbox_generalized_inverse(const micqp_problem *context,
                                      size_t rows,
                                      size_t columns,
                                      int format,
                                      const void *matrix,
                                      micqp_report **report);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MICQP_H */
