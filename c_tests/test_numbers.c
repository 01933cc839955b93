/* Every format, in and out. */
#include <float.h>
#include <math.h>

#include "check.h"

static void check_input(int format, const void *data, const char *expected) {
    micqp_problem *p = small_problem();
    OK(micqp_problem_set_costs(p, 0, 2, format, data));
    GIVES(expected, micqp_problem_get_costs, p, 0, 2);
    micqp_problem_free(p);
}

static void every_format_is_read_exactly(void) {
    const uint8_t records[] = {1, 9, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 6, /* -2^65 / 6 */
                               0, 2, 0, 0, 0, 0, 0, 0, 0, 1, 1};
    check_input(MICQP_INT64, (int64_t[]){INT64_MIN, INT64_MAX}, "-9223372036854775808 9223372036854775807");
    check_input(MICQP_FRACTION, (int64_t[]){6, -4, INT64_MIN, -1}, "-3/2 9223372036854775808");
    check_input(MICQP_TEXT, " -3/7\n\t1.5e-9 ", "-3/7 3/2000000000");
    check_input(MICQP_DOUBLE, (double[]){0.1, -0.0}, "3602879701896397/36028797018963968 0");
    check_input(MICQP_DOUBLE_UP, (double[]){0x1p63, 1e23}, "9223372036854775808 99999999999999991611392");
    check_input(MICQP_DECIMAL, (double[]){0.1, 1e23}, "1/10 100000000000000000000000");
    check_input(MICQP_BYTES, records, "-18446744073709551616/3 257");
}

static void output_is_exact_or_rounded_as_asked(void) {
    const uint8_t expected[] = {1, 1, 0, 0, 0, 1, 0, 0, 0, 1, 10}, *record;
    micqp_problem *p = small_problem();
    int64_t pair[2];
    double nearest, down, up;
    OK(micqp_problem_set_constant(p, MICQP_TEXT, "-0.1"));
    OK(micqp_problem_get_constant(p, MICQP_FRACTION, pair));
    OK(micqp_problem_get_constant(p, MICQP_BYTES, &record));
    OK(micqp_problem_get_constant(p, MICQP_DOUBLE, &nearest));
    OK(micqp_problem_get_constant(p, MICQP_DOUBLE_DOWN, &down));
    OK(micqp_problem_get_constant(p, MICQP_DOUBLE_UP, &up));
    CHECK(pair[0] == -1 && pair[1] == 10 && memcmp(record, expected, sizeof expected) == 0);
    CHECK(nearest == -0.1 && down == -0.1 && up == nextafter(-0.1, 0));
    micqp_problem_free(p);
}

static void what_does_not_fit_is_reported_and_not_written(void) {
    micqp_problem *p = small_problem();
    int64_t words[4] = {7, 7, 7, 7};
    double doubles[2] = {7, 7};
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "1 1e400"));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_problem_get_costs(p, 0, 2, MICQP_INT64, words));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_problem_get_costs(p, 0, 2, MICQP_FRACTION, words));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_problem_get_costs(p, 0, 2, MICQP_DOUBLE, doubles));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_problem_get_bounds(p, 1, 1, MICQP_INT64, &words[0], &words[1]));
    OK(micqp_problem_set_constant(p, MICQP_TEXT, "1/2"));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_problem_get_constant(p, MICQP_INT64, words));
    CHECK(words[0] == 7 && words[1] == 7 && doubles[0] == 7);
    OK(micqp_problem_get_costs(p, 0, 2, MICQP_DOUBLE_DOWN, doubles));
    CHECK(doubles[0] == 1 && doubles[1] == DBL_MAX);
    micqp_problem_free(p);
}

