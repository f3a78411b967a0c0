"""The studies that a user's run calls on, which the engine and its results are handed and do not know."""

from ..engine import Advisers
from ..errors import Problem
from ..graph import ModelGraph
from ..results import Panel, Record
from ..results.terrain import Mapper


def blame_step(model: ModelGraph, time: float) -> str:
    from ..studies import step_stability

    return step_stability.blame_step(model, time)


def check_step(model: ModelGraph) -> list[Problem]:
    from ..studies import step_stability

    return step_stability.unstable_at_start(model)


def surveyor(panel: Panel, record: Record, variables: int) -> Mapper:
    from ..studies.surveying import Surveyor

    return Surveyor(panel, record, variables)


ADVISERS = Advisers(blame_step, surveyor, check_step)
