"""The response of each family, checked and turned into its loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vmip._base.types import Array
from vmip._base.validate import as_entries, as_vector, as_weights
from vmip._kernels.losses import LogisticLoss, PoissonLoss
from vmip._linalg.centring import centre
from vmip._operators.spectrum import inner
from vmip._regression.data import as_classes, as_labels, as_responses
from vmip._regression.families import Family, GeneralizedLinear
from vmip._regression.multinomial.family import Multinomial


@dataclass
class Response:
    loss: Family
    family: str = "linear"
    rows: tuple[int, ...] = ()  # of the coefficients, if they are a matrix
    classes: Any = None
    mean: Any = 0.0  # which has been taken off y


def squared(y: Any, weights: Array, centred: bool) -> Response:
    return _centred(as_vector(y, "y", len(weights)), weights, centred)


def multi_task(y: Any, weights: Array, centred: bool) -> Response:
    return _centred(as_responses(y, len(weights)), weights, centred)


def _centred(y: Array, weights: Array, centred: bool) -> Response:
    mean = centre(y, weights) if centred else 0.0
    return Response(Family(y, weights), rows=y.shape[:-1], mean=mean)


def logistic(y: Any, weights: Array, centred: bool) -> Response:
    classes, signs = as_labels(y, weights, centred)
    loss = GeneralizedLinear(LogisticLoss(len(signs), signs, 1.0), weights, centred)
    return Response(loss, "logistic", classes=classes)


def poisson(y: Any, weights: Array, centred: bool, offset: Any = None) -> Response:
    size = len(weights)
    counts = as_weights(as_vector(y, "y", size), "y")
    offset = as_entries(0.0 if offset is None else offset, "offset", size) * (weights > 0)
    mean = inner(weights, counts)
    if centred and mean == 0:
        raise ValueError("y must have a count above zero, or the intercept is infinite")
    loss = GeneralizedLinear(PoissonLoss(size, counts, 1.0), weights, centred, offset, mean or 1.0)
    return Response(loss, "poisson")


def multinomial(y: Any, weights: Array, centred: bool) -> Response:
    """A class without weight is left out, as its rows might have been."""
    classes, places = as_classes(y, len(weights))
    present = np.bincount(places, weights) > 0
    classes, places = classes[present], np.maximum(np.cumsum(present) - 1, 0)[places]
    if len(classes) < 2:
        raise ValueError("y must have two classes or more with positive weight")
    loss = Multinomial(places, len(classes), weights, centred)
    return Response(loss, "multinomial", (len(classes),), classes)
