"""What the classifiers share: labels and probabilities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._regression.prediction import log_probabilities
from vmip.sklearn._base import LinearModel, Rows


def weighted_classes(y: Array, rows: Rows) -> Any:
    """Return the classes that have weight."""
    classes = np.unique(y if rows["sample_weight"] is None else y[rows["sample_weight"] > 0])
    if len(classes) < 2:
        raise ValueError(
            f"y must have two classes or more with a sample weight above zero, not {len(classes)} "
            "class"
        )
    return classes


class Classifier(ClassifierMixin, LinearModel):
    _log_probabilities = staticmethod(log_probabilities)

    def _labelled(self, X: MatrixLike, y: ArrayLike) -> tuple[Matrix, Array]:
        X, labels = self._validated(X, y)
        check_classification_targets(labels)
        return X, labels

    def decision_function(self, X: MatrixLike) -> Array:
        """Return the log-odds of the second of two classes, or each class's score."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict_log_proba(self, X: MatrixLike) -> Array:
        """Return the log-probability of each of `classes_`."""
        return self._log_probabilities(self._scores(X))

    def predict_proba(self, X: MatrixLike) -> Array:
        """Return the probability of each of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: MatrixLike) -> Array:
        """Return the likeliest class."""
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]
