/* The forward and adjoint sweep as a careful C programmer would write it.
 *
 *   cc -DDIM=1 -DKAPPA=1.0 ... sweep.c -lm
 *   ./sweep PARTICLES STEPS BATCH DT ALPHA REPEATS INPUT OUTPUT
 *
 * -DKAPPA=GAUSS takes the weight exp(-r^2), and -DKAPPA=MORSE that potential alone.
 *
 * INPUT holds x and v (axis × particle), u (step × axis × particle) and the
 * batches (step × BATCH), all as doubles. OUTPUT gets g, shaped like u. The
 * median seconds of a sweep pair go to standard output. Built as a library, it
 * offers prepare and sweep_pair. */
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GAUSS -1.0
#define MORSE -2.0
#define BLOCK 128
#define AXES(c) _Pragma("GCC unroll 3") for (int c = 0; c < DIM; c++)

static long n, steps, m;
static double dt, alpha, spread;
static double *initial, *x, *v, *p, *q, *u, *g, *trajectory, *batches, *means, *partners;

/* W'/r of the Morse potential, given s = r^2; and twice its derivative in s. It has no branch, or gcc would leave it scalar. */
static inline double morse(double s, double *bend) {
  double inverse = sqrt(s) / (s + 1e-200), far = exp(-0.5 * s * inverse), near = far * far * far * far;
  double w = (0.25 * far - 2 * near) * inverse;
  *bend = (4 * near - 0.125 * far - w) * inverse * inverse;
  return w;
}

/* Of r = 1 + distance^2, given 1/r too. KAPPA is a constant, so one branch is compiled. */
static inline double weight(double r, double inverse) {
  if (KAPPA == GAUSS) return exp(1 - r);
  if (KAPPA == 1.0) return inverse;
  if (KAPPA == 2.0) return inverse * inverse;
  if (KAPPA == 0.5) return sqrt(inverse);
  if (KAPPA == 1.5) return inverse * sqrt(inverse);
  return pow(r, -KAPPA);
}

static void gather(long step, const double *velocity) {
  for (long j = 0; j < m; j++) AXES(c) {
    long at = c * n + (long)batches[step * m + j];
    double *partner = partners + 3 * DIM * j;
    partner[c] = x[at], partner[DIM + c] = velocity[at], partner[2 * DIM + c] = q[at];
  }
}

static void forward(long step) {
  double *kept = trajectory + step * DIM * n, total[DIM] = {0};
  const double *push = u + step * DIM * n;
  gather(step, v);
#pragma omp parallel for schedule(static) reduction(+ : total[:DIM])
  for (long first = 0; first < n; first += BLOCK) {
    int lanes = n - first < BLOCK ? n - first : BLOCK;
    _Alignas(64) double bx[DIM][BLOCK] = {0}, bv[DIM][BLOCK] = {0}, pull[DIM][BLOCK] = {0};
    AXES(c) for (int i = 0; i < lanes; i++) bx[c][i] = x[c * n + first + i], bv[c][i] = v[c * n + first + i];
    for (long j = 0; j < m; j++) {
      double other[2 * DIM];
      memcpy(other, partners + 3 * DIM * j, sizeof other);
      for (int i = 0; i < BLOCK; i++) {
        double r = KAPPA != MORSE, bend;
        AXES(c) r += (other[c] - bx[c][i]) * (other[c] - bx[c][i]);
        double w = KAPPA == MORSE ? morse(r, &bend) : weight(r, 1 / r);
        AXES(c) pull[c][i] += w * (KAPPA == MORSE ? other[c] - bx[c][i] : other[DIM + c] - bv[c][i]);
      }
    }
    AXES(c) for (int i = 0; i < lanes; i++) {
      long at = c * n + first + i;
      kept[at] = bv[c][i], total[c] += bv[c][i];
      x[at] = bx[c][i] + dt * bv[c][i];
      v[at] = bv[c][i] + dt * (push[at] + pull[c][i] / m);
    }
  }
  AXES(c) means[step * DIM + c] = total[c] / n;
}

