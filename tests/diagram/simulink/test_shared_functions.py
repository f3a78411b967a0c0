"""An entry in the language's table of functions serves parameters, block code, MATLAB scripts and MATLAB code."""

import numpy as np
import pytest

from loopwright.blocks.kit.language import evaluate
from loopwright.blocks.kit.language.functions import FUNCTIONS
from loopwright.diagram.simulink.matlab.evaluation import Evaluator
from loopwright.diagram.simulink.matlab.matlab_expressions import parse_expression

ONLY_TRANSLATED = ("erf", "erfc", "clip")


@pytest.mark.parametrize("name", [name for name, function in FUNCTIONS.items() if function.matlab])
def test_one_entry_reaches_every_evaluator(simulink, name):
    function, u = FUNCTIONS[name], np.array([0.25, 0.5, 0.75]) + (name == "acosh")
    others = [0.4, 0.6][: function.least - 1]
    arguments = ", ".join(map(str, ["u", *others]))
    expected, matlab = np.ravel(function.apply(u, *others)).astype(float), f"{function.matlab}({arguments})"

    block = {"type": "SubSystem", "script": f"function y = fcn(u)\ny = {matlab};"}
    model = simulink.through(block, str(u.tolist())).model
    assert model.blocks["b"].parameters["code"] == f"y = {name}({arguments})"
    found = [evaluate(f"{name}({arguments})", {"u": u}), model.run(engine="python")["out.1"][0]]
    if name not in ONLY_TRANSLATED:
        found.append(Evaluator().value(parse_expression(matlab), {"u": u[None]}))
    for value in found:
        np.testing.assert_allclose(np.ravel(value), expected, rtol=1e-14)
