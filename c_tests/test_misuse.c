/* Misuse gets a code and a message, and leaves the handle as it was. */
#include <math.h>

#include "check.h"

static micqp_problem *p;
static char *before;
static const size_t both[] = {0, 1}, beyond[] = {0, 2};

static void begin(void) {
    p = small_problem();
    SAME(micqp_problem_message(p), "");
    before = snapshot(p, 1);
}

static void end(void) {
    check_optimum(p, "-41/16");
    micqp_problem_free(p);
    free(before);
}

#define REFUSED(code, word, call)                                                                                      \
    do {                                                                                                               \
        FAILS(MICQP_ERROR_##code, call);                                                                               \
        if (!strstr(micqp_problem_message(p), word)) SAME(micqp_problem_message(p), word);                             \
        char *after = snapshot(p, 1);                                                                                  \
        SAME(after, before);                                                                                           \
        free(after);                                                                                                   \
    } while (0)

static void null_arguments(void) {
    size_t room[3];
    double values[3];
    begin();
    FAILS(MICQP_ERROR_NULL, micqp_problem_new(NULL));
    FAILS(MICQP_ERROR_NULL, micqp_interrupt_new(NULL));
    REFUSED(NULL, "copy", micqp_problem_clone(p, NULL));
    REFUSED(NULL, "solution", micqp_problem_solve(p, NULL));
    REFUSED(NULL, "variables", micqp_problem_add_row(p, 2, NULL, MICQP_TEXT, "1 1", NULL, NULL));
    REFUSED(NULL, "values", micqp_problem_add_row(p, 2, both, MICQP_INT64, NULL, NULL, NULL));
    REFUSED(NULL, "starts", micqp_problem_add_rows(p, 1, NULL, both, MICQP_TEXT, "1 1", NULL, NULL));
    REFUSED(NULL, "rows", micqp_problem_remove_rows(p, 1, NULL));
    REFUSED(NULL, "integrality", micqp_problem_set_integrality(p, 0, 1, NULL));
    REFUSED(NULL, "constant", micqp_problem_set_constant(p, MICQP_BYTES, NULL));
    REFUSED(NULL, "`j`", micqp_problem_set_quadratic(p, 2, both, NULL, MICQP_TEXT, "1 1"));
    REFUSED(NULL, "weight", micqp_problem_add_square(p, 2, both, MICQP_TEXT, "1 1", "0", NULL));
    REFUSED(NULL, "name", micqp_problem_set_variable_name(p, 0, NULL));
    REFUSED(NULL, "name", micqp_problem_set_option(p, NULL, MICQP_TEXT, "1"));
    REFUSED(NULL, "value", micqp_problem_set_option(p, "threads", MICQP_TEXT, NULL));
    REFUSED(NULL, "count", micqp_problem_get_num_variables(p, NULL));
    REFUSED(NULL, "costs", micqp_problem_get_costs(p, 0, 2, MICQP_DOUBLE, NULL));
    REFUSED(NULL, "costs", micqp_problem_get_costs(p, 0, 0, MICQP_TEXT, NULL));
    REFUSED(NULL, "`j`", micqp_problem_get_quadratic(p, 3, room, NULL, MICQP_DOUBLE, values));
    REFUSED(NULL, "path", micqp_problem_read(p, NULL));
    REFUSED(NULL, "report", micqp_problem_split(p, 2, NULL));
    SAME(micqp_problem_message(NULL), "the handle is NULL");
    end();
}

static void indices_out_of_range(void) {
    const char *name;
    double value;
    begin();
    REFUSED(INDEX, "variable index 2", micqp_problem_add_row(p, 2, beyond, MICQP_TEXT, "1 1", NULL, NULL));
    REFUSED(INDEX, "variable index 2",
            micqp_problem_add_rows(p, 2, (size_t[]){0, 1, 2}, beyond, MICQP_TEXT, "1 1", NULL, NULL));
    REFUSED(INDEX, "row index 1", micqp_problem_remove_rows(p, 2, both));
    REFUSED(INDEX, "variable index 2", micqp_problem_set_bounds(p, 1, 2, MICQP_TEXT, "1 1", NULL));
    REFUSED(INDEX, "row index 1", micqp_problem_set_sides(p, 0, 2, MICQP_TEXT, "1 1", NULL));
    REFUSED(INDEX, "variable", micqp_problem_set_costs(p, SIZE_MAX, 2, MICQP_TEXT, "1 1"));
    REFUSED(INDEX, "variable", micqp_problem_set_integrality(p, 1, 2, (int[]){1, 1}));
    REFUSED(INDEX, "variable", micqp_problem_set_quadratic(p, 2, both, beyond, MICQP_TEXT, "1 1"));
    REFUSED(INDEX, "variable", micqp_problem_set_hessian(p, 3, (size_t[]){0, 0, 0, 0}, NULL, MICQP_TEXT, ""));
    REFUSED(INDEX, "variable", micqp_problem_add_square(p, 2, beyond, MICQP_TEXT, "1 1", "1", "1"));
    REFUSED(INDEX, "row", micqp_problem_set_row_name(p, 1, "r"));
    REFUSED(INDEX, "variable", micqp_problem_get_variable_name(p, 2, &name));
    REFUSED(INDEX, "variable", micqp_problem_get_costs(p, 1, SIZE_MAX, MICQP_DOUBLE, &value));
    REFUSED(INDEX, "row", micqp_problem_get_sides(p, 2, 0, MICQP_DOUBLE, &value, NULL));
    end();
}

static void sizes_that_overflow(void) {
    const uint8_t huge_record[] = {0, 255, 255, 255, 255, 0, 0, 0, 0};
    begin();
    REFUSED(TOO_LARGE, "limit", micqp_problem_add_variables(p, SIZE_MAX, NULL, MICQP_TEXT, NULL, NULL));
    REFUSED(TOO_LARGE, "limit", micqp_problem_add_row(p, SIZE_MAX / 8 + 2, both, MICQP_INT64, both, NULL, NULL));
    REFUSED(TOO_LARGE, "limit", micqp_problem_add_rows(p, SIZE_MAX, both, both, MICQP_TEXT, "1", NULL, NULL));
    REFUSED(TOO_LARGE, "limit", micqp_problem_remove_rows(p, SIZE_MAX, both));
    REFUSED(TOO_LARGE, "limit", micqp_problem_set_quadratic(p, SIZE_MAX, both, both, MICQP_TEXT, "1"));
    REFUSED(TOO_LARGE, "limit", micqp_problem_set_hessian(p, 1, (size_t[]){0, SIZE_MAX}, both, MICQP_TEXT, "1"));
    REFUSED(TOO_LARGE, "limit", micqp_problem_set_start(p, SIZE_MAX, MICQP_FRACTION, both));
    REFUSED(TOO_LARGE, "limit", micqp_problem_set_constant(p, MICQP_BYTES, huge_record));
    REFUSED(TOO_LARGE, "exponent", micqp_problem_set_constant(p, MICQP_TEXT, "1e999999999"));
    end();
}

static void numbers_that_are_not(void) {
    const uint8_t zero_below[] = {0, 1, 0, 0, 0, 1, 0, 0, 0, 5, 0}, unknown_kind[9] = {4};
    const double aligned[2] = {0};
    begin();
    REFUSED(INVALID, "entry 1 of `costs`: NaN", micqp_problem_set_costs(p, 0, 2, MICQP_DOUBLE, (double[]){1, NAN}));
    REFUSED(INVALID, "NaN", micqp_problem_add_variables(p, 2, NULL, MICQP_DECIMAL, NULL, (double[]){1, NAN}));
    REFUSED(INVALID, "NaN", micqp_problem_set_option(p, "time_limit", MICQP_DOUBLE, &(double){NAN}));
    REFUSED(INVALID, "infinite", micqp_problem_set_costs(p, 0, 2, MICQP_DOUBLE, (double[]){1, INFINITY}));
    REFUSED(INVALID, "wrong sign", micqp_problem_set_bounds(p, 0, 2, MICQP_TEXT, "1 inf", NULL));
    REFUSED(INVALID, "denominator", micqp_problem_set_bounds(p, 0, 2, MICQP_FRACTION, NULL, (int64_t[]){1, 2, 1, 0}));
    REFUSED(INVALID, "denominator", micqp_problem_set_constant(p, MICQP_TEXT, "1/0"));
    REFUSED(INVALID, "denominator", micqp_problem_set_constant(p, MICQP_BYTES, zero_below));
    REFUSED(INVALID, "record", micqp_problem_set_constant(p, MICQP_BYTES, unknown_kind));
    REFUSED(INVALID, "aligned", micqp_problem_set_constant(p, MICQP_DOUBLE, (const char *)aligned + 1));
    REFUSED(INVALID, "comma", micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "1 7,5"));
    REFUSED(INVALID, "`nan`", micqp_problem_set_constant(p, MICQP_TEXT, "nan"));
    REFUSED(INVALID, "`1x`", micqp_problem_set_constant(p, MICQP_TEXT, "1x"));
    REFUSED(INVALID, "not 0", micqp_problem_set_constant(p, MICQP_TEXT, ""));
    REFUSED(INVALID, "not 3", micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "1 2 3"));
    REFUSED(INVALID, "UTF-8", micqp_problem_set_variable_name(p, 0, "\xff"));
    end();
}

