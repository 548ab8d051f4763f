"""`forecast`: the output of a shift, day or week, and the chance of meeting a target."""

from decision.forecast.question import QUESTION, forecast_output

__all__ = ["QUESTION", "forecast_output"]
