"""Compilers and interpreters that a test needs, and that a user may lack."""

import os
import shutil

import pytest


def tool(name):
    if shutil.which(name) is None:
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(f"{name} must be installed in CI")
        pytest.skip(f"{name} is not installed")
    return name
