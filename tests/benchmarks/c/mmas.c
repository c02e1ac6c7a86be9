/* Speed yardstick: MAX-MIN Ant System, written as a careful C programmer would.
 * Costs are tabulated once, a row's cumulative weights are built at most once per iteration, and
 * nothing is allocated in the loop.
 */
#include "dez.h"

enum { ANTS = 200, ITERATIONS = EVALUATIONS / ANTS };
static const double RHO = 0.9, P_BEST = 0.15;

int main(int argc, char **argv) {
    const Dez dez = set_up(argc, argv);
    const int form = dez.form, periods = dez.periods, options = dez.options, size = dez.size;
    const int cost_rows = form == 1 ? 1 : options;
    const double *cost = dez.cost, *eta = dez.eta, *inflow = dez.inflow, *level = dez.level;
    double *tau = malloc(sizeof(double) * size), *cumulative = malloc(sizeof(double) * size);
    int *built = calloc(size / options, sizeof(int));
    for (int i = 0; i < size; i++) tau[i] = 1e3;

    int path[MAX_PERIODS], leader[MAX_PERIODS];
    double best = INFINITY, root = pow(P_BEST, 1.0 / periods);
    for (int iteration = 1; iteration <= ITERATIONS; iteration++) {
        double leader_cost = INFINITY;
        for (int ant = 0; ant < ANTS; ant++) {
            double total = 0, storage = S_START;
            for (int t = 0, k = 0; t < periods; t++) {
                int row = form == 3 ? t * options + k : t, j = 0;
                double *c = cumulative + row * options;
                if (built[row] != iteration) {
                    double sum = 0;
                    for (int i = 0; i < options; i++) c[i] = sum += tau[row * options + i] * eta[row * options + i];
                    built[row] = iteration;
                }
                double u = uniform() * c[options - 1];
                while (j < options - 1 && c[j] < u) j++;
                path[t] = j;
                total += cost[(t * cost_rows + k) * options + j];
                if (form == 1) total += PENALTY * outside(storage += inflow[t] - level[j], S_MIN, S_MAX);
                else k = j;
            }
            if (total < leader_cost) leader_cost = total, memcpy(leader, path, sizeof(int) * periods);
        }
        if (leader_cost < best) best = leader_cost;
        double high = 1 / (1 - RHO) / best, low = high * (1 - root) / ((options - 1) * root);
        for (int t = 0; t < periods; t++)
            tau[(form == 3 ? t * options + (t ? leader[t - 1] : 0) : t) * options + leader[t]] += 1 / leader_cost / RHO;
        for (int i = 0; i < size; i++) {
            double x = tau[i] * RHO;
            tau[i] = x < low ? low : x > high ? high : x;
        }
    }
    printf("%.6f %.4f\n", best, now() - dez.start);
    return 0;
}
