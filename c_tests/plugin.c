/* The plugin that unload.c loads. Each function leaves a thread-local destructor with the calling thread. */
#include <sys/stat.h>

#include "check.h"

void write_a_model(void) {
    micqp_problem *p = small_problem();
    OK(micqp_problem_write(p, "plugin.lp"));
    CHECK(remove("plugin.lp") == 0);
    micqp_problem_free(p);
}

void write_a_proof(void) {
    micqp_problem *p = small_problem();
    set_option(p, "certificate", "plugin.proof");
    check_optimum(p, "-41/16");
    CHECK(remove("plugin.proof") == 0);
    micqp_problem_free(p);
}

/* The host has two threads. The folder has a link for each thread, besides the usual two. */
static int a_third_thread_runs(void *data, const micqp_solution *state) {
    struct stat tasks;
    (void)data, (void)state;
    CHECK(stat("/proc/self/task", &tasks) == 0);
    return tasks.st_nlink - 2 >= 3;
}

void search_in_parallel(void) {
    micqp_problem *p = market_split(9, 1);
    set_option(p, "threads", "2");
    set_option(p, "time_limit", "60");
    OK(micqp_problem_set_progress_callback(p, a_third_thread_runs, NULL));
    micqp_solution_free(solved(p, MICQP_STATUS_INTERRUPTED));
    micqp_problem_free(p);
}
