"""Reading a reset trigger, for the integrators and the PID controllers."""

from ..kit.contract import Block, Choice, Input, Scalar, State

EDGES = ["none", "rising", "falling", "either", "level"]


class Resettable(Block):
    """A subclass declares these fields itself, as their order is that of its ports and parameters."""

    abstract = True
    reset: Choice
    trigger: Input
    was_high: State
    started: Scalar[bool]

    def high(s, i: int) -> float:
        return float(s.trigger[i] != 0.0 if s.reset == "level" else s.trigger[i] > 0.0)

    def fires(s, i: int) -> bool:
        """Whether the trigger has changed in a way that resets."""
        if not s.started:
            return False
        if s.reset == "rising":
            return bool(s.high(i) > s.was_high[i])
        if s.reset == "falling":
            return bool(s.high(i) < s.was_high[i])
        return bool(s.high(i) != s.was_high[i])
