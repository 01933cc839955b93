#define _POSIX_C_SOURCE 200809L
#include "check.h"

const char *failure_context = "";

void check_that(int holds, const char *file, int line, const char *what) {
    if (holds) return;
    fflush(stdout);
    fprintf(stderr, "%s:%d: FAILED: %s\n%s\n", file, line, what, failure_context);
    _Exit(EXIT_FAILURE);
}

void check_code(int found, int expected, const char *file, int line, const char *call) {
    if (found != expected)
        fprintf(stderr, "expected %s, found %s\n", micqp_error_name(expected), micqp_error_name(found));
    check_that(found == expected, file, line, call);
}

void check_text(const char *found, const char *expected, const char *file, int line) {
    if (strcmp(found, expected) != 0) fprintf(stderr, "expected \"%s\"\n   found \"%s\"\n", expected, found);
    check_that(strcmp(found, expected) == 0, file, line, "the texts differ");
}

size_t draw(uint64_t *seed, size_t limit) {
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (size_t)(*seed >> 33) % limit;
}

micqp_problem *small_problem(void) {
    micqp_problem *p;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, NULL, NULL));
    OK(micqp_problem_add_variable(p, MICQP_CONTINUOUS, MICQP_TEXT, "0", "inf"));
    OK(micqp_problem_add_row(p, 2, (size_t[]){0, 1}, MICQP_TEXT, "1 1", NULL, "2"));
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "-3 -5/2"));
    OK(micqp_problem_set_quadratic(p, 3, (size_t[]){0, 0, 1}, (size_t[]){0, 1, 1}, MICQP_TEXT, "1 1 1"));
    return p;
}

micqp_problem *market_split(size_t rows, uint64_t seed) {
    enum { MOST = 90 };
    const size_t n = 10 * (rows - 1);
    size_t all[MOST];
    int64_t a[MOST];
    micqp_problem *p;
    CHECK(n <= MOST);
    OK(micqp_problem_new(&p));
    for (size_t j = 0; j < n; j++) {
        all[j] = j;
        OK(micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", "1"));
    }
    for (size_t row = 0; row < rows; row++) {
        int64_t sum = 0;
        for (size_t j = 0; j < n; j++) sum += a[j] = (int64_t)draw(&seed, 1000);
        OK(micqp_problem_add_square(p, n, all, MICQP_INT64, a, &(int64_t){sum / 2}, &(int64_t){1}));
    }
    return p;
}

void set_option(micqp_problem *problem, const char *name, const char *value) {
    OK(micqp_problem_set_option(problem, name, MICQP_TEXT, value));
}

int status_of(const micqp_solution *solution) {
    int status;
    OK(micqp_solution_get_status(solution, &status));
    return status;
}

void check_point(const micqp_problem *problem, const micqp_solution *solution) {
    const char *point, *value;
    size_t n;
    int feasible;
    OK(micqp_problem_get_num_variables(problem, &n));
    if (micqp_solution_get_point(solution, 0, n, MICQP_TEXT, &point) == MICQP_ERROR_ABSENT) {
        CHECK(status_of(solution) != MICQP_STATUS_OPTIMAL && status_of(solution) != MICQP_STATUS_UNBOUNDED);
        return;
    }
    OK(micqp_problem_is_feasible(problem, n, MICQP_TEXT, point, &feasible));
    CHECK(feasible);
    if (status_of(solution) == MICQP_STATUS_UNBOUNDED) return;
    if (micqp_solution_get_shift(solution, 0, n, MICQP_TEXT, &value) == MICQP_OK) return;
    OK(micqp_problem_evaluate(problem, n, MICQP_TEXT, point, MICQP_TEXT, &value));
    GIVES(value, micqp_solution_get_objective, solution);
}

micqp_solution *solved(micqp_problem *problem, int status) {
    micqp_solution *solution;
    const int code = micqp_problem_solve(problem, &solution);
    check_code(code, MICQP_OK, __FILE__, __LINE__, micqp_problem_message(problem));
    SAME(micqp_status_name(status_of(solution)), micqp_status_name(status));
    check_point(problem, solution);
    return solution;
}

void check_optimum(micqp_problem *problem, const char *value) {
    micqp_solution *solution = solved(problem, MICQP_STATUS_OPTIMAL);
    GIVES(value, micqp_solution_get_objective, solution);
    GIVES(value, micqp_solution_get_bound, solution);
    micqp_solution_free(solution);
}

/* A plain model but for its names, with numbers in one of the two exact formats. */
struct model {
    size_t variables, rows, terms, products, *starts, *columns, *i, *j;
    int sense, *integrality;
    const char *lower, *upper, *left, *right, *values, *costs, *constant, *quadratic;
};

static struct model read_back(const micqp_problem *p, int format) {
    struct model m;
    OK(micqp_problem_get_num_variables(p, &m.variables));
    OK(micqp_problem_get_num_rows(p, &m.rows));
    OK(micqp_problem_get_num_row_terms(p, 0, m.rows, &m.terms));
    OK(micqp_problem_get_num_quadratic_terms(p, &m.products));
    m.starts = calloc(m.rows + 1, sizeof(size_t)), m.columns = calloc(m.terms, sizeof(size_t));
    m.i = calloc(m.products, sizeof(size_t)), m.j = calloc(m.products, sizeof(size_t));
    m.integrality = calloc(m.variables, sizeof(int));
    OK(micqp_problem_get_sense(p, &m.sense));
    OK(micqp_problem_get_integrality(p, 0, m.variables, m.integrality));
    OK(micqp_problem_get_bounds(p, 0, m.variables, format, &m.lower, &m.upper));
    OK(micqp_problem_get_sides(p, 0, m.rows, format, &m.left, &m.right));
    OK(micqp_problem_get_rows(p, 0, m.rows, m.terms, m.starts, m.columns, format, &m.values));
    OK(micqp_problem_get_costs(p, 0, m.variables, format, &m.costs));
    OK(micqp_problem_get_constant(p, format, &m.constant));
    OK(micqp_problem_get_quadratic(p, m.products, m.i, m.j, format, &m.quadratic));
    return m;
}

static void release(struct model m) { free(m.starts), free(m.columns), free(m.i), free(m.j), free(m.integrality); }

/* Writes the disjunctions and the quadratic rows to `out`, and adds them to `copy`. Either may be NULL. */
static void pass_extensions(const micqp_problem *p, const struct model *m, FILE *out, micqp_problem *copy) {
    size_t count, variable, sets;
    int value;
    for (size_t k = 0; k < m->variables; k++) {
        OK(micqp_problem_get_semicontinuous(p, k, 1, &value));
        if (out) fprintf(out, "%d", value);
        if (copy) OK(micqp_problem_set_semicontinuous(copy, k, 1, &value));
    }
    for (size_t row = 0; row < m->rows; row++) {
        const char *values;
        OK(micqp_problem_get_indicators(p, row, 1, &variable, &value));
        OK(micqp_problem_get_num_row_quadratic_terms(p, row, &count));
        size_t *i = calloc(count, sizeof *i), *j = calloc(count, sizeof *j);
        OK(micqp_problem_get_row_quadratic(p, row, count, i, j, MICQP_TEXT, &values));
        if (out) fprintf(out, "|%zu=%d %s", variable, value, values);
        for (size_t k = 0; out && k < count; k++) fprintf(out, " %zu*%zu", i[k], j[k]);
        if (copy) OK(micqp_problem_set_indicator(copy, row, variable, value));
        if (copy) OK(micqp_problem_set_row_quadratic(copy, row, count, i, j, MICQP_TEXT, values));
        free(i), free(j);
    }
    OK(micqp_problem_get_num_sos(p, &sets));
    for (size_t set = 0; set < sets; set++) {
        OK(micqp_problem_get_num_sos_members(p, set, &count));
        size_t *members = calloc(count, sizeof *members);
        OK(micqp_problem_get_sos(p, set, count, &value, members));
        if (out) fprintf(out, "|S%d", value);
        for (size_t k = 0; out && k < count; k++) fprintf(out, " %zu", members[k]);
        if (copy) OK(micqp_problem_add_sos(copy, value, count, members));
        free(members);
    }
}

micqp_problem *rebuilt(const micqp_problem *problem) {
    const struct model m = read_back(problem, MICQP_BYTES);
    const char *name;
    micqp_problem *p;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variables(p, m.variables, m.integrality, MICQP_BYTES, m.lower, m.upper));
    OK(micqp_problem_add_rows(p, m.rows, m.starts, m.columns, MICQP_BYTES, m.values, m.left, m.right));
    OK(micqp_problem_set_sense(p, m.sense));
    OK(micqp_problem_set_costs(p, 0, m.variables, MICQP_BYTES, m.costs));
    OK(micqp_problem_set_constant(p, MICQP_BYTES, m.constant));
    OK(micqp_problem_set_quadratic(p, m.products, m.i, m.j, MICQP_BYTES, m.quadratic));
    for (size_t k = 0; k < m.variables; k++) {
        OK(micqp_problem_get_variable_name(problem, k, &name));
        OK(micqp_problem_set_variable_name(p, k, name));
    }
    for (size_t k = 0; k < m.rows; k++) {
        OK(micqp_problem_get_row_name(problem, k, &name));
        OK(micqp_problem_set_row_name(p, k, name));
    }
    pass_extensions(problem, &m, NULL, p);
    release(m);
    return p;
}

