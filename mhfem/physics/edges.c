/* Loops over the edges of one bed. An edge's coefficient is the mean of those at its ends,
 * which keeps every operator symmetric and so conservative. */
#include <math.h>

#define ROWS for (int i = 0, count = d->count; i < count; i++)
#define EDGES for (int e = d->starts[i], end = d->starts[i + 1]; e < end; e++)

/* The matrix of diffusion with a nodal coefficient, among the nodes that are open. */
void diffuse(const Data *restrict d) {
  ROWS {
    double sum = 0;
    int diagonal = 0;
    EDGES {
      int j = d->columns[e];
      double mean = 0.5 * (d->coefficient[i] + d->coefficient[j]);
      double value = j == i ? 0 : d->weights[e] * mean * d->open[i] * d->open[j];
      if (j == i) diagonal = e;
      sum += d->matrix[e] = value;
    }
    d->matrix[diagonal] = -sum;
  }
}

#ifdef DARCY
/* An obtuse cell gives an edge a weight of the wrong sign, which pumps gas from low pressure to
 * high and would empty a node ahead of a steep front. Fade such edges out as they steepen. */
void fade(const Data *restrict d) {
  ROWS EDGES if (d->assembled[e] > 0) {
    double own = d->port_potential + d->potential[i];
    double other = d->port_potential + d->potential[d->columns[e]];
    double ratio = (own < other ? own / other : other / own) / d->steep;
    double faded = d->assembled[e] * (ratio < 1 ? ratio * ratio * (3 - 2 * ratio) : 1);
    d->weights[e] = faded + d->lag * (d->weights[e] - faded);
  }
}

/* The gas that each node loses to its neighbours. */
void flow(const Data *restrict d) {
  ROWS {
    const double mobility = d->coefficient[i], potential = d->potential[i];
    double sum = 0;
    EDGES {
      int j = d->columns[e];
      sum += d->weights[e] * (mobility + d->coefficient[j]) * (d->potential[j] - potential);
    }
    d->outflow[i] = 0.5 * sum;
  }
}

/* As flow, and also the matrix of the heat that the gas carries. An edge's temperature is the
 * mean of its ends at small Péclet numbers and tends to the upstream one at large ones. */
void advect(const Data *restrict d) {
  const double cp = d->gas_specific_heat, per_conductivity = cp / d->conductivity;
  ROWS {
    const double mobility = d->coefficient[i], potential = d->potential[i];
    double sum = 0, warming = 0;
    int diagonal = 0;
    EDGES {
      int j = d->columns[e];
      double push = 0.5 * (mobility + d->coefficient[j]) * (d->potential[j] - potential);
      double peclet = push * per_conductivity, arriving = -d->weights[e] * push;
      double upwind = peclet / sqrt(36 + peclet * peclet);
      /* An edge with a weight of the wrong sign must not make the diffusion added negative. */
      double value = 0.5 * cp * (arriving + fabs(arriving * upwind));
      if (j == i) diagonal = e;
      d->advection[e] = -value;
      warming += value;
      sum -= arriving;
    }
    d->advection[diagonal] = warming;
    d->outflow[i] = sum;
  }
}
#endif
