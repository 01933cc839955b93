/* Re-solving against building anew: resolve [SOLVES [SEED]]
 *
 * The model is of the `mixed` family, with 10 integers among 50 variables. Each step changes the bounds of
 * one variable or the costs of three. Both sides solve every step, in turn, and must agree exactly.
 */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <string.h>
#include <time.h>

#include "../examples_c/must.h"

enum { P = 10, N = 50, ROWS = N / 2, TERMS = 9, PAIRS = N * (N + 1) / 2, BOX = 50 };

static struct {
    int integrality[N];
    int64_t lower[N], upper[N], costs[N], inside[N], products[PAIRS];
    size_t i[PAIRS], j[PAIRS], pairs, starts[ROWS + 1], variables[ROWS * TERMS];
    double values[ROWS * TERMS], row_lower[ROWS], row_upper[ROWS];
} model;

static uint64_t seed = 1;

static int64_t draw(int64_t least, int64_t most) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return least + (int64_t)((seed >> 33) % (uint64_t)(most - least + 1));
}

/* Four integer and five continuous variables; returns the value at the inner point. */
static int64_t draw_coupling(int64_t a[N]) {
    int64_t activity = 0;
    memset(a, 0, N * sizeof *a);
    for (int k = 0; k < TERMS; k++) {
        int64_t j;
        do j = k < 4 ? draw(0, P - 1) : draw(P, N - 1);
        while (a[j]);
        a[j] = draw(1, k < 4 ? 27 : 9);
        if (draw(0, 1)) a[j] = -a[j];
        activity += a[j] * model.inside[j];
    }
    return activity;
}

static void generate(void) {
    static int64_t gram[N][N];
    int64_t a[N];
    for (int j = 0; j < N; j++) {
        model.integrality[j] = j < P ? MICQP_INTEGER : MICQP_CONTINUOUS;
        model.lower[j] = -BOX, model.upper[j] = BOX, model.inside[j] = draw(-20, 20);
        model.costs[j] = -2 * (model.inside[j] + draw(-300, 300));
        model.costs[j] += draw(-200, 200);
        gram[j][j] = 1;
    }
    for (int square = 0; square < N; square++) {
        int64_t target = draw_coupling(a);
        target += draw(-300, 300);
        for (int i = 0; i < N; i++) {
            model.costs[i] -= 2 * target * a[i];
            for (int j = i; j < N; j++) gram[i][j] += (i == j ? 1 : 2) * a[i] * a[j];
        }
    }
    for (size_t i = 0; i < N; i++)
        for (size_t j = i; j < N; j++)
            if (gram[i][j])
                model.i[model.pairs] = i, model.j[model.pairs] = j, model.products[model.pairs++] = gram[i][j];
    for (size_t row = 0, k = 0; row < ROWS; row++) {
        const double activity = (double)draw_coupling(a);
        model.row_lower[row] = row % 8 ? -INFINITY : activity;
        model.row_upper[row] = row % 8 ? activity + (double)draw(1, 40) : activity;
        for (size_t j = 0; j < N; j++)
            if (a[j]) model.variables[k] = j, model.values[k++] = (double)a[j];
        model.starts[row + 1] = k;
    }
}

static micqp_problem *build(void) {
    micqp_problem *p;
    MUST(micqp_problem_new(&p));
    MUST(micqp_problem_add_variables(p, N, model.integrality, MICQP_INT64, model.lower, model.upper));
    MUST(micqp_problem_add_rows(p, ROWS, model.starts, model.variables, MICQP_DOUBLE, model.values, model.row_lower,
                                model.row_upper));
    MUST(micqp_problem_set_costs(p, 0, N, MICQP_INT64, model.costs));
    MUST(micqp_problem_set_quadratic(p, model.pairs, model.i, model.j, MICQP_INT64, model.products));
    return p;
}

/* Bounds keep the inner point, so every step is feasible. */
static void change(int bounds) {
    for (int k = 0; k < (bounds ? 1 : 3); k++) {
        const int64_t j = bounds && draw(0, 1) ? draw(0, P - 1) : draw(0, N - 1);
        if (bounds)
            model.lower[j] = draw(-BOX, model.inside[j]), model.upper[j] = draw(model.inside[j], BOX);
        else
            model.costs[j] += draw(-200, 200);
    }
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static const char *optimum(const micqp_solution *solution) {
    const char *value;
    MUST(micqp_solution_get_objective(solution, MICQP_TEXT, &value));
    return status_of(solution) == MICQP_STATUS_OPTIMAL ? value : NULL;
}

int main(int argc, char **argv) {
    const int solves = argc > 1 ? atoi(argv[1]) : 1000;
    double resolving = 0, building = 0;
    if (argc > 2) seed = strtoull(argv[2], NULL, 10);
    generate();
    micqp_problem *kept = build();
    for (int step = 0; step < solves; step++) {
        micqp_solution *warm, *cold;
        change(step % 2);
        const double start = now();
        if (step % 2)
            MUST(micqp_problem_set_bounds(kept, 0, N, MICQP_INT64, model.lower, model.upper));
        else
            MUST(micqp_problem_set_costs(kept, 0, N, MICQP_INT64, model.costs));
        MUST_ON(kept, micqp_problem_solve(kept, &warm));
        const double middle = now();
        micqp_problem *fresh = build();
        MUST_ON(fresh, micqp_problem_solve(fresh, &cold));
        micqp_problem_free(fresh);
        resolving += middle - start, building += now() - middle;
        if (!optimum(warm) || !optimum(cold) || strcmp(optimum(warm), optimum(cold)) != 0) {
            fprintf(stderr, "step %d: the two sides do not reach the same optimum\n", step);
            return EXIT_FAILURE;
        }
        micqp_solution_free(warm);
        micqp_solution_free(cold);
    }
    micqp_problem_free(kept);
    printf("%d solves, p = %d, n = %d, all optima equal\n", solves, P, N);
    printf("re-solve    %.3f ms each\nbuild anew  %.3f ms each\nratio       %.2f\n", 1e3 * resolving / solves,
           1e3 * building / solves, building / resolving);
    return 0;
}
