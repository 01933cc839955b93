/* The portfolio of least variance that reaches a target return with at most three assets.
 *
 * Risk follows a factor model, so the variance is a sum of squares and convex by construction. A
 * covariance matrix computed in doubles seldom is; the option "convexify" is for that.
 */
#include "must.h"

enum { ASSETS = 8, FACTORS = 2 };

static const char *const names[ASSETS] = {"banks", "chips", "drugs", "food", "gold", "oil", "power", "rail"};
static const char *const returns = "0.081 0.142 0.095 0.058 0.036 0.104 0.052 0.088";
static const char *const loadings[FACTORS] = {"0.17 0.26 0.11 0.08 -0.03 0.15 0.06 0.14",
                                              "0.05 -0.09 -0.04 0.01 0.10 0.16 0.03 0.02"};
static const char *const own_risk[ASSETS] = {"0.12", "0.21", "0.15", "0.08", "0.14", "0.17", "0.09", "0.11"};

int main(void) {
    const char *const ones = "1 1 1 1 1 1 1 1";
    size_t share[ASSETS], held[ASSETS];
    micqp_problem *p;
    micqp_solution *solution;
    double shares[ASSETS], variance;

    MUST(micqp_problem_new(&p));
    MUST_ON(p, micqp_problem_add_variables(p, ASSETS, NULL, MICQP_INT64, (int64_t[ASSETS]){0}, NULL));
    for (size_t k = 0; k < ASSETS; k++) {
        share[k] = k, held[k] = ASSETS + k;
        MUST_ON(p, micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", "1"));
        /* An asset that is held makes up from a tenth to a half of the portfolio. */
        MUST_ON(p, micqp_problem_add_row(p, 2, (size_t[]){share[k], held[k]}, MICQP_TEXT, "1 -1/10", "0", NULL));
        MUST_ON(p, micqp_problem_add_row(p, 2, (size_t[]){share[k], held[k]}, MICQP_TEXT, "1 -1/2", NULL, "0"));
        MUST_ON(p, micqp_problem_add_square(p, 1, &share[k], MICQP_TEXT, own_risk[k], "0", "1"));
    }
    for (int f = 0; f < FACTORS; f++)
        MUST_ON(p, micqp_problem_add_square(p, ASSETS, share, MICQP_TEXT, loadings[f], "0", "1"));
    MUST_ON(p, micqp_problem_add_row(p, ASSETS, share, MICQP_TEXT, ones, "1", "1"));
    MUST_ON(p, micqp_problem_add_row(p, ASSETS, share, MICQP_TEXT, returns, "0.085", NULL));
    MUST_ON(p, micqp_problem_add_row(p, ASSETS, held, MICQP_TEXT, ones, NULL, "3"));

    MUST_ON(p, micqp_problem_solve(p, &solution));
    MUST(micqp_solution_get_objective(solution, MICQP_DOUBLE, &variance));
    MUST(micqp_solution_get_point(solution, 0, ASSETS, MICQP_DOUBLE, shares));
    printf("%s: variance %.8f\n", micqp_status_name(status_of(solution)), variance);
    for (int k = 0; k < ASSETS; k++)
        if (shares[k] != 0) printf("%-6s %5.2f%%\n", names[k], 100 * shares[k]);

    micqp_solution_free(solution);
    micqp_problem_free(p);
    return 0;
}
