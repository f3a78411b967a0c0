import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose

import loopwright as lw
from loopwright.diagram.results.terrain import Unmappable, paths_of, window_of
from loopwright.diagram.studies.surveying import Surveyor

SQUARE = ((-2.0, 2.0), (-2.0, 2.0))


def mapped(code, point=(1, 0.5), inputs=("x",), **scope):
    model = lw.Model()
    model.settings.update(stop=10, step=1)
    model.variables["radius"] = 1
    model.add("point", "Constant", value=point)
    model.add("map", "Function", inputs=inputs, outputs=["y", "g"] if "g =" in code else ["y"], code=code)
    model.add("scope", "Landscape", **{"function": "map", **scope})
    model.connect("point", "map")
    model.connect("point", "scope")
    return model


def picture(model, window=SQUARE, **settings):
    result = model.run(**settings)
    (panel,) = result.recording.panels
    variables = next(iter(paths_of(panel, result).values())).shape[1]
    return Surveyor(panel, result, variables).picture(window[:variables])


def radii(line, centre=(0, 0)):
    return np.linalg.norm(line[np.isfinite(line[:, 0])] - centre, axis=1)


def test_level_sets_of_a_bowl_are_circles_from_the_inside_out():
    lines = picture(mapped("y = (x[0] - 0.5)^2 + x[1]^2")).lines
    assert len(lines) == 16
    assert max(np.ptp(radii(line, (0.5, 0))) for line in lines) < 1e-3
    assert np.all(np.diff([radii(line, (0.5, 0))[0] for line in lines]) > 0)


def test_the_infeasible_region_follows_the_runs_variables():
    (outline,) = picture(mapped("y = x[0]\ng = [radius^2 - dot(x, x), -1]"), variables={"radius": 1.5}).infeasible
    assert_allclose(radii(outline), 1.5, atol=1e-3)


def test_one_variable_gives_the_curve_and_lifts_paths_onto_it():
    curve = picture(mapped("y = x^3\ng = x - 1", point=1))
    assert_allclose(curve.lines[0][:, 1], curve.lines[0][:, 0] ** 3)
    assert_allclose(curve.place(np.array([[0.5]])), [[0.5, 0.125]])
    assert Path(curve.infeasible[0]).contains_points([(0.9, 0), (1.1, 0)]).tolist() == [False, True]


def test_two_scalar_inputs_are_the_coordinates():
    model = mapped("y = a + 2 * b", inputs=["a", "b"])
    model.disconnect("point", "map")
    model.add("split", "Demux")
    for wire in [("point", "split"), ("split.1", "map.a"), ("split.2", "map.b")]:
        model.connect(*wire)
    assert max(np.ptp(line @ [1, 2]) for line in picture(model).lines if np.isfinite(line).all()) < 1e-9


def test_other_inputs_keep_their_sources():
    model = mapped("y = norm(x - centre)", inputs=["x", "centre"])
    model.add("centre", "Constant", value="[radius, 0]")
    model.connect("centre", "map.centre")
    assert np.ptp(radii(picture(model).lines[3], (1, 0))) < 1e-3


def test_a_subsystems_own_variables_count():
    model = lw.Model()
    model.add("inner", "Subsystem").inner = inner = mapped("y = x[0]\ng = radius^2 - dot(x, x)")
    model.variables["half"] = 0.25
    inner.variables["radius"] = "2 * half"
    assert_allclose(radii(picture(model, stop=1, step=1).infeasible[0]), 0.5, atol=1e-3)


def test_where_the_cost_is_not_finite_the_map_is_blank():
    lines = picture(mapped("y = sqrt(x[0]) + x[1]")).lines
    assert len(lines) > 10
    assert min(np.nanmin(line[:, 0]) for line in lines) >= -1e-12


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (mapped("y = x[0]", function="mop"), 'did you mean "map"'),
        (mapped("y = x[0]", function="point"), "has no input"),
        (mapped("y = x[0]", function="inner/map"), "no subsystem"),
        (mapped("y = x[0]", cost="z"), 'no output "z"'),
        (mapped("y = x"), "not one number"),
        (mapped("y = x[0]", point=[1, 2, 3]), "width 3"),
        (mapped("y = x[0] + (t > 9)"), "changes with time"),
    ],
)
def test_what_cannot_be_mapped_says_why_in_the_figure(model, message, tmp_path):
    with pytest.raises(Unmappable, match=message):
        picture(model)
    (axes,) = np.ravel(model.run().plot(tmp_path / "figure.svg"))
    assert message in axes.texts[0].get_text().replace("\n", " ")


def test_a_block_with_memory_is_not_mapped():
    model = lw.load("cam_fermenter").varied(stop=60, variables={"landscape.function": "fermenter"})
    result = model.run()
    with pytest.raises(Unmappable, match="memory"):
        Surveyor(result.recording.panels[0], result, 2).picture(((1, 3), (1, 3)))


def test_the_window_holds_the_path_unless_corners_are_given():
    points = np.array([[1e-3, 5.0], [4e-3, 5.0]])
    (panel,) = mapped("y = x[0]").run().recording.panels
    lower, upper = np.transpose(window_of(panel, points))
    assert np.all((lower < points) & (points < upper))
    assert upper[0] - lower[0] < 0.01
    (panel,) = mapped("y = x[0]", lower=[0, 1], upper=[2, 3]).run().recording.panels
    assert window_of(panel, points) == ((0, 2), (1, 3))


def test_the_figure_shows_path_ends_and_shading(tmp_path):
    result = lw.load("cam_constrained").run(stop=100)
    axes = result.plot(tmp_path / "figure.png")[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["estimate", "start", "end", "infeasible"]
    path = next(line for line in axes.lines if line.get_label() == "estimate")
    assert_allclose(path.get_xydata(), result["seeker.estimate"])


def test_a_mapped_block_may_name_parameters_of_blocks_that_are_not_mapped():
    model = mapped("y = (x[0] - centre)^2 + x[1]^2", inputs=("x", "centre"))
    model.add("far", "Constant", value=0.25)
    model.add("centre", "Constant", value="2 * far.value")
    model.connect("centre", "map.centre")
    assert max(np.ptp(radii(line, (0.5, 0))) for line in picture(model).lines) < 1e-3
