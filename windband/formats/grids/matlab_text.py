"""Reads the assignments in a MATLAB file, with their plain arithmetic. Nothing is ever run."""

import re
from collections.abc import Iterable
from functools import cache

import numpy as np

from windband.arrays import Floats
from windband.formats.grids.matlab_arithmetic import Calculator, NotArithmeticError
from windband.formats.grids.matpower_names import CONSTANTS, INDEX_FUNCTIONS
from windband.formats.import_notes import refusal

Value = Floats | list[list[str]] | None
"""A matrix, rows of text, or None for a kind of value that no case needs."""

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_NOISE = re.compile(rf"({_STRING})|[%#][^\n]*|(\.\.\.)[^\n]*\n")
_FUNCTION = re.compile(r"function\b[^\n=]*=\s*(\w+)[^\n]*")
_END = r"[ \t]*(?=[;,\n]|\Z)"
_LITERAL = re.compile(
    rf"([A-Za-z][\w.]*+)[ \t]*=[ \t\v]*"
    rf"(\[[^\]]*+\]|\{{(?:{_STRING}|[^}}'\"])*+\}}|{_STRING}){_END}"
)
_FORMULA = re.compile(r"([A-Za-z][\w.]*+)[ \t]*+(\([^=;\n]*+)?=([^;\n]++)")
_NAMES = re.compile(rf"\[([\w\s,~]*+)\]\s*=\s*({'|'.join(INDEX_FUNCTIONS)})(?:\(\))?{_END}")
_ALL_NAMES = re.compile(rf"define_constants(?:\(\))?{_END}")
_BLOCK = r"\b(?:if|else|elseif|for|parfor|while|switch|try|function|end|endif)\b"
_SWITCHED = re.compile(rf"if\b([^;\n]++)(?:(?!{_BLOCK})(?s:.))*+(?<=[\s;])end(?:if)?{_END}")
_MATRIX_START = re.compile(r"(?:^|[\r\n])[ \t]*(\w+\.)?(bus|branch|chgtab)[ \t]*=[ \t]*\[", re.I)
_CHANGES = re.compile(r"\sCT_T(?:BRCH|GEN)\b")
_IDLE = re.compile(r"(?:[\s;,]|\b(?:end|endfunction)\b)*+")
_RETURN = re.compile(r"return\b")
_DECIMAL_COMMA = re.compile(r"\d,\d+[ \t]+[-\d]")
_CELL = re.compile(rf"{_STRING}|[;\n]|[^\s,;]+")
_CODE = (
    "is code, which Windband neither runs nor ignores; "
    "load the case in MATPOWER and write it out with savecase"
)
# Enough to convert every matrix many times over, and little enough to end within seconds.
_LEAST_CELLS, _CELLS_PER_CHARACTER = 10**7, 10


def is_matpower_text(text: str) -> bool:
    # The searches for the marks are quick, and spare a large table those for the patterns.
    has_matrix = "=" in text and _MATRIX_START.search(text)
    return bool(has_matrix or ("CT_T" in text and _CHANGES.search(text)))


def read_assignments(text: str) -> tuple[str | None, dict[str, Value]]:
    """The function's name, and the values by field, less the name of the struct."""
    script = _Script(_without_comments(text))
    script.read()
    return script.name, script.values()


