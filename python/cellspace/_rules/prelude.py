"""Python's operators and built-in functions, in terms of those that scripts have.

These are never run. They are translated where a rule uses them, as its own helpers are, and errors in them point at
the rule's line.
"""

from __future__ import annotations

import builtins
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np


def script(code: str, gives: type, *operands: Any) -> Any:
    """An expression of the script, with `{}` for each operand. The translator knows this function."""
    raise NotImplementedError


def refuse(cause: str, remedy: str) -> Any:
    """An error before the run. The translator knows this function."""
    raise NotImplementedError


def floor_divide(x: Any, y: Any) -> Any:
    if isinstance(x, int):
        rest, quotient = script("{} % {}", int, x, y), script("{} / {}", int, x, y)
        return quotient - (rest > 0 if y < 0 else rest < 0)
    # This is how CPython keeps `x // y` and `x % y` in step.
    rest = script("{} % {}", float, x, y)
    near = (x - rest) / y - (rest > 0 if y < 0 else rest < 0)
    if near == 0:
        return x / y * 0.0
    below = script("floor({})", float, near)
    return below + 1 if near - below > 0.5 else below


def remainder(x: Any, y: Any) -> Any:
    rest = script("{} % {}", type(x), x, y)
    if isinstance(x, float) and rest == 0:
        return -0.0 if y < 0 else 0.0
    return rest + y if (rest > 0 if y < 0 else rest < 0) else rest


def power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int):
        if exponent < 0:
            raise ValueError("a negative power of an integer is a float; write `float(base) ** exponent`")
        return script("{} ** {}", int, base, exponent)
    if exponent < 0 and base == 0:
        raise ZeroDivisionError("zero to a negative power")
    if exponent != whole_part(exponent) and -math.inf < base < 0 and not math.isnan(exponent):
        raise ValueError("a fractional power of a negative number is complex")
    return unless_overflowed(script("{} ** {}", float, base, exponent), base, exponent)


def whole_part(x: Any) -> Any:
    return script("floor({})", float, x)


def unless_overflowed(result: Any, *operands: Any) -> Any:
    if abs(result) == math.inf and all(math.isfinite(operand) for operand in operands):
        raise OverflowError("the result is too large")
    return result


def shift_left(x: Any, distance: Any) -> Any:
    if not 0 <= distance < 63:
        raise ValueError("the distance of a shift must be from 0 to 62")
    return x * script("1 << {}", int, distance)


def shift_right(x: Any, distance: Any) -> Any:
    if distance < 0:
        raise ValueError("negative shift count")
    return script("{} >> {}", int, x, distance)


def is_integer(x: Any) -> Any:
    return isinstance(x, int) or (x == whole_part(x) and math.isfinite(x))


def as_flag(x: Any) -> Any:
    if x != 0 and x != 1:
        raise ValueError("a boolean can only be given 0 or 1; convert other numbers with `bool()`")
    return x == 1


def are_equal(left: Any, right: Any) -> Any:
    return len(left) == len(right) and all(x == y for x, y in zip(left, right))


def comes_before(left: Any, right: Any, or_equal: Any) -> Any:
    for x, y in zip(left, right):
        if x != y:
            return x < y
    return len(left) < len(right) + or_equal


def contains(items: Any, wanted: Any) -> Any:
    found = False
    for item in items:
        found |= item == wanted
    return found


def in_range(start: Any, stop: Any, step: Any, x: Any) -> Any:
    return (start <= x < stop if step > 0 else stop < x <= start) and (x - start) % step == 0


