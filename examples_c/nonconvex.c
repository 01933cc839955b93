/* An epsilon-approximation for indefinite mixed-integer QP with few negative eigenvalues.
 *
 *     nonconvex [MODEL [EPSILON]]
 *
 * Split the objective exactly as f(x) = g(x) - sum of w_k t_k^2, with g convex and t_k = d_k'x. On a cell
 * l <= t <= u the secant (l + u) t - l u is at least t^2, and exceeds it by at most (u - l)^2 / 4. Putting
 * secants for the squares gives a convex problem, whose optimum is a lower bound on the cell and whose point
 * is feasible. Halve the cell with the least bound until upper - lower <= epsilon * max(1, |upper|).
 *
 * Both bounds are rigorous, though this program has no rational arithmetic of its own: the ends of a cell
 * are floats, whose product is exact as a double, and micqp rounds every value in the safe direction.
 */
#include <math.h>
#include <string.h>

#include "must.h"

enum { MAX_SQUARES = 8 };

struct cell {
    float lower[MAX_SQUARES], upper[MAX_SQUARES];
    double bound;
};

struct search {
    micqp_problem *original; /* in x */
    micqp_problem *convex;   /* in x, then t, then s, which stands for -t^2 */
    size_t variables, squares, secant_rows[MAX_SQUARES];
    double weights[MAX_SQUARES];
    struct cell *cells;
    size_t num_cells, solves;
    micqp_solution *best;
    double best_value; /* rounded up */
};

static void quit(const char *cause) {
    fprintf(stderr, "%s\n", cause);
    exit(EXIT_FAILURE);
}

static void *allocated(void *memory) {
    if (!memory) quit("out of memory");
    return memory;
}

static void build_sample(micqp_problem *p) {
    const int integrality[] = {MICQP_INTEGER, MICQP_INTEGER, MICQP_INTEGER, MICQP_INTEGER};
    const size_t all[] = {0, 1, 2, 3}, i[] = {0, 1, 2, 3, 0, 1, 0}, j[] = {0, 1, 2, 3, 1, 2, 3};
    MUST_ON(p, micqp_problem_add_variables(p, 4, integrality, MICQP_TEXT, "-9 -9 -9 -9", "9 9 9 9"));
    MUST_ON(p, micqp_problem_add_row(p, 4, all, MICQP_TEXT, "3 -2 5 1", "-7", "11"));
    MUST_ON(p, micqp_problem_set_costs(p, 0, 4, MICQP_TEXT, "7/3 -4 1 5"));
    MUST_ON(p, micqp_problem_set_quadratic(p, 7, i, j, MICQP_TEXT, "4 1 6 -1/2 -5 3/2 2"));
}

/* Adds t_k = d_k'x, and the cost w_k of s_k. */
static void add_direction(struct search *s, const micqp_report *split, size_t k) {
    const size_t n = s->variables;
    size_t *terms = allocated(malloc((n + 1) * sizeof *terms));
    const char *direction, *weight;
    MUST(micqp_report_get_numbers(split, "directions", k * n, n, MICQP_TEXT, &direction));
    MUST(micqp_report_get_numbers(split, "weights", k, 1, MICQP_TEXT, &weight));
    MUST(micqp_report_get_numbers(split, "weights", k, 1, MICQP_DOUBLE, &s->weights[k]));

    char *values = allocated(malloc(strlen(direction) + sizeof " -1"));
    sprintf(values, "%s -1", direction);
    for (size_t j = 0; j < n; j++) terms[j] = j;
    terms[n] = n + k;
    MUST_ON(s->convex, micqp_problem_add_row(s->convex, n + 1, terms, MICQP_TEXT, values, "0", "0"));
    MUST_ON(s->convex, micqp_problem_set_costs(s->convex, n + s->squares + k, 1, MICQP_TEXT, weight));
    free(values);
    free(terms);
}

