"""The sample project of format 1: a cart with m = 3, whose designs for m = 1 and 2 are kept and for m = 3 current."""

import io
import zipfile

from support.paths import ROOT

SAMPLE = ROOT / "tests" / "project_file" / "samples" / "format-1.separatrix"


def gain_for(mass):
    """LQR for m x'' = u with unit weights is u = −x − √(1 + 2m) x'."""
    return -((1 + 2 * mass) ** 0.5)


def sample_with(changes):
    """Its bytes, with each of those members left out for None, or else put through a function."""
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            if change := changes.get(name, bytes):
                new.writestr(name, change(old.read(name)))
    return buffer.getvalue()
