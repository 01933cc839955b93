/* Seeded sequences of calls, right and wrong: fuzz [ROUNDS [FIRST_SEED]]
 *
 * A failed call must leave a message and change nothing. A solve of the much-edited handle must agree with
 * a solve of a new one that is built from its read-back, by the other strategy now and then.
 */
#include <math.h>

#include "check.h"

enum { CALLS = 60, MOST_VARIABLES = 5, MOST_TERMS = 8 };

static uint64_t seed;
static size_t refusals, comparisons;

/* Arguments live in blocks of their exact size, so that a checker sees any access beyond them. */
static void *blocks[16];
static size_t num_blocks;

static void *block(const void *bytes, size_t size) { return memcpy(blocks[num_blocks++] = malloc(size), bytes, size); }
static int one_in(size_t odds) { return draw(&seed, odds) == 0; }
static size_t index_below(size_t count) {
    return one_in(40) ? SIZE_MAX - draw(&seed, 2) : draw(&seed, count + (!count || one_in(20)));
}

static const size_t *indices(size_t count, size_t limit) {
    size_t values[MOST_TERMS];
    for (size_t k = 0; k < count; k++) values[k] = index_below(limit);
    return one_in(80) ? NULL : block(values, count * sizeof *values);
}

static const int *integralities(size_t count) {
    int values[MOST_TERMS];
    for (size_t k = 0; k < count; k++) values[k] = one_in(40) ? 2 : !one_in(3);
    return one_in(40) ? NULL : block(values, count * sizeof *values);
}

/* `count` small numbers from `least` on, and now and then a strange one. */
static const void *numbers(int format, size_t count, int least) {
    static const char *const odd_words[] = {"inf", "-inf", "1/0", "", "1 1", "x", "1e30", "-1e-30", "1e999999999"};
    static const double odd_doubles[] = {INFINITY, -INFINITY, NAN, 1e30, 0.1, -1e-300};
    union {
        int64_t words[2 * MOST_TERMS];
        double doubles[MOST_TERMS];
        char text[16 * MOST_TERMS];
    } data = {{0}};
    size_t size = 0;
    if (one_in(50)) return NULL;
    for (size_t k = 0; k < count; k++) {
        const int above = least + (int)draw(&seed, 9), below = one_in(60) ? 0 : 1 + (int)draw(&seed, 3),
                  odd = one_in(40);
        if (format == MICQP_TEXT) {
            size += (size_t)(odd ? sprintf(data.text + size, "%s ", odd_words[draw(&seed, COUNT(odd_words))])
                                 : sprintf(data.text + size, "%d/%d ", above, below));
        } else if (format == MICQP_BYTES) {
            const char record[] = {
                (char)(odd ? (int)draw(&seed, 5) : above < 0), 1, 0, 0, 0, 1, 0, 0, 0, (char)abs(above), (char)below};
            memcpy(data.text + size, record, sizeof record), size += sizeof record;
        } else if (format == MICQP_FRACTION) {
            data.words[2 * k] = above, data.words[2 * k + 1] = below, size += 16;
        } else if (format == MICQP_INT64) {
            data.words[k] = odd ? INT64_MIN : above, size += 8;
        } else {
            data.doubles[k] = odd ? odd_doubles[draw(&seed, COUNT(odd_doubles))] : above / 2.0, size += 8;
        }
    }
    return block(&data, size + (format == MICQP_TEXT));
}

