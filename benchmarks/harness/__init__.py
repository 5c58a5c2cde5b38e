"""What the benchmarks share: their plants and designs, the SciPy loops that grade them, timers and tables."""
