/* The forward and adjoint sweep as a careful C programmer would write it.
 *
 *   cc -DDIM=1 -DKAPPA=1.0 ... sweep.c -lm
 *   ./sweep PARTICLES STEPS BATCH DT ALPHA REPEATS INPUT OUTPUT
 *
 * -DKAPPA=GAUSS takes the weight exp(-r^2), and -DKAPPA=MORSE that potential alone.
 * -DLANES is how many particles stay in registers while the partners go by; it
 * must divide PARTICLES. -DREAL=float sums the pairs in single precision.
 *
 * INPUT holds x and v (axis × particle), u (step × axis × particle) and the
 * batches (step × BATCH), all as doubles. OUTPUT gets g, shaped like u. The
 * median seconds of a sweep pair go to standard output. Built as a library, it
 * offers prepare and sweep_pair. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <tgmath.h>

#ifndef REAL
#define REAL double
#endif
typedef REAL real;

#define GAUSS -1.0
#define MORSE -2.0
#define AXES(c) _Pragma("GCC unroll 3") for (int c = 0; c < DIM; c++)
#define EACH_LANE(i) _Pragma("omp simd") for (int i = 0; i < LANES; i++)

static long n, steps, m;
static double dt, alpha, spread;
static double *initial, *x, *v, *p, *q, *u, *g, *trajectory, *batches, *means;
static struct partner {
  real x[DIM], v[DIM], q[DIM];
} *partners;

/* W'/r of the Morse potential, given s = r^2; and twice its derivative in s. With a branch, or a division by 2 in exp, gcc leaves it scalar. */
static inline real morse(real s, real *bend) {
  real inverse = sqrt(s) / (s + (real)1e-30), far = exp((real)-0.5 * s * inverse), near = far * far * far * far;
  real w = (far / 4 - 2 * near) * inverse;
  *bend = (4 * near - far / 8 - w) * inverse * inverse;
  return w;
}

/* Of r = 1 + distance^2, given 1/r too. KAPPA is a constant, so one branch is compiled. */
static inline real weight(real r, real inverse) {
  if (KAPPA == GAUSS) return exp(1 - r);
  if (KAPPA == 1.0) return inverse;
  if (KAPPA == 2.0) return inverse * inverse;
  if (KAPPA == 0.5) return sqrt(inverse);
  if (KAPPA == 1.5) return inverse * sqrt(inverse);
  return pow(r, (real)-KAPPA);
}

/* The positions are those of the step's start, less so long a drift. */
static void gather(long step, const double *velocity, double drift) {
  for (long j = 0; j < m; j++) AXES(c) {
    long at = c * n + (long)batches[step * m + j];
    partners[j].x[c] = x[at] - drift * velocity[at];
    partners[j].v[c] = velocity[at];
    partners[j].q[c] = q[at];
  }
}

static void forward(long step) {
  double *kept = trajectory + step * DIM * n, total[DIM] = {0};
  const double *push = u + step * DIM * n;
  gather(step, v, 0);
#pragma omp parallel for schedule(static) reduction(+ : total[:DIM])
  for (long first = 0; first < n; first += LANES) {
    real own_x[DIM][LANES], own_v[DIM][LANES], pull[DIM][LANES] = {0};
    AXES(c) EACH_LANE(i) own_x[c][i] = x[c * n + first + i], own_v[c][i] = v[c * n + first + i];
    for (const struct partner *other = partners; other < partners + m; other++) EACH_LANE(i) {
      real r = KAPPA != MORSE, bend;
      AXES(c) r += (other->x[c] - own_x[c][i]) * (other->x[c] - own_x[c][i]);
      real w = KAPPA == MORSE ? morse(r, &bend) : weight(r, 1 / r);
      AXES(c) pull[c][i] += w * (KAPPA == MORSE ? other->x[c] - own_x[c][i] : other->v[c] - own_v[c][i]);
    }
    AXES(c) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (int i = 0; i < LANES; i++) {
        long at = c * n + first + i;
        kept[at] = v[at];
        sum += v[at];
        x[at] += dt * v[at];
        v[at] += dt * (push[at] + (double)pull[c][i] / m);
      }
      total[c] += sum;
    }
  }
  AXES(c) means[step * DIM + c] = total[c] / n;
}

