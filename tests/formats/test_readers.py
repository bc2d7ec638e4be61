"""Reading MPS and LP: encodings, alternative spellings of one sample model, warnings and errors."""

import bz2
import gzip
import io
import lzma
import re
from pathlib import Path

import numpy as np
import pytest
from judge import assert_same_problem
from numpy import inf

from sparselp import ModelError, ModelWarning, Problem, read

MPS, LP = (
    Path(__file__).parent.with_name("data").joinpath(f"sample.{kind}").read_text() for kind in ("mps", "lp")
)
SAMPLE = Problem(
    [3.5, 2, -1, 0.25, -0.5, 1],
    [[1, 2, 0, 0, 0, 0], [1, 0, 0, 0, 0, 1.5], [0, 1, -1, 0, 0, 0], [0, 0, 1, 1, 0, 0], [0, 0, 0, 1, 1, 0]],
    [6, 2, 1, 3, 4],
    [14, 9, 3, 6, 4],
    [0, 1, -inf, -inf, -2, 2],
    [4, inf, inf, 3, inf, 2],
    offset=10,
    maximize=True,
    row_names=["LABOUR", "DEMAND", "BLEND", "STOCK", "MIX"],
    col_names=["CAFE", "TEA", "SUGAR", "MILK", "ICE", "CUP"],
)
# Each function turns a file's text into bytes in a way that must not change the model that is read.
SAVED = {
    "plain": str.encode,
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "one space": lambda text: re.sub(" +", " ", text).encode(),
    "no indent": lambda text: re.sub("(?m)^ +", "", text).encode(),
    "all indented": lambda text: re.sub("(?m)^", "  ", text).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "lower case": lambda text: text.lower().encode(),
    "d exponent": lambda text: text.replace("E+00", "D+00").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}
MPS_SPELLINGS = {
    "objsense on one line": MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "objsense at the end": MPS.replace("OBJSENSE\n    MAX\n", "").replace(
        "ENDATA", "OBJSENSE\n MAXIMISE\nENDATA"
    ),
    "objname": MPS.replace(" N  NOTE\n", "").replace("ROWS", "OBJNAME\n    PROFIT\nROWS\n N  NOTE"),
    # In the next two cases, the pattern matches a set's name after a space, such as BND in " UP BND".
    "no set names": re.sub(r"(?<= )(RHS|RNG|BND)", "   ", MPS),
    "no set names, free": re.sub(" +", " ", re.sub(r"(?<= )(RHS|RNG|BND)", "", MPS)),
    "spaces in names": MPS.replace("SUGAR", "SU AR").replace("LABOUR", "L BOUR"),
    "continued column": MPS.replace("    CAFE      DEMAND", "              DEMAND"),
    "dollar comments": MPS.replace(" L  LABOUR", " L  LABOUR    $ hours").replace(
        "1.0\n", "1.0   $ a note\n"
    ),
    "sequence numbers": "".join(
        f"{line:72}{k:08}\n" if line[0] == " " and "MAX" not in line else line + "\n"
        for k, line in enumerate(MPS.splitlines())
    ),
    "1e30": MPS.replace(" PL BND       TEA", " UP BND       TEA               1e30"),
    "infinity": MPS.replace(" MI BND       MILK", " LO BND       MILK         -Infinity"),
}
LP_SPELLINGS = {
    "short keywords": LP.replace("Maximize", "MAX").replace("Subject To", "s.t."),
    "other comparisons": LP.replace("CAFE <= 4", "CAFE =< 4").replace("TEA >= 1", "TEA > 1"),
    # The pattern matches a sign or a comparison with the spaces around it, so "x + y <= 4" becomes "x+y<=4".
    "no spaces": re.sub(r" *([-+]|[<>]?=) *", r"\1", LP).replace("3.5 CAFE", "3.5CAFE"),
    "broken lines": LP.replace(" + ", "\n + ").replace(" = 4", " =\n 4"),
    "comments": LP.replace("Bounds", "\\* a block\n comment *\\\nBounds \\ the rest"),
    "constant on the left": LP.replace("MILK + ICE = 4", "MILK + 1 + ICE = 5"),
    "repeated terms": LP.replace("CAFE + 2 TEA <=", "CAFE + TEA + TEA <="),
    "runs of signs": LP.replace("-2 <= ICE", "+-2 <= ICE")
    .replace("= 4", "= - -4")
    .replace("- SUGAR", "+ -SUGAR"),
    "symbols": LP.replace("<=", "≤").replace(">=", "≥").replace(" + ", "\u2003+\u3000"),
    "1e30": LP.replace("TEA >= 1", "1 <= TEA <= 1e30"),
}


