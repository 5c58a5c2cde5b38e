"""One law for every value of the set-points.

Each value has a stable manifold of its own. A network with the set-points among its inputs is trained on curves from
many of them, and tried at others.
"""
