"""`estimate`: MTBF, MTTR and repair variability from a log of stops."""

from decision.estimate.question import QUESTION, estimate_log

__all__ = ["QUESTION", "estimate_log"]
