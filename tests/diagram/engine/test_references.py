"""A parameter that names another block's."""

import time

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

import loopwright as lw

A, B = np.array([[0.0, 1.0], [-2.0, -3.0]]), np.array([[0.0], [1.0]])


def with_plant(**variables):
    model = lw.Model()
    model.variables.update(variables)
    model.add("one", "Constant", value=1)
    model.add("plant", "StateSpace", A=A, B=[0, 1], C=[1, 0])
    model.connect("one", "plant")
    return model


def value_of(model, expression):
    model = model.copy()
    model.add("probe", "Constant", value=expression)
    return model.simulation(engine="python").read("probe")


def problems(model):
    return [(problem.block, problem.parameter, problem.message) for problem in model.check()]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2 * plant.A", 2 * A),
        ("plant.A'", A.T),
        ("plant.A.T", A.T),
        ("plant.a[0, 1]", 1),
        ("[plant.A[1, 0] -one.value]", [-2, -1]),
        (["plant.A.size", "'plant'.A[1, 1]"], [4, -3]),
        ("plant.B @ plant.B'", B @ B.T),
        ("plant.A - plant.B @ plant.C", A - B @ [[1, 0]]),
        ("plant.initial + plant.D", 0),
        ("lqr(plant.A, plant.B, eye(2), 1)", (B.T @ scipy.linalg.solve_continuous_are(A, B, np.eye(2), 1))[0]),
    ],
)
def test_a_reference_works_inside_an_expression(expression, expected):
    np.testing.assert_allclose(value_of(with_plant(), expression), expected)


def test_a_block_given_a_system_can_be_named():
    model = with_plant()
    model.set("plant", system=scipy.signal.StateSpace(3 * A, B, [[1, 0]], 0))
    np.testing.assert_array_equal(value_of(model, "plant.A"), 3 * A)


def test_a_variable_keeps_its_meaning_beside_a_block_of_its_name():
    model = with_plant(M=[[1, 2], [3, 4]], plant=7)
    model.add("M", "Subsystem", variables={"T": 5})
    model.add("lag", "Subsystem", variables={"T": 6, "size": 8})
    np.testing.assert_array_equal(value_of(model, "M.T"), [[1, 3], [2, 4]])
    assert list(value_of(model, "['M'.T, lag.T, 2*lag.size, plant, plant.A[0, 1]]")) == [5, 6, 16, 7, 1]


def test_the_nearest_block_counts_and_paths_reach_the_others():
    model = with_plant()
    model.add("k", "Constant", value=2)
    model.add("my rig", "Subsystem", variables={"own": "k.value", "outer": "'../k'.value"})
    model.add("my rig/k", "Constant", value="3 * one.value")
    model.add("my rig/one", "Inport", value=100)
    assert list(value_of(model, "[k.value, 'my rig/k'.value, 'my rig'.own, \"my rig\".outer]")) == [2, 3, 3, 2]


def test_a_library_subsystem_names_and_is_named():
    typed = lw.Model()
    typed.add("plant", "Plant", A=A, B=B, Ce=[1, 0], initial=[1, 0])
    typed.add("r", "AdaptiveRegulator", A=A, B=B, Ce=[1, 0], scheme="published")
    for wire in (("plant.y", "r.y"), ("plant.e", "r.e"), ("r.u", "plant.u")):
        typed.connect(*wire)
    named = typed.copy()
    named.add("words", "Subsystem", variables={"scheme": "'published'"})
    named.set("r", A="plant.A", B="plant.B", Ce="plant.Ce", C="plant.C", scheme="words.scheme")
    first, second = (model.run(stop=0.1, step=0.01, record=["r.u"], engine="python") for model in (typed, named))
    assert first["r.u"].any()
    np.testing.assert_array_equal(first["r.u"], second["r.u"])
    np.testing.assert_array_equal(value_of(named, "r.A + 'r/stabilizer'.A"), 2 * A)


def test_a_choice_can_be_named():
    model = lw.Model()
    model.add("a", "Goto", visibility="b.visibility")
    model.add("b", "Goto", visibility="global", tag="B")
    assert all(parameter != "visibility" for _, parameter, _ in problems(model))
    model.set("a", visibility="b.tag")
    assert any("b.tag is neither a number nor a choice" in message for *_, message in problems(model))


def test_what_is_left_out_passes_on_but_does_no_arithmetic():
    model = with_plant()
    for name in ("first", "second"):
        model.add(name, "Plant")
        model.connect("one", f"{name}.u")
    model.set("second", Q="first.Q")
    assert problems(model) == []
    model.set("second", Q="2 * first.Q")
    [(block, parameter, message)] = problems(model)
    assert (block, parameter) == ("second", "Q") and "first.Q is left out" in message