static void unknown_names_and_constants(void) {
    double value;
    begin();
    REFUSED(INVALID, "time_limit", micqp_problem_set_option(p, "timelimit", MICQP_TEXT, "1"));
    REFUSED(INVALID, "lenstra", micqp_problem_set_option(p, "strategy", MICQP_TEXT, "fast"));
    REFUSED(INVALID, "threads", micqp_problem_set_option(p, "threads", MICQP_INT64, &(int64_t){-1}));
    REFUSED(INVALID, "MICQP_TEXT", micqp_problem_set_option(p, "certificate", MICQP_INT64, &(int64_t){1}));
    REFUSED(INVALID, "MICQP_TEXT", micqp_problem_get_option(p, "strategy", MICQP_DOUBLE, &value));
    REFUSED(INVALID, "MICQP_MINIMIZE", micqp_problem_set_sense(p, 0));
    REFUSED(INVALID, "MICQP_INTEGER", micqp_problem_add_variable(p, MICQP_TEXT, MICQP_INTEGER, "0", "1"));
    REFUSED(INVALID, "MICQP_INTEGER", micqp_problem_set_integrality(p, 0, 2, (int[]){0, 2}));
    REFUSED(INVALID, "format", micqp_problem_add_variable(p, MICQP_INTEGER, 0, NULL, NULL));
    REFUSED(INVALID, "format", micqp_problem_get_bounds(p, 0, 1, -1, NULL, NULL));
    end();
}

