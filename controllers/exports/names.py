"""Function names from file names."""

import re
import unicodedata


def identifier(stem: str) -> str:
    """A name that C and MATLAB accept. Letters outside ASCII are spelt out, so that different names stay different."""
    unaccented = (each for each in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(each))
    spelt = "".join(f"u{ord(each):04x}" if each.isalnum() and not each.isascii() else each for each in unaccented)
    name = re.sub(r"[^A-Za-z0-9_]+", "_", spelt)
    return name if name[:1].isalpha() else f"controller_{name.strip('_')}".rstrip("_")
