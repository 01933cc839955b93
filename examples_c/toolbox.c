/* One step of Lenstra's method, by hand, with the geometric toolbox.
 *
 * The set is a thin ellipsoid cut by an equation in three integers. Reduce it to full dimension, fit balls to
 * it, and ask flatness for a lattice point or for a direction in which to branch.
 */
#include "must.h"

static const char *kind_of(const micqp_report *report) {
    const char *kind;
    MUST(micqp_report_get_kind(report, &kind));
    return kind;
}

static const char *text_of(const micqp_report *report, const char *name) {
    const char *text;
    size_t rows, columns;
    MUST(micqp_report_get_shape(report, name, &rows, &columns));
    MUST(micqp_report_get_numbers(report, name, 0, rows * columns, MICQP_TEXT, &text));
    return text;
}

int main(void) {
    const int integers[] = {MICQP_INTEGER, MICQP_INTEGER, MICQP_INTEGER};
    const size_t all[] = {0, 1, 2};
    const char *const eta = "31.42", *const smaller_eta = "31.41", *x;
    micqp_problem *p, *reduced;
    micqp_report *dimension, *reduction, *sandwich, *flatness, *found, *none;
    size_t variables;
    double inner, outer;

    MUST(micqp_problem_new(&p));
    MUST_ON(p, micqp_problem_add_variables(p, 3, integers, MICQP_TEXT, NULL, NULL));
    MUST_ON(p, micqp_problem_add_row(p, 3, all, MICQP_TEXT, "6 10 15", "1", "1"));
    MUST_ON(p, micqp_problem_add_square(p, 3, all, MICQP_TEXT, "31 -17 5", "100", "1"));
    MUST_ON(p, micqp_problem_add_square(p, 3, all, MICQP_TEXT, "1 1 0", "7", "1/50"));

    MUST_ON(p, micqp_toolbox_dimension(p, MICQP_TEXT, eta, &dimension));
    printf("the set lies in a %s\n", kind_of(dimension));

    MUST_ON(p, micqp_toolbox_reduce(p, MICQP_TEXT, eta, &reduction));
    MUST(micqp_report_get_problem(reduction, 0, &reduced));
    MUST(micqp_problem_get_num_variables(reduced, &variables));
    printf("it is full-dimensional in %zu new variables\n", variables);

    MUST_ON(reduced, micqp_toolbox_sandwich(reduced, MICQP_TEXT, eta, &sandwich));
    MUST(micqp_report_get_numbers(sandwich, "inner_radius", 0, 1, MICQP_DOUBLE_DOWN, &inner));
    MUST(micqp_report_get_numbers(sandwich, "outer_radius", 0, 1, MICQP_DOUBLE_UP, &outer));
    printf("the ratio of its two balls is %s the promised 32\n", outer <= 32 * inner ? "within" : "beyond");

    /* The sandwich's matrix takes the integer points to a lattice. */
    MUST_ON(p, micqp_toolbox_flatness(p, variables, MICQP_TEXT, text_of(sandwich, "matrix"),
                                      text_of(sandwich, "center"), text_of(sandwich, "inner_radius"), &flatness));
    printf("flatness gives a %s\n", kind_of(flatness));

    /* The whole recursion is one call. */
    MUST_ON(reduced, micqp_toolbox_find_point(reduced, MICQP_TEXT, eta, &found));
    MUST(micqp_report_to_original(reduction, variables, MICQP_TEXT, text_of(found, "point"), 3, MICQP_TEXT, &x));
    printf("a point with objective at most %s: (%s)\n", eta, x);
    MUST_ON(p, micqp_toolbox_find_point(p, MICQP_TEXT, smaller_eta, &none));
    printf("with objective at most %s: %s\n", smaller_eta, kind_of(none));

    micqp_report *const reports[] = {dimension, reduction, sandwich, flatness, found, none};
    for (size_t k = 0; k < sizeof reports / sizeof *reports; k++) micqp_report_free(reports[k]);
    micqp_problem_free(reduced);
    micqp_problem_free(p);
    return 0;
}
