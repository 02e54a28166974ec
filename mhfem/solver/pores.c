/* The block solver's passes over the nodes. pores.py supplies Data. Reactor r's pores run from
 * first[r] to end[r]. A vector holds `split` temperatures and then the potentials. */

#define REACTORS for (int r = 0; r < d->reactors; r++)
#define PORES for (int i = d->first[r]; i < d->end[r]; i++)

/* Find p², and the sums that pores.py names in Survey. */
void survey(const Data *restrict d, const double *restrict storage) {
  double volume = 0, gain = 0, smooth = 0, stored = 0, linked = 0, potential = 0;
  REACTORS
  #pragma omp simd reduction(+ : volume, gain, smooth, stored, linked, potential)
  PORES {
    const double loop = d->gas_by_temperature[i] * d->heat_by_potential[i];
    const double excess = d->excess[i], p = d->port_pressure[r] + excess;
    d->squares[i] = p * p;
    volume += d->volume[i];
    gain += d->shape[i] * loop / d->heat_diagonal[d->heat_node[i]];
    smooth += d->shape[i] * storage[i];
    stored += storage[i];
    linked += d->gas_conductance[i];
    potential += excess * excess * p * p;
  }
  d->sums[0] = volume, d->sums[1] = gain, d->sums[2] = smooth;
  d->sums[3] = stored, d->sums[4] = linked, d->sums[5] = potential;
}

/* The summed residuals of heat and of each reactor's gas, as equations for the shifts that would
 * zero them: a row of `system` for each, with the right side last. */
void sum_residuals(const Data *restrict d, const double *restrict leakage,
                   const double *restrict load, const double *restrict solution) {
  const int split = d->split, last = d->reactors + 1;
  double capacity = 0, heat = 0;
  #pragma omp simd reduction(+ : capacity, heat)
  for (int h = 0; h < split; h++) {
    const double loss = d->heat_diagonal[h] + leakage[h];
    capacity += loss;
    heat += load[h] - loss * solution[h];
  }
  REACTORS {
    double heat_by_shift = 0, gas_by_warming = 0, gas_by_shift = 0, gas = 0;
    #pragma omp simd reduction(+ : heat, heat_by_shift, gas_by_warming, gas_by_shift, gas)
    PORES {
      const double shape = d->shape[i] * d->squares[i], potential = solution[split + i];
      const double by_temperature = d->gas_by_temperature[i] * d->open[i];
      const double by_potential = d->gas_by_potential[i] + d->to_port[i];
      heat_by_shift += d->heat_by_potential[i] * shape;
      heat -= d->heat_by_potential[i] * potential;
      gas_by_warming += by_temperature;
      gas_by_shift += by_potential * shape;
      gas += load[split + i] - by_potential * potential - by_temperature * solution[d->heat_node[i]];
    }
    double *row = d->system + (r + 1) * (last + 1);
    d->system[r + 1] = heat_by_shift;
    row[0] = gas_by_warming, row[r + 1] = gas_by_shift, row[last] = gas;
  }
  d->system[0] = capacity, d->system[last] = heat;
}

/* A shift in proportion to p² spares the nodes that a front has yet to reach. */
void shift(const Data *restrict d, const double *restrict shifts, double *restrict solution) {
  const int split = d->split;
  #pragma omp simd
  for (int h = 0; h < split; h++) solution[h] += shifts[0];
  REACTORS
  #pragma omp simd
  PORES solution[split + i] += shifts[r + 1] * d->shape[i] * d->squares[i];
}
