"""How far an observation can be from the truth, as a function of the state."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import comb

from vision_sls_core.util.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class ErrorBound:
    """`max(floor, coefficients @ monomials)` of `(x[states] - center) / scale`, one value for each output.

    `powers` has shape (monomials, states), `coefficients` (outputs, monomials), and `floor` (outputs,).
    """

    states: IntArray
    center: FloatArray
    scale: FloatArray
    powers: IntArray
    coefficients: FloatArray
    floor: FloatArray

    @classmethod
    def constant(cls, values: FloatArray) -> "ErrorBound":
        """The same bound everywhere."""
        return cls(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((1, 0), int), values[:, None], values)

    @cached_property
    def is_constant(self) -> bool:
        """Whether the bound depends on no state."""
        return not self.powers.any()

    def at(self, states: FloatArray) -> FloatArray:
        """The bound, shape (n, outputs), at each of the states, shape (n, nx)."""
        if self.is_constant:
            return self._constant.repeat(len(states), axis=0)
        return np.maximum(self.monomials(states, self.powers) @ self.coefficients.T, self.floor)

    def monomials(self, states: FloatArray, powers: IntArray) -> FloatArray:
        """The given monomials, shape (n, monomials), at each of the states."""
        variables = (states[:, self.states] - self.center) / self.scale
        # The states come last, so that each monomial's factors are whole rows.
        table = np.ones((powers.max(initial=0) + 1, len(self.states), len(states)))
        for power in range(1, len(table)):
            table[power] = table[power - 1] * variables.T
        values = np.ones((len(powers), len(states)))
        for variable, each in enumerate(powers.T):
            values *= table[each, variable]
        return values.T

    def about(self, states: FloatArray) -> "Expansion":
        """The polynomial, shifted to each of the states."""
        powers, shift = self._shift
        terms = (self.monomials(states, powers) @ shift).reshape(len(states), -1, len(powers))
        return Expansion(self, powers, terms)

    def derivatives(self, states: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The bound at each state, its gradient, shape (n, outputs, states), and its Hessian.

        The last two are zero where the floor holds.
        """
        (powers, _), count = self._shift, len(self.states)
        terms = (self.monomials(states, powers) @ self._to_derivatives).reshape(len(states), len(self.floor), -1)
        values, terms = terms[..., 0], terms * (terms[..., :1] >= self.floor[:, None])
        hessians = terms[..., 1 + count :].reshape(*values.shape, count, count)
        return np.maximum(values, self.floor), terms[..., 1 : 1 + count], hessians

    def raised(self, factor: FloatArray, offset: FloatArray) -> "ErrorBound":
        """For each output, the bound times a positive factor, plus an offset."""
        powers = np.vstack([np.zeros_like(self.powers[:1]), self.powers])
        unique, place = np.unique(powers, axis=0, return_inverse=True)
        merged = np.c_[offset, factor[:, None] * self.coefficients] @ np.eye(len(unique))[place.ravel()]
        return ErrorBound(self.states, self.center, self.scale, unique, merged, factor * self.floor + offset)

    @cached_property
    def _constant(self) -> FloatArray:
        return np.maximum(self.coefficients.sum(axis=1), self.floor)[None]

    @cached_property
    def _to_derivatives(self) -> FloatArray:
        """As `_shift`, to each output's value, gradient and Hessian."""
        (powers, shift), unit = self._shift, np.eye(len(self.states), dtype=int)
        linear = (powers[:, None] == unit).all(axis=-1)
        quadratic = (powers[:, None, None] == unit[:, None] + unit).all(axis=-1) * (1 + unit)
        chosen = np.hstack([np.eye(len(powers), 1), linear, quadratic.reshape(len(powers), -1)])
        return (shift.reshape(-1, len(powers)) @ chosen).reshape(len(powers), -1)

    @cached_property
    def _shift(self) -> tuple[IntArray, FloatArray]:
        """Every monomial that divides one of ours, constant first, and the map from their values to the terms."""
        divisors = {part: None for row in self.powers for part in divisors_of(row)}
        index = {part: place for place, part in enumerate(divisors)}
        powers = np.array(list(divisors), int).reshape(len(index), -1)
        parts = [[index[part] for part in divisors_of(row)] for row in self.powers]
        # In this order, the n-th divisor from the end is the quotient of the n-th from the start.
        divisor, quotient = np.concatenate(parts), np.concatenate([each[::-1] for each in parts])
        monomial = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
        factors = (comb(self.powers[monomial], powers[divisor]) / self.scale ** powers[divisor]).prod(axis=1)
        shift = np.zeros((len(index), len(self.floor), len(index)))
        np.add.at(shift.transpose(0, 2, 1), (quotient, divisor), factors[:, None] * self.coefficients.T[monomial])
        return powers, shift.reshape(len(index), -1)


def divisors_of(powers: IntArray) -> list[tuple[int, ...]]:
    """The powers of every monomial that divides this one."""
    return list(itertools.product(*[range(power + 1) for power in powers.tolist()]))


class Expansion:
    """An error bound as a polynomial in the deviation from each of several states."""

    def __init__(self, bound: ErrorBound, powers: IntArray, terms: FloatArray) -> None:
        self._bound, self._powers, self._terms = bound, powers, terms
        # A term with even powers alone never changes its sign, so a negative one cannot raise the bound.
        self._sizes = np.where((powers % 2).any(axis=1), np.abs(terms), np.maximum(terms, 0))
        self._sizes[..., 0] = terms[..., 0]

    @property
    def polynomials(self) -> tuple[FloatArray, IntArray, IntArray, FloatArray]:
        """What `greatest` is made of: each term's size, the monomials' powers, their states, and the floor."""
        return self._sizes, self._powers, self._bound.states, self._bound.floor

    def greatest(self, k: int, half_widths: FloatArray) -> FloatArray:
        """A value that the bound never exceeds within the half-widths of state `k`."""
        monomials = (half_widths[self._bound.states] ** self._powers).prod(axis=1)
        return np.maximum(self._sizes[k] @ monomials, self._bound.floor)

    def greatest_slope(self, half_widths: FloatArray) -> FloatArray:
        """The derivative of `greatest` in the half-widths, shape (n, outputs, states), leaving the floor aside."""
        return self._slope(self._sizes, half_widths)

    def steepest(self, half_widths: FloatArray) -> FloatArray:
        """A size that the bound's gradient never exceeds within the half-widths, shape (n, outputs, states)."""
        return self._slope(np.abs(self._terms), half_widths)

    def _slope(self, sizes: FloatArray, half_widths: FloatArray) -> FloatArray:
        lowered = np.maximum(self._powers[:, None] - np.eye(len(self._bound.states), dtype=int), 0)
        monomials = (half_widths[:, None, None, self._bound.states] ** lowered).prod(axis=-1)
        return sizes @ (self._powers * monomials)
