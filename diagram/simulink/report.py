"""What an import found, and where the model differs from the one in Simulink."""

from collections.abc import Iterable
from dataclasses import dataclass, field

# So many blocks are named for one difference.
_NAMED = 6


@dataclass
class Report:
    file: str
    release: str = ""
    blocks: int = 0
    # The path of each placeholder, and why it is one.
    placeholders: list[tuple[str, str]] = field(default_factory=list)
    # The variables that have no value, each with what is known of the cause.
    missing: dict[str, str] = field(default_factory=dict)
    # Where the variables came from: callbacks, scripts and data files.
    sources: list[str] = field(default_factory=list)
    step: str = ""
    # Each known difference, with the paths of the blocks that it concerns.
    differences: dict[str, list[str]] = field(default_factory=dict)
    # What else stops the model from running.
    problems: list[str] = field(default_factory=list)

    def note(self, text: str, block: str = "") -> None:
        blocks = self.differences.setdefault(text, [])
        if block and block not in blocks[-1:]:
            blocks.append(block)

    @property
    def complete(self) -> bool:
        """Whether the model can run as it is."""
        return not (self.placeholders or self.missing or self.problems)

    @property
    def summary(self) -> str:
        counts = ((len(self.placeholders), "placeholder"), (len(self.missing), "missing variable"))
        obstacles = [_counted(count, noun) for count, noun in (*counts, (len(self.problems), "problem")) if count]
        verdict = f"cannot run yet: {', '.join(obstacles)}" if obstacles else "ready to run"
        release = f" ({self.release})" if self.release else ""
        return f"{self.file}{release}: {_counted(self.blocks, 'block')}, {verdict}."

    def __str__(self) -> str:
        unexplained = ", ".join(name for name, cause in self.missing.items() if not cause)
        sections = {
            "Placeholders, to be replaced": [f'"{path}": {reason}' for path, reason in self.placeholders],
            "Missing variables, to be filled in or given with --script or --set": [
                *filter(None, [unexplained]),
                *(f"{name} ({cause})" for name, cause in self.missing.items() if cause),
            ],
            "Problems": self.problems,
            "Variables from": self.sources,
            "Step": [self.step] if self.step else [],
            "Differences from Simulink": [f"{_named(blocks)}{text}" for text, blocks in self.differences.items()],
        }
        parts = ["\n  ".join([f"{title}:", *lines]) for title, lines in sections.items() if lines]
        return "\n".join([self.summary, *parts])


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _named(blocks: Iterable[str]) -> str:
    names = [f'"{path}"' for path in blocks]
    rest = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return f"{', '.join(names[:_NAMED])}{rest}: " if names else ""
