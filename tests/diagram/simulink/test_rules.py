"""Each type of block against its equation in MathWorks' documentation."""

import numpy as np
import pytest
from scipy import signal

from loopwright.diagram.simulink.rules import RULES

T = np.arange(17) * 0.125
K = np.floor(T / 0.25)
HELD = K * 0.25
SOURCES, MATHS = "simulink/Sources/", "simulink/Math\nOperations/"
LOGIC = "simulink/Logic and Bit\nOperations/"
PID = "slpidlib/PID Controller"
UNTIMED = "struct('time', [], 'signals', struct('values', [3; 4]))"


def b(type, **parameters):
    return {"type": type, **parameters}


def sampled(numerator, denominator, values=HELD[::2] + 1):
    """The response to u + 1 at the period 0.25, with powers of 1/z ascending."""
    return np.repeat(signal.lfilter(numerator, denominator, values), 2)[:17]


def stepped(numerator, denominator):
    return signal.step((numerator, denominator), T=T)[1]


ROW = b("Constant", Value="[1 2]", VectorParams1D="off")
RAMP = b("DigitalClock", SampleTime="0.25")

# The block, its inputs, and its output.
EXACT = [
    (b("Constant"), [], 1),
    (b("Ground"), [], 0),
    (b("Step"), [], T >= 1),
    (b("Step", Time="0.6", Before="2", After="[3 4]", SampleTime="0.25"), [], np.where(HELD[:, None] > 0.6, [3, 4], 2)),
    (b("Sin", Amplitude="2", Frequency="3", Phase="pi/2", Bias="1"), [], 2 * np.cos(3 * T) + 1),
    (
        b("Sin", SineType="Sample based", Samples="8", Offset="2", SampleTime="0.25"),
        [],
        np.sin(2 * np.pi * (K + 2) / 8),
    ),
    (b("Sin", TimeSource="Use external signal", Frequency="2"), ["u^2"], np.sin(2 * T**2)),
    (
        b("dspsrcs4/Sine Wave", Amplitude="2", Frequency="0.3", Phase="0", SampleTime="0.25"),
        [],
        2 * np.sin(0.6 * np.pi * HELD),
    ),
    (b("SignalGenerator", Frequency="0.2"), [], np.sin(0.4 * np.pi * T)),
    (b("SignalGenerator", WaveForm="square", Amplitude="2"), [], np.where(T % 1 < 0.5, -2, 2)),
    (b("SignalGenerator", WaveForm="sawtooth", Frequency="2*pi", Units="rad/sec"), [], 1 - 2 * (T % 1)),
    (
        b("DiscretePulseGenerator", PulseType="Time based", Period="1", PulseWidth="25", PhaseDelay="0.5"),
        [],
        (T - 0.5) % 1 < 0.25,
    ),
    (b("DiscretePulseGenerator", Period="4", PhaseDelay="1", SampleTime="0.25"), [], K % 4 == 1),
    (b(SOURCES + "Ramp", slope="2", start="0.5", InitialOutput="1"), [], 1 + 2 * np.maximum(T - 0.5, 0)),
    (b(SOURCES + "Chirp Signal", f1="0.1", T="2", f2="1"), [], signal.chirp(T, 0.1, 2, 1, phi=-90)),
    (b(SOURCES + "Repeating\nSequence", rep_seq_t="[0 1]", rep_seq_y="[0 2]"), [], 2 * (T % 1)),
    (
        b(SOURCES + "Repeating\nSequence\nStair", OutValues="[3 1 4].'", tsamp="0.25"),
        [],
        np.array([3, 1, 4])[K.astype(int) % 3],
    ),
    (b(SOURCES + "Counter\nLimited", uplimit="2", tsamp="0.25"), [], K % 3),
    (b(SOURCES + "Counter\nFree-Running", NumBits="2", tsamp="0.25"), [], K % 4),
    (RAMP, [], HELD),
    (b("FromWorkspace", VariableName="[0 0; 1 2]", SampleTime="0"), [], 2 * T),
    (
        b("FromWorkspace", VariableName="[0.5 1; 1 2]", Interpolate="off", OutputAfterFinalValue="Holding final value"),
        [],
        np.select([T >= 1, T >= 0.5], [2, 1]),
    ),
    (b("FromWorkspace", VariableName="timeseries([1; 2], [0.5; 1])"), [], 2 * T),
    (b("Sum", Inputs="|+-+"), ["u", "2", "[1 2]"], T[:, None] + [-1, 0]),
    (b("Sum", Inputs="3"), ["u", "u", "1"], 2 * T + 1),
    (b("Sum", Inputs="-"), ["[1 2 3]"], -6),
    (b("Product", Inputs="*/"), ["u", "[2 4]"], T[:, None] / [2, 4]),
    (b("Product", Multiplication="Matrix(*)"), ["[1 2; 3 4]", "[1 1]"], [3, 7]),
    (b("Product", Multiplication="Matrix(*)"), ["[1 1]", "[1 2; 3 4]"], [4, 6]),
    (b("Product", Multiplication="Matrix(*)"), ["[1; 3]", ROW], [1, 2, 3, 6]),
    (b("Product", Multiplication="Matrix(*)", Inputs="/*"), ["[1 2; 3 4]", "[3 7]"], [1, 1]),
    (b("Gain", Gain="[1 2]"), ["[3; 4]"], [3, 8]),
    (b("Gain", Gain="[1 2; 3 4]"), ["[1 1; 2 2]"], [1, 2, 6, 8]),
    (b("Gain", Gain="[1 2]", Multiplication="Matrix(K*u)"), ["[3; 4]"], 11),
    (b("Gain", Gain="[1; 2]", Multiplication="Matrix(K*u)"), ["3"], [3, 6]),
    (b("Gain", Gain="[1 2; 3 4]", Multiplication="Matrix(u*K)"), ["[1 1]"], [4, 6]),
    (b("Gain", Gain="[1; 3]", Multiplication="Matrix(K*u)"), [ROW], [1, 2, 3, 6]),
    (b("Gain", Gain="2", SampleTime="0.25"), ["u"], 2 * HELD),
    (b(MATHS + "Slider\nGain", gain="4", low="0", high="9"), ["u"], 4 * T),
    (b("simulink_extras/Transformations/Radians\nto Degrees"), ["u"], np.degrees(T)),
    (b("simulink_extras/Transformations/Cartesian to\nPolar"), ["3", "4"], 5),
    (b("Bias", Bias="-1"), ["u"], T - 1),
    (b("Abs"), ["u - 1"], abs(T - 1)),
    (b("Signum"), ["u - 1"], np.sign(T - 1)),
    (b("UnaryMinus"), ["u"], -T),
    (b("Saturate"), ["u - 1"], np.clip(T - 1, -0.5, 0.5)),
    (b("simulink/Discontinuities/Saturation\nDynamic"), ["1.5", "u", "1"], np.clip(T, 1, 1.5)),
    (b("DeadZone"), ["u - 1"], T - 1 - np.clip(T - 1, -0.5, 0.5)),
    (b("Quantizer"), ["u"], np.floor(2 * T + 0.5) / 2),
    (b("Backlash"), ["u"], np.maximum(T - 0.5, 0)),
    (
        b("simulink/Discontinuities/Coulomb &\nViscous Friction", offset="2", gain="3"),
        ["u - 1"],
        2 * np.sign(T - 1) + 3 * (T - 1),
    ),
    (b("Relay", OnSwitchValue="0.8", OffSwitchValue="0.2"), ["1 - abs(u - 1)"], (T >= 0.8) & (T < 1.8)),
    (b("Relay", OnSwitchValue="0.8", OffSwitchValue="0.2", SampleTime="0.25"), ["1 - abs(u - 1)"], (T >= 1) & (T < 2)),
    (b("RateLimiter", RisingSlewLimit="0.5"), ["u + 3"], 3 + T / 2),
    (b("RateLimiter", SampleTimeMode="inherited"), [b("Constant", Value="9", SampleTime="0.25")], HELD + 0.25),
    (b("Math"), ["u"], np.exp(T)),
    (b("Math", Operator="10^u"), ["u"], 10**T),
    (b("Math", Operator="mod"), ["-u", "0.75"], -T % 0.75),
    (b("Math", Operator="pow", SignedPower="on"), ["[-8 -2]", "[1/3 2]"], [-2, 4]),
    (b("Math", Operator="transpose"), ["[1 2; 3 4]"], [1, 3, 2, 4]),
    (b("Sqrt", Operator="signedSqrt"), ["-4"], -2),
    (b("Rounding", Operator="round"), ["[0.5 2.5 -0.5]"], [1, 3, -1]),
    (b("Trigonometry"), ["u"], np.sin(T)),
    (b("Trigonometry", Operator="atan2"), ["u", "-1"], np.arctan2(T, -1)),
    (b("MinMax"), ["[3 1 2]"], 1),
    (b("MinMax", Function="max", Inputs="2"), ["u", "1"], np.maximum(T, 1)),
    (
        b(MATHS + "MinMax\nRunning\nResettable", Function="max", vinit="0"),
        ["1 - abs(u - 1)", "u == 1.5"],
        np.select([T < 1.5, T > 1.5], [np.minimum(T, 1), 0.375]),
    ),
    (b("DotProduct"), ["[1 2]", "[3 4]"], 11),
    (b("Polyval", Coefs="[1 0 2]"), ["u"], T**2 + 2),
    (b("Width"), ["[1 2 3]"], 3),
    (b("Lookup_n-D", NumberOfTableDimensions="1", BreakpointsForDimension1="[0 1]", Table="[0 2]'"), ["u"], 2 * T),
    (
        b(
            "Lookup_n-D",
            NumberOfTableDimensions="1",
            BreakpointsForDimension1="0:1",
            Table="[5 2]",
            InterpMethod="Flat",
        ),
        ["u"],
        np.where(T < 1, 5, 2),
    ),
    (b("Lookup_n-D"), ["16", "10"], 10),
    (
        b("Lookup", InputValues="[0 1]", OutputValues="[0 2]", LookUpMeth="Interpolation-Use End Values"),
        ["u"],
        np.minimum(2 * T, 2),
    ),
    (b("DataTypeConversion", OutDataTypeStr="int8", SaturateOnIntegerOverflow="off"), ["[-1.7 130]"], [-1, -126]),
    (b("DataTypeConversion", OutDataTypeStr="boolean"), ["[0 -3]"], [0, 1]),
    (b("RelationalOperator"), ["u", "1"], T >= 1),
    (
        b("simulink/Logic and Bit\nOperations/Compare\nTo Constant", relop="~=", const="1", OutDataTypeStr="uint8"),
        ["u"],
        T != 1,
    ),
    (
        b("simulink/Logic and Bit\nOperations/Interval Test", lowlimit="0.5", uplimit="1", IntervalClosedRight="off"),
        ["u"],
        (T >= 0.5) & (T < 1),
    ),
    (
        b("simulink/Logic and Bit\nOperations/Detect\nChange", vinit="0", OutDataTypeStr="boolean"),
        ["floor(u)"],
        (T == 1) | (T == 2),
    ),
    (b("Logic", Operator="XOR", OutDataTypeStr="boolean"), ["[0 0 1 1]", "[0 1 0 2]"], [0, 1, 1, 0]),
    (b("Switch"), ["5", "u - 1", "7"], np.where(T >= 1, 5, 7)),
    (b("Switch", Criteria="u2 ~= 0", Threshold="9"), ["5", "u - 1", "7"], np.where(T != 1, 5, 7)),
    (b("Switch"), ["5", b("Constant", Value="false"), "7"], 7),
    (b("Switch", Threshold="3"), ["5", b("Constant", Value="2", OutDataTypeStr="boolean"), "7"], 5),
    (b("MultiPortSwitch"), ["4", "5", "6", "7", "8"], 8),
    (b(LOGIC + "Interval Test\nDynamic"), ["1", "u", "0.5"], (T >= 0.5) & (T <= 1)),
    (b(LOGIC + "Detect Rise\nPositive"), ["u - 1"], T == 1.125),
    (b(LOGIC + "Detect Rise\nNonnegative"), ["u - 1"], T == 1),
    (b(LOGIC + "Detect Fall\nNegative"), ["1 - u"], T == 1.125),
    (b(LOGIC + "Detect Fall\nNonpositive"), ["1 - u"], T == 1),
    (b("Math", Operator="sqrt"), ["-4"], -2),
    (b("Trigonometry", Operator="acos"), ["u"], np.arccos(np.minimum(T, 1))),
    (b("Fcn", Expr="sqrt(u) + u^(1/3) + u^2 + pow(u, 1.5)"), ["-64"], -8 - 4 + 4096 - 512),
    (b("Fcn", Expr="u(1)^u(2) + u(1)^u(3)"), ["[-4 0.5 2]"], 14),
    (b("DataTypeConversion", OutDataTypeMode="uint8"), ["[-1 2.7]"], [0, 2]),
    (b("Constant", Value="2.6", OutDataTypeStr="int8"), [], 3),
    (
        b("simulink/Discontinuities/Rate Limiter\nDynamic"),
        ["2", b("Constant", Value="9", SampleTime="0.25"), "-1"],
        2 * HELD + 0.5,
    ),
    (b("simulink/Discrete/Transfer Fcn\nFirst Order", PoleZ="0.75"), [RAMP], sampled([0.25], [1, -0.75], HELD[::2])),
    (
        b(
            "FromWorkspace",
            VariableName=UNTIMED,
            Interpolate="off",
            OutputAfterFinalValue="Setting to zero",
            SampleTime="0.5",
        ),
        [],
        np.select([T < 0.5, T < 1], [3, 4]),
    ),
    (
        b("FromWorkspace", VariableName=UNTIMED, OutputAfterFinalValue="Cyclic repetition", SampleTime="0.25"),
        [],
        3 + K % 2,
    ),
    (b("DiscreteTransferFcn", Numerator="3", InitialStates="2", SampleTime="0.25"), ["0"], 6 * (-0.5) ** K),
    (b("DiscreteFilter", Numerator="3", InitialStates="2", SampleTime="0.25"), ["0"], -3 * (-0.5) ** K),
    (
        b(
            "DiscreteIntegrator",
            IntegratorMethod="Integration: Backward Euler",
            InitialConditionMode="State and output",
            LimitOutput="on",
            UpperSaturationLimit="1",
            SampleTime="0.25",
        ),
        ["1"],
        np.minimum(HELD, 1),
    ),
    (b("ManualSwitch"), ["5", "7"], 5),
    (b("simulink/Signal\nRouting/Manual Switch", sw="0"), ["5", "7"], 7),
    (b("MultiPortSwitch"), ["u + 1", "5", "6", "7"], 5 + np.floor(T)),
    (b("MultiPortSwitch", DataPortOrder="Zero-based contiguous", Inputs="2"), ["u", "5", "6"], np.where(T < 1, 5, 6)),
    (b("Mux", Inputs="[1 2]"), ["1", "[2 3]"], [1, 2, 3]),
    (b("Demux", Outputs="[2 -1]"), ["[1 2 3 4 5]"], [1, 2]),
    (b("Demux"), ["1:9"], [1, 2, 3]),
    (b("Concatenate", Mode="Multidimensional array", ConcatenateDimension="2"), ["[1 2]", "[3 4]"], [1, 3, 2, 4]),
    (b("Concatenate", Mode="Multidimensional array"), [ROW, "[3 4; 5 6]"], [1, 2, 3, 4, 5, 6]),
    (b("Reshape"), ["[1 2; 3 4]"], [1, 3, 2, 4]),
    (b("Reshape", OutputDimensionality="Customize", OutputDimensions="[2, 3]"), ["1:6"], [1, 3, 5, 2, 4, 6]),
    (b("Selector", Indices="[3 1]"), ["[5 6 7]"], [7, 5]),
    (
        b("Selector", IndexMode="Zero-based", IndexOptions="Starting index (dialog)", OutputSizes="2"),
        ["[5 6 7]"],
        [6, 7],
    ),
    (b("Selector", NumberOfDimensions="2", IndexOptions="Select all,Index vector (port)"), ["[1 2; 3 4]", "2"], [2, 4]),
    (b("Fcn"), ["[1 2]"], np.sin(1)),
    (b("Fcn", Expr="u[2]^2 - ln(u)*sgn(-u(1)) + pow(2, u[1]) + !(u[1] != 3)"), ["[3 2]"], 4 + np.log(3) + 8 + 1),
    (b("MATLABFcn", MATLABFcn="sum"), ["[1 2 3]"], 6),
    (b("MATLABFcn", MATLABFcn="[0 1; 1 0]*u"), ["[1 2]"], [2, 1]),
    (b("Integrator", InitialCondition="[1 2]"), ["u"], T[:, None] ** 2 / 2 + [1, 2]),
    (b("Integrator", LimitOutput="on", UpperSaturationLimit="1"), ["1"], np.minimum(T, 1)),
    (
        b("Integrator", ExternalReset="rising", InitialConditionSource="external"),
        ["1", b("Step"), "5"],
        5 + T - (T >= 1),
    ),
    (b("SecondOrderIntegrator", ICX="1", ICDXDT="2"), ["2"], 1 + 2 * T + T**2),
    (b("Derivative"), ["3*u + 1"], 3 * (T > 0)),
    (b("TransportDelay", InitialOutput="7"), ["u"], np.where(T < 1, 7, T - 1)),
    (b("VariableTransportDelay"), ["u", "0.5"], np.maximum(T - 0.5, 0)),
    (b("InitialCondition"), ["u"], T + (T == 0)),
    (b("ZeroOrderHold"), ["u"], np.floor(T)),
    (b("UnitDelay", X0="7"), ["u"], np.where(T < 1, 7, np.floor(T) - 1)),
    (b("UnitDelay", SampleTime="-1"), [RAMP], np.maximum(HELD - 0.25, 0)),
    (b("Memory", InitialCondition="7"), ["u"], np.where(T > 0, T - 0.125, 7)),
    (b("Delay"), [RAMP], np.maximum(HELD - 0.5, 0)),
    (
        b("simulink/Discrete/Tapped Delay", NumDelays="2", vinit="0", samptime="-1"),
        [RAMP],
        np.maximum(HELD[:, None] - [0.5, 0.25], 0),
    ),
    (b("RateTransition", OutPortSampleTime="0.5"), [RAMP], np.floor(2 * T) / 2),
    (b("RateTransition", OutPortSampleTime="0.125", X0="7"), [RAMP], np.where(T < 0.25, 7, HELD - 0.25)),
    (b("DiscreteTransferFcn", SampleTime="[0.25, 0]"), ["u + 1"], sampled([0, 1], [1, 0.5])),
    (b("DiscreteFilter", SampleTime="0.25"), ["u + 1"], sampled([1], [1, 0.5])),
    (b("DiscreteFir", Coefficients="[1 2 3]", SampleTime="0.25"), ["u + 1"], sampled([1, 2, 3], [1])),
    (
        b("DiscreteZeroPole", Zeros="[]", Poles="[0.5i -0.5i]", Gain="2", SampleTime="0.25"),
        ["u + 1"],
        sampled([0, 0, 2], [1, 0, 0.25]),
    ),
    (b("DiscreteStateSpace", SampleTime="0.25"), ["u + 1"], sampled([1, 0], [1, -1])),
    (b("DiscreteIntegrator", gainval="2", SampleTime="0.25"), ["u + 1"], sampled([0, 0.5], [1, -1])),
    (
        b(
            "DiscreteIntegrator",
            IntegratorMethod="Integration: Backward Euler",
            InitialConditionSetting="Auto",
            SampleTime="0.25",
        ),
        ["u + 1"],
        sampled([0.25], [1, -1]),
    ),
    (
        b("DiscreteIntegrator", IntegratorMethod="Integration: Trapezoidal", SampleTime="0.25"),
        ["u + 1"],
        HELD + HELD**2 / 2,
    ),
    (b("DiscreteIntegrator", IntegratorMethod="Accumulation: Forward Euler", SampleTime="-1"), ["1"], 8 * T),
    (b("simulink/Discrete/Difference", ICPrevInput="0"), [RAMP], 0.25 * (K > 0)),
    (b("simulink/Discrete/Discrete Derivative", gainval="2"), [RAMP], 2 * (K > 0)),
    (b("dspstat3/RMS", run="off"), ["[3 4]"], 12.5**0.5),
    (b("dspstat3/Variance", run="on"), [RAMP], [np.var(np.arange(k + 1) / 4, ddof=1) if k else 0 for k in K]),
    (b("cstblocks/LTI System", sys="tf(1, [1 0.5], 0.25)"), ["u + 1"], sampled([0, 1], [1, 0.5])),
    (
        b(PID, TimeDomain="Discrete-time", SampleTime="0.25", P="2", I="4", D="1", N="2"),
        ["u + 1"],
        sampled([2], [1]) + sampled([0, 1], [1, -1]) + sampled([2, -2], [1, -0.5]),
    ),
    (
        b(PID, TimeDomain="Discrete-time", SampleTime="0.25", Controller="PD", P="0", D="1", UseFilter="off"),
        ["u + 1"],
        sampled([4, -4], [1]),
    ),
    (
        b(PID, Controller="PI", D="9", LimitOutput="on", UpperSaturationLimit="2", InitialConditionForIntegrator="0.5"),
        ["1"],
        np.minimum(1.5 + T, 2),
    ),
    (b(PID + " (2DOF)", Controller="PI", P="2", b="0.5"), ["3", "1"], 1 + 2 * T),
    (b("simulink_extras/Additional\nLinear/PID Controller", P="1", I="2", D="3"), ["u"], T + T**2 + 3 * (T > 0)),
]