static int compare_solves(micqp_problem *p) {
    static const char *const shared_options[] = {"cutoff", "convexify", "nonconvex", "solutions"};
    micqp_problem *fresh = rebuilt(p);
    micqp_solution *warm = NULL, *cold = NULL;
    const char *text;
    for (size_t k = 0; k < COUNT(shared_options); k++) {
        OK(micqp_problem_get_option(p, shared_options[k], MICQP_TEXT, &text));
        set_option(fresh, shared_options[k], text);
    }
    set_option(fresh, "time_limit", "10");
    set_option(fresh, "strategy", one_in(4) ? "lenstra" : "auto");
    const int code = micqp_problem_solve(p, &warm);
    check_that(code == MICQP_OK || code == MICQP_ERROR_NOT_CONVEX || code == MICQP_ERROR_INVALID, __FILE__, __LINE__,
               micqp_problem_message(p));
    /* A limit may come before a refusal. */
    if (code == MICQP_OK && status_of(warm) == MICQP_STATUS_WORK_LIMIT) set_option(fresh, "work_limit", "0");
    check_code(micqp_problem_solve(fresh, &cold), code, __FILE__, __LINE__, micqp_problem_message(fresh));
    if (code == MICQP_OK) {
        const int status = status_of(warm), other = status_of(cold);
        check_point(p, warm);
        check_point(fresh, cold);
        if (status == MICQP_STATUS_OPTIMAL && other == status) {
            OK(micqp_solution_get_objective(cold, MICQP_TEXT, &text));
            GIVES(text, micqp_solution_get_objective, warm);
        }
        /* Under a cutoff, a search may or may not go on to learn that there is no point at all. */
        const int both_empty = (status == MICQP_STATUS_CUTOFF && other == MICQP_STATUS_INFEASIBLE) ||
                               (other == MICQP_STATUS_CUTOFF && status == MICQP_STATUS_INFEASIBLE);
        /* Where the optimum may be irrational, it is luck whether the gap closes. */
        const int both_near = (status == MICQP_STATUS_GAP_LIMIT && other == MICQP_STATUS_OPTIMAL) ||
                              (other == MICQP_STATUS_GAP_LIMIT && status == MICQP_STATUS_OPTIMAL);
        if (!both_empty && !both_near && status != MICQP_STATUS_WORK_LIMIT && status != MICQP_STATUS_TIME_LIMIT &&
            other != MICQP_STATUS_TIME_LIMIT) {
            SAME(micqp_status_name(status), micqp_status_name(other));
            comparisons++;
        }
    }
    micqp_solution_free(warm), micqp_solution_free(cold);
    micqp_problem_free(fresh);
    return code;
}