class _Script:
    def __init__(self, code: str) -> None:
        self.name: str | None = None
        self._code, self._struct = code, ""
        self._fields: dict[str, Value] = {}
        self._variables: dict[str, Value] = {}
        self._used: set[str] = set()
        most_cells = _LEAST_CELLS + _CELLS_PER_CHARACTER * len(code)
        self._calculator = Calculator(self._look_up, most_cells)

    def values(self) -> dict[str, Value]:
        """Beside a struct, the variables that served in its arithmetic are no part of the case."""
        helpers = self._used if self._struct else ()
        return {n: v for n, v in self._variables.items() if n not in helpers} | self._fields

    def read(self) -> None:
        code, position = self._code, 0
        while (idle := _IDLE.match(code, position)) and (position := idle.end()) < len(code):
            if _RETURN.match(code, position):
                return
            try:
                position = self._statement(position)
            except NotArithmeticError as error:
                line, why = _line(code, position), f" ({error})" if str(error) else ""
                statement = code[position:].partition("\n")[0].strip()[:60]
                if re.match(r"[\w.]+\s*=\s*\[", statement) and "]" not in code[position:]:
                    raise refusal(f"line {line}: the matrix is never closed with ]") from None
                raise refusal(f"line {line}: {statement!r}{why} {_CODE}") from None

    def _statement(self, position: int) -> int:
        """Returns where it ends."""
        code = self._code
        if self.name is None and (found := _FUNCTION.match(code, position)):
            self.name = found[1]
        elif found := _LITERAL.match(code, position):
            holder, name = self._holder(found[1])
            holder[name] = self._literal(found)
        elif found := _ALL_NAMES.match(code, position):
            self._define(CONSTANTS.items())
        elif found := _NAMES.match(code, position):
            names, numbers = found[1].replace(",", " ").split(), INDEX_FUNCTIONS[found[2]]
            self._define(zip(names, numbers.values(), strict=False))
        elif found := _SWITCHED.match(code, position):
            # A block that a constant switches off changes nothing, whatever it holds.
            if self._calculator.number(found[1]) != 0:
                return found.end(1)
        elif found := _FORMULA.match(code, position):
            self._assign(found[1], found[2], self._calculator.value(found[3]))
        else:
            raise NotArithmeticError
        return found.end()

    def _holder(self, target: str) -> tuple[dict[str, Value], str]:
        struct, _, field = target.partition(".")
        if not field:
            if target.casefold() == self._struct:
                raise NotArithmeticError
            return self._variables, target
        self._struct = self._struct or struct.casefold()
        if struct.casefold() != self._struct:
            raise NotArithmeticError("it names a second struct")
        return self._fields, field

    def _look_up(self, target: str) -> Floats | None:
        holder, name = self._holder(target)
        self._used.add(target)
        return value if isinstance(value := holder.get(name), np.ndarray) else None

    def _define(self, numbers: Iterable[tuple[str, int]]) -> None:
        for name, number in numbers:
            self._variables[name] = np.array([[float(number)]])
            self._used.add(name)

    def _assign(self, target: str, indices: str | None, value: Floats) -> None:
        if indices:
            if (matrix := self._look_up(target)) is None:
                raise NotArithmeticError(f"{target} is no matrix")
            value = self._calculator.replaced(matrix, indices, value)
        holder, name = self._holder(target)
        holder[name] = value

    def _literal(self, assignment: re.Match[str]) -> Value:
        text = assignment[2]
        if text[0] in "{'\"":
            return _texts(text[1:-1] if text[0] == "{" else text)
        rows: list[list[float]] = []
        worked_out = cache(lambda cell: (_plain([cell]) or [self._calculator.number(cell)])[0])
        for row in re.finditer(r"[^;\n]+", text[1:-1]):
            cells, problem = row[0].replace(",", " ").split(), None
            try:
                values = _plain(cells) or [worked_out(cell) for cell in cells]
            except NotArithmeticError:
                problem = f"{row[0].strip()[:60]!r} holds more than arithmetic, so it {_CODE}"
            else:
                if "," in row[0] and _DECIMAL_COMMA.search(row[0]):
                    problem = "a comma splits a number; write decimals with a point"
                elif values and rows and len(values) != len(rows[0]):
                    problem = f"a row of {len(values)} numbers follows rows of {len(rows[0])}"
            if problem:
                line = _line(self._code, assignment.start(2) + 1 + row.start())
                raise refusal(f"line {line}: in {assignment[1]}, {problem}")
            rows += [values] if values else []
        return np.array(rows, ndmin=2) if rows else np.zeros((0, 0))


def _plain(cells: list[str]) -> list[float] | None:
    try:
        return list(map(float, cells))
    except ValueError:
        return None


def _without_comments(text: str) -> str:
    """The code, with a vertical tab for each line break that `...` continues over."""
    lines, depth = [], 0
    for line in re.split(r"\r\n?|\n", text.replace("\xa0", " ")):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return _NOISE.sub(lambda found: found[1] or ("\v" if found[2] else ""), "\n".join(lines))


def _line(code: str, position: int) -> int:
    return 1 + code.count("\n", 0, position) + code.count("\v", 0, position)


def _texts(body: str) -> list[list[str]]:
    rows: list[list[str]] = [[]]
    for cell in _CELL.findall(body):
        if cell in ";\n":
            rows.append([])
        else:
            quote = cell[0]
            rows[-1].append(cell[1:-1].replace(quote * 2, quote) if quote in "'\"" else cell)
    return [row for row in rows if row]
