"""The outcome of a regression run as JUnit XML, which CI servers read."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from diagnose.reporting.regression import Check, Outcome
from diagnose.reporting.tables.escaping import printable

_ELEMENTS: Mapping[Outcome, str] = {
    "failed": "failure",
    "error": "error",
    "cut short": "error",
    "skipped": "skipped",
}


def junit_xml(suites: Mapping[str, Sequence[Check]]) -> str:
    every = [check for checks in suites.values() for check in checks]
    root = Element("testsuites", _totals("diagnose regress", every))
    for name, checks in suites.items():
        suite = SubElement(root, "testsuite", _totals(name, checks))
        for check in checks:
            names = {"classname": printable(name), "name": printable(check.case)}
            case = SubElement(suite, "testcase", names, time=f"{check.seconds:.3f}")
            if element := _ELEMENTS.get(check.outcome):
                lines = [printable(line) for line in check.details]
                SubElement(case, element, message=lines[0]).text = "\n".join(lines)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _totals(name: str, checks: Sequence[Check]) -> dict[str, str]:
    elements = [_ELEMENTS.get(check.outcome) for check in checks]
    return {
        "name": printable(name),
        "tests": str(len(checks)),
        "failures": str(elements.count("failure")),
        "errors": str(elements.count("error")),
        "skipped": str(elements.count("skipped")),
        "time": f"{sum(check.seconds for check in checks):.3f}",
    }
