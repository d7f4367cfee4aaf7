import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def table(capsys):
    def printed(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return [line.split() for line in capsys.readouterr().out.splitlines()[1:]]

    return printed


def test_the_papers_table_is_near_the_printed_one(table):
    rows = table("paper_table.py")
    assert [row[1] for row in rows] == ["l2", "tv"] * 2
    assert [float(row[3]) for row in rows] == pytest.approx([float(row[4]) for row in rows], abs=1)


def test_the_own_penalty_lies_between_the_papers_two(table):
    scores = {row[0]: float(row[2]) for row in table("own_penalty.py")}
    assert 25 < scores["l2"] < scores["own"] < scores["tv"]


def test_the_rate_is_that_of_the_source_condition(table):
    *rows, last = table("convergence_rate.py")
    assert float(last[-1]) == pytest.approx(0.5, abs=0.06)
    assert [float(row[3]) for row in rows] == pytest.approx([float(row[2]) ** 2 / 2 for row in rows], 0.02)
