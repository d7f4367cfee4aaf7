"""Damaging files at random, and checking that they are handled in little memory.

For a longer run, set DEBLUR_FUZZ to the number of examples for each test; they are then drawn afresh.
"""

import os
import re
import tracemalloc
from contextlib import contextmanager

from hypothesis import Phase, settings
from hypothesis import strategies as st

from deblur_app.errors import DeblurError

EXAMPLES = int(os.environ.get("DEBLUR_FUZZ", "0"))
fuzzing = settings(max_examples=EXAMPLES or 20, derandomize=not EXAMPLES, phases=[Phase.generate])
NUMBERS = [b"0", b"-1", b"-2880", b"999999999", b"1e308", b"nan", b"T", b"'x'", b""]
PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"\xff" * 4, bytes(4), b"\x7f\xff", b"\x08\0\0\0"]
)
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), PATCHES, st.none() | st.sampled_from(NUMBERS)), min_size=1, max_size=3
)


def edited(data, edits):
    """With bytes overwritten, or numbers that are written as text replaced."""
    data = bytearray(data)
    for position, patch, number in edits:
        if number is not None and (numbers := list(re.finditer(rb'(?<=[=" \n(]) {0,12}+-?\d+', bytes(data)))):
            start, end = numbers[position % len(numbers)].span()
            data[start:end] = number.rjust(end - start)
        else:
            start = position % len(data)
            data[start : start + len(patch)] = patch
    return bytes(data)


@contextmanager
def bounded():
    tracemalloc.start()
    try:
        yield
    except DeblurError as error:
        refusal = error
    else:
        refusal = None
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 200 << 20
    assert "\n" not in str(refusal)
    assert not isinstance(getattr(refusal, "__cause__", None), MemoryError)
