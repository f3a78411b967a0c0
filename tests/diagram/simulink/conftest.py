"""Small Simulink files, written in each of the four containers from one description.

A system is `{name: block}` with a list of lines such as "a > b:2". A block is a dict of its parameters and its
`type`, which is a library path if it has a slash. `inside` is a subsystem's `(blocks, lines)`, `script` makes a MATLAB
Function block with the parameters `given`, and `mask` and `init` make a mask.
"""

import itertools
import zipfile
from xml.sax.saxutils import escape, quoteattr

import pytest

from loopwright.diagram.model import import_model

CONTAINERS = ["classic", "single", "multi", "text"]
FIXED = {"SolverName": "ode4", "FixedStep": "0.125", "StopTime": "2"}
SPECIAL = ("type", "inside", "script", "given", "mask", "init")


def parameters_of(block):
    plain = {key: str(value) for key, value in block.items() if key not in SPECIAL}
    if "/" in block["type"]:
        return "Reference", {"SourceBlock": block["type"], **plain}
    return block["type"], plain | ({"SFBlockType": "MATLAB Function"} if "script" in block else {})


def fans(lines):
    """Each source with the name of its signal and all its targets, as (block, port)."""
    found = {}
    for line in lines:
        ends, _, name = line.partition(" = ")
        source, target = ((*end.split(":"), "1")[:2] for end in ends.split(" > "))
        found.setdefault(source, [name, []])[1].append(target)
    return found.items()


class Classic:
    def __init__(self):
        self.charts = []

    def pairs(self, table):
        lines = []
        for key, value in table.items():
            text = str(value).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
            # Long strings go on in further pieces.
            lines.append(f"{key}\t" + "\n".join(f'"{text[at : at + 40]}"' for at in range(0, len(text) or 1, 40)))
        return "\n".join(lines)

    def section(self, tag, table, *inner):
        return "\n".join([f"{tag} {{", self.pairs(table), *inner, "}"])

    def system(self, blocks, lines, path=""):
        parts = [self.block(name, block, path + name.replace("/", "//")) for name, block in blocks.items()]
        for (source, port), (name, targets) in fans(lines):
            branch = ""
            for block, number in targets:
                branch = self.section(
                    "Branch", {}, self.section("Branch", {"DstBlock": block, "DstPort": number}), branch
                )
            parts.append(self.section("Line", {"Name": name, "SrcBlock": source, "SrcPort": port}, branch))
        return self.section("System", {}, *parts)

    def block(self, name, block, path):
        kind, table = parameters_of(block)
        if mask := block.get("mask"):
            table["MaskVariables"] = "".join(f"{key}=@{place + 1};" for place, key in enumerate(mask))
            table |= {"MaskValueString": "|".join(mask.values()), "MaskInitialization": block.get("init", "")}
        if "script" in block:
            number = len(self.charts) + 2
            self.charts.append(self.section("chart", {"id": number, "name": path, "type": "EML_CHART"}))
            self.charts.append(
                self.section("state", {"chart": number}, self.section("eml", {"script": block["script"]}))
            )
            for given in block.get("given", ()):
                self.charts.append(
                    self.section("data", {"name": given, "linkNode": f"[{number} 0 0]", "scope": "PARAMETER_DATA"})
                )
        inner = [self.system(*block["inside"], path + "/")] if "inside" in block else []
        return self.section("Block", {"BlockType": kind, "Name": name, **table}, *inner)

    def file(self, blocks, lines, configuration, model):
        sets = [
            self.section("Simulink.ConfigSet", {"$ObjectID": number}, self.section("Simulink.SolverCC", table))
            for number, table in ((1, {"StopTime": "999"}), (2, configuration))
        ]
        active = self.section("Simulink.ConfigSet", {"$PropName": "ActiveConfigurationSet", "$ObjectID": 2})
        text = self.section(
            "Model", {"Version": "7.9", **model}, self.section("Array", {}, *sets), active, self.system(blocks, lines)
        )
        return "\n".join([text, "# Finite State Machines", self.section("Stateflow", {}, *self.charts), ""])


