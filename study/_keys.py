"""Declaring a key once. Its check, its flag, its line in the docs and its place in a store's
identity all follow from that. Nothing heavy is imported here, so that `--help` is quick.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from study import _checks
from study._errors import StudyError


class Value(NamedTuple):
    """What a key may hold."""

    check: Callable[[str, Any], Any]  # (key, what was given) → its one normal form
    allowed: str  # in words
    parse: Callable[[str], Any] | None = None  # a flag's text; a TOML table has no flag
    metavar: str = ""  # none for a flag that takes no text
    rebase: Callable[[Path, Any], Any] | None = None  # makes paths relative to a file's folder
    many: bool = False  # whether its flag takes several words


class Key(NamedTuple):
    default: Any
    value: Value
    meaning: str
    usual: str  # the default in words, where it depends on other keys
    identity: bool  # whether a store's numbers depend on what is written here

    @property
    def shown(self) -> str:
        """The default, as the help and the docs give it."""
        if self.usual or not self.default:
            return self.usual or ("0" if self.default == 0 and self.value.metavar else "")
        if isinstance(self.default, tuple):
            return ", ".join(f"{number:g}" for number in self.default)
        return self.default if isinstance(self.default, str) else f"{self.default:g}"


def key(default: Any, value: Value, meaning: str, usual: str = "", identity: bool = True) -> Any:
    """Declare a field of `Keys`."""
    return field(default=default, metadata={"key": Key(default, value, meaning, usual, identity)})


@dataclass(frozen=True, kw_only=True)
class Keys:
    """Frozen settings, each of which has been checked."""

    prefix: ClassVar[str] = ""  # of the keys of a TOML table, like "recipe."

    @classmethod
    def declared(cls) -> dict[str, Key]:
        return {one.name: one.metadata["key"] for one in fields(cls)}

    @classmethod
    def with_default(cls, name: str, default: Any, usual: str = "") -> Any:
        """Declare one of these keys again, for a kind of study in which its default differs."""
        own = cls.declared()[name]
        return key(default, own.value, own.meaning, usual, own.identity)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        return cls(**_checks.keys(cls.prefix.rstrip(".") or "study", given, cls.declared()))

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            given = getattr(self, name)
            if given is not None or declared.default is not None:
                self._set(name, declared.value.check(self.prefix + name, given))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def parse_number(text: str) -> int | float:
    try:
        return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)
    except ValueError:
        raise StudyError(f"{text!r} is no number") from None


def parse_numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise StudyError(f"{text!r} is no list like 1.2,1.4,2.0") from None


def number(low: float, high: float) -> Value:
    def check(name: str, given: Any) -> float:
        return _checks.number(name, given, low, high)

    return Value(check, f"{low:g} to {high:g}", parse_number, "X")


def whole(low: int, high: int = 2**63 - 1) -> Value:
    def check(name: str, given: Any) -> int:
        return _checks.whole(name, given, low, high)

    return Value(
        check, f"{low:,} to {high:,}" if high < 2**32 else f"from {low}", parse_number, "N"
    )


def numbers(low: float, high: float, most: int) -> Value:
    def check(name: str, given: Any) -> tuple[float, ...]:
        items = _checks.listed(name, given)
        if len(items) > most:
            raise StudyError(f"{name} has {len(items):,} values. Give at most {most}.")
        return tuple(sorted(_checks.number(f"a value of {name}", x, low, high) for x in items))

    return Value(check, f"up to {most}, each {low:g} to {high:g}", parse_numbers, "X,X")


def interval(low: float, high: float) -> Value:
    def check(name: str, given: Any) -> tuple[float, float]:
        return _checks.interval(name, given, low, high)

    return Value(check, f"two numbers, {low:g} to {high:g}", parse_numbers, "X,X")


def choice(known: Sequence[str]) -> Value:
    def check(name: str, given: Any) -> str:
        return _checks.choice(name, given, known)

    return Value(check, ", ".join(known), str, "|".join(known))


def text(metavar: str, allowed: str = "text") -> Value:
    return Value(_checks.text, allowed, str, metavar)


def _mapping(name: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise StudyError(f"{name} is {given!r:.80}. Give its keys under the heading [{name}].")
    return given


FLAG = Value(_checks.flag, "true or false", bool)
MAPPING = Value(_mapping, "a TOML table")  # whose own keys are checked by what takes it
