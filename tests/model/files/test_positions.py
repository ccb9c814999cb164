"""A table of positions reads the same however it was saved, or is refused by cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ris_engine.model import ModelError, read_positions
from ris_engine.model._io.positions import MAX_POSITIONS_BYTES

PLACES = np.array([[0, 0, 0], [0.5, 1.25, -2], [1.5, 0, 0.125]])
ROWS = "0,0,0\n0.5,1.25,-2\n1.5,0,0.125\n"


@pytest.mark.parametrize("header", ["", "x,y,z\n", "# Größe 3\n\nX_pos,Y_pos,Z_pos\n", "% x,y,z\n"])
@pytest.mark.parametrize(
    ("delimiter", "point"),
    [(",", "."), (", ", "."), (",\t", "."), (";", ","), ("\t", ","), ("   ", "."), (" ", ",")],
)
def test_delimiter_decimal_mark_and_encoding_do_not_matter(write, header, delimiter, point):
    text = (header + ROWS).replace(",", delimiter).replace(".", point)
    for encoding, end in (("utf-8-sig", "\r\n"), ("utf-16", "\n\n"), ("cp1252", " # 1\r")):
        path = write("a.csv", text.replace("\n", end).encode(encoding))
        assert_array_equal(read_positions(path), PLACES)


@pytest.mark.parametrize("names", [None, ["x", "y", "z"]])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("header", [True, False])
def test_what_pandas_writes_is_read(tmp_path, names, index, header):
    pd.DataFrame(PLACES, columns=names).to_csv(tmp_path / "a.csv", index=index, header=header)
    assert_array_equal(read_positions(tmp_path / "a.csv"), PLACES)


def test_a_header_orders_the_columns_also_as_numpys_comment(tmp_path, write):
    np.savetxt(tmp_path / "a.txt", PLACES[:, [2, 0, 1]], header="z,x,y")
    assert_array_equal(read_positions(tmp_path / "a.txt"), PLACES)
    text = 'name,z (m),x (m),y (m)\n"a, left",3,1,2\nthe next one,"6,5",4,5\n'
    assert_array_equal(read_positions(write("a.csv", text)), [[1, 2, 3], [4, 5, 6.5]])


def test_a_typed_first_row_is_not_taken_for_pandas_header(write):
    assert_array_equal(read_positions(write("a.csv", "0,1,2\n3,4,5")), [[0, 1, 2], [3, 4, 5]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,z\n", "no positions"),
        ("0,0\n1,0\n", "line 1 has 2 columns"),
        ("0,5,1,0\n2,5,1,0\n", "line 1 has 4 columns"),
        ("x,y,z\n0,0,0\n0,5,1,0\n", "line 3 has 4 columns"),
        ("r,phi,z\n" + ROWS, "line 1: a header must name"),
        ("x,y,z,x_old\n1,2,3,4\n", "names x more than once"),
        ("x,y,z\nnan,nan,nan\n" + ROWS, "line 2: 'nan'"),
        ("#DIV/0!,1,1\n" + ROWS, "line 1: '#div/0!'"),
        (ROWS + "1,,2\n", "line 4: ''"),
        (ROWS + "1,1,50%\n", "line 4: '50%'"),
        (ROWS + "0.0,0,0\n", "lines 1 and 4 put two elements in the same place"),
        ("PK\3\4\24\0\0\0", "not a text file"),
        pytest.param("#" * (MAX_POSITIONS_BYTES + 1), "exceed the limit", id="large"),
    ],
)
def test_a_bad_table_is_named_with_its_fault(write, text, cause):
    with pytest.raises(ModelError, match=f"a.csv: .*{cause}"):
        read_positions(write("a.csv", text))
