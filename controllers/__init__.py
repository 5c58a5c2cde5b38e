"""Feedback laws as data: evaluate, save, load and export them, with NumPy and SciPy alone."""

from separatrix.controllers.controller import Controller, load_controller
from separatrix.controllers.errors import ControllerFileError, ExportError
from separatrix.controllers.schedule import SetpointWarning

__all__ = ["Controller", "ControllerFileError", "ExportError", "SetpointWarning", "load_controller"]
