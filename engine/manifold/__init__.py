"""Steps 1 to 3 of the method: the Riccati equation, the local stable manifold, and its curves further out."""
