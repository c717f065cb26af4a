"""The search in pieces, for an executor or a checkpoint.

Nobody knows how large a subtree is until it has been searched. So a piece does a limited amount of
work and hands back the subtrees that are left, which are shared out again in the next round. A
piece that meets the time limit is then as fit to keep as any other.
"""

import hashlib
import heapq
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from sympatry._core import states as core
from sympatry.community.kernel import System
from sympatry.community.states.blocks import Species
from sympatry.community.states.search import Limits, Searched, Subtree, search
from sympatry.runs.checkpoint import Arrays
from sympatry.runs.pieces import Machine, run_pieces
from sympatry.runs.progress import hidden

_PIECES = 256
# A search that is over in this many nodes is not worth cutting up.
_FIRST_NODES = 5_000
# Some seconds of work.
_PIECE_NODES = 1_000_000


class Rounds:
    """One search's executor and checkpoint. Making it refuses those that cannot serve."""

    def __init__(self, machine: Machine, fingerprint: object) -> None:
        self._run = partial(run_pieces, label="End states", fingerprint=fingerprint)
        self._machine, self._folder = machine, machine.checkpoint
        self._run(dict, [], machine)

    def has_begun_whole(self) -> bool:
        """Whether the checkpoint is of a search that did not take the matrix apart."""
        return self._folder is not None and any(self._folder.glob("round-0000-*"))

    def search(
        self,
        system: System,
        limits: Limits,
        subtrees: Sequence[Subtree],
        species: Species | None,
        look_ahead: Callable[[Sequence[Subtree]], None],
    ) -> Searched:
        """The saturated subsets, or as many as the limits and the earlier runs allow.

        `species` names the block that the system is, if it is one. `look_ahead` is given what is
        left before each new round but the first.
        """
        found = Searched(np.empty((0, len(system.r)), bool), list(subtrees))
        root = self._folder
        if species is not None:
            trial = search(system, replace(limits, threads=1, nodes=_FIRST_NODES), subtrees)
            if not trial.open:
                return trial
            root = None if root is None else root / f"block-{_digest(species.tolist())}"
        for number in count():
            if number:
                found = _for_round(system, found, limits.tolerance, root, number)
            if not found.open or len(found.members) >= limits.states:
                break
            pieces = _dealt(found.open)
            folder = _round_folder(root, number, pieces)
            is_stored = folder is not None and folder.exists()
            if not (limits.seconds() or is_stored):
                break
            if number and not is_stored:
                look_ahead(found.open)
            nodes = _PIECE_NODES if number else _FIRST_NODES
            each = replace(limits, nodes=nodes, states=limits.states // len(pieces) + 1)
            machine = replace(self._machine, checkpoint=folder)
            results = self._run(partial(_piece, system, each), pieces, machine)
            found = Searched.joined([replace(found, open=[]), *map(_unpacked, results)])
        return found


def _dealt(subtrees: list[Subtree]) -> list[list[Subtree]]:
    return [subtrees[k::_PIECES] for k in range(min(_PIECES, len(subtrees)))]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _round_folder(root: Path | None, number: int, pieces: list[list[Subtree]]) -> Path | None:
    """Named for its pieces, which change if a torn piece of an earlier round is run again."""
    return None if root is None else root / f"round-{number:04d}-{_digest(pieces)}"


def _for_round(
    system: System, found: Searched, tolerance: float, root: Path | None, number: int
) -> Searched:
    """Spreads the work for a round: as version 0.2 did, if the checkpoint has that round."""
    if root is not None and any(root.glob(f"round-{number:04d}-*")):
        released = _spread(system, found, Limits(tolerance, nodes=1, careful=True))
        folder = _round_folder(root, number, _dealt(released.open))
        if folder is not None and folder.exists():
            return released
    return _spread(system, found, Limits(tolerance, nodes=1))


def _spread(system: System, found: Searched, one_node: Limits) -> Searched:
    """Splits the subtrees that look largest, one node at a time, until there are enough."""
    heap = sorted((-core.share(subtree), subtree) for subtree in found.open)
    fair = sum(share for share, _ in heap) / _PIECES
    parts = [found]
    with hidden():
        # Each split reads the whole matrix.
        for _ in range(min(2 * _PIECES, 20_000_000 // (system.A.size + 1))):
            if not heap or heap[0][0] >= fair:
                break
            parts.append(search(system, one_node, [heapq.heappop(heap)[1]]))
            for subtree in parts[-1].open:
                heapq.heappush(heap, (-core.share(subtree), subtree))
    return replace(Searched.joined(parts), open=[subtree for _, subtree in sorted(heap)])


def _piece(system: System, limits: Limits, subtrees: list[Subtree]) -> dict[str, Any]:
    found = Searched(np.empty((0, len(system.r)), bool), subtrees)
    if limits.seconds():
        found = search(system, limits, subtrees)
    rest = json.dumps([found.open, found.continuum, found.nearly_singular])
    return {"members": found.members, "rest": np.frombuffer(rest.encode(), np.uint8)}


def _unpacked(arrays: Arrays) -> Searched:
    return Searched(arrays["members"], *json.loads(arrays["rest"].tobytes()))
