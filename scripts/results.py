"""Reads the folder that a pouflow run writes."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader

Array = NDArray[Any]


@dataclass
class Mesh:
    points: Array
    triangles: Array
    fields: dict[str, Array]


def read_table(path: Path) -> Array:
    """A record array, with a field for each column."""
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))


def read_diagnostics(folder: Path) -> Array:
    return read_table(folder / "diagnostics.csv")


def read_flow(folder: Path) -> Array:
    return read_table(folder / "flow.csv")


def read_means(folder: Path) -> dict[str, tuple[float, float]]:
    """Each quantity's mean and standard error, from a periodic run that has finished."""
    with (folder / "flow_means.csv").open() as table:
        rows = csv.DictReader(table)
        return {r["quantity"]: (float(r["mean"]), float(r["standard_error"])) for r in rows}


def read_series(index: Path) -> dict[float, list[Path]]:
    """The files of each time: one for each rank."""
    series: dict[float, list[Path]] = {}
    if index.exists():
        for entry in ElementTree.parse(index).iter("DataSet"):
            files = series.setdefault(float(entry.attrib["timestep"]), [])
            files.append(index.parent / entry.attrib["file"])
    return series


def read_vtk(path: Path) -> Any:
    reader = vtkXMLImageDataReader() if path.suffix == ".vti" else vtkXMLPolyDataReader()
    if not reader.CanReadFile(str(path)):
        raise ValueError(f"{path} is missing, or no VTK file")
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def as_array(values: Any) -> Array:
    return np.array(vtk_to_numpy(values))  # type: ignore[no-untyped-call]


def read_meshes(files: list[Path]) -> list[Mesh]:
    meshes = []
    for surface in map(read_vtk, files):
        if surface.GetNumberOfPoints() == 0:
            continue
        data = surface.GetPointData()
        names = [data.GetArrayName(i) for i in range(data.GetNumberOfArrays())]
        meshes.append(
            Mesh(
                as_array(surface.GetPoints().GetData()),
                as_array(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3),
                {name: as_array(data.GetArray(name)) for name in names},
            )
        )
    return meshes


def read_walls(folder: Path) -> Mesh:
    return read_meshes([folder / "walls.vtp"])[0]
