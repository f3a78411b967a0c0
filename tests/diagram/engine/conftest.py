import pytest

import loopwright as lw


@pytest.fixture
def build():
    """A model from wires, written "a -> b; b -> c.2", and blocks as name="Type" or name=("Type", parameters)."""

    def build(wires="", blocks=None, **more):
        model = lw.Model()
        for name, block in {**(blocks or {}), **more}.items():
            kind, parameters = (block, {}) if isinstance(block, str) else block
            model.add(name, kind, **parameters)
        for wire in filter(str.strip, wires.split(";")):
            model.connect(*wire.split("->"))
        return model

    return build


@pytest.fixture(params=["python", "linked", "optimised"])
def engine(request, monkeypatch):
    """Each of the three ways of running, as the value of `engine=`."""
    monkeypatch.setenv("LOOPWRIGHT_OPTIMISE", "always" if request.param == "optimised" else "never")
    return "python" if request.param == "python" else "native"


@pytest.fixture
def flowing(build):
    def make(code, initial, stop, scale=1):
        """In `code`, T is the time before scaling."""
        code = "\n".join(["T = t / k", *map(str.strip, code.split(";")), "dx = dx / k", "y = x"])
        model = build(x=("NonlinearPlant", {"inputs": 0, "code": code, "initial": initial}))
        model.variables["k"], model.settings["stop"] = scale, stop * scale
        return model

    return make
