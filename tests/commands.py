"""Calling the command line in this process."""

import contextlib
import io
from typing import NamedTuple

import pytest

from dasp.cli import main


class Ending(NamedTuple):
    status: int
    out: str
    err: str


def call(*words, status=None):
    """`dasp WORDS`, which must end with `status` if one is given."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    ending = Ending(stop.value.code or 0, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
    assert status in (None, ending.status), ending.err
    return ending
