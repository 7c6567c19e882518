"""`junit.xml`: a test case for each check."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from hil.verdict.checks import Check

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(name: str, checks: Sequence[Check], path: Path) -> None:
    name = _NOT_XML.sub("\ufffd", name)
    counts = {"tests": str(len(checks)), "failures": str(sum(not c.passed for c in checks))}
    root = Element("testsuites", counts, name="peewit")
    suite = SubElement(root, "testsuite", counts, name=name)
    for check in checks:
        case = SubElement(suite, "testcase", classname=name, name=check.name)
        properties = SubElement(case, "properties")
        for key in ("value", "limit", "margin"):
            figure = getattr(check, key)
            SubElement(
                properties, "property", name=key, value="" if figure is None else f"{figure:.6g}"
            )
        if not check.passed:
            SubElement(case, "failure", message=_NOT_XML.sub("\ufffd", str(check)))
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
