"""A progress bar for long work, shown only on a terminal."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]

# Work that ends sooner than this shows no bar.
_DELAY = 0.4

# Set while an outer bar is open: what the bars inside it call instead of drawing.
_inner: ContextVar[Advance | None] = ContextVar("inner", default=None)


def _ignore(_units: float = 1) -> None:
    pass


@contextmanager
def hidden(advance: Advance = _ignore) -> Iterator[None]:
    """Bars opened inside the block draw nothing, and report to `advance`, which may raise."""
    token = _inner.set(advance)
    try:
        yield
    finally:
        _inner.reset(token)


@contextmanager
def progress(label: str, total: float | None) -> Iterator[Advance]:
    """Gives `advance(n)`, to call as each `n` of `total` units are finished.

    A total of None shows only that work goes on. Of nested bars, the outermost is shown.
    """
    inner = _inner.get()
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if inner or not on_terminal or threading.current_thread() is not threading.main_thread():
        yield inner or _ignore
        return

    from rich import progress as bars
    from rich.console import Console

    bar = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    task = bar.add_task(label, total=total)

    def advance(units: float = 1) -> None:
        bar.advance(task, units)

    with ExitStack() as shown, hidden():
        timer = threading.Timer(_DELAY, shown.enter_context, [bar])
        timer.start()
        try:
            yield advance
        finally:
            timer.cancel()
            timer.join()
