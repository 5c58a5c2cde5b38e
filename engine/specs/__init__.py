"""Judging a design against the specs of its experiments, and tuning parameters until they are met."""
