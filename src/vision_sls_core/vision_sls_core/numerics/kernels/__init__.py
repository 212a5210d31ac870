"""The loops that Numba compiles. They know arrays and nothing else; `numerics/jit.py` is the way in."""
