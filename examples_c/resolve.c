/* A host's loop: solve one model under many bounds, and ask only for answers as good as the best so far.
 *
 * Three crews share 40 shifts, and each week's offer caps them differently. Only bounds change, so each
 * solve reuses the work of the last, and the cutoff ends hopeless ones early.
 */
#include "must.h"

enum { CREWS = 3, OFFERS = 6 };

static const int64_t caps[OFFERS][CREWS] = {{10, 10, 25}, {20, 8, 14},  {13, 13, 14},
                                            {9, 30, 9},   {16, 15, 11}, {30, 5, 30}};

int main(void) {
    const size_t crews[CREWS] = {0, 1, 2};
    const int64_t none[CREWS] = {0};
    micqp_problem *p;

    MUST(micqp_problem_new(&p));
    for (int j = 0; j < CREWS; j++) MUST_ON(p, micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", NULL));
    MUST_ON(p, micqp_problem_add_row(p, CREWS, crews, MICQP_TEXT, "1 1 1", "40", "40"));
    MUST_ON(p, micqp_problem_set_costs(p, 0, CREWS, MICQP_TEXT, "12 9.5 14"));
    MUST_ON(p, micqp_problem_set_quadratic(p, CREWS, crews, crews, MICQP_TEXT, "1/3 3/5 3/4"));

    for (int offer = 0; offer < OFFERS; offer++) {
        micqp_solution *solution;
        const char *value, *point;
        MUST_ON(p, micqp_problem_set_bounds(p, 0, CREWS, MICQP_INT64, none, caps[offer]));
        MUST_ON(p, micqp_problem_solve(p, &solution));
        printf("offer %d: %s", offer, micqp_status_name(status_of(solution)));
        if (status_of(solution) == MICQP_STATUS_OPTIMAL) {
            MUST(micqp_solution_get_objective(solution, MICQP_TEXT, &value));
            MUST(micqp_solution_get_point(solution, 0, CREWS, MICQP_TEXT, &point));
            printf(", cost %s at (%s)", value, point);
            MUST_ON(p, micqp_problem_set_option(p, "cutoff", MICQP_TEXT, value));
        }
        printf("\n");
        micqp_solution_free(solution);
    }
    micqp_problem_free(p);
    return 0;
}
