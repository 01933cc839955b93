/* Disjunctions, a quadratic row and an indefinite objective. */
#include "check.h"

enum { X, Y, Z };

/* Minimise -2x - 3y + z with x + y <= 6, x and y within 0 and 4, and z 0-1. */
static micqp_problem *linear_problem(void) {
    micqp_problem *p;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variables(p, 3, (int[]){0, 0, MICQP_INTEGER}, MICQP_TEXT, "0 0 0", "4 4 1"));
    OK(micqp_problem_set_costs(p, 0, 3, MICQP_TEXT, "-2 -3 1"));
    OK(micqp_problem_add_row(p, 2, (size_t[]){X, Y}, MICQP_TEXT, "1 1", NULL, "6"));
    return p;
}

static void each_disjunction_can_be_added_and_taken_back(void) {
    micqp_problem *p = linear_problem(), *plain = linear_problem();
    OK(micqp_problem_add_sos(p, 1, 2, (size_t[]){X, Y}));
    check_optimum(p, "-12");
    OK(micqp_problem_remove_sos(p, 1, (size_t[]){0}));
    OK(micqp_problem_set_indicator(p, 0, Z, 0));
    check_optimum(p, "-19");
    OK(micqp_problem_set_indicator(p, 0, 99, MICQP_NO_INDICATOR));
    check_same_model(p, plain);

    OK(micqp_problem_set_bounds(p, Y, 1, MICQP_TEXT, "7", "9"));
    OK(micqp_problem_set_semicontinuous(p, Y, 1, (int[]){1}));
    check_optimum(p, "-8");
    micqp_problem_free(p), micqp_problem_free(plain);
}

static void a_quadratic_row_ends_exactly_or_at_a_gap(void) {
    micqp_problem *p = linear_problem();
    double value, bound;
    OK(micqp_problem_add_row(p, 0, NULL, MICQP_TEXT, "", NULL, "12"));
    OK(micqp_problem_set_row_quadratic(p, 1, 2, (size_t[]){X, Y}, (size_t[]){X, Y}, MICQP_TEXT, "1 1"));
    micqp_solution *solution = solved(p, MICQP_STATUS_GAP_LIMIT);
    OK(micqp_solution_get_objective(solution, MICQP_DOUBLE, &value));
    OK(micqp_solution_get_bound(solution, MICQP_DOUBLE, &bound));
    CHECK(value * value <= 12 * 13 && 12 * 13 <= bound * bound && value - bound <= -1e-9 * value);
    micqp_solution_free(solution);

    OK(micqp_problem_set_integrality(p, X, 2, (int[]){MICQP_INTEGER, MICQP_INTEGER}));
    check_optimum(p, "-11");
    set_option(p, "certificate", "never.proof");
    FAILS(MICQP_ERROR_INVALID, micqp_problem_solve(p, &solution));
    CHECK(strstr(micqp_problem_message(p), "row 1 is quadratic") && !fopen("never.proof", "r"));
    micqp_problem_free(p);
}

static void extensions_read_back_and_follow_their_rows(void) {
    micqp_problem *p = linear_problem();
    size_t variable, count;
    int value;
    OK(micqp_problem_add_row(p, 1, (size_t[]){X}, MICQP_TEXT, "1", "1", "2"));
    OK(micqp_problem_set_indicator(p, 1, Z, 1));
    OK(micqp_problem_set_row_quadratic(p, 1, 2, (size_t[]){Y, X}, (size_t[]){X, Y}, MICQP_TEXT, "1 1/2"));
    OK(micqp_problem_add_sos(p, 2, 3, (size_t[]){Z, X, Y}));
    OK(micqp_problem_remove_rows(p, 1, (size_t[]){0}));
    OK(micqp_problem_get_indicators(p, 0, 1, &variable, &value));
    CHECK(variable == Z && value == 1);
    GIVES("3/2", micqp_problem_get_row_quadratic, p, 0, 1, &variable, &count);
    CHECK(variable == X && count == Y);
    micqp_problem *copy = rebuilt(p);

    FAILS(MICQP_ERROR_CAPACITY, micqp_problem_get_sos(p, 0, 1, &value, &variable));
    FAILS(MICQP_ERROR_INDEX, micqp_problem_get_num_sos_members(p, 1, &count));
    FAILS(MICQP_ERROR_INDEX, micqp_problem_set_indicator(p, 0, 3, 1));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_set_indicator(p, 0, Z, 2));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_add_sos(p, 3, 1, (size_t[]){X}));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_add_sos(p, 1, 2, (size_t[]){X, X}));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_set_semicontinuous(p, X, 2, (int[]){1, 2}));
    check_same_model(p, copy);
    micqp_problem_free(p), micqp_problem_free(copy);
}

static void an_indefinite_objective_is_solved_on_request(void) {
    micqp_problem *p = linear_problem();
    micqp_solution *solution;
    OK(micqp_problem_set_integrality(p, X, 2, (int[]){MICQP_INTEGER, MICQP_INTEGER}));
    OK(micqp_problem_set_quadratic(p, 1, (size_t[]){X}, (size_t[]){Y}, MICQP_TEXT, "-4"));
    FAILS(MICQP_ERROR_NOT_CONVEX, micqp_problem_solve(p, &solution));
    set_option(p, "nonconvex", "1");
    check_optimum(p, "-51");
    micqp_problem_free(p);
}

const struct test extension_tests[] = {
    TEST(each_disjunction_can_be_added_and_taken_back),
    TEST(a_quadratic_row_ends_exactly_or_at_a_gap),
    TEST(extensions_read_back_and_follow_their_rows),
    TEST(an_indefinite_objective_is_solved_on_request),
    END_OF_TESTS,
};