char *snapshot(const micqp_problem *problem, int with_options) {
    const struct model m = read_back(problem, MICQP_TEXT);
    const char *text;
    char *whole, option[64];
    size_t length;
    FILE *out = open_memstream(&whole, &length);
    fprintf(out, "%d|%s|%s|%s|%s|%s|%s|%s|%s|", m.sense, m.lower, m.upper, m.left, m.right, m.values, m.costs,
            m.constant, m.quadratic);
    for (size_t k = 0; k < m.terms; k++) fprintf(out, "%zu ", m.columns[k]);
    for (size_t k = 0; k < m.products; k++) fprintf(out, "%zu*%zu ", m.i[k], m.j[k]);
    for (size_t k = 0; k < m.variables; k++) {
        OK(micqp_problem_get_variable_name(problem, k, &text));
        fprintf(out, "%s:%d ", text, m.integrality[k]);
    }
    for (size_t k = 0; k < m.rows; k++) {
        OK(micqp_problem_get_row_name(problem, k, &text));
        fprintf(out, "%s:%zu ", text, m.starts[k + 1]);
    }
    pass_extensions(problem, &m, out, NULL);
    const char *names = "";
    if (with_options) OK(micqp_problem_get_option_names(problem, &names));
    for (int used; sscanf(names, "%63s%n", option, &used) == 1; names += used) {
        OK(micqp_problem_get_option(problem, option, MICQP_TEXT, &text));
        fprintf(out, "%s=%s ", option, text);
    }
    fclose(out);
    release(m);
    return whole;
}

void check_same_model(const micqp_problem *one, const micqp_problem *other) {
    char *first = snapshot(one, 0), *second = snapshot(other, 0);
    SAME(first, second);
    free(first), free(second);
}
