import pytest

from loopwright import ModelError
from loopwright.diagram.editing.definitions import definitions


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("J = 0.01; b = 0.1", {"J": "0.01", "b": "0.1"}),
        ("a=1,b=max(a, 2);", {"a": "1", "b": "max(a, 2)"}),
        ("k", {"k": None}),
        ("A = [0 1; -1 0]; B = A'; m = 'a; %b'", {"A": "[0 1; -1 0]", "B": "A'", "m": "'a; %b'"}),
        ("clear all; clc\n%% Plant\nR = 1 % 2 in series\nL = 0.5; % H; x = 3\n", {"R": "1", "L": "0.5"}),
        ("odd = n % 2; same = a == b  # or not", {"odd": "n % 2", "same": "a == b"}),
        ("A = [\n 0 1 % first\n −1 0\n];", {"A": "[ 0 1 ; -1 0 ]"}),
        ("A = [[0, 1],\n     [2, 3]]\rb = 1 + ...\n 2", {"A": "[[0, 1], [2, 3]]", "b": "1 + 2"}),
        (" ; ", {}),
    ],
)
def test_statements_are_told_apart(text, expected):
    assert dict(definitions(text)) == expected


@pytest.mark.parametrize(
    ("text", "cause"), [("a = 1; plot(a)", "defines nothing"), ("a = 0,5", "defines nothing"), ("a=1; a=2*a", "twice")]
)
def test_what_cannot_be_taken_as_it_is_meant_is_refused(text, cause):
    with pytest.raises(ModelError, match=cause):
        definitions(text)
