"""The phases of a step, as lists of kernel calls. The stepper decides when each phase runs."""

from ...compiler.phases import Call, Phases, Repeat, Statement, When
from ..stepping.newton import Newton
from .flatten import Part, Signal
from .memory import Layout
from .ordering import Loop, Task, tasks_of


def schedule(parts: list[Part], ordered: list[Task | Loop], layout: Layout, adaptive: bool) -> Phases:
    """The statements of each Phase that the stepper declares."""
    roles = ("start", "guard", "jump", "check", "update", "derivative", "next_moment", "trace_input")
    starts, guards, jumps, checks, updates, derivatives, announcements, traces = (
        [task for part in parts if part.block.kernels(role) for task in tasks_of(part, role)] for role in roles
    )
    guarded = {task.part for task in guards}
    timers = [task for task in jumps if task.part not in guarded]
    moving = moving_in(ordered)
    writer = _Writer(layout)
    phases: Phases = {
        "starts": [writer.call(task) for task in starts],
        "samples": writer.outputs(ordered, at_tick=True),
        "stage": writer.outputs(needed(moving, derivatives)),
        # Jumps that jump sets cause are recorded, so then every signal is needed.
        "before": writer.outputs(moving if guards else needed(moving, timers + traces)),
        "after": writer.outputs(ordered if guards else moving if adaptive else []),
        "guards": writer.block(guards, timed=False),
        "jumps": [When(layout.guards[t.part], [writer.call(t)]) for t in jumps if t.part in guarded],
        "timers": writer.block(timers, timed=True),
        "checks": writer.block(checks, timed=True),
        "updates": writer.block(updates, timed=True),
        "derivatives": writer.block(derivatives, timed=False),
    }
    if adaptive:
        phases["announcements"] = [writer.gated(t, Call(t.kernel, layout.announcers[t.part])) for t in announcements]
        phases["traces"] = writer.block(traces, timed=False)
    return phases


def tasks_in(item: Task | Loop) -> list[Task]:
    return [item] if isinstance(item, Task) else item.tasks


def moving_in(ordered: list[Task | Loop]) -> list[Task | Loop]:
    """What can change within a step. Constant and held signals, and what depends only on them, cannot."""
    changing: set[Signal] = set()
    moving = []
    for item in ordered:
        tasks = [task for task in tasks_in(item) if not task.timed]
        if any(task.moving or not changing.isdisjoint(task.reads) for task in tasks):
            moving.append(item)
            changing.update(signal for task in tasks for signal in task.writes)
    return moving


def needed(ordered: list[Task | Loop], readers: list[Task]) -> list[Task | Loop]:
    """What the inputs of `readers` depend on, and the outputs that they read back from their own block."""
    wanted = {signal for task in readers for signal in (*task.reads, *task.writes)}
    needed = []
    for item in reversed(ordered):
        if any(not wanted.isdisjoint(task.writes) for task in tasks_in(item)):
            needed.append(item)
            wanted.update(signal for task in tasks_in(item) for signal in task.reads)
    return needed[::-1]


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def call(self, task: Task, in_loop: bool = False) -> Call:
        return Call(task.kernel, self.layout.in_loop[task] if in_loop else self.layout.numbers[task.part])

    def gated(self, task: Task, call: Call) -> Statement:
        return call if task.part.gate is None else When(self.layout.signals[Signal(task.part.gate, 0)], [call])

    def conditional(self, task: Task, timed: bool, in_loop: bool = False) -> Statement:
        statement = self.gated(task, self.call(task, in_loop))
        if timed and task.part.ticks > 1:
            statement = When(self.layout.due[task.part.ticks], [statement])
        return statement

    def block(self, tasks: list[Task], timed: bool) -> list[Statement]:
        return [self.conditional(task, timed) for task in tasks]

    def outputs(self, ordered: list[Task | Loop], at_tick: bool = False) -> list[Statement]:
        statements: list[Statement] = []
        for item in ordered:
            tasks = [task for task in tasks_in(item) if at_tick or not task.timed]
            body = [self.conditional(task, task.timed, isinstance(item, Loop)) for task in tasks]
            if isinstance(item, Loop) and body:
                solver = self.layout.numbers[item.solver]
                body = [
                    Call(Newton.begin, solver),
                    Repeat(self.layout.binding(item.solver).result, [*body, Call(Newton.again, solver)]),
                ]
            statements += body
        return statements
