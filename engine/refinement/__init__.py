"""Choosing a law by its closed-loop results, and adding curves where it does badly."""
