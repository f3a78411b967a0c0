"""Reading values, masks and charts from elements, in the spellings that releases have used."""

import re
from xml.etree.ElementTree import Element

from .source_tree import Chart, MaskParameter, SourceBlock


def fields(element: Element | None) -> dict[str, str]:
    """An element's attributes and parameters, in one table."""
    if element is None:
        return {}
    found = dict(element.attrib)
    for child in element:
        if child.tag == "P":
            found[child.get("Name", "")] = child.text or ""
        elif child.tag == "InstanceData":
            found.update({entry.get("Name", ""): entry.text or "" for entry in child.findall("P")})
    return found


def class_of(element: Element) -> str:
    return element.tag if element.tag != "Object" else fields(element).get("ClassName", "")


def whole_numbers(text: str) -> list[int]:
    return [int(float(number)) for number in re.findall(r"-?[0-9]{1,9}(?:\.[0-9]*)?", text)]


def read_mask(element: Element, block: SourceBlock) -> None:
    """Fill in the mask of `block`: flat parameters to R2012a, then an object, then a Mask element."""
    flat = block.parameters
    block.mask_type, block.mask_code = flat.get("MaskType", ""), flat.get("MaskInitialization", "")
    values = flat.get("MaskValueString", "").split("|")
    styles = re.findall(r"(\w+)(?:\((.*?)\)(?=,|$))?", flat.get("MaskStyleString", ""))
    for name, mark, number in re.findall(r"(\w+)\s*=\s*([@&])([0-9]{1,4})", flat.get("MaskVariables", "")):
        if 1 <= (place := int(number)) <= len(values):
            style, options = styles[place - 1] if place <= len(styles) else ("edit", "")
            block.mask.append(MaskParameter(name, values[place - 1], style, mark == "@", tuple(options.split("|"))))
    for mask in element:
        if class_of(mask) in ("Mask", "Simulink.Mask"):
            described = _with_leaves(mask)
            block.mask_type, block.mask_code = described.get("Type", ""), described.get("Initialization", "")
            block.mask = [_mask_parameter(entry) for entry in _mask_entries(mask)]


def _with_leaves(element: Element) -> dict[str, str]:
    return {child.tag: child.text or "" for child in element if child.tag != "P"} | fields(element)


def _mask_entries(mask: Element) -> list[Element]:
    entries = []
    for child in mask:
        if class_of(child) in ("MaskParameter", "Simulink.MaskParameter"):
            entries.append(child)
        elif child.tag == "Array" and fields(child).get("PropName") == "Parameters":
            entries += [entry for entry in child if entry.tag != "P"]
    return entries


def _mask_parameter(entry: Element) -> MaskParameter:
    described = _with_leaves(entry)
    options = [part.text or "" for part in entry.iter() if part.tag in ("Option", "Cell") or part.get("Name") == "Cell"]
    evaluated = described.get("Evaluate", "on") != "off"
    name, value, style = described.get("Name", ""), described.get("Value", ""), described.get("Type", "edit")
    return MaskParameter(name, value, style, evaluated, tuple(options))


def read_charts(roots: list[Element]) -> dict[str, Chart]:
    """Charts by the path of their block. XML nests a chart's states and data; classic files link them by number."""
    charts: dict[str, Chart] = {}
    by_number: dict[str, Chart] = {}
    for root in roots:
        for element in root.iter("chart"):
            if "name" not in (described := fields(element)):
                continue
            chart = charts[described["name"]] = by_number[described.get("id", "")] = Chart()
            if described.get("updateMethod") in ("DISCRETE", "CONTINUOUS"):
                chart.sample_time = (
                    described.get("sampleTime", "-1") if described["updateMethod"] == "DISCRETE" else "0"
                )
            if described.get("type") != "EML_CHART":
                del by_number[described.get("id", "")]
                continue
            for member in element.iter():
                _add_member(chart, member)
    for root in roots:
        for member in root:
            if member.tag in ("state", "data"):
                described = fields(member)
                owner = whole_numbers(described.get("chart") or described.get("linkNode", ""))
                if owner and str(owner[0]) in by_number:
                    _add_member(by_number[str(owner[0])], member)
        for instance in map(fields, root.iter("instance")):
            if instance.get("chart") in by_number and "name" in instance:
                charts[instance["name"]] = by_number[instance["chart"]]
    return charts


def _add_member(chart: Chart, member: Element) -> None:
    if member.tag == "state":
        chart.script = fields(member.find("eml")).get("script", chart.script)
    elif member.tag == "data":
        described = fields(member)
        chart.scopes[described.get("name", "")] = described.get("scope", "")
        chart.types[described.get("name", "")] = described.get("dataType", "")
