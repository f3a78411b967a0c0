"""The solver, the step and the stop time."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..engine import AUTO
from ..engine.planning.settings import DEFAULT_STEPS, MOST_DEFAULT_STEPS, default_step
from .context.signal_properties import inherited, is_sampled
from .context.site import Site
from .matlab.matlab_tree import MatlabError
from .matlab.terms import Term, literal
from .network import FLOWING, Network
from .report import Report

_SAME = {"ode1": "euler", "ode2": "heun", "ode3": "rk3", "ode4": "rk4", "ode5": "dopri5"}
# The automatic choice is ode3 for ordinary differential equations, and without them the solver does not matter.
_SAME |= {"FixedStepAuto": "rk3", "FixedStepDiscrete": "rk4"}
_NEAREST = {"ode8": "dopri5", "ode14x": "sdirk", "ode1be": "sdirk"}
DEFAULTS = {"StartTime": "0", "StopTime": "10", "FixedStep": "auto", "MaxStep": "auto", "RelTol": "1e-3"}
_ENDLESS = 10
_PULSE_TIMES = ("Period", "PhaseDelay", "Period.*PulseWidth/100")
_SWITCHING = ("Step", "SignalGenerator")


def solver_of(configuration: dict[str, str]) -> str:
    return configuration.get("SolverName") or configuration.get("Solver") or "VariableStepAuto"


def is_variable_step(configuration: dict[str, str]) -> bool:
    return solver_of(configuration) not in _SAME | _NEAREST


@dataclass
class Timing:
    settings: dict[str, Any] = field(default_factory=dict)
    # What stops the model from running, with the reason.
    refusals: dict[str, str] = field(default_factory=dict)


def read_timing(site: Site, network: Network, report: Report) -> Timing:
    """`site` has the active configuration as its parameters."""
    timing, solver = Timing(), solver_of(site.block.parameters)

    def read(key: str, what: str) -> Term | None:
        try:
            return None if site.text(key) in ("auto", "") else site.term(key)
        except MatlabError as error:
            timing.refusals[what] = str(error)
            return None

    start, stop = read("StartTime", "start time"), read("StopTime", "stop time")
    if start is not None and start.number is None:
        report.note(f"the run starts at 0, whatever {start.text} is")
    elif start is not None and start.number != 0:
        timing.refusals["start time"] = f"a run here starts at 0, not at {start.number:g}"
    if stop is not None and stop.number == math.inf:
        report.note(f"the run has no end in Simulink, and stops at {_ENDLESS} s here")
    timing.settings["stop"] = _ENDLESS if stop is None or stop.number == math.inf else stop.written
    for key, what in (("LoadExternalInput", "external input"), ("LoadInitialState", "initial state")):
        if site.is_on(key) and (what == "initial state" or network.root.ports("Inport")):
            timing.refusals[what] = "loading it from the workspace is not supported"
    if site.has("WSVarName") or site.has("SourceName"):
        timing.refusals["configuration"] = "it is kept outside the file, so set the stop time and the step"
    if site.setting.variable_step:
        tolerance, longest = read("RelTol", "tolerance"), read("MaxStep", "longest step")
        allowed = min(max((tolerance and tolerance.number) or 1e-3, 1e-13), 0.1)
        most = longest.number if longest and longest.number and longest.number > 0 else math.inf
        end = _ENDLESS if stop is None or stop.number == math.inf else max(stop.number or 0, 0)
        timing.settings |= {"solver": AUTO, "tolerance": allowed}
        report.step = f"the solver auto, at the relative tolerance {allowed:g} of Simulink's variable-step solver."
        if end and _counts_steps(network):
            # Without continuous states there is no error to control, and Simulink takes its longest steps.
            parts = math.ceil(min(end / most * (1 - 1e-12), 1e9))
            longest_step = end / parts if parts else _automatic(network, end)
            taken = inherited([*_periods(network), *map(literal, _pulse_times(network))]) or literal(longest_step)
            timing.settings["step"] = taken.number
            report.step = f"{timing.settings['step']} s, as Simulink's solver steps a model with no continuous states."
        elif end / MOST_DEFAULT_STEPS <= most < end / DEFAULT_STEPS:
            periods = {period.number for period in _periods(network) if period.number}
            timing.settings["step"] = float(f"{default_step(end, periods, most):.15g}")
            report.step = f"{timing.settings['step']:g} s, which is within MaxStep, and {report.step}"
        return timing
    timing.settings["solver"] = (_SAME | _NEAREST)[solver]
    if solver in _NEAREST and _has(network, FLOWING):
        report.note(f"the solver {solver} is replaced by {_NEAREST[solver]}, whose error differs")
    if site.is_on("AutoInsertRateTranBlk") and len({period.text for period in _periods(network)}) > 1:
        report.note("the rate transitions that Simulink may insert are left out, so signals can come a period sooner")
    # These two have no stage at the end of a step.
    if timing.settings["solver"] not in ("euler", "rk3") and _has(network, FLOWING) and _has(network, _SWITCHING):
        report.note(
            "a source that switches on a step acts from there on; Simulink's last stage before it sees it already"
        )
    step = read("FixedStep", "step")
    if step is not None:
        timing.settings["step"], report.step = step.written, f"{step.text} s, as in Simulink."
    elif (step := inherited([*_periods(network), *map(literal, _pulse_times(network))])) is not None:
        timing.settings["step"] = step.number or step.text
        report.step = f"{timing.settings['step']} s, which divides every sample time, as Simulink would choose."
    else:
        end = timing.settings["stop"]
        known = stop.number if stop is not None and isinstance(end, str) else None
        parts = round(known / _automatic(network, known)) if known and 0 < known < math.inf else 50
        timing.settings["step"] = f"({end})/{parts}" if isinstance(end, str) else _automatic(network, end)
        report.step = (
            f"{timing.settings['step']} s: a fiftieth of the run, or a third of a source's period, as in Simulink."
        )
    return timing


def _automatic(network: Network, stop: float) -> float:
    return stop / max(50, math.ceil(min(3 * _fastest(network) * abs(stop), 1e9))) or 0.2


def _counts_steps(network: Network) -> bool:
    """Whether the results depend on the number of steps, and no continuous state settles that number."""
    stations = [station for station in network.stations.values() if station.through is None]
    if any(station.made is None or station.made.is_any(FLOWING) for station in stations):
        return False
    rates = {period.number for period in _periods(network)}
    return any(station.site.samples_every_step for station in stations) and len(rates) < 2 and None not in rates


def _periods(network: Network) -> Iterator[Term]:
    for station in network.stations.values():
        yield from (signal.rate for signal in station.outputs if signal.rate and is_sampled(signal.rate))


def _values(network: Network, formulas: dict[str, tuple[str, ...]]) -> Iterator[tuple[Site, float]]:
    """The positive values of these formulas, by the type of block, as far as they are known."""
    for station in network.stations.values():
        for text in formulas.get(station.block.type, ()) if station.made else ():
            with suppress(MatlabError):
                values = station.site.formula(text).value
                numbers = [] if values is None else values.ravel()[:100].tolist()
                yield from ((station.site, number) for number in numbers if 0 < number < math.inf)


def _pulse_times(network: Network) -> list[float]:
    """A fixed-step solver samples pulses at times that divide their own."""
    found = _values(network, {"DiscretePulseGenerator": _PULSE_TIMES})
    return [moment for site, moment in found if site.text("PulseType") == "Time based"]


def _fastest(network: Network) -> float:
    """The highest frequency of a source, in hertz."""
    found = _values(network, dict.fromkeys(("Sin", "SignalGenerator"), ("Frequency",)))
    return max(
        (f if site.has("Units") and site.text("Units") == "Hertz" else f / math.tau for site, f in found), default=0
    )


def _has(network: Network, types: tuple[str, ...]) -> bool:
    return any(station.made is not None and station.made.is_any(types) for station in network.stations.values())
