"""Refuses an outline that is not in its case's coordinates, such as one in an image's."""

import numpy as np

from .. import _core
from .._errors import InputError
from .._types import Array
from ..model.case import Case
from ..running.simulation import Simulation

# How far noise and the choice of an axis may move the points, as a share of the outline's radius.
SLACK = 0.1


def hull_moments(points: Array) -> tuple[Array, float, Array]:
    """The centroid of the points' convex hull, its correlation of x and y, and its two tapers.

    The taper along x is -<x y²> in standardized coordinates. It is positive for a bullet or a
    parachute that points along x, and zero for an ellipse.
    """
    from scipy.spatial import ConvexHull

    origin = points.mean(0)
    here = points[ConvexHull(points - origin).vertices] - origin
    ahead = np.roll(here, -1, axis=0)
    areas = here[:, 0] * ahead[:, 1] - here[:, 1] * ahead[:, 0]
    # On each triangle of the fan, a rule that is exact for cubics.
    shares = np.array([[1 / 3, 1 / 3], [0.2, 0.2], [0.6, 0.2], [0.2, 0.6]])
    nodes = np.einsum("rc,ctd->rtd", shares, [here, ahead]).reshape(-1, 2)
    weights = np.outer([-27, 25, 25, 25], areas).ravel() / (48 * areas.sum())
    center = weights @ nodes
    x, y = ((nodes - center) / np.sqrt(weights @ (nodes - center) ** 2)).T
    return (
        origin + center,
        weights @ (x * y),
        -np.array([weights @ (x * y * y), weights @ (x * x * y)]),
    )


def polar(points: Array) -> tuple[Array, Array, float]:
    """Radii and angles in their bounding box, scaled to a square, and the widest gap in angle."""
    x, y = (2 * (points - points.min(0)) / np.ptp(points, axis=0) - 1).T
    angles = np.arctan2(y, x)
    gaps = np.diff(np.sort(angles), append=angles.min() + 2 * np.pi)
    return np.hypot(x, y), angles, gaps.max()


def goes_round(points: Array) -> bool:
    """Whether the points show a whole outline, and not an arc or a few landmarks."""
    return bool(np.ptp(points, axis=0).min() > 0 and polar(points)[2] < np.pi / 4)


def chance_taper(points: Array) -> float:
    """The largest taper that noise and gaps could give an ellipse. r = 1 + ε cos 3θ has 2 ε."""
    radii, angles, gap = polar(points)
    waves = np.exp(1j * np.outer(angles, np.arange(-4, 5)))
    scatter = np.linalg.norm(radii - waves @ np.linalg.lstsq(waves, radii, rcond=None)[0])
    freedom = len(np.unique(angles)) - waves.shape[1]
    noise = scatter / np.sqrt(freedom) if freedom > 0 else np.inf
    # A parachute's sharp rim looks like noise to the Fourier fit, so the result is capped.
    return float(min(0.01 + 2.5 * noise + gap**2 / 10, 0.15))


def fluid_range(case: Case) -> tuple[float, float]:
    """The lowest and the highest y that the case's walls leave to the fluid."""
    profile = case._get("domain.profile")
    half = case._get("domain.radius") or case._get("domain.half_width")
    half = max(radius for _, radius in profile) if profile else half or np.inf
    wall = case._get("wall.y")
    return -half if wall is None else wall, half


def stays_on_axis(start: Array, simulation: Simulation) -> bool:
    """Whether the case is symmetric about y = 0, and its capsule starts with no front or rear."""
    case = simulation.case
    center, correlation, tapers = hull_moments(start)
    return bool(
        _core.folded(str(case._get("flow.type"))) in ("pressuredriven", "poiseuille")
        and simulation.capsule_count == 1
        and not np.any(case._get("gravity"))
        and all(case._get(key) is None for key in ("wall", "capsule.patch"))
        and np.abs([center[1] / np.ptp(start[:, 1]), correlation, *tapers]).max() < 1e-3
    )


def check_frame(points: Array, start: Array, simulation: Simulation) -> None:
    """Raises for misplaced `points`. `start` is the simulated capsule's outline at time 0."""
    case, y = simulation.case, points[:, 1]
    slack = SLACK * np.ptp(points, axis=0).max() / 2
    middle = (y.min() + y.max()) / 2
    shift = (
        "y must count from the axis, and not from an image's edge. The outline's middle is at "
        f"y = {middle:.4g}; shift it with dataclasses.replace(outline, y=outline.y - axis)"
    )
    low, high = fluid_range(case)
    if outside := np.count_nonzero((y < low - slack) | (y > high + slack)):
        raise InputError(
            f"{outside} of the outline's {len(y)} points lie outside the walls, which leave y from "
            f"{low:.4g} to {high:.4g}. Either their units differ, or {shift}"
        )
    if not stays_on_axis(start, simulation):
        return
    if goes_round(points):
        if abs(middle) > slack:
            raise InputError(
                f"the case keeps its capsule at y = 0, but the outline is off that axis: {shift}"
            )
    else:
        points = np.vstack([points, points * [1, -1]])  # one half shows the whole
        if not goes_round(points):
            return
    # A constriction, or a flow that turns, may taper a capsule either way.
    if case._get("domain.profile") is not None or case._get("flow.modulation") is not None:
        return
    along, across = hull_moments(points)[2]
    doubt = chance_taper(points)
    if abs(across) > doubt + 2 * abs(along):
        raise InputError(
            "the outline points along y, but the case's flow runs along x: exchange x and y"
        )
    speed = case._get("flow.mean_speed") or case._get("flow.alpha") or 1
    if np.sign(speed) * along < -doubt:
        way = "larger" if speed > 0 else "smaller"
        raise InputError(
            f"the outline is mirrored: the case's flow runs towards {way} x, but the outline's "
            "blunt rear is at that end. Turn it with dataclasses.replace(outline, x=-outline.x)"
        )
