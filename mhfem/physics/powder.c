/* The pressures in one reactor's pores, held as their excess over the port's. powder.py supplies
 * Data. Each comparison lets a NaN through, so that Newton's method sees it. */
#include <math.h>

#define PORES for (int i = 0; i < (int)d->count; i++)

/* Keep extrapolated pressures from falling below half of the last step's. */
void restrain(const Data *restrict d, const double *restrict last_excess) {
  const double port = d->port_pressure, vacuum = d->vacuum * port;
  #pragma omp simd
  PORES {
    const double half = 0.5 * (last_excess[i] + d->port_before);
    const double floor = (half < vacuum ? vacuum : half > port ? port : half) - port;
    d->excess[i] = d->excess[i] < floor ? floor : d->excess[i];
  }
}

/* Add Newton's correction to the potential p²/2, while the port's pressure has had its own. */
void correct(const Data *restrict d) {
  const double port = d->port_pressure, before = d->port_before, vacuum = d->vacuum * port;
  #pragma omp simd
  PORES {
    const double excess = d->excess[i], doubled = excess * (2 * before + excess) + 2 * d->change[i];
    /* Storage is concave in p², so a falling pressure overshoots: let it fall to 30 %. */
    const double fallen = 0.3 * (before + excess), floor = fallen < vacuum ? vacuum : fallen;
    const double least = floor > port ? 0 : floor * floor - port * port;
    const double kept = doubled < least ? least : doubled;
    d->excess[i] = kept / (port + sqrt(port * port + kept));
  }
}

/* Find each pore's potential above the port's, and the highest and the negated lowest excess. */
void find_potentials(const Data *restrict d) {
  double high = 0, low = 0;
  #pragma omp simd reduction(max : high) reduction(min : low)
  PORES {
    const double excess = d->excess[i];
    d->potential[i] = excess * (d->port_pressure + 0.5 * excess);
    high = excess > high ? excess : high, low = excess < low ? excess : low;
  }
  d->extremes[0] = high, d->extremes[1] = -low;
}
