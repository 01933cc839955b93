/* Outer approximation of a convex MINLP: outer_approximation [SEED]
 *
 *   minimise |Ax - b|^2   subject to   sum_t exp(c_kt'x) <= BUDGET for each k,   the first P variables integer
 *
 * Each round solves the model with the tangents found so far, and adds one for each constraint that the answer
 * violates. Only rows are added, so each solve goes on from the tree of the last. With a seed, the program also
 * solves a fresh copy in each round, and reports both times.
 */
#include <math.h>
#include <time.h>

#include "must.h"

enum { P = 20, N = 26, CONSTRAINTS = 3, TERMS = 12 };
static const double BUDGET = 16, TOLERANCE = 1e-9;

static double c[CONSTRAINTS][TERMS][N];
static size_t all[N];
static uint64_t seed = 1;

static double draw(void) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (double)(seed >> 54) / 512 - 1;
}

static micqp_problem *relaxation(void) {
    micqp_problem *p;
    MUST(micqp_problem_new(&p));
    for (size_t j = 0; j < N; j++) {
        MUST(micqp_problem_add_variable(p, j < P ? MICQP_INTEGER : MICQP_CONTINUOUS, MICQP_TEXT, "-10", "10"));
        all[j] = j;
        for (int k = 0; k < CONSTRAINTS * TERMS; k++) c[k / TERMS][k % TERMS][j] = draw() / 4;
    }
    for (int i = 0; i < 2 * N; i++) {
        double a[N], b = 32 * draw(), weight = 1;
        for (int j = 0; j < N; j++) a[j] = draw();
        MUST(micqp_problem_add_square(p, N, all, MICQP_DOUBLE, a, &b, &weight));
    }
    return p;
}

/* Adds the tangent at x of log sum_t exp(c_kt'x) <= log BUDGET, if x violates that. */
static int add_tangent(micqp_problem *p, int k, const double x[N]) {
    double sum = 0, gradient[N] = {0}, side;
    for (int t = 0; t < TERMS; t++) {
        double exponent = 0;
        for (int j = 0; j < N; j++) exponent += c[k][t][j] * x[j];
        sum += exp(exponent);
        for (int j = 0; j < N; j++) gradient[j] += exp(exponent) * c[k][t][j];
    }
    side = log(BUDGET / sum);
    if (side > -TOLERANCE) return 0;
    for (int j = 0; j < N; j++) gradient[j] /= sum, side += gradient[j] * x[j];
    MUST_ON(p, micqp_problem_add_row(p, N, all, MICQP_DOUBLE, gradient, NULL, &side));
    return 1;
}

static double solve(micqp_problem *p, double x[N], clock_t *ticks) {
    micqp_solution *solution;
    double value;
    *ticks -= clock();
    MUST_ON(p, micqp_problem_solve(p, &solution));
    *ticks += clock();
    MUST(micqp_solution_get_objective(solution, MICQP_DOUBLE, &value));
    MUST(micqp_solution_get_point(solution, 0, N, MICQP_DOUBLE, x));
    micqp_solution_free(solution);
    return value;
}

int main(int argc, char **argv) {
    if (argc > 1) seed = strtoull(argv[1], NULL, 10);
    micqp_problem *p = relaxation(), *copy;
    clock_t warm = 0, anew = 0;
    double value, x[N], other[N];
    int rounds = 0, added;
    do {
        value = solve(p, x, &warm), rounds++, added = 0;
        if (argc > 1) {
            MUST(micqp_problem_clone(p, &copy));
            if (solve(copy, other, &anew) != value) return EXIT_FAILURE;
            micqp_problem_free(copy);
        }
        for (int k = 0; k < CONSTRAINTS; k++) added += add_tangent(p, k, x);
    } while (added);
    printf("value %.2f at", value);
    for (int j = 0; j < P; j++) printf(" %.0f", x[j]);
    printf("\n");
    if (argc > 1)
        printf("%d rounds: %.1f ms, and %.1f ms anew, ratio %.2f\n", rounds, 1e3 * (double)warm / CLOCKS_PER_SEC,
               1e3 * (double)anew / CLOCKS_PER_SEC, (double)anew / (double)warm);
    micqp_problem_free(p);
    return 0;
}
