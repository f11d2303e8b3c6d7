"""Say what a result cannot be trusted for: in warnings, and wherever it is shown."""

import warnings
from html import escape

import pandas as pd


class FitWarning(UserWarning):
    """A fit or a posterior needs care; its ``notes`` say the same."""


class Noted:
    """A result that shows itself as a heading, a table and notes."""

    heading: str
    notes: list[str]

    def summary(self) -> pd.DataFrame:
        raise NotImplementedError

    def warn(self) -> None:
        for note in self.notes:
            warnings.warn(note, FitWarning, stacklevel=3)

    def __repr__(self) -> str:
        return "\n".join([self.heading, self.summary().to_string(float_format=_short), *self.notes])

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format=_short, border=0)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f'<p>{escape(self.heading)}</p><div style="overflow-x:auto">{table}</div>'
            + f"<ul>{notes}</ul>" * bool(notes)
        )


def _short(number: float) -> str:
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e10 else f"{number:.4g}"
