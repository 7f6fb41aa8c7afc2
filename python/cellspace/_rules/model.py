"""What a class declares: its fields, parameters and space, as values for the rules and as calls of the script."""

from __future__ import annotations

import ast
import enum
import inspect
import sys
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._cell import Cell, Declaration
from ..errors import InputError
from .script import Line, literal
from .source import Library, Origin
from .values import Group, HeldList, Kind, Names, Scalar, Value, lift, scalar

# Each of these becomes the script's call of that name.
SPACE_SETTINGS = ("neighborhood", "boundary", "delay_type", "phases")
SETTINGS = (*SPACE_SETTINGS, "input_fields", "output_fields")
FIELD_TYPES = "a field is a `bool`, `int`, `float`, enum, `Literal` of strings, or list of numbers or booleans"


def _plain(value: Any) -> Any:
    """The same with Python's own types in place of NumPy's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _annotations(owner: type) -> dict[str, Any]:
    """An annotation that names what is out of reach is None, which leaves the type to the default."""

    def resolved(annotation: Any) -> Any:
        try:
            scope = getattr(sys.modules.get(owner.__module__), "__dict__", {})
            return eval(annotation, dict(scope), dict(vars(owner))) if isinstance(annotation, str) else annotation
        except (NameError, AttributeError):
            return typing.ClassVar if annotation.split("[")[0].endswith(("ClassVar", "Final")) else None

    return {name: resolved(annotation) for name, annotation in inspect.get_annotations(owner).items()}


def _number_type(annotation: Any) -> type | None:
    wider: dict[type, tuple[type, ...]] = {bool: (bool, np.bool_), int: (int, np.integer), float: (float, np.floating)}
    is_type = isinstance(annotation, type) and not issubclass(annotation, enum.Enum)
    return next((plain for plain, kinds in wider.items() if is_type and issubclass(annotation, kinds)), None)


class Model:
    """Each of its tables gives the pattern of a value by its name."""

    def __init__(self, of: type[Cell]) -> None:
        self.of = of
        owners = [owner for owner in reversed(of.__mro__) if owner not in Cell.__mro__]
        self.library = Library(
            {file: lines for each in owners for file, lines in vars(each).get("_sources", {}).items()}
        )
        self.methods = {name: method for owner in owners for name, method in vars(owner).items() if _function(method)}
        self.fields: dict[str, Value] = {}
        self.parameters: dict[str, Value] = {}
        self.globals: dict[str, Value] = {}
        # The defaults of the categories that do not start as their first name.
        self.backgrounds: dict[str, Any] = {}
        # The names that the statements in the class's body read.
        self.read_in_body: set[str] = set()
        self.origin, self._origins = self._find_origins(owners)
        about = inspect.cleandoc(of.__doc__ or "A model in Python").partition("\n")[0]
        self.lines = [Line(f"model({literal(of.__name__)}, {literal(about)});", self.origin)]

        annotations = {name: annotation for owner in owners for name, annotation in _annotations(owner).items()}
        calls = {name: call for owner in owners for name, call in vars(owner).get("_declarations", {}).items()}
        for name in dict.fromkeys([*annotations, *calls]):
            annotation = annotations.get(name)
            is_constant = (typing.get_origin(annotation) or annotation) in (typing.ClassVar, typing.Final)
            if name in calls or not (is_constant or name in SETTINGS):
                self._declare(name, annotation, calls.get(name, Declaration("field", None, {})))
        if not self.fields:
            raise self.origin.refusal(f"`{of.__name__}` has no fields", "declare one, as in `alive: bool = False`")
        self.inputs, self.outputs = self._messages("input"), self._messages("output")
        self._declare_space()
        declared = {*self.methods, *self.fields, *self.parameters, *self.globals, *SETTINGS}
        self.constants = [name for owner in owners for name in vars(owner) if name not in declared and name[0] != "_"]

    def _find_origins(self, owners: list[type]) -> tuple[Origin, dict[str, Origin]]:
        whole, parts = None, dict[str, Origin]()
        for owner in owners:
            for function in filter(None, map(_function, vars(owner).values())):
                listing = self.library.listing(function)
                if node := listing.class_around(owner.__name__, function.__code__.co_firstlineno):
                    whole = listing.origin(node)
                    for line in node.body:
                        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
                            self.read_in_body |= {
                                each.id for each in ast.walk(line.value) if isinstance(each, ast.Name)
                            }
                        targets = line.targets if isinstance(line, ast.Assign) else [getattr(line, "target", None)]
                        parts |= {each.id: listing.origin(line) for each in targets if isinstance(each, ast.Name)}
                    break
        return whole or Origin(self.of.__module__, 1, f"class {self.of.__name__}", 0, 5), parts

    def origin_of(self, name: str) -> Origin:
        return self._origins.get(name, self.origin)

    def _call(self, about: str, call: str, *arguments: str) -> None:
        self.lines.append(Line(f"{call}({', '.join(arguments)});", self.origin_of(about)))

    def _declare(self, name: str, annotation: Any, declaration: Declaration) -> None:
        factory = getattr(getattr(self.of, "__dataclass_fields__", {}).get(name), "default_factory", None)
        default = _plain(factory() if callable(factory) else getattr(self.of, name, None))
        options = dict(declaration.options)
        if declaration.call in ("parameter", "global"):
            default = self._in_type(name, default, annotation)
            table = self.parameters if declaration.call == "parameter" else self.globals
            table[name] = self._parameter_pattern(name, default)
            self._call(name, declaration.call, literal(name), literal(default), *map(literal, options.values()))
            return
        self.fields[name], written = self._field(name, default, annotation)
        if declaration.is_per_neighbor:
            self.fields[name], written = HeldList("", self.fields[name], None), f"per_neighbor({written})"
        pattern = self.fields[name]
        is_category = isinstance(pattern, Scalar) and isinstance(pattern.kind, Names)
        if is_category and default is not None and not written.startswith(f"[{literal(default)}"):
            self.backgrounds[name] = default
        if name in self.backgrounds and declaration.call == "agent_field":
            raise self.origin_of(name).refusal("an agent's category starts as its first name", "put that one first")
        self._call(name, declaration.call, literal(name), written, *([literal(options)] if options else []))

    def _in_type(self, name: str, default: Any, annotation: Any) -> Any:
        """Makes 0.0 of the 0 in `heat: float = 0`."""
        if isinstance(default, list):
            inner = next(iter(typing.get_args(annotation)), None)
            return [self._in_type(name, item, inner) for item in default]
        if typing.get_origin(annotation) in (list, tuple):
            return self._in_type(name, default, typing.get_args(annotation)[0]) if default is not None else None
        if (plain := _number_type(annotation)) is None:
            return default
        if default is not None and not (isinstance(default, int | float) and (plain is float or default % 1 == 0)):
            raise self.origin_of(name).refusal(
                f"the default of `{name}` is no `{plain.__name__}`", "change one of them"
            )
        return plain(default or 0)

    def _field(self, name: str, default: Any, annotation: Any) -> tuple[Value, str]:
        """Its pattern, and its default as the script declares it."""
        of: Any = annotation if isinstance(annotation, enum.EnumMeta) else type(default)
        if issubclass(of, enum.Enum) and not issubclass(of, enum.Flag) and isinstance(default, of | None):
            names = [member.name for member in of]
            return Scalar("", Names(of, frozenset(names))), literal(names)
        if typing.get_origin(annotation) is typing.Literal:
            names = list(typing.get_args(annotation))
            if all(isinstance(each, str) for each in names) and default in [*names, None]:
                return Scalar("", Names(None, frozenset(names))), literal(names)
        default = self._in_type(name, default, annotation)
        elements = default if isinstance(default, list) else [default]
        if not elements or not all(type(element) in (bool, int, float) for element in elements):
            raise self.origin_of(name).refusal(
                f"`{name}` cannot be a field", f"{FIELD_TYPES}; a constant is a `ClassVar`"
            )
        kind: Kind = float if any(type(element) is float for element in elements) else type(elements[0])
        return HeldList("", Scalar("", kind), len(default)) if elements is default else Scalar("", kind), literal(
            default
        )

    def _parameter_pattern(self, name: str, default: Any) -> Value:
        if isinstance(default, list) and default:
            is_float = any(type(item) is float for item in default)
            return HeldList("", self._parameter_pattern(name, 0.0 if is_float else default[0]), None)
        if isinstance(default, dict) and all(isinstance(key, str) for key in default):
            return Group([self._parameter_pattern(name, part) for part in default.values()], dict, list(default))
        if isinstance(default, enum.Enum):
            return Scalar("", Names(type(default), frozenset(type(default).__members__)))
        if single := scalar(lift(default)):
            return single
        remedy = "give a number, a boolean, a string, a member of an enum, or a list or dict of those"
        raise self.origin_of(name).refusal(f"the default of `{name}` cannot be {default!r}", remedy)

    def _messages(self, way: str) -> dict[str, Value]:
        patterns, setting = {}, f"{way}_fields"
        defaults = getattr(self.of, setting, {})
        if not isinstance(defaults, Mapping):
            raise self.origin_of(setting).refusal(f"`{setting}` is a dict", 'give defaults, as in `{"amount": 0.0}`')
        for name, default in defaults.items():
            patterns[name], written = self._field(name, _plain(default), None)
            self._call(setting, f"{way}_field", literal(name), written)
        return patterns

    def _declare_space(self) -> None:
        for setting in SPACE_SETTINGS:
            if (value := _plain(getattr(self.of, setting, None))) is None:
                continue
            has_range = setting == "neighborhood" and isinstance(value, list) and value and isinstance(value[0], str)
            try:
                self._call(setting, setting, *map(literal, value if has_range else [value]))
            except TypeError:
                raise self.origin_of(setting).refusal(f"`{setting}` cannot be this", "give strings or lists") from None

    @property
    def enums(self) -> dict[str, type[enum.Enum]]:
        kinds = {name: field.kind for name, field in self.fields.items() if isinstance(field, Scalar)}
        return {name: kind.of for name, kind in kinds.items() if isinstance(kind, Names) and kind.of}


def _function(method: Any) -> types.FunctionType | None:
    function = getattr(method, "__func__", method)
    return function if isinstance(function, types.FunctionType) and function.__name__ != "__annotate__" else None


def check_class(model: object) -> type[Cell]:
    if not (isinstance(model, type) and issubclass(model, Cell)):
        raise InputError(f"a model is a name, or a class that derives from `cellspace.Cell`, not {model!r}")
    return model
