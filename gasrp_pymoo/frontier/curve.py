"""The exact efficient curve of one composition."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.arc import weights_along
from gasrp_pymoo.frontier.parabolas import END, START, variances_at


@dataclass(frozen=True, eq=False, slots=True)
class Curve:
    """The exact efficient curve of one composition, as m arcs from its least variance to its greatest return.

    An individual of a ``CompositionProblem`` carries one once it is evaluated, as ``individual.get("arcs")``. It is
    deliberately no sequence and no number, so that pymoo leaves it as it is. Copies of the individual share it, so do
    not change its arrays. Returns are net of costs, and relative to the benchmark if the model is.

    Attributes:
        held: the positions of its k assets in the market, rising; shape (k,).
        corners: the weights of those assets where arcs begin and end, by rising return; shape (m + 1, k), or (1, k) if
            the curve is a single point. Along an arc the weights are linear in the return.
        parabolas: a row ``(r_min, r_max, variance, slope, a)`` for each arc; shape (m, 5), or (1, 5) for a single
            point. At ``d = r - r_min`` the arc's variance is ``variance + slope * d + a * d**2``.
        verified: whether it passed the check of the optimality conditions. If not, its portfolios are feasible, but
            the composition may have better ones.

    Example:
        >>> import gasrp_pymoo as gp
        >>> from gasrp_pymoo.problems import CompositionProblem
        >>> market = gp.Market([0.04, 0.08], [[0.01, 0.0], [0.0, 0.04]])
        >>> curve = CompositionProblem(gp.Model(market)).evaluate(np.array([True, True]), return_values_of=["arcs"])
        >>> curve.corners.round(3).tolist(), curve.variances_at([0.06, 0.09]).round(4).tolist()
        ([[0.8, 0.2], [0.0, 1.0]], [0.0125, inf])
    """

    held: Ints
    corners: Floats
    parabolas: Floats
    verified: bool

    @property
    def key(self) -> tuple[int, ...]:
        """``held`` as a tuple, to hash and sort by."""
        return tuple(self.held.tolist())

    def variances_at(self, returns: Any) -> Floats:
        """The composition's least variance with a return of at least each of these.

        Args:
            returns: a return as a fraction, or an array of any shape.

        Returns:
            The variances, in the same shape. They are infinite above the composition's greatest return.
        """
        returns = np.asarray(returns, dtype=float)
        return variances_at(self.parabolas, returns.flatten()).reshape(returns.shape)[()]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Curve":
        return self


def weights_on(curve: Curve, arc: int, returns: Any) -> Floats:
    """The weights on one arc of a curve, at a return or at each of several."""
    first, last = curve.corners[arc], curve.corners[min(arc + 1, len(curve.corners) - 1)]
    return weights_along(first, last, curve.parabolas[arc, START], curve.parabolas[arc, END], returns)