# With the error of RK4 at this step.
INTEGRATED = [
    (b("TransferFcn"), ["1"], stepped([1], [1, 2, 1])),
    (b("TransferFcn", Numerator="[0 1; 1 0]"), ["1"], np.c_[stepped([1], [1, 2, 1]), stepped([1, 0], [1, 2, 1])]),
    (b("ZeroPole"), ["1"], T),
    (b("ZeroPole", Zeros="[]", Poles="[-1+i, -1-i]", Gain="2"), ["1"], stepped([2], [1, 2, 2])),
    (b("StateSpace"), ["1"], np.exp(T)),
    (b("StateSpace", A="-1", B="[1 2]", C="[1; 2]", D="zeros(2)", X0="3"), ["[1 1]"], np.full((17, 2), [3, 6])),
    (b("cstblocks/LTI System", sys="zpk([], -1, 2)*exp(-0.5*tf('s'))"), ["1"], 2 - 2 * np.exp(-np.maximum(T - 0.5, 0))),
    (b("cstblocks/LTI System", sys="ss(-1, 1, 1, 0)", IC="3"), ["0"], 3 * np.exp(-T)),
    (b(PID, P="2", I="3", D="0.5", N="2"), ["1"], 2 + 3 * T + np.exp(-2 * T)),
    (
        b(PID, Form="Ideal", P="2", I="3", D="0.5", N="2", InitialConditionForFilter="0.25"),
        ["1"],
        2 * (1 + 3 * T + 0.5 * np.exp(-2 * T)),
    ),
]


