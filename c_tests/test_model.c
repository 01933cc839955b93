/* Building, editing and reading back. */
#include <math.h>

#include "check.h"

static void names_of_codes_and_the_version(void) {
    char version[32];
    sprintf(version, "%d.%d.", MICQP_VERSION_MAJOR, MICQP_VERSION_MINOR);
    CHECK(strncmp(micqp_version(), version, strlen(version)) == 0);
    for (int code = MICQP_OK; code <= MICQP_ERROR_STOPPED; code++) CHECK(strcmp(micqp_error_name(code), "unknown"));
    SAME(micqp_error_name(MICQP_ERROR_NOT_CONVEX), "not_convex");
    SAME(micqp_error_name(-1), "unknown");
    SAME(micqp_status_name(MICQP_STATUS_TIME_LIMIT), "time_limit");
    SAME(micqp_status_name(MICQP_STATUS_RUNNING), "running");
    SAME(micqp_status_name(99), "unknown");
}

static void bulk_building_equals_building_singly(void) {
    micqp_problem *single = small_problem(), *bulk;
    OK(micqp_problem_add_row(single, 0, NULL, MICQP_INT64, NULL, &(int64_t){-1}, NULL));
    OK(micqp_problem_add_row(single, 1, (size_t[]){1}, MICQP_TEXT, "5", "0", "9"));
    OK(micqp_problem_new(&bulk));
    OK(micqp_problem_add_variables(bulk, 2, (int[]){MICQP_INTEGER, MICQP_CONTINUOUS}, MICQP_DOUBLE,
                                   (double[]){-INFINITY, 0}, NULL));
    OK(micqp_problem_add_rows(bulk, 3, (size_t[]){0, 2, 2, 5}, (size_t[]){1, 0, 1, 0, 1}, MICQP_TEXT, "1 1 2 0 3",
                              "-inf -1 0", "2 inf 9"));
    OK(micqp_problem_set_costs(bulk, 0, 2, MICQP_DOUBLE, (double[]){-3, -2.5}));
    OK(micqp_problem_set_hessian(bulk, 2, (size_t[]){0, 1, 3}, (size_t[]){0, 0, 1}, MICQP_TEXT, "2 1 2"));
    check_same_model(single, bulk);
    OK(micqp_problem_set_hessian(bulk, 2, (size_t[]){0, 2, 3}, (size_t[]){0, 1, 1}, MICQP_TEXT, "2 1 2"));
    check_same_model(single, bulk);
    OK(micqp_problem_set_quadratic(bulk, 4, (size_t[]){1, 1, 0, 0}, (size_t[]){1, 0, 1, 0}, MICQP_TEXT, "1 1/3 2/3 1"));
    check_same_model(single, bulk);
    micqp_problem_free(single);
    micqp_problem_free(bulk);
}

static void a_square_is_expanded(void) {
    micqp_problem *p = small_problem();
    size_t i[3], j[3];
    /* 3 (2x - y - 5)^2 = 12 x^2 - 12 xy + 3 y^2 - 60 x + 30 y + 75 */
    OK(micqp_problem_add_square(p, 2, (size_t[]){1, 0}, MICQP_TEXT, "-1 2", "5", "3"));
    GIVES("13 -11 4", micqp_problem_get_quadratic, p, 3, i, j);
    CHECK(i[1] == 0 && j[1] == 1 && i[2] == 1);
    GIVES("-63 55/2", micqp_problem_get_costs, p, 0, 2);
    GIVES("75", micqp_problem_get_constant, p);
    micqp_problem_free(p);
}