@pytest.mark.parametrize("engine", ["python", "native"])
def test_live_tuning_reaches_those_that_name_the_parameter(engine):
    model = lw.Model()
    model.variables.update(k=1, twice="2 * a.value")
    model.add("a", "Constant", value="k")
    model.add("b", "Constant", value="10 * a.value")
    model.add("c", "Function", inputs=[], code="y = twice")
    simulation = model.simulation(engine=engine, step=0.1)
    simulation.advance(0.2)
    simulation.set(k=2)
    assert (simulation.read("b"), simulation.read("c")) == (20, 4)
    simulation.set("a", value=3)
    assert (simulation.read("b"), simulation.read("c")) == (30, 6)
    assert model.run(variables={"a.value": 4}, record=["b"], stop=0, engine=engine)["b"][-1] == 40


def test_sweeps_and_settings_follow():
    model = lw.Model()
    model.variables["twice"] = "2 * a.value"
    model.add("a", "Constant", value=1)
    model.add("b", "Constant", value="10 * a.value")
    model.settings.update(stop="a.value", step=0.5)
    table = lw.sweep(model, {"a.value": [1, 2]}, metrics={"m": "final(b) + twice + final(t)"}, jobs=1)
    assert list(table["m"]) == [13, 26]
    simulation = model.simulation(engine="python")
    simulation.set("a", value=3)
    assert simulation.run().time[-1] == 3


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("plnt.A", 'there is no block "plnt" for plnt.A; did you mean "plant"?'),
        ("Plant.A", 'did you mean "plant"?'),
        ("deleted.A", "name another block, or write the value."),
        ("plant.inital", 'the block "plant" has no parameter "inital"; did you mean "initial"?'),
        ("plant.A.B", 'there is no variable "plant.A.B"'),
        ("plant", "name a parameter of that block"),
        ("'plant/x'.A", '"plant" is no subsystem'),
        ("'../plant'.A", 'there is no block "../plant"'),
        ("k.A", 'the variable "k" has no ".A"'),
    ],
)
def test_a_wrong_reference_is_one_problem_where_it_is_written(expression, message):
    model = with_plant(k=1)
    model.add("probe", "Constant", value=expression)
    [(block, parameter, text)] = problems(model)
    assert (block, parameter) == ("probe", "value") and message in text


def test_a_mistake_in_the_named_block_is_reported_only_there():
    model = with_plant()
    model.add("probe", "Constant", value="plant.A")
    model.add("holder", "Subsystem", variables={"A": "plant.A"})
    model.set("plant", A="missing")
    assert [problem[:2] for problem in problems(model)] == [("plant", "A")]


def test_code_is_told_to_use_a_variable():
    model = with_plant()
    model.add("f", "Function", inputs=[], code="y = plant.A[0, 0]")
    [(block, _, message)] = problems(model)
    assert block == "f" and "define a variable as plant.A" in message


def test_a_circle_is_walked_once():
    model = lw.Model()
    model.add("bystander", "Constant", value="a.value")
    model.add("a", "Constant", value="b.value")
    model.add("b", "Constant", value="1 + s.k")
    model.add("s", "Subsystem", variables={"k": "c.value"})
    model.add("s/c", "Constant", value="a.value")
    walk = "a.value -> b.value -> s.k -> s/c.value -> a.value"
    assert problems(model) == [
        ("a", "value", f"parameters are defined in a circle ({walk}); give one of them a value.")
    ]
    model.set("a", value="v")
    model.variables["v"] = "a.value"
    assert [message for *_, message in problems(model)] == [
        "parameters are defined in a circle (v -> a.value -> v); give one of them a value."
    ]


def test_a_block_may_name_its_own_other_parameter():
    model = with_plant()
    model.set("plant", C="plant.B'", initial="diag(plant.A)")
    assert model.simulation(engine="python").read("plant") == -3


@pytest.mark.parametrize("end", ["1", "c0.value"])
def test_a_long_chain_that_doubles_at_each_link_is_quick(end):
    model, count = lw.Model(), 3000
    for n in range(count):
        model.variables[f"v{n}"] = f"c{n + 1}.value"
        model.add(f"c{n}", "Constant", value=f"(v{n} + c{n + 1}.value) / 2 + 1")
    model.add(f"c{count}", "Constant", value=end)
    start = time.process_time()
    if end == "1":
        assert model.simulation(engine="python").read("c0") == count + 1
    else:
        [(_, _, message)] = problems(model)
        assert "circle" in message and len(message) < 300
    assert time.process_time() - start < 20
