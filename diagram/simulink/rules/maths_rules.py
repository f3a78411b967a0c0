"""Arithmetic, tables and static nonlinearities."""

import functools
import itertools
import re
from dataclasses import replace

from ..context.made import Made
from ..context.signal_properties import CONSTANT, SOME_VECTOR, ZERO, column, is_sampled, spread
from ..context.site import Site
from ..matlab import terms
from ..matlab.matlab_tree import MatlabError
from ..matlab.terms import SCALAR, Term, is_matrix
from .rule_table import coded, direct, rule

direct("Abs", "Abs")
direct("Signum", "Sign")
direct("Bias", "Bias", bias="Bias=0")
direct("UnaryMinus|Unary Minus", "Gain", {"gain": -1})
direct("Slider Gain", "Gain", gain="gain=1")
direct("Radians to Degrees|extras/Radians to Degrees", "Gain", {"gain": "180/pi"})
direct("Degrees to Radians|extras/Degrees to Radians", "Gain", {"gain": "pi/180"})
direct("Saturate", "Saturation", lower="LowerLimit=-0.5", upper="UpperLimit=0.5")
direct("DeadZone", "DeadZone", lower="LowerValue=-0.5", upper="UpperValue=0.5")
direct("Quantizer", "Quantizer", interval="QuantizationInterval=0.5")
direct("Backlash", "Backlash", width="BacklashWidth=1", initial="InitialOutput=0")
direct("Coulomb & Viscous Friction", "Friction", coulomb="offset", viscous="gain")
coded("Polyval", "u", "y = polyval(Coefs, u)", Coefs="[1, 2]")
coded("Saturation Dynamic", "up, u, lo", "y = min(max(u, lo), up)")
coded("Dead Zone Dynamic", "up, u, lo", "y = u - min(max(u, lo), up)")
coded("Increment Real World", "u", "y = u + 1")
coded("Decrement Real World", "u", "y = u - 1")
coded("Wrap To Zero", "u", "y = u.*(u <= Threshold)")
coded("extras/Celsius to Fahrenheit", "u", "y = 9/5*u + 32")
coded("extras/Fahrenheit to Celsius", "u", "y = 5/9*(u - 32)")
coded("extras/Polar to Cartesian", "r, theta", "x = r.*cos(theta); y = r.*sin(theta)", "x, y")
coded("extras/Cartesian to Polar", "x, y", "r = hypot(x, y); theta = atan2(y, x)", "r, theta")
coded("Cross Product|aero/3x3 Cross Product", "a, b", "y = cross(a, b)")


def _marks(site: Site, allowed: str) -> str:
    """One sign for each input, from a string of them or a count."""
    text = re.sub(r"[\s|']", "", site.text("Inputs"))
    if text and set(text) <= set(allowed):
        return text
    return allowed[0] * min([*site.numbers("Inputs"), 1][0], 2000)


def _input(site: Site, place: int = 0) -> terms.Shape:
    return site.inputs[place].shape if place < len(site.inputs) else SCALAR


def _collapsed(site: Site) -> terms.Shape:
    if site.has("CollapseMode") and site.text("CollapseMode") != "All dimensions":
        axis = site.numbers("CollapseDim")[0] - 1 if site.has("CollapseDim") else 0
        if is_matrix(_input(site)) or (axis not in (0, 1) or _input(site)[1 - axis] != 1):
            raise MatlabError("collapsing only one dimension is not supported")
    return SCALAR


@rule("Sum", Inputs="++")
def add(site: Site) -> Made:
    signs = _marks(site, "+-")
    return site.make("Sum", _collapsed(site) if len(signs) == 1 else None, signs=signs)


@rule("Product", Inputs="2", Multiplication="Element-wise(.*)")
def product(site: Site) -> Made:
    marks = _marks(site, "*/")
    as_matrices = site.choice("Multiplication", {"Element-wise(.*)": False, "Matrix(*)": True})
    shapes = [_input(site, place) for place in range(len(marks))]
    arrays = [mark for mark, shape in zip(marks, shapes, strict=True) if shape != SCALAR]
    if not as_matrices or not arrays or (arrays == ["*"] and len(marks) > 1):
        return site.make("Product", _collapsed(site) if len(marks) == 1 else None, operations=marks)
    # A plain vector lies whichever way fits.
    for place, (before, shape) in enumerate(itertools.pairwise(tuple(shapes))):
        if before[1] == 1 != before[0] and shape[0] not in (1, None):
            shapes[place] = (1, before[0])
    names = [f"u{place + 1}" for place in range(len(marks))]
    factors = [name if mark == "*" else f"inv({name})" for name, mark in zip(names, marks, strict=True)]
    formula = "u1\\u2" if marks == "/*" else functools.reduce(lambda left, right: f"{left}*{right}", factors)
    return site.function(", ".join(names), f"y = {formula}", shapes=shapes)


