"""What a frontier keeps of its model, beside the mandate, so that any weights can become orders."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.model import Model, priced_account, universe_of
from gasrp_pymoo.model.orders import PricedAccount


@dataclass(frozen=True, eq=False)
class OrderInputs:
    """The account, and the moments of some ``assets``: before costs, and relative to the benchmark if the model is."""

    account: PricedAccount
    assets: tuple[str, ...]
    mean: Floats
    covariance: Floats

    def of_assets(self, wanted: Collection[str]) -> "OrderInputs":
        """A copy with the moments of only the ``wanted`` assets, to store."""
        kept = np.flatnonzero([name in wanted for name in self.assets])
        assets = tuple(self.assets[i] for i in kept)
        return replace(self, assets=assets, mean=self.mean[kept], covariance=self.covariance[np.ix_(kept, kept)])

    def moments_of(self, weights: Mapping[str, float]) -> tuple[float, float]:
        """The return before costs, and the variance. Both are NaN if the moments of some asset were not stored."""
        place = {name: i for i, name in enumerate(self.assets)}
        if not place.keys() >= weights.keys():
            return np.nan, np.nan
        held, x = [place[name] for name in weights], np.array(list(weights.values()))
        return float(self.mean[held] @ x), max(float(x @ self.covariance[np.ix_(held, held)] @ x), 0.0)


def order_inputs_of(model: Model) -> OrderInputs | None:
    """A model's inputs for orders, or None if it has no ``Orders``. They share its covariance without a copy."""
    if model.orders is None or (account := priced_account(model)) is None:
        return None
    universe = universe_of(model)
    return OrderInputs(account, model.names, universe.mean + universe.costs @ universe.holdings, universe.covariance)
