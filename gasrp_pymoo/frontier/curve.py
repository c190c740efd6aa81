"""The exact efficient curve of one composition."""

from dataclasses import dataclass
from typing import Any

from gasrp_pymoo._types import Floats, Ints
from gasrp_pymoo.frontier.arc import weights_along
from gasrp_pymoo.frontier.parabolas import END, START, variances_at


@dataclass(frozen=True, eq=False, slots=True)
class Curve:
    """The arcs of one composition, from its least variance to its greatest return.

    It is deliberately no sequence and no number, so that pymoo carries it on an individual as it is.

    Attributes:
        held: the positions of its k assets in the market, rising.
        corners: the portfolios at which arcs meet, by rising return; shape (m + 1, k), or (1, k) for a single point.
        parabolas: for each arc r_min, r_max, the variance and its slope at r_min, and a; shape (m, 5), or (1, 5).
        verified: whether it passed the check of the optimality conditions. If not, its portfolios are feasible, but
            the composition may have better ones.
    """

    held: Ints
    corners: Floats
    parabolas: Floats
    verified: bool

    @property
    def key(self) -> tuple[int, ...]:
        """The composition, as something to hash and sort by."""
        return tuple(self.held.tolist())

    def variances_at(self, returns: Floats) -> Floats:
        """The least variance with at least each of these returns; infinite above the top."""
        return variances_at(self.parabolas, returns)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Curve":
        return self


def weights_on(curve: Curve, arc: int, returns: Any) -> Floats:
    """The weights on one arc of a curve, at a return or at each of several."""
    first, last = curve.corners[arc], curve.corners[min(arc + 1, len(curve.corners) - 1)]
    return weights_along(first, last, curve.parabolas[arc, START], curve.parabolas[arc, END], returns)
