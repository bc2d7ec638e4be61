"""Statements that other programs read in different ways, or that look like something else."""

import io
import itertools
import warnings

import pytest
from numpy import inf

from sparselp import ModelError, ModelWarning, read, solve

pytestmark = pytest.mark.filterwarnings("error::sparselp.ModelWarning")


def parse(text):
    """The problem in the text, and the warnings as one string."""
    with warnings.catch_warnings(record=True, action="always", category=ModelWarning) as caught:
        return read(io.BytesIO(text.encode())), "\n".join(str(one.message) for one in caught)


def mps(*bounds, head=""):
    records = "".join(f" {kind} b x {' '.join(value)}\n" for kind, *value in map(str.split, bounds))
    return f"{head}NAME\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nBOUNDS\n{records}ENDATA\n"


def lp(tail, objective="3 x + 5 y", rows=""):
    return f"Maximize\n obj: {objective}\nSubject To\n c: 3 x + 2 y <= 18\n{rows}{tail}End\n"


@pytest.mark.parametrize(
    ("records", "bounds", "is_disputed"),
    [
        (("FX 1", "BV"), (1, 1), False),
        (("FX 0", "BV"), (0, 0), False),
        (("UP 0", "BV"), (0, 0), False),
        (("UP 1", "BV"), (0, 1), False),
        (("MI", "UP 3"), (-inf, 3), False),
        (("UP 3", "LO -2"), (-2, 3), False),
        (("MI", "FR"), (-inf, inf), False),
        (("UP 1e30", "PL"), (0, inf), False),
        (("BV", "FX 1"), (1, 1), True),
        (("LO 1", "BV"), (1, 1), True),
        (("BV", "UP 3"), (0, 1), True),
        (("FR", "BV"), (0, 1), True),
        (("UP 3", "UP 5"), (0, 5), True),
        (("UP 3", "FR"), (-inf, inf), True),
        (("FR", "UP 3"), (-inf, 3), True),
        (("PL", "FR"), (-inf, inf), True),
        (("LO 1", "FX 1"), (1, 1), True),
    ],
)
def test_two_bounds_on_one_column_in_mps(records, bounds, is_disputed):
    problem, said = parse(mps(*records))
    assert (*problem.col_lower, *problem.col_upper) == bounds
    assert "line 9: column 'x'" in said if is_disputed else not said


