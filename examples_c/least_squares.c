/* Integer least squares, as in GNSS ambiguity resolution: minimise |Az - b|^2 over all integer z.
 *
 * The columns of A are nearly parallel, so rounding the real solution fails. The second best point is
 * wanted too: the best is trusted only if the second is clearly worse (the ratio test).
 */
#include "must.h"

enum { UNKNOWNS = 4, OBSERVATIONS = 6 };

static const double A[OBSERVATIONS][UNKNOWNS] = {
    {5.26, 4.09, 3.92, 1.16},  {-2.11, -1.58, -1.62, -0.43}, {7.84, 6.17, 5.81, 1.79},
    {1.03, 1.92, -0.36, 2.41}, {3.47, 2.21, 3.95, -0.88},    {0.52, -0.75, 1.14, 1.37},
};
static const double b[OBSERVATIONS] = {36.31, -15.07, 53.34, -19.38, 49.57, 18.29};

int main(void) {
    const size_t all[UNKNOWNS] = {0, 1, 2, 3};
    const double weight = 1;
    micqp_problem *p;
    micqp_solution *solution;
    const char *best, *second;
    double best_value, second_value;

    MUST(micqp_problem_new(&p));
    for (int j = 0; j < UNKNOWNS; j++)
        MUST_ON(p, micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "-inf", "inf"));
    for (int i = 0; i < OBSERVATIONS; i++)
        MUST_ON(p, micqp_problem_add_square(p, UNKNOWNS, all, MICQP_DECIMAL, A[i], &b[i], &weight));
    MUST_ON(p, micqp_problem_set_option(p, "solutions", MICQP_TEXT, "2"));
    MUST_ON(p, micqp_problem_solve(p, &solution));

    MUST(micqp_solution_get_point(solution, 0, UNKNOWNS, MICQP_TEXT, &best));
    MUST(micqp_solution_get_objective(solution, MICQP_DOUBLE, &best_value));
    MUST(micqp_solution_get_runner_up_point(solution, 0, 0, UNKNOWNS, MICQP_TEXT, &second));
    MUST(micqp_solution_get_runner_up_objective(solution, 0, MICQP_DOUBLE, &second_value));
    printf("best   (%s), residual %.4f\nsecond (%s), residual %.4f\n", best, best_value, second, second_value);
    printf("ratio %.2f: %s\n", second_value / best_value, second_value >= 3 * best_value ? "accept" : "reject");

    micqp_solution_free(solution);
    micqp_problem_free(p);
    return 0;
}
