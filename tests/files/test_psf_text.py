import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.errors import DeblurError
from deblur_app.files.psf_text import parse_table

TABLE = [[0, 0.25, -0.01], [0.125, 1, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "0 0.25 -0.01\n0.125 1 0.5",
        "  0,  .25, −1e-2,\n\n+0.125, 1., 5D-1,\n,,,\n",
        "0 0,25 -0,01\r0,125 1 0,5\r",
        "0,\t0.25,\t-0.01\n0.125,\t1,\t0.5",
        '0,"0,25","-0,01"\n"0,125",1,"0,5"',
        "sep=;\n0;0,25;-0,01;\n0,125;1;0,5;",
        "Bead 3, 525 nm; measured\n\nx1;x2;x3\n0;0,25;-0,01\n0,125;1;0,5",
        "PSF;;\n;;\n0;0,25;-0,01\n0,125;1;0,5",
        "\t\tTitle\n\t\t0\t0,25\t-0,01\n\t\t0,125\t1\t0,5",
        "Kernel no 3\n0 0.25 -0.01\n0.125 1 0.5",
        "# name: k\n% rows: 2\n0 0.25 -0.01 # top\n0.125 1 0.5",
        ",0,1,2\n0,0,0.25,-0.01\n1,0.125,1,0.5",
        "0,1,2\n0.0,0.25,-0.01\n0.125,1.0,0.5",
        '"","V1","V2","V3"\n"1",0,0.25,-0.01\n"2",0.125,1,0.5',
        "top,0,0.25,-0.01\nbottom,0.125,1,0.5",
        "0%\t25 %\t-1%\n12,5%\t100%\t50%",
        "0 1/4 -1/100\n1/8 1 1/2",
        "k = [0 0.25 -0.01; 0.125 1 0.5];",
        "[[0,0.25,-0.01],\n [0.125,1,0.5]]",
        "array([[ 0.  0.25 -0.01]\n [0.125 1. 0.5]])",
        "0, 0.25, -0.01;\n0.125, 1, 0.5;",
    ],
)
def test_ordinary_spellings(text):
    assert_allclose(parse_table(text.encode()), TABLE)


@given(
    arrays("f8", array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.floats(-1e6, 1e6)),
    st.sampled_from(
        [(" ", "."), (",", "."), (", ", "."), (";", "."), ("\t", "."), (";", ","), ("\t", ","), (" ", ",")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Größe in µm"]),
)
def test_every_spelling_gives_the_same_table(table, marks, encoding, newline, title):
    delimiter, decimal = marks
    rows = [delimiter.join(f"{value:.17e}".replace(".", decimal) for value in row) for row in table]
    assert_array_equal(parse_table(newline.join([title, *rows]).encode(encoding)), table)


@given(st.one_of(st.binary(), st.text('0123456789.,;-e \t\n"[]#%x/|').map(str.encode)))
def test_any_bytes_give_a_table_or_a_message(data):
    try:
        table = parse_table(data)
    except DeblurError:
        return
    assert table.ndim == 2
    assert np.isfinite(table).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,1\n2,4,2\n1,2,1", [[1, 2, 1], [2, 4, 2], [1, 2, 1]]),
        ("0,1,2\n1,2,3\n2,3,4", [[0, 1, 2], [1, 2, 3], [2, 3, 4]]),
        ("0.25\n0.5", [[0.25], [0.5]]),
        ("0,25;\n0,5;", [[0.25], [0.5]]),
        ("1.234,5;2\n3;4", [[1234.5, 2], [3, 4]]),
        ("1\u202f234;2\n3;4", [[1234, 2], [3, 4]]),
        ('"1,234.5",2\n3,4', [[1234.5, 2], [3, 4]]),
    ],
)
def test_lookalikes(text, expected):
    assert_array_equal(parse_table(text.encode()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5\t1,234\n6\t7", 'Line 1: "1,234" may have'),
        ("5;6\n1.234;7", 'Line 2: "1.234" may have'),
        ("0,25\n0,5\n0,25", 'Line 1: "0,25" may be one number or two'),
        ("0,5;0.25", "decimal comma"),
        ("1 2 3\n\n4 5", "line 3 of 2"),
        ("1,,3\n4,5,6", "Line 1 has an empty cell"),
        ("1,2,3\n4,o.5,6", 'Line 2: "o.5"'),
        ("o.5,2,3\n4,5,6", 'Line 1: "o.5"'),
        ("0.5 o.2\n4 5", 'Line 1: "o.2"'),
        ("#N/A,2,3\n4,5,6", 'Line 1: "#N/A"'),
        ("1 nan\n1 1", 'Line 1: "nan"'),
        ("0,1,2\n1,2,1\n2,4,2\n1,2,1", "column numbers"),
        ("0 1 2\n0.5 1 0.5", "column numbers"),
        ("1 2 3 top\n4 5 6", "Line 1 has a length of 4"),
        ("only words", "no table of numbers"),
        ("1 " * 2000, "limit is 1025"),
    ],
)
def test_doubt_names_the_line_and_the_value(text, message):
    with pytest.raises(DeblurError, match=message):
        parse_table(text.encode())