def named(cases):
    return [" ".join(case[0]["type"].rpartition("/")[2].split()) for case in cases]


@pytest.mark.parametrize(("block", "inputs", "expected"), EXACT + INTEGRATED, ids=named(EXACT + INTEGRATED))
def test_a_block_follows_its_equation(simulink, block, inputs, expected):
    found = simulink.response(block, *inputs).reshape(17, -1)
    expected = np.asarray(expected, float)
    expected = expected.reshape(17, -1) if expected.shape[:1] == (17,) else np.tile(expected, (17, 1))
    tolerance = 1e-4 if any(block is case[0] for case in INTEGRATED) else 1e-12
    np.testing.assert_allclose(found, expected, atol=tolerance, strict=True)


@pytest.mark.parametrize(
    ("block", "mean", "variance"),
    [
        (b("RandomNumber", Mean="2", Variance="9", SampleTime="0.125"), 2, 9),
        (b("UniformRandomNumber", Minimum="1", Maximum="7", SampleTime="0.125"), 4, 3),
        (b(SOURCES + "Band-Limited\nWhite Noise", Cov="[0.5]", Ts="0.125", seed="[23341]"), 0, 4),
    ],
)
def test_noise_has_its_moments_and_the_report_says_that_the_numbers_differ(simulink, block, mean, variance):
    imported = simulink.through(block, StopTime="1000")
    values = imported.model.run()["out.1"]
    assert values.mean() == pytest.approx(mean, abs=4 * (variance / 8000) ** 0.5)
    assert values.var() == pytest.approx(variance, rel=0.07)
    assert '"b": the random numbers' in str(imported.report)


