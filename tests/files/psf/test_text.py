import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.errors import DeblurError
from deblur_app.files.psf import text as psf_text
from deblur_app.files.typed import decoded

TABLE = [[0, 0.25, -0.01], [0.125, 1, 0.5]]


def parse_table(data, *note):
    return psf_text.parse_table(decoded(data), *note)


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
        "[0 0,25 -0,01; 0,125 1 0,5]",
        "h = [0 1/4 -1/100\n 1/8 1 ...\n 1/2] ./ 16;",
        "(1/16) * np.array([[0, 0.25, -0.01], [0.125, 1, 0.5]], dtype=np.float32)",
        "np.array([[0, 0.25, -0.01], [0.125, 1, 0.5]]) / 16.0",
        "{{0, 0.25, -0.01}, {0.125, 1, 0.5}}",
        "((0, 0.25, -0.01), (0.125, 1, 0.5))",
        "[0 0.125; 0.25 1; -0.01 0.5]'",
        "0 0.25 -0.01; 0.125 1 0.5",
        "2 3\n0 0.25 -0.01\n0.125 1 0.5",
        "a,b,c,Sum\n0,0.25,-0.01,0.24\n0.125,1,0.5,1.625\nTotal,1.865",
        "a,b,c,Remark\n0,0.25,-0.01,good\n0.125,1,0.5,good",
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
        ("[1 2 1]' * [1 2 1]", "formula"),
        ("[0,25, 0,5]", "one number or two"),
        ("X,Y\n0,0\n1,0", "Name that column"),
        ("X,Y,Value\n0,0,1\n0,0,2\n1,0,2", "more than once"),
        ("X,Y,Value\n0,0,1\n0.1,0,2\n0.25,0,2", "evenly spaced"),
        ("X,Y,Value\n0,0,1\n900000000,0,2", "limit is 1025"),
        ("radius,value\n0,1\n1,0.5\n2,0.1", "profile"),
        ("1 2 3 top\n4 5 6", "Line 1 has a length of 4"),
        ("only words", "no table of numbers"),
        ("1 " * 2000, "limit is 1025"),
    ],
)
def test_doubt_names_the_line_and_the_value(text, message):
    with pytest.raises(DeblurError, match=message):
        parse_table(text.encode())


WEIGHTS = np.array([[0.01, 0.2, 0.03], [0.1, 0.5, 0.06], [0, 0.08, 0.02]])


def lines(heading, pattern, rows=WEIGHTS):
    return heading + "".join(pattern.format(*row, n=n, m=n + 1, c=n - 1) + "\n" for n, row in enumerate(rows))


def listed(heading, pattern, *, order=1, least=-1):
    pixels = [(x, y, value) for (y, x), value in np.ndenumerate(WEIGHTS) if value > least][::order]
    return heading + "".join(f"{pattern(*pixel)}\n" for pixel in pixels)


@pytest.mark.parametrize(
    "text",
    [
        lines("", "{n},{},{},{}"),
        lines("", "{m}.0 {} {} {}"),
        lines("", "{c};{};{};{}").replace(".", ","),
        lines("row,c1,c2,c3\n-,-,-,-\n", "{m},{},{},{}"),
        lines("c3,c2,c1,row\n", "{2},{1},{0},{m}"),
        lines("1,2,3\n", "{},{},{}"),
        lines("0,1,2,3\n", "{m},{},{},{}"),
        lines("y\\x,-1,0,1\n", "{c},{},{},{}"),
        lines("    0    1    2\n", "{n}  {}  {}  {}"),
        lines("V1 V2 V3\n", '"{m}" {} {} {}'),
        lines("\tX0\tX1\tX2\n", "{n}\t{}\t{}\t{}"),
        listed("X,Y,Value\n", lambda x, y, v: f"{x},{y},{v}"),
        listed("X,Y,Value\n", lambda x, y, v: f"{x + 311},{y + 97},{v}", order=-1),
        listed("X,Y,Value\n", lambda x, y, v: f"{x - 1},{y - 1},{v}", least=0),
        listed("weight;col;row;remark\n", lambda x, y, v: f"{v};{x};{y};fine"),
        listed(" ,X,Y,Value\n", lambda x, y, v: f"{3 * y + x + 1},{x},{y},{v}"),
        listed("x (µm),y (µm),I\n", lambda x, y, v: f"{0.065 * x:.3f},{0.065 * y:.3f},{v}"),
        listed("# y x value\n", lambda x, y, v: f"{y:e} {x:e} {v:e}"),
        listed("", lambda x, y, v: f"{x}\t{y}\t{v}"),
        listed("", lambda x, y, v: f"{x} {y} {v}", least=0),
    ],
)
def test_coordinates_are_not_weights(text):
    notes = []
    assert_allclose(parse_table(text.encode(), notes.append), WEIGHTS)
    assert len(notes) == 1


def test_a_list_may_be_longer_than_the_largest_side_and_is_centred_on_its_origin():
    text = "".join(f"{x},{y},{x + y + 40}\n" for y in range(-19, 20) for x in range(-17, 20))
    table = parse_table(text.encode())
    assert (table.shape, table[19, 19], table[0, 1]) == ((39, 39), 40, 0)


@pytest.mark.parametrize("text", ["1 2 1 1\n2 4 2 1\n3 6 3 1\n4 8 5 1", "1,2,\n2,4,\n1,2,"])
def test_a_doubtful_table_is_kept_whole_with_a_note(text):
    notes = []
    assert parse_table(text.encode(), notes.append)[0, 0] == 1
    assert len(notes) == 1


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("", "{v},{x},{y}"),
        ("X,Y,Red,Green,Blue", "{x},{y},{v},{v},{v}"),
        ("Zeile;Spalte;Wert", "{y};{x};{v}"),
    ],
)
def test_other_columns_of_a_list(heading, line):
    weights = np.array([[0.5, 1, 2], [3, 9, 4], [1, 5, 0.25], [0, 1, 0]])
    lines = [line.format(x=x, y=y, v=v) for (y, x), v in np.ndenumerate(weights)]
    np.testing.assert_array_equal(psf_text.parse_table("\n".join([heading, *lines])), weights)


def test_a_list_that_repeats_a_pixel_is_not_read_as_three_columns_of_weights():
    with pytest.raises(DeblurError, match="more than once"):
        psf_text.parse_table("".join(f"{x} {y} 0.5\n" for _, x, y in np.ndindex(2, 3, 3)))


def test_a_square_on_one_line_gets_a_note():
    notes = []
    assert psf_text.parse_table("1 2 1 2 4 2 1 2 1", notes.append).shape == (1, 9)
    assert psf_text.parse_table("1 2 3 4 5 4 3 2 1", notes.append).shape == (1, 9)
    assert ["3 × 3" in note for note in notes] == [True]
