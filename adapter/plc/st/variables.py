"""A program's variables from outside: for the page, the links, RETAIN and online change.

Plain values are what JSON holds. They are matched by name and index, so they outlive edits of
the program: a value that no longer fits its variable is left out.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from operator import getitem
from typing import Any, cast

from adapter.plc.st import literals
from adapter.plc.st.bulk import Steps, fill
from adapter.plc.st.errors import ProgramError, unknown_at_once
from adapter.plc.st.types import (
    ANY_INT,
    LTIME,
    NOTHING,
    REAL,
    TIME,
    Array,
    Block,
    Cell,
    Member,
    Scalar,
    Type,
    TypeClass,
)

#: The work of taking one value by way of its plain form, as `bulk` counts it.
KEEP_WORK = 20
_VISIT_WORK = 10
_NAMES_PER_UNIT = 4
_SPELLED = (TypeClass.TIME, TypeClass.DATE, TypeClass.ENUMERATION)
_SIBLINGS = {
    TypeClass.REAL: TypeClass.INTEGER,
    TypeClass.BOOL: TypeClass.INTEGER,
    TypeClass.INTEGER: TypeClass.REAL,
}


@dataclass(slots=True)
class Variable:
    path: str
    type: Type
    cell: Cell
    fixed: str = ""
    retain: bool = False
    #: The member that it is, unless it is an element of an array.
    declared: Member | None = None
    #: A program's values are freed when it is, so each of its variables holds on to it.
    program: object = field(default=None, repr=False, compare=False)

    @property
    def value(self) -> Any:
        return self.cell.container[self.cell.key]

    @value.setter
    def value(self, value: Any) -> None:
        """Unchecked, for what is known to fit."""
        self.cell.container[self.cell.key] = value

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def scalar(self) -> Scalar:
        return cast(Scalar, self.single().type)

    @property
    def text(self) -> str:
        return literals.spell(self.scalar, self.value)

    @property
    def plain(self) -> Any:
        return plain_of(self.type, self.value)

    def single(self) -> "Variable":
        if not isinstance(self.type, Scalar):
            raise ProgramError(f"{self.path} is {self.type.name}, not a single value")
        return self

    def check_writable(self) -> None:
        if self.fixed:
            raise ProgramError(f"cannot write to {self.path}, which is {self.fixed}")

    def set(self, value: object) -> None:
        """Take a plain value, or text that spells one."""
        self.value = self.check(value)

    def check(self, value: object) -> Any:
        """What `set` would store."""
        self.check_writable()
        type_ = self.scalar
        if isinstance(value, str) and type_.kind is not TypeClass.STRING:
            value = _read(type_, value.strip())
        if type_.values and not (isinstance(value, int | float) and value in type_.names):
            raise ProgramError(f"{value!r:.40} is not a value of {type_.name}")
        return literals.fit(type_, value)

    def set_text(self, text: str) -> None:
        """Take a value as the page shows it, which for a string is in quotes."""
        quoted = self.type.kind is TypeClass.STRING and text.startswith("'")
        self.set(literals.read(text)[1] if quoted else text)

    def member(self, member: Member) -> "Variable":
        path = f"{self.path}.{member.name}".lstrip(".")
        cell = member.cell_in(self.value)
        retain = self.retain or member.retain
        fixed = self.fixed or member.fixed
        return Variable(path, member.type, cell, fixed, retain, member, self.program)

    def named(self, name: str) -> "Variable":
        block = self.type if isinstance(self.type, Block) else NOTHING
        if member := block.find_stored(name):
            return self.member(member)
        names = (member.name for member in block.stored())
        raise unknown_at_once(f"member of {self.path}:", name, names)

    def element(self, index: int) -> "Variable":
        array = self.type
        if not isinstance(array, Array) or not array.low <= index <= array.high:
            raise ProgramError(f"{self.path} is {array.name}: it has no element {index}")
        cell = Cell(self.value, index - array.low)
        path = f"{self.path}[{index}]"
        return Variable(path, array.item, cell, self.fixed, self.retain, None, self.program)

    def parts(self) -> Iterator["Variable"]:
        if isinstance(self.type, Array):
            yield from map(self.element, range(self.type.low, self.type.high + 1))
        elif isinstance(self.type, Block):
            yield from map(self.member, self.type.stored())

    def shown_parts(self) -> Iterator["Variable"]:
        """Without the inner workings of the standard blocks."""
        return (part for part in self.parts() if not part.name.startswith("__"))

    def leaves(self, most_elements: int | None = None) -> Iterator["Variable"]:
        if isinstance(self.type, Scalar):
            yield self
        most = most_elements if isinstance(self.type, Array) else None
        for part in islice(self.shown_parts(), most):
            yield from part.leaves(most_elements)

    def retained(self) -> Iterator["Variable"]:
        """The outermost RETAIN variables within."""
        if self.retain:
            yield self
        elif self.type.holds_retained:
            for part in self.parts():
                yield from part.retained()

    def steps(self) -> Iterator["Variable"]:
        """Those of all the charts within."""
        if isinstance(self.type, Block) and self.type.is_step:
            yield self
        elif self.type.holds_steps:
            for part in self.parts():
                yield from part.steps()

    @property
    def is_active_step(self) -> bool:
        flag = cast(Block, self.type).members["X"].cell_in(self.value)
        return bool(flag.container[flag.key])

    def initialize_located(self) -> Steps:
        """Write the initial values of the variables that lie AT an address."""
        member = self.declared
        yield _VISIT_WORK
        if member and member.cell and member.initial is not None:
            if isinstance(self.type, Array):
                yield from fill(self.value, member.initial)
            else:
                self.value = member.initial
        elif self.type.holds_located:
            # All the elements of an array have the same addresses.
            for part in islice(self.parts(), 1 if isinstance(self.type, Array) else None):
                yield from part.initialize_located()

    def restore(self, stored: Mapping[str, Any]) -> None:
        """Take this single value from plain values by upper-case path, if it is among them."""
        if (plain := stored.get(self.path.upper())) is not None:
            self._keep(plain)

    def take_over(self, old: "Variable") -> Steps:
        """Online change: keep what the old variable of this name holds, as far as it fits."""
        new_type = self.type
        old_type = old.type
        yield _VISIT_WORK
        if self.fixed or (self.declared and self.declared.cell):
            return  # a located variable has what its address holds
        if isinstance(new_type, Block) and isinstance(old_type, Block):
            for part in self.parts():
                assert part.declared
                if before := old_type.find_stored(part.declared.name):
                    yield from part.take_over(old.member(before))
                else:
                    yield from part.initialize_located()
        elif isinstance(new_type, Array) and isinstance(old_type, Array):
            low = max(new_type.low, old_type.low)
            high = min(new_type.high, old_type.high)
            if (yield from _alike(new_type.item, old_type.item)):
                span = range(low - old_type.low, high + 1 - old_type.low)
                yield from fill(self.value, old.value, low - new_type.low, span)
                return
            for index in range(low, high + 1):
                yield from self.element(index).take_over(old.element(index))
        elif isinstance(new_type, Scalar) and new_type == old_type:
            self.value = old.value
            yield len(new_type.values) // _NAMES_PER_UNIT
        elif old_type.kind in (new_type.kind, _SIBLINGS.get(new_type.kind)):
            self._keep(old.plain)
            yield KEEP_WORK + new_type.weight

    def _keep(self, plain: object) -> None:
        """Like `set`, but an enumeration may be past its names, and a stored time negative."""
        with suppress(ProgramError):
            if self.type.kind in _SPELLED and isinstance(plain, str) and not self.fixed:
                self.value = literals.fit(self.scalar, _read(self.scalar, plain, wraps=True))
            else:
                self.set(plain)


def plain_of(type_: Type, value: Any) -> Any:
    if isinstance(type_, Array):
        return [plain_of(type_.item, item) for item in value]
    if isinstance(type_, Block):
        return {
            member.name: plain_of(member.type, getitem(*member.cell_in(value)))
            for member in type_.stored()
            if not member.name.startswith("__")
        }
    assert isinstance(type_, Scalar)
    kind = type_.kind
    if kind in _SPELLED or (kind is TypeClass.REAL and not math.isfinite(value)):
        return literals.spell(type_, value)
    return literals.shortest(value) if kind is TypeClass.REAL and type_ == REAL else value


def _read(type_: Scalar, text: str, wraps: bool = False) -> object:
    if (number := type_.value_of(text)) is not None:
        return number
    if type_.kind is TypeClass.REAL and text in ("nan", "inf", "-inf"):
        return float(text)
    found, value = literals.read(text, wraps=wraps)
    if (found, type_) == (TIME, LTIME):
        return value * literals.NANOSECONDS
    if found.kind in (TypeClass.TIME, TypeClass.DATE) and found != type_:
        raise ProgramError(f"{text} does not fit {type_.name}")
    return value


def _alike(new: Type, old: Type) -> Generator[int, None, bool]:
    """Whether a value of the old type is, item for item, one of the new."""
    yield _VISIT_WORK
    if isinstance(new, Block) and isinstance(old, Block):
        if new.name != old.name or len(new.members) != len(old.members):
            return False
        for (key, a), (old_key, b) in zip(new.members.items(), old.members.items(), strict=True):
            matches = key == old_key and a.section == b.section
            is_plain = not (a.cell or b.cell or a.fixed or a.by_reference or a.type == ANY_INT)
            if not (matches and is_plain and (yield from _alike(a.type, b.type))):
                return False
        return True
    if isinstance(new, Array) and isinstance(old, Array):
        same_bounds = (new.low, new.high) == (old.low, old.high)
        return same_bounds and (yield from _alike(new.item, old.item))
    return new == old and not new.holds_references
