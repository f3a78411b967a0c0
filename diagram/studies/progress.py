"""How a long study says where it is."""

import contextlib
import sys
from collections.abc import Callable, Iterator

# Called with the share of the work that is done, from 0 to 1. Whatever it raises ends the study.
Progress = Callable[[float], object]


@contextlib.contextmanager
def reporting(progress: Progress | None) -> Iterator[Progress]:
    """`progress`, or without one a bar, which shows on a terminal or in a notebook once the work has proved long."""
    watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    if progress is not None or not watched:
        yield progress or (lambda share: None)
        return
    from tqdm import tqdm

    form = "{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
    with tqdm(total=1.0, bar_format=form, delay=0.5, leave=False, dynamic_ncols=True, miniters=0) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)
