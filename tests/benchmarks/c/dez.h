/* What the yardsticks share: Dez water supply in the paper's three formulations, as tables.
 *
 *   cc -O3 -march=native mmas.c -lm -o mmas
 *   ./mmas dez_monthly.csv FORMULATION(1|2|3) PERIODS SEED
 *
 * Each makes 400,000 evaluations, and prints the best penalised cost and the seconds spent.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { EVALUATIONS = 400000, MAX_PERIODS = 480, MAX_OPTIONS = 37 };
static const double PENALTY = 100;
static const double S_MIN = 830, S_MAX = 3340, S_START = 1430, R_MAX = 1000, D_MAX = 831.1;
static uint64_t state;

static inline double uniform(void) {
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return (state >> 11) * 0x1p-53;
}

static inline double outside(double x, double low, double high) {
    return (x < low ? low - x : x > high ? x - high : 0) / high;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

typedef struct {
    int form, periods, options, size; /* size: the entries of the trail */
    double inflow[MAX_PERIODS], level[MAX_OPTIONS];
    double *cost, *eta; /* eta is raised to the power beta already */
    double start;       /* the clock when the series had been read */
} Dez;

static Dez set_up(int argc, char **argv) {
    FILE *file = argc == 5 ? fopen(argv[1], "r") : NULL;
    int form = file ? atoi(argv[2]) : 0, periods = file ? atoi(argv[3]) : 0;
    if (form < 1 || form > 3 || periods < 1 || periods > MAX_PERIODS)
        fprintf(stderr, "usage: %s dez_monthly.csv 1|2|3 PERIODS SEED\n", argv[0]), exit(2);
    state = 88172645463325252ULL + 2654435761ULL * atoi(argv[4]);

    Dez dez = {.form = form, .periods = periods, .options = form == 1 ? 19 : 37};
    double *inflow = dez.inflow, *level = dez.level, demand[MAX_PERIODS];
    char line[256];
    for (int t = -1; t < periods; t++)
        if (!fgets(line, sizeof line, file) ||
            (t >= 0 && sscanf(line, "%*d,%*d,%*d,%lf,%lf", inflow + t, demand + t) != 2))
            fprintf(stderr, "cannot read period %d\n", t + 1), exit(2);

    dez.start = now();
    int options = dez.options;
    int trail_rows = form == 3 ? options : 1, cost_rows = form == 1 ? 1 : options;
    double beta = form == 1 ? 0.1 : form == 2 ? 0 : 0.3;
    for (int j = 0; j < options; j++)
        level[j] = form == 1 ? R_MAX * j / (options - 1) : S_MIN + (S_MAX - S_MIN) * j / (options - 1);

    dez.size = periods * trail_rows * options;
    double *cost = dez.cost = malloc(sizeof(double) * periods * cost_rows * options);
    double *eta = dez.eta = malloc(sizeof(double) * dez.size);
    for (int t = 0; t < periods; t++)
        for (int k = 0; k < cost_rows; k++)
            for (int j = 0; j < options; j++) {
                double release = form == 1 ? level[j] : (t ? level[k] : S_START) + inflow[t] - level[j];
                double miss = (demand[t] - release) * (demand[t] - release);
                cost[(t * cost_rows + k) * options + j] = miss / (D_MAX * D_MAX) + PENALTY * outside(release, 0, R_MAX);
                if (k < trail_rows) eta[(t * trail_rows + k) * options + j] = pow(1 / fmax(miss, 1e-6), beta);
            }
    return dez;
}
