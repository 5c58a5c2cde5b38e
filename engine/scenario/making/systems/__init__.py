"""Scenarios from models that other tools hold."""
