"""The held-out losses of a cross-validation, and the alphas that they choose."""

from typing import Any, NamedTuple

import numpy as np

from vmip._base.types import Array


class Curves(NamedTuple):
    grids: Array  # for each model, from its strongest penalty to its weakest
    losses: Array  # by model, alpha and fold; NaN for a fold without weight
    ratios: Any = None  # each model's l1_ratio
    parameter: str = "alpha"
    measure: str = "held-out loss"

    @classmethod
    def of(cls, search: Any) -> "Curves":
        """Read a fitted search's attributes, which drop any axis of length one."""
        ratios = np.ravel(getattr(search, "l1_ratio", 1.0))
        grids = np.broadcast_to(search.alphas_, (len(ratios), search.alphas_.shape[-1]))
        losses = search.mse_path_ if hasattr(search, "mse_path_") else search.loss_path_
        return cls(grids, losses.reshape(*grids.shape, -1), ratios)

    def moments(self) -> tuple[Array, Array]:
        """Return the mean over the folds, and its standard error."""
        losses = self.losses[..., ~np.isnan(self.losses[0, 0])]
        with np.errstate(invalid="ignore"):  # a loss may be infinite
            spread = losses.std(axis=2)
        return losses.mean(axis=2), spread / np.sqrt(max(losses.shape[2] - 1, 1))

    def choices(self) -> tuple[int, int, int]:
        """Return the best model, its best alpha, and its first within one standard error of that.

        The last is the rule of Breiman, Friedman, Olshen and Stone.
        """
        means, errors = self.moments()
        best, least = np.unravel_index(means.argmin(), means.shape)
        simplest = np.argmax(means[best] <= means[best, least] + errors[best, least])
        return int(best), int(least), int(simplest)
