"""A loop over stockpyl on the items of an .npy file; prints its seconds and orders as JSON."""

import json
import sys
import time

import numpy as np
from scipy import stats
from stockpyl.newsvendor import newsvendor_discrete, newsvendor_poisson

arrivals, elapsed = np.load(sys.argv[1])
started = time.perf_counter()
bayesian = [
    float(newsvendor_discrete(1, 9, demand_distrib=stats.nbinom(n, time_seen / (time_seen + 1)))[0])
    for n, time_seen in zip(arrivals, elapsed, strict=True)
]
middle = time.perf_counter()
classical = [float(newsvendor_poisson(1, 9, mean)[0]) for mean in arrivals / elapsed]
seconds = [middle - started, time.perf_counter() - middle]
print(json.dumps({"seconds": seconds, "orders": [bayesian, classical]}))
