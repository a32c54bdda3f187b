"""The encodings of case files. The C++ reader calls this, as pouflow-run calls ICU."""

import math
from contextlib import suppress


def decode(content: bytes) -> str | None:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, or else None."""
    # A file that is UTF-8, as TOML demands, must not depend on a detector's statistics.
    is_wide = b"\0" in content
    if not is_wide:
        with suppress(UnicodeDecodeError):
            return content.decode()
    import charset_normalizer

    names = ["utf_16", "utf_16_be", "utf_16_le"] if is_wide else ["cp1252", "latin_1"]
    # With no threshold, since a comment full of symbols would count as noise.
    match = charset_normalizer.from_bytes(content, cp_isolation=names, threshold=math.inf).best()
    return None if match is None else str(match)
