"""What Qt needs of a Linux system. Qt aborts without it, so look first.

The launcher in scripts/ loads this file before anything is installed: it may import the standard library only.
"""

import ctypes
import importlib.util
import os
import shlex
import shutil
import sys
from pathlib import Path

# Each library, with its package on Debian and on Arch. RPM systems install by the library's own name.
_ALWAYS = {
    "libEGL.so.1": ("libegl1", "libglvnd"),
    "libGL.so.1": ("libgl1", "libglvnd"),
    "libX11.so.6": ("libx11-6", "libx11"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libfreetype.so.6": ("libfreetype6", "freetype2"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_BY_PLATFORM = {
    "xcb": {
        "libX11-xcb.so.1": ("libx11-xcb1", "libx11"),
        "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
        "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
        "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
        "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
        "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
        "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
        "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
        "libxcb-sync.so.1": ("libxcb-sync1", "libxcb"),
        "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
        "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
        "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    },
    "wayland": {
        "libwayland-client.so.0": ("libwayland-client0", "wayland"),
        "libwayland-cursor.so.0": ("libwayland-cursor0", "wayland"),
    },
}
_PACKAGES = _ALWAYS | _BY_PLATFORM["xcb"] | _BY_PLATFORM["wayland"]


def platform() -> str:
    """The Qt platform that a window would use on Linux, or "" if there is no display."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return chosen
    return "wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb" if os.environ.get("DISPLAY") else ""


def missing_libraries(platform: str = "offscreen") -> list[str]:
    needed = _ALWAYS | _BY_PLATFORM.get(platform, {}) if platform and sys.platform == "linux" else {}
    return [library for library in needed if not _loads(library)]


def install_commands(libraries: list[str]) -> list[list[str]]:
    """What root must run to get them; nothing if the package manager is unknown."""
    debian, arch = (sorted({_PACKAGES[library][column] for library in libraries}) for column in (0, 1))
    provided = [f"{library}()(64bit)" for library in libraries]
    by_manager = {
        "apt-get": [["apt-get", "update"], ["apt-get", "install", "-y", "--no-install-recommends", *debian]],
        "dnf": [["dnf", "install", "-y", *provided]],
        "zypper": [["zypper", "--non-interactive", "install", *provided]],
        "pacman": [["pacman", "-S", "--needed", "--noconfirm", *arch]],
    }
    return next((commands for manager, commands in by_manager.items() if shutil.which(manager)), [])


def install_advice(libraries: list[str]) -> str:
    commands = " && ".join(f"sudo {shlex.join(command)}" for command in install_commands(libraries))
    remedy = f"Install them with:\n    {commands}" if commands else "Install them with the system's package manager."
    return f"Qt needs system libraries that are missing: {', '.join(libraries)}. {remedy}"


def library_obstacle(platform: str = "offscreen") -> str:
    """Why Qt cannot load, or "". A Qt that did not come from PyPI's wheel finds its libraries in its own way."""
    package = importlib.util.find_spec("PySide6")
    from_wheel = package is not None and Path(str(package.origin)).with_name("Qt").joinpath("lib").is_dir()
    missing = missing_libraries(platform) if from_wheel else []
    return install_advice(missing) if missing else ""


def display_obstacle() -> str:
    """Why no window can be shown, or ""."""
    if sys.platform != "linux":
        return ""
    if not platform():
        return "There is no display to show the window on: neither DISPLAY nor WAYLAND_DISPLAY is set."
    if platform() == "xcb" and _loads("libxcb.so.1"):
        xcb = ctypes.CDLL("libxcb.so.1")
        xcb.xcb_connect.restype = ctypes.c_void_p
        # Left open: an X server may reset when its last client leaves, just as Qt comes to connect.
        if xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None))):
            display = os.environ.get("DISPLAY", "")
            return f"There is no display to show the window on: DISPLAY={display} does not answer."
    return ""


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
