"""Measuring how much a floor slips, from a recording of commands and poses."""