static void adjoint(long step) {
  const double *kept = trajectory + step * DIM * n;
#pragma omp parallel for schedule(static)
  for (long at = 0; at < DIM * n; at++) x[at] -= dt * kept[at];
  gather(step, kept);
#pragma omp parallel for schedule(static) reduction(+ : spread)
  for (long first = 0; first < n; first += BLOCK) {
    int lanes = n - first < BLOCK ? n - first : BLOCK;
    _Alignas(64) double bx[DIM][BLOCK] = {0}, bv[DIM][BLOCK] = {0}, bq[DIM][BLOCK] = {0};
    _Alignas(64) double pull_p[DIM][BLOCK] = {0}, pull_q[DIM][BLOCK] = {0};
    AXES(c) for (int i = 0; i < lanes; i++) {
      long at = c * n + first + i;
      bx[c][i] = x[at], bv[c][i] = kept[at], bq[c][i] = q[at];
    }
    for (long j = 0; j < m; j++) {
      double other[3 * DIM];
      memcpy(other, partners + 3 * DIM * j, sizeof other);
      for (int i = 0; i < BLOCK; i++) {
        double r = KAPPA != MORSE, dot = 0;
        AXES(c) {
          r += (other[c] - bx[c][i]) * (other[c] - bx[c][i]);
          dot += (other[2 * DIM + c] - bq[c][i]) * (KAPPA == MORSE ? other[c] - bx[c][i] : other[DIM + c] - bv[c][i]);
        }
        if (KAPPA == MORSE) {
          double bend, w = morse(r, &bend);
          AXES(c) pull_p[c][i] += w * (other[2 * DIM + c] - bq[c][i]) + bend * dot * (other[c] - bx[c][i]);
          continue;
        }
        double inverse = 1 / r, w = weight(r, inverse), slope = (KAPPA == GAUSS ? w : w * inverse) * dot;
        AXES(c) {
          pull_p[c][i] += slope * (bx[c][i] - other[c]);
          pull_q[c][i] += w * (other[2 * DIM + c] - bq[c][i]);
        }
      }
    }
    AXES(c) for (int i = 0; i < lanes; i++) {
      long at = c * n + first + i;
      g[step * DIM * n + at] = 2 * alpha * u[step * DIM * n + at] + bq[c][i];
      double deviation = bv[c][i] - means[step * DIM + c];
      spread += deviation * deviation;
      q[at] += dt * (p[at] + 2 * deviation + pull_q[c][i] / m);
      p[at] += dt * (KAPPA == MORSE ? 1 : KAPPA == GAUSS ? 2 : 2 * KAPPA) * pull_p[c][i] / m;
    }
  }
}

static double *zeros(long count) {
  double *values = calloc(count, sizeof *values);
  if (!values) perror("sweep"), exit(1);
  return values;
}

static double *read_values(FILE *file, long count) {
  double *values = zeros(count);
  if (!file || fread(values, sizeof *values, count, file) != (size_t)count) fputs("sweep: cannot read the input\n", stderr), exit(1);
  return values;
}

void prepare(long particles, long time_steps, long batch, double step, double energy, double *state, double *members) {
  n = particles, steps = time_steps, m = batch, dt = step, alpha = energy, initial = state, batches = members;
  long row = DIM * n;
  x = zeros(4 * row), v = x + row, p = v + row, q = p + row;
  trajectory = zeros(steps * row), means = zeros(steps * DIM), partners = zeros(3 * DIM * m);
}

/* Writes g, and returns the sum of |v - mean v|^2 over steps and particles. */
double sweep_pair(double *control, double *gradient) {
  u = control, g = gradient, spread = 0;
  memcpy(x, initial, 2 * DIM * n * sizeof *x);
  memset(p, 0, 2 * DIM * n * sizeof *p);
  for (long step = 0; step < steps; step++) forward(step);
  for (long step = steps - 1; step >= 0; step--) adjoint(step);
  return spread;
}

static int ascending(const void *a, const void *b) { return *(const double *)a > *(const double *)b ? 1 : -1; }

int main(int argc, char **argv) {
  if (argc != 9) return fputs("usage: sweep PARTICLES STEPS BATCH DT ALPHA REPEATS INPUT OUTPUT\n", stderr), 2;
  long repeats = atol(argv[6]), row = DIM * atol(argv[1]), size = atol(argv[2]) * row;
  FILE *input = fopen(argv[7], "rb");
  double *state = read_values(input, 2 * row), *control = read_values(input, size);
  double *members = read_values(input, atol(argv[2]) * atol(argv[3])), *gradient = zeros(size), *seconds = zeros(repeats + 1);
  prepare(atol(argv[1]), atol(argv[2]), atol(argv[3]), atof(argv[4]), atof(argv[5]), state, members);

  for (long repeat = 0; repeat <= repeats; repeat++) { /* the first maps the memory, and is not counted */
    double start = omp_get_wtime();
    sweep_pair(control, gradient);
    seconds[repeat] = omp_get_wtime() - start;
  }
  qsort(seconds + 1, repeats, sizeof *seconds, ascending);
  printf("%.9g\n", seconds[1 + repeats / 2]);
  FILE *output = fopen(argv[8], "wb");
  return !output || fwrite(gradient, sizeof *gradient, size, output) != (size_t)size || fclose(output);
}
