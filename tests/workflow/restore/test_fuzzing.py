"""Any PSF file, specification or recipe gives a result or one line that explains, and never a warning.

For a longer run, set DEBLUR_FUZZ to the number of examples for each test; they are then drawn afresh.
"""

import os

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from deblur_app.engine.psf.models import Disk, Unknown
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.psf.repairs import Stored, repaired
from deblur_app.files.psf.text import parse_table
from deblur_app.files.stored.recipes import recipe_text
from deblur_app.files.typed import decoded, unheard
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXAMPLES = int(os.environ.get("DEBLUR_FUZZ", "0"))
fuzzing = settings(max_examples=EXAMPLES or 40, derandomize=not EXAMPLES)
PIECES = st.sampled_from(
    [
        *"0123-,.;:=/*%#'\"[]{}()|\\ \t\n\0²٣",
        *("1e308", "1e-320", "9" * 30, "nan", "null", "true", "X", "Y", "Value", "row", "Sum", "sep=", "..."),
    ]
) | st.text(max_size=2)
SKY = Picture(np.random.default_rng(0).random((40, 40)), fits_header="PIXSCALE= 1.0")


@st.composite
def edited(draw, *samples):
    """One of `samples` after a few slips."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + "".join(draw(st.lists(PIECES, max_size=3)))
            + text[start + draw(st.integers(0, 3)) :]
        )
    return text


def check(make):
    try:
        kernel = make()
    except DeblurError as error:
        kernel, message = None, str(error)
        assert len(message.splitlines()) == 1
    assert kernel is None or kernel.sum() == pytest.approx(1)


def kernel_of(blur):
    return None if isinstance(blur, Unknown) else blur.kernel()


@fuzzing
@given(
    edited(
        "X,Y,Value\n0,0,1\n1,0,2\n0,1,3\n1,1,0.5",
        "0 0 1\n1 0 2\n2 0 1\n0 1 3\n1 1 4\n2 1 1",
        ";0;1;2\n0;0,1;0,2;0,1\n1;0,2;0,4;0,2",
        "row\ta\tb\n1\t1\t2\n2\t3\t4\n3\t5\t6",
        "k = [1 2 1; 2 4 2]/12",
        "",
    ).map(lambda text: text.encode(errors="replace"))
    | st.binary()
)
@example(b"X,Y,Value\n1e-320,0,1\n1,0,2\n0,1,3")
@example(b"X,Y,Value\n-1e308,0,1\n1e308,0,2\n0.5,1,3")
def test_psf_text(data):
    check(lambda: repaired(Stored(parse_table(decoded(data))), SKY, unheard))


@fuzzing
@given(
    arrays("f8", array_shapes(min_dims=2, max_dims=2, max_side=12), elements=st.floats(-1, 9) | st.floats()),
    st.just("") | edited("OVERSAMP= 2", "PSF_SAMP= 0.5", "3x oversampled"),
    st.booleans(),
)
def test_psf_weights_and_headers(weights, remarks, is_fits):
    stored = Stored(weights, Picture(weights, fits_header=remarks) if is_fits else None, remarks)
    check(lambda: repaired(stored, SKY, unheard))


@fuzzing
@given(edited("gaussian:1,5", "motion:7,5,30", "disk(radius=2px)", "auto:shake,31", "[1 2; 3 4]/10", ""))
def test_specifications(text):
    check(lambda: kernel_of(blur_from(text, folder=None)))


@fuzzing
@given(
    text=edited(
        recipe_text(Recipe(psf=Disk()).as_dict()),
        "{psf: 'disk:2', 'no-tiles': yes, sigma: 0,1, // a\n}",
        '{"version": 1, "beta": 2, "recipe": {"psf": {"weights": [[1, 2]]}}}',
        '{"psf": [[1, 2], [3, 4]], "preset": "paper"}',
    )
)
def test_recipes(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzzed.json"
    path.write_bytes(text.encode(errors="replace"))
    check(lambda: kernel_of(load_recipe(path).psf))
