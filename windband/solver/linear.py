"""Linear expressions: built in Pyomo, and compiled to matrices for use in loops."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from windband.arrays import Floats, Indices, Term

_NUMBERS = (int, float, np.number, np.bool_)
_FLAT = {float, VarData, LinearExpression}


def is_number(term: Term) -> bool:
    return isinstance(term, _NUMBERS)


def dot(weights: Iterable[float], terms: Iterable[Term]) -> Term:
    """The weighted sum as one flat expression, which compiles much faster than a nested one."""
    constant, parts = 0.0, []
    for weight, term in zip(map(float, weights), terms, strict=True):
        if not weight:
            continue
        for part in term.args if type(term) is LinearExpression else (term,):
            kind = type(part)
            if kind is MonomialTermExpression:
                scale, variable = part.args
                parts.append(part if weight == 1 else kind((weight * scale, variable)))
            elif kind is VarData:
                parts.append(part if weight == 1 else MonomialTermExpression((weight, part)))
            elif isinstance(part, _NUMBERS):
                constant += weight * float(part)
            else:
                repn = generate_standard_repn(part, quadratic=False)
                if not repn.is_linear():
                    raise TypeError(f"not linear: {part}")
                constant += weight * repn.constant
                scaled = (weight * coefficient for coefficient in repn.linear_coefs)
                parts += map(MonomialTermExpression, zip(scaled, repn.linear_vars, strict=True))
    return LinearExpression([constant, *parts]) if parts else constant


def total(terms: Iterable[Term]) -> Term:
    listed = list(terms)
    return dot([1.0] * len(listed), listed)


def minus(left: Term, right: Term) -> Term:
    return dot((1.0, -1.0), (left, right))


def coefficients(term: Term, less: Term = 0.0) -> tuple[dict[int, float], float]:
    """Those of `term - less` by column, and its constant. A variable's index is its column."""
    found: dict[int, float] = {}
    constant = 0.0
    for sign, side in ((1.0, term), (-1.0, less)):
        flat = side if type(side) in _FLAT else dot((1.0,), (side,))
        for part in flat.args if type(flat) is LinearExpression else (flat,):
            if type(part) is VarData:
                found[part._index] = found.get(part._index, 0.0) + sign
            elif type(part) is MonomialTermExpression:
                scale, variable = part.args
                found[variable._index] = found.get(variable._index, 0.0) + sign * scale
            else:
                constant += sign * float(part)
    return found, constant


def columns_of(variables: Iterable[Term]) -> Indices:
    return np.array([variable.index() for variable in variables], dtype=np.intp)


@dataclass(frozen=True)
class Compiled:
    """A vector of terms, as `matrix @ values[columns] + constant`."""

    columns: Indices
    matrix: csr_array
    constant: Floats

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "Compiled":
        starts, columns, values, constants = [0], [], [], []
        for term in terms:
            found, constant = coefficients(term)
            columns += list(found)
            values += list(found.values())
            starts.append(len(columns))
            constants.append(constant)
        used, places = np.unique(np.array(columns, dtype=np.intp), return_inverse=True)
        entries = (np.array(values, dtype=float), places, np.array(starts))
        matrix = csr_array(entries, shape=(len(constants), len(used)))
        return cls(used, matrix, np.array(constants, dtype=float))

    def at(self, values: Floats) -> Floats:
        return np.asarray(self.matrix @ values[self.columns] + self.constant)
