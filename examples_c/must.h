/* Error handling for the examples: any failure ends the program with its cause. */
#ifndef MUST_H
#define MUST_H

#include <micqp.h>
#include <stdio.h>
#include <stdlib.h>

static inline void must_succeed(int code, const char *call, const micqp_problem *problem) {
    if (code == MICQP_OK) return;
    fprintf(stderr, "%s failed (%s) %s\n", call, micqp_error_name(code), problem ? micqp_problem_message(problem) : "");
    exit(EXIT_FAILURE);
}

/* For a call on a problem, which keeps the message, and for any other call. */
#define MUST_ON(problem, call) must_succeed(call, #call, problem)
#define MUST(call) must_succeed(call, #call, NULL)

static inline int status_of(const micqp_solution *solution) {
    int status = MICQP_STATUS_RUNNING;
    MUST(micqp_solution_get_status(solution, &status));
    return status;
}

#endif
