"""`plan_improvements`: the best set of costed actions."""

from decision.improvements.question import QUESTION, plan_improvements

__all__ = ["QUESTION", "plan_improvements"]
