"""Compiling kernels, their dense algebra, and running them on all cores."""