static void split_objective(struct search *s) {
    micqp_report *split;
    size_t rows;
    MUST_ON(s->original, micqp_problem_split_curvature(s->original, &split));
    MUST(micqp_report_get_shape(split, "directions", &s->squares, &s->variables));
    if (s->squares > MAX_SQUARES) quit("the objective has too many negative eigenvalues for this method");
    MUST(micqp_report_get_problem(split, 0, &s->convex));
    MUST(micqp_problem_add_variables(s->convex, 2 * s->squares, NULL, MICQP_TEXT, NULL, NULL));
    for (size_t k = 0; k < s->squares; k++) add_direction(s, split, k);
    MUST(micqp_problem_get_num_rows(s->convex, &rows));
    for (size_t k = 0; k < s->squares; k++) s->secant_rows[k] = rows + k;
    micqp_report_free(split);
}

/* A float beyond the least or the greatest value of t_k; infinite on the wrong side if there is no point. */
static float extreme(const struct search *s, size_t k, int sense) {
    const size_t total = s->variables + 2 * s->squares;
    int64_t *costs = allocated(calloc(total, sizeof *costs));
    micqp_problem *p;
    micqp_solution *solution;
    double bound;
    costs[s->variables + k] = 1;
    MUST(micqp_problem_clone(s->convex, &p));
    MUST(micqp_problem_set_sense(p, sense));
    MUST(micqp_problem_set_quadratic(p, 0, NULL, NULL, MICQP_INT64, NULL));
    MUST(micqp_problem_set_costs(p, 0, total, MICQP_INT64, costs));
    MUST(micqp_problem_set_constant(p, MICQP_TEXT, "0"));
    MUST_ON(p, micqp_problem_solve(p, &solution));
    if (status_of(solution) == MICQP_STATUS_UNBOUNDED) quit("a concave direction is unbounded on the feasible set");
    MUST(micqp_solution_get_bound(solution, MICQP_DOUBLE, &bound));
    micqp_solution_free(solution);
    micqp_problem_free(p);
    free(costs);
    if (isinf(bound) || (float)bound == bound) return (float)bound;
    return nextafterf((float)bound, sense == MICQP_MINIMIZE ? -INFINITY : INFINITY);
}

/* Keeps the solution if the true objective at its point is the best so far. */
static void offer(struct search *s, micqp_solution *solution) {
    const char *point;
    double value;
    MUST(micqp_solution_get_point(solution, 0, s->variables, MICQP_TEXT, &point));
    MUST(micqp_problem_evaluate(s->original, s->variables, MICQP_TEXT, point, MICQP_DOUBLE_UP, &value));
    const int better = value < s->best_value;
    micqp_solution_free(better ? s->best : solution);
    if (better) s->best = solution, s->best_value = value;
}

/* Bounds a cell from below, and keeps it unless it has no point as good as the best. */
static void add_cell(struct search *s, struct cell cell) {
    micqp_problem *p = s->convex;
    micqp_solution *solution;
    for (size_t k = 0; k < s->squares; k++) {
        const size_t t = s->variables + k;
        const double l = cell.lower[k], u = cell.upper[k], product = l * u;
        MUST_ON(p, micqp_problem_set_bounds(p, t, 1, MICQP_DOUBLE, &l, &u));
        /* s + l t + u t = l u; a repeated variable adds up exactly. */
        MUST_ON(p, micqp_problem_add_row(p, 3, (size_t[]){t + s->squares, t, t}, MICQP_DOUBLE, (double[]){1, l, u},
                                         &product, &product));
    }
    MUST_ON(p, micqp_problem_set_option(p, "cutoff", MICQP_DOUBLE, &s->best_value));
    MUST_ON(p, micqp_problem_solve(p, &solution));
    MUST_ON(p, micqp_problem_remove_rows(p, s->squares, s->secant_rows));
    s->solves++;
    if (status_of(solution) == MICQP_STATUS_OPTIMAL) {
        MUST(micqp_solution_get_bound(solution, MICQP_DOUBLE, &cell.bound));
        s->cells = allocated(realloc(s->cells, (s->num_cells + 1) * sizeof cell));
        s->cells[s->num_cells++] = cell;
        offer(s, solution);
    } else if (status_of(solution) == MICQP_STATUS_CUTOFF || status_of(solution) == MICQP_STATUS_INFEASIBLE) {
        micqp_solution_free(solution);
    } else {
        quit(micqp_status_name(status_of(solution)));
    }
}