@rule("Gain", Gain="1", Multiplication="Element-wise(K.*u)")
def gain(site: Site) -> Made:
    modes = {"Element-wise(K.*u)": "", "Matrix(K*u)": "K*u", "Matrix(K*u) (u vector)": "K*v", "Matrix(u*K)": "u*K"}
    mode = site.choice("Multiplication", modes)
    factor, shape = site.term("Gain", matrix=bool(mode)), _input(site)
    if not mode or factor.is_scalar:
        return site.make("Gain", gain=factor, multiplication=None if 1 in factor.shape else "elementwise")
    if mode == "u*K" and not is_matrix(shape):
        made = _times_vector(site, terms.transposed(factor), column(shape))
        return replace(made, shapes=[made.shapes[0][::-1]]) if shape[0] == 1 != shape[1] else made
    if mode == "K*v" or (mode == "K*u" and shape[1] == 1):
        return _times_vector(site, factor, column(shape))
    return site.function("u", "y = Gain*u" if mode == "K*u" else "y = u*Gain")


def _times_vector(site: Site, factor: Term, shape: terms.Shape) -> Made:
    if not site.inputs or site.inputs[0] is ZERO:
        made = site.make("Gain", (factor.shape[0], 1), gain=factor, multiplication="matrix")
        return replace(made, width=factor.shape[1])
    if factor.shape[1] == 1 and shape[0] not in (1, None):
        factor = terms.transposed(factor)
    result = factor.shape if shape == SCALAR else (factor.shape[0], 1)
    multiplication = "elementwise" if shape == SCALAR and factor.is_matrix else "matrix"
    return site.make("Gain", result if factor.size else SOME_VECTOR, gain=factor, multiplication=multiplication)


@rule("DotProduct", "Dot Product")
def dot_product(site: Site) -> Made:
    return site.make("DotProduct", SCALAR)


_MATH = {"10^u": "exp10", "magnitude^2": "square", "signedSqrt": "signed_sqrt", "fix": "trunc"}
_SAME = "exp log log10 square sqrt pow reciprocal hypot rem mod floor ceil round"
_ANGLES = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh"


def transposition(site: Site) -> Made:
    made = site.function("u", "y = transpose(u)")
    # A vector stays as it is, but the block should still say what it stands for.
    made.parameters["code"] = "y = transpose(u)"
    return made


@rule("Math", Operator="exp")
@rule("Sqrt", Operator="sqrt")
@rule("Rounding", Operator="floor")
@rule("Trigonometry", Operator="sin")
def math_function(site: Site) -> Made:
    operator = site.text("Operator")
    if operator in ("transpose", "hermitian"):
        return transposition(site)
    if operator == "sincos":
        return site.function("u", "sine = sin(u); cosine = cos(u)", "sine, cosine")
    if operator in ("rSqrt", "conj"):
        return site.function("u", "y = u" if operator == "conj" else "y = 1./sqrt(u)")
    if operator in ("asin", "acos") and not site.is_on("RemoveProtectionAgainstOutOfRangeInput"):
        return site.function("u", f"y = {operator}(min(max(u, -1), 1))")
    if operator == "pow" and site.is_on("SignedPower"):
        # The sign is kept only where the plain power would be complex.
        return site.function("u, v", "turn = 1 - 2*(u < 0 & v ~= floor(v)); y = turn.*(turn.*u).^v")
    site.read.add("SignedPower")
    names = {name: name for name in f"{_SAME} {_ANGLES}".split()} | _MATH
    # Before the Sqrt block took it over, the Math block's root kept the sign of a negative input.
    names |= {"sqrt": "signed_sqrt"} if site.block.type == "Math" else {}
    return site.make("MathFunction", function=site.choice("Operator", names))


@rule("MinMax", Function="min", Inputs="1")
def min_max(site: Site) -> Made:
    count, function = len(_marks(site, "+")), site.choice("Function", {"min": "min", "max": "max"})
    return site.make("MinMax", SCALAR if count == 1 else None, function=function, inputs=count)


@rule("Width")
def width(site: Site) -> Made:
    site.read.add("OutDataTypeStr")
    return replace(site.make("Width", SCALAR), rate=CONSTANT)


@rule("Relay", OnSwitchValue="eps", OffSwitchValue="eps", OnOutputValue="1", OffOutputValue="0")
def relay(site: Site) -> Made:
    on, off, high, low = map(site.term, ("OnSwitchValue", "OffSwitchValue", "OnOutputValue", "OffOutputValue"))
    if is_sampled(site.sample_time()):
        code = "persistent on; if isempty(on), on = 0; end\n"
        code += "on = u >= OnSwitchValue(:) | (on & u > OffSwitchValue(:))\n"
        code += "y = on.*OnOutputValue(:) + ~on.*OffOutputValue(:)"
        return site.function("u", code)
    locate = None if site.setting.variable_step else False
    return site.make("Relay", switch_on=on, switch_off=off, on_value=high, off_value=low, locate=locate)