static void wrong_shapes_and_short_buffers(void) {
    size_t i[2] = {7, 7}, j[2] = {7, 7};
    double values[2] = {7, 7};
    begin();
    REFUSED(CAPACITY, "3 terms", micqp_problem_get_quadratic(p, 2, i, j, MICQP_DOUBLE, values));
    REFUSED(CAPACITY, "2 terms", micqp_problem_get_rows(p, 0, 1, 1, i, j, MICQP_DOUBLE, values));
    REFUSED(INVALID, "format", micqp_problem_get_rows(p, 0, 1, 2, i, j, 0, values));
    CHECK(i[0] == 7 && j[0] == 7 && values[0] == 7);
    REFUSED(INVALID, "starts", micqp_problem_add_rows(p, 2, (size_t[]){0, 2, 1}, both, MICQP_TEXT, "1", NULL, NULL));
    REFUSED(INVALID, "starts", micqp_problem_add_rows(p, 1, (size_t[]){1, 2}, both, MICQP_TEXT, "1 1", NULL, NULL));
    REFUSED(INVALID, "triangle",
            micqp_problem_set_hessian(p, 2, (size_t[]){0, 1, 2}, (size_t[]){1, 0}, MICQP_TEXT, "1 1"));
    REFUSED(INVALID, "2 variables", micqp_problem_set_start(p, 1, MICQP_TEXT, "1"));
    REFUSED(INVALID, "2 variables", micqp_problem_evaluate(p, 1, MICQP_TEXT, "1", MICQP_DOUBLE, values));
    REFUSED(ABSENT, "nonconvex", micqp_problem_get_refusal_direction(p, 0, 2, MICQP_DOUBLE, values));
    REFUSED(IO, "missing.lp", micqp_problem_read(p, "missing.lp"));
    end();
}

static void parts_of_a_solution_that_do_not_exist(void) {
    micqp_problem *problem = small_problem();
    double value = 7;
    micqp_solution *optimal = solved(problem, MICQP_STATUS_OPTIMAL);
    OK(micqp_problem_set_bounds(problem, 0, 1, MICQP_TEXT, "3", NULL));
    micqp_solution *infeasible = solved(problem, MICQP_STATUS_INFEASIBLE);
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_objective(infeasible, MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_point(infeasible, 0, 1, MICQP_DOUBLE, &value));
    SAME(micqp_solution_message(infeasible), "the solution has no point: its status is infeasible");
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_ray(optimal, 0, 1, MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_shift(optimal, 0, 1, MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_row_multipliers(optimal, 0, 1, MICQP_DOUBLE, &value));
    CHECK(strstr(micqp_solution_message(optimal), "option multipliers"));
    FAILS(MICQP_ERROR_INDEX, micqp_solution_get_point(optimal, 2, 1, MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_INDEX, micqp_solution_get_runner_up_objective(optimal, 0, MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_INVALID, micqp_solution_get_statistic(optimal, "node", MICQP_DOUBLE, &value));
    FAILS(MICQP_ERROR_NULL, micqp_solution_get_status(optimal, NULL));
    CHECK(value == 7);
    micqp_solution_free(optimal);
    micqp_solution_free(infeasible);
    micqp_problem_free(problem);
}

const struct test misuse_tests[] = {
    TEST(null_arguments),
    TEST(indices_out_of_range),
    TEST(sizes_that_overflow),
    TEST(numbers_that_are_not),
    TEST(unknown_names_and_constants),
    TEST(wrong_shapes_and_short_buffers),
    TEST(parts_of_a_solution_that_do_not_exist),
    END_OF_TESTS,
};