static void adjoint(long step) {
  const double *kept = trajectory + step * DIM * n;
  const double steepness = KAPPA == MORSE ? 1 : KAPPA == GAUSS ? 2 : 2 * KAPPA;
  gather(step, kept, dt);
#pragma omp parallel for schedule(static) reduction(+ : spread)
  for (long first = 0; first < n; first += LANES) {
    real own_x[DIM][LANES], own_v[DIM][LANES], own_q[DIM][LANES], pull_p[DIM][LANES] = {0}, pull_q[DIM][LANES] = {0};
    AXES(c) EACH_LANE(i) {
      long at = c * n + first + i;
      x[at] -= dt * kept[at];
      own_x[c][i] = x[at], own_v[c][i] = kept[at], own_q[c][i] = q[at];
    }
    for (const struct partner *other = partners; other < partners + m; other++) EACH_LANE(i) {
      real r = KAPPA != MORSE, dot = 0;
      AXES(c) {
        r += (other->x[c] - own_x[c][i]) * (other->x[c] - own_x[c][i]);
        dot += (other->q[c] - own_q[c][i]) * (KAPPA == MORSE ? other->x[c] - own_x[c][i] : other->v[c] - own_v[c][i]);
      }
      if (KAPPA == MORSE) {
        real bend, w = morse(r, &bend);
        AXES(c) pull_p[c][i] += w * (other->q[c] - own_q[c][i]) + bend * dot * (other->x[c] - own_x[c][i]);
        continue;
      }
      real inverse = 1 / r, w = weight(r, inverse), slope = (KAPPA == GAUSS ? w : w * inverse) * dot;
      AXES(c) {
        pull_p[c][i] -= slope * (other->x[c] - own_x[c][i]);
        pull_q[c][i] += w * (other->q[c] - own_q[c][i]);
      }
    }
    double squares = 0;
    AXES(c) {
#pragma omp simd reduction(+ : squares)
      for (int i = 0; i < LANES; i++) {
        long at = c * n + first + i;
        double deviation = kept[at] - means[step * DIM + c];
        g[step * DIM * n + at] = 2 * alpha * u[step * DIM * n + at] + q[at];
        squares += deviation * deviation;
        q[at] += dt * (p[at] + 2 * deviation + (double)pull_q[c][i] / m);
        p[at] += dt * steepness * pull_p[c][i] / m;
      }
    }
    spread += squares;
  }
}

static double *zeros(long count) {
  const size_t huge_page = 2 << 20, bytes = (count * sizeof(double) / huge_page + 1) * huge_page;
  double *values = aligned_alloc(huge_page, bytes);
  if (!values) perror("sweep"), exit(1);
  madvise(values, bytes, MADV_HUGEPAGE);
  return memset(values, 0, bytes);
}

static double *read_values(FILE *file, long count) {
  double *values = zeros(count);
  if (!file || fread(values, sizeof *values, count, file) != (size_t)count) fputs("sweep: cannot read the input\n", stderr), exit(1);
  return values;
}

void prepare(long particles, long time_steps, long batch, double step, double energy, double *state, double *members) {
  n = particles, steps = time_steps, m = batch, dt = step, alpha = energy, initial = state, batches = members;
  if (n % LANES) fputs("sweep: LANES must divide the particles\n", stderr), exit(2);
  long row = DIM * n;
  x = zeros(4 * row), v = x + row, p = v + row, q = p + row;
  trajectory = zeros(steps * row), means = zeros(steps * DIM), partners = (struct partner *)zeros(3 * DIM * m);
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
