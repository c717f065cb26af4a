"""R's serialisation format, as "R Internals" (section 1.8) describes it.

A workspace holds models, functions and environments beside its tables, and the format gives no
sizes by which to skip them, so every kind of object must be walked. The `rdata` library stops at
several kinds, and expands 1:1e9 as it goes. Here numbers stay views of the file's bytes, and
sequences stay ranges, until a table is asked for.
"""

import io
import re
import struct
import sys
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

START = re.compile(rb"(?:RD[XAB][23]\r?\n)?(?=X\n\0\0\0|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
INTEGER_NA = -(2**31)
# R's NA is the NaN whose low word is 1954.
NA_WORD = 1954

_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1 = 1 << 9, 1 << 10, 1 << 14
# A formula or a dendrogram nests once for each of its terms.
_DEEPEST = 50_000


class RType(IntEnum):
    """The low byte of an object's flags."""

    SYMBOL, PAIRS, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, STRING = range(1, 10)
    LOGICAL = 10
    INTEGER, REAL, COMPLEX, TEXT, DOTS = range(13, 18)
    LIST, EXPRESSION, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
    COMPACT, ATTRIBUTED_PAIRS, ATTRIBUTED_CALL, BASE, EMPTY, REPEAT, REPEATED = range(238, 245)
    PERSISTENT, PACKAGE, NAMESPACE, BASE_NAMESPACE, MISSING, UNBOUND, GLOBAL = range(247, 254)
    NULL, REFERENCE = 254, 255
    # Not R's own: numbers that as.character will turn into text when they are first looked at.
    DEFERRED_TEXT = 256


_CHAINS = {RType.PAIRS, RType.CLOSURE, RType.PROMISE, RType.CALL, RType.DOTS}
_CHAINS_IN_BYTECODE = {RType.PAIRS, RType.CALL, RType.ATTRIBUTED_PAIRS, RType.ATTRIBUTED_CALL}
_CONSTANTS = {
    *(RType.NULL, RType.BASE, RType.EMPTY, RType.GLOBAL),
    *(RType.BASE_NAMESPACE, RType.MISSING, RType.UNBOUND),
}
_DTYPES = {RType.LOGICAL: "i4", RType.INTEGER: "i4", RType.REAL: "f8", RType.COMPLEX: "c16"}

# Bytes are text whose encoding the file does not mark, and None is NA.
String = str | bytes | None


@dataclass
class Node:
    """One of R's objects.

    Its value is an array or a range for numbers, a list of `String` for text, a list of nodes for
    a list, and a list of (name, node) for a chain of pairs.
    """

    kind: RType
    value: Any = None
    attributes: dict[String, "Node"] = field(default_factory=dict)


def parse(data: bytes) -> tuple[Node, str | None]:
    """The object in a file that begins as `START`, and the encoding of the session that saved it.

    A workspace is a chain of pairs. Damage raises ValueError, LookupError or struct.error.
    """
    start = START.match(data)
    file = io.BytesIO(data)
    file.seek(start.end() if start else 0)
    form = file.readline().strip()
    stream = _Lines(file) if form == b"A" else _Bytes(file, data, ">" if form == b"X" else "<")
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    encoding = stream.letters(stream.integer()).decode() if version >= 3 else None
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEEPEST))
    try:
        return _Parser(stream).item(), encoding
    finally:
        sys.setrecursionlimit(limit)


class _Bytes:
    """The binary forms."""

    def __init__(self, file: io.BytesIO, data: bytes, order: str) -> None:
        self._file, self._data, self._order = file, data, order
        self._unpack = struct.Struct(f"{order}i").unpack

    def integer(self) -> int:
        value: int = self._unpack(self._file.read(4))[0]
        return value

    def letters(self, length: int) -> bytes:
        letters = self._file.read(length)
        if len(letters) != length:
            raise ValueError("it ends too soon")
        return letters

    def array(self, dtype: str, length: int) -> NDArray[Any]:
        values = np.frombuffer(self._data, self._order + dtype, length, self._file.tell())
        self._file.seek(values.nbytes, io.SEEK_CUR)
        return values


class _Lines:
    """The form that `ascii = TRUE` writes: a line for each number or string."""

    def __init__(self, file: io.BytesIO) -> None:
        self._file = file

    def integer(self) -> int:
        line = self._file.readline().strip()
        return INTEGER_NA if line == b"NA" else int(line)

    def _real(self) -> float:
        line = self._file.readline().strip().decode()
        if line == "NA":
            return float(np.array(0x7FF8 << 48 | NA_WORD).view(np.float64))
        return float.fromhex(line) if "x" in line else float(line)

    def letters(self, _length: int) -> bytes:
        line = self._file.readline().rstrip(b"\r\n")
        # The escapes are C's, which Python shares but for the question mark.
        line = re.sub(rb"\\(.)", lambda escape: b"?" if escape[1] == b"?" else escape[0], line)
        return line.decode("unicode_escape").encode("latin-1")

    def array(self, dtype: str, length: int) -> NDArray[Any]:
        if dtype == "i4":
            return np.array([self.integer() for _ in range(length)], dtype)
        if dtype == "u1":
            return np.array([int(self._file.readline(), 16) for _ in range(length)], dtype)
        parts = 2 if dtype == "c16" else 1
        return np.array([self._real() for _ in range(parts * length)], "f8").view(dtype)


