"""MATLAB's functions in our language. Each rule takes the translated arguments."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....blocks.kit.language import names_in
from ....blocks.kit.language.functions import FUNCTIONS
from . import terms
from .matlab_tree import MatlabError
from .terms import PRODUCT, SCALAR, UNKNOWN, Shape, Term, aligned, call, infix, literal

Rule = Callable[..., Term]
# Names that MATLAB text cannot hold.
SIGNED_POWER, SIGNED_ROOT = "signed-power", "signed-root"
WHOLE_TYPES = ("int8", "int16", "int32", "uint8", "uint16", "uint32")


def count_of(term: Term) -> int | None:
    number = term.number
    return None if number is None or not math.isfinite(number) else max(int(number), 0)


def _known(term: Term) -> int:
    if (count := count_of(term)) is None:
        raise MatlabError(f"{term.text} is a size or a dimension that is not known before the run")
    return count


def _each(name: str) -> Rule:
    def rule(*arguments: Term) -> Term:
        fitted, shape = aligned(arguments)
        return replace(call(name, *fitted, shape=shape), logical=name.startswith("is"))

    return rule


def _formula(template: str, level: int = terms.ATOM) -> Rule:
    """Element by element: {0} is an argument as it is, and {a} or {b} the same in brackets if it needs them."""

    def rule(*arguments: Term) -> Term:
        fitted, shape = aligned(arguments)
        if len(arguments) != 1 + ("{1}" in template or "{b}" in template):
            raise TypeError
        text = template.format(*(term.text for term in fitted), a=fitted[0], b=fitted[-1])
        return Term(text, shape, level, logical=terms.EITHER <= level <= terms.COMPARISON)

    return rule


def _reduction(name: str) -> Rule:
    def rule(term: Term, dimension: Term | None = None) -> Term:
        if dimension is None and not term.is_matrix:
            return (
                replace(term, logical=False) if term.is_scalar and name not in ("any", "all") else _of_all(name, term)
            )
        axis = 0 if dimension is None else _known(dimension) - 1
        if term.is_matrix and axis in (0, 1):
            return Term(f"{name}({term.text}, axis={axis})", (term.shape[0], 1) if axis else (1, term.shape[1]))
        return term if axis > 1 or term.shape[axis] == 1 else call(name, term)

    return rule


def _extreme(name: str) -> Rule:
    def rule(term: Term, other: Term | None = None, dimension: Term | None = None) -> Term:
        return _reduction(name)(term, dimension) if other is None or dimension else _each(name)(term, other)

    return rule


def _sizes(arguments: tuple[Term, ...]) -> tuple[Term, Term]:
    if len(arguments) == 1 and not arguments[0].is_scalar and arguments[0].shape != UNKNOWN:
        if arguments[0].value is None:
            raise MatlabError(f"{arguments[0].text} is a size that is not known before the run")
        arguments = tuple(literal(float(size)) for size in arguments[0].value.ravel()[:3])
    rows, columns = arguments * 2 if len(arguments) == 1 else arguments
    return rows, columns


def _filled(name: str) -> Rule:
    def rule(*arguments: Term) -> Term:
        rows, columns = _sizes(arguments or (literal(1),))
        shape = (count_of(rows), count_of(columns))
        if shape == SCALAR:
            return literal(float(name != "zeros"))
        if name == "eye":
            whole = call(name, *dict.fromkeys((rows, columns)), shape=shape)
            return call("ravel", whole, shape=shape) if 1 in shape else whole
        return call(name, *(size for size in (rows, columns) if count_of(size) != 1), shape=shape)

    return rule


def _size(term: Term, dimension: Term | None = None) -> Term:
    if dimension is None:
        sizes = [_size(term, literal(axis)) for axis in (1, 2)]
        known = [size.number for size in sizes if size.number is not None]
        return literal(np.array(known)) if len(known) == 2 else terms.assembled([sizes])
    axis = _known(dimension) - 1
    if (size := (*term.shape, 1)[min(axis, 2)]) is not None:
        return literal(size)
    return call("size", term) if 1 in term.shape else call("size", term, axis)


def _numel(term: Term) -> Term:
    return call("size", term) if term.size is None else literal(term.size)


def _length(term: Term) -> Term:
    if term.size is None:
        return call("size", term) if 1 in term.shape else call("max", call("shape", term))
    return literal(term.size and max(size or 0 for size in term.shape))


def _diag(term: Term) -> Term:
    shape: Shape = (term.shape[0], 1) if term.is_matrix else (term.size, term.size)
    return term if term.is_scalar else call("diag", term, shape=shape)


def _norm(term: Term, order: Term | None = None) -> Term:
    order = order or (literal(2) if term.is_matrix else None)
    if term.is_scalar:
        return call("abs", term)
    return call("norm", term) if order is None else call("norm", term, order)


def _reshape(term: Term, *sizes: Term) -> Term:
    rows, columns = (None if size.size == 0 else _known(size) for size in _sizes(sizes))
    if None in (rows, columns) and term.size is None:
        raise MatlabError(f"the size of {term.text} is not known before the run")
    other = (term.size or 0) // (rows or columns or 1)
    return terms.reshaped(term, rows or other, columns or other)


def _two_dimensional(term: Term) -> Term:
    return call("reshape", term, -1, 1) if term.shape[1] == 1 and not term.is_scalar else term


def _blocks(name: str, combine: Callable[[list[int]], int]) -> Rule:
    def rule(*parts: Term) -> Term:
        known = all(part.size is not None for part in parts)
        rows, columns = (combine([part.shape[axis] or 0 for part in parts]) if known else None for axis in (0, 1))
        whole = call(name, *map(_two_dimensional, parts), shape=(rows, columns))
        return call("ravel", whole, shape=whole.shape) if 1 in whole.shape else whole

    return rule


def _of_vector(name: str, change: int = 0) -> Rule:
    def rule(term: Term) -> Term:
        if 1 not in term.shape:
            raise MatlabError(f"{name} of a matrix is not supported")
        size = term.size and term.size + change
        return call(name, term, shape=(1, size) if term.shape[0] == 1 else (size, 1))

    return rule


def _convolve(left: Term, right: Term) -> Term:
    size = left.size and right.size and left.size + right.size - 1
    return call("convolve", left, right, shape=(size, 1) if left.shape[1] == 1 != left.shape[0] else (1, size))


def _of_square(name: str, of_scalar: Rule) -> Rule:
    def rule(term: Term) -> Term:
        return (
            of_scalar(term) if term.is_scalar else call(name, term, shape=SCALAR if name in "det trace" else term.shape)
        )

    return rule


def _gain(name: str) -> Rule:
    def rule(a: Term, b: Term, q: Term, r: Term) -> Term:
        gain = call(name, a, b, q, r, shape=(b.shape[1], b.shape[0]))
        return call("ravel", gain, shape=gain.shape) if 1 in gain.shape else gain

    return rule


def _interp1(points: Term, values: Term, wanted: Term, outside: Term | None = None) -> Term:
    inside = f"({wanted} >= min({points.text})) & ({wanted} <= max({points.text}))"
    return Term(f"where({inside}, {call('interp', wanted, points, values).text}, {outside or 'nan'})", wanted.shape)


def _extrapolated(points: Term, values: Term, wanted: Term) -> Term:
    text = call("interp", wanted, points, values).text
    for bound, end, inner in (("minimum", 0, 1), ("maximum", -1, -2)):
        slope = f"({values}[{end}] - {values}[{inner}])/({points}[{end}] - {points}[{inner}])"
        text += f" + {bound}({wanted} - {points}[{end}], 0)*{slope}"
    return Term(text, wanted.shape, terms.SUM)


def _round(term: Term, digits: Term | None = None) -> Term:
    """Halves go away from zero, and not to the even neighbour."""
    if digits is None:
        return _formula("sign({0})*floor(abs({0}) + 0.5)", PRODUCT)(term)
    return _formula("sign({0})*floor(abs({0})*10^{b} + 0.5)/10^{b}", PRODUCT)(term, digits)


def _whole(kind: str) -> Rule:
    bounds = np.iinfo(kind)
    return lambda term: call("clip", _round(term), bounds.min, bounds.max, shape=term.shape)


def _of_samples(template: str, level: int = terms.ATOM) -> Rule:
    """A number from a vector {0} of {n} elements."""

    def rule(term: Term) -> Term:
        if 1 not in term.shape:
            raise MatlabError("this statistic of a matrix is not supported")
        return Term(template.format(term.text, a=term, n=_numel(term)), level=level)

    return rule


def _of_all(name: str, term: Term, nothing: Term | None = None) -> Term:
    return replace(call(name, term), logical=name in ("any", "all"))


def _triangle(name: str, term: Term) -> Term:
    if not term.is_matrix:
        raise MatlabError(f"{name} of a vector is not supported")
    return call(name, term, shape=term.shape)


def _circshift(term: Term, shift: Term) -> Term:
    if 1 not in term.shape or not shift.is_scalar:
        raise MatlabError("circshift is supported for a vector and one shift")
    return call("roll", term, shift, shape=term.shape)


def _isequal(left: Term, right: Term) -> Term:
    if None in (left.size, right.size):
        raise MatlabError("the sizes of what isequal compares are not known")
    same = call("all", terms.each(left, "==", right)) if left.shape == right.shape else literal(0)
    return replace(same, logical=True)


def _signed_power(base: Term, exponent: Term) -> Term:
    if (exponent.number is not None and exponent.number % 1 == 0) or (base.number or -1) > 0:
        return terms.each(base, "^", exponent)
    if exponent.number is not None and not names_in(exponent.text):
        return _formula("copysign(abs({0})^{b}, {0})")(base, exponent)
    return _formula("{a}^{b} if {a} >= 0 or {b} % 1 == 0 else -abs({0})^{b}", terms.CHOICE)(base, exponent)


def _signed_root(term: Term) -> Term:
    return call("sqrt", term) if (term.number or -1) > 0 else _formula("copysign(sqrt(abs({0})), {0})")(term)


_REDUCTIONS = {f.matlab: name for name, f in FUNCTIONS.items() if f.matlab and f.kind == "reduce"}

CALLS: dict[str, Rule] = {
    **{f.matlab: _each(name) for name, f in FUNCTIONS.items() if f.matlab and f.kind == "each"},
    **{matlab: _reduction(name) for matlab, name in _REDUCTIONS.items()},
    **{name + "d": _formula(name + "(deg2rad({0}))") for name in ("sin", "cos", "tan")},
    **{name + "d": _formula(f"rad2deg({name}({{0}}))") for name in ("asin", "acos", "atan")},
    **{name: _filled(name) for name in ("zeros", "ones", "eye")},
    **{name: _of_vector(name) for name in ("cumsum", "sort", "flip")},
    **dict.fromkeys(("double", "real", "conj", "squeeze", "full"), lambda term: replace(term, logical=False)),
    **dict.fromkeys(("logical", "boolean"), _formula("{a} != 0", terms.COMPARISON)),
    **dict.fromkeys(("inf", "Inf"), lambda: Term("inf")),
    **dict.fromkeys(("nan", "NaN"), lambda: Term("nan")),
    "pi": lambda: Term("pi"),
    "eps": lambda: Term("eps"),
    "true": lambda *sizes: replace(_filled("ones")(*sizes), logical=True),
    "false": lambda *sizes: replace(_filled("zeros")(*sizes), logical=True),
    "round": _round,
    **{name: _whole(name) for name in WHOLE_TYPES},
    "realsqrt": _each("sqrt"),
    "reallog": _each("log"),
    "realpow": lambda base, exponent: terms.each(base, "^", exponent),
    "times": lambda left, right: terms.each(left, "*", right),
    "mtimes": terms.product,
    "and": _formula("({a} != 0) & ({b} != 0)", terms.BOTH),
    "or": _formula("({a} != 0) | ({b} != 0)", terms.EITHER),
    "not": _formula("{a} == 0", terms.COMPARISON),
    "acot": _formula("atan(1/{a})"),
    "square": _formula("1 - 2*(mod({0}, 2*pi) >= pi)", terms.SUM),
    "sawtooth": _formula("mod({0}, 2*pi)/pi - 1", terms.SUM),
    "wrapTo180": _formula("where(abs({0}) <= 180, {0}, 180*sign({0})*(1 - 2*mod(0.5 - abs({0})/360, 1)))"),
    "wrapTo360": _formula("where({a} > 0, 360 - mod(-{a}, 360), mod({0}, 360))"),
    "wrapTo2Pi": _formula("where({a} > 0, 2*pi - mod(-{a}, 2*pi), mod({0}, 2*pi))"),
    "median": _of_samples("median({0})"),
    "rms": _of_samples("sqrt(mean({a}^2))"),
    "var": _of_samples("var({0})*{n}/max({n} - 1, 1)", PRODUCT),
    "std": _of_samples("sqrt(var({0})*{n}/max({n} - 1, 1))"),
    "nnz": lambda term: call("sum", terms.each(term, "!=", literal(0))),
    "circshift": _circshift,
    "isequal": _isequal,
    **{name: functools.partial(_triangle, name) for name in ("tril", "triu")},
    # With the options that are written as text.
    **{f"{matlab} all": functools.partial(_of_all, name) for matlab, name in _REDUCTIONS.items()},
    "norm fro": lambda term: call("norm", term),
    "norm inf": lambda term: _norm(term, Term("inf")),
    "sort ascend": _of_vector("sort"),
    "sort descend": lambda term: _of_vector("flip")(_of_vector("sort")(term)),
    "interp1 linear": _interp1,
    "interp1 linear extrap": _extrapolated,
    "atan2d": _formula("rad2deg(atan2({0}, {1}))"),
    "sec": _formula("1/cos({0})", PRODUCT),
    "csc": _formula("1/sin({0})", PRODUCT),
    "cot": _formula("1/tan({0})", PRODUCT),
    "sech": _formula("1/cosh({0})", PRODUCT),
    "coth": _formula("1/tanh({0})", PRODUCT),
    "heaviside": _formula("(1 + sign({0}))/2", PRODUCT),
    "nthroot": _formula("sign({0})*abs({0})^(1/{b})", PRODUCT),
    "wrapToPi": _formula("where(abs({0}) <= pi, {0}, mod({a} + pi, 2*pi) - pi)"),
    "xor": _formula("({a} != 0) != ({b} != 0)", terms.COMPARISON),
    "power": lambda base, exponent: terms.each(base, "^", exponent),
    SIGNED_POWER: _signed_power,
    SIGNED_ROOT: _signed_root,
    "min": _extreme("min"),
    "max": _extreme("max"),
    "size": _size,
    "numel": _numel,
    "length": _length,
    "isempty": lambda term: literal(term.size == 0),
    "transpose": terms.transposed,
    "reshape": _reshape,
    "horzcat": lambda *parts: terms.assembled([parts]),
    "vertcat": lambda *parts: terms.assembled([[part] for part in parts]),
    "repmat": lambda term, *sizes: _blocks("kron", math.prod)(_filled("ones")(*sizes), term),
    "kron": _blocks("kron", math.prod),
    "blkdiag": _blocks("block_diag", sum),
    "fliplr": lambda term: term if term.shape[1] == 1 else _of_vector("flip")(term),
    "flipud": lambda term: term if term.shape[0] == 1 else _of_vector("flip")(term),
    "diff": _of_vector("diff", -1),
    "diag": _diag,
    "linspace": lambda start, stop, count: call("linspace", start, stop, count, shape=(1, count_of(count))),
    "dot": lambda left, right: _reduction("sum")(terms.each(left, "*", replace(right, shape=left.shape))),
    "cross": lambda left, right: call("cross", left, right, shape=left.shape),
    "norm": _norm,
    "inv": _of_square("inv", lambda term: infix(literal(1), "/", term)),
    "det": _of_square("det", lambda term: term),
    "trace": _of_square("trace", lambda term: term),
    "expm": _of_square("expm", _each("exp")),
    "chol": lambda term: (
        call("sqrt", term) if term.is_scalar else terms.transposed(call("cholesky", term, shape=term.shape))
    ),
    "pinv": terms.pseudoinverse,
    "conv": _convolve,
    "polyval": lambda coefficients, x: call("polyval", coefficients, x, shape=x.shape),
    "interp1": _interp1,
    "lqr": _gain("lqr"),
    "dlqr": _gain("dlqr"),
}
