"""Step 3 by boundary-value problems: the curve through a chosen state, and the search for the cheapest."""