def test_highs_differs_on_no_pair_of_bounds_without_a_warning(tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    in_mps = ("UP 3", "UP 0", "UP -1", "LO -2", "LO 1", "FX 1", "FR", "MI", "PL", "BV")
    in_lp = [f"Bounds\n x {one}\n" for one in ("<= 3", "<= -1", ">= -2", ">= 1", "= 1", "free", ">= -inf")]
    texts = [("m.mps", mps(*pair)) for pair in itertools.permutations(in_mps, 2)]
    texts += [("m.lp", lp(one + other[7:])) for one, other in itertools.permutations(in_lp, 2)]
    texts += [("m.lp", lp(one + "Binaries\n x\n")) for one in in_lp]
    compared = 0
    for name, text in texts:
        (tmp_path / name).write_text(text)
        highs.readModel(str(tmp_path / name))
        (problem, said), theirs = parse(text), highs.getLp()
        if "'x'" not in said:
            compared += 1
            assert (problem.col_lower[0], problem.col_upper[0]) == (
                theirs.col_lower_[0],
                theirs.col_upper_[0],
            ), text
    assert compared > 50


@pytest.mark.parametrize(
    ("tail", "bounds", "words"),
    [
        ("Bounds\nx <= 3\n x Free\n", (-inf, 3), "line 7: 'x' keeps its upper bound"),
        ("Bounds\n x free\n x <= 3\n", (-inf, 3), ""),
        ("Bounds\n x >= 1\n x free\n", (-inf, inf), ""),
        ("Bounds\n x = 1\nBinaries\n x\n", (1, 1), ""),
        ("Bounds\n x <= 3\nBinaries\n x\n", (0, 1), "line 8: 'x' is binary"),
        ("Binaries\n x\nBounds\n x free\n", (0, 1), "'x' is binary"),
        ("Binaries\n x, y\n", (0, inf), "line 6: 'x,' is listed as integer"),
        ("Generals\n y\nBinarys\n x\n", (0, inf), "'Binarys' is listed as integer"),
    ],
)
def test_two_statements_on_one_column_in_lp(tail, bounds, words):
    problem, said = parse(lp(tail))
    assert (problem.col_lower[0], problem.col_upper[0]) == bounds
    assert words in said and bool(said) == bool(words)


@pytest.mark.parametrize("name", ["gen", "bin", "semi", "sos", "end", "st", "bounds", "min", "integer"])
def test_a_binary_named_like_a_section(name):
    problem, said = parse(lp(f"Binaries\n{name}\ny\n").replace("3 x", f"3 {name}"))
    assert problem.col_names == (name, "y") and problem.col_upper.tolist() == [1, 1]
    assert f"'{name}' is read as the variable" in said


@pytest.mark.parametrize("name", ["gen", "bin", "end", "max"])
def test_a_sum_that_breaks_its_line_before_such_a_name(name):
    problem, said = parse(lp("", f"x + y + 3\n{name}", f"{name} + x <= 4\n d: x +\n{name}\n >= 1\n"))
    assert (problem.c.tolist(), problem.offset, problem.integer.any(), said) == ([1, 1, 3], 0, False, "")
    assert problem.A.toarray()[1:].tolist() == [[1, 0, 1]] * 2


def test_a_block_comment_is_not_closed_from_within_a_line_comment():
    tail = "Bounds\n y <= 6\n"
    kept = "\\**** limits\n d: y <= 3\n\\ end of the limits ****\\\n"
    dropped = "\\* limits\n d: y <= 3\n*\\\n"
    assert [solve(parse(lp(tail, rows=rows))[0]).objective for rows in (kept, dropped)] == [27, 36]


def test_cmpl_gives_the_sense_and_the_objective_in_comments():
    comments = "* OBJNAME b\n* OBJSENSE max\n"
    problem, said = parse(mps(head="* CMPL - Free-MPS - Export\n" + comments))
    assert (problem.maximize, problem.c[0]) == (True, 2) and "line 3: maximizing" in said
    for head in (comments, "* CMPL - MPS - Export\n* OBJSENSE min\n"):
        problem, said = parse(mps(head=head))
        assert (problem.maximize, problem.c[0], said) == (False, 1, "")


@pytest.mark.parametrize("head", ["", "! A diet\n"])
@pytest.mark.parametrize("label", ["ENERGY)", "2)", "ROW1 )"])
def test_lindos_format_is_refused_by_name(label, head):
    with pytest.raises(ModelError, match=rf"line {4 + bool(head)}: .*LINDO's format"):
        parse(f"{head}MIN\n 4 OATS + 7 CORN\nSUBJECT TO\n{label} +2 OATS + 5 CORN > 20\nEND\n")


def test_a_plain_file_over_the_limit_is_refused_unread(tmp_path):
    (path := tmp_path / "large.lp").write_text(text := lp("\\ padding\n" * 10**5))
    with open(path, "rb", buffering=0) as file:
        with pytest.raises(ModelError, match="over the limit"):
            read(file, max_bytes=len(text) - 1)
        assert file.tell() < 100
    assert read(path, max_bytes=path.stat().st_size).shape == (1, 2)


@pytest.mark.parametrize(
    ("lists", "integer"),
    [
        ("bin\n x\ngen\n y\nsemi\n", [1, 1, 0]),
        ("bin\ngen\nsemi\n", [0, 0, 0]),
        ("binary\n x\ngen\n y\n", [1, 1, 0]),
    ],
)
def test_a_header_stays_one_though_a_variable_has_its_name(lists, integer):
    problem, said = parse(lp(lists, "3 x + 5 y + gen"))
    assert (problem.integer.tolist(), problem.col_upper[1:].tolist(), said) == (integer, [inf, inf], "")


def test_a_path_in_a_block_comment():
    assert parse("\\* header\n from C:\\models\\a.lp *\\\n" + lp(""))[0].shape == (1, 2)


def test_a_bound_on_a_name_with_a_bracket_is_no_label():
    assert parse(lp("Bounds\n a) <= 4\n", "3 x + a)"))[0].col_upper[1] == 4
