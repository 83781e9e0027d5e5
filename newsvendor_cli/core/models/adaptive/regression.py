"""Penalised negative binomial regression of a mean and an excess variance."""

from typing import NamedTuple

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.sums import dot

REACH = 6.0
"""The log of the largest factor by which the mean or the excess can be moved."""
_ROUNDS = 12
_SETTLED = 2e-4
_CURVATURE_CASES = 6000


class Cases(NamedTuple):
    terms: Floats
    """A row per term, a column per case."""
    mean: Floats
    excess: Floats
    outcome: Floats
    weight: Floats


def regress(cases: Cases, penalty: Floats) -> Floats:
    """Two rows of coefficients, for the logs of the factors on the mean and on the excess.

    They maximise the weighted log likelihood less `penalty` × coefficient² / 2, by Newton steps
    in which the outer product of the scores stands for the curvature.
    """
    terms, _, _, outcome, weight = cases
    stride = len(outcome) // _CURVATURE_CASES | 1
    some = terms[:, ::stride].copy()
    found = np.zeros_like(penalty)
    best = _objective(cases, found, penalty)
    for _ in range(_ROUNDS):
        mean, excess = _moved(cases, found)
        shape = mean / excess
        by_mean = shape * (special.psi(outcome + shape) - special.psi(shape) - np.log1p(excess))
        by_excess = (outcome - mean) / (1 + excess) - by_mean
        slope = dot(np.array([by_mean, by_excess]) * weight, terms.T) - penalty * found
        # One wild case would otherwise pass for great curvature, and stall the search.
        wildness = by_mean**2 / (1 + mean / (1 + excess)) + by_excess**2
        root = np.sqrt(weight / (1 + wildness / 25))
        scores = np.concatenate([some * (by * root)[::stride] for by in (by_mean, by_excess)])
        curvature = stride * dot(scores, scores.T) + np.diag(penalty.ravel())
        step = np.linalg.solve(curvature, slope.ravel()).reshape(found.shape)
        for length in (1, 0.5, 0.2, 0.05, 0.01):
            gain = _objective(cases, found + length * step, penalty) - best
            if gain > 0:
                found, best = found + length * step, best + gain
                break
        if gain < _SETTLED * weight.sum():
            break
    return found


def _moved(cases: Cases, coefficients: Floats) -> tuple[Floats, Floats]:
    on_mean, on_excess = np.exp(dot(coefficients, cases.terms).clip(-REACH, REACH))
    return cases.mean * on_mean, cases.excess * on_excess


def _objective(cases: Cases, coefficients: Floats, penalty: Floats) -> float:
    mean, excess = _moved(cases, coefficients)
    shape, outcome = mean / excess, cases.outcome
    fit = special.gammaln(outcome + shape) - special.gammaln(shape)
    fit -= shape * np.log1p(excess) + outcome * np.log1p(1 / excess)
    return float(dot(cases.weight, fit) - (penalty * coefficients**2).sum() / 2)
