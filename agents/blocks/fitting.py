"""Linear and logistic regression on agents' rows, whose last column is the response.

The other columns are the *features*, and the *pooled* rows are all agents' rows together. Agents
fit in scaled units, in which each column is centred and of about size 1, since that keeps the
problem well conditioned. The centres and scales are public settings that follow private data, so
their defaults are coarse: powers of two, and whole multiples of those.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list
from ..settings import Settings, finite_number, power_above
from .scrambling import NOISE_OVER_RANGE

SETTINGS: Settings = {"scales": list, "centres": list, "constant": int}
"""Put these into ``defaults``. ``scales`` and ``centres`` have a number for each column.
``constant`` is the column, from 1, of the feature that is the same in all rows, or 0 for none."""

_SINGULAR_BELOW = 1e-7
"""A problem is singular if the features' smallest singular value is below this share of the
largest. XᵀX squares that ratio, which at this size leaves only two of a float's sixteen digits."""
_INVOLVED_SHARE = 0.1
"""A column is named in a dependency if its part is above this share of the largest part. The
choice is rough, and affects only the message."""
_MOST_NEWTON_STEPS = 100
"""Newton's method doubles its digits near the minimum, so this only guards against a stall."""
_LARGEST_SCORE_CHANGE = 3
"""A Newton step is shortened until it moves no row's log-odds by more than this. The size is rough:
the logistic curve is nearly flat beyond ±3, so the step's quadratic model is poor from there on."""
_NEWTON_TOLERANCE = 1e-14
"""Newton's method ends at a step of this relative size, which is some fifty roundings."""
_SEPARATION_TOLERANCE = 1e-6
"""A total margin below this counts as none. The linear solver is accurate to about 1e-7."""


def scaled(rows: Any, settings: Settings) -> tuple[Any, Any]:
    """Centre and scale some rows, and split them into features and response.

    Parameters
    ----------
    rows
        A 2-D array, such as an agent's ``value``.
    settings
        Settings that ``configure_fitting`` has completed.

    Returns
    -------
    features, response : ndarray
        All columns but the last, and the last.
    """
    columns = _centre(rows, settings) / np.array(settings["scales"])
    return columns[:, :-1], columns[:, -1]


def _centre(rows: Any, settings: Settings) -> Any:
    """Subtract multiples of the constant feature, if any. Its coefficient makes up for that."""
    if constant := settings["constant"]:
        return rows - rows[:, [constant - 1]] * np.array(settings["centres"])
    return rows


def unscaled(weights: Any, settings: Settings) -> Any:
    """Convert the coefficients of a fit on ``scaled`` rows into those for the user's own columns.

    Parameters
    ----------
    weights
        A coefficient for each scaled feature.
    settings
        The settings with which the rows were scaled.

    Returns
    -------
    ndarray
    """
    scales = np.array(settings["scales"])
    weights = weights * (scales[-1] / scales[:-1])
    if constant := settings["constant"]:
        weights[constant - 1] = weights[constant - 1] - weights @ np.array(settings["centres"][:-1])
    return weights


def gradient(features: Any, response: Any, weights: Any, loss: str) -> Any:
    """Give the gradient of the loss, summed over some rows.

    Parameters
    ----------
    features, response
        The rows, as ``scaled`` gives them.
    weights
        The coefficients at which to take the gradient.
    loss
        ``"squared"`` or ``"logistic"``.

    Returns
    -------
    ndarray
        Xᵀ(prediction − response), with an entry for each feature.
    """
    scores = features @ weights
    # The logistic function is written with tanh, which an audit's traced numbers can go through.
    predictions = scores if loss == "squared" else (1 + np.tanh(scores / 2)) / 2
    return features.T @ (predictions - response)


def curvature(features: Floats, weights: Floats, loss: str) -> Floats:
    """Give the Hessian of the loss at these coefficients, summed over the rows."""
    probabilities = special.expit(features @ weights)
    row_weights = 1.0 if loss == "squared" else probabilities * (1 - probabilities)
    return features.T * row_weights @ features


def _solve_least_squares(matrix: Floats, target: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(matrix, target)[0], np.float64)


def best_fit(rows: Sequence[Floats], settings: Settings) -> Floats:
    """Fit the pooled rows centrally, which gives the answer that the agents should reach.

    Parameters
    ----------
    rows
        Each agent's rows.
    settings
        Settings that ``configure_fitting`` has completed. The default ``loss`` is the squared one.

    Returns
    -------
    ndarray
        The coefficients in scaled units. ``unscaled`` converts them.
    """
    features, response = scaled(np.vstack(rows), settings)
    if settings.get("loss", "squared") == "squared":
        return _solve_least_squares(features, response)
    return _fit_logistic(features, response)


def _fit_logistic(features: Floats, response: Floats) -> Floats:
    """Minimise the logistic loss by Newton's method, shortening steps that would overshoot."""
    weights: Any = np.zeros(features.shape[1])
    for _ in range(_MOST_NEWTON_STEPS):
        slope = gradient(features, response, weights, "logistic")
        step = _solve_least_squares(curvature(features, weights, "logistic"), slope)
        score_change = float(np.abs(features @ step).max())
        weights = weights - step / max(1, score_change / _LARGEST_SCORE_CHANGE)
        if np.abs(step).max() <= _NEWTON_TOLERANCE * np.abs(weights).max():
            break
    return weights


