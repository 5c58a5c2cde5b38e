"""Optimal control by CasADi and IPOPT, which takes only the equations from a scenario."""
