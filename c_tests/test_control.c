/* Limits, callbacks, interrupts and threads. */
#define _XOPEN_SOURCE 700
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <sys/time.h>
#include <time.h>

#include "check.h"

/* No objective of a market split is negative, and some point has at most the value of this one. */
static void check_stopped(micqp_problem *p, int status) {
    micqp_solution *solution = solved(p, status);
    double bound, objective = 1e12;
    OK(micqp_solution_get_bound(solution, MICQP_DOUBLE, &bound));
    micqp_solution_get_objective(solution, MICQP_DOUBLE_UP, &objective);
    CHECK(bound <= objective && objective >= 0);
    micqp_solution_free(solution);
}

static void limits_end_a_solve_with_a_valid_bound(void) {
    micqp_problem *p = market_split(9, 1);
    set_option(p, "time_limit", "0.05");
    check_stopped(p, MICQP_STATUS_TIME_LIMIT);
    micqp_problem_free(p);

    p = market_split(3, 1);
    set_option(p, "node_limit", "5");
    check_stopped(p, MICQP_STATUS_NODE_LIMIT);
    set_option(p, "node_limit", "inf");
    set_option(p, "work_limit", "60");
    check_stopped(p, MICQP_STATUS_WORK_LIMIT);
    set_option(p, "work_limit", "inf");
    set_option(p, "absolute_gap", "1e12");
    check_stopped(p, MICQP_STATUS_GAP_LIMIT);
    micqp_problem_free(p);

    p = market_split(3, 1);
    set_option(p, "memory_limit", "100");
    check_stopped(p, MICQP_STATUS_MEMORY_LIMIT);
    micqp_problem_free(p);
}

struct watcher {
    micqp_problem *problem, *twin;
    pthread_t thread;
    int lines, calls, stop;
    double first, last;
};

static void on_log(void *data, const char *line) {
    struct watcher *watcher = data;
    CHECK(pthread_equal(watcher->thread, pthread_self()) && !strchr(line, '\n'));
    watcher->lines++;
}

static int on_incumbent(void *data, const micqp_solution *state) {
    struct watcher *watcher = data;
    double objective;
    CHECK(pthread_equal(watcher->thread, pthread_self()) && status_of(state) == MICQP_STATUS_RUNNING);
    OK(micqp_solution_get_point(state, 0, 0, MICQP_DOUBLE, NULL));
    check_point(watcher->twin, state);
    OK(micqp_solution_get_objective(state, MICQP_DOUBLE, &objective));
    if (watcher->calls++ == 0) watcher->first = objective;
    CHECK(objective < watcher->last);
    watcher->last = objective;
    return watcher->stop;
}

static void callbacks_see_each_better_point(void) {
    for (int threads = 1; threads <= 2; threads++) {
        micqp_problem *p = market_split(2, 3);
        struct watcher watcher = {p, rebuilt(p), pthread_self(), 0, 0, 0, 0, INFINITY};
        double objective, start;
        OK(micqp_problem_set_option(p, "threads", MICQP_INT64, &(int64_t){threads}));
        OK(micqp_problem_set_log_callback(p, on_log, &watcher));
        OK(micqp_problem_set_incumbent_callback(p, on_incumbent, &watcher));
        OK(micqp_problem_set_start(p, 10, MICQP_INT64, (int64_t[10]){0}));
        OK(micqp_problem_evaluate(p, 10, MICQP_INT64, (int64_t[10]){0}, MICQP_DOUBLE, &start));
        micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
        OK(micqp_solution_get_objective(solution, MICQP_DOUBLE, &objective));
        CHECK(watcher.lines > 0 && watcher.first == start && watcher.last == objective);
        micqp_solution_free(solution);

        watcher.lines = watcher.calls = 0;
        OK(micqp_problem_set_log_callback(p, NULL, NULL));
        OK(micqp_problem_set_incumbent_callback(p, NULL, NULL));
        micqp_solution_free(solved(p, MICQP_STATUS_OPTIMAL));
        CHECK(watcher.lines == 0 && watcher.calls == 0);
        micqp_problem_free(watcher.twin);
        micqp_problem_free(p);
    }
}

