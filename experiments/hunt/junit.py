"""A hunt as JUnit XML, which CI services show as one test for each property."""

import re
from xml.etree import ElementTree

from dvlab.experiments.hunt.result import NOT_CHECKED, VIOLATED, Hunt

_NOT_IN_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def junit_xml(hunt: Hunt) -> str:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=hunt.title, time=f"{hunt.seconds:.3f}")
    for name, verdict in hunt.properties.items():
        case = ElementTree.SubElement(suite, "testcase", name=name, classname=hunt.title)
        if verdict == VIOLATED:
            showing = [each for each in hunt.counterexamples if name in each.properties]
            shown = min(showing, key=lambda each: each.properties.index(name))
            failure = ElementTree.SubElement(case, "failure", message=hunt.verdict(name))
            failure.text = f"{shown}\n\n{shown.scenario}"
        elif hunt.trials <= hunt.left_out:
            ElementTree.SubElement(case, "error", message="too few trials ran to their end")
        elif verdict == NOT_CHECKED:
            ElementTree.SubElement(case, "skipped", message=hunt.verdict(name))
        else:
            ElementTree.SubElement(case, "system-out").text = hunt.verdict(name)
    ElementTree.SubElement(suite, "system-out").text = "\n".join(hunt.tried)
    suite.set("tests", str(len(hunt.properties)))
    for total, tag in ("failures", "failure"), ("errors", "error"), ("skipped", "skipped"):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    ElementTree.indent(root)
    text = ElementTree.tostring(root, encoding="unicode")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_IN_XML.sub("?", text) + "\n"
