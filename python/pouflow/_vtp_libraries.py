"""XML and decompression for the C++ reader of VTP meshes, which imports this module by name."""

import lzma
import zlib
from xml.etree import ElementTree
from xml.parsers import expat

import lz4.block


def parse_xml(markup: str) -> ElementTree.Element | tuple[int, str]:
    """Returns the root element, or else the line and the description of an error."""
    try:
        return ElementTree.fromstring(markup)
    except ElementTree.ParseError as error:
        return error.position[0], expat.ErrorString(error.code)


def decompress(compressor: str, packed: bytes, size: int) -> bytes | None:
    """Unpacks `size` bytes. Returns b"" for a damaged block, None for an unknown compressor."""
    try:
        # One byte more shows a block that is too long, and bounds the memory that it takes.
        if compressor == "vtkZLibDataCompressor":
            stream = zlib.decompressobj()
            block = stream.decompress(packed, size + 1)
            return block if stream.eof else b""
        if compressor == "vtkLZMADataCompressor":
            xz = lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=1 << 27)
            block = xz.decompress(packed, size + 1)
            return block if xz.eof else b""
        if compressor == "vtkLZ4DataCompressor":
            return bytes(lz4.block.decompress(packed, uncompressed_size=size))
    except (zlib.error, lzma.LZMAError, lz4.block.LZ4BlockError):
        return b""
    return None
