"""One table of text cells, for a terminal, a spreadsheet, Markdown, LaTeX or a notebook.

Cells may hold names from a user's files, so each format escapes what it would take for markup.
"""

import csv
import html
import io
import re
from collections.abc import Sequence

from ..basics.columns import table_lines
from ..basics.errors import InputError
from ..basics.text import printable, spreadsheet_text

Cells = Sequence[Sequence[str]]

_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
}


def render_table(cells: Cells, format: str) -> str:
    """Write the cells in this format. The first row is the header."""
    renderers = {
        "table": _as_aligned_text,
        "csv": _as_csv,
        "markdown": _as_markdown,
        "latex": _as_latex,
        "html": _as_html,
    }
    if format not in renderers:
        raise InputError(f"there is no format {format!r}. Choose one of {', '.join(renderers)}.")
    return renderers[format]([[printable(cell) for cell in row] for row in cells])


def _as_aligned_text(cells: Cells) -> str:
    """Fit the cells to the terminal. This is the only format that wraps them."""
    return "\n".join(table_lines(cells[0], cells[1:]))


def _as_csv(cells: Cells) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(spreadsheet_text, row) for row in cells)
    return text.getvalue().rstrip("\n")


def _as_markdown(cells: Cells) -> str:
    rows = [[re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", cell) for cell in row] for row in cells]
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _as_latex(cells: Cells) -> str:
    escapes = str.maketrans(_LATEX_ESCAPES)
    header, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in cells)
    begin = rf"\begin{{tabular}}{{{'l' * len(cells[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _as_html(cells: Cells) -> str:
    """Write an HTML table, whose classes keep a notebook from reading dollar signs as maths."""
    body = ""
    for number, row in enumerate(cells):
        tag = "th" if number == 0 else "td"
        body += f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"
    return f'<table class="tex2jax_ignore mathjax_ignore">{body}</table>'
