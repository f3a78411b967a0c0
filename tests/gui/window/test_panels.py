import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QLabel

import loopwright as lw
from loopwright import library
from loopwright.diagram.files import dumps
from loopwright.diagram.model import loads


def one(kind, **parameters):
    model = lw.Model()
    model.add("it", kind, **parameters)
    return model


def test_every_type_has_a_page_and_looking_changes_nothing(user):
    model = lw.Model()
    for kind in library.type_names():
        model.add(kind, kind)
    user.open(model)
    for kind in library.type_names():
        user.document.select([kind])
        entry, page = library.find(kind), user.workspace.inspector.page
        if isinstance(entry, type):
            assert list(page.entries) == list(entry.settings)
        user.workspace.inspector.focus()
    assert user.document.undo_stack.count() == 0


def test_an_expression_shows_its_value_while_it_is_typed_and_a_mistake_is_kept_and_marked(user):
    user.open("pid_loop")
    user.select("pid")
    entry = user.entry("kp")
    user.fill(entry.editor.field, "10*zeta", then="")
    assert entry.remark.text() == "= 2"
    assert user.document.undo_stack.isClean()
    user.press("Esc")
    assert entry.editor.field.text() == "2"
    user.set(kp="10*zetta")
    assert "zeta" in entry.remark.text()
    assert entry.editor.field.property("invalid")
    assert loads(dumps(user.document.model)).blocks["pid"].parameters["kp"] == "10*zetta"
    user.set(kp="")
    assert "kp" not in user.document.model.blocks["pid"].parameters
    assert not entry.editor.field.property("invalid")


def test_what_is_typed_goes_to_its_own_block_when_another_is_clicked(user):
    user.open("pid_loop")
    user.select("limit")
    user.fill(user.entry("upper").editor.field, "7", then="")
    user.select("pid")
    assert user.document.model.blocks["limit"].parameters["upper"] == 7
    assert "upper" not in user.document.model.blocks["pid"].parameters


def test_a_number_becomes_a_variable_with_a_slider(user):
    user.open("pid_loop")
    user.select("pid")
    user.entry("kp").editor.findChild(QAction, "settings").trigger()
    user.settle()
    assert (user.document.model.variables["kp"], user.document.model.blocks["pid"].parameters["kp"]) == (2, "kp")
    assert user.workspace.variables.rows["", "kp"].slider.isVisible()
    assert user.entry("kp").remark.text() == "= 2"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ([[0, 1], [-2, -3]], [[9, 1], [-2, -3]]),
        ("[0 1; -2 -3]", [[9, 1], [-2, -3]]),
        ("[0, 1; -k, max(k, 2)]", "[[9, 1], [-k, max(k, 2)]]"),
        ("k * eye(2)", [[9, 0], [0, 4]]),
    ],
)
def test_the_table_edits_a_cell_and_keeps_the_others(user, written, expected):
    model = one("StateSpace", A=written)
    model.variables["k"] = 4
    user.open(model)
    user.select("it")
    user.entry("A").editor.table.trigger()
    dialog = user.dialog()
    assert ("replaces the expression" in dialog.note.text()) == ("eye" in str(written))
    user.wait(dialog.table.hasFocus)
    user.type("9")
    user.press("Tab")
    user.click(dialog.buttons.buttons()[0])
    assert user.document.model.blocks["it"].parameters["A"] == expected


def test_the_table_grows_to_take_cells_from_a_spreadsheet(user):
    user.open(one("StateSpace", A=[[1]]))
    user.select("it")
    user.entry("A").editor.table.trigger()
    dialog = user.dialog()
    user.wait(dialog.table.hasFocus)
    QApplication.clipboard().setText("1\t2.5\r\n3\t-4\r\n")
    user.press("Ctrl+V")
    assert dialog.written == [[1, 2.5], [3, -4]]


def test_code_is_indented_coloured_and_checked(user):
    user.open(one("Function"))
    user.select("it")
    area = user.entry("code").editor.area
    user.click(area.viewport())
    user.press("Ctrl+A")
    user.type("if u > 0:")
    user.press("Return")
    user.type("y = sinn(u)")
    user.press("Ctrl+Return")
    assert user.document.model.blocks["it"].parameters["code"] == "if u > 0:\n    y = sinn(u)"
    assert [(span.start, span.length) for span in area.document().firstBlock().layout().formats()] == [(0, 2), (7, 1)]
    with user.document.edit("Wire") as model:
        model.add("one", "Constant")
        model.connect("one", "it")
    user.wait(lambda: "line 2" in user.entry("code").remark.text() + user.workspace.inspector.page.complaint.text())


def test_a_parameter_shows_only_when_it_applies(user):
    user.open(one("CAM"))
    user.select("it")
    picker, seen = user.entry("method").editor.picker, set()
    picker.setFocus()
    for keys in ("Home", "Down", "Down", "End"):
        user.press(keys)
        seen.add(tuple(name for name, entry in user.workspace.inspector.page.entries.items() if not entry.isHidden()))
    assert len(seen) > 1


