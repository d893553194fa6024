"""Every warning that the product can give is named in a test."""

import ast
import re

from tests.support.service import ROOT

CODE = re.compile(r"[a-z]+(_[a-z]+)*")


def codes_in(source):
    """The first argument of each `Notice(…)`, and where that is a variable, the code of each (applies, code, text)."""
    nodes = list(ast.walk(ast.parse(source)))
    calls = [
        node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) in ("Notice", "NoticeView")
    ]
    given = [part for call in calls for part in call.args[:1] or [k.value for k in call.keywords if k.arg == "code"]]
    if any(isinstance(part, ast.Name) for part in given):
        given += [node.elts[1] for node in nodes if isinstance(node, ast.Tuple) and len(node.elts) == 3]
    return {part.value for part in given if isinstance(part, ast.Constant) and CODE.fullmatch(str(part.value))}


def test_codes_are_found_in_each_way_that_they_are_written():
    source = "Notice('a_b', m), NoticeView(code='c'), [Notice(code, m) for _, code, m in [(x, 'd', 'Why.')]], f('e')"
    assert codes_in(source) == {"a_b", "c", "d"}


def test_every_warning_code_is_in_a_test():
    sources = [path.read_text() for package in ("reserving", "service") for path in (ROOT / package).rglob("*.py")]
    codes = {code for source in sources if "Notice" in source for code in codes_in(source)}
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(codes) > 50
    assert sorted(codes - set(re.findall(r'(?<=")\w+(?=")', tests))) == []
