"""Parameters that no rule has read: each is neutral, harmless, refused, or named in the report."""

import re

from ..context.site import Site

# Options that change a block's meaning, with the values under which they do not. A rule that reads one takes it over.
_SWITCHES = """ShowSaturationPort ShowStatePort WrapState ShowEnablePort TrackingMode LimitX LimitDXDT ShowOutputPort
UseOneInputPortForAllInputData AllowDiffInputSizes roiEnable UseExternalTs UseExternalDerivativeSource SignedPower
IndexIsStartValue"""
_SOURCES = """NumeratorSource DenominatorSource InitialStatesSource DelayLengthSource InitialConditionSource CoefSource
ControllerParametersSource SatLimitsSource UpperLimitSource LowerLimitSource ICSourceX ICSourceDXDT TableSource
BreakpointsForDimension1Source BreakpointsForDimension2Source"""
_NEUTRAL = {
    **dict.fromkeys(_SWITCHES.split(), ("off",)),
    **dict.fromkeys(_SOURCES.split(), ("Dialog", "internal", "Dialog parameters")),
    **dict.fromkeys(("ExternalReset", "reset_popup"), ("none",)),
    "TimeSource": ("Use simulation time",),
    "ApproximationMethod": ("None",),
    "OutputSignalType": ("auto", "real"),
    "OutComplex": ("Real",),
    "SamplesPerFrame": ("1",),
    "DataSpecification": ("Table and breakpoints",),
    "BreakpointsSpecification": ("Explicit values",),
}

# Patterns for the keys that leave a run in double precision as it is, by the reason why.
_HARMLESS = {
    "identity and looks": r"""Block.* Name.* SID Position ZOrder Ports Port Orientation Font.* .*Color DropShadow
        Show.* Hide.* Icon.* Display.* Description Tag Priority Attributes.* UserData.* Open Location Commented
        Library.* Source(Block|Type|Product.*) ContentPreview.* Mask.* .*Fcn IO.* Permissions PortSchema InputPortMap
        .*Dialog.* GotoTag TagVisibility .*Info.* .*Warning.* Decimation Tun.* Unit Opaque InstanceData Requirement.*
        low high""",
    "generated code": r"""RTW.* CodeGen.* .*Storage.* .*MustResolve.* State(Name|Identifier|SignalObject)
        Function[A-Z].* .*StateAttributes StateName.* Multi[Tt]hread.* Generate.* .*Tunab.* .*Variant Remove.*
        UseCircularBuffer HDL.* Latency TreatAsGrouped.* .*ExecContext.* MinAlgLoop.* CheckFcnCall.* SimViewing.*
        Permit.* ScheduleAs Preserve.* EnsureOutport.* AllowService.* PreventDirectFeedthrough IndexSearchMethod
        BeginIndex.* UseLast.* Realization
        SFunction.* DisableCoverage VariantControl.*""",
    "whole numbers and fixed point": r""".*(Min|Max) LockScale RndMeth SaturateOn.* DoSatur .*SameDT .*Scaling.*
        .*DataType(Mode)? .*(Word|Frac)Length (rounding|overflow|prodOutput|memory|accum|output|Sampling)Mode
        InternalRule.* .*[fF]racBits.* wordLen .*Overrides? additionalParams ConRadixGroup SupportTunable.*
        MinMaxOverflow.* DataTypeOverride.*""",
    "linear analysis and the solver": r"""Linearize.* IgnoreLimit PadeOrder CoefficientInTF.* ZeroCross.*
        AbsoluteTolerance.* (BufferSize|FixedBuffer|MaximumPoints) TransDelayFeedthrough ZeroDelay Iterations
        NumberOfIterations Algorithm(Type|Method) CompMethod TableSize ResetState""",
    "what the wires already say": r"""VectorParams.* .*PortWidth PortDimensions Dimensions VarSizeSig SignalType
        .*Bus.* InheritFromInputs OutputSignalNames ConversionOutput OverrideOpt FramePeriod InputProcessing
        Diagnostic.* RuntimeRangeChecks CheckIndexInCode Interpolate Latch.* SourceOfInitialOutputValue
        IndexOptionArray IndexParamArray OutputSizeArray a0EqualsOne""",
    "switched off by an option that is read": r"""WrappedState.*
        (Upper|Lower)(Limit(X|DXDT)|IntegratorSaturationLimit) ReinitDXDT.* Kt InitialConditionSetting
        DifferentiatorIC.* Collapse.* DataPortIndices roi.* dimension BreakpointsForDimension.* FilterStructure
        FirFiltStruct action varsize OutputWhenUnconnectedValue""",
}
_IS_HARMLESS = re.compile("|".join(pattern for patterns in _HARMLESS.values() for pattern in patterns.split()))
_INHERITED = re.compile(r"|\[\]|''|-1|[Aa]uto|[Nn]one|(Inherit|inherit|Same).*|double|Dialog|.*NeverNeededParam")


def check_unread(site: Site) -> None:
    """Raises MatlabError for an option that is known to matter, and notes one that is not known."""
    for key in sorted(_NEUTRAL.keys() & site.block.parameters.keys() - site.read):
        site.require(key, *_NEUTRAL[key])
    note_unread(site)


def note_unread(site: Site) -> None:
    block = site.block
    for key in sorted(block.stated - site.read - site.defaults.keys()):
        text = block.parameters[key].strip()
        # A library block lists all its options, also those that are off; others list only what was changed.
        is_idle = _INHERITED.fullmatch(text) or (text == "off" and block.type == "Reference")
        if not is_idle and not _IS_HARMLESS.fullmatch(key[:100]):
            site.note(f"its option {key[:60]} = {' '.join(text[:60].split())} is not known, and was passed over")
