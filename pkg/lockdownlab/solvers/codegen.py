"""Print a model's expressions as numba source."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.printing.pycode import PythonCodePrinter

#: Written as products, which numba and Python round alike.
SMALL_POWERS = (-3, -2, -1, 2, 3)


class _Printer(PythonCodePrinter):
    def _print_Rational(self, number: sp.Rational) -> str:
        return repr(float(number))

    _print_Integer = _print_Half = _print_Rational

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base = f"({self._print(power.base)})"
        if power.exp in SMALL_POWERS:
            product = "*".join([base] * abs(int(power.exp)))
            return f"({product})" if power.exp > 0 else f"(1.0/({product}))"
        exponent = str(power.exp) if power.exp.is_Integer else self._print(power.exp)
        return f"({base}**({exponent}))"


def assignments(
    targets: Sequence[str], expressions: Sequence[sp.Expr], reads: Mapping[str, str]
) -> list[str]:
    """Lines that set each target to its expression, working out shared terms once.

    `reads` gives the code that fetches each name. No name of the user's reaches the source.
    """
    used = set().union(*(expression.free_symbols for expression in expressions))
    names = [name for name in reads if sp.Symbol(name) in used]
    slots = {sp.Symbol(name): sp.Symbol(f"v{index}") for index, name in enumerate(names)}
    renamed = [expression.xreplace(slots) for expression in expressions]
    shared, results = sp.cse(renamed, symbols=sp.numbered_symbols("w"))
    code = _Printer().doprint
    return [
        *(f"{slots[sp.Symbol(name)]} = {reads[name]}" for name in names),
        *(f"{symbol} = {code(value)}" for symbol, value in shared),
        *(f"{target} = {code(value)}" for target, value in zip(targets, results, strict=True)),
    ]


def loop(index: str, count: int, body: list[str]) -> list[str]:
    """Lines of source, within a loop."""
    return [f"for {index} in range({count}):", *(f"    {line}" for line in body)]
