/* Unit commitment: which power plants run in each period of a day, and at what output?
 *
 * A running plant burns fuel at a cost that is quadratic in its output, and pays to be kept on. Output
 * meets demand, running capacity exceeds demand by a reserve, and output can change only so fast.
 */
#include "must.h"

enum { PLANTS = 5, PERIODS = 4 };

static const struct plant {
    const char *name;
    double least, most, ramp;           /* MW */
    double standing, linear, quadratic; /* cost per hour, per MW, per MW squared */
} plants[PLANTS] = {
    {"lignite", 150, 455, 120, 980, 16.35, 0.0047}, {"coal", 100, 380, 140, 840, 17.80, 0.0062},
    {"gas 1", 40, 190, 190, 520, 21.45, 0.0113},    {"gas 2", 25, 160, 160, 430, 22.10, 0.0158},
    {"oil", 10, 70, 70, 210, 29.75, 0.0310},
};
static const char *const period_names[PERIODS] = {"night", "morning", "midday", "evening"};
static const double demand[PERIODS] = {410, 760.5, 905, 1120};
static const double reserve = 60;

static size_t running(int period, int plant) { return 2 * (size_t)(period * PLANTS + plant); }
static size_t output(int period, int plant) { return running(period, plant) + 1; }

/* MICQP_DECIMAL reads the double 0.0047 as 47/10000, which is what the table means. */
static void add_plant(micqp_problem *p, int t, int g) {
    const struct plant *plant = &plants[g];
    const size_t pair[] = {running(t, g), output(t, g)};
    const double zero = 0, one = 1, down = -plant->ramp;
    MUST_ON(p, micqp_problem_add_variable(p, MICQP_INTEGER, MICQP_TEXT, "0", "1"));
    MUST_ON(p, micqp_problem_add_variable(p, MICQP_CONTINUOUS, MICQP_DECIMAL, &zero, &plant->most));
    MUST_ON(p, micqp_problem_set_costs(p, pair[0], 2, MICQP_DECIMAL, (double[]){plant->standing, plant->linear}));
    MUST_ON(p, micqp_problem_add_square(p, 1, &pair[1], MICQP_DECIMAL, &one, &zero, &plant->quadratic));

    /* least * running <= output <= most * running */
    MUST_ON(p, micqp_problem_add_row(p, 2, pair, MICQP_DECIMAL, (double[]){-plant->least, 1}, &zero, NULL));
    MUST_ON(p, micqp_problem_add_row(p, 2, pair, MICQP_DECIMAL, (double[]){-plant->most, 1}, NULL, &zero));
    if (t > 0) {
        const size_t step[] = {output(t - 1, g), output(t, g)};
        MUST_ON(p, micqp_problem_add_row(p, 2, step, MICQP_DECIMAL, (double[]){-1, 1}, &down, &plant->ramp));
    }
}

static void add_period(micqp_problem *p, int t) {
    size_t outputs[PLANTS], switches[PLANTS];
    double ones[PLANTS], capacities[PLANTS], needed = demand[t] + reserve;
    for (int g = 0; g < PLANTS; g++) {
        add_plant(p, t, g);
        outputs[g] = output(t, g), ones[g] = 1;
        switches[g] = running(t, g), capacities[g] = plants[g].most;
    }
    MUST_ON(p, micqp_problem_add_row(p, PLANTS, outputs, MICQP_DECIMAL, ones, &demand[t], &demand[t]));
    MUST_ON(p, micqp_problem_add_row(p, PLANTS, switches, MICQP_DECIMAL, capacities, &needed, NULL));
}

int main(void) {
    micqp_problem *problem;
    micqp_solution *solution;
    const char *exact;
    double cost;

    MUST(micqp_problem_new(&problem));
    for (int t = 0; t < PERIODS; t++) add_period(problem, t);
    MUST_ON(problem, micqp_problem_solve(problem, &solution));

    printf("Unit commitment of %d plants over %d periods: %s\n\n%-8s", PLANTS, PERIODS,
           micqp_status_name(status_of(solution)), "MW");
    for (int t = 0; t < PERIODS; t++) printf("%14s", period_names[t]);
    for (int g = 0; g < PLANTS; g++) {
        printf("\n%-8s", plants[g].name);
        for (int t = 0; t < PERIODS; t++) {
            int64_t on;
            MUST(micqp_solution_get_point(solution, running(t, g), 1, MICQP_INT64, &on));
            MUST(micqp_solution_get_point(solution, output(t, g), 1, MICQP_TEXT, &exact));
            printf("%14s", on ? exact : "off");
        }
    }
    MUST(micqp_solution_get_objective(solution, MICQP_TEXT, &exact));
    MUST(micqp_solution_get_objective(solution, MICQP_DOUBLE, &cost));
    printf("\n\nLeast cost: exactly %s, about %.2f\n", exact, cost);

    micqp_solution_free(solution);
    micqp_problem_free(problem);
    return 0;
}
