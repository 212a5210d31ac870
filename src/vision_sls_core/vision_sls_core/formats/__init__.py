"""Scenario files and model cards: their keys, and reading and writing them."""
