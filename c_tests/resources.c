/* A host that is short of stack and of memory. This runs apart from the memory checkers, which need both. */
#define _POSIX_C_SOURCE 200809L
#include <fenv.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"

static size_t *count_up(size_t n) {
    size_t *indices = malloc(n * sizeof *indices);
    for (size_t k = 0; k < n; k++) indices[k] = k;
    return indices;
}

/* Every binary is fractional in the relaxation, so the first leaf lies hundreds of branchings down. */
static micqp_problem *deep_problem(size_t n) {
    micqp_problem *p;
    size_t *all = count_up(n);
    int64_t *weights = malloc(n * sizeof *weights);
    uint64_t seed = 1;
    OK(micqp_problem_new(&p));
    for (size_t j = 0; j < n; j++) {
        weights[j] = 1 + (int64_t)draw(&seed, 50);
        OK(micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", "1"));
        OK(micqp_problem_add_square(p, 1, &j, MICQP_INT64, &(int64_t){101}, &weights[j], &(int64_t){1}));
        if (j > 0) OK(micqp_problem_add_square(p, 2, &all[j - 1], MICQP_TEXT, "1 -1", "0", "700"));
    }
    OK(micqp_problem_add_row(p, n, all, MICQP_INT64, weights, &(int64_t){17 * (int64_t)n}, NULL));
    free(all), free(weights);
    return p;
}

static void *search_deep(void *unused) {
    micqp_problem *p = deep_problem(300);
    micqp_solution *solution;
    micqp_report *report;
    int64_t nodes;
    set_option(p, "node_limit", "1500");
    OK(micqp_problem_solve(p, &solution));
    OK(micqp_solution_get_statistic(solution, "nodes", MICQP_INT64, &nodes));
    CHECK(nodes >= 300);
    check_point(p, solution);
    micqp_solution_free(solution);
    micqp_problem_free(p);

    p = deep_problem(6);
    set_option(p, "strategy", "lenstra");
    set_option(p, "certificate", "deep.proof");
    micqp_solution_free(solved(p, MICQP_STATUS_OPTIMAL));
    OK(micqp_problem_verify(p, "deep.proof", &report));
    CHECK(remove("deep.proof") == 0);
    micqp_report_free(report);
    micqp_problem_free(p);

    /* GMP keeps scratch space on the stack, more of it for longer numbers. */
    p = small_problem();
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_TEXT, "-3e20000 1e-30000"));
    micqp_solution_free(solved(p, MICQP_STATUS_OPTIMAL));
    micqp_problem_free(p);
    return unused;
}

