"""Feedback laws as data: evaluate, save, load and export them, with NumPy and SciPy alone."""

from separatrix.controllers.controller import Controller
from separatrix.controllers.errors import ControllerFileError, ExportError
from separatrix.controllers.file import load_controller

__all__ = ["Controller", "ControllerFileError", "ExportError", "load_controller"]
