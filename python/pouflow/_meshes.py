"""Triangles for the C++ fit, from arrays and from the files that it cannot read itself."""

import hashlib
import io
import tempfile
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._functions import Opaque
from ._types import optional_module, real_array


class Triangles(Opaque):
    role = "mesh"

    def __init__(self, vertices: object, triangles: object, *, is_numbered: bool = True) -> None:
        points, faces = real_array(vertices, "vertices"), real_array(triangles, "triangles")
        for name, array in (("vertices", points), ("triangles", faces)):
            if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
                raise InputError(f"{name} must have the shape (n, 3), but has {array.shape}")
        if not np.all((faces >= 0) & (faces < len(points)) & (faces == np.round(faces))):
            raise InputError(f"triangles must hold whole numbers from 0 to {len(points) - 1}")
        super().__init__(f"mesh of {len(faces)} triangles")
        self.corners = points[faces.astype(int).ravel()]
        self.vertices = points if is_numbered else points[:0]

    def identity(self) -> str:
        return hashlib.sha256(self.corners.tobytes()).hexdigest()


def read_vtp(content: bytes) -> tuple[Any, Any]:
    pyvista = optional_module("pyvista", "a VTP mesh")
    reader = optional_module("vtkmodules.vtkIOXML", "a VTP mesh").vtkXMLPolyDataReader()
    with tempfile.NamedTemporaryFile(suffix=".vtp") as file:
        file.write(content)
        file.flush()
        reader.SetFileName(file.name)
        reader.Update()
    surface = pyvista.wrap(reader.GetOutput()).triangulate()
    return surface.points, surface.regular_faces


def read_stl_or_obj(content: bytes, kind: str) -> tuple[Any, Any]:
    import trimesh

    if kind == "obj" or len(content) != 84 + 50 * int.from_bytes(content[80:84], "little"):
        content = _core.plain_text(content).lower().encode()
    options = {"process": False, "maintain_order": True, "skip_materials": True}
    mesh = trimesh.load_mesh(io.BytesIO(content), kind, **options)
    # In single precision, as pouflow-run reads them, so that each resumes the other's runs.
    return np.asarray(mesh.vertices, np.float32), mesh.faces


def read_mesh(content: bytes, kind: str) -> Triangles | str:
    """The mesh, or else why there is none."""
    try:
        vertices, faces = read_vtp(content) if kind == "vtp" else read_stl_or_obj(content, kind)
        if len(faces) == 0:
            return "it is no readable mesh: it has no triangles"
        return Triangles(vertices, faces, is_numbered=kind != "stl")
    except ImportError as error:
        return str(error)
    except Exception as error:  # these libraries raise whatever a broken file leads to
        return f"it is no readable mesh: {error}"