static void a_deep_search_fits_a_small_stack(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, 256 << 10) == 0);
    CHECK(pthread_create(&thread, &attributes, search_deep, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void huge_input_is_refused(void) {
    enum { N = 100000 };
    micqp_problem *p;
    size_t *all = count_up(N);
    char *text = calloc(9 * N + 1, 1);
    OK(micqp_problem_new(&p));
    FAILS(MICQP_ERROR_TOO_LARGE, micqp_problem_add_variables(p, 1000000000, NULL, MICQP_TEXT, NULL, NULL));
    FAILS(MICQP_ERROR_TOO_LARGE, micqp_problem_set_constant(p, MICQP_TEXT, "1e999999999"));
    OK(micqp_problem_add_variables(p, N, NULL, MICQP_TEXT, NULL, NULL));
    /* Five billion products, and then four gigabytes of digits. */
    FAILS(MICQP_ERROR_TOO_LARGE, micqp_problem_add_square(p, N, all, MICQP_INT64, all, all, all + 1));
    for (size_t k = 0; k < N; k++) memcpy(text + 9 * k, "1e100000 ", 9);
    FAILS(MICQP_ERROR_TOO_LARGE, micqp_problem_set_costs(p, 0, N, MICQP_TEXT, text));
    free(all), free(text);
    micqp_problem_free(p);
}

static void a_large_sparse_model_leaves_the_host_alive(void) {
    enum { N = 100000 };
    micqp_problem *p;
    micqp_solution *solution;
    uint64_t seed = 1;
    OK(micqp_problem_new(&p));
    for (size_t j = 0; j < N; j++) {
        OK(micqp_problem_add_variable(p, j % 10000 ? MICQP_CONTINUOUS : MICQP_INTEGER, MICQP_TEXT, "0", "10"));
        OK(micqp_problem_add_square(p, 1, &j, MICQP_INT64, &(int64_t){7}, &(int64_t){(int64_t)draw(&seed, 70)},
                                    &(int64_t){1}));
        if (j % 2) OK(micqp_problem_add_row(p, 3, (size_t[]){j / 2, j - 1, j}, MICQP_TEXT, "1 2 3", NULL, "31"));
    }
    set_option(p, "time_limit", "2");
    OK(micqp_problem_solve(p, &solution));
    const int status = status_of(solution);
    CHECK(status == MICQP_STATUS_OPTIMAL || status == MICQP_STATUS_TIME_LIMIT || status == MICQP_STATUS_MEMORY_LIMIT);
    check_point(p, solution);
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

/* Its factor fills in, and takes hundreds of megabytes. */
static micqp_problem *coupled_problem(void) {
    enum { N = 6000 };
    micqp_problem *p;
    uint64_t seed = 1;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variables(p, N, NULL, MICQP_TEXT, NULL, NULL));
    for (size_t k = 0; k < 2 * N; k++) {
        size_t variables[4];
        for (size_t t = 0; t < 4; t++) variables[t] = t * N / 4 + draw(&seed, N / 4);
        OK(micqp_problem_add_square(p, 4, variables, MICQP_TEXT, "2 -3 5 7", "11", "1"));
    }
    return p;
}

/* `key` is the line of /proc/self/status that the resource limits. */
static void solve_with_little_room(int resource, const char *key, rlim_t megabytes) {
    int status;
    const pid_t child = fork();
    if (child == 0) {
        micqp_problem *p = coupled_problem();
        FILE *file = fopen("/proc/self/status", "r");
        char line[256];
        do CHECK(file && fgets(line, sizeof line, file));
        while (strncmp(line, key, strlen(key)) != 0);
        const rlim_t limit = (strtoul(line + strlen(key), NULL, 10) << 10) + (megabytes << 20);
        CHECK(setrlimit(resource, &(struct rlimit){limit, limit}) == 0);
        set_option(p, "time_limit", "60");
        solved(p, MICQP_STATUS_MEMORY_LIMIT);
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void a_resource_limit_ends_the_solve_and_not_the_host(void) {
    for (rlim_t megabytes = 20; megabytes <= 60; megabytes += 20) {
        solve_with_little_room(RLIMIT_AS, "VmSize:", megabytes);
        solve_with_little_room(RLIMIT_DATA, "VmData:", megabytes);
    }
}

static size_t heap_in_use(void) { return mallinfo2().uordblks + mallinfo2().hblkhd; }

static void released_strings_do_not_pile_up(void) {
    enum { CALLS = 20000 };
    micqp_problem *p = small_problem();
    const char *value;
    const size_t before = heap_in_use();
    for (int64_t x = 0; x < CALLS; x++) {
        OK(micqp_problem_evaluate(p, 2, MICQP_INT64, (int64_t[]){x, 0}, MICQP_TEXT, &value));
        OK(micqp_problem_release_string(p, value));
    }
    CHECK(heap_in_use() < before + CALLS);

    /* Those that are kept take memory, until an edit. */
    for (int64_t x = 0; x < CALLS; x++)
        OK(micqp_problem_evaluate(p, 2, MICQP_INT64, (int64_t[]){x, 0}, MICQP_TEXT, &value));
    CHECK(heap_in_use() > before + 10 * CALLS);
    OK(micqp_problem_set_sense(p, MICQP_MINIMIZE));
    CHECK(heap_in_use() < before + CALLS);
    micqp_problem_free(p);
}

static int note_and_disturb(void *rounding, const micqp_solution *state) {
    volatile double one = 1, tiny = 1e-30;
    (void)state;
    *(int *)rounding = one + tiny == one && one - tiny == one ? FE_TONEAREST : FE_UPWARD;
    return fesetround(FE_DOWNWARD);
}

/* Valgrind ignores the rounding mode, so this too runs here. */
static void the_hosts_rounding_mode_is_set_aside_and_restored(void) {
    volatile double one = 1, tiny = 1e-30;
    micqp_problem *p = small_problem();
    int during = -1;
    OK(micqp_problem_set_incumbent_callback(p, note_and_disturb, &during));
    CHECK(fesetround(FE_UPWARD) == 0);
    check_optimum(p, "-41/16");
    CHECK(during == FE_TONEAREST && one + tiny > one);
    CHECK(fesetround(FE_TONEAREST) == 0);
    micqp_problem_free(p);
}

int main(void) {
    const struct rlimit gigabyte = {1 << 30, 1 << 30};
    CHECK(setrlimit(RLIMIT_AS, &gigabyte) == 0);
    a_resource_limit_ends_the_solve_and_not_the_host();
    a_deep_search_fits_a_small_stack();
    huge_input_is_refused();
    a_large_sparse_model_leaves_the_host_alive();
    released_strings_do_not_pile_up();
    the_hosts_rounding_mode_is_set_aside_and_restored();
    puts("6 passed, 0 failed");
    return 0;
}