class Package:
    def __init__(self, split):
        self.split, self.parts, self.charts, self.sids = split, {}, [], itertools.count(1)

    def pairs(self, table):
        return "".join(f'<P Name="{key}">{escape(str(value))}</P>' for key, value in table.items())

    def system(self, blocks, lines, path="", reference="system_root"):
        sids = {name: next(self.sids) for name in blocks}
        text = "".join(
            self.block(name, block, sids[name], path + name.replace("/", "//")) for name, block in blocks.items()
        )

        def end(block, kind, port):
            return f"{sids[block]}#{kind}:{port}" if port.isdigit() else f"{sids[block]}#{port}"

        for (source, port), (name, targets) in fans(lines):
            ends = [self.pairs({"Dst": end(block, "in", number)}) for block, number in targets]
            body = ends[0] if len(ends) == 1 else "".join(f"<Branch>{target}</Branch>" for target in ends)
            text += f"<Line>{self.pairs({'Name': name, 'Src': end(source, 'out', port)})}{body}</Line>"
        if not self.split:
            return f"<System>{text}</System>"
        self.parts[f"simulink/systems/{reference}.xml"] = f"<System>{text}</System>"
        return f'<System Ref="{reference}"/>'

    def block(self, name, block, sid, path):
        kind, table = parameters_of(block)
        text = f"<InstanceData>{self.pairs(table)}</InstanceData>" if kind == "Reference" else self.pairs(table)
        if mask := block.get("mask"):
            entries = (
                f'<MaskParameter Name="{k}" Type="edit"><Value>{escape(v)}</Value></MaskParameter>'
                for k, v in mask.items()
            )
            text += f"<Mask><Initialization>{escape(block.get('init', ''))}</Initialization>{''.join(entries)}</Mask>"
        if "script" in block:
            data = "".join(
                f'<data name="{n}">{self.pairs({"scope": "PARAMETER_DATA"})}</data>' for n in block.get("given", ())
            )
            state = f"<state><eml>{self.pairs({'script': block['script']})}</eml></state>"
            head = self.pairs({"name": path, "type": "EML_CHART"})
            self.charts.append(f'<chart id="{sid}">{head}<Children>{state}{data}</Children></chart>')
        if "inside" in block:
            text += self.system(*block["inside"], path + "/", f"system_{sid}")
        return f'<Block BlockType="{kind}" Name={quoteattr(name)} SID="{sid}">{text}</Block>'

    def files(self, blocks, lines, configuration, model):
        body = self.pairs(model) + self.system(blocks, lines)
        sets = [
            f'<Object ObjectID="{number}" ClassName="Simulink.ConfigSet"><Array>'
            f'<Object ClassName="Simulink.SolverCC">{self.pairs(table)}</Object></Array></Object>'
            for number, table in ((1, {"StopTime": "999"}), (2, configuration))
        ]
        if self.split:
            self.parts |= {
                f"simulink/configSet{n}.xml": f"<ConfigSet>{text}</ConfigSet>" for n, text in enumerate(sets)
            }
            self.parts["simulink/configSetInfo.xml"] = (
                '<ConfigSetInfo><ConfigSet PartName="/simulink/configSet0.xml"/>'
                '<ConfigSet PartName="/simulink/configSet1.xml" Active="true"/></ConfigSetInfo>'
            )
            self.parts |= {f"simulink/stateflow/chart_{n}.xml": chart for n, chart in enumerate(self.charts)}
        else:
            active = '<Object PropName="ActiveConfigurationSet" ObjectID="2" ClassName="Simulink.ConfigSet"/>'
            body += f"<ConfigurationSet><Array>{''.join(sets)}</Array>{active}</ConfigurationSet>"
            self.parts["simulink/stateflow.xml"] = f"<Stateflow><machine>{''.join(self.charts)}</machine></Stateflow>"
        self.parts["simulink/blockdiagram.xml"] = f"<ModelInformation><Model>{body}</Model></ModelInformation>"
        self.parts["metadata/coreProperties.xml"] = "<properties><version>R2024a</version></properties>"
        return self.parts


class Simulink:
    def __init__(self, folder):
        self.folder = folder

    def write(self, blocks, lines=(), container="multi", model=None, parts=None, encoding="utf-8", **configuration):
        arguments = (blocks, lines, FIXED | configuration, model or {})
        path = self.folder / ("plant.mdl" if container in ("classic", "text") else "plant.slx")
        if container == "classic":
            path.write_bytes(Classic().file(*arguments).encode(encoding))
            return path
        files = Package(container != "single").files(*arguments) | (parts or {})
        if container == "text":
            body = "".join(f"__MWOPC_PART_BEGIN__ /{name}\n{text}\n\n" for name, text in files.items())
            head = "# MathWorks OPC Text Package\nModel {\n  Version 24.1\n}\n__MWOPC_PACKAGE_BEGIN__ R2024a\n"
            path.write_text(f"{head}{body}__MWOPC_PACKAGE_END__\n", encoding="utf-8")
            return path
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return path

    def load(self, *arguments, script=None, variables=None, **options):
        return import_model(self.write(*arguments, **options), script, variables)

    def run(self, *arguments, **options):
        imported = self.load(*arguments, **options)
        assert imported.report.complete, str(imported.report)
        return imported.model.run(record=["*"], engine="python")

    def through(self, block, *inputs, **options):
        """The block as "b", fed by constants, or by Fcn blocks of the time u, and feeding a scope."""
        blocks, lines = {"b": block, "clock": {"type": "Clock"}, "out": {"type": "Scope"}}, ["b > out"]
        for place, given in enumerate(inputs):
            given = (
                given
                if isinstance(given, dict)
                else {"type": "Fcn", "Expr": given}
                if "u" in given
                else {"type": "Constant", "Value": given}
            )
            blocks[f"in{place}"] = given
            lines += [f"in{place} > b:{place + 1}", *[f"clock > in{place}"] * (given["type"] == "Fcn")]
        return self.load(blocks, lines, **options)

    def response(self, block, *inputs, **options):
        imported = self.through(block, *inputs, **options)
        assert imported.report.complete, str(imported.report)
        return imported.model.run(engine="python")["out.1"]


@pytest.fixture
def simulink(tmp_path):
    return Simulink(tmp_path)


@pytest.fixture(params=CONTAINERS)
def container(request):
    return request.param
