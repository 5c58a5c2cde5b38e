"""The export as C99: constant tables, math.h only, no heap."""
