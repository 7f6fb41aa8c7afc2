"""Tuples, lists, dicts and ranges: looping over them, indexing them and changing them."""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable
from functools import reduce

from . import prelude
from .flow import Findings, Restart
from .operators import Operators
from .script import Line, Statement, literal
from .source import Origin
from .values import (
    Entries,
    Entry,
    Group,
    HeldList,
    Kind,
    Known,
    Scalar,
    Span,
    Stream,
    Value,
    describe,
    is_constant,
    join,
    lift,
    lower,
    scalar,
    widest,
)

# Loops of a constant length are written out while that makes at most so many copies of a statement.
MOST_COPIES = 32
MOST_IN_LIST = 256


class _Varies(Exception):
    """The number of items is not known before the run."""


class Sequences(Operators):
    def __init__(self, findings: Findings, origin: Origin) -> None:
        super().__init__(findings, origin)
        # The script's constants, and the lists that the function at hand changes.
        self.constants: list[Statement] = []
        self.lists: list[Statement] = []
        self._tables: dict[str, str] = {}
        self._copies: float = MOST_COPIES

    def items(self, value: Value, most: float = 1 << 16) -> list[Value] | None:
        """What a loop over the value gives, if that is known and is not more than `most`."""
        match value:
            case Group(items, of, keys) if len(items) <= most:
                return [lift(key) for key in keys or []] if of is dict else items
            case Known(range() | enum.EnumMeta() as known) if (
                len(known[: 1 << 20] if isinstance(known, range) else known) <= most
            ):
                return [Known(item) for item in known]
            case HeldList(_, _, int(length)) if length <= most:
                return [self.index(value, Known(index)) for index in range(length)]
        return None

    def each(self, value: Value, turn: Callable[[Value], None]) -> None:
        value, name = self.present(value), self.fresh()
        if isinstance(value, HeldList) and value.is_writable:
            # A turn sees what earlier ones have written.
            count = self.length(value)
            indices = Known(range(count.value)) if isinstance(count, Known) else Span(Known(0), count, 1)
            return self.each(indices, lambda index: turn(self.index(value, index)))
        if (items := self.items(value, max(self._copies, 1) if self._is_uniform(value) else 1 << 16)) is not None:
            copies, self._copies = self._copies, self._copies / max(len(items), 1)
            try:
                for item in items:
                    turn(item)
            finally:
                self._copies = copies
            return None
        match value:
            case Stream(each):
                each(turn)
            case Entries(code):
                self.repeat(f"for {name} in {code}", lambda: turn(Entry(name, value)))
            case Known(range() as span):
                self._count(Span(Known(span.start), Known(span.stop), span.step), turn)
            case Span():
                self._count(value, turn)
            case Group() | HeldList() | Known(enum.EnumMeta()):
                listed = value if isinstance(value, HeldList) else Group(self.items(value) or [])
                self._count(Span(Known(0), self.length(listed), 1), lambda index: turn(self.index(listed, index)))
            case _:
                raise self.refusal(f"cannot loop over {describe(value)}", "loop over a range, a list or the neighbours")
        return None

    @staticmethod
    def _is_uniform(value: Value) -> bool:
        """Whether an index that varies can pick each item as it is."""
        if not isinstance(value, Group):
            return True
        return len({describe(item) for item in value.items}) == 1 and not any(
            isinstance(item, Known) and not scalar(item) for item in value.items
        )

    def _count(self, span: Span, turn: Callable[[Value], None]) -> None:
        name, ends = self.fresh(), f"{self.code(span.start)}, {self.code(span.stop)}"
        self.repeat(f"for {name} in range({ends}, {literal(span.step)})", lambda: turn(Scalar(name, int)))

    def collect(self, value: Value) -> list[Value] | None:
        """The items, unless their number differs between cells."""
        if not isinstance(value, Stream):
            return self.items(value)
        found: list[Value] = []
        depth, junctions, copies = self.depth, len(self.junctions), self._copies

        def take(item: Value) -> None:
            if self.depth > depth or any(junction.arrivals for junction in self.junctions[junctions:]):
                raise _Varies
            found.append(item)

        self._copies = MOST_IN_LIST
        try:
            with self.trying() as keep:
                try:
                    value.each(take)
                except _Varies:
                    return None
                except BaseException:
                    keep()
                    raise
                keep()
        finally:
            self._copies = copies
        return found

    def joined(self, lists: list[Value]) -> Value:
        """Lists end to end, of which some have a length that varies."""

        def each(turn: Callable[[Value], None]) -> None:
            for part in lists:
                self.each(part, turn)

        return Stream(each, is_list=True)

    def listed(self, value: Value) -> list[Value]:
        if (items := self.collect(self.present(value))) is None:
            cause = f"a fixed number of values is needed here, not {describe(value)}"
            raise self.refusal(cause, "loop over it, give it to `sum`, `min` or `max`, or write a comprehension")
        return items

    def length(self, value: Value) -> Value:
        match value := self.present(value):
            case Group(items):
                return Known(len(items))
            case HeldList(_, _, int(length)):
                return Known(length)
            case HeldList(code) | Entries(code):
                return self.compute(f"{code}.len", int)
            case Known(range() | enum.EnumMeta() | str() as known):
                return Known(len(known))
            case Span(start, stop, step):
                return self.apply(prelude.range_length, start, stop, Known(step))
            case Stream(_, True):
                return self.apply(prelude.length, value)
        raise self.refusal(f"{describe(value)} has no length", "count with `sum(1 for ... in ...)`")

    def index(self, whole: Value, index: Value) -> Value:
        whole = self.present(whole)
        match whole, index:
            case Group(items, of, keys), _ if of is dict:
                if isinstance(index, Known) and index.value in (keys or []):
                    return items[(keys or []).index(index.value)]
                return self.apply(prelude.look_up, Group(self.items(whole) or []), Group(items), index)
            case Group() | HeldList(), Group(indices):
                part: Value = whole
                for each in indices:
                    part = self.index(part, each)
                return part
            case Group(items, of, keys), Known(slice() as cut):
                return Group(items[cut], of if keys is None else tuple)
            case HeldList(), Known(slice()):
                return self.index(Group(self.listed(whole), list), index)
            case _, Known(slice()):
                raise self.refusal(f"{describe(whole)} cannot be sliced", "write a comprehension with an `if`")
            case Group(items), Known(int(position)):
                if not -len(items) <= position < len(items):
                    raise self.throw(f"the index {position} is out of range: there are {len(items)} elements")
                return items[position]
            case Group(items), _:
                return self._select(items, self.code(self.as_integer(index)))
            case HeldList(code, element, _, is_writable), _:
                self.effects += is_writable
                return self.read(f"{code}[{self.code(self.as_integer(index))}]", element)
            case Entries(code) as entries, _:
                return Entry(self.let(f"{code}[{self.code(self.as_integer(index))}]"), entries)
            case Known(enum.EnumMeta() as of), Known(str(name)) if name in of.__members__:
                return Known(of[name])
            case Known(range()) | Span() | Stream(_, True), _:
                return self.apply(prelude.item_at, whole, index)
        raise self.refusal(f"{describe(whole)} cannot be indexed", "index a tuple, a list, a dict or the neighbours")

    def _select(self, items: list[Value], index: str) -> Value:
        if not items:
            raise self.throw("the index is out of range: there are no elements")
        pattern = self.used(reduce(join, items, items[0]))
        if table := self._table(items):
            return self.read(f"{table.code}[{index}]", table.element)
        if isinstance(pattern, Scalar):
            codes = ", ".join(self.converted(item, pattern.kind) for item in items)
            return self.compute(f"{self.let(f'[{codes}]')}[{index}]", pattern.kind)
        if isinstance(pattern, Group):
            rows = [item.items if isinstance(item, Group) else self.listed(item) for item in items]
            return Group([self._select(list(column), index) for column in zip(*rows)], pattern.of, pattern.keys)
        position, chosen = self._select([Known(at) for at in range(len(items))], index), self.declare(pattern)
        for at, item in enumerate(items):
            is_it = self.compute(f"{self.code(position)} == {at}", bool)
            self.branch(is_it, lambda: self.assign(chosen, item), lambda: None)  # noqa: B023
        return chosen

    def _table(self, items: list[Value]) -> HeldList | None:
        """Constants of one type, in rows of one length, as a constant of the script."""
        rows, lengths = items, [len(items)]
        if not all(map(is_constant, items)):
            return None
        while rows and all(isinstance(row, Group) and row.keys is None for row in rows):
            groups = [row.items for row in rows if isinstance(row, Group)]
            lengths.append(len(groups[0]))
            rows = [item for group in groups for item in group]
        singles = [scalar(row) for row in rows]
        kinds = [single.kind for single in singles if single]
        if not rows or len(kinds) < len(rows) or len({describe(row) for row in rows}) > 1:
            return None
        kind = reduce(lambda one, other: widest(one, other) or one, kinds)

        if (text := literal(lower(Group(items)))) not in self._tables:
            self._tables[text] = self.fresh()
            self.constants.append(Line(f"const {self._tables[text]} = {text};", self.origin))
        element: Value = Scalar("", kind)
        for length in lengths[:0:-1]:
            element = HeldList("", element, length)
        return HeldList(self._tables[text], element, len(items))

    def array_code(self, value: Value, kind: Kind) -> str:
        if isinstance(value, HeldList) and value.length is None:
            return value.code
        return "[" + ", ".join(self.converted(item, kind) for item in self.listed(value)) + "]"

    def new_list(self, items: list[Value], site: Hashable) -> Value:
        """A list is a group of values until it is found to be changed; then the script must hold it."""
        if site not in self.findings.lists:
            return Group(items, list, site=site)
        kind = self._widen(site, items)
        name, codes = self.fresh(), self.array_code(Group(items), kind)
        with self.writing(self.lists):
            self.emit(f"let {name} = {self.array_code(Group([self.declare(Scalar('', kind))] * len(items)), kind)};")
        self.emit(f"{name} = {codes};")
        return HeldList(name, Scalar("", kind), len(items), is_writable=True, site=site)

    def _widen(self, site: Hashable, items: list[Value]) -> Kind:
        known = self.findings.lists.get(site)
        given = [*items, Scalar("", known)] if known else items
        single = scalar(reduce(join, given))
        if single is None:
            cause = "a list that changes holds numbers, booleans or members of one enum"
            raise self.refusal(cause, "use a flat list for each part, and compute the index")
        if single.kind != known:
            self.findings.lists[site] = single.kind
            raise Restart
        return single.kind

    def store(self, whole: Value, index: Value, value: Value) -> None:
        whole, value = self.present(whole), self.present(value)
        if isinstance(whole, Group) and whole.site and whole.items:
            self._widen(whole.site, [*whole.items, value])
        if not isinstance(whole, HeldList) or not whole.is_writable or not isinstance(whole.element, Scalar):
            remedy = "change a field of `self`, or a list that is made once, as in `counts = [0] * 4`"
            raise self.refusal(f"{describe(whole)} cannot be changed here", remedy)
        if whole.site:
            self._widen(whole.site, [value])
        self.effects += 1
        position = self.code(self.as_integer(index))
        self.emit(f"{whole.code}[{position}] = {self.fitted(value, whole.element.kind, 'this list')};")

    def fitted(self, value: Value, kind: Kind, holder: str) -> str:
        """The code of a value that goes into a field or its like, whose type is fixed."""
        single = scalar(value := self.present(value))
        if kind is bool and single and single.kind is int:
            return self.code(self.apply(prelude.as_flag, value))
        wider = widest(single.kind, kind) if single else None
        # The checker knows which strings a field can hold.
        if wider is None or (wider != kind and not _are_strings(wider, kind)):
            name = getattr(kind, "__name__", None) or getattr(getattr(kind, "of", None), "__name__", None)
            remedy = f"convert it with `{name}()`, or declare another type" if name else "give one of its strings"
            raise self.refusal(f"{holder} holds {describe(Scalar('', kind))}, not {describe(value)}", remedy)
        return self.converted(value, kind)

    def as_list(self, value: Value) -> Value:
        """`list(value)`."""
        if isinstance(value, Entries) or (isinstance(value, Stream) and value.is_list):
            return value
        if isinstance(value, HeldList) and value.length is None:
            return self.read(value.code, value)
        return Group(self.listed(value), list)


def _are_strings(*kinds: Kind) -> bool:
    return all(getattr(kind, "of", True) is None for kind in kinds)
