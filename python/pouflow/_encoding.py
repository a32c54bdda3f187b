"""The encodings of case files. The C++ reader calls this, as pouflow-run calls ICU."""

from contextlib import suppress

ENCODINGS = ["utf_16", "utf_16_be", "utf_16_le", "cp1252", "latin_1"]


def decode(content: bytes) -> str | None:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, or else None."""
    # A file that is UTF-8, as TOML demands, must not depend on a detector's statistics.
    if b"\0" not in content:
        with suppress(UnicodeDecodeError):
            return content.decode()
    import charset_normalizer

    match = charset_normalizer.from_bytes(content, cp_isolation=ENCODINGS).best()
    return None if match is None else str(match)