_RATE_LIMITED = """persistent last; if isempty(last), last = InitialCondition(:); end
last = min(max(u, last + FallingSlewLimit(:)*period), last + RisingSlewLimit(:)*period); y = last"""


@rule("Rate Limiter Dynamic")
def dynamic_rate_limiter(site: Site) -> Made:
    site.require_periodic()
    if not is_sampled(site.rate()):
        raise MatlabError("it has no sample time")
    code = "persistent last; if isempty(last), last = 0; end\n"
    return site.function("up, u, lo", code + "last = min(max(u, last + lo*period), last + up*period); y = last")


@rule("RateLimiter", RisingSlewLimit="1", FallingSlewLimit="-1", SampleTimeMode="continuous", InitialCondition="0")
def rate_limiter(site: Site) -> Made:
    site.require_periodic()
    if site.text("SampleTimeMode") == "inherited" and is_sampled(site.rate()):
        return site.function("u", _RATE_LIMITED)
    return site.make("RateLimiter", rising=site.term("RisingSlewLimit"), falling=site.term("FallingSlewLimit"))


def _lookup(site: Site, points: list[str], interpolation: str, extrapolation: str) -> Made:
    shape = spread(signal.shape for signal in site.inputs)
    names = ("breakpoints",) if len(points) == 1 else ("rows", "columns")
    parameters = {name: site.term(key) for name, key in zip(names, points, strict=True)} | {"table": site.term("Table")}
    kind = "LookupTable" if len(points) == 1 else "LookupTable2D"
    return site.make(kind, shape, **parameters, interpolation=interpolation, extrapolation=extrapolation)


@rule("Lookup_n-D", NumberOfTableDimensions="2", BreakpointsForDimension1="[10,22,31]", InterpMethod="Linear",
      BreakpointsForDimension2="[10,22,31]", Table="[4 5 6;16 19 20;10 18 23]", ExtrapMethod="Linear")  # fmt: skip
def lookup(site: Site) -> Made:
    count = site.choice("NumberOfTableDimensions", {"1": 1, "2": 2})
    methods = dict.fromkeys(("Linear", "Linear point-slope", "Linear Lagrange"), "linear")
    interpolation = site.choice("InterpMethod", methods | {"Flat": "hold", "None - Flat": "hold", "Nearest": "nearest"})
    extrapolation = site.choice("ExtrapMethod", {"Linear": "linear", "Clip": "hold", "None - Clip": "hold"})
    return _lookup(site, [f"BreakpointsForDimension{axis + 1}" for axis in range(count)], interpolation, extrapolation)


@rule("Lookup", "Lookup2D", InputValues="[-4:5]", RowIndex="[0 1]", ColumnIndex="[0 1]",
      LookUpMeth="Interpolation-Extrapolation")  # fmt: skip
def classic_lookup(site: Site) -> Made:
    methods = {
        "Interpolation-Extrapolation": ("linear", "linear"),
        "Interpolation-Use End Values": ("linear", "hold"),
        "Use Input Nearest": ("nearest", "hold"),
        "Use Input Below": ("hold", "hold"),
    }
    points = ["InputValues"] if site.block.type == "Lookup" else ["RowIndex", "ColumnIndex"]
    return _lookup(site, points, *site.choice("LookUpMeth", methods))


@rule("DataTypeConversion", OutDataTypeStr="Inherit: Inherit via back propagation", RndMeth="Zero",
      SaturateOnIntegerOverflow="on")  # fmt: skip
def conversion(site: Site) -> Made:
    site.require("ConvertRealWorld", "Real World Value (RWV)")
    kind = site.text("OutDataTypeStr")
    if kind == "boolean":
        return replace(site.make("Compare", operator="!=", constant=0), logical=[True])
    if not (integer := re.fullmatch(r"(u?)int(8|16|32)", kind)):
        site.read.discard("OutDataTypeStr")
        return site.make("Gain", gain=1)
    site.note("its output is a whole number, but the blocks after it neither round nor overflow")
    ways = {
        "Zero": "fix(u)",
        "Floor": "floor(u)",
        "Ceiling": "ceil(u)",
        "Round": "round(u)",
        "Nearest": "floor(u + 0.5)",
        "Simplest": "fix(u)",
    }
    rounded, count = site.choice("RndMeth", ways), 2 ** int(integer[2])
    low = 0 if integer[1] else -count // 2
    if site.is_on("SaturateOnIntegerOverflow"):
        return site.function("u", f"y = min(max({rounded}, {low}), {low + count - 1})")
    return site.function(
        "u", f"y = mod({rounded} + {-low}, {count}) - {-low}" if low else f"y = mod({rounded}, {count})"
    )