static int random_call(micqp_problem *p) {
    static const char *const options[][2] = {
        {"cutoff", "3/2"},  {"cutoff", "-4"},   {"cutoff", "inf"},    {"cutoff", "inf"},       {"convexify", "1"},
        {"solutions", "3"}, {"solutions", "1"}, {"multipliers", "1"}, {"strategy", "lenstra"}, {"strategy", "auto"},
        {"threads", "2"},   {"threads", "0"},   {"nothing", "1"},     {"certificate", ""},   {"conflict", "1"},
        {"nonconvex", "1"}, {"presolve", "0"},  {"presolve", "1"},    {"cuts", "0"},           {"heuristics", "0"},
        {"work_limit", "9"}};
    const int format = one_in(60) ? (int)draw(&seed, 100) : MICQP_INT64 + (int)draw(&seed, 8);
    const size_t count = 1 + draw(&seed, 3), few = draw(&seed, 3), option = draw(&seed, COUNT(options));
    size_t n, m;
    OK(micqp_problem_get_num_variables(p, &n));
    OK(micqp_problem_get_num_rows(p, &m));
    const size_t variable = index_below(n), row = index_below(m), *terms = indices(count, n),
                 *others = indices(count, n);
    const void *values = numbers(format, count, -4), *lowers = numbers(format, few, -7),
               *uppers = numbers(format, few, 0);
    const void *lower = numbers(format, 1, -7), *upper = numbers(format, 1, 0);
    const size_t starts[] = {one_in(40), draw(&seed, count + 2), count};

    switch (n == 0 ? 0 : draw(&seed, 28)) {
    case 0:
    case 1:
        return micqp_problem_add_variables(p, n + few > MOST_VARIABLES ? SIZE_MAX : few, integralities(few), format,
                                           one_in(5) ? NULL : lowers, one_in(5) ? NULL : uppers);
    case 2:
        return micqp_problem_add_row(p, count, terms, format, values,
                                     one_in(2)   ? NULL
                                     : one_in(3) ? upper
                                                 : lower,
                                     upper);
    case 3:
        return micqp_problem_add_rows(p, 2, starts, terms, format, values, NULL, numbers(format, 2, 0));
    case 4:
        return micqp_problem_remove_rows(p, few, indices(few, m));
    case 5:
    case 6:
        return micqp_problem_set_bounds(p, variable, few, format, lowers, uppers);
    case 7:
        return micqp_problem_set_sides(p, row, 1, format, lower, upper);
    case 8:
        return micqp_problem_set_integrality(p, variable, few, integralities(few));
    case 9:
    case 10:
        return micqp_problem_set_costs(p, draw(&seed, 2), count, format, values);
    case 11:
        return micqp_problem_set_constant(p, format, lower);
    case 12:
        return one_in(2) ? micqp_problem_set_quadratic(p, 1, terms, one_in(4) ? others : terms, format, upper)
                         : micqp_problem_set_hessian(p, 2, starts, terms, format, values);
    case 13:
    case 14:
        return micqp_problem_add_square(p, count, terms, format, values, lower, upper);
    case 15:
        return one_in(3) ? micqp_problem_set_sense(p, (int)draw(&seed, 3) - 1)
                         : micqp_problem_set_row_name(p, row, "row");
    case 16:
        return micqp_problem_set_option(p, options[option][0], MICQP_TEXT, options[option][1]);
    case 17:
        return micqp_problem_set_start(p, n, format, numbers(format, n, -4));
    case 18:
        return micqp_problem_get_costs(p, variable, few, format,
                                       block((int64_t[4]){0}, format == MICQP_FRACTION ? 16 * few
                                                              : format == MICQP_TEXT || format == MICQP_BYTES
                                                                  ? sizeof(char *)
                                                                  : 8 * few));
    case 19:
        return one_in(2) ? micqp_problem_set_semicontinuous(p, variable, few, integralities(few))
               : one_in(3) ? micqp_problem_remove_sos(p, few, indices(few, 2))
                           : micqp_problem_add_sos(p, (int)draw(&seed, 3), count, terms);
    case 20:
        return one_in(3) ? micqp_problem_set_indicator(p, row, variable, (int)draw(&seed, 4) - 1)
                         : micqp_problem_set_row_quadratic(p, row, 1, terms, one_in(4) ? others : terms, format, upper);
    case 21:
        return micqp_problem_set_coefficients(p, count, indices(count, m), terms, format, values);
    case 22:
        return one_in(2) ? micqp_problem_remove_variables(p, few, indices(few, n))
                         : micqp_problem_set_priorities(p, variable, few, integralities(few));
    case 23:
        return micqp_problem_set_option(p, "work_limit", MICQP_TEXT, "inf");
    default:
        return compare_solves(p);
    }
}

static void run_round(void) {
    micqp_problem *p, *copy;
    OK(micqp_problem_new(&p));
    set_option(p, "time_limit", "10");
    for (int call = 0; call < CALLS; call++) {
        char *before = snapshot(p, 1);
        const int code = random_call(p);
        if (code != MICQP_OK) {
            char *after = snapshot(p, 1);
            check_that(code != MICQP_ERROR_INTERNAL && *micqp_problem_message(p), __FILE__, __LINE__,
                       micqp_problem_message(p));
            SAME(after, before);
            free(after);
            refusals++;
        }
        if (one_in(40)) {
            OK(micqp_problem_clone(p, &copy));
            micqp_problem_free(p);
            p = copy;
        }
        free(before);
        while (num_blocks > 0) free(blocks[--num_blocks]);
    }
    micqp_problem_free(p);
}

int main(int argc, char **argv) {
    const long rounds = argc > 1 ? atol(argv[1]) : 200, first = argc > 2 ? atol(argv[2]) : 0;
    char context[64];
    failure_context = context;
    for (long round = first; round < first + rounds; round++) {
        sprintf(context, "repeat with: fuzz 1 %ld", round);
        seed = (uint64_t)round * 0x9e3779b97f4a7c15u;
        run_round();
    }
    printf("%ld sequences: %zu calls refused, %zu solves compared\n", rounds, refusals, comparisons);
    CHECK(rounds < 20 || (refusals > (size_t)rounds && comparisons > (size_t)rounds));
    puts("1 passed, 0 failed");
    return 0;
}
