"""Fisher scoring for a penalised regression whose outcomes are each yes or no.

Each case has several linear predictors, all on the same terms. Any smooth function turns them
into the chance of each of its outcomes, and its slopes are found by finite differences.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.sums import Cells, single

_DIFFERENCE = 0.005
_CURVATURE_CASES = 5000  # the curvature only steers the steps, so a sample will do
_STEP_LENGTHS = (1, 1 / 3, 1 / 9)


class RegressionData(NamedTuple):
    """The data of the regression, with cases along the last axis."""

    terms: Cells
    chances: Callable[[Cells], Cells]
    """From the linear predictors to the chance of each outcome."""
    happened: Cells
    """1 for each outcome that did."""
    weight: Cells
    """Of each outcome."""


class CoefficientPrior(NamedTuple):
    """For each coefficient, by linear predictor and term."""

    penalty: Floats
    """The precision of its normal prior about 0."""
    least: Cells
    """Its lower bound, which may be −∞."""


def predictors(coefficients: Cells, terms: Cells) -> Cells:
    """The linear predictors. Unlike a matrix product, this rounds alike in any batch."""
    return np.einsum("kj,j...->k...", coefficients, terms)


def improved(
    problem: RegressionData, prior: CoefficientPrior, coefficients: Cells, steps: int
) -> Cells:
    """The coefficients after so many steps, or fewer if the penalised score has settled.

    Chance alone would raise it by about a half for each coefficient, so a tenth of that is little.
    """
    chances, score = _evaluated(problem, prior, coefficients)
    for _ in range(steps):
        step = _newton_step(problem, prior, coefficients, chances)
        for length in _STEP_LENGTHS:
            trial = np.maximum(coefficients + length * step, prior.least)
            trial_chances, trial_score = _evaluated(problem, prior, trial)
            if trial_score > score:
                break
        else:
            break
        gain = trial_score - score
        coefficients, chances, score = trial, trial_chances, trial_score
        if gain < coefficients.size / 20:
            break
    return coefficients


def _evaluated(
    problem: RegressionData, prior: CoefficientPrior, coefficients: Cells
) -> tuple[Cells, float]:
    """The chance of each outcome, and the weighted log score less the penalty."""
    chances = problem.chances(predictors(coefficients, problem.terms))
    logs = np.log(np.abs(1 - problem.happened - chances))
    score = (problem.weight * logs).sum(dtype=np.float64)
    return chances, float(score - (prior.penalty * coefficients**2).sum() / 2)


def _newton_step(
    problem: RegressionData, prior: CoefficientPrior, coefficients: Cells, chances: Cells
) -> Cells:
    """A coefficient stays put if it is at its bound and the gradient points beyond that."""
    terms, errors, variance = problem.terms, problem.happened - chances, chances * (1 - chances)
    linear = predictors(coefficients, terms)
    nudges = single(_DIFFERENCE * np.eye(len(linear)))[..., None]
    slopes = (
        np.stack([problem.chances(linear + nudge) for nudge in nudges]) - chances
    ) / _DIFFERENCE
    weighted = slopes * (problem.weight / variance)
    scores = np.einsum("kmn,mn->kn", weighted, errors)
    gradient = np.einsum("kn,jn->kj", scores, terms) - prior.penalty * coefficients

    # Half is Fisher's information, and half the outer product of the scores, which keeps steps
    # short where the fit is far off.
    stride = terms.shape[1] // _CURVATURE_CASES | 1
    slopes = slopes[..., ::stride] * ((1 + errors**2 / variance) * stride / 2)[:, ::stride]
    information = np.einsum("kmn,jmn->kjn", weighted[..., ::stride], slopes)
    system = _curvature(terms[:, ::stride], information) + np.diag(prior.penalty.ravel())

    free = (coefficients > prior.least) | (gradient > 0)
    step = np.zeros_like(coefficients)
    step[free] = np.linalg.solve(system[np.ix_(free.ravel(), free.ravel())], gradient[free])
    return step


def _curvature(terms: Cells, information: Cells) -> Cells:
    """The sum over cases of information ⊗ terms·termsᵀ. Both are symmetric, which saves work."""
    k, j = np.tril_indices(len(information))
    terms, weights = terms.astype(np.float64), information[k, j].astype(np.float64)
    # Rounding to single precision hides the last bits, which depend on the number of threads.
    blocks = np.empty((len(k), len(terms), len(terms)), np.float32)
    for row, term in enumerate(terms):
        blocks[:, row, : row + 1] = blocks[:, : row + 1, row] = weights * term @ terms[: row + 1].T
    curvature = np.empty((len(information), len(terms)) * 2, np.float32)
    curvature[k, :, j] = curvature[j, :, k] = blocks
    return curvature.reshape(len(information) * len(terms), -1)
