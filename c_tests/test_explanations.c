/* What a tolerance moves, and why a problem is infeasible. */
#include "check.h"

/* Minimise an integer x from 0 to `most`, with x / 3 >= 2 written in 16 digits. */
static micqp_problem *rounded_problem(const char *most) {
    micqp_problem *p;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", most));
    OK(micqp_problem_add_row(p, 1, (size_t[]){0}, MICQP_TEXT, "0.3333333333333333", "2", "inf"));
    OK(micqp_problem_set_costs(p, 0, 1, MICQP_TEXT, "1"));
    return p;
}

static micqp_report *report_of(micqp_problem *p, int status, int (*get)(const micqp_solution *, micqp_report **)) {
    micqp_solution *solution;
    micqp_report *report;
    OK(micqp_problem_solve(p, &solution));
    CHECK(status_of(solution) == status);
    FAILS(MICQP_ERROR_NULL, get(solution, NULL));
    OK(get(solution, &report));
    micqp_solution_free(solution);
    return report;
}

static void check_places(const micqp_report *report, const char *name, size_t count, const int64_t *expected) {
    int64_t found[6];
    size_t rows, columns;
    OK(micqp_report_get_shape(report, name, &rows, &columns));
    CHECK(rows == count && columns == 3 && rows * columns <= COUNT(found));
    OK(micqp_report_get_numbers(report, name, 0, rows * columns, MICQP_INT64, found));
    for (size_t k = 0; k < rows * columns; k++) CHECK(found[k] == expected[k]);
}

static void check_third_restored(const micqp_report *report) {
    check_places(report, "moves", 1, (int64_t[]){MICQP_PLACE_COEFFICIENT, 0, 0});
    GIVES("3333333333333333/10000000000000000", micqp_report_get_numbers, report, "from", 0, 1);
    GIVES("1/3", micqp_report_get_numbers, report, "to", 0, 1);
}

static void a_solution_lists_what_moved(void) {
    micqp_problem *p = rounded_problem("9");
    micqp_report *report = report_of(p, MICQP_STATUS_OPTIMAL, micqp_solution_get_moves);
    const char *kind;
    OK(micqp_report_get_kind(report, &kind));
    SAME(kind, "stated");
    check_places(report, "moves", 0, NULL);
    micqp_report_free(report);

    set_option(p, "tolerance", "1e-9");
    report = report_of(p, MICQP_STATUS_OPTIMAL, micqp_solution_get_moves);
    OK(micqp_report_get_kind(report, &kind));
    SAME(kind, "repaired");
    check_third_restored(report);
    micqp_report_free(report);
    micqp_problem_free(p);
}

static void a_proof_states_what_moved(void) {
    micqp_problem *p = rounded_problem("9");
    micqp_report *report;
    size_t rows, columns;
    set_option(p, "certificate", "rounded.proof");
    check_optimum(p, "7");
    OK(micqp_problem_verify(p, "rounded.proof", &report));
    FAILS(MICQP_ERROR_ABSENT, micqp_report_get_shape(report, "moves", &rows, &columns));
    FAILS(MICQP_ERROR_ABSENT, micqp_report_get_shape(report, "tolerance", &rows, &columns));
    micqp_report_free(report);

    set_option(p, "tolerance", "1e-9");
    micqp_report_free(report_of(p, MICQP_STATUS_OPTIMAL, micqp_solution_get_moves));
    OK(micqp_problem_verify(p, "rounded.proof", &report));
    GIVES("6", micqp_report_get_numbers, report, "objective", 0, 1);
    GIVES("1/1000000000", micqp_report_get_numbers, report, "tolerance", 0, 1);
    check_third_restored(report);
    CHECK(remove("rounded.proof") == 0);
    micqp_report_free(report);
    micqp_problem_free(p);
}

static void an_infeasible_problem_is_explained(void) {
    micqp_problem *p = rounded_problem("6");
    micqp_report *report = report_of(p, MICQP_STATUS_INFEASIBLE, micqp_solution_get_explanation);
    size_t rows, columns;
    GIVES("1", micqp_report_get_numbers, report, "farkas", 0, 1);
    GIVES("1", micqp_report_get_numbers, report, "may_be_rounding", 0, 1);
    FAILS(MICQP_ERROR_ABSENT, micqp_report_get_shape(report, "conflict", &rows, &columns));
    micqp_report_free(report);

    set_option(p, "conflict", "1");
    OK(micqp_problem_set_sides(p, 0, 1, MICQP_TEXT, "0.5", "0.6"));
    report = report_of(p, MICQP_STATUS_INFEASIBLE, micqp_solution_get_explanation);
    FAILS(MICQP_ERROR_ABSENT, micqp_report_get_shape(report, "farkas", &rows, &columns));
    check_places(report, "conflict", 2, (int64_t[]){MICQP_PLACE_LOWER_SIDE, 0, -1, MICQP_PLACE_UPPER_SIDE, 0, -1});
    GIVES("1", micqp_report_get_numbers, report, "is_irreducible", 0, 1);
    GIVES("0", micqp_report_get_numbers, report, "may_be_rounding", 0, 1);
    micqp_report_free(report);
    micqp_problem_free(p);
}

static int ask_too_early(void *calls, const micqp_solution *state) {
    micqp_report *report;
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_moves(state, &report));
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_explanation(state, &report));
    ++*(int *)calls;
    return 0;
}

static void a_running_or_feasible_solve_has_no_explanation(void) {
    micqp_problem *p = small_problem();
    micqp_report *report;
    int calls = 0;
    OK(micqp_problem_set_incumbent_callback(p, ask_too_early, &calls));
    micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_explanation(solution, &report));
    CHECK(calls > 0 && strstr(micqp_solution_message(solution), "optimal"));
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

const struct test explanation_tests[] = {
    TEST(a_solution_lists_what_moved),
    TEST(a_proof_states_what_moved),
    TEST(an_infeasible_problem_is_explained),
    TEST(a_running_or_feasible_solve_has_no_explanation),
    END_OF_TESTS,
};