REFUSED = [
    (b("S-Function", FunctionName="rig"), "S-Function rig"),
    (b("arduinolib/Digital Output"), "arduinolib/Digital Output"),
    (b("Integrator", WrapState="on"), "WrapState"),
    (b("Integrator", ShowSaturationPort="on"), "ShowSaturationPort"),
    (b("Gain", OutDataTypeStr="fixdt(1,16,4)"), "fixdt"),
    (b("UnitDelay", SampleTime="[0.25 0.125]"), "offset"),
    (b("DiscreteFir", InitialStates="1"), "initial states"),
    (b("DataTypeConversion", OutDataTypeMode="Specify via dialog"), "Specify via dialog"),
    (b("Lookup_n-D", InterpMethod="Cubic spline"), "Cubic spline"),
    (b(PID, ExternalReset="rising"), "ExternalReset"),
    (b("Gain", Gain="1 + 2i"), "Gain = 1 + 2i"),
    (b("Gain", Gain="system('ls')"), "system"),
    (b("Abs", Ports="[2, 1]"), "ports"),
    (b("SubSystem", SFBlockType="Chart"), "Stateflow chart"),
]


@pytest.mark.parametrize(("block", "word"), REFUSED, ids=named(REFUSED))
def test_what_is_not_honoured_is_a_placeholder_that_keeps_its_wires_and_stops_the_run(simulink, block, word):
    imported = simulink.through(block, "u")
    ((path, reason),) = imported.report.placeholders
    assert (path, imported.model.blocks["b"].type) == ("b", "Placeholder")
    assert word in reason
    assert {"in0 -> b.1", "b.1 -> out"} <= set(map(str, imported.model.wires))
    (problem,) = imported.model.check()
    assert problem.block == "b"
    assert word in problem.message


