/* The toolbox, as it looks from C. The Rust tests check its mathematics. */
#include "check.h"

static micqp_report *report;

/* Makes the next report, and checks its kind. */
#define REPORTS(expected, function, ...)                                                                               \
    do {                                                                                                               \
        const char *kind;                                                                                              \
        micqp_report_free(report);                                                                                     \
        OK(function(__VA_ARGS__, &report));                                                                            \
        OK(micqp_report_get_kind(report, &kind));                                                                      \
        SAME(kind, expected);                                                                                          \
    } while (0)

static void finish(micqp_problem *p) {
    micqp_report_free(report);
    report = NULL;
    micqp_problem_free(p);
}

static void read_doubles(const char *name, size_t rows, size_t columns, double *values) {
    size_t found_rows, found_columns;
    OK(micqp_report_get_shape(report, name, &found_rows, &found_columns));
    CHECK(found_rows == rows && found_columns == columns);
    OK(micqp_report_get_numbers(report, name, 0, rows * columns, MICQP_DOUBLE, values));
}

static void feasibility_and_boundedness(void) {
    micqp_problem *p = small_problem();
    double ray[2];
    REPORTS("point", micqp_toolbox_find_point, p, MICQP_TEXT, "-41/16");
    GIVES("1 3/4", micqp_report_get_numbers, report, "point", 0, 2);
    REPORTS("empty", micqp_toolbox_find_point, p, MICQP_TEXT, "-2.56250000000000000001");
    REPORTS("bounded", micqp_toolbox_boundedness, p);
    OK(micqp_problem_set_quadratic(p, 0, NULL, NULL, MICQP_TEXT, NULL));
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "1 0"));
    REPORTS("unbounded", micqp_toolbox_boundedness, p);
    read_doubles("ray", 1, 2, ray);
    CHECK(ray[0] < 0 && ray[1] >= 0 && ray[0] + ray[1] <= 0);
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, "3", NULL));
    REPORTS("infeasible", micqp_toolbox_boundedness, p);
    finish(p);
}

static void the_kinds_of_set(void) {
    micqp_problem *p = small_problem();
    double center[2], radius, matrix[4], rhs[2];
    REPORTS("full", micqp_toolbox_dimension, p, MICQP_TEXT, NULL);
    read_doubles("center", 1, 2, center), read_doubles("radius", 1, 1, &radius);
    CHECK(radius > 0 && center[1] >= radius && center[0] + center[1] + 2 * radius <= 2);
    REPORTS("empty", micqp_toolbox_dimension, p, MICQP_TEXT, "-3");
    /* The level of the continuous minimum holds only (7/6, 2/3). */
    REPORTS("subspace", micqp_toolbox_dimension, p, MICQP_TEXT, "-31/12");
    read_doubles("matrix", 2, 2, matrix), read_doubles("rhs", 1, 2, rhs);
    CHECK(7 * matrix[0] + 4 * matrix[1] == 6 * rhs[0]);
    OK(micqp_problem_set_sides(p, 0, 1, MICQP_TEXT, "2", "2"));
    REPORTS("face", micqp_toolbox_dimension, p, MICQP_TEXT, NULL);
    GIVES("0 2", micqp_report_get_numbers, report, "rows", 0, 2);
    finish(p);
}

static void a_reduction_maps_points_both_ways(void) {
    micqp_problem *p = small_problem(), *reduced;
    const char *y;
    double map[6], origin[2];
    OK(micqp_problem_set_sides(p, 0, 1, MICQP_TEXT, "2", "2"));
    REPORTS("reduction", micqp_toolbox_solve_equations, p);
    read_doubles("origin", 1, 2, origin), read_doubles("map", 2, 3, map);
    CHECK(origin[0] + origin[1] == 2 && map[3] == 1 && map[4] == 0 && map[2] * map[5] == -1);

    REPORTS("reduction", micqp_toolbox_reduce, p, MICQP_TEXT, NULL);
    OK(micqp_report_get_problem(report, 0, &reduced));
    micqp_solution *solution = solved(reduced, MICQP_STATUS_OPTIMAL);
    GIVES("-5/2", micqp_solution_get_objective, solution);
    OK(micqp_solution_get_point(solution, 0, 1, MICQP_TEXT, &y));
    GIVES("1 1", micqp_report_to_original, report, 1, MICQP_TEXT, y, 2);
    GIVES(y, micqp_report_to_reduced, report, 2, MICQP_TEXT, "1 1", 1);
    FAILS(MICQP_ERROR_INVALID, micqp_report_to_reduced(report, 2, MICQP_TEXT, "1 0", 1, MICQP_DOUBLE, map));
    FAILS(MICQP_ERROR_INDEX, micqp_report_to_original(report, 1, MICQP_TEXT, y, 3, MICQP_DOUBLE, map));
    micqp_solution_free(solution);
    micqp_problem_free(reduced);

    OK(micqp_problem_add_row(p, 1, (size_t[]){0}, MICQP_TEXT, "2", "1", "1"));
    REPORTS("empty", micqp_toolbox_solve_equations, p);
    FAILS(MICQP_ERROR_ABSENT, micqp_report_to_original(report, 0, MICQP_TEXT, "", 0, MICQP_DOUBLE, map));
    finish(p);
}

