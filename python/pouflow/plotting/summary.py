"""Draws a run: its shapes over time, coloured by tension, and its curves."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from .._table import Table
from .._types import Array, PathLike
from .pictures import COLORS, Surface, color_scale, finished, new_figure, shaded

LIGHT = np.array([-0.4, 0.5, 0.77])


@dataclass
class Summary:
    """What the figure of a run shows. The tables are those of the result folder."""

    diagnostics: Table
    flow: Table
    flow_means: Table
    surfaces: list[Surface]
    # The points of the fluid's grid and their velocities, by time.
    fluid: dict[float, tuple[Array, Array]]
    # The y of a plane wall.
    wall: float | None
    # Places along x, and the duct's half width at each.
    duct: tuple[Array, Array] | None
    transit_time: float | None


def draw_surface(axes: Axes, surface: Surface, scale: Normalize) -> None:
    """Draws the surface as seen along z, painting far faces first."""
    corners = surface.points[surface.triangles]
    normals = surface.fields["normal"][surface.triangles].mean(1)
    tensions = surface.fields["max_tension"][surface.triangles].mean(1)
    order = np.argsort(corners[:, :, 2].mean(1))
    order = order[normals[order, 2] > -0.1]
    colors = shaded(scale(tensions[order]), normals[order] @ LIGHT)
    faces = list(corners[order, :, :2])
    axes.add_collection(PolyCollection(faces, facecolors=colors, antialiaseds=False, lw=0))


def draw_streamlines(axes: Axes, points: Array, velocity: Array) -> None:
    """Draws the streamlines in the grid's middle plane across z."""
    nx, ny, nz, _ = points.shape
    if min(nx, ny) < 2:
        return
    u, v, _ = velocity[:, :, nz // 2].T
    x, y = points[:, 0, 0, 0], points[0, :, 0, 1]
    axes.streamplot(x, y, u, v, color="0.55", linewidth=0.5, arrowsize=0.5, zorder=3)


def draw_duct(axes: Axes, x: Array, widths: Array) -> None:
    """Draws the walls at z = 0, and widens the view to them unless they are far away."""
    low, high = axes.get_ylim()
    outer = 1.12 * np.interp(np.linspace(*axes.get_xlim()), x, widths).max()
    for sign in (-1, 1):
        axes.fill_between(x, sign * widths, sign * 2 * widths.max(), color="0.6", lw=0, zorder=4)
    if outer < 3 * (high - low):
        axes.set_ylim(-outer, outer)


def draw_shapes(figure: SubFigure, run: Summary) -> None:
    frames = {surface.time: surface for surface in run.surfaces}
    scale = color_scale([surface.fields["max_tension"] for surface in frames.values()])
    points = {time: surface.points[:, :2] for time, surface in frames.items()}
    half = 0.55 * np.max([np.ptp(p, axis=0) for p in points.values()], axis=0)
    wall, fluid, duct = run.wall, run.fluid, run.duct
    panels = np.atleast_1d(figure.subplots(1, len(frames)))
    for axes, (time, surface) in zip(panels, frames.items(), strict=True):
        draw_surface(axes, surface, scale)
        x, y = (points[time].min(0) + points[time].max(0)) / 2
        reach = half * (1.6 if time in fluid else 1.25 if duct else 1)
        if time in fluid:
            draw_streamlines(axes, *fluid[time])
        axes.set(xlim=(x - reach[0], x + reach[0]), ylim=(y - reach[1], y + reach[1]))
        if wall is not None:
            axes.axhspan(wall - 0.15 * half[1], wall, color="0.6")
            axes.set_ylim(wall - 0.15 * half[1], max(p[:, 1].max() for p in points.values()))
        if duct is not None:
            draw_duct(axes, *duct)
        axes.set(aspect="equal", title=f"t = {time:.4g}")
        axes.set_axis_off()
    figure.colorbar(ScalarMappable(scale, COLORS), ax=panels, label="largest tension", shrink=0.8)


def draw_pressure_drop(axes: Axes, run: Summary) -> None:
    axes.plot(run.flow["time"], run.flow["extra_pressure_drop"], lw=1.6)
    axes.set(xlabel="time", ylabel="extra pressure drop")
    axes.grid(alpha=0.3)
    if run.transit_time:
        axes.set_title(f"transit time {run.transit_time:.4g}")


def draw_curves(figure: SubFigure, run: Summary) -> None:
    rows, flow = run.diagnostics, run.flow
    has_drop = "mean_speed" in flow and bool(flow["extra_pressure_drop"].any())
    curves = {"taylor_deformation": "Taylor deformation"}
    curves |= {"velocity_x": "speed"} if has_drop else {"inclination": "inclination (degrees)"}
    if "gap" in rows:
        curves["gap"] = "gap"
    capsules = np.unique(rows["capsule"])
    panels = figure.subplots(1, len(curves) + has_drop)
    if has_drop:
        draw_pressure_drop(panels[-1], run)
    for axes, (column, label) in zip(panels, curves.items(), strict=False):
        for capsule in capsules:
            own = rows[rows["capsule"] == capsule]
            if column == "inclination":
                own = own[own["taylor_deformation"] > 1e-4]  # a circle has none
                values = np.degrees(np.unwrap(own[column], period=np.pi))
            else:
                values = own[column]
            axes.plot(own["time"], values, lw=1.6 if len(capsules) < 5 else 0.5)
        low, high = axes.get_ylim()
        if column == "inclination" and high - low < 1:  # do not magnify rounding
            axes.set_ylim(low - 1, high + 1)
        axes.set(xlabel="time", ylabel=label)
        axes.grid(alpha=0.3)


def draw_rheology(figure: SubFigure, run: Summary) -> None:
    """Draws the rheology of a periodic run, with its time means if the run has finished."""
    flow = run.flow
    in_duct = ["relative_viscosity", "discharge_haematocrit", "cell_free_layer"]
    in_box = [in_duct[0], "first_normal_stress_difference", "second_normal_stress_difference"]
    means = {row["quantity"]: (row["mean"], row["standard_error"]) for row in run.flow_means}
    columns = in_duct if "mean_speed" in flow else in_box
    for axes, column in zip(figure.subplots(1, 3), columns, strict=True):
        axes.plot(flow["time"], flow[column], lw=1.6)
        axes.set(xlabel="time", ylabel=column.replace("_", " "))
        axes.grid(alpha=0.3)
        if column in means:
            mean, error = means[column]
            axes.axhspan(mean - error, mean + error, color="C1", alpha=0.4)
            axes.set_title(f"late mean {mean:.4g} ± {error:.1g}", fontsize="medium")


def draw_summary(run: Summary, path: PathLike | None) -> Figure:
    has_shapes, flow = bool(run.surfaces), run.flow
    figure = new_figure(path, (11, 5.2 if has_shapes else 3))
    parts = figure.subfigures(2 if has_shapes else 1, 1, squeeze=False)[:, 0]
    if has_shapes:
        draw_shapes(parts[0], run)
    if "relative_viscosity" in flow and np.any(flow["relative_viscosity"]):
        draw_rheology(parts[-1], run)
    else:
        draw_curves(parts[-1], run)
    return finished(figure, path)