struct advice {
    const char *cutoff, *point;
    int calls;
};

static int advise(void *data, const micqp_solution *state) {
    struct advice *advice = data;
    FAILS(MICQP_ERROR_INVALID, micqp_solution_offer(state, 1, MICQP_TEXT, "0"));
    if (advice->cutoff) OK(micqp_solution_tighten_cutoff(state, MICQP_TEXT, advice->cutoff));
    if (advice->point) OK(micqp_solution_offer(state, 20, MICQP_TEXT, advice->point));
    advice->calls++;
    return 0;
}

static void a_callback_steers_the_solve(void) {
    micqp_problem *p = market_split(3, 1), *copy;
    struct advice advice = {NULL, NULL, 0};
    OK(micqp_problem_set_start(p, 20, MICQP_INT64, (int64_t[20]){0}));
    OK(micqp_problem_clone(p, &copy));
    micqp_solution *best = solved(copy, MICQP_STATUS_OPTIMAL);
    FAILS(MICQP_ERROR_INVALID, micqp_solution_tighten_cutoff(best, MICQP_TEXT, "0"));
    OK(micqp_solution_get_point(best, 0, 20, MICQP_TEXT, &advice.point));
    OK(micqp_problem_set_incumbent_callback(p, advise, &advice));
    set_option(p, "heuristics", "0");
    micqp_solution_free(solved(p, MICQP_STATUS_OPTIMAL));
    CHECK(advice.calls >= 2 && advice.calls <= 3);

    advice = (struct advice){"-1e9", NULL, 0};
    set_option(p, "heuristics", "1");
    OK(micqp_problem_set_constant(p, MICQP_TEXT, "7"));
    micqp_solution_free(solved(p, MICQP_STATUS_CUTOFF));
    micqp_solution_free(best);
    micqp_problem_free(copy);
    micqp_problem_free(p);
}

static void columns_and_priorities_are_edited(void) {
    micqp_problem *p;
    int priorities[2];
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variables(p, 3, (int[]){1, 1, 1}, MICQP_TEXT, "0 0 0", "9 9 9"));
    OK(micqp_problem_set_costs(p, 0, 3, MICQP_TEXT, "1 2 3"));
    OK(micqp_problem_add_row(p, 2, (size_t[]){0, 1}, MICQP_TEXT, "5 1", "7", NULL));
    OK(micqp_problem_set_priorities(p, 1, 2, (int[]){-4, 6}));
    OK(micqp_problem_set_coefficients(p, 1, (size_t[]){0}, (size_t[]){2}, MICQP_TEXT, "7/2"));
    FAILS(MICQP_ERROR_INDEX, micqp_problem_remove_variables(p, 2, (size_t[]){0, 3}));
    OK(micqp_problem_remove_variables(p, 1, (size_t[]){0}));
    OK(micqp_problem_get_priorities(p, 0, 2, priorities));
    CHECK(priorities[0] == -4 && priorities[1] == 6);
    micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
    GIVES("6", micqp_solution_get_objective, solution);
    micqp_solution_free(solution);
    micqp_problem_free(p);
}

static int reenter_then_stop(void *data, const micqp_solution *state) {
    struct watcher *watcher = data;
    micqp_problem *p = watcher->problem, *copy;
    micqp_solution *solution;
    size_t count;
    int64_t nodes;
    OK(micqp_solution_get_statistic(state, "nodes", MICQP_INT64, &nodes));
    FAILS(MICQP_ERROR_BUSY, micqp_problem_solve(p, &solution));
    FAILS(MICQP_ERROR_BUSY, micqp_problem_set_constant(p, MICQP_TEXT, "1"));
    FAILS(MICQP_ERROR_BUSY, micqp_problem_get_num_rows(p, &count));
    FAILS(MICQP_ERROR_BUSY, micqp_problem_clone(p, &copy));
    CHECK(strstr(micqp_problem_message(p), "callback"));
    micqp_problem_free(p);
    check_optimum(watcher->twin, "-41/16");
    watcher->calls++;
    return 1;
}

