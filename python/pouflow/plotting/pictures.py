"""Pictures and films in 3D. Matplotlib draws them, so they need no screen and no OpenGL."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from matplotlib import animation, colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from .._errors import InputError
from .._types import Array, PathLike, as_path, finite_number

COLORS = colormaps["viridis"]
LIGHT = np.array([0.1, 0.6, 0.79])
SIZE = (6.4, 4.8)


class Surface(Protocol):
    """What a picture needs of a triangle mesh, whose fields have a value for each point."""

    @property
    def points(self) -> Array: ...
    @property
    def triangles(self) -> Array: ...
    @property
    def fields(self) -> dict[str, Array]: ...
    @property
    def time(self) -> float: ...


def new_figure(path: PathLike | None, size: tuple[float, float]) -> Figure:
    """A figure for a file is made without pyplot, which would never free it."""
    if path is not None:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def finished(figure: Figure, path: PathLike | None) -> Figure:
    """Saves the figure, if there is a path."""
    if path is not None:
        file = as_path(path, "path")
        if file.suffix[1:].lower() not in ("", *figure.canvas.get_supported_filetypes()):
            raise InputError(f"path must name a picture, such as a .png or .pdf, but is {file}")
        figure.savefig(file, dpi=100)
    return figure


def color_scale(fields: Sequence[Array]) -> Normalize:
    low, high = np.percentile(np.concatenate(fields), [0.2, 99.8])
    # A uniform field must not show its rounding as a pattern.
    return Normalize(low, max(high, low + 1e-3 * abs(low)))


def shaded(shares: Array, cosines: Array) -> Array:
    colors = np.array(COLORS(shares))
    colors[:, :3] *= 0.55 + 0.45 * np.clip(cosines, 0, 1)[:, None]
    return colors


def scalars(surface: Surface, color: str) -> Array:
    """The values of the field `color`; for a vector field, its magnitude."""
    if not isinstance(color, str) or color not in surface.fields:
        raise InputError(f"color must be one of {', '.join(surface.fields)}; but is {color!r}")
    values = surface.fields[color]
    return values if values.ndim == 1 else np.linalg.norm(values, axis=1)


class Scene:
    """Axes that show several surfaces in turn, with one colour scale and one size of view."""

    def __init__(
        self, figure: Figure, surfaces: Sequence[Surface], walls: Surface | None, color: str
    ) -> None:
        self.walls, self.color = walls, color
        self.scale = color_scale([scalars(surface, color) for surface in surfaces])
        self.half = 0.55 * np.max([np.ptp(s.points, axis=0) for s in surfaces], axis=0)
        if walls is not None:  # room to see them, unless they are far away
            self.half = np.clip(np.ptp(walls.points, axis=0) / 2, self.half, 1.5 * self.half)
        self.axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
        label = color.replace("_", " ")
        figure.colorbar(
            ScalarMappable(self.scale, COLORS), ax=self.axes, label=label, shrink=0.6, pad=0.1
        )

    def show(self, surface: Surface) -> None:
        axes = self.axes
        axes.clear()
        axes.view_init(elev=20, azim=20, vertical_axis="y")
        middle = (surface.points.min(0) + surface.points.max(0)) / 2
        if self.walls is not None:
            corners = self.walls.points[self.walls.triangles]
            corners[..., 0] = np.clip(
                corners[..., 0], *(middle[0] + self.half[0] * np.array([-1, 1]))
            )
            near = np.all(np.abs(corners - middle)[..., 1:] < 2 * self.half[1:], axis=(1, 2))
            axes.add_collection(Poly3DCollection(corners[near], color="0.5", alpha=0.15, lw=0))
        values = scalars(surface, self.color)[surface.triangles].mean(1)
        normals = surface.fields["normal"][surface.triangles].mean(1)
        colors = shaded(self.scale(values), normals @ LIGHT)
        faces = surface.points[surface.triangles]
        axes.add_collection(Poly3DCollection(faces, facecolors=colors, antialiaseds=False, lw=0))
        for name, center, half in zip("xyz", middle, self.half, strict=True):
            axes.set(**{f"{name}lim": (center - half, center + half), f"{name}label": name})
        axes.set_aspect("equal")
        axes.locator_params(nbins=4)
        axes.set_title(f"t = {surface.time:.4g}")


def picture(surface: Surface, walls: Surface | None, path: PathLike | None, color: str) -> Figure:
    scalars(surface, color)
    figure = new_figure(path, SIZE)
    Scene(figure, [surface], walls, color).show(surface)
    return finished(figure, path)


def film_writer(path: Path, fps: float) -> animation.AbstractMovieWriter:
    rate: Any = finite_number(fps, "fps", positive=True)
    if not path.parent.is_dir():
        raise InputError(f"path must lie in a folder that exists, but is {path}")
    if path.suffix.lower() == ".gif":
        return animation.PillowWriter(rate)
    if path.suffix.lower() != ".mp4":
        raise InputError(f"path must name a .gif or an .mp4 file, but is {path}")
    if not animation.FFMpegWriter.isAvailable():
        raise InputError("an .mp4 film needs ffmpeg: install it, or give a path that ends in .gif")
    return animation.FFMpegWriter(rate)


def film(
    surfaces: Iterable[Surface],
    walls: Callable[[], Surface | None],
    path: PathLike,
    color: str,
    fps: float,
) -> None:
    """Writes a film. `surfaces` may be a slow generator, so the path and rate are checked first."""
    file = as_path(path, "path")
    writer = film_writer(file, fps)
    frames: list[Surface] = []
    try:
        for s in surfaces:
            fields = {color: scalars(s, color), "normal": s.fields["normal"]}  # to save memory
            frames.append(
                SimpleNamespace(points=s.points, triangles=s.triangles, fields=fields, time=s.time)
            )
    finally:  # a simulation that is cut short cannot go back for these frames
        if frames:
            figure = Figure(figsize=SIZE)
            scene = Scene(figure, frames, walls(), color)
            with writer.saving(figure, file, dpi=100):
                for surface in frames:
                    scene.show(surface)
                    writer.grab_frame()