/* Halves a cell along the direction in which the secant can be furthest off. */
static void refine(struct search *s, struct cell cell) {
    size_t worst = 0;
    double worst_error = 0;
    for (size_t k = 0; k < s->squares; k++) {
        const double width = (double)cell.upper[k] - cell.lower[k], error = s->weights[k] * width * width;
        if (error > worst_error) worst = k, worst_error = error;
    }
    const float middle = cell.lower[worst] / 2 + cell.upper[worst] / 2;
    if (middle <= cell.lower[worst] || middle >= cell.upper[worst]) quit("epsilon is too small for cells of floats");
    struct cell left = cell, right = cell;
    left.upper[worst] = right.lower[worst] = middle;
    add_cell(s, left);
    add_cell(s, right);
}

/* Returns a lower bound on the optimum. The cell of the best point always survives, so one is left. */
static double approximate(struct search *s, double epsilon) {
    struct cell root = {{0}, {0}, 0};
    for (size_t k = 0; k < s->squares; k++) {
        root.lower[k] = extreme(s, k, MICQP_MINIMIZE);
        root.upper[k] = extreme(s, k, MICQP_MAXIMIZE);
        if (root.lower[k] > root.upper[k]) return INFINITY;
    }
    add_cell(s, root);
    while (s->num_cells > 0) {
        size_t least = 0;
        for (size_t c = 1; c < s->num_cells; c++)
            if (s->cells[c].bound < s->cells[least].bound) least = c;
        const struct cell cell = s->cells[least];
        if (s->best_value - cell.bound <= epsilon * fmax(1, fabs(s->best_value))) return cell.bound;
        s->cells[least] = s->cells[--s->num_cells];
        refine(s, cell);
    }
    return INFINITY;
}

static void print_answer(struct search *s, double bound) {
    const char *point, *upper, *lower;
    MUST(micqp_solution_get_point(s->best, 0, s->variables, MICQP_TEXT, &point));
    MUST(micqp_problem_evaluate(s->original, s->variables, MICQP_TEXT, point, MICQP_TEXT, &upper));
    /* The convex problem has done its work, and can spell the double as a fraction. */
    MUST(micqp_problem_set_constant(s->convex, MICQP_DOUBLE, &bound));
    MUST(micqp_problem_get_constant(s->convex, MICQP_TEXT, &lower));
    printf("point: %s\nlower: %s (%.10g)\nupper: %s (%.10g)\n", point, lower, bound, upper, s->best_value);
    printf("concave directions: %zu, convex solves: %zu\n", s->squares, s->solves);
}

int main(int argc, char **argv) {
    struct search s = {.best_value = INFINITY};
    const double epsilon = argc > 2 ? atof(argv[2]) : 1e-4;
    int sense;
    if (argc > 3 || !(epsilon > 0)) quit("usage: nonconvex [MODEL [EPSILON]], with EPSILON > 0");
    MUST(micqp_problem_new(&s.original));
    if (argc > 1)
        MUST_ON(s.original, micqp_problem_read(s.original, argv[1]));
    else
        build_sample(s.original);
    MUST(micqp_problem_get_sense(s.original, &sense));
    if (sense != MICQP_MINIMIZE) quit("this example only minimises: negate the objective");

    split_objective(&s);
    const double bound = approximate(&s, epsilon);
    if (s.best)
        print_answer(&s, bound);
    else
        puts("infeasible");

    free(s.cells);
    micqp_solution_free(s.best);
    micqp_problem_free(s.convex);
    micqp_problem_free(s.original);
    return 0;
}
