"""The command's report.html, of a result in Python."""

import ctypes
import html
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _library as c
from ._convert import to_struct

Destination = str | os.PathLike[str] | None


@dataclass(frozen=True, repr=False)
class Report:
    """One page with nothing to fetch. A notebook shows it as a cell's value."""

    html: str

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file."""
        Path(path).write_text(self.html, encoding="utf-8")

    def __repr__(self) -> str:
        return f"Report({len(self.html) // 1000} kB of HTML; save(path), or show it in a notebook)"

    def _repr_html_(self) -> str:
        """In a frame, so that its style and the notebook's keep apart."""
        style = "width:100%;height:900px;border:0"
        return f'<iframe title="Report" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def result_to_c(result: Any) -> Any:
    return ctypes.pointer(to_struct(c.Result, result, status=c.status_number(result.status)))


def texts_to_c(names: Iterable[Any] | None) -> Any:
    texts = [] if names is None else [str(name).encode() for name in names]
    return (ctypes.c_char_p * len(texts))(*texts) if texts else None


def make_report(path: Destination, cases: Sequence[Any] = (), **fields: Any) -> Report:
    """`fields` are those of gridlasso_report."""
    structs = [
        to_struct(
            c.Case,
            case,
            result=result_to_c(case),
            deviation=None,
            max_active=c.ANY_NUMBER if case.max_active is None else case.max_active,
        )
        for case in cases
    ]
    pointers = (ctypes.POINTER(c.Case) * len(structs))(*map(ctypes.pointer, structs))
    report = c.Report(title=b"from Python", cases=pointers, case_count=len(structs), **fields)
    page = ctypes.c_char_p()
    c.checked("report_html", ctypes.byref(report), ctypes.byref(page))
    try:
        made = Report((page.value or b"").decode(errors="replace"))
    finally:
        c.library.gridlasso_report_free(page)
    if path is not None:
        made.save(path)
    return made
