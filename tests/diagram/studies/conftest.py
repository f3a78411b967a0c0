import pytest

import loopwright as lw


@pytest.fixture
def build():
    """A model from wires, separated by semicolons, and blocks as name=(type, parameters)."""

    def make(wires, settings=None, **blocks):
        model = lw.Model()
        for name, (kind, parameters) in blocks.items():
            model.add(name, kind, **parameters)
        for wire in filter(None, wires.split(";")):
            model.connect(*wire.split("->"))
        model.settings = dict(settings or {})
        return model

    return make
