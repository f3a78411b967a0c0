"""Tables of text, for a terminal and for a notebook."""

import html
from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    rows: Sequence[Sequence[str]]
    # Whether the first row names the columns. If not, the first column names the rows.
    headed: bool = True


def lined_up(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines in which the cells of each column start at the same place."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def as_html(*parts: Table | str) -> str:
    """Tables and paragraphs, of which empty ones are left out. All text stays text."""
    body = "".join(_table(part) if isinstance(part, Table) else _paragraph(part) for part in parts)
    # The classes keep a notebook from typesetting the dollar signs in a name.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{'<br>'.join(map(html.escape, text.splitlines()))}</p>" if text else ""


def _table(table: Table) -> str:
    def line(cells: Sequence[str], headings: int) -> str:
        tags = ["th" if place < headings else "td" for place in range(len(cells))]
        inside = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for tag, cell in zip(tags, cells, strict=True))
        return f"<tr>{inside}</tr>"

    if not table.rows:
        return ""
    head = f"<thead>{line(table.rows[0], len(table.rows[0]))}</thead>" if table.headed else ""
    body = "".join(line(cells, not table.headed) for cells in table.rows[table.headed :])
    return f"<table>{head}<tbody>{body}</tbody></table>"
