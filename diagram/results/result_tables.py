"""A result as a table: final values for a terminal or a notebook, and a DataFrame."""

import html
from typing import Any

from .naming import columns
from .record import Record

MAX_SIGNALS = 40
MAX_ELEMENTS = 8


def final_values(result: Record) -> list[tuple[str, str]]:
    """The name and last value of each signal, time first. Long lists are cut short."""
    if not len(result.time):
        return []
    rows = [("time", f"{result.time[-1]:.10g}")]
    if result.j is not None:
        rows.append(("j", f"{result.j[-1]:.0f}"))
    for name in result.names[:MAX_SIGNALS]:
        last = result[name][-1].ravel()
        shown = [f"{value:.10g}" if last.size == 1 else f"{value:.6g}" for value in last[:MAX_ELEMENTS]]
        more = f" ... ({last.size} elements)" if last.size > MAX_ELEMENTS else ""
        rows.append((name, shown[0] if last.size == 1 else f"[{', '.join(shown)}{more}]"))
    if len(result.names) > MAX_SIGNALS:
        rows.append(("...", f"{len(result.names) - MAX_SIGNALS} more signals"))
    return rows


def aligned(rows: list[tuple[str, str]]) -> list[str]:
    width = max((len(name) for name, _ in rows), default=0)
    return [f"{name:{width}}  {value}".rstrip() for name, value in rows]


def _caption(result: Record) -> str:
    title = result.about.get("title")
    return f"Result{f' of {title}' if title else ''}: {len(result.time)} samples"


def as_text(result: Record) -> str:
    rows = [f"  {line}" for line in aligned(final_values(result))]
    return "\n".join([_caption(result) + ", ending at" * bool(rows), *rows, *result.notes])


def as_html(result: Record) -> str:
    rows = "".join(
        f"<tr><th>{html.escape(name)}</th><td>{html.escape(value)}</td></tr>" for name, value in final_values(result)
    )
    notes = "".join(f"<p>{html.escape(note)}</p>" for note in result.notes)
    head = "<thead><tr><th>Signal</th><th>Final value</th></tr></thead>"
    # The classes keep a notebook from typesetting the dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(_caption(result))}</p>'
        f"<table>{head}<tbody>{rows}</tbody></table>{notes}</div>"
    )


def data_frame(result: Record) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_pandas needs pandas; install it with `pip install pandas`.") from error

    headings = columns(result.recording)
    index = pandas.Index(result.time, name="time")
    frame = pandas.DataFrame(result.values[:, list(headings.values())], index=index, columns=list(headings))
    if result.j is not None:
        frame.insert(0, "j", result.j.astype(int))
    frame.attrs = dict(result.about)
    return frame
