"""From the arguments of a public function to its result, for data in memory or on a cluster."""

from collections.abc import Callable
from functools import partial
from typing import Any

from vmip._base.types import Array, Matrix
from vmip._base.validate import as_flag, as_vector, as_weights
from vmip._operators.cluster.chunks import Chunks, as_chunked, is_chunked
from vmip._operators.cluster.moments import column_variances, is_tall
from vmip._operators.design import as_design
from vmip._operators.design.scaled import ScaledDesign
from vmip._regression import responses
from vmip._regression.data import as_sample_weights, as_samples
from vmip._regression.model import SparseModel
from vmip._regression.paths import Model, Run
from vmip._regression.remote import Condensed, RemoteModel
from vmip._regression.remote_losses import RemoteLogistic, RemoteSquares
from vmip._regression.responses import Response
from vmip._regression.standardized import Standardized, inverse_deviations
from vmip._regression.structured.losses import RobustLoss, local_term, remote_term
from vmip._regression.structured.model import Structure, StructuredModel
from vmip._regression.terms import Terms, make_terms, multi_task_terms

Respond = Callable[[Any, Array, bool], Response]


def fit_sparse(respond: Respond, given: dict[str, Any]) -> Any:
    """`given` holds the function's arguments, as `locals()` returns them."""
    run = Run(given)
    centred, standardize = (as_flag(given[name], name) for name in ("fit_intercept", "standardize"))
    if is_chunked(given["X"]):
        return _fit_chunks(respond, run, centred, standardize)
    X = as_samples(given["X"], finite=False, single=True)  # the first pass over X finds any NaN
    weights = as_sample_weights(given["sample_weight"], X.shape[0])
    response = respond(given["y"], weights, centred)
    design, variances = as_design(X, weights, centred), None
    if standardize:
        variances = (design if centred else as_design(X, weights, True)).variances()
        factors = inverse_deviations(variances, X)
        if design.matrix is None and not centred:
            design.variances()  # an operator's one typical norm would not survive the scaling
        design = ScaledDesign(design, factors, weights)
    terms = _terms(run.given, design.features, response.family, response.rows, variances)
    model: Model = SparseModel(design, response, weights, terms, run.options, run.count)
    model = Standardized(model, factors) if standardize else model
    return run(model, response.family, response.classes)


def _terms(
    given: dict[str, Any],
    features: int,
    family: str = "linear",
    rows: tuple[int, ...] = (),
    variances: Array | None = None,
) -> Terms:
    weights = given["penalty_weights"]
    if variances is not None and not (given["fit_intercept"] or variances.all()):
        own = 1.0 if weights is None else as_weights(weights, "penalty_weights", features)
        weights = own * (variances > 0)  # a constant column has no spread to be penalised by
    shared = given["l1_ratio"], weights, given["positive"]
    if rows and family == "linear":
        return multi_task_terms(features, rows[0], *shared)
    return make_terms(features, *shared, given.get("groups"), given.get("group_weights"), *rows)


def _fit_chunks(respond: Respond, run: Run, centred: bool, standardize: bool) -> Any:
    given, several = run.given, respond is responses.multi_task
    if not (several or respond in (responses.squared, responses.logistic)):
        raise TypeError("Poisson and multinomial regression need X in memory; use X.compute()")
    chunks = Chunks(as_chunked(given["X"]), given["y"], given["sample_weight"], several=several)
    describe = partial(_terms, given, chunks.features, rows=chunks.y.shape[1:] * several)
    terms, family, classes = describe(), "linear", None  # checked before any pass
    if standardize:
        variances = column_variances(chunks)
        factors, terms = inverse_deviations(variances), describe(variances=variances)
        chunks.rescale(factors)

    def in_memory(X: Array, y: Array) -> Model:
        weights = as_sample_weights(None, len(X))
        design, response = as_design(X, weights, False), respond(y, weights, False)
        return SparseModel(design, response, weights, terms, run.options, run.count)

    if respond is responses.logistic:
        loss = RemoteLogistic(chunks, centred)
        model: Model = RemoteModel(loss, terms, run.options.metric)
        family, classes = "logistic", loss.classes
    elif is_tall(chunks):
        model = Condensed(chunks, centred, in_memory)
    elif several:
        raise ValueError("X is too wide for the multi-task lasso on a cluster; use X.compute()")
    else:
        model = RemoteModel(RemoteSquares(chunks, centred), terms, run.options.metric)
    return run(Standardized(model, factors) if standardize else model, family, classes)


def fit_structured(
    structure: Callable[..., Structure], given: dict[str, Any], loss: RobustLoss | None = None
) -> Any:
    """`structure` takes the number of features, and its own arguments among those given."""
    run, X, y = Run(given), given["X"], given["y"]
    centred, chunked = as_flag(given["fit_intercept"], "fit_intercept"), is_chunked(X)
    X = as_chunked(X) if chunked else as_samples(X)
    make = partial(
        StructuredModel, structure=structure(X.shape[1], **run.given), options=run.options
    )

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
