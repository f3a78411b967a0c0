"""Words as people write them, and help with those that are almost right."""

import pytest

from loopwright.blocks.kit.text.spelling import nearest


@pytest.mark.parametrize(
    ("kind", "inputs", "name", "written", "meant"),
    [
        ("Noise", [], "distribution", "Normal", "gaussian"),
        ("CAM", [1], "method", "published", "newton"),
        ("MultiUnit", [1, 2], "method", "noise-free", "noise_free"),
        ("Filter", [1], "response", "High pass", "highpass"),
        ("TimeSeries", [], "interpolation", "zoh", "hold"),
    ],
)
def test_a_choice_has_other_spellings(bench, kind, inputs, name, written, meant):
    runs = [bench(kind, *inputs, **{name: word}).run(stop=3, step=0.5).values.tolist() for word in (written, meant)]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("name", "known", "remedy"),
    [
        ("num", ["numerator", "denominator"], 'did you mean "numerator"?'),
        ("center", ["centre", "offset"], 'did you mean "centre"?'),
        ("Sine Wave Function", ["Sine", "Sign"], 'did you mean "Sine"?'),
        ("normal", ["gaussian", "uniform"], "use one of: gaussian, uniform."),
    ],
)
def test_only_a_near_name_is_suggested(name, known, remedy):
    assert nearest(name, known) == remedy
