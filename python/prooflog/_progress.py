"""Showing what long work reports: a bar in a terminal or a notebook, and a line for each tenth elsewhere."""

from __future__ import annotations

import importlib
import math
import shutil
import sys
import time
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple

from .errors import DataWarning, warn_caller

if TYPE_CHECKING:
    from typing_extensions import Self

_BAR = 24
_SECONDS_BETWEEN_DRAWINGS = 0.1


class Progress(NamedTuple):
    """How far one stage of some work has come."""

    stage: str
    done: int
    total: int
    """0 if it is not known."""
    figures: dict[str, float]
    """A few current ones, such as the loss."""


Shown = bool | Callable[[Progress], object]
"""Whether to show progress, or a function that is given it instead."""


def _in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Listener:
    """What the native module reports to. A note that is a warning becomes a `DataWarning`, shown or not."""

    def __init__(self, shown: Shown):
        self._shown = shown
        self._stage: str | None = None
        self._began = self._drawn = 0.0
        self._tenth = -1
        self._cell: Any = None
        self._line_width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_line()

    def _end_line(self) -> None:
        if self._line_width:
            print(file=sys.stderr, flush=True)
        self._line_width = 0

    def note(self, text: str) -> None:
        self._end_line()
        if text.startswith("warning: "):
            warn_caller(text.removeprefix("warning: "), DataWarning)
        elif self._shown is True:
            # A notebook paints stderr as an error.
            print(text, file=sys.stdout if _in_notebook() else sys.stderr, flush=True)

    def step(self, stage: str, done: int, total: int, figures: list[tuple[str, float]]) -> None:
        progress = Progress(stage, done, total, dict(figures))
        if callable(self._shown):
            self._shown(progress)
        elif self._shown:
            self._draw(progress)

    def _draw(self, progress: Progress) -> None:
        now = time.monotonic()
        if progress.stage != self._stage:
            self._end_line()
            self._stage = progress.stage
            self._began = now
            self._drawn = -math.inf
            self._tenth = -1
            self._cell = None
        share = min(progress.done / progress.total, 1) if progress.total else 0
        figures = "".join(f"  {name} {value:.4g}" for name, value in progress.figures.items())
        count = f"{progress.done}/{progress.total}" if progress.total else f"{progress.done}"
        text = f"{count} {now - self._began:.0f}s{figures}"

        if not _in_notebook() and not (sys.stderr and sys.stderr.isatty()):
            if int(10 * share) != self._tenth:
                print(progress.stage, text, file=sys.stderr, flush=True)
            self._tenth = int(10 * share)
        elif share == 1 or now >= self._drawn + _SECONDS_BETWEEN_DRAWINGS:
            self._drawn = now
            (self._draw_cell if _in_notebook() else self._draw_line)(progress.stage, share, text)

    def _draw_cell(self, stage: str, share: float, text: str) -> None:
        html = f'<code>{escape(stage)}</code> <progress value="{share:.3f}"></progress> <code>{escape(text)}</code>'
        shown = {"text/html": html, "text/plain": f"{stage} {text}"}
        if self._cell is None:
            self._cell = importlib.import_module("IPython.display").display(shown, raw=True, display_id=True)
        else:
            self._cell.update(shown, raw=True)

    def _draw_line(self, stage: str, share: float, text: str) -> None:
        # A line that wrapped could not be drawn over.
        line = f"{stage} [{'=' * int(_BAR * share):{_BAR}}] {text}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{self._line_width}}", end="", file=sys.stderr, flush=True)
        self._line_width = len(line)