class _Parser:
    """Reads objects in order. Symbols and environments are written once, then referred to."""

    def __init__(self, stream: _Bytes | _Lines) -> None:
        self._stream = stream
        self._seen: list[Node] = []

    def item(self, flags: int | None = None) -> Node:
        flags = self._stream.integer() if flags is None else flags
        kind = RType(flags & 0xFF)
        if kind in _CONSTANTS:
            return Node(kind)
        if kind in _CHAINS:
            return self._chain(flags)
        if kind == RType.REFERENCE:
            return self._seen[(flags >> 8 or self._stream.integer()) - 1]
        if kind == RType.COMPACT:
            return _expanded(self.item(), self.item(), self.item())
        node = Node(kind)
        node.value = self._value(node, flags)
        if flags & _HAS_ATTRIBUTES:
            node.attributes = dict(self.item().value or ())
        return node

    def _value(self, node: Node, flags: int) -> Any:
        stream = self._stream
        match node.kind:
            case RType.LOGICAL | RType.INTEGER | RType.REAL | RType.COMPLEX | RType.RAW:
                return stream.array(_DTYPES.get(node.kind, "u1"), self._length())
            case RType.TEXT:
                return [self._string(stream.integer()) for _ in range(self._length())]
            case RType.LIST | RType.EXPRESSION:
                return [self.item() for _ in range(self._length())]
            case RType.STRING | RType.SPECIAL | RType.BUILTIN:
                return self._string(flags)
            case RType.SYMBOL:
                self._seen.append(node)
                return self.item().value
            case RType.ENVIRONMENT:
                self._seen.append(node)
                stream.integer()  # whether it is locked
                self._skip(4)  # its parent, variables, hashed variables and attributes
            case RType.PERSISTENT | RType.PACKAGE | RType.NAMESPACE:
                self._seen.append(node)
                stream.integer()  # always 0
                self._skip(stream.integer())
            case RType.POINTER:
                self._seen.append(node)
                self._skip(2)
            case RType.WEAK_REFERENCE:
                self._seen.append(node)
            case RType.BYTECODE:
                stream.integer()  # how many of its calls are repeated
                self._skip_bytecode()
        return None

    def _length(self) -> int:
        length = self._stream.integer()
        if length < 0:
            raise ValueError("a vector has no proper length")
        return length

    def _string(self, flags: int) -> String:
        length = self._stream.integer()
        if length == -1:
            return None
        letters = self._stream.letters(length)
        if flags & _IS_LATIN1:
            return letters.decode("cp1252", errors="replace")
        return letters.decode() if letters.isascii() else letters

    def _chain(self, flags: int) -> Node:
        """Pairs that each hold the next, read in a loop since a workspace may have thousands."""
        node = Node(RType(flags & 0xFF), [])
        while flags & 0xFF in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self._skip(1)
            name = self.item().value if flags & _HAS_TAG else ""
            node.value.append((name, self.item()))
            flags = self._stream.integer()
        if (last := self.item(flags)).kind != RType.NULL:
            node.value.append(("", last))
        return node

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _skip_bytecode(self) -> None:
        self._skip(1)  # the instructions
        for _ in range(self._length()):
            kind = self._stream.integer()
            if kind == RType.BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        """In bytecode a call has no flags, and each of its two halves follows a kind of its own."""
        while kind == RType.REPEATED or kind in _CHAINS_IN_BYTECODE:
            if kind == RType.REPEATED:
                self._stream.integer()  # the number by which a REPEAT will refer to it
                kind = self._stream.integer()
            has_attributes = kind in (RType.ATTRIBUTED_PAIRS, RType.ATTRIBUTED_CALL)
            self._skip(2 if has_attributes else 1)  # those, and its tag
            self._skip_constant(self._stream.integer())
            kind = self._stream.integer()
        if kind == RType.REPEAT:
            self._stream.integer()
        else:
            self._skip(1)


def _expanded(about: Node, state: Node, attributes: Node) -> Node:
    """The vector that one of R's compact forms ("ALTREP") stands for."""
    form = about.value[0][1].value
    node = Node(RType.COMPACT, None, dict(attributes.value or ()))
    if form in ("compact_intseq", "compact_realseq"):
        length, first, step = map(int, state.value)
        node.kind = RType.INTEGER if form == "compact_intseq" else RType.REAL
        node.value = range(first, first + length * step, step)
    elif form == "deferred_string":
        (_, numbers), (_, scipen) = state.value
        node.kind, node.value = RType.DEFERRED_TEXT, (numbers, int(scipen.value[0]))
    elif form.startswith("wrap_"):
        wrapped = state.value[0][1]
        node.kind, node.value = wrapped.kind, wrapped.value
    return node
