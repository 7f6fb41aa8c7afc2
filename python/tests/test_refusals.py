"""What cannot be compiled is refused at its Python line with a remedy, and faults in a run name that line too."""

import runpy
import textwrap
from pathlib import Path
from typing import Any

import cellspace
import pytest

HEAD = """import enum, math, random, cellspace
Hue = enum.Enum("Hue", "RED BLUE")
def again(n): return again(n - 1) if n else 0
class Rule(cellspace.Cell):
    a: int = 0
    f: float = 0.0
    hue: Hue = Hue.RED
"""


def scenario_of(members: str) -> cellspace.Scenario:
    Path("rule.py").write_text(HEAD + textwrap.indent(members, "    "))
    return cellspace.scenario({"until": 2, "space": {"size": [3, 2]}}, runpy.run_path("rule.py")["Rule"])


def in_next(body: str) -> str:
    return "def next(self):\n" + textwrap.indent(body, "    ")


def assert_points_at(error: Any, members: str, cause: str) -> None:
    """The line at fault is the last."""
    assert cause in str(error), error
    assert f"rule.py:{len((HEAD + members).splitlines())}:" in str(error), error
    assert members.splitlines()[-1].strip() in str(error), error


@pytest.mark.parametrize(
    ("members", "remedy"),
    [
        (in_next("print(self.a)"), "keep the value in a field"),
        (in_next("self.f = random.random()"), "self.uniform()"),
        (in_next("self.a = self.a / 2"), "convert it with `int()`"),
        (in_next("self.a = self.hue + 1"), "look a number up"),
        (in_next("self.hue = 'RED'"), "holds a member of `Hue`, not a string"),
        (in_next("self.a = self.hue == 'RED'"), "never equals"),
        (in_next("self.hu = Hue.RED"), "did you mean `hue`"),
        (in_next("self.a = self.neigbors"), "did you mean `neighbors`"),
        (in_next("self.a = a"), "write `self.a`"),
        (in_next("self.neighbor(1, 0).a = 1"), "set the fields of `self`"),
        (in_next("seen = []\nseen.append(1)"), "write a comprehension"),
        (in_next("b += 1"), "`b` has no value here"),
        (in_next("b = Hue.RED if self.a else 1"), "give it one type"),
        (in_next("self.f = round(self.f, 2)"), "round(x * 100) / 100"),
        (in_next("self.f = math.gamma(self.f)"), "`gamma` cannot be compiled"),
        (in_next("self.a = 2**70"), "over 64 bits"),
        (in_next("global again"), "cellspace.global_"),
        (in_next("near = (n.a for n in self.neighbors)\nself.a = sum(near) + max(near)"), "only once"),
        (in_next("drawn = [self.uniform() for n in self.neighbors]"), "if it draws"),
        (in_next("pass") + "\ndef time_advanc(self): return 1", "did you mean `time_advance`"),
        (in_next("pass") + "\ndef __init__(self): self.a = 1", "define `init(self)`"),
        (in_next("pass") + "\ndef step(self): return self.f", "not about one cell"),
        ("def step(self): self.a += 1", "the rule for a cell is `next`"),
        ("def step(self): self.a = 1", "the rule for a cell is `next`"),
        (in_next("pass") + "\ndef setup(self): self.a = 1", "did you mean `init`"),
        (in_next("pass") + "\nneighbourhood = 'von_neumann'", "did you mean `neighborhood`"),
        (in_next("pass") + "\nTORUS = True", "did you mean `boundary`"),
        (in_next("pass") + "\nstep = 0.1", "make it a method"),
        (in_next("self.f = self.exponential(scale=10.0)"), "the mean is `1 / rate`"),
        (in_next("self.a = self.integer(3)"), "`high` can be drawn too"),
        (in_next("self.suggest(True, 0.5)"), "arrives at once"),
        (in_next("pass") + "\nname: str = 'x'", "`Literal` of strings"),
        (in_next("pass") + "\ntime: float = 0.0", "has a meaning already"),
        (in_next("pass") + "\nboundary = 'wraped'", "did you mean `wrapped`"),
        (in_next("pass") + "\ndef step(self): pass", "gives no value"),
        ("def react(self, bag):\n    self.a = sum(n.a for n in self.neighbors)", "cannot use neighbours"),
    ],
)
def test_a_refusal_has_its_line_and_a_remedy(members: str, remedy: str) -> None:
    with pytest.raises(cellspace.InputError) as refusal:
        scenario_of(members).check()
    assert_points_at(refusal.value, members, remedy)


def test_a_name_that_is_nearly_a_setting_is_free_for_what_the_class_uses() -> None:
    members = "PHASE = 2\nWRAP = 3\nb: int = WRAP\ndef setup(self): return self.PHASE + self.b\n"
    assert scenario_of(members + in_next("self.a = self.setup()")).trial().complete().max("a") == 5


def test_recursion_and_missing_source_are_refused() -> None:
    with pytest.raises(cellspace.InputError, match=r"(?s)recursion.*rule.py:3:"):
        scenario_of(in_next("self.a = again(self.a)"))
    scope: dict[str, Any] = {}
    exec(HEAD + "    def next(self): pass", scope)  # noqa: S102
    with pytest.raises(cellspace.InputError, match="source of `next` cannot be found"):
        cellspace.scenario(model=scope["Rule"])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("self.f = 1 / self.a", "division by zero"),
        ("self.a = (1 +\n    7 % self.a)", "division by zero"),
        ("self.f = math.sqrt(self.f - 1)", "math domain error"),
        ("self.f = (self.f - 8) ** 0.5", "complex"),
        ("self.a = 2 ** (self.a - 1)", "negative power"),
        ("self.a = (self.a + 2**62) * 4", "overflow"),
        ("if self.x:\n    b = 1\nself.a = b", "`b` has no value here"),
        ("self.a = (1, 2)[self.x]", "out of range"),
        ("self.a = {Hue.BLUE: 1}[self.hue]", "KeyError"),
        ("self.a = max(n.a for n in self.neighbors if n.a)", "give a `default`"),
        ("self.a = self.neighbor(-1, 0).a", "no cell at that offset"),
        ("assert self.f > 0, 'dry é'", "AssertionError: dry é"),
        ("if self.x == 2: raise ValueError('too far')", "ValueError: too far"),
    ],
)
def test_a_fault_names_its_python_line(body: str, cause: str) -> None:
    with pytest.raises(cellspace.RunError) as fault:
        scenario_of(in_next(body)).trial(threads=1).complete()
    assert_points_at(fault.value, in_next(body), cause)


def test_the_command_names_the_python_line_without_the_file() -> None:
    members = in_next("self.f = 1 / (self.time - 3)")
    scenario_of(members).run("run", checkpoint_every=1)
    Path("rule.py").unlink()
    with pytest.raises(cellspace.RunError) as fault:
        cellspace.command("resume", "run", until=5)
    assert_points_at(fault.value, members, "division by zero")


def test_a_name_of_the_function_around_the_class_must_have_its_value() -> None:
    class Early(cellspace.Cell):
        a: int = 0

        def next(self) -> None:
            self.a = late

    with pytest.raises(cellspace.InputError, match="`late` has no value yet"):
        cellspace.scenario(model=Early)
    late = 3
    assert cellspace.scenario({"space": {"size": [1]}}, Early).trial().run_to(1)["a"].tolist() == [3]
