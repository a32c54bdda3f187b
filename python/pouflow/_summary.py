"""Draws a run: its shapes over time, coloured by tension, and its curves."""

import argparse
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from results import (
    Array,
    Mesh,
    as_array,
    read_diagnostics,
    read_flow,
    read_means,
    read_meshes,
    read_series,
    read_vtk,
    read_walls,
)

TENSION = colormaps["viridis"]
LIGHT = np.array([-0.4, 0.5, 0.77])


def draw_surfaces(axes: Axes, meshes: list[Mesh], scale: Normalize) -> None:
    """Seen along z; far faces are painted first."""
    corners = np.concatenate([m.points[m.triangles] for m in meshes])
    normals = np.concatenate([m.fields["normal"][m.triangles].mean(1) for m in meshes])
    tensions = np.concatenate([m.fields["max_tension"][m.triangles].mean(1) for m in meshes])
    order = np.argsort(corners[:, :, 2].mean(1))
    order = order[normals[order, 2] > -0.1]
    colours = TENSION(scale(tensions[order]))
    colours[:, :3] *= 0.55 + 0.45 * np.clip(normals[order] @ LIGHT, 0, 1)[:, None]
    faces = list(corners[order, :, :2])
    axes.add_collection(PolyCollection(faces, facecolors=colours, antialiaseds=False, lw=0))


