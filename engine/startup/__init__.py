"""Getting the kernels ready ahead of a design."""