static void bounds_are_rounded_outward(void) {
    micqp_problem *p = small_problem();
    double lower[2], upper[2];
    int64_t least, most;
    OK(micqp_problem_set_bounds(p, 0, 2, MICQP_TEXT, "1/10 -inf", "1/3 1e400"));
    OK(micqp_problem_get_bounds(p, 0, 2, MICQP_DOUBLE, lower, upper));
    CHECK(lower[0] == nextafter(0.1, 0) && upper[0] == nextafter(1.0 / 3, 1));
    CHECK(lower[1] == -INFINITY && upper[1] == INFINITY);
    OK(micqp_problem_get_bounds(p, 0, 1, MICQP_INT64, &least, &most));
    CHECK(least == 0 && most == 1);
    micqp_problem_free(p);
}

static void the_bound_of_a_solve_is_rounded_outward(void) {
    for (int sense = MICQP_MAXIMIZE; sense <= MICQP_MINIMIZE; sense += 2) {
        micqp_problem *p;
        double objective, bound;
        int64_t whole;
        OK(micqp_problem_new(&p));
        OK(micqp_problem_set_sense(p, sense));
        OK(micqp_problem_set_constant(p, MICQP_FRACTION, (int64_t[]){sense, 10}));
        micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
        OK(micqp_solution_get_objective(solution, MICQP_DOUBLE, &objective));
        OK(micqp_solution_get_bound(solution, MICQP_DOUBLE, &bound));
        OK(micqp_solution_get_bound(solution, MICQP_INT64, &whole));
        CHECK(objective == sense * 0.1 && bound == nextafter(objective, 0) && whole == 0);
        micqp_solution_free(solution);
        micqp_problem_free(p);
    }
}

static void lent_text_survives_reads_and_serves_as_input(void) {
    micqp_problem *p = small_problem();
    const char *costs, *again, *constant;
    OK(micqp_problem_get_costs(p, 0, 2, MICQP_TEXT, &costs));
    OK(micqp_problem_get_constant(p, MICQP_TEXT, &constant));
    FAILS(MICQP_ERROR_INDEX, micqp_problem_set_costs(p, 1, 2, MICQP_TEXT, costs));
    OK(micqp_problem_get_costs(p, 0, 2, MICQP_TEXT, &again));
    CHECK(again == costs);
    OK(micqp_problem_set_bounds(p, 0, 2, MICQP_TEXT, costs, NULL));
    OK(micqp_problem_get_bounds(p, 0, 2, MICQP_TEXT, &again, NULL));
    SAME(again, "-3 -5/2");
    micqp_problem_free(p);
}

static void a_string_lasts_until_every_reader_has_released_it(void) {
    micqp_problem *p = small_problem();
    micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
    micqp_report *report;
    const char *first, *second, *kind;
    const uint8_t *records;
    OK(micqp_problem_get_costs(p, 0, 2, MICQP_TEXT, &first));
    OK(micqp_problem_get_costs(p, 0, 2, MICQP_TEXT, &second));
    OK(micqp_problem_release_string(p, first));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_release_string(p, second + 1));
    FAILS(MICQP_ERROR_INVALID, micqp_solution_release_string(solution, second));
    SAME(second, "-3 -5/2");
    OK(micqp_problem_release_string(p, second));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_release_string(p, second));
    OK(micqp_problem_release_string(p, micqp_problem_message(p)));
    OK(micqp_problem_release_string(p, NULL));

    OK(micqp_solution_get_point(solution, 0, 2, MICQP_BYTES, &records));
    OK(micqp_solution_release_string(solution, records));
    OK(micqp_problem_split(p, 1, &report));
    OK(micqp_report_get_kind(report, &kind));
    OK(micqp_report_release_string(report, kind));
    FAILS(MICQP_ERROR_INVALID, micqp_report_release_string(report, kind));
    micqp_report_free(report);
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

const struct test number_tests[] = {
    TEST(every_format_is_read_exactly),
    TEST(output_is_exact_or_rounded_as_asked),
    TEST(what_does_not_fit_is_reported_and_not_written),
    TEST(bounds_are_rounded_outward),
    TEST(the_bound_of_a_solve_is_rounded_outward),
    TEST(lent_text_survives_reads_and_serves_as_input),
    TEST(a_string_lasts_until_every_reader_has_released_it),
    END_OF_TESTS,
};
