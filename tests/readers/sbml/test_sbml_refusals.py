"""Files that are broken, too large, or beyond what can be said exactly."""

import gzip
import random
import sys

import pytest

import sweep
from sbml_files import document, event, reaction, saved, species

PACKAGE = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'
DECAY = {"species": [species("A", 1)], "reactions": [reaction("r", "A", "", "A")]}
DOUBLING = {"f0": "lambda(x, x + x)"} | {f"f{i + 1}": f"lambda(x, f{i}(f{i}(x)))" for i in range(30)}
CHAIN = {"f0": "lambda(x, x)"} | {f"f{i + 1}": f"lambda(x, f{i}(x))" for i in range(2000)}


def with_rule(formula, **parts):
    return document(parameters={"x": None, "y": 1}, rules={"x": formula}, **parts)


def with_doctype(declarations):
    return with_rule("<cn>&a;</cn>").replace("<sbml", f"<!DOCTYPE sbml [{declarations}]><sbml")


REFUSED = {
    "algebraic rules": document(parameters={"x": 1}, algebraic=["x - 1"]),
    "rule for 'x': delays": with_rule("delay(y, 1)"),
    "fast reaction": document(version=1, species=[species("A", 1)], reactions=[reaction("r", "A", "", 1, fast=True)]),
    "package 'comp'": document(root=PACKAGE.format("comp", "true")),
    "package 'fbc'": document(root=PACKAGE.format("fbc", "false")),
    "'z' is not defined": with_rule("z"),
    "'x' is defined through itself": with_rule("x + 1"),
    "derivative of a formula": document(parameters={"x": 0, "y": 0}, rules={"x": "time", "y": "rateOf(x)"}),
    "through rateOf": document(parameters={"x": 0}, rates={"x": "rateOf(x)"}),
    "already set": with_rule(1, rates={"x": 1}),
    "boundary species": document(**DECAY, rates={"A": 1}),
    "used twice": document(**DECAY, parameters={"A": 1}),
    "calls itself": with_rule("f(1)", functions={"f": "lambda(x, f(x))"}),
    "takes 1 arguments, not 2": with_rule("f(1, 2)", functions={"f": "lambda(x, x)"}),
    "more than 400,000 terms": with_rule("f30(y)", functions=DOUBLING),
    "nested too deeply": with_rule("f2000(y)", functions=CHAIN),
    "nested more than 200": with_rule("<apply><minus/>" * 100_000 + "<cn>1</cn>" + "</apply>" * 100_000),
    "5,000 operands": with_rule(f"<apply><plus/>{'<cn>1</cn>' * 100_000}</apply>"),
    "300,000 elements": document().replace("<model>", f"<model><annotation>{'<a/>' * 400_000}</annotation>"),
    "10,000 items": document(parameters={f"p{i}": 1 for i in range(10_001)}),
    "16 MiB": document() + " " * 2**24,
    "line 2: SBML has no DOCTYPE": with_doctype('<!ENTITY a "1">'),
    "never followed": with_doctype('<!ENTITY a SYSTEM "number.txt">'),
    "line 4: this is not well-formed": document().partition("</compartment>")[0].replace("<listOf", "\n<listOf"),
    "'1,5' is not a number": with_rule("<cn>1,5</cn>"),
    "another base": with_rule('<cn type="integer" base="8">17</cn>'),
    "not valid SBML": document(parameters={"x": "1,5"}),
    "not SBML": "<html/>",
    "levels 2 and 3": '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"/>',
    "encoding 'zlib'": document().replace("UTF-8", "zlib"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_by_name(tmp_path, message):
    with pytest.raises(sweep.InputError, match=f"model.xml.*{message}"):
        sweep.new(saved(tmp_path, REFUSED[message]))


def test_an_archive_is_not_unpacked(tmp_path):
    (path := tmp_path / "model.xml.gz").write_bytes(gzip.compress(document(**DECAY).encode()))
    with pytest.raises(sweep.InputError, match="compressed"):
        sweep.run(model={"file": path}, solver={"t_end": 1})


def test_pictures_and_encodings_change_nothing(tmp_path):
    plain = sweep.new(saved(tmp_path, **DECAY))
    assert sweep.new(saved(tmp_path, **DECAY, root=PACKAGE.format("layout", "false"))) == plain
    old = 'xmlns:layout_L2="http://projects.eml.org/bcb/sbml/level2" layout_L2:required="false"'
    assert sweep.new(saved(tmp_path, **DECAY, root=old)) == plain
    for encoding in "UTF-16", "ISO-8859-1", "utf-8-sig":
        text = document(**DECAY).replace("UTF-8", encoding.removesuffix("-sig")) + "<!-- é -->"
        (tmp_path / "model.xml").write_bytes(text.encode(encoding))
        assert sweep.new(tmp_path / "model.xml") == plain


def test_without_libsbml_the_error_names_the_extra(tmp_path, monkeypatch):
    path = saved(tmp_path, **DECAY)
    path.write_text(path.read_text() + "<!-- Not read before, so that no translation of it is kept. -->")
    monkeypatch.setitem(sys.modules, "libsbml", None)
    monkeypatch.delitem(sys.modules, "sweep._readers.sbml.document", raising=False)
    with pytest.raises(sweep.InputError, match=r"episweep\[sbml\]"):
        sweep.new(path)


def test_a_damaged_file_gives_a_model_or_an_input_error(tmp_path):
    lines = document(
        species=[species("A", 1), species("B", 0)],
        parameters={"k": 1, "x": None},
        functions={"f": "lambda(a, b, a*b)"},
        initial={"k": "A + 1"},
        rules={"x": "piecewise(rateOf(A), time > 1, root(3, B))"},
        reactions=[reaction("r", "A", [("B", 2, "n")], "f(k, A)*x", local={"k": 2})],
        events=[event("e", "A < 0.5", {"V": 2}, priority=1)],
    ).splitlines()
    whole = [i for i, line in enumerate(lines) if line.count("<") == 2 or "/>" in line]
    draws, outcomes = random.Random(1), set()
    for _ in range(200):
        damaged = list(lines)
        damaged[draws.choice(whole)] = draws.choice(["", lines[draws.choice(whole)]])
        try:
            outcomes.add(bool(sweep.new(saved(tmp_path, "\n".join(damaged)))))
        except sweep.InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
