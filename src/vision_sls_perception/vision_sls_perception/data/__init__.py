"""Datasets, and the recordings that they are made from."""
