"""Linear and logistic regression on agents' rows, whose last column is the response."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list
from ..settings import Settings, finite_number, power_above

_SINGULAR_BELOW = 1e-7

SETTINGS: Settings = {"scales": list, "centres": list, "constant": int}


def scaled(rows: Any, settings: Settings) -> tuple[Any, Any]:
    """The features and the response: each column less its public centre, and over its scale."""
    if constant := settings["constant"]:
        rows = rows - rows[:, [constant - 1]] * np.array(settings["centres"])
    columns = rows / np.array(settings["scales"])
    return columns[:, :-1], columns[:, -1]


def unscaled(weights: Any, settings: Settings) -> Any:
    """Coefficients for the user's own columns."""
    scales = np.array(settings["scales"])
    weights = weights * (scales[-1] / scales[:-1])
    if constant := settings["constant"]:
        weights[constant - 1] = weights[constant - 1] - weights @ np.array(settings["centres"][:-1])
    return weights


def gradient(features: Any, response: Any, weights: Any, loss: str) -> Any:
    scores = features @ weights
    return features.T @ (
        (scores if loss == "squared" else (1 + np.tanh(scores / 2)) / 2) - response
    )


def curvature(features: Floats, weights: Floats, loss: str) -> Floats:
    chances = special.expit(features @ weights)
    return features.T * (1.0 if loss == "squared" else chances * (1 - chances)) @ features


def _solved(matrix: Floats, wanted: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(matrix, wanted)[0], np.float64)


def best_fit(rows: Sequence[Floats], settings: Settings) -> Floats:
    """The scaled coefficients that a fit on the pooled rows gives."""
    features, response = scaled(np.vstack(rows), settings)
    if settings.get("loss", "squared") == "squared":
        return _solved(features, response)
    weights: Any = np.zeros(features.shape[1])
    for _ in range(100):
        slope = gradient(features, response, weights, "logistic")
        step = _solved(curvature(features, weights, "logistic"), slope)
        # Far from the minimum, a whole Newton step may overshoot.
        weights = weights - step / max(1, float(np.abs(features @ step).max()) / 3)
        if np.abs(step).max() <= 1e-14 * np.abs(weights).max():
            break
    return weights


def configure_fitting(settings: dict[str, Any], rows: Sequence[Floats]) -> None:
    """Fill in the ``SETTINGS``, and refuse a problem that has no single solution."""
    pooled, logistic = np.vstack(rows), settings.get("loss") == "logistic"
    if pooled.shape[1] < 2:
        raise InputError(
            "a fit needs a feature and then the response, and these values have one column. "
            "Choose more with --value-column."
        )
    _configure_scales(settings, pooled, logistic)
    features, response = scaled(pooled, settings)
    if (dependent := dependent_columns(features, _SINGULAR_BELOW)) is not None:
        raise InputError(
            f"the problem is singular: on the pooled rows, column {dependent} is zero or follows "
            "from other features. Leave it out, or add rows."
        )
    if logistic:
        _require_overlap(features, response)


def least_mask(rows: Sequence[Floats], settings: Settings) -> float:
    """Ten times the largest of the agents' products, and of their numbers of rows."""
    tables = (np.column_stack(scaled(each, settings)) for each in rows)
    return 10 * max(max(len(each), float(np.square(each).sum(axis=0).max())) for each in tables)


def _configure_scales(settings: dict[str, Any], pooled: Floats, logistic: bool) -> None:
    """They are public, so they are coarse: powers of two, and whole multiples of those."""
    width, steady = pooled.shape[1], (np.ptp(pooled, axis=0) == 0) & (pooled[0] != 0)
    constant = settings.setdefault(
        "constant", int(steady[:-1].argmax() + 1) * bool(steady[:-1].any())
    )
    if not 0 <= constant < width:
        raise InputError(f"constant must be a feature's column, from 1 to {width - 1}, or 0.")
    centres = np.zeros(width)
    for column in np.flatnonzero(~steady[:-1]).tolist() if constant else ():
        unit = power_above(float(pooled[:, column].std()) or 1, 2) / 2
        centres[column] = (
            round(pooled[:, column].mean() / unit) * unit / (pooled[0, constant - 1] or 1)
        )
    settings["centres"] = _listed(settings, "centres", centres.tolist())
    settings["centres"][-1] = settings["centres"][constant - 1] = 0.0
    centred = pooled - pooled[:, [constant - 1]] * np.array(settings["centres"]) * bool(constant)
    sizes: list[float] = np.sqrt(np.square(centred).mean(axis=0)).tolist()
    settings["scales"] = _listed(settings, "scales", [power_above(each or 1, 2) for each in sizes])
    if min(settings["scales"]) <= 0:
        raise InputError("scales must be above 0. Leave them unset, or give others.")
    if logistic:
        settings["scales"][-1] = 1.0


def _listed(settings: Settings, key: str, usual: list[float]) -> list[float]:
    given = settings.get(key, usual)
    words = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
    if len(words) != len(usual):
        raise InputError(f"{key} takes {len(usual)} numbers, one for each column.")
    return [finite_number(f"each of {key}", word) for word in words]


def dependent_columns(features: Floats, within: float) -> str | None:
    """The features that take part in the weakest direction, if that is so weak."""
    sizes = np.linalg.norm(features, axis=0)
    strengths, axes = np.linalg.svd(np.linalg.qr(features / np.where(sizes, sizes, 1), "r"))[1:]
    if len(strengths) == len(axes) and strengths[-1] > within * strengths[0]:
        return None
    involved = np.flatnonzero(np.abs(axes[-1]) > 0.1 * np.abs(axes[-1]).max()) + 1
    return comma_list([str(column) for column in involved.tolist()]).replace(", ", " or ")


def _require_overlap(features: Floats, response: Floats) -> None:
    if not np.isin(response, (0, 1)).all():
        raise InputError("the logistic loss needs 0 or 1 in the last column. Recode the response.")
    margins = features * (2 * response - 1)[:, None]
    linprog: Any = optimize.linprog
    widest = linprog(-margins.sum(axis=0), -margins, np.zeros(len(margins)), bounds=(-1, 1))
    if widest.success and widest.fun < -1e-6:
        raise InputError(
            "the problem is singular: a line separates the rows with response 0 from those with 1, "
            "so the logistic loss has no minimum. Leave out a feature, or add rows."
        )
