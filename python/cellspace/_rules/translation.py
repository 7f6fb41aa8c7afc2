"""From a class to its script: a function for each method that the engine calls."""

from __future__ import annotations

import dataclasses
import difflib
import enum
import inspect

from ..errors import InputError
from .flow import Findings, Restart, Unreachable
from .model import SETTINGS, Model, check_class
from .script import Gap, Nest, Statement, literal, text_of
from .statements import Statements
from .values import Entries, Entry, Group, Known, Maybe, OwnCell, Value, WholeSpace, describe, is_none
from .world import CELL, GIVEN, NOW, OLD, SPACE, STEP_IS_A_TIME

# The parameters of each function in a script. Transitions come before `react`, which needs the types of what they
# suggest.
ROLES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["step", "lookahead", "wakes_on_change"], ()),
    **dict.fromkeys(["next", "act", "compute", "delay", "time_advance", "internal", "output"], (CELL,)),
    **dict.fromkeys(["init", "takes_input", "background"], (CELL,)),
    **dict.fromkeys(["external", "confluent", "react"], (CELL, GIVEN)),
    "after_step": (SPACE,),
    "publishes": (OLD, NOW),
}
GIVE_TIMES = ("step", "lookahead", "delay", "time_advance")
GIVE_FLAGS = ("wakes_on_change", "takes_input", "publishes")
# What other tools call our methods and settings.
SYNONYMS = {
    **dict.fromkeys(["setup", "initialize", "initialise"], "init"),
    **dict.fromkeys(["wrap", "wrapped", "periodic", "torus", "boundaries"], "boundary"),
}


@dataclasses.dataclass(frozen=True)
class Translation:
    name: str
    text: str
    enums: dict[str, type[enum.Enum]]


