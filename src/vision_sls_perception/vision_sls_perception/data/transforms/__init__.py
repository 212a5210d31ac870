"""Poses over time, and whether a robot on a floor could have had them."""
