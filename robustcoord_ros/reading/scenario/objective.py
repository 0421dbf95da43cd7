"""An `objective` entry to an `Objective`, with its curvature derived."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.local_problem import no_cost
from robustcoord_ros.model.objectives import DataFit, Objective, Quadratic
from robustcoord_ros.model.optimisation.optimum import FLAT
from robustcoord_ros.reading.scenario import python_objective
from robustcoord_ros.reading.scenario.shared_keys import CENTER
from robustcoord_ros.reading.scenario.trajectory import may_move
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, Kind, array, keys_of, kind_of, scalar


def read_objective(field: Field, n: int, code_folder: Path | None = None) -> Objective:
    """Read one objective. Code is imported only when the caller gives the folder to look in."""
    if field.is_word("none"):
        field = field.child({"type": "none"}, field.path)
    smooth = _KINDS[kind_of(field, _KINDS)].read(field, n, code_folder)
    l1 = _sizes(field["l1"], n)
    spec = smooth.spec | {"l1": l1.tolist()}
    return replace(smooth, spec=spec, l1=l1) if l1.any() else smooth


def _sizes(field: Field, n: int) -> Array:
    values = field.vector(n, spread=True, default=0.0)
    if values.min() < 0:
        raise field.error(f"expected at least 0, found {values.min():g}")
    return values


def check_strongly_convex(field: Field, objective: Objective) -> None:
    """Assumption 4 of the paper."""
    if objective.mu == 0:
        remedy = "set `regularization` above 0"
        if isinstance(objective, Quadratic):
            remedy = "give a positive definite weight"
        raise field.error(
            f"Assumption 4 needs a strongly convex cost; {remedy}. Under `method: tracking` only "
            "the sum of the costs need be"
        )


def check_curvature(field: Field, objective: Objective, curvature: tuple[float, float]) -> None:
    """Refuse an objective outside the fleet's [μ, ℓ], up to rounding."""
    mu, ell = curvature
    rounding = 1e-14 * ell  # of an eigenvalue of the Hessian
    if objective.mu < mu - rounding or objective.ell > ell + rounding:
        raise field.error(
            f"its curvature [{objective.mu:g}, {objective.ell:g}] is outside the fleet's "
            f"[{mu:g}, {ell:g}] (Assumption 4); widen `curvature`"
        )


def _none(field: Field, n: int, code_folder: Path | None) -> Quadratic:
    return no_cost(n)


def _quadratic(field: Field, n: int, code_folder: Path | None) -> Quadratic:
    given = field["weight"]
    W = given.matrix() if given else np.ones((1, 1))
    if min(W.shape) == 1 and W.size in (1, n):  # a number, or the diagonal
        W = W.ravel() * np.eye(n)
    else:
        W = given.matrix(n, n, "to match A")
    if abs(W - W.T).max() > 1e-9 * abs(W).max():
        raise given.error("expected a symmetric matrix")
    W = frozen((W + W.T) / 2)
    mu, ell = np.linalg.eigvalsh(W)[[0, -1]].tolist()
    if mu < -FLAT * abs(ell):
        raise given.error(
            "Assumption 4 needs a strongly convex cost, and tracking at least a convex one, so a "
            f"weight with no negative eigenvalue; its smallest eigenvalue is {mu:g}"
        )
    center = field["center"].vector(n, default=0.0)
    spec = {"type": "quadratic", "weight": W.tolist(), "center": center.tolist()}
    linear = field["linear"].vector(n) if field["linear"] else None
    if linear is not None:
        spec["linear"] = linear.tolist()
    return Quadratic(mu if mu > FLAT * ell else 0.0, ell, spec, W, center, linear)


def _data_fit(
    column_key: str, lowest: float, highest: float, field: Field, n: int, code_folder: Path | None
) -> DataFit:
    """The loss's Hessian lies between `lowest` and `highest`."""
    loss = field["type"].choice(_KINDS)
    H = field["matrix"].matrix(None, n, "to match A")
    column = field[column_key]
    y = np.zeros(len(H)) if loss == "log_sum_exp" and not column else column.vector(len(H))
    r = _sizes(field["regularization"], n)
    center = field["center"].vector(n, default=0.0)
    even = r.min() == r.max()
    delta = field["delta"].positive(1.0)
    spec = {"type": loss, "matrix": H.tolist(), column_key: y.tolist()}
    spec |= {"regularization": (r[0] if even else r).tolist(), "center": center.tolist()}
    if loss == "huber":
        spec["delta"] = delta
    elif loss == "log_sum_exp":
        y = -y
    elif loss == "logistic":
        if not (set(y) <= {-1, 1} or set(y) <= {0, 1}):
            raise column.error("expected labels that are all −1 or 1, or all 0 or 1")
        H, y = np.where(y > 0, -1, 1)[:, None] * H, np.zeros(len(H))
    smallest, largest = np.linalg.eigvalsh(H.T @ H)[[0, -1]].tolist()
    mu = float(r[0] + lowest * max(smallest, 0))
    ell = float(r[0] + highest * largest)
    if not even:
        mu = float(np.linalg.eigvalsh(np.diag(r) + lowest * H.T @ H)[0])
        ell = float(np.linalg.eigvalsh(np.diag(r) + highest * H.T @ H)[-1])
    mu = mu if mu > FLAT * ell else 0.0
    return DataFit(mu, ell, spec, loss, frozen(H), frozen(y), frozen([delta]), frozen(r), center)


def _loss(synonyms: str, own: dict[str, Key], lowest: float, highest: float) -> Kind:
    """The first of its `own` keys has a number for each row of the matrix."""
    read = partial(_data_fit, next(iter(own)), lowest, highest)
    return Kind(synonyms, _MATRIX | own | _RIDGE | _L1, read)


_CENTER = may_move(CENTER)
_L1 = {"l1": array("The weights of an added Σ wⱼ|xⱼ|.")}
_QUADRATIC = {
    "weight": array("A number, a diagonal or the matrix W of ½ (x − c)ᵀ W (x − c).", "W Q weights"),
    "center": _CENTER,
    "linear": array("The vector b of an added term bᵀx."),
}
_MATRIX = {"matrix": array("The data, a row for each sample.", "H A X data features")}
_RIDGE = {
    "regularization": array("The weight r of an added ½ r ‖x − c‖².", "regularisation ridge"),
    "center": _CENTER,
}
_TARGET = {"target": array("The value to fit for each row of the matrix.", "targets y b")}
_LABELS = {"labels": array("The class of each row: ±1, or 0 and 1.", "label")}
_DELTA = {"delta": scalar("The residual at which the Huber loss turns linear.")}
_OFFSET = {"offset": array("Added to each row's term in log_sum_exp.")}
_KINDS = {
    "quadratic": Kind("quad", _QUADRATIC | _L1, _quadratic),
    "least_squares": _loss("lsq ls", _TARGET, 1.0, 1.0),
    "logistic": _loss("", _LABELS, 0.0, 0.25),
    "huber": _loss("", _TARGET | _DELTA, 0.0, 1.0),
    "log_sum_exp": _loss("lse", _OFFSET, 0.0, 0.5),
    "python": Kind("", python_objective.KEYS | _L1, python_objective.read_python_objective),
    "none": Kind("", _L1, _none),
}
OBJECTIVE = Key(
    "The private cost.", "cost cost_function", words="none", keys=keys_of(_KINDS), required="type"
)
