"""Writes meshes in each format, for the tests and the fuzzer. Usage: mesh_samples.py FOLDER"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkStripper
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOGeometry import vtkOBJWriter, vtkSTLWriter
from vtkmodules.vtkIOLegacy import vtkPolyDataWriter, vtkUnstructuredGridWriter
from vtkmodules.vtkIOPLY import vtkPLYWriter
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter


def sphere(rings, quads=False):
    """The points and faces of a unit sphere, with 2 * rings points around its equator."""
    source = vtkSphereSource()
    source.SetRadius(1)
    source.SetPhiResolution(rings + 1)
    source.SetThetaResolution(2 * rings)
    source.SetLatLongTessellation(quads)
    source.Update()
    cells = source.GetOutput().GetPolys()
    corners, ends = map(vtk_to_numpy, (cells.GetConnectivityArray(), cells.GetOffsetsArray()))
    points = vtk_to_numpy(source.GetOutput().GetPoints().GetData())
    return points.astype(float), [face.tolist() for face in np.split(corners, ends[1:-1])]


def write_off(path, points, faces):
    rows = [*points.tolist(), *([len(face), *face] for face in faces)]
    lines = ["OFF", f"{len(points)} {len(faces)} 0", *(" ".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n")


def write_with_vtk(writer_type, settings, path, points, faces, strips=False):
    surface = vtkPolyData()
    surface.SetPoints(vtkPoints())
    surface.GetPoints().SetData(numpy_to_vtk(points, deep=True))
    surface.SetPolys(vtkCellArray())
    for face in faces:
        surface.GetPolys().InsertNextCell(len(face), face)
    if strips:
        stripper = vtkStripper()
        stripper.SetInputData(surface)
        stripper.Update()
        surface = stripper.GetOutput()
    if writer_type is vtkUnstructuredGridWriter:
        cells = vtkAppendFilter()
        cells.SetInputData(surface)
        cells.Update()
        surface = cells.GetOutput()
    # As ParaView saves them: with a time, values at the points, and the range of the coordinates.
    for data, values in [(surface.GetFieldData(), [0.5]), (surface.GetPointData(), points[:, 0])]:
        array = numpy_to_vtk(values, deep=True)
        array.SetName("points")
        data.AddArray(array)
    surface.GetPoints().GetData().GetRange(-1)
    writer = writer_type()
    writer.SetFileName(str(path))
    writer.SetInputData(surface)
    for setting in settings:
        name, *values = setting.split()
        getattr(writer, name)(*map(int, values))
    assert writer.Write() == 1


def vtp(*settings, **options):
    return partial(write_with_vtk, vtkXMLPolyDataWriter, settings, **options)


VTP_MODES = {
    "inline": ["SetDataModeToBinary", "SetHeaderTypeToUInt32"],
    "base64": ["EncodeAppendedDataOn", "SetHeaderTypeToUInt64", "SetByteOrderToBigEndian"],
    "raw": ["EncodeAppendedDataOff", "SetHeaderTypeToUInt64"],
}

# Each takes a path, points and faces.
WRITERS = {
    "text.off": write_off,
    "text.obj": partial(write_with_vtk, vtkOBJWriter, []),
    "text.stl": partial(write_with_vtk, vtkSTLWriter, ["SetFileTypeToASCII"]),
    "binary.stl": partial(write_with_vtk, vtkSTLWriter, ["SetFileTypeToBinary"]),
    "text.ply": partial(write_with_vtk, vtkPLYWriter, ["SetFileTypeToASCII"]),
    "little.ply": partial(write_with_vtk, vtkPLYWriter, ["SetDataByteOrderToLittleEndian"]),
    "big.ply": partial(write_with_vtk, vtkPLYWriter, ["SetDataByteOrderToBigEndian"]),
    "text.vtp": vtp("SetDataModeToAscii"),
    "strips.vtp": vtp("SetDataModeToAscii", strips=True),
    **{
        f"{mode}_{compressor}.vtp": vtp(*settings, f"SetCompressorTypeTo{compressor}")
        for mode, settings in VTP_MODES.items()
        for compressor in ("None", "ZLib", "LZ4", "LZMA")
    },
    **{
        f"{data}_{mode}_{version}.vtk": partial(
            write_with_vtk, writer, [f"SetFileTypeTo{mode}", f"SetFileVersion {version}"]
        )
        for data, writer in [("poly", vtkPolyDataWriter), ("grid", vtkUnstructuredGridWriter)]
        for mode in ("ASCII", "Binary")
        for version in (42, 51)
    },
    "poly_strips.vtk": partial(write_with_vtk, vtkPolyDataWriter, [], strips=True),
    "grid_strips.vtk": partial(write_with_vtk, vtkUnstructuredGridWriter, [], strips=True),
}

if __name__ == "__main__":
    for name, write in WRITERS.items():
        if not name.endswith(".stl"):  # Assimp alone reads these
            write(Path(sys.argv[1]) / name, *sphere(3, quads="strips" not in name))