def test_a_variable_inside_a_subsystem_is_its_parameter(user):
    model = one("Subsystem")
    model.add("it/k", "Gain", gain="rate")
    user.open(model)
    user.double_click(user.surface, user.canvas.point_of("it"))
    user.fill(user.workspace.variables.adder, "rate = 3")
    user.document.go_to("")
    user.select("it")
    user.set(rate="2^3")
    assert user.document.model.inside("it").variables == {"rate": "2^3"}
    assert user.entry("rate").remark.text() == "= 8"


def test_a_library_subsystem_shows_its_variables_with_their_help(user):
    user.open(one("AdaptiveRegulator"))
    user.select("it")
    helps = lw.load(library.find("AdaptiveRegulator")).library["help"]
    assert helps["lower"] in [text.text() for text in user.entry("lower").findChildren(QLabel)]
    user.set(lower="[-1, -2]")
    assert user.document.model.blocks["it"].parameters == {"lower": [-1, -2]}


def test_renaming_a_variable_follows_it_into_expressions_but_not_past_a_shadow(user):
    model = one("Gain", gain="k*kk + k'")
    model.variables = {"k": 2, "kk": "k^2"}
    model.add("scope", "Scope", title="k")
    model.add("own", "Subsystem", variables={"k": "2*k"})
    model.add("own/gain", "Gain", gain="k")
    user.open(model)
    user.fill(user.workspace.variables.rows["", "k"].title, "rate")
    assert model.variables == {"rate": 2, "kk": "rate^2"}
    assert [model.node(path).parameters for path in ("it", "scope", "own/gain")] == [
        {"gain": "rate*kk + rate'"},
        {"title": "k"},
        {"gain": "k"},
    ]
    assert model.inside("own").variables == {"k": "2*rate"}
    user.fill(user.workspace.variables.rows["", "rate"].title, "kk")
    assert "already a variable" in user.window.message.text()
    assert user.workspace.variables.rows["", "rate"].title.text() == "rate"


def test_a_sliders_range_is_checked_and_kept_in_the_layout(user):
    user.open("pid_loop")
    user.workspace.variables.rows["", "zeta"].range_action.trigger()
    dialog = user.dialog()
    for texts in (("3", "1", ""), ("-2", "2", "1")):
        assert dialog.isVisible()
        for field, text in zip(dialog.fields, texts, strict=True):
            field.setText(text)
        user.click(dialog.buttons.buttons()[0])
    assert user.document.model.layout["sliders"] == {"zeta": [-2, 2, 1]}
    user.slide("zeta", 0.5, 0.8)
    assert user.document.model.variables["zeta"] == 1


@pytest.mark.parametrize("span", [3, "wide", [1, 1], [0, 1e308], [0, 1, 1e-300], [-1e299, 1e299]])
def test_odd_values_and_ranges_still_give_rows(user, span):
    values = [0, -1e-310, 1e299, 10**400, float("inf"), True, "", [], "v8"]
    model = lw.Model()
    model.variables = {f"v{number}": value for number, value in enumerate(values)}
    model.layout["sliders"] = span if span == 3 else dict.fromkeys(model.variables, span)
    user.open(model)
    assert [not row.slider.isHidden() for row in user.workspace.variables.rows.values()] == [True] * 3 + [False] * 6


def test_settings_are_edited_where_nothing_is_selected(user):
    user.open("pid_loop")
    user.select("pid")
    user.press("Ctrl+E")
    user.type("25")
    user.press("Return")
    user.set(step="-1", title="Mine")
    assert (user.window.run_bar.stop_time.text(), user.document.model.title) == ("25", "Mine")
    user.wait(lambda: "above 0" in user.entry("step").remark.text())


def test_markup_in_a_model_stays_text_in_every_label(user):
    markup = "<h1>big"
    model = lw.Model(markup, markup)
    model.add(markup, markup, **{markup: markup})
    model.variables["k"] = markup
    user.open(model)
    user.document.inspect()
    user.select(markup)
    labels = [text for text in user.window.findChildren(QLabel) if markup in text.text()]
    assert len(labels) >= 3
    assert {text.textFormat() for text in labels} == {Qt.TextFormat.PlainText}


def test_undo_in_a_field_takes_back_the_edit_of_the_model(user):
    user.open("pid_loop")
    user.select("pid")
    user.set(kp="7")
    user.press("Ctrl+Z")
    assert (user.document.model.blocks["pid"].parameters["kp"], user.entry("kp").editor.field.text()) == (2, "2")


def test_enter_leads_from_one_empty_variable_to_the_next(user):
    model = lw.Model()
    model.variables = {"a": "", "b": 1, "c": ""}
    user.open(model)
    user.fill(user.workspace.variables.rows["", "a"].editor.line, "5")
    user.type("6")
    user.press("Return")
    assert model.variables == {"a": 5, "b": 1, "c": 6}