class Translator(Statements):
    def script(self) -> list[Statement]:
        model = self.model
        phases = {name: (CELL,) for name in getattr(model.of, "phases", []) if isinstance(name, str)}
        for name in phases.keys() - model.methods.keys():
            raise model.origin_of("phases").refusal(f"the phase `{name}` is not a method", f"define `{name}(self)`")
        roles = {name: given for name, given in (ROLES | phases).items() if name in model.methods}
        roles |= {"background": (CELL,)} if model.backgrounds else {}
        functions = [self._function(name, given) for name, given in roles.items()]
        if self.doubts:
            raise self.doubts[0]
        self._check_methods(roles.keys() | phases.keys())
        self._check_constants()
        if not phases and not roles.keys() & {"next", "act", "compute", "react"}:
            remedy = "define `next(self)` (synchronous), `compute(self)` (Cell-DEVS) or `react(self, bag)` (multiPDEVS)"
            raise model.origin.refusal(f"`{model.of.__name__}` has no method that changes a cell", remedy)
        return [*model.lines, *self.constants, *functions]

    def _check_methods(self, roles: set[str]) -> None:
        """Refuses a method that would be ignored without a word."""
        for name, method in self.model.methods.items():
            if name == "__post_init__" or (name == "__init__" and not dataclasses.is_dataclass(self.model.of)):
                self._point_at_method(name)
                raise self.refusal(f"nothing would call this `{name}`", "give fields defaults, or define `init(self)`")
            near = self._meant_by(name)
            if name not in roles and getattr(method, "__func__", method) not in self.called and near:
                self._point_at_method(name)
                raise self.refusal(f"nothing would call this `{name}`", f"did you mean `{near}`?")

    def _check_constants(self) -> None:
        """Refuses a constant that nothing reads, if it seems meant as a setting or a method."""
        for name in self.model.constants:
            if name in self.attributes or name in self.model.read_in_body:
                continue
            near = name if name in ROLES else self._meant_by(name)
            if near == name or near in SETTINGS:
                remedy = f"did you mean `{near}`?" if near in SETTINGS else "make it a method that returns the value"
                raise self.model.origin_of(name).refusal(f"nothing would read this `{name}`", remedy)

    def _meant_by(self, name: str) -> str | None:
        """The method or setting that a name is nearly, among those that the class lacks."""
        lacking = [known for known in (*ROLES, *SETTINGS) if not hasattr(self.model.of, known)]
        near = difflib.get_close_matches(SYNONYMS.get(name.lower(), name.lower()), lacking, n=1, cutoff=0.8)
        return near[0] if near else None

    def _point_at_method(self, name: str) -> None:
        method, library = self.model.methods.get(name), self.model.library
        function = getattr(method, "__func__", method)
        definition = library.definition(function) if function else None
        self.origin = library.listing(function).origin(definition) if function and definition else self.model.origin

    def _function(self, role: str, parameters: tuple[str, ...]) -> Nest:
        self._point_at_method(role)
        self.role, self.given, self.names, lists = role, parameters, {}, Gap()
        function = Nest(f"fn {role}({', '.join(parameters)}) {{", self.origin, [lists])
        self.lists = lists.body
        with self.writing(function.body):
            for name, default in self.model.backgrounds.items() if role == "background" else ():
                self.emit(f"{CELL}.{name} = {literal(default)};")
            try:
                if role in self.model.methods:
                    self._give(self._call_method(parameters))
            except Unreachable:
                pass
        return function

    def _call_method(self, parameters: tuple[str, ...]) -> Value:
        messages = Entries(GIVEN, "suggestions" if self.role == "react" else "inputs")
        meanings = {CELL: OwnCell(), GIVEN: messages, SPACE: WholeSpace()}
        arguments = [meanings.get(name) or Entry(name, Entries("", "states")) for name in parameters]
        method = self.model.methods[self.role]
        # Those that are not about one cell have a `self` for the parameters, or do without.
        if inspect.isfunction(method) and (CELL in parameters or method.__code__.co_argcount == len(arguments)):
            return self.call(Known(method), arguments, {})
        return self.call(self.of_class(OwnCell(), method, self.model.of), arguments[CELL in parameters :], {})

    def _give(self, result: Value) -> None:
        if self.role in GIVE_TIMES + GIVE_FLAGS:
            if is_none(result):
                remedy = "return one on every path; a cell with no event returns `cellspace.NEVER`"
                raise self.refusal(f"`{self.role}` gives no value", STEP_IS_A_TIME if self.role == "step" else remedy)
            result = self.present(result, f"`{self.role}` has ended without a value")
            self.emit(self.code(self.truth(result) if self.role in GIVE_FLAGS else self.as_number(result, float)))
        elif isinstance(result, Maybe) and not isinstance(result.value, OwnCell):
            self.branch(result.is_there, lambda: self._give(result.value), lambda: None)
        elif not is_none(result) and not isinstance(result, OwnCell | Maybe):
            self._adopt(result)

    def _adopt(self, result: Value) -> None:
        """As in a script, the new state can be returned: as a dict, or as the value of the only field."""
        is_dict, fields = isinstance(result, Group) and result.of is dict, list(self.model.fields)
        gives_state = self.role in ("next", "compute", *getattr(self.model.of, "phases", []))
        if not gives_state or (len(fields) > 1 and not is_dict):
            remedy = "assign it to a field of `self`, or in a transition pass it to `self.suggest`"
            raise self.refusal(f"`{self.role}` returns {describe(result)}, which would be lost", remedy)
        parts = zip(result.keys or [], result.items) if isinstance(result, Group) and is_dict else [(fields[0], result)]
        for name, value in parts:
            self.set_part(OwnCell(), name, value)


def translate(of: object) -> Translation:
    """The script of a class. It has the module's constants as they are now."""
    model, findings = Model(check_class(of)), Findings()
    while True:
        translator = Translator(model, findings)
        try:
            return Translation(model.of.__name__, text_of(translator.script(), "Python"), model.enums)
        except Restart:
            continue
        except InputError as error:
            # The translator's own calls would bury the message.
            raise error.with_traceback(None) from None
        except RecursionError:
            raise translator.refusal("this nests too deeply to compile", "use variables, loops or a table") from None
