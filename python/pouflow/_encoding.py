"""Turns the bytes of case files and data files into text. The C++ reader imports this by name."""

import math
from contextlib import suppress


def decode(content: bytes) -> str | None:
    """The text of a file in a Unicode encoding or in Windows-1252, or else None."""
    # A file that is UTF-8, as TOML demands, must not depend on a detector's statistics.
    is_wide = b"\0" in content.rstrip(b"\0")
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return content.decode("utf-8-sig")
    import charset_normalizer

    # If all code pages may compete, the "µm" in a short file is taken for Chinese.
    names = ["utf_16", "utf_16_be", "utf_16_le", "utf_32"] if is_wide else ["cp1252", "latin_1"]
    # The detector's threshold suits prose: it would reject a table, or a comment full of symbols.
    match = charset_normalizer.from_bytes(content, cp_isolation=names, threshold=math.inf).best()
    return None if match is None else str(match)
