/* Speed yardstick: Ant Colony System, written as a careful C programmer would.
 * Costs are tabulated once, and each entry's weight is kept up to date with its trail, so a step
 * only reads one row of weights. Nothing is allocated in the loop. -DANTS=200 sets the ants.
 */
#include "dez.h"

#ifndef ANTS
#define ANTS 10
#endif
static const double Q0 = 0.9, PERSISTENCE = 0.9, LOCAL_PERSISTENCE = 0.9;

/* Ties are drawn, or a flat trail would favour the first option. */
static inline int heaviest(const double *weight, int options) {
    int top = 0, ties = 0;
    double most = weight[0];
    for (int j = 1; j < options; j++)
        if (weight[j] > most) most = weight[j], top = j;
    for (int j = 0; j < options; j++) ties += weight[j] == most;
    if (ties == 1) return top;
    for (int j = top, passed = uniform() * ties;; j++)
        if (weight[j] == most && !passed--) return j;
}

static inline int roulette(const double *weight, int options) {
    double total = 0;
    for (int j = 0; j < options; j++) total += weight[j];
    int j = 0;
    for (double u = uniform() * total; j < options - 1 && (u -= weight[j]) >= 0;) j++;
    return j;
}

int main(int argc, char **argv) {
    const Dez dez = set_up(argc, argv);
    const int form = dez.form, periods = dez.periods, options = dez.options, size = dez.size;
    const int cost_rows = form == 1 ? 1 : options;
    const double *cost = dez.cost, *eta = dez.eta, *inflow = dez.inflow, *level = dez.level;
    double *tau = malloc(sizeof(double) * size), *weight = malloc(sizeof(double) * size);
    for (int i = 0; i < size; i++) tau[i] = 1, weight[i] = eta[i];

    int path[MAX_PERIODS], best_path[MAX_PERIODS]; /* as entries of the trail */
    double best = INFINITY, tau0 = 1;
    for (int iteration = 1; iteration <= EVALUATIONS / ANTS; iteration++) {
        for (int ant = 0; ant < ANTS; ant++) {
            double total = 0, storage = S_START;
            for (int t = 0, k = 0; t < periods; t++) {
                int row = (form == 3 ? t * options + k : t) * options;
                int j = uniform() < Q0 ? heaviest(weight + row, options) : roulette(weight + row, options);
                int i = path[t] = row + j;
                tau[i] = tau0 + LOCAL_PERSISTENCE * (tau[i] - tau0), weight[i] = tau[i] * eta[i];
                total += cost[(t * cost_rows + k) * options + j];
                if (form == 1) total += PENALTY * outside(storage += inflow[t] - level[j], S_MIN, S_MAX);
                else k = j;
            }
            if (total < best) best = total, memcpy(best_path, path, sizeof(int) * periods);
        }
        if (iteration == 1) {
            tau0 = 1 / best / periods;
            for (int i = 0; i < size; i++) tau[i] = tau0, weight[i] = tau0 * eta[i];
        }
        for (int t = 0; t < periods; t++) {
            int i = best_path[t];
            tau[i] = PERSISTENCE * tau[i] + (1 - PERSISTENCE) / best, weight[i] = tau[i] * eta[i];
        }
    }
    printf("%.6f %.4f\n", best, now() - dez.start);
    return 0;
}
