"""The ways in which loading and exporting decline."""


class ControllerFileError(ValueError):
    """A file cannot be read as a controller. The message names the file, the place and the cause."""


class ExportError(ValueError):
    """A controller cannot be exported as asked. The message says what to ask for instead."""
