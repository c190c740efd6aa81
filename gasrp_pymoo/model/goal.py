"""The non-financial goal (section 2.3)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.values import PerAsset, per_asset


@dataclass(frozen=True, eq=False)
class Goal:
    """A score for each asset, and the weight w of responsibility against efficiency."""

    scores: PerAsset
    _: KW_ONLY
    lower_is_better: bool = False
    weight: float = 0.8

    def scores_for(self, names: Sequence[str]) -> Floats:
        """The scores in the user's units, in the order of ``names``."""
        return per_asset(self.scores, names, "scores")

    def degrees_for(self, names: Sequence[str]) -> Floats:
        """Responsibility degrees: never negative, and higher is better."""
        scores = self.scores_for(names)
        return scores.max() - scores if self.lower_is_better else scores - min(scores.min(), 0.0)
