"""One Simulink block in its place, as a rule sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ....blocks.kit import language
from ..matlab.evaluation import is_function
from ..matlab.function_code import translate_function
from ..matlab.matlab_expressions import parse_expression
from ..matlab.matlab_statements import parse_program
from ..matlab.matlab_tree import Expression, Function, Index, MatlabError, Name, names_in
from ..matlab.terms import Shape, Term, literal
from ..matlab.translation import Namespace, Translator
from ..source import SourceBlock
from .folder import Folder
from .made import Made, wrapped
from .signal_properties import CONTINUOUS, Signal, column, inherited, is_sampled, spread
from .variable_scope import Scope

T = TypeVar("T")

RANDOM = "the random numbers have Simulink's distribution and period, but are other ones"

# The keys that a parameter has had in other releases.
_FORMER = {
    "InitialCondition": ("X0", "vinit", "IC", "ic"),
    "SampleTime": ("samptime", "tsamp", "Ts"),
    "Table": ("OutputValues", "tableData"),
    "Coefficients": ("NumCoeffs",),
    "DelayLength": ("NumDelays", "delay"),
    "OutDataTypeStr": ("OutDataTypeMode", "LogicOutDataTypeMode"),
}


@dataclass
class Setting:
    """What all blocks of a model share."""

    folder: Folder
    variable_step: bool
    configuration: Mapping[str, str]
    # Texts that are carried as numbers, from 1.
    strings: list[str] = field(default_factory=list)


class Site:
    """Rules read parameters and inputs here. They raise MatlabError for what they cannot honour."""

    def __init__(self, block: SourceBlock, scope: Scope, setting: Setting) -> None:
        self.block, self.scope, self.setting = block, scope, setting
        self.defaults: Mapping[str, str] = {}
        self.inputs: list[Signal] = []
        # Whether it stands in a triggered subsystem, and the sample time that an atomic one imposes.
        self.triggered = False
        self.imposed: Term | None = None
        # The sample time of the blocks that it feeds, once that is known.
        self.downstream: Term | None = None
        self._terms: dict[str, tuple[Term, list[str]]] = {}
        self._code_has_unknowns = False
        self.begin()

    def begin(self) -> None:
        """Forget what the last pass of the rule found."""
        self.notes: list[str] = []
        self.read: set[str] = set()
        self.wants_downstream = self.samples_every_step = False
        # The variables, by our names, for lack of which the rule has failed.
        self.needs: list[str] = []

    @property
    def has_unknowns(self) -> bool:
        """Whether a parameter or its code reads a variable that lacks a value."""
        return self._code_has_unknowns or any(term.size is None for term, _ in self._terms.values())

    def note(self, *texts: str) -> None:
        self.notes += texts

    def has(self, key: str) -> bool:
        return any(name in self.block.parameters or name in self.defaults for name in (key, *_FORMER.get(key, ())))

    def text(self, key: str) -> str:
        self.read.update((key, *_FORMER.get(key, ())))
        for table in (self.block.parameters, self.defaults):
            for name in (key, *_FORMER.get(key, ())):
                if name in table:
                    return table[name].strip()
        raise MatlabError(f"the file does not give its {key}")

    def is_on(self, key: str) -> bool:
        return self.has(key) and self.text(key) == "on"

    def choice(self, key: str, options: Mapping[str, T]) -> T:
        text = self.text(key)
        for option, meaning in options.items():
            if _squeezed(option) == _squeezed(text):
                return meaning
        raise MatlabError(f'{key} "{text}" is not supported')

    def require(self, key: str, *allowed: str) -> None:
        if self.has(key):
            self.choice(key, dict.fromkeys(allowed))

    def expression(self, key: str) -> Expression:
        try:
            return parse_expression(self.text(key))
        except MatlabError as error:
            raise MatlabError(f"{key} = {self.text(key)[:80]}: {error}") from None

    def term(self, key: str, *, matrix: bool = False) -> Term:
        """A parameter in our language. With `matrix`, variables that lack a value may be matrices."""
        self.read.update((key, *_FORMER.get(key, ())))
        if key not in self._terms:
            node = self.expression(key)
            translator = Translator(self.scope, self.scope.script, numbers=not matrix)
            self.scope.script.caveats.clear()
            try:
                self._terms[key] = (translator.term(node), translator.caveats + self.scope.script.caveats)
            except MatlabError as error:
                self._lacks(node)
                raise MatlabError(f"{key} = {self.text(key)[:80]}: {error}") from None
        term, caveats = self._terms[key]
        self.note(*caveats)
        return term

    def value(self, key: str) -> Any:
        """A parameter as MATLAB holds it, for what has to be known at the time of the import."""
        node = self.expression(key)
        try:
            return self.scope.script.value(node, self.scope.values)
        except MatlabError as error:
            self._lacks(node)
            raise MatlabError(f"{key} = {self.text(key)[:80]}: {error}") from None

    def _lacks(self, node: Expression) -> None:
        called = node.base.name if isinstance(node, Index) and isinstance(node.base, Name) else ""
        for name in names_in(node):
            if (
                name[0].isalpha()
                and name not in ("end", called)
                and (self.scope.defines(name) or not is_function(name))
            ):
                try:
                    self.needs.append(self.scope.symbol((name,)).text)
                except MatlabError:
                    continue

    def parts(self, key: str) -> list[str]:
        """Keys for the parts of a parameter that has one expression for each dimension, with commas between."""
        parts, depth = [""], 0
        for mark in self.text(key):
            depth += (mark in "([{") - (mark in ")]}")
            parts[-1:] = [parts[-1], ""] if mark == "," and not depth else [parts[-1] + mark]
        named = {f"{key}{place + 1}": part for place, part in enumerate(parts)}
        self.defaults = {**self.defaults, **named}
        return list(named)

    def frozen(self, key: str) -> Any:
        """`value`, with a note if it comes from variables, which the block will then not follow."""
        if any(map(self.scope.defines, names_in(self.expression(key)))):
            self.note(f"{key} was worked out once, and will not follow changes of variables")
        return self.value(key)

    def numbers(self, key: str) -> list[int]:
        """A parameter that holds whole numbers."""
        value = self.value(key)
        if not isinstance(value, np.ndarray) or value.dtype.kind == "c" or not (np.abs(value) < 2**31).all():
            raise MatlabError(f'{key} "{self.text(key)[:80]}" holds no whole numbers')
        return [int(number) for number in value.ravel("F")]

    def formula(self, text: str) -> Term:
        """A MATLAB expression over the block's parameters, such as "PulseWidth/100"."""
        node = parse_expression(text)
        if isinstance(node, Name) and self.has(node.name):
            return self.term(node.name)
        term = Translator(_Parameters(self), self.scope.script, numbers=True).term(node)
        return literal(term.value) if term.value is not None and not language.names_in(term.text) else term

    def sample_time(self, key: str = "SampleTime") -> Term | None:
        """The block's own sample time, or None if it inherits one."""
        if not self.has(key) or not self.text(key):
            return self.imposed
        term = self.term(key)
        if term.size == 2:
            period, offset = self.formula(f"{key}(1)"), self.formula(f"{key}(2)")
            if offset.number != 0 and period.number not in (0, -1):
                raise MatlabError("a sample time with an offset is not supported")
            term = period if period.number is None or period.number > 0 else literal(period.number)
        if term.number is not None and not (term.number >= 0 or term.number == -1):
            raise MatlabError(f"the sample time {term.number:g} is not supported")
        return self.imposed if term.number == -1 else term

    def rate(self) -> Term | None:
        """Its own sample time, or that of its inputs, or failing both that of the blocks that it feeds."""
        if self.triggered:
            return CONTINUOUS
        rate = self.sample_time() or inherited(signal.rate for signal in self.inputs)
        if rate is None or (rate.number == np.inf and self.sample_time() is None):
            self.wants_downstream = True
            return self.downstream
        return rate

    def period(self) -> Term:
        """The period for a block with sampled state: 0, which is every step, if it has no discrete sample time."""
        rate = self.rate()
        if rate is not None and is_sampled(rate):
            return rate
        if not self.triggered:
            self.every_step()
        return CONTINUOUS

    def require_periodic(self) -> None:
        if self.triggered:
            raise MatlabError("it needs the time between triggers, which is not supported")

    def every_step(self) -> None:
        self.samples_every_step = True
        if self.setting.variable_step:
            self.note("it samples at every step, so its result depends on the steps, which need not be Simulink's")

    def make(self, type: str, shape: Shape | None = None, **parameters: Any) -> Made:
        """A block with one output, by default element-wise in its inputs and in the parameters that are Terms."""
        given = [
            column(value.shape) for key, value in parameters.items() if isinstance(value, Term) and key != "period"
        ]
        shape = shape or spread([*(signal.shape for signal in self.inputs), *given])
        written = {key: v.written if isinstance(v, Term) else v for key, v in parameters.items() if v is not None}
        return Made(type, written, [shape])

    def function(self, inputs: str, code: str, outputs: str = "y", shapes: Sequence[Shape] = ()) -> Made:
        """A Function block from MATLAB statements over the named inputs, the block's parameters and the time t."""
        (function,) = parse_program(f"function [{outputs}] = f({inputs})\n{code}")
        assert isinstance(function, Function)
        return self.translated(function, function.inputs, _Parameters(self), shapes=shapes)

    def translated(
        self,
        function: Function,
        inputs: Sequence[str],
        names: Namespace,
        local: Sequence[Function] = (),
        shapes: Sequence[Shape] = (),
    ) -> Made:
        if len(inputs) < len(self.inputs):
            raise MatlabError("it has more inputs than its function")
        shapes = [*(shapes or [signal.shape for signal in self.inputs]), *[(1, 1)] * len(inputs)]
        functions: dict[str, Function | None] = {other.name: other for other in local}

        def library(name: str) -> Function | None:
            if name not in functions:
                found = [] if is_function(name) else self.setting.folder.functions(name)
                functions.update({other.name: other for other in found[1:]} | {name: next(iter(found), None)})
                self.note(*[f"the function {name} is copied from its file beside the model"] * bool(found))
            return functions[name]

        code = translate_function(function, dict(zip(inputs, shapes, strict=False)), names, library)
        self.note(*code.caveats)
        self._code_has_unknowns |= any(map(self.scope.lacks, language.names_in(code.text)))
        parameters: dict[str, Any] = {"inputs": code.inputs, "outputs": code.outputs, "code": code.text}
        if code.state:
            parameters |= {"state": code.state, "period": self.period().written}
        shapes = [column(shape) if shape == (None, None) else shape for shape in code.shapes]
        made = Made("Function", parameters, shapes, logical=code.logical)
        return self._with_noise(made, code.draws) if code.draws else made

    def _with_noise(self, made: Made, draws: Mapping[str, tuple[str, int]]) -> Made:
        self.note(RANDOM)
        period = self.period().written
        made.parameters |= {"inputs": [*made.parameters["inputs"], *draws], "period": period}
        kinds: dict[str, dict[str, Any]] = {
            "rand": {"distribution": "uniform", "mean": 0.5, "std": "1/sqrt(12)"},
            "randn": {},
        }
        return wrapped(
            made, [Made("Noise", kinds[kind] | {"width": n, "period": period}) for kind, n in draws.values()]
        )


def _squeezed(text: str) -> str:
    return "".join(text.split()).casefold()


class _Parameters:
    """A block's parameters as the variables of a formula."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.values: dict[str, Any] = {}

    def defines(self, name: str) -> bool:
        return name in ("t", "period") or self.site.has(name)

    def symbol(self, path: tuple[str, ...]) -> Term:
        if path == ("t",):
            return Term("t")
        return self.site.period() if path == ("period",) else self.site.term(path[0])
