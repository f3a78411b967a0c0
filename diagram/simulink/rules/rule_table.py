"""The table from Simulink's block types to rules.

A key is a BlockType, or the name of a library block, with "dsp/" or "extras/" in front for those libraries. The
defaults are the values that a file means when it leaves a parameter out, which are often not those that a freshly
placed block shows. A file's own list of defaults comes first.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..context.made import Made
from ..context.site import Site
from ..source import SourceBlock

Rule = Callable[[Site], Made]


class Entry(NamedTuple):
    rule: Rule
    defaults: dict[str, str]


RULES: dict[str, Entry] = {}

# By how the library's name starts: the prefix of its keys.
_LIBRARIES = {"simulink_extras": "extras/", "dsp": "dsp/", "aerolib": "aero/"} | dict.fromkeys(
    ("simulink", "slpidlib", "pid_lib", "cstblocks", "ctrlSharedLib", "realtime_pacer_lib", "hdlsllib"), ""
)


def rule(*keys: str, **defaults: str) -> Callable[[Rule], Rule]:
    def register(function: Rule) -> Rule:
        RULES.update(dict.fromkeys(keys, Entry(function, defaults)))
        return function

    return register


def direct(keys: str, type: str, fixed: dict[str, Any] | None = None, **parameters: str) -> None:
    """An element-wise block of ours. Each parameter is written "Key=default", or as a formula over the keys."""
    defaults = dict(text.split("=") for text in parameters.values() if "=" in text)

    def convert(site: Site) -> Made:
        terms = {name: site.formula(text.partition("=")[0]) for name, text in parameters.items()}
        return site.make(type, None, **(fixed or {}), **terms)

    rule(*keys.split("|"), **defaults)(convert)


def coded(keys: str, inputs: str, code: str, outputs: str = "y", **defaults: str) -> None:
    """A Function block, from MATLAB statements over the inputs and the block's parameters."""
    rule(*keys.split("|"), **defaults)(lambda site: site.function(inputs, code, outputs))


def kind_of(block: SourceBlock) -> str:
    """The block's key in the table, which also serves to name its type in messages."""
    if block.chart is not None:
        return "MATLAB Function" if block.chart.script else "Stateflow chart"
    if block.mask_type == "Sigbuilder block":
        return "Signal Builder"
    if block.parameters.get("IsWebBlock") == "on":
        return "Dashboard"
    if block.type != "Reference":
        return block.type
    path = " ".join(block.parameters.get("SourceBlock", "").split())
    name = path.replace("//", "\0").rpartition("/")[2].replace("\0", "/")
    prefix = next((prefix for library, prefix in _LIBRARIES.items() if path.startswith(library)), None)
    return path if prefix is None or prefix + name not in RULES else prefix + name
