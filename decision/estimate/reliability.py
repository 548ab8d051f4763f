"""MTBF, MTTR and repair variability from a station's failures, with 95% intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from evaluators.core.runtime.arrays import Floats

FEW_FAILURES = 10
"""Below this many, the 95% interval of MTBF reaches past twice its estimate."""
NO_STATION = "(no station)"
Interval = tuple[float | None, float | None]
_UNKNOWN: Interval = (None, None)
_LEAST_FOR_INTERVALS = 3


@dataclass(frozen=True)
class Reliability:
    """Times are in seconds. What the failures cannot tell is None."""

    station: str
    failures: int
    running_time: float | None
    lost_time: float
    mtbf: float | None
    mtbf_low: float | None
    mtbf_high: float | None
    mttr: float | None
    mttr_low: float | None
    mttr_high: float | None
    repair_cv: float | None
    repair_cv_low: float | None
    repair_cv_high: float | None
    median_repair: float | None


def reliability(
    station: str, repairs: Floats, running_time: float | None, counts: Floats | None = None
) -> Reliability:
    """`repairs` holds one time for each failure, NaN for one that is still open.

    With `counts`, each time is the sum of so many repairs. The mean of n repairs has an nth of their variance,
    so the scatter of the sums still tells the repair CV.
    """
    counts = np.ones(len(repairs)) if counts is None else counts
    failures, lost = int(counts.sum()), float(np.nansum(repairs))
    known = ~np.isnan(repairs) & (counts > 0)
    closed, counts = repairs[known], counts[known]
    mttr = lost / float(counts.sum()) if len(closed) else None
    cv, mttr_interval, cv_interval = None, _UNKNOWN, _UNKNOWN
    if mttr and len(closed) > 1:
        deviations = (closed - counts * closed.sum() / counts.sum()) / np.sqrt(counts) / mttr
        cv = math.sqrt(float(deviations @ deviations) / (len(closed) - 1))
        if len(closed) >= _LEAST_FOR_INTERVALS:
            varies = cv > 1e-6
            mttr_interval = _mttr_interval(counts, mttr, cv) if varies else (mttr, mttr)
            cv_interval = _cv_interval(deviations, counts, cv) if varies else (cv, cv)
    return Reliability(
        station,
        failures,
        running_time,
        lost,
        running_time / failures if running_time and failures else None,
        *(_mtbf_interval(failures, running_time) if running_time else _UNKNOWN),
        mttr,
        *mttr_interval,
        cv,
        *cv_interval,
        float(np.median(closed)) if len(closed) and counts.max() == 1 else None,
    )


def _mtbf_interval(failures: int, running_time: float) -> Interval:
    """Garwood's exact interval for a Poisson count in a fixed time, inverted.

    >>> [round(limit) for limit in _mtbf_interval(10, 1000)]
    [54, 209]
    """
    from scipy.special import gammaincinv

    low = running_time / float(gammaincinv(failures + 1, 0.975))
    return low, running_time / float(gammaincinv(failures, 0.025)) if failures else None


def _mttr_interval(counts: Floats, mean: float, cv: float) -> Interval:
    """The mean of gamma times is gamma, of shape count / cv². So the interval leans to the long side.

    Its tails are those of Student's t quantile, because the shape is itself an estimate.
    """
    from scipy.special import gammainccinv, gammaincinv, ndtr, stdtrit

    shape, tail = float(counts.sum()) / cv**2, float(ndtr(float(stdtrit(len(counts) - 1, 0.025))))
    return mean * shape / float(gammainccinv(shape, tail)), mean * shape / float(gammaincinv(shape, tail))


def _cv_interval(deviations: Floats, counts: Floats, cv: float) -> Interval:
    """The delta method on log cv.

    A small sample seldom shows its tail, so the variance is at least a gamma's: (1 + cv² / n) / 2 for sums of n.
    The more the repairs vary, the likelier a longer tail, so the upper end reaches up to 2.5 times as far.
    """
    from scipy.special import stdtrit

    standard, freedom = deviations / np.sqrt(np.mean(deviations**2)), len(counts) - 1
    influence = (standard**2 - 1) / 2 - cv * standard * np.sqrt(counts) / counts.mean()
    variance = max(np.mean(influence**2), (1 + cv**2 * np.mean(1 / counts)) / 2) / freedom
    factor = math.exp(float(stdtrit(freedom, 0.975)) * math.sqrt(variance))
    reach = 1.25 * min(cv, 1.5) ** 2 * (_unlike_gamma(1 + deviations, cv) if counts.max() == 1 else 1.0)
    return cv / factor, cv * factor * min(factor**reach, 2.5)


def _unlike_gamma(times: Floats, cv: float) -> float:
    """From 1 down to 0, where so many times of mean 1 have a gamma's mean square root that they must be a gamma's."""
    shape = cv**-2
    expected = math.exp(math.lgamma(shape + 0.5) - math.lgamma(shape)) * cv
    excess = float(np.sqrt(np.maximum(times, 0.0)).mean()) / expected - 1.01
    return min(max(100 / len(times) + 10 * excess, 0.0), 1.0)
