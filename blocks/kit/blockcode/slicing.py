"""Generated code as a tree of steps, and the part of it that one result needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal


@dataclass(eq=False)
class Step:
    """Lines of a kernel. `reads` and `writes` name locals, regions of memory, and the results that callers ask for.

    The lines of an "if" or a "loop" are its head. A "group" is a place where steps can be added later.
    """

    lines: list[str]
    reads: Collection[str] = ()
    writes: Collection[str] = ()
    kind: Literal["plain", "if", "loop", "leave", "group"] = "plain"
    body: list[Step] = field(default_factory=list)
    otherwise: list[Step] = field(default_factory=list)


class Slicer:
    """Locals are assigned in one place, or where paths join, so dependence needs no analysis of flow."""

    def __init__(self, steps: list[Step]) -> None:
        self.steps = steps
        self.writers: dict[str, list[Step]] = defaultdict(list)
        # What a step needs apart from its data: the step around it, and for a loop the ways out of it.
        self.controls: dict[Step, list[Step]] = defaultdict(list)
        self._survey(steps, None, None)

    def _survey(self, steps: list[Step], parent: Step | None, loop: Step | None) -> None:
        for step in steps:
            for name in step.writes:
                self.writers[name].append(step)
            if parent is not None:
                self.controls[step].append(parent)
            if step.kind == "leave" and loop is not None:
                self.controls[loop].append(step)
            self._survey(step.body + step.otherwise, step, step if step.kind == "loop" else loop)

    def needed(self, results: Iterable[str]) -> set[Step]:
        seen = set(results)
        waiting = [step for name in seen for step in self.writers[name]]
        kept: set[Step] = set()
        while waiting:
            step = waiting.pop()
            if step not in kept:
                kept.add(step)
                waiting += self.controls[step]
                waiting += [writer for name in step.reads if name not in seen for writer in self.writers[name]]
                seen.update(step.reads)
        return kept

    def source(self, kept: set[Step]) -> str:
        counter = ["    spent = 0"] if any(step.kind == "loop" for step in kept) else []
        return "\n".join(["def code(s, t):", *counter, *_suite(self.steps, kept, "    "), ""])


def _suite(steps: list[Step], kept: set[Step], indent: str) -> list[str]:
    return list(_lines(steps, kept, indent)) or [f"{indent}pass"]


def _lines(steps: list[Step], kept: set[Step], indent: str) -> Iterator[str]:
    for step in filter(kept.__contains__, steps):
        yield from (indent + line for line in step.lines)
        if step.kind == "group":
            yield from _lines(step.body, kept, indent)
        elif step.kind in ("if", "loop"):
            yield from _suite(step.body, kept, indent + "    ")
            if not kept.isdisjoint(step.otherwise):
                yield f"{indent}else:"
                yield from _suite(step.otherwise, kept, indent + "    ")