def parse(text, **options):
    return read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
@pytest.mark.parametrize("way", SAVED)
def test_however_it_is_saved(text, way):
    assert_same_problem(parse(SAVED[way](text)), SAMPLE, names=way != "lower case")


@pytest.mark.parametrize("way", MPS_SPELLINGS)
def test_mps_spellings(way):
    assert_same_problem(parse(MPS_SPELLINGS[way]), SAMPLE, names=way != "spaces in names")


@pytest.mark.parametrize("way", LP_SPELLINGS)
def test_lp_spellings(way):
    assert_same_problem(parse(LP_SPELLINGS[way]), SAMPLE)


@pytest.mark.parametrize("text", [MPS, MPS_SPELLINGS["spaces in names"], LP], ids=["free", "fixed", "lp"])
def test_legacy_code_pages(text):
    with pytest.warns(ModelWarning, match="Windows-1252"):
        assert parse(text.replace("CAFE", "CAFÉ").encode("cp1252")).col_names[0] == "CAFÉ"
    assert parse(text.replace("CAFE", "КОФЕ").encode("cp1251"), encoding="cp1251").col_names[0] == "КОФЕ"


def test_conventions_that_warn():
    with pytest.warns(ModelWarning, match="line 1: maximizing"):
        assert parse("*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", "")).maximize
    with pytest.warns(ModelWarning, match="'CAFE' has a negative upper bound"):
        assert parse(MPS.replace("CAFE               4.0", "CAFE              -4.0")).col_lower[0] == -inf
    with pytest.warns(ModelWarning, match="'OTHER' is ignored"):
        assert_same_problem(parse(MPS.replace("RANGES", " OTHER LABOUR 1\nRANGES")), SAMPLE)


def test_integer_columns():
    body = " a c 1\n m 'MARKER' 'INTORG'\n b c 1\n d c 1\n m 'MARKER' 'INTEND'\n e c 1\n f c 1\n"
    problem = parse(f"ROWS\n N c\nCOLUMNS\n{body}BOUNDS\n LO d 2\n BV e\n UI f 7\nENDATA")
    assert problem.integer.tolist() == [False, True, True, True, True]
    assert problem.col_upper.tolist() == [inf, 1, inf, 1, 7]
    problem = parse("min\n a + b + c\nst\ngeneral\n b\nbinary\n c\nend")
    assert (problem.integer.tolist(), problem.col_upper.tolist()) == ([False, True, True], [inf, inf, 1])


def test_numbers_are_correctly_rounded():
    rng = np.random.default_rng(0)
    texts = [
        f"{value:.{rng.integers(20)}{'ef'[k % 2]}}"
        for k, value in enumerate(rng.normal(size=3000) * 10 ** rng.uniform(-30, 30, 3000))
    ]
    # Above 2**53 an odd integer lies halfway between two doubles, so these numbers test ties and near ties.
    texts += [f"{2**53 + k}{tail}" for k in range(8) for tail in ("", ".0", ".01", "0e-1", "e1", "e-3")]
    columns = "".join(f" x{j} c {text}\n" for j, text in enumerate(texts))
    assert parse(f"ROWS\n N c\nCOLUMNS\n{columns}ENDATA\n").c.tolist() == [float(text) for text in texts]


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (MPS, "3.5", "3,5", "line 14: '3,5' is not a number"),
        (MPS, "3.5", "nan", "line 14: 'nan' is not a number"),
        (MPS, "TEA       BLEND", "TEA       BLUND", "line 17: row 'BLUND' is not declared"),
        (MPS, "TEA       BLEND ", "TEA       LABOUR", "line 17: column 'TEA' has a second entry"),
        (MPS, "ICE       PROFIT", "TEA       PROFIT", "line 22: column 'TEA' appears again"),
        (MPS, " E  MIX", " E  STOCK", "line 11: row 'STOCK' is declared twice"),
        (MPS, " E  MIX", " X  MIX", "line 11: 'X' is not a row type"),
        (MPS, "    MAX", "    BIG", "line 4: OBJSENSE must be"),
        (MPS, " FX BND", " SC BND", "line 39: column 'CUP' is semi-continuous"),
        (MPS, "ENDATA", "QUADOBJ\n TEA TEA 1\nENDATA", "line 40: .*quadratic"),
        (MPS, "ENDATA", "ENDATA\nQMATRIX\n TEA TEA 1", "line 41: .*quadratic"),
        (MPS, "ENDATA", "SOS\nENDATA", "line 40: .*SOS"),
        (MPS, "ENDATA\n", "ENDATA\n" + MPS, "line 42: another model"),
        (MPS, "ENDATA\n", "", "line 39: the file ends without ENDATA"),
        (LP, "3.5", "3,5", "line 3"),
        (LP, "+ 2 TEA -", "2 TEA -", "line 3: expected a sign"),
        (LP, "+ 10", "+ [ TEA ^ 2 ] / 2", "line 3: quadratic"),
        (LP, "ICE = 4", "ICE = 4 + TEA", "line 9: the right-hand side must be one number"),
        (LP, "TEA <= 14", "TEA >= 14", "line 5: the two comparisons"),
        (LP, "End", "Semi-continuous\n TEA\nEnd", "line 18: 'TEA' is semi-continuous"),
        (LP, "End", "SOS\n s: S1:: TEA:1\nEnd", "line 18: .*SOS"),
        (LP, "+ 10", "+ 1e308 TEA + 1e308 TEA", "line 3: the coefficients of 'TEA' add up to infinity"),
        (LP, "ICE = 4", "ICE + 1e21 = 4", "line 9: no value can meet"),
        (LP, "End\n", "", "line 16: the file ends without End"),
    ],
)
def test_faults_get_the_file_the_line_and_the_cause(text, old, new, cause, tmp_path):
    (path := tmp_path / "model").write_text(text.replace(old, new))
    with pytest.raises(ModelError, match=f"model, {cause}"):
        read(path)


