"""The C in single precision and an example sketch, as a zip in the 1.5 format of Arduino's libraries."""

import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

from separatrix.controllers.errors import ExportError
from separatrix.controllers.exports.arduino_sketch import period_of, sketch_of, verdict_of
from separatrix.controllers.exports.c.source import render_single_precision_c
from separatrix.controllers.exports.footprint import footprint_of
from separatrix.controllers.exports.header import MARK, one_line
from separatrix.controllers.exports.names import identifier
from separatrix.controllers.exports.rendering import Rendering
from separatrix.controllers.single_precision import refusal_of_float
from separatrix.controllers.state_feedback import StateFeedback

_LONGEST_NAME = 59  # a library's may have 63 characters, and this leaves room for "_law"
# Headers of the core and of the libraries that come with the IDE, which one of the same name would hide.
_TAKEN = re.compile(
    "binary|client|eeprom|ethernet|hardwareserial|hid|ipaddress|keyboard|liquidcrystal|math|mouse|new|pins_arduino"
    "|print|printable|sd|server|servo|softwareserial|spi|stepper|stream|udp|wifi|wire|wstring",
    re.IGNORECASE,
)
_UNO_FLASH, _UNO_RAM = 32_256, 2048  # bytes, beside its bootloader
_UNO_OPERATION = 150 / 16e6  # seconds


def render_arduino_library(controller: StateFeedback, path: Path) -> Rendering:
    if refusal := refusal_of_float(controller):
        raise ExportError(
            f"{path}: an Arduino library is in single precision, which cannot carry this controller. {refusal} "
            "Or export it to a .c file, in double."
        )
    name = identifier(path.stem)[:_LONGEST_NAME]
    if _TAKEN.fullmatch(name) or (c := render_single_precision_c(controller, Path(f"{name}.c"))).warnings:
        name += "_law"
        c = render_single_precision_c(controller, Path(f"{name}.c"))
    header, remarks = c.files[Path(f"{name}.h")].decode(), _on_an_uno(controller)
    files = {
        "library.properties": _properties(controller, name).encode(),
        "keywords.txt": _keywords(header, name).encode(),
        **{f"src/{each.name}": text for each, text in c.files.items()},
        f"examples/{name}/{name}.ino": sketch_of(controller, name, remarks).encode(),
    }
    usage = (
        "In the Arduino IDE, choose Sketch > Include Library > Add .ZIP Library. "
        f"Then open File > Examples > {name}, and fill in the sensors and the actuators."
    )
    period = period_of(controller)
    return Rendering(
        {path: _zipped(name, files)}, c.table_bytes, (usage, *remarks), (period.reason,) * period.is_a_guess
    )


def _on_an_uno(controller: StateFeedback) -> list[str]:
    footprint, period = footprint_of(controller), period_of(controller).time
    remarks = []
    if footprint.flash_bytes > _UNO_FLASH or footprint.ram_bytes > _UNO_RAM:
        remarks.append(f"It may not fit an Uno, which has {_UNO_FLASH:,} bytes of flash and {_UNO_RAM:,} of RAM.")
    if (seconds := footprint.operations * _UNO_OPERATION) > period:
        remarks.append(
            f"A step may take {seconds:.2g} s on an Uno, and the sample time is {period:g}. "
            "If that is in seconds, use a faster board."
        )
    return remarks


def _properties(controller: StateFeedback, name: str) -> str:
    """The IDE needs every key up to `url`, even if it is empty."""
    values = {
        "name": name,
        "version": "1.0.0",
        "author": "Separatrix",
        "maintainer": "Separatrix",
        "sentence": f"Feedback controller: {controller.name}",
        "paragraph": f"{MARK}. {verdict_of(controller)}",
        "category": "Device Control",
        "url": "",
        "architectures": "*",
        "includes": f"{name}.h",
    }
    # The IDE shows these as HTML.
    return "".join(f"{key}={re.sub('[<>]', ' ', one_line(value))}\n" for key, value in values.items())


def _keywords(header: str, name: str) -> str:
    declarations = header[header.rindex("#ifndef SEPARATRIX_") :]
    patterns = {"KEYWORD1": rf"}} ({name}_\w+);", "KEYWORD2": rf" ({name}_\w+)\(", "LITERAL1": r"#define (\w+) "}
    return "".join(f"{word}\t{kind}\n" for kind, each in patterns.items() for word in re.findall(each, declarations))


def _zipped(folder: str, files: Mapping[str, bytes]) -> bytes:
    """Not compressed and not dated, so that the bytes depend on nothing else, and a later export finds its mark."""
    entries = {f"{folder}/{name}": content for name, content in files.items()}
    entries |= {name[: slash.end()]: b"" for name in entries for slash in re.finditer("/", name)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(entries):
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, whose permissions follow
            entry.external_attr = (0o40755 << 16 | 0x10) if name.endswith("/") else 0o100644 << 16
            archive.writestr(entry, entries[name])
    return buffer.getvalue()
