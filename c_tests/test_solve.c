/* What a solve returns. */
#include "check.h"

static void a_solution_outlives_its_problem(void) {
    for (int lenstra = 0; lenstra < 2; lenstra++) {
        micqp_problem *p = small_problem();
        const char *names;
        double seconds;
        int64_t nodes;
        set_option(p, "strategy", lenstra ? "lenstra" : "auto");
        micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
        micqp_problem_free(p);
        GIVES("-41/16", micqp_solution_get_objective, solution);
        GIVES("1 3/4", micqp_solution_get_point, solution, 0, 2);
        GIVES("3/4", micqp_solution_get_point, solution, 1, 1);
        OK(micqp_solution_get_statistic(solution, "seconds", MICQP_DOUBLE, &seconds));
        OK(micqp_solution_get_statistic(solution, lenstra ? "lenstra_nodes" : "nodes", MICQP_INT64, &nodes));
        OK(micqp_solution_get_statistic_names(solution, &names));
        CHECK(seconds > 0 && nodes > 0 && strstr(names, " exact_solves "));
        micqp_solution_free(solution);
    }
}

static void infeasible_and_unbounded_are_told_apart(void) {
    micqp_problem *p = small_problem();
    int64_t ray[4];
    OK(micqp_problem_set_quadratic(p, 1, (size_t[]){1}, (size_t[]){1}, MICQP_TEXT, "1"));
    OK(micqp_problem_set_costs(p, 0, 1, MICQP_TEXT, "1"));
    micqp_solution *solution = solved(p, MICQP_STATUS_UNBOUNDED);
    OK(micqp_solution_get_ray(solution, 0, 2, MICQP_FRACTION, ray));
    CHECK(ray[0] < 0 && ray[1] == 1 && ray[2] == 0);
    GIVES("-inf", micqp_solution_get_bound, solution);
    FAILS(MICQP_ERROR_ABSENT, micqp_solution_get_objective(solution, MICQP_FRACTION, ray));
    micqp_solution_free(solution);

    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, "1/3", "2/3"));
    solution = solved(p, MICQP_STATUS_INFEASIBLE);
    GIVES("inf", micqp_solution_get_bound, solution);
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

static void each_edit_is_seen_by_the_next_solve(void) {
    micqp_problem *p = small_problem();
    check_optimum(p, "-41/16");
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, NULL, "0"));
    check_optimum(p, "-25/16");
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, NULL, NULL));
    OK(micqp_problem_set_sides(p, 0, 1, MICQP_TEXT, NULL, "3/2"));
    check_optimum(p, "-5/2");
    OK(micqp_problem_remove_rows(p, 1, (size_t[]){0}));
    OK(micqp_problem_set_integrality(p, 0, 1, (int[]){MICQP_CONTINUOUS}));
    check_optimum(p, "-31/12");
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "-2 0"));
    OK(micqp_problem_set_constant(p, MICQP_TEXT, "8"));
    check_optimum(p, "7");
    OK(micqp_problem_add_row(p, 1, (size_t[]){0}, MICQP_TEXT, "1", "3", NULL));
    check_optimum(p, "11");
    OK(micqp_problem_set_quadratic(p, 1, (size_t[]){0}, (size_t[]){0}, MICQP_TEXT, "-1"));
    OK(micqp_problem_set_sense(p, MICQP_MAXIMIZE));
    check_optimum(p, "-7");
    micqp_problem_free(p);
}

static void the_cutoff_is_inclusive_and_exact(void) {
    micqp_problem *p = small_problem();
    set_option(p, "cutoff", "-41/16");
    check_optimum(p, "-41/16");
    set_option(p, "cutoff", "-2.562500000000000000000000000001");
    micqp_solution_free(solved(p, MICQP_STATUS_CUTOFF));
    set_option(p, "cutoff", "inf");
    check_optimum(p, "-41/16");
    micqp_problem_free(p);
}

static void multipliers_and_runners_up(void) {
    micqp_problem *p = small_problem();
    size_t count;
    set_option(p, "solutions", "3");
    micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
    OK(micqp_solution_get_num_runners_up(solution, &count));
    CHECK(count == 2);
    GIVES("-2", micqp_solution_get_runner_up_objective, solution, 0);
    GIVES("0 5/4", micqp_solution_get_runner_up_point, solution, 1, 0, 2);
    micqp_solution_free(solution);

    set_option(p, "multipliers", "1");
    OK(micqp_problem_set_sides(p, 0, 1, MICQP_TEXT, NULL, "5/4"));
    solution = solved(p, MICQP_STATUS_OPTIMAL);
    /* The gradient at (1, 1/4) is (-3/4, -1). */
    GIVES("-1", micqp_solution_get_row_multipliers, solution, 0, 1);
    GIVES("1/4 0", micqp_solution_get_reduced_costs, solution, 0, 2);
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

static void a_nonconvex_objective_is_refused_or_repaired(void) {
    micqp_problem *p = small_problem();
    micqp_solution *solution;
    double d[2], shift, added[2];
    /* The least eigenvalue of x^2 + 4xy + y^2 is -1. */
    OK(micqp_problem_set_quadratic(p, 3, (size_t[]){0, 0, 1}, (size_t[]){0, 1, 1}, MICQP_TEXT, "1 4 1"));
    OK(micqp_problem_set_bounds(p, 0, 2, MICQP_TEXT, "-3 -3", "3 3"));
    FAILS(MICQP_ERROR_NOT_CONVEX, micqp_problem_solve(p, &solution));
    CHECK(strstr(micqp_problem_message(p), "convexify"));
    OK(micqp_problem_get_refusal_direction(p, 0, 2, MICQP_DOUBLE, d));
    OK(micqp_problem_get_refusal_shift(p, MICQP_DOUBLE, &shift));
    CHECK(d[0] * d[0] + 4 * d[0] * d[1] + d[1] * d[1] < 0 && shift >= 1 && shift <= 2);

    set_option(p, "convexify", "1");
    solution = solved(p, MICQP_STATUS_OPTIMAL);
    OK(micqp_solution_get_shift(solution, 0, 2, MICQP_DOUBLE_UP, added));
    CHECK((1 + added[0]) * (1 + added[1]) >= 4 && added[0] <= 2 && added[1] <= 2);
    FAILS(MICQP_ERROR_ABSENT, micqp_problem_get_refusal_shift(p, MICQP_DOUBLE, &shift));
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

const struct test solve_tests[] = {
    TEST(a_solution_outlives_its_problem),
    TEST(infeasible_and_unbounded_are_told_apart),
    TEST(each_edit_is_seen_by_the_next_solve),
    TEST(the_cutoff_is_inclusive_and_exact),
    TEST(multipliers_and_runners_up),
    TEST(a_nonconvex_objective_is_refused_or_repaired),
    END_OF_TESTS,
};
