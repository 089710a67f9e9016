"""From the arguments of a public function to its result, for data in memory or on a cluster."""

from collections.abc import Callable
from functools import partial
from typing import Any

from vmip._base.types import Matrix
from vmip._base.validate import as_flag, as_vector
from vmip._kernels.losses import LogisticLoss
from vmip._operators.cluster.chunks import Chunks, as_chunked, is_chunked
from vmip._operators.cluster.moments import is_tall
from vmip._regression.data import as_labels, as_responses, as_sample_weights, as_samples
from vmip._regression.model import SparseModel
from vmip._regression.paths import Model, Run
from vmip._regression.remote import Condensed, RemoteModel
from vmip._regression.remote_losses import RemoteLogistic, RemoteSquares
from vmip._regression.structured.losses import RobustLoss, local_term, remote_term
from vmip._regression.structured.model import Structure, StructuredModel
from vmip._regression.terms import Terms, make_terms, multi_task_terms


def fit_sparse(kind: str, given: dict[str, Any]) -> Any:
    """`given` holds the function's arguments, as `locals()` returns them."""
    run, X, y = Run(given), given["X"], given["y"]
    several, centred = kind == "multi-task", as_flag(given["fit_intercept"], "fit_intercept")
    if kind == "groups" and given["groups"] is None:
        raise TypeError("groups must be a length, one label for each feature, or lists of features")

    def terms(features: int, tasks: int = 1) -> Terms:
        shared = given["penalty_weights"], given["positive"]
        if several:
            return multi_task_terms(features, tasks, *shared)
        groups = given.get("groups"), given.get("group_weights")
        return make_terms(features, given["l1_ratio"], *shared, *groups)

    def in_memory(X: Any, y: Any, centred: bool = False, sample_weight: Any = None) -> Model:
        X = as_samples(X, finite=False)  # the first pass over X finds any NaN
        weights = as_sample_weights(sample_weight, X.shape[0])
        if kind == "logistic":
            y = LogisticLoss(len(weights), as_labels(y, weights, centred), 1.0)
        else:
            y = as_responses(y, len(weights)) if several else as_vector(y, "y", len(weights))
        penalty = terms(X.shape[1], len(y) if several else 1)
        return SparseModel(X, y, weights, penalty, centred, run.options, run.count)

    if not is_chunked(X):
        return run(in_memory(X, y, centred, given["sample_weight"]))
    chunks = Chunks(as_chunked(X), y, given["sample_weight"], several=several)
    penalty = terms(chunks.features)  # checked before any pass
    if kind != "logistic" and is_tall(chunks):
        return run(Condensed(chunks, centred, in_memory))
    if several:
        raise ValueError("X is too wide for the multi-task lasso on a cluster; use X.compute()")
    loss = (RemoteLogistic if kind == "logistic" else RemoteSquares)(chunks, centred)
    return run(RemoteModel(loss, penalty, run.options.metric))


def fit_structured(
    structure: Callable[..., Structure], given: dict[str, Any], loss: RobustLoss | None = None
) -> Any:
    """`structure` takes the number of features, and its own arguments among those given."""
    run, X, y = Run(given), given["X"], given["y"]
    centred, chunked = as_flag(given["fit_intercept"], "fit_intercept"), is_chunked(X)
    X = as_chunked(X) if chunked else as_samples(X)
    make = partial(StructuredModel, structure=structure(X.shape[1], **given), options=run.options)

    def in_memory(X: Matrix, y: Any, centred: bool = False, sample_weight: Any = None) -> Model:
        return make(local_term(X, as_vector(y, "y", X.shape[0]), loss, sample_weight, centred))

    if not chunked:
        return run(in_memory(X, y, centred, given["sample_weight"]))
    if loss is not None:
        raise TypeError("quantile and Huber regression need X in memory; use X.compute()")
    chunks = Chunks(X, y, given["sample_weight"])
    if is_tall(chunks):
        return run(Condensed(chunks, centred, in_memory))
    return run(make(remote_term(chunks, centred)))