static void a_callback_may_use_other_handles_but_not_its_own(void) {
    micqp_problem *p = market_split(9, 1), *before = rebuilt(p);
    struct watcher watcher = {.problem = p, .twin = small_problem()};
    OK(micqp_problem_set_progress_callback(p, reenter_then_stop, &watcher));
    check_stopped(p, MICQP_STATUS_INTERRUPTED);
    CHECK(watcher.calls >= 1);
    check_same_model(p, before);
    micqp_problem_free(watcher.twin);
    micqp_problem_free(before);
    micqp_problem_free(p);
}

static micqp_interrupt *interrupt;

static void on_alarm(int signal) {
    (void)signal;
    micqp_interrupt_raise(interrupt);
}

static void *raise_soon(void *unused) {
    nanosleep(&(struct timespec){0, 30000000}, NULL);
    OK(micqp_interrupt_raise(interrupt));
    return unused;
}

static void a_thread_or_a_signal_handler_interrupts(void) {
    micqp_problem *p = market_split(9, 1), *small = small_problem();
    pthread_t thread;
    OK(micqp_interrupt_new(&interrupt));
    OK(micqp_problem_set_interrupt(p, interrupt));
    OK(micqp_problem_set_interrupt(small, interrupt));

    CHECK(pthread_create(&thread, NULL, raise_soon, NULL) == 0);
    check_stopped(p, MICQP_STATUS_INTERRUPTED);
    CHECK(pthread_join(thread, NULL) == 0);
    OK(micqp_interrupt_clear(interrupt));
    check_optimum(small, "-41/16");

    CHECK(signal(SIGALRM, on_alarm) != SIG_ERR);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 30000}}, NULL) == 0);
    check_stopped(p, MICQP_STATUS_INTERRUPTED);

    micqp_interrupt_free(interrupt);
    /* A new row, since an answer that is already known would be given even now. */
    OK(micqp_problem_add_row(small, 1, (size_t[]){0}, MICQP_TEXT, "1", NULL, "9"));
    micqp_solution_free(solved(small, MICQP_STATUS_INTERRUPTED));
    OK(micqp_problem_set_interrupt(small, NULL));
    check_optimum(small, "-41/16");
    micqp_problem_free(small);
    micqp_problem_free(p);
}

/* The optimum of a market split in 10 binaries, against enumeration. */
static void *solve_a_clone(void *original) {
    micqp_problem *p;
    int64_t least = INT64_MAX, found, point[10];
    OK(micqp_problem_clone(original, &p));
    for (int mask = 0; mask < 1 << 10; mask += 2) {
        for (int j = 0; j < 10; j++) point[j] = mask >> j & 1;
        OK(micqp_problem_evaluate(p, 10, MICQP_INT64, point, MICQP_INT64, &found));
        if (found < least) least = found;
    }
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_TEXT, "0", "0"));
    for (int round = 0; round < 3; round++) {
        micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
        OK(micqp_solution_get_objective(solution, MICQP_INT64, &found));
        CHECK(found == least);
        micqp_solution_free(solution);
    }
    micqp_problem_free(p);
    return NULL;
}

static void eight_threads_solve_at_once(void) {
    micqp_problem *originals[] = {market_split(2, 1), market_split(2, 2)};
    pthread_t threads[8];
    for (int k = 0; k < 8; k++) CHECK(pthread_create(&threads[k], NULL, solve_a_clone, originals[k % 2]) == 0);
    for (int k = 0; k < 8; k++) CHECK(pthread_join(threads[k], NULL) == 0);
    micqp_problem_free(originals[0]);
    micqp_problem_free(originals[1]);
}

const struct test control_tests[] = {
    TEST(limits_end_a_solve_with_a_valid_bound),
    TEST(callbacks_see_each_better_point),
    TEST(a_callback_steers_the_solve),
    TEST(columns_and_priorities_are_edited),
    TEST(a_callback_may_use_other_handles_but_not_its_own),
    TEST(a_thread_or_a_signal_handler_interrupts),
    TEST(eight_threads_solve_at_once),
    END_OF_TESTS,
};
