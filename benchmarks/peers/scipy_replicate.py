"""The four columns of Table I, vectorised with scipy.stats; prints them as JSON."""

import json
import sys

import numpy as np
from scipy import stats

rng, table = np.random.default_rng(1), []
for n in (5, 10, 20, 50, 100, 150, 200, 250, 300):
    elapsed = rng.gamma(n, 1 / 2, int(sys.argv[1]))
    mean, p = 15 * n / elapsed, elapsed / (elapsed + 15)
    q_c, q_b = stats.poisson.ppf(0.9, mean), stats.nbinom.ppf(0.9, n, p)
    left_c = q_c * stats.poisson.cdf(q_c, mean) - mean * stats.poisson.cdf(q_c - 1, mean)
    left_b = q_b * stats.nbinom.cdf(q_b, n, p) - mean * stats.nbinom.cdf(q_b - 1, n + 1, p)
    excess = 9 * (q_c - q_b) - 10 * (left_c - left_b)
    service = stats.nbinom.cdf(q_c, n, p)
    table.append([excess.mean(), excess.std(), service.mean(), service.std()])
print(json.dumps(table))
