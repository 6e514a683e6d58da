"""Exchange with an immobile region, with the symbol k·p/(p + k).

The term is ∂ₜw, where ∂ₜw = k·(u − w) and w starts equal to u₀. Its weight is the ratio of the immobile to the mobile
capacity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.fields.keys import Key, declared
from fracheat.solver.fields.validation import zero_or_scale
from fracheat.solver.memory.exponential_sum import ExponentialSum
from fracheat.solver.memory.term import ElementaryTerm
from fracheat.solver.support.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Exchange(ElementaryTerm):
    kind = "exchange"
    title = "Exchange with traps"

    rate: float = declared(
        Key(zero_or_scale, "number", "rate k", "An immobile region follows u after about the time 1/k", ("1",) * 2, "k")
    )

    def parts(self, parameters: Mapping[str, float]) -> Sequence[ElementaryTerm]:
        return [self] if self.rate else []

    @property
    def order(self) -> float:
        return 0.0

    def symbol(self, p: np.ndarray) -> np.ndarray:
        return self.rate * (p / (p + self.rate))

    def kernel(self, t: Floats) -> Floats:
        return self.rate * np.exp(-self.rate * t)

    def integral(self, t: Floats) -> Floats:
        return -np.expm1(-self.rate * t)

    def exponential_sum(self, shortest: float, longest: float) -> ExponentialSum:
        return ExponentialSum(0.0, np.array([self.rate]), np.array([self.rate]))

    def latex(self, subscript: str = "") -> str:
        return rf"\partial_t w{subscript}"

    def definition(self, parameters: Mapping[str, float], subscript: str = "") -> str:
        return rf"\partial_t w{subscript} = {latex_number(self.rate)}\,{{(u - w{subscript})}}"
