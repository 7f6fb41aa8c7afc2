"""What a rule sees of the simulation: its cell, the entries of the cell's lists, and the space."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from functools import partial, reduce

from ..errors import closest
from . import prelude
from .flow import Findings, Restart
from .model import Model
from .script import Nest, literal
from .sequences import Sequences
from .values import (
    NONE,
    Entries,
    Entry,
    Function,
    Group,
    HeldList,
    Kind,
    Known,
    Names,
    OwnCell,
    Scalar,
    Value,
    WholeSpace,
    describe,
    is_alike,
    join,
    lift,
    scalar,
)

CELL, GIVEN, SPACE, OLD, NOW = "_cell", "_given", "_space", "_old", "_now"
LISTS = {"neighbors": "neighbours", "influencers": "neighbours", "influencees": "influencees"}
OF_CELL: dict[str, Kind] = {
    **dict.fromkeys(["x", "y", "z", "id", "round"], int),
    **dict.fromkeys(["time", "elapsed", "remaining"], float),
    **dict.fromkeys(["is_imminent", "is_pending", "is_free"], bool),
}
OF_SPACE: dict[str, Kind] = {"time": float, **dict.fromkeys(["cell_count", "width", "height", "depth"], int)}
OF_LINK: dict[str, Kind] = {**dict.fromkeys(["index", "dx", "dy", "dz"], int), "weight": float, "exists": bool}
OF_ENTRY: dict[str, dict[str, Kind]] = {
    "neighbours": {**OF_LINK, "id": int, "elapsed": float, "is_boundary": bool, "is_free": bool},
    "influencees": {**OF_LINK, "id": int},
    "suggestions": {**OF_LINK, "producer": int, "is_own": bool},
    "inputs": {},
    "states": {},
}
# The arguments of each draw with their types, and the type of its result.
DRAWS: dict[str, tuple[dict[str, Kind], Kind]] = {
    "uniform": ({"low": float, "high": float}, float),
    "integer": ({"low": int, "high": int}, int),
    "normal": ({"mean": float, "deviation": float}, float),
    "exponential": ({"rate": float}, float),
    "chance": ({"probability": float}, bool),
    "binomial": ({"trials": int, "probability": float}, int),
    "poisson": ({"mean": float}, int),
    "gamma": ({"shape": float, "scale": float}, float),
}
UNLIKE_NUMPY = {"integer": "; `high` can be drawn too", "exponential": "; the mean is `1 / rate`"}
STEP_IS_A_TIME = "`step` returns the time between steps; the rule for a cell is `next`"
MOVES = ("move_to", "swap_with", "replace", "breed_into", "move_anywhere")
# Whether each function that these are given is a test, and not a score.
OVER_LISTS = {"count": [True], "pick": [True], "best": [False, True], "choice": [False]}

Arguments = list[Value]
Keywords = dict[str, Value]


class World(Sequences):
    def __init__(self, model: Model, findings: Findings) -> None:
        super().__init__(findings, model.origin)
        self.model = model
        # The script's function at hand, and its parameters.
        self.role = ""
        self.given: tuple[str, ...] = ()

    def call(self, function: Value, arguments: Arguments, keywords: Keywords) -> Value:
        raise NotImplementedError

    def of_class(self, owner: Value, attribute: object, of: type) -> Value:
        """What an attribute of a class is for one of its instances."""
        if isinstance(attribute, staticmethod):
            return Known(attribute.__func__)
        if isinstance(attribute, property):
            return self.call(Known(attribute.fget), [owner], {})
        if isinstance(attribute, classmethod):
            attribute, owner = attribute.__func__, Known(of)
        if not inspect.isfunction(inspect.unwrap(attribute) if callable(attribute) else attribute):
            return lift(attribute)
        return Function(lambda arguments, keywords: self.call(Known(attribute), [owner, *arguments], keywords))

    def of_model(self, owner: Value, name: str) -> Value | None:
        """A parameter, a global, a method or a constant of the class."""
        if pattern := self.model.parameters.get(name) or self.model.globals.get(name):
            return self.read(f"{SPACE}.{name}" if self.is_of_space(name) else name, pattern)
        if name in self.model.fields or not hasattr(self.model.of, name):
            return None
        return self.of_class(owner, inspect.getattr_static(self.model.of, name), self.model.of)

    def is_of_space(self, name: str) -> bool:
        return SPACE in self.given and name in self.model.globals

    def _missing(self, owner: Value, name: str, *known: Iterable[str]) -> Exception:
        names = [each for table in known for each in table]
        remedy = closest(name, names, "it has " + ", ".join(f"`{each}`" for each in names))
        return self.refusal(f"{describe(owner)} has no `{name}`", remedy)

    def _require_cell(self, name: str) -> None:
        if CELL not in self.given:
            remedy = STEP_IS_A_TIME if self.role == "step" else "use its arguments, parameters and constants"
            raise self.refusal(f"this method is not about one cell, so `self` has no `{name}` here", remedy)

    def of_cell(self, cell: OwnCell, name: str) -> Value:
        if name in self.model.fields or not hasattr(self.model.of, name):
            self._require_cell(name)
        if pattern := self.model.fields.get(name):
            if cell.fields is not None:
                return cell.fields[name]
            if isinstance(pattern, HeldList):
                return HeldList(f"{CELL}.{name}", pattern.element, pattern.length, is_writable=True)
            return self.read(f"{CELL}.{name}", pattern)
        if found := self.of_model(cell, name):
            return found
        if name in OF_CELL:
            return self.compute(f"{CELL}.{name}", OF_CELL[name])
        if name in LISTS:
            return Entries(f"{CELL}.{name}", LISTS[name])
        methods: dict[str, Callable[[Arguments, Keywords], Value]] = {
            **{draw: partial(self._draw, draw) for draw in DRAWS},
            **{move: partial(self._move, move) for move in MOVES},
            **{one: partial(self._at_offset, one) for one in ("neighbor", "influencee")},
            "choice": self._choice,
            "suggest": partial(self._suggest, CELL),
            "emit": self._emit,
        }
        if name not in methods:
            raise self._missing(cell, name, self.model.fields, self.model.parameters, OF_CELL, LISTS, methods)
        return Function(methods[name])

    def snapshot(self) -> OwnCell:
        return OwnCell({name: self.read(f"{CELL}.{name}", pattern) for name, pattern in self.model.fields.items()})

    def of_entry(self, entry: Entry, name: str) -> Value:
        parts = {"suggestions": self.findings.suggestion, "inputs": self.model.inputs}
        parts |= dict.fromkeys(["neighbours", "states"], self.model.fields)
        fields, properties = parts.get(entry.of.name, {}), OF_ENTRY[entry.of.name]
        if name in fields:
            return self.read(f"{entry.code}.{name}", fields[name])
        if name in properties:
            return self.compute(f"{entry.code}.{name}", properties[name])
        if name == "suggest":
            return Function(partial(self._suggest, entry.code))
        if name == "value" and entry.of.name == "suggestions":
            return entry
        if name == "vicinity" and entry.of.name == "neighbours":
            return Function(partial(self._vicinity, entry))
        if entry.of.name in ("neighbours", "states") and (found := self.of_model(entry, name)):
            return found
        raise self._missing(entry, name, fields, properties)

    def of_entries(self, entries: Entries, name: str) -> Value:
        if name == "suggest":
            return Function(partial(self._suggest, entries.code))
        if name not in OVER_LISTS:
            raise self._missing(entries, name, OVER_LISTS)
        return Function(partial(self._over, entries, name))

    def of_space(self, space: WholeSpace, name: str) -> Value:
        if name in self.model.globals or name in self.model.parameters:
            return self.of_model(space, name) or NONE
        if name in OF_SPACE:
            return self.compute(f"{SPACE}.{name}", OF_SPACE[name])
        methods = ["sum", "mean", "min", "max", "count", "stop"]
        if name not in methods:
            raise self._missing(space, name, self.model.globals, OF_SPACE, methods)
        return Function(partial(self._on_space, name))

    def set_part(self, owner: Value, name: str, value: Value) -> None:
        self.effects += 1
        if self.is_of_space(name) and isinstance(owner, OwnCell | WholeSpace):
            return self.emit(f"{SPACE}.{name} = {self._fitting(name, value, self.model.globals[name])};")
        if not isinstance(owner, OwnCell):
            remedy = "set the fields of `self`, or in `after_step` a global; in multiPDEVS, `suggest` to others"
            raise self.refusal(f"`{name}` of {describe(owner)} cannot be changed", remedy)
        if name not in self.model.fields:
            remedy = closest(name, self.model.fields, f"declare it, as in `{name}: float = 0.0`, or use a variable")
            raise self.refusal(f"`{name}` is not a field, so a cell cannot set it", remedy)
        self._require_cell(name)
        place, code = f"{CELL}.{name}", self._fitting(name, value, self.model.fields[name])
        # A name for the old list keeps it, and one for the new list no longer leads to the field.
        for key, held in self.names.items():
            if isinstance(held, HeldList) and held.code == place and held is not value:
                self.names[key] = self.read(place, held)
        if isinstance(value, HeldList) and value.code != place:
            value.is_writable = False
        return self.emit(f"{place} = {code};")

    def _fitting(self, name: str, value: Value, pattern: Value) -> str:
        if isinstance(pattern, HeldList) and isinstance(pattern.element, Scalar):
            if isinstance(value, HeldList) and value.length is None:
                return value.code
            kind = pattern.element.kind
            return "[" + ", ".join(self.fitted(item, kind, f"`{name}`") for item in self.listed(value)) + "]"
        assert isinstance(pattern, Scalar)
        return self.fitted(value, pattern.kind, f"`{name}`")

    def _take(self, name: str, arguments: Arguments, keywords: Keywords, *counts: int) -> None:
        if keywords or len(arguments) not in counts:
            wanted = " or ".join(map(str, counts))
            raise self.refusal(f"`{name}` cannot be called with these arguments", f"give {wanted}, without names")

    def _draw(self, name: str, arguments: Arguments, keywords: Keywords) -> Value:
        kinds, gives = DRAWS[name]
        if keywords or (len(arguments) != len(kinds) and (arguments or name not in ("uniform", "normal"))):
            remedy = f"write `self.{name}({', '.join(kinds)})`, without names{UNLIKE_NUMPY.get(name, '')}"
            raise self.refusal(f"`{name}` cannot be called with these arguments", remedy)
        numbers = [
            self.as_integer(each) if kind is int else self.as_number(each, float)
            for each, kind in zip(arguments, kinds.values())
        ]
        self.effects += 1
        return self.compute(f"{CELL}.{name}({', '.join(map(self.code, numbers))})", gives)

    def _choice(self, arguments: Arguments, keywords: Keywords) -> Value:
        self._take("choice", arguments, keywords, 1)
        weights, self.effects = arguments[0], self.effects + 1
        keys = self.items(weights) if isinstance(weights, Group) and weights.of is dict else None
        weights = Group(weights.items) if isinstance(weights, Group) else weights
        index = self.compute(f"{CELL}.choice({self.array_code(weights, float)})", int)
        return index if keys is None else self.index(Group(keys), index)

    def _at_offset(self, name: str, arguments: Arguments, keywords: Keywords) -> Value:
        self._take(name, arguments, keywords, 1, 2, 3)
        offset = ", ".join(self.code(self.as_integer(along)) for along in arguments)
        return Entry(self.let(f"{CELL}.{name}({offset})"), Entries(f"{CELL}.{name}s", LISTS[f"{name}s"]))

    def _vicinity(self, neighbor: Entry, arguments: Arguments, keywords: Keywords) -> Value:
        self._take("vicinity", arguments, keywords, 1)
        return self.compute(f"{neighbor.code}.vicinity({self.code(arguments[0])})", float)

    def _over(self, entries: Entries, name: str, arguments: Arguments, keywords: Keywords) -> Value:
        arguments = arguments + [keywords.pop(key) for key in ("score", "weight", "test") if key in keywords]
        self._take(name, arguments, keywords, *{"pick": [0, 1], "best": [1, 2]}.get(name, [1]))
        closures = []
        for function, is_test in zip(arguments, OVER_LISTS[name]):
            closures.append(self.fresh())
            entry = Entry(self.fresh(), entries)
            self.body.append(nest := Nest(f"let {closures[-1]} = |{entry.code}| {{", self.origin, tail="};"))
            with self.writing(nest.body, deeper=1):
                result = self.call(function, [entry], {})
                self.emit(self.code(self.truth(result) if is_test else self.as_number(result, float)))
        self.effects += name != "count"
        code = f"{entries.code}.{name}({', '.join(closures)})"
        return self.compute(code, int) if name == "count" else Entry(self.let(code), entries)

    def _parts(self, name: str, arguments: Arguments, keywords: Keywords, only: str) -> Keywords:
        """The parts of a message: keywords, a dict, a record, or one value, which is called `only`."""
        match arguments:
            case []:
                return keywords
            case [Group(items, _, list(keys))] if not keywords and all(isinstance(key, str) for key in keys):
                return dict(zip(keys, items))
            case [value] if not keywords:
                return {only: value}
        remedy = "give one value, or values with names"
        if name == "suggest":
            remedy += "; a suggestion arrives at once, so any delay belongs in `time_advance`"
        raise self.refusal(f"`{name}` cannot be called with these arguments", remedy)

    def _map_code(self, parts: Keywords, patterns: Keywords, owner: str) -> str:
        for name in parts.keys() - patterns.keys():
            raise self.refusal(f"{owner} has no field `{name}`", closest(name, patterns, "declare it in the class"))
        entries = (f"{literal(name)}: {self._fitting(name, parts[name], patterns[name])}" for name in parts)
        return "#{" + ", ".join(entries) + "}"

    def _suggest(self, receiver: str, arguments: Arguments, keywords: Keywords) -> Value:
        parts, known = self._parts("suggest", arguments, keywords, "value"), self.findings.suggestion
        for name, value in parts.items():
            is_list = isinstance(value := self.present(value), Group | HeldList)
            earlier = [each.element if isinstance(each, HeldList) else each for each in [known.get(name)] if each]
            items = self.listed(value) if is_list else [value]
            if (single := scalar(reduce(join, items + earlier)) if items else None) is None:
                remedy = "each name holds numbers, members of one enum, or lists of one length"
                raise self.refusal(f"{describe(value)} cannot be suggested as `{name}`", remedy)
            if not earlier or not is_alike(single, earlier[0]):
                known[name] = HeldList("", single, len(items)) if is_list else single
                raise Restart
            if is_list != isinstance(known[name], HeldList):
                raise self.refusal(f"`{name}` is a list in only some suggestions", "use another name for each meaning")
        self.effects += 1
        self.emit(f"{receiver}.suggest({self._map_code(parts, known, 'a suggestion')});")
        return NONE

    def _emit(self, arguments: Arguments, keywords: Keywords) -> Value:
        if not (outputs := self.model.outputs):
            raise self.refusal("the model has no output", 'declare it, as in `output_fields = {"heat": 0.0}`')
        parts = self._parts("emit", arguments, keywords, next(iter(outputs)) if len(outputs) == 1 else "value")
        self.effects += 1
        self.emit(f"{CELL}.emit({self._map_code(parts, outputs, 'the output')});")
        return NONE

    def _move(self, name: str, arguments: Arguments, keywords: Keywords) -> Value:
        arguments, codes = arguments + ([keywords.pop("priority")] if "priority" in keywords else []), []
        if name != "move_anywhere":
            if not arguments or not isinstance(target := self.present(arguments.pop(0)), Entry):
                raise self.refusal(f"`{name}` needs a neighbour", "give one, such as `self.neighbors.pick()`")
            codes.append(target.code)
        if name == "breed_into":
            given = [arguments.pop(0)] if arguments and isinstance(arguments[0], Group) else []
            if parts := self._parts(name, given, keywords, "value"):
                codes.append(self._map_code(parts, self.model.fields, "the model"))
            keywords = {}
        self._take(name, arguments, keywords, 0, 1)
        codes += [self.code(self.as_number(priority, float)) for priority in arguments]
        self.effects += 1
        return self.compute(f"{CELL}.{name}({', '.join(codes)})", bool)

    def _on_space(self, name: str, arguments: Arguments, keywords: Keywords) -> Value:
        self._take(name, arguments, keywords, {"stop": 0, "count": 2}.get(name, 1))
        if name == "stop":
            self.emit(f"{SPACE}.stop();")
            return NONE
        field = arguments[0].value if isinstance(arguments[0], Known) else None
        if not isinstance(field, str):
            raise self.refusal(f"`{name}` takes the name of a field", f'write `space.{name}("heat")`')
        # The elements of a list are `NAME_0`, `NAME_1`, ...
        whole = self.model.fields.get(field.rpartition("_")[0])
        pattern = self.model.fields.get(field) or (whole.element if isinstance(whole, HeldList) else None)
        if not isinstance(pattern, Scalar):
            raise self.refusal(f"there is no field `{field}`", closest(field, self.model.fields, "name a single one"))
        if name == "count":
            return self.compute(f"{SPACE}.count({literal(field)}, {self._fitting(field, arguments[1], pattern)})", int)
        if pattern.kind is bool or isinstance(pattern.kind, Names):
            raise self.refusal(f"`{field}` is not a number", f'write `space.count("{field}", value)`')
        kind = float if name == "mean" else pattern.kind
        return self.compute(f"to_{kind.__name__}({SPACE}.{name}({literal(field)}))", kind)

    def of_member(self, member: Scalar, names: Names, name: str) -> Value:
        """An attribute of a member of an enum, such as `value`."""
        assert names.of
        attribute = inspect.getattr_static(names.of, name, None)
        if inspect.isfunction(attribute) or type(attribute) is property:
            return self.of_class(member, attribute, names.of)
        members = names.members()
        if not all(hasattr(each, name) for each in members):
            raise self._missing(member, name, ["name", "value"])
        values = Group([lift(getattr(each, name)) for each in members])
        return self.index(values, self.apply(prelude.position, Group([Known(each) for each in members]), member))
