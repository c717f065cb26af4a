"""An output folder: which files in it a run may replace, and the writing of a run into it."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sympatry.errors import InputError
from sympatry.results.manifest import MANIFEST, checksum, files_below, read_manifest
from sympatry.results.swap import STAGING, discard, recover, swap
from sympatry.results.turns import turn_at
from sympatry.runs import files

_ELSEWHERE = "Move it, or choose another output folder."


@dataclass(frozen=True)
class Destination:
    """Where a run writes.

    Attributes:
        folder: The output folder, which need not exist.
        analysis: The stored name of the result. Only a run of the same name is replaced.
        inputs: The checksums of this run's inputs, which stay even if an earlier run wrote them.
    """

    folder: Path
    analysis: str
    inputs: Collection[str] = ()

    def check(self, names: Collection[str]) -> None:
        """Raises InputError unless these files, and an earlier run's, could be written now."""
        with self._explained():
            files.check_writable(self._nearest())
            if not self.folder.is_dir():
                return
            with turn_at(self.folder):
                earlier = self._earlier()
                again = [name for name, written in earlier.items() if written not in self.inputs]
                for name in self._outgoing([*names, *again]):
                    files.check_movable(self.folder / name)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Gives an empty folder to fill. If the block ends well, its files move in together."""
        with self._explained():
            self._nearest()
            made = [p for p in (self.folder, *self.folder.parents) if not p.exists()]
            self.folder.mkdir(parents=True, exist_ok=True)
            # Inside the folder: its parent may be read-only, or on another disk.
            staging = files.new_folder(self.folder, STAGING)
            try:
                (staging / "new").mkdir()
                yield staging / "new"
                with turn_at(self.folder):
                    swap(staging, self.folder, self._outgoing(files_below(staging / "new")))
            finally:
                discard(staging)
                for path in made:
                    with suppress(OSError):
                        path.rmdir()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            file = Path(error.filename or "")
            if files.is_held_open(error):
                raise InputError(
                    f"{file} is open in another program, such as Excel. Close it and run again, "
                    "or choose another output folder. The earlier results are as they were."
                ) from error
            which = f" ({file.name})" if file.suffix and STAGING not in file.name else ""
            raise InputError(
                f"Cannot write to {self.folder}: {files.reason(error)}{which}. Check that the "
                "folder is writable, has room and has no file open in another program, or choose "
                "another output folder."
            ) from error

    def _nearest(self) -> Path:
        """The folder, or the nearest of its parents that exists."""
        files.check_name(self.folder)
        path = next(p for p in (self.folder, *self.folder.parents) if os.path.lexists(p))
        if not path.is_dir():
            raise InputError(f"{path} is a file, where the output needs a folder. {_ELSEWHERE}")
        return path

    def _earlier(self) -> dict[str, str]:
        """The checksums of the files that an earlier run wrote here."""
        recover(self.folder)
        if not os.path.lexists(self.folder / MANIFEST):
            return {}
        manifest = read_manifest(self.folder, _ELSEWHERE)
        if manifest["analysis"] != self.analysis:
            raise InputError(
                f"{self.folder} holds the results of another analysis ({manifest.get('title')}), "
                "which this run would replace. Give each analysis its own output folder."
            )
        return {**manifest["files"], MANIFEST: checksum(self.folder / MANIFEST)}

    def _outgoing(self, names: Collection[str]) -> list[str]:
        """The earlier run's files to take away. Raises InputError if another is in the way."""
        outgoing = []
        kept = {}
        for name, written in self._earlier().items():
            path = self.folder / name
            if not path.is_file() or path.is_symlink():
                continue
            if checksum(path) != written:
                kept[name] = "has been edited since sympatry wrote it"
            elif written in self.inputs:
                kept[name] = "is an input of this run, or a copy of one"
            else:
                outgoing.append(name)
        for name in names:
            path = self.folder / name
            for parent in Path(name).parents[:-1]:
                above = self.folder / parent
                if os.path.lexists(above) and not above.is_dir():
                    raise InputError(
                        f"{above} is a file, where the output needs a folder. {_ELSEWHERE}"
                    )
            if os.path.lexists(path) and name not in outgoing:
                why = kept.get(name, "is not from an earlier run in this folder")
                raise InputError(f"{path} {why}, and is in the way of the output. {_ELSEWHERE}")
        return outgoing