static void edits_read_back(void) {
    micqp_problem *p = small_problem();
    const char *name, *lower, *upper;
    size_t starts[3], variables[2];
    int integrality[2], sense;
    OK(micqp_problem_add_rows(p, 2, (size_t[]){0, 1, 2}, (size_t[]){0, 1}, MICQP_TEXT, "7 8", NULL, NULL));
    OK(micqp_problem_set_row_name(p, 2, "caf\xc3\xa9"));
    OK(micqp_problem_set_sides(p, 1, 2, MICQP_TEXT, "1 2", NULL));
    OK(micqp_problem_remove_rows(p, 2, (size_t[]){0, 0}));
    OK(micqp_problem_set_integrality(p, 1, 1, (int[]){MICQP_INTEGER}));
    OK(micqp_problem_set_sense(p, MICQP_MAXIMIZE));
    OK(micqp_problem_set_variable_name(p, 1, "y"));

    GIVES("7 8", micqp_problem_get_rows, p, 0, 2, 2, starts, variables);
    CHECK(starts[0] == 0 && starts[1] == 1 && starts[2] == 2 && variables[0] == 0 && variables[1] == 1);
    OK(micqp_problem_get_sides(p, 0, 2, MICQP_TEXT, &lower, &upper));
    SAME(lower, "1 2"), SAME(upper, "inf inf");
    OK(micqp_problem_get_row_name(p, 1, &name));
    SAME(name, "caf\xc3\xa9");
    OK(micqp_problem_get_variable_name(p, 0, &name));
    SAME(name, "");
    OK(micqp_problem_get_integrality(p, 0, 2, integrality));
    OK(micqp_problem_get_sense(p, &sense));
    CHECK(integrality[1] == MICQP_INTEGER && sense == MICQP_MAXIMIZE);

    micqp_problem *copy = rebuilt(p);
    check_same_model(p, copy);
    micqp_problem_free(copy);
    micqp_problem_free(p);
}

static void a_clone_is_independent(void) {
    micqp_problem *p = small_problem(), *copy, *untouched = small_problem();
    set_option(p, "node_limit", "77");
    OK(micqp_problem_clone(p, &copy));
    OK(micqp_problem_remove_rows(p, 1, (size_t[]){0}));
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, "5", "6"));
    micqp_problem_free(p);
    check_same_model(copy, untouched);
    GIVES("77", micqp_problem_get_option, copy, "node_limit");
    micqp_problem_free(copy);
    micqp_problem_free(untouched);
}

static void options_take_any_format(void) {
    micqp_problem *p = small_problem();
    double seconds;
    int64_t bytes;
    OK(micqp_problem_get_option(p, "memory_limit", MICQP_INT64, &bytes));
    OK(micqp_problem_get_option(p, "time_limit", MICQP_DOUBLE, &seconds));
    CHECK(bytes == INT64_C(1) << 32 && seconds == INFINITY);
    OK(micqp_problem_set_option(p, "time_limit", MICQP_DOUBLE, &(double){0.1}));
    GIVES("1/10", micqp_problem_get_option, p, "time_limit");
    OK(micqp_problem_set_option(p, "time_limit", MICQP_DOUBLE, &seconds));
    GIVES("inf", micqp_problem_get_option, p, "time_limit");
    OK(micqp_problem_set_option(p, "cutoff", MICQP_FRACTION, (int64_t[]){-2, 6}));
    GIVES("-1/3", micqp_problem_get_option, p, "cutoff");
    set_option(p, "certificate", "a b.proof");
    GIVES("a b.proof", micqp_problem_get_option, p, "certificate");
    micqp_problem_free(p);
}

static void points_are_judged_exactly(void) {
    micqp_problem *p = small_problem();
    int feasible;
    GIVES("-41/16", micqp_problem_evaluate, p, 2, MICQP_DOUBLE, (double[]){1, 0.75});
    OK(micqp_problem_is_feasible(p, 2, MICQP_TEXT, "1 1", &feasible));
    CHECK(feasible == 1);
    OK(micqp_problem_is_feasible(p, 2, MICQP_TEXT, "1 1.000000000000000000000000001", &feasible));
    CHECK(feasible == 0);
    micqp_problem_free(p);
}

const struct test model_tests[] = {
    TEST(names_of_codes_and_the_version), TEST(bulk_building_equals_building_singly),
    TEST(a_square_is_expanded),           TEST(edits_read_back),
    TEST(a_clone_is_independent),         TEST(options_take_any_format),
    TEST(points_are_judged_exactly),      END_OF_TESTS,
};
