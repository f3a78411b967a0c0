"""Constrained adaptive minimisation."""

from ..kit.contract import Icon, kernel
from ..kit.numerics.dense import copy
from .cam_improved import ImprovedCAM
from .cam_published import PublishedCAM


class CAM(PublishedCAM, ImprovedCAM):
    """Minimise cost(x) subject to constraints(x) ≤ 0, from readings that may be noisy and may drift.

    It applies x = estimate + random dither, fits quadratic models to the readings by least squares with
    forgetting, and moves the estimate towards their optimum. Applied points may violate the constraints
    unless `backoff` is set; they never leave `lower` and `upper`.
    """

    def icon(s) -> Icon:
        return Icon(text="CAM")

    def setup(s) -> None:
        super().setup()
        s.use(jump=CAM.improved_jump if s.method == "improved" else CAM.published_jump)

    def review(s) -> list[str]:
        return s.progress(2 * s.features.size if s.method == "improved" else 3 * s.coefficients.size)

    @kernel
    def start(s, t: float) -> None:
        s.draw_point()

    @kernel
    def output(s, t: float) -> None:
        copy(s.x, s.applied)
        copy(s.estimate, s.centre)
        for i in range(s.multipliers.size):
            s.multipliers[i] = s.rho[i] * s.cost_scale / s.constraint_scale[i]

    @kernel
    def improved_jump(s, t: float) -> None:
        s.read_inputs()
        s.improved_step()
        s.draw_point()

    @kernel
    def published_jump(s, t: float) -> None:
        s.read_inputs()
        s.published_step()
        s.draw_point()
