"""Level-1 S-functions whose MATLAB file is beside the model: one function that a flag turns into several."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..context.made import Made, composed
from ..context.signal_properties import CONTINUOUS, is_sampled
from ..context.site import Site
from ..matlab.function_code import GLOBAL, SCRATCH
from ..matlab.matlab_expressions import parse_expression
from ..matlab.matlab_tree import Function, Index, MatlabError, Name, Number, assigned_in, dotted, names_in
from ..matlab.matlab_values import Lost, fits, flat, matrix, whole
from ..matlab.rewriting import commands
from ..matlab.script import Script, Workspace
from ..matlab.terms import Shape, Term, literal, size_of
from .rule_table import rule

_SIZES, _DERIVATIVE, _UPDATE, _OUTPUT = range(4)
_COUNTS = ("NumContStates", "NumDiscStates", "NumInputs", "NumOutputs")
_NOTHING = np.zeros((0, 0))


@rule("S-Function", FunctionName="system", Parameters="", SFunctionModules="")
def s_function(site: Site) -> Made:
    functions = site.setting.folder.functions(site.text("FunctionName"))
    if not functions or len(functions[0].inputs) < 4 or not functions[0].outputs:
        raise MatlabError("its code is not a level-1 MATLAB file beside the model")
    names = _Arguments(site, functions[0])
    (flowing, sampled, inputs, outputs), initial, times = names.start(functions)
    if (flowing and sampled) or min(flowing, sampled) < 0 or initial.size not in (0, flowing + sampled):
        raise MatlabError("both kinds of state, or a number of states that is not fixed, are not supported")
    if not outputs:
        site.note("it has no outputs, so what it does is left out")
        return Made("Terminator" if inputs else "")
    site.note(f"its code is copied from {site.text('FunctionName')}.m")
    site.defaults = {**site.defaults, "SampleTime": "0" if flowing else literal(times).text if times.size else "-1"}
    if times.size > 2 or (flowing and times.size and times[0] > 0):
        raise MatlabError("several sample times, or continuous states with one, are not supported")
    state, signal = functions[0].inputs[1:3]
    width = inputs if inputs > 0 else site.inputs[0].size if site.inputs else 1
    ports: dict[str, Shape] = {state: (flowing + sampled, 1)} if flowing or sampled else {}
    ports |= {signal: (width, 1)} if inputs else {}

    def part(flag: int, count: int) -> Made:
        names.flag = flag
        main = replace(functions[0], outputs=functions[0].outputs[:1])
        made = site.translated(main, list(ports), names, functions[1:], list(ports.values()))
        if "state" in made.parameters or made.inner:
            raise MatlabError("persistent variables and random numbers in an S-function are not supported")
        if count > 0 and (size := size_of(made.shapes[0])) not in (count, None):
            raise MatlabError(f"it gives {size} outputs for the flag {flag}, where it declares {count}")
        return made

    output = part(_OUTPUT, outputs)
    shape = (outputs if outputs > 0 else size_of(output.shapes[0]), 1)
    if not flowing and not sampled:
        return replace(output, shapes=[shape], logical=(), width=width)
    start = initial.tolist() if initial.size else [0] * (flowing + sampled)
    if flowing:
        blocks = {"change": part(_DERIVATIVE, flowing), "x": Made("Integrator", {"initial": start})}
        rate = CONTINUOUS
    else:
        rate = site.period()
        blocks = {"change": part(_UPDATE, sampled), "x": Made("UnitDelay", {"initial": start, "period": rate.written})}
        output.parameters["period"] = rate.written if is_sampled(rate) else 0
    wires = ["change -> x", "x -> change.1", "x -> output.1", "output -> y"]
    wires += ["u -> change.2", "u -> output.2"] * bool(inputs)
    return replace(composed(["u"] * bool(inputs), blocks | {"output": output}, wires, shape), rate=rate, width=width)


class _Arguments:
    """What the function sees: the time, the flag, the block's parameters, and global variables."""

    def __init__(self, site: Site, main: Function) -> None:
        self.site, self.flag = site, _SIZES
        self.time, *self.empty, self.flag_name = main.inputs[:4]
        keys = site.parts("Parameters") if site.text("Parameters") else []
        self.keys = dict(zip(main.inputs[4:], keys, strict=False))
        self.values: dict[str, Any] = {name: site.value(key) for name, key in self.keys.items()}
        # The global variables that the function sets when it starts.
        self.own: dict[str, Any] = {}
        self.changing: set[str] = set()

    def start(self, functions: list[Function]) -> tuple[list[int], Any, Any]:
        """The counts, the first state and the sample time, which the function gives for the flag 0."""
        for function in functions:
            if function is functions[0] or "simsizes" not in names_in(function.body):
                declared = {name for command in commands(function.body, "global") for name in command.words}
                self.changing |= declared & assigned_in(function.body)
        outer = self.site.scope.script
        script = Script(Workspace(dict(self.site.scope.values)), outer.folder)
        script.functions = {function.name: function for function in functions}
        script.limit = max(outer.limit - outer.work, 0) // 8
        given = {f"_{place}": value for place, value in enumerate([_NOTHING] * 2 + list(self.values.values()))}
        x, u, *more = map(Name, given)
        try:
            call = Index(Name(functions[0].name), (Number(0.0), x, u, Number(0.0), *more))
            sizes, initial, _, times = script.values(call, given, 4)
        finally:
            outer.work += script.work
        times = _NOTHING if len(functions[0].outputs) < 4 else times
        counts = [sizes.get(key) for key in _COUNTS] if isinstance(sizes, dict) else [sizes]
        if lost := next((value for value in (*counts, initial, times) if isinstance(value, Lost)), None):
            raise MatlabError(f"its sizes or its first state cannot be worked out ({lost.reason.lstrip(', ')})")
        if not isinstance(sizes, dict):
            counts = [[*flat(sizes), 0, 0, 0, 0][place] for place in (0, 1, 3, 2)]
        self.own = {name: v for name, v in script.base.values.items() if v is not self.site.scope.values.get(name)}
        if self.own or (self.keys and matrix(initial).size):
            self.site.note("what it sets when it starts was worked out once, and will not follow changes of variables")
        self.site.note(*script.caveats, *script.workspace.caveats)
        if flat(initial).dtype.kind == "c" or not np.isfinite(flat(initial)).all():
            raise MatlabError("its first state is not real and finite")
        numbers = [whole(0 if count is None else count) for count in counts]
        fits(max(numbers))
        return numbers, flat(initial), flat(times)

    def defines(self, name: str) -> bool:
        return name in (self.time, self.flag_name, SCRATCH, *self.empty, *self.keys) or name.startswith(GLOBAL)

    def symbol(self, path: tuple[str, ...]) -> Term:
        name, fields = path[0].removeprefix(GLOBAL), path[1:]
        if path[0].startswith(GLOBAL) and name in self.changing:
            raise MatlabError(f"the global variable {name} changes during the run, which is not supported")
        if path[0].startswith(GLOBAL) and name in self.own:
            return literal(self.site.scope.script.value(parse_expression(".".join((name, *fields))), self.own))
        if path[0].startswith(GLOBAL):
            return self.site.scope.symbol((name, *fields))
        if name in self.keys and fields and (start := dotted(self.site.expression(self.keys[name]))):
            return self.site.scope.symbol(start + fields)
        if fields or not self.defines(name):
            raise MatlabError(f"{'.'.join(path)} is not defined")
        if name in self.keys:
            return self.site.term(self.keys[name], matrix=True)
        return Term("t") if name == self.time else literal(self.flag if name == self.flag_name else _NOTHING)