def configure_fitting(settings: dict[str, Any], rows: Sequence[Floats]) -> None:
    """Fill in and check the ``SETTINGS``. Call this from ``configure``.

    Parameters
    ----------
    settings
        The settings, which are changed in place.
    rows
        Each agent's rows, which are ``situation.rows``.

    Raises
    ------
    InputError
        If the problem has no single solution.
    """
    pooled = np.vstack(rows)
    is_logistic = settings.get("loss") == "logistic"
    if pooled.shape[1] < 2:
        raise InputError(
            "a fit needs a feature and then the response, and these values have one column. "
            "Choose more with " + option("value_column") + "."
        )
    _configure_centres(settings, pooled)
    _configure_scales(settings, pooled)
    if is_logistic:
        # The response must stay 0 or 1.
        settings["scales"][-1] = 1.0
    features, response = scaled(pooled, settings)
    if (dependent := dependent_columns(features, _SINGULAR_BELOW)) is not None:
        raise InputError(
            f"the problem is singular: on the pooled rows, column {dependent} is zero or follows "
            "from other features. Leave it out, or add rows."
        )
    if is_logistic:
        _require_overlap(features, response)


def least_mask(rows: Sequence[Floats], settings: Settings) -> float:
    """Give the least standard deviation of masks that hide every agent's XᵀX and Xᵀy.

    Parameters
    ----------
    rows
        Each agent's rows.
    settings
        Settings that ``configure_fitting`` has completed.

    Returns
    -------
    float
        Ten times the largest product of an agent's scaled columns, or its number of rows if that is
        larger. It is private, so publish only ``power_above`` of it.
    """
    tables = (np.column_stack(scaled(agent_rows, settings)) for agent_rows in rows)
    # No product of two columns exceeds the largest column's product with itself.
    sizes = (max(len(table), float(np.square(table).sum(axis=0).max())) for table in tables)
    return NOISE_OVER_RANGE * max(sizes)


def _configure_centres(settings: dict[str, Any], pooled: Floats) -> None:
    """Find the constant feature, and choose the multiple of it to subtract from each other one."""
    width = pooled.shape[1]
    features = pooled[:, :-1]
    is_constant: Bools = (np.ptp(features, axis=0) == 0) & (features[0] != 0)
    first_constant = int(is_constant.argmax()) + 1 if is_constant.any() else 0
    constant = settings.setdefault("constant", first_constant)
    if not 0 <= constant < width:
        raise InputError(f"constant must be a feature's column, from 1 to {width - 1}, or 0.")
    default_centres = np.zeros(width)
    if constant:
        constant_value = pooled[0, constant - 1] or 1
        for column in np.flatnonzero(~is_constant).tolist():
            default_centres[column] = _coarse_mean(pooled[:, column]) / constant_value
    centres = _numbers_by_column(settings, "centres", default_centres.tolist())
    # Neither the response nor the constant feature itself is centred.
    centres[-1] = 0.0
    if constant:
        centres[constant - 1] = 0.0
    settings["centres"] = centres


def _coarse_mean(column: Floats) -> float:
    """The mean, rounded to a grid whose spacing is a power of two just below the deviation."""
    spacing = power_above(float(column.std()) or 1, 2) / 2
    return round(column.mean() / spacing) * spacing


def _configure_scales(settings: dict[str, Any], pooled: Floats) -> None:
    """Scale each column by the power of two above its root mean square, after centring."""
    centred = _centre(pooled, settings)
    sizes: list[float] = np.sqrt(np.square(centred).mean(axis=0)).tolist()
    default_scales = [power_above(size or 1, 2) for size in sizes]
    settings["scales"] = _numbers_by_column(settings, "scales", default_scales)
    if min(settings["scales"]) <= 0:
        raise InputError("scales must be above 0. Leave them unset, or give others.")


def _numbers_by_column(settings: Settings, key: str, default: list[float]) -> list[float]:
    """Read a setting that has a number for each column, as a list or as text such as ``1,2,4``."""
    given = settings.get(key, default)
    entries = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
    if len(entries) != len(default):
        raise InputError(f"{key} takes {len(default)} numbers, one for each column.")
    return [finite_number(f"each of {key}", entry) for entry in entries]


def dependent_columns(features: Floats, within: float) -> str | None:
    """Name the features that nearly follow from one another, as ``"2 or 3"``, or give None.

    With columns scaled to length 1, they do if the smallest singular value is at most ``within``
    times the largest. Its singular vector shows which columns take part.
    """
    lengths = np.linalg.norm(features, axis=0)
    # The triangular factor has the same singular values, and is small however many rows there are.
    triangle = np.linalg.qr(features / np.where(lengths, lengths, 1), "r")
    _, singular_values, directions = np.linalg.svd(triangle)
    has_enough_rows = len(singular_values) == len(directions)
    if has_enough_rows and singular_values[-1] > within * singular_values[0]:
        return None
    parts = np.abs(directions[-1])
    involved = np.flatnonzero(parts > _INVOLVED_SHARE * parts.max()) + 1
    return comma_list([str(column) for column in involved.tolist()], separator=" or ")


def _require_overlap(features: Floats, response: Floats) -> None:
    """Refuse rows whose two classes a hyperplane separates: a logistic fit would grow for ever."""
    if not np.isin(response, (0, 1)).all():
        raise InputError("the logistic loss needs 0 or 1 in the last column. Recode the response.")
    # A row's margin under the coefficients w is its signed features times w. We seek the w with
    # the largest total margin and no negative one. If the classes overlap, that total is 0.
    signed_features = features * (2 * response - 1)[:, None]
    linprog: Any = optimize.linprog
    solution = linprog(
        -signed_features.sum(axis=0),
        A_ub=-signed_features,
        b_ub=np.zeros(len(signed_features)),
        bounds=(-1, 1),
    )
    if solution.success and solution.fun < -_SEPARATION_TOLERANCE:
        raise InputError(
            "the problem is singular: a line separates the rows with response 0 from those with 1, "
            "so the logistic loss has no minimum. Leave out a feature, or add rows."
        )
