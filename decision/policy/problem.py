"""The policy problem: which rules and orders a line allows, and which line they make."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from decision.buffers.problem import TOTAL, BufferProblem
from decision.search.problem import Design, Range
from evaluators.core.errors import refusal
from evaluators.core.schema.change import Change
from evaluators.core.schema.line import Line
from evaluators.core.schema.params import checked
from evaluators.core.schema.rows import names_of, value_of
from evaluators.registry import model_of

ORDERED = "priority"
"""The policy that reads an order of products, from the line's key of the same name."""


class PolicyProblem(BufferProblem):
    """A design is the capacities, then the policy, then each product's rank in the priority order."""

    question: ClassVar[str] = "policy"

    def __init__(self, line: Line, total: float | None, bounds: Mapping[str, Any]) -> None:
        _check(line, total, bounds)
        model = model_of(line)
        self.products, self.policies, self.sized = model.products, model.policies, total is not None
        if total is None:
            bounds = {"locked": list(names_of(line, "buffers"))}
        super().__init__(line, bounds)
        if total is not None:
            self.limit_to(checked("total", TOTAL, total))
        self.asked = {**self.asked, "total": total}
        order = value_of(line, ORDERED) or self.products
        self.order = tuple(self.products.index(name) for name in dict.fromkeys([*order, *self.products]))
        self.count = len(self.stores)
        ranks = {f"rank of {name}": Range(1, len(self.products)) for name in self.products}
        self.space = {**self.space, "policy": self.policies, **ranks}
        self.present = self.present and self.design(self.present, value_of(line, "policy"), self.order)

    def design(self, capacities: Design, policy: str, order: Sequence[int]) -> Design:
        order = order if policy == ORDERED else self.order
        return (*capacities[: self.count], policy, *(order.index(k) + 1 for k in range(len(order))))

    def nearest(self, design: Design) -> Design:
        return self.design(design, self.policy(design), self.ranking(design))

    def policy(self, design: Design) -> str:
        return str(design[self.count])

    def ranking(self, design: Design) -> list[int]:
        return sorted(range(len(self.products)), key=lambda k: design[self.count + 1 + k])

    def names(self, design: Design) -> list[str]:
        return [self.products[k] for k in self.ranking(design)]

    def changes(self, design: Design) -> list[Change]:
        changes = super().changes(design)
        if self.policy(design) != value_of(self.base, "policy"):
            changes.append(Change(None, "policy", to=self.policy(design)))
        if tuple(self.ranking(design)) != self.order:
            changes.append(Change(None, ORDERED, to=self.names(design)))
        return changes

    def line(self, design: Design) -> Line:
        rules = [change for change in self.changes(design) if change.where is None]
        return super().line(design[: self.count]).changed(*rules)

    def rule(self, design: Design) -> str:
        order = f" ({' > '.join(self.names(design))})" if self.policy(design) == ORDERED else ""
        return self.policy(design) + order

    def describe(self, design: Design) -> str:
        return self.rule(design) + (f"; {super().describe(design[: self.count])}" if self.sized else "")


def _check(line: Line, total: float | None, bounds: Mapping[str, Any]) -> None:
    model = model_of(line)
    if not model.policies:
        raise refusal(
            "policy",
            f"A {line.model} line has shared buffers, first in, first out, so its machines have no choice of product.",
            'Describe it with the model "flexible" if each product has its own buffer.',
        )
    if len(model.products) < 2:
        raise refusal(
            "policy", "The line has one product, so every policy does the same.", "List its other products."
        )
    for option, value in bounds.items():
        if value is not None and total is None:
            raise refusal(
                option, "Without a total the buffers stay as they are.", f"Give a total, or drop {option}."
            )