@pytest.mark.parametrize(("kind", "low"), [("boolean", 7), ("uint8", 5)])
def test_a_switch_ignores_its_threshold_for_a_boolean_control(simulink, kind, low):
    blocks = {"t": b("Clock"), "late": b(LOGIC + "Compare\nTo Constant", relop=">=", const="1", OutDataTypeStr=kind)}
    blocks |= {
        "hold": b("ZeroOrderHold"),
        "a": b("Constant", Value="5"),
        "c": b("Constant", Value="7"),
        "s": b("Switch"),
    }
    result = simulink.run(blocks, ["t > late", "late > hold", "a > s:1", "hold > s:2", "c > s:3"])
    assert result["s"].tolist() == np.where(T >= 1, 5, low).tolist()


def test_an_option_that_is_not_known_is_in_the_report(simulink):
    known = {"ZOrder": "4", "SaturateOnIntegerOverflow": "off", "ParamDataTypeStr": "Inherit: Same as input"}
    assert not simulink.through(b("Gain", **known), "1").report.differences
    report = simulink.through(b("Gain", Dither="0.1", **known), "1").report
    assert report.differences == {"its option Dither = 0.1 is not known, and was passed over": ["b"]}


def test_a_librarys_own_bookkeeping_is_not_in_the_report(simulink):
    block = b(PID, AWVariant="Passthrough", TunerSelectOption="Transfer Function Based", POutMin="[]", UseKiTs="off")
    assert not simulink.through(block, "1").report.differences
    block = b("DiscreteIntegrator", ICPrevOutput="DiscIntNeverNeededParam", DisableCoverage="on")
    assert not simulink.through(block, "1").report.differences


def test_the_manual_lists_every_rule(request):
    manual = (request.config.rootpath / "docs" / "simulink.md").read_text(encoding="utf-8")
    names = {key.rpartition("/")[2] for key, entry in RULES.items() if entry.rule.__name__ != "ignored"}
    assert [name for name in sorted(names) if name not in " ".join(manual.split())] == []