def draw_streamlines(axes: Axes, path: Path) -> None:
    """In the middle plane of the grid."""
    image = read_vtk(path)
    nx, ny, nz = image.GetDimensions()
    if min(nx, ny) < 2:
        return
    u = as_array(image.GetPointData().GetArray("velocity")).reshape(nz, ny, nx, 3)[nz // 2]
    x0, x1, y0, y1, _, _ = image.GetBounds()
    x, y = np.linspace(x0, x1, nx), np.linspace(y0, y1, ny)
    axes.streamplot(
        x, y, u[..., 0], u[..., 1], color="0.55", linewidth=0.5, arrowsize=0.5, zorder=3
    )


def read_settings(folder: Path) -> dict[str, Any]:
    settings = folder / "settings.toml"
    return tomllib.loads(settings.read_text("utf-8")) if settings.exists() else {}


def flow_columns(folder: Path) -> tuple[str, ...]:
    return (read_flow(folder).dtype.names or ()) if (folder / "flow.csv").exists() else ()


def half_widths(walls: Mesh) -> tuple[Array, Array]:
    """Along x, the largest y of walls that lie about the x axis."""
    x, place = np.unique(walls.points[:, 0], return_inverse=True)
    widths = np.zeros(len(x))
    np.maximum.at(widths, place, walls.points[:, 1])
    return x, widths


def draw_duct(axes: Axes, walls: Mesh) -> None:
    """Its section at z = 0. The view grows to hold it, unless it is far wider than the capsules."""
    x, widths = half_widths(walls)
    low, high = axes.get_ylim()
    outer = 1.12 * np.interp(np.linspace(*axes.get_xlim()), x, widths).max()
    for sign in (-1, 1):
        axes.fill_between(x, sign * widths, sign * 2 * widths.max(), color="0.6", lw=0, zorder=4)
    if outer < 3 * (high - low):
        axes.set_ylim(-outer, outer)


def transit_time(x: Array, radii: Array, times: Array, places: Array) -> float | None:
    """For how long a centroid is where a vessel is nearer to its least radius than to that of its
    narrower end. None if there is no such throat, or the centroid has not passed it."""
    level = (radii.min() + min(radii[0], radii[-1])) / 2
    inside = np.flatnonzero(radii < level)
    if len(inside) == 0 or np.any(np.diff(places) <= 0):
        return None
    sides = [[inside[0], inside[0] - 1], [inside[-1], inside[-1] + 1]]
    entry, leaving = (np.interp(level, radii[side], x[side]) for side in sides)
    if places[0] > entry or places[-1] < leaving:
        return None
    return float(np.interp(leaving, places, times) - np.interp(entry, places, times))


def draw_shapes(
    figure: SubFigure, folder: Path, series: dict[float, list[Path]], count: int
) -> None:
    times = sorted(series)
    picks = np.unique(np.linspace(0, len(times) - 1, count).round().astype(int))
    frames = {times[i]: read_meshes(series[times[i]]) for i in picks}
    tensions = np.concatenate([m.fields["max_tension"] for f in frames.values() for m in f])
    low, high = np.percentile(tensions, [0.2, 99.8])
    # A uniform tension must not show its rounding as a pattern.
    scale = Normalize(low, max(high, low + 1e-3 * abs(low)))
    points = {t: np.concatenate([m.points[:, :2] for m in f]) for t, f in frames.items()}
    half = 0.55 * np.max([np.ptp(p, axis=0) for p in points.values()], axis=0)
    wall, fluid = read_settings(folder).get("wall", {}).get("y"), read_series(folder / "fluid.pvd")
    duct = read_walls(folder) if "mean_speed" in flow_columns(folder) else None
    panels = np.atleast_1d(figure.subplots(1, len(frames)))
    for axes, (time, meshes) in zip(panels, frames.items(), strict=True):
        draw_surfaces(axes, meshes, scale)
        x, y = (points[time].min(0) + points[time].max(0)) / 2
        reach = half * (1.6 if time in fluid else 1.25 if duct else 1)
        if time in fluid:
            draw_streamlines(axes, fluid[time][0])
        axes.set(xlim=(x - reach[0], x + reach[0]), ylim=(y - reach[1], y + reach[1]))
        if wall is not None:
            axes.axhspan(wall - 0.15 * half[1], wall, color="0.6")
            axes.set_ylim(wall - 0.15 * half[1], max(p[:, 1].max() for p in points.values()))
        if duct is not None:
            draw_duct(axes, duct)
        axes.set(aspect="equal", title=f"t = {time:.4g}")
        axes.set_axis_off()
    figure.colorbar(ScalarMappable(scale, TENSION), ax=panels, label="largest tension", shrink=0.8)


def draw_pressure_drop(axes: Axes, folder: Path, rows: Array) -> None:
    flow = read_flow(folder)
    axes.plot(flow["time"], flow["extra_pressure_drop"], lw=1.6)
    axes.set(xlabel="time", ylabel="extra pressure drop")
    axes.grid(alpha=0.3)
    if not (folder / "walls.vtp").exists():
        return
    first = rows[rows["capsule"] == 0]
    if time := transit_time(*half_widths(read_walls(folder)), first["time"], first["centroid_x"]):
        axes.set_title(f"transit time {time:.4g}")
        print(f"transit time of capsule 0: {time:.4g}")


def draw_curves(figure: SubFigure, folder: Path, rows: Array) -> None:
    is_confined = "mean_speed" in flow_columns(folder)
    has_drop = is_confined and bool(read_flow(folder)["extra_pressure_drop"].any())
    curves = {"taylor_deformation": "Taylor deformation"}
    curves |= {"velocity_x": "speed"} if has_drop else {"inclination": "inclination (degrees)"}
    if "gap" in (rows.dtype.names or ()):
        curves["gap"] = "gap"
    capsules = np.unique(rows["capsule"])
    panels = figure.subplots(1, len(curves) + has_drop)
    if has_drop:
        draw_pressure_drop(panels[-1], folder, rows)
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


def draw_rheology(figure: SubFigure, folder: Path) -> None:
    """Of a periodic run, with the means of one that has finished."""
    flow = read_flow(folder)
    in_duct = ["relative_viscosity", "discharge_haematocrit", "cell_free_layer"]
    in_box = [in_duct[0], "first_normal_stress_difference", "second_normal_stress_difference"]
    means = read_means(folder) if (folder / "flow_means.csv").exists() else {}
    columns = in_duct if "mean_speed" in flow_columns(folder) else in_box
    for axes, column in zip(figure.subplots(1, 3), columns, strict=True):
        axes.plot(flow["time"], flow[column], lw=1.6)
        axes.set(xlabel="time", ylabel=column.replace("_", " "))
        axes.grid(alpha=0.3)
        if column in means:
            mean, error = means[column]
            axes.axhspan(mean - error, mean + error, color="C1", alpha=0.4)
            axes.set_title(f"late mean {mean:.4g} ± {error:.1g}", fontsize="medium")


def draw(folder: Path, picture: Path, frames: int) -> None:
    rows = read_diagnostics(folder)
    series = read_series(folder / "surface.pvd")
    figure = Figure(figsize=(11, 5.2 if series else 3), layout="constrained")
    parts = figure.subfigures(2 if series else 1, 1, squeeze=False)[:, 0]
    if series:
        draw_shapes(parts[0], folder, series, frames)
    if "relative_viscosity" in flow_columns(folder) and np.any(
        read_flow(folder)["relative_viscosity"]
    ):
        draw_rheology(parts[-1], folder)
    else:
        draw_curves(parts[-1], folder, rows)
    figure.savefig(picture, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/plot", description=__doc__)
    parser.add_argument("folder", type=Path, help="the output folder of a run")
    parser.add_argument("--output", type=Path, help="the picture (default: FOLDER/summary.png)")
    parser.add_argument("--frames", type=int, default=5, choices=range(1, 13), metavar="1..12")
    arguments = parser.parse_args()
    picture = arguments.output or arguments.folder / "summary.png"
    try:
        draw(arguments.folder, picture, arguments.frames)
    except (OSError, ValueError) as error:
        print(f"plot: {error}", file=sys.stderr)
        return 2
    print(f"wrote {picture}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