def range_length(start: Any, stop: Any, step: Any) -> Any:
    return max(0, -((start - stop) // step))


def position(items: Any, wanted: Any) -> Any:
    """That of the first item that equals `wanted`, or -1."""
    found = -1
    for index, item in enumerate(items):
        if found < 0 and item == wanted:
            found = index
    return found


def index_of(items: Any, wanted: Any) -> Any:
    if (found := position(items, wanted)) < 0:
        raise ValueError("the value is not in the list")
    return found


def count_of(items: Any, wanted: Any) -> Any:
    return sum(item == wanted for item in items)


def look_up(keys: Any, values: Any, key: Any) -> Any:
    if (found := position(keys, key)) < 0:
        raise KeyError("there is no such key")
    return values[found]


def look_up_or(keys: Any, values: Any, key: Any, default: Any = None) -> Any:
    return default if (found := position(keys, key)) < 0 else values[found]


def length(items: Any) -> Any:
    return sum(1 for _ in items)


def item_at(items: Any, index: Any) -> Any:
    wanted, found = index + len(items) if index < 0 else index, None
    for place, item in enumerate(items):
        if place == wanted:
            found = item
    if found is None:
        raise IndexError("list index out of range")
    return found


def _sum(items: Any, /, start: Any = 0) -> Any:
    for item in items:
        start = start + item
    return start


def _prod(items: Any, /, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def _any(items: Any, /) -> Any:
    for item in items:
        if item:
            return True
    return False


def _all(items: Any, /) -> Any:
    for item in items:
        if not item:
            return False
    return True


def extreme(given: Any, is_better: Any, key: Any, default: Any) -> Any:
    best, best_score = None, None
    for item in given[0] if len(given) == 1 else given:
        score = item if key is None else key(item)
        if best_score is None or is_better(score, best_score):
            best, best_score = item, score
    if best is not None:
        return present(best)
    if default is ...:
        raise ValueError("there is nothing to take the least or greatest of; give a `default`")
    return default


def present(value: Any) -> Any:
    """A value that is not None, though its type allows that. The translator knows this function."""
    raise NotImplementedError


def _min(*given: Any, key: Any = None, default: Any = ...) -> Any:
    return extreme(given, lambda score, best: score < best, key, default)


def _max(*given: Any, key: Any = None, default: Any = ...) -> Any:
    return extreme(given, lambda score, best: score > best, key, default)


def _enumerate(items: Any, start: Any = 0) -> Iterator[Any]:
    for item in items:
        yield start, item
        start += 1


def indexable(items: Any) -> Any:
    """The items of a generator, a dict or an enum as a tuple. The translator knows this function."""
    raise NotImplementedError


def _zip(*given: Any, strict: Any = False) -> Iterator[Any]:
    lists = tuple(indexable(each) for each in given)
    if strict and any(len(each) != len(lists[0]) for each in lists):
        raise ValueError("the arguments of `zip` differ in length")
    for index in range(min(len(each) for each in lists)):
        yield tuple(each[index] for each in lists)


def _reversed(given: Any, /) -> Iterator[Any]:
    items = indexable(given)
    for index in range(len(items)):
        yield items[len(items) - 1 - index]


def _map(function: Any, *lists: Any) -> Iterator[Any]:
    for item in lists[0] if len(lists) == 1 else zip(*lists):
        yield function(item) if len(lists) == 1 else function(*item)


def _filter(test: Any, items: Any, /) -> Iterator[Any]:
    for item in items:
        if item if test is None else test(item):
            yield item


def _abs(x: Any, /) -> Any:
    return script("abs({})", type(+x), +x)


def _int(x: Any = 0, /) -> Any:
    return script("to_int({})", int, x) if isinstance(x, float) else +x


def _round(x: Any, digits: Any = None) -> Any:
    if digits is not None:
        refuse("`round` to a number of digits cannot be compiled", "write `round(x * 100) / 100`")
    if isinstance(x, float):
        # Scripts round halves away from zero, and Python to the even neighbour.
        away = script("round({})", float, x)
        return int(2 * script("round({})", float, x / 2) if abs(away - x) == 0.5 else away)
    return +x


def _floor(x: Any, /) -> Any:
    return int(whole_part(x)) if isinstance(x, float) else +x


def _pow(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None:
        return base**exp
    if exp < 0:
        raise ValueError("a negative power with a modulus is not supported")
    result, base = 1 % mod, base % mod
    while exp:
        result, base, exp = result * base % mod if exp & 1 else result, base * base % mod, exp >> 1
    return result


def _gcd(x: Any, y: Any, /) -> Any:
    while y:
        x, y = y, x % y
    return abs(x | 0)


def _isqrt(n: Any, /) -> Any:
    near = int(math.sqrt(n | 0))
    return near - (near * near > n)


def _factorial(n: Any, /) -> Any:
    if n < 0:
        raise ValueError("a negative number has no factorial")
    return math.prod(range(1, n + 1))


def _next(items: Any, default: Any = ..., /) -> Any:
    for item in items:
        return item
    if default is ...:
        raise StopIteration("the generator is empty")
    return default


def _log(x: Any, base: Any = None, /) -> Any:
    if x <= 0:
        raise ValueError("math domain error")
    logarithm = script("ln({})", float, float(x))
    if base is None:
        return logarithm
    if base <= 0:
        raise ValueError("math domain error")
    return logarithm / script("ln({})", float, float(base))


def _hypot(*lengths: Any) -> Any:
    total = abs(float(lengths[0]))
    for other in lengths[1:]:
        total = script("hypot({}, {})", float, total, float(other))
    return total


def _copysign(x: Any, sign: Any, /) -> Any:
    is_negative = sign < 0 or (sign == 0 and math.atan2(sign, -1) < 0)
    return -abs(float(x)) if is_negative else abs(float(x))


def _isclose(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0.0) -> Any:
    is_near = abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol)
    return a == b or (is_near and math.isfinite(a) and math.isfinite(b))


def _of_one(name: str, is_outside: Callable[[Any], Any] | None = None, gives: type = float) -> Callable[[Any], Any]:
    code, can_overflow = f"{name}({{}})", name in ("exp", "expm1", "sinh", "cosh", "lgamma") and is_outside is not None

    def function(x: Any, /) -> Any:
        if is_outside is not None and is_outside(x):
            raise ValueError("math domain error")
        result = script(code, gives, float(x))
        return unless_overflowed(result, x) if can_overflow else result

    return function


FUNCTIONS: dict[Any, Callable[..., Any]] = {
    builtins.sum: _sum,
    builtins.any: _any,
    builtins.all: _all,
    builtins.min: _min,
    builtins.max: _max,
    builtins.enumerate: _enumerate,
    builtins.zip: _zip,
    builtins.reversed: _reversed,
    builtins.map: _map,
    builtins.filter: _filter,
    builtins.abs: _abs,
    builtins.int: _int,
    builtins.round: _round,
    builtins.pow: _pow,
    builtins.next: _next,
    math.gcd: _gcd,
    math.isqrt: _isqrt,
    math.factorial: _factorial,
    math.log2: _of_one("log2", lambda x: x <= 0),
    math.log1p: _of_one("log1p", lambda x: x <= -1),
    math.atanh: _of_one("atanh", lambda x: abs(x) >= 1),
    math.exp2: lambda x: 2.0**x,
    builtins.divmod: lambda x, y: (x // y, x % y),
    math.prod: _prod,
    math.floor: _floor,
    math.ceil: lambda x: -_floor(-x),
    math.trunc: _int,
    math.fabs: lambda x: abs(float(x)),
    math.pow: lambda x, y: float(x) ** float(y),
    math.fmod: lambda x, y: script("{} % {}", float, float(x), float(y)),
    math.atan2: lambda y, x: script("atan({}, {})", float, float(y), float(x)),
    math.hypot: _hypot,
    math.dist: lambda p, q: _hypot(*(a - b for a, b in zip(p, q, strict=True))),
    math.copysign: _copysign,
    math.isclose: _isclose,
    math.log: _log,
    math.log10: _of_one("log", lambda x: x <= 0),
    math.sqrt: _of_one("sqrt", lambda x: x < 0),
    math.acosh: _of_one("acosh", lambda x: x < 1),
    math.radians: _of_one("to_radians"),
    math.degrees: _of_one("to_degrees"),
    math.isnan: _of_one("is_nan", gives=bool),
    math.isinf: _of_one("is_infinite", gives=bool),
    math.isfinite: _of_one("is_finite", gives=bool),
    **{
        getattr(math, name): _of_one(name, lambda _: False)
        for name in ("exp", "expm1", "sinh", "cosh", "tanh", "atan", "asinh", "cbrt", "erf", "erfc", "lgamma")
    },
    **{getattr(math, name): _of_one(name, lambda x: abs(x) == math.inf) for name in ("sin", "cos", "tan")},
    **{getattr(math, name): _of_one(name, lambda x: abs(x) > 1) for name in ("asin", "acos")},
    # NumPy's functions give NaN or infinity where those of `math` raise.
    **{getattr(np, name): _of_one(name) for name in ("sqrt", "exp", "sin", "cos", "tan", "tanh", "floor", "ceil")},
    np.minimum: lambda x, y: x if x < y or math.isnan(x) else y,
    np.maximum: lambda x, y: x if x > y or math.isnan(x) else y,
    np.sign: lambda x: x if math.isnan(x) else (x > 0) - (x < 0),
    np.log: _of_one("ln"),
    np.abs: _abs,
    np.clip: lambda x, low, high: min(max(x, low), high),
}
