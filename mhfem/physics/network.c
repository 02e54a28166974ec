/* The network's passes over whole fields. network.py supplies Data. */
#include <string.h>

/* Start the residuals and their slopes from the storage of heat alone. */
void begin(const Data *restrict d) {
  const double per_time = 1 / d->gamma;
  const int heat_count = d->heat_count, gas_count = d->gas_count;
  #pragma omp simd
  for (int i = 0; i < heat_count; i++) {
    const double inertia = d->capacity[i] * per_time;
    d->heat_residual[i] = inertia * (d->temperature[i] - d->temperature_past[i]);
    d->heat_diagonal[i] = inertia;
  }
  memset(d->gas_residual, 0, sizeof(double) * gas_count);
  memset(d->slopes, 0, 3 * sizeof(double) * gas_count);
}

/* For each steering slot, the weighted sums of a difference of states and of its square. */
void moments(const Data *restrict d, const double *restrict difference) {
  const double *weight = d->weights;
  for (int slot = 0; slot < d->slot_count; slot++) {
    double first = 0, second = 0;
    const double *part = difference + d->first[slot];
    const int count = d->end[slot] - d->first[slot];
    #pragma omp simd simdlen(8) reduction(+ : first, second)
    for (int i = 0; i < count; i++) {
      const double weighted = weight[i] * part[i];
      first += weighted;
      second += weighted * part[i];
    }
    weight += count;
    d->sums[2 * slot] = first, d->sums[2 * slot + 1] = second;
  }
}