@pytest.mark.parametrize(
    "whole", [MPS.encode(), LP.encode(), gzip.compress(MPS.encode())], ids=["mps", "lp", "gz"]
)
def test_every_truncation_is_refused(whole):
    for length in range(len(whole) - 1):
        with pytest.raises(ModelError):
            parse(whole[:length])


def test_limits_are_enforced_and_can_be_raised():
    long_comment = gzip.compress(f"*{'x' * 5000}\n{MPS}".encode())
    with pytest.raises(ModelError, match=r"line 1: .*max_line_length"):
        parse(long_comment, max_line_length=1000)
    with pytest.raises(ModelError, match="max_bytes"):
        parse(long_comment, max_bytes=4000)
    assert_same_problem(parse(long_comment, max_line_length=5001, max_bytes=10_000), SAMPLE)


def test_text_streams():
    assert_same_problem(read(io.StringIO(LP)), SAMPLE)


def test_lp_names_with_brackets_as_gurobi_writes_them():
    assert parse("min\n ship[A-B] + x[-1]\nst\n c[1-2]: ship[A-B] >= 1\nend").col_names == (
        "ship[A-B]",
        "x[-1]",
    )


@pytest.mark.parametrize(
    "line",
    [
        "2(x + y) >= 1",
        "x/2 + y >= 1",
        "1.5/2x >= 1",
        "x + 1/2e3 >= 1",
        "x + y; >= 1",
        "x >= 1\nbounds\n X >= 5",
    ],
)
def test_lp_slips_that_make_new_variables_warn(line):
    with pytest.warns(ModelWarning, match="one variable's name|misspelt"):
        parse(f"min\n x + y\nst\n {line}\nend")


def test_glpks_objective_constant():
    with pytest.warns(ModelWarning, match="GLPK"):
        assert parse("Minimize\n obj: + x\n\\* constant term = 10 *\\\nSubject To\nEnd").offset == 10


@pytest.mark.parametrize("layout", ["Free", "Fixed"])
def test_glpks_mps_has_the_constant_with_the_other_sign(layout):
    header = "* Problem:    p\n* Class:      LP\n* Rows: 5\n* Columns: 6\n"
    header += f"* Non-zeros: 10\n* Format:     {layout} MPS\n*\n"
    with pytest.warns(ModelWarning, match="-10, as GLPK"):
        assert parse(header + MPS).offset == -SAMPLE.offset


def test_a_bound_on_an_unlisted_column_adds_it():
    with pytest.warns(ModelWarning, match="line 40: column 'MUG' has a bound"):
        problem = parse(MPS.replace("ENDATA", " UP BND       MUG                7.0\nENDATA"))
    assert (problem.col_names[-1], problem.col_upper[-1], problem.A.nnz) == ("MUG", 7, SAMPLE.A.nnz)


def test_half_of_a_fixed_name_is_no_unlisted_column():
    text = "ROWS\n N  c\nCOLUMNS\n    x         c                  1.0\nBOUNDS\n FR MY SET    x\nENDATA\n"
    assert parse(text).col_lower.tolist() == [-inf]