static void the_sandwich_and_its_preconditions(void) {
    micqp_problem *p = small_problem();
    micqp_interrupt *interrupt;
    micqp_report *none = NULL;
    double scale, center, inner, outer;
    FAILS(MICQP_ERROR_PRECONDITION, micqp_toolbox_sandwich(p, MICQP_TEXT, NULL, &none));
    CHECK(strstr(micqp_problem_message(p), "bounded") && !none);
    /* The projection is [-2, 2]. */
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, "-2", NULL));
    REPORTS("sandwich", micqp_toolbox_sandwich, p, MICQP_TEXT, NULL);
    read_doubles("matrix", 1, 1, &scale), read_doubles("center", 1, 1, &center);
    read_doubles("inner_radius", 1, 1, &inner), read_doubles("outer_radius", 1, 1, &outer);
    scale = scale < 0 ? -scale : scale, center = center < 0 ? -center : center;
    CHECK(inner > 0 && center + inner <= 2.000001 * scale && center + 1.999999 * scale <= outer && outer <= 4 * inner);

    OK(micqp_interrupt_new(&interrupt));
    OK(micqp_interrupt_raise(interrupt));
    OK(micqp_problem_set_interrupt(p, interrupt));
    FAILS(MICQP_ERROR_STOPPED, micqp_toolbox_sandwich(p, MICQP_TEXT, NULL, &none));
    micqp_interrupt_free(interrupt);
    finish(p);
}

static void flatness_and_the_generalized_inverse(void) {
    micqp_problem *p = small_problem();
    micqp_report *none;
    double inverse[2], coefficients[2], unimodular[4];
    REPORTS("point", micqp_toolbox_flatness, p, 2, MICQP_TEXT, "1 0 0 1", "2.1 -2.9", "5");
    read_doubles("coefficients", 1, 2, coefficients);
    CHECK(coefficients[0] == 2 && coefficients[1] == -3);
    REPORTS("direction", micqp_toolbox_flatness, p, 2, MICQP_TEXT, "1 0 0 100", "0 50", "5");
    read_doubles("coefficients", 1, 2, coefficients);
    CHECK(coefficients[0] == 0 && coefficients[1] * coefficients[1] == 1);
    FAILS(MICQP_ERROR_PRECONDITION, micqp_toolbox_flatness(p, 2, MICQP_TEXT, "1 2 2 4", "0 0", "1", &none));

    REPORTS("inverse", micqp_toolbox_generalized_inverse, p, 1, 2, MICQP_TEXT, "6 10");
    read_doubles("inverse", 2, 1, inverse), read_doubles("unimodular", 2, 2, unimodular);
    CHECK(6 * inverse[0] + 10 * inverse[1] == 1);
    GIVES("1", micqp_report_get_numbers, report, "rank", 0, 1);
    FAILS(MICQP_ERROR_TOO_LARGE, micqp_toolbox_generalized_inverse(p, SIZE_MAX / 2 + 2, 2, MICQP_TEXT, "6 10", &none));
    finish(p);
}

const struct test toolbox_tests[] = {
    TEST(feasibility_and_boundedness),          TEST(the_kinds_of_set),
    TEST(a_reduction_maps_points_both_ways),    TEST(the_sandwich_and_its_preconditions),
    TEST(flatness_and_the_generalized_inverse), END_OF_TESTS,
};
