"""Format version 1, as we write it and as spreadsheets save it, and drift between two tables."""

import csv
import doctest
import math
import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import stats

import rapbook.table
from rapbook._shared.records import sigma_limit
from rapbook.builder._drift import Limits, differences
from rapbook.table import Table

WIDE = Limits(row=sigma_limit(20_000), shift=sigma_limit(200))  # wider than those of the whole book
VERSION_1 = """\
series,v,collisions,value,stderr,trajectories
solver,0.001,inf,0.0991055,,
simulation,0.001,2,0.08,0.001,10000
law,1e-05,,2.5,,
"""


def with_column(*fields):
    return "".join(f"{line},{field}\n" for line, field in zip(VERSION_1.splitlines(), fields, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return Table.read(tmp_path / "table.csv")

    return read


def test_version_1_is_what_we_write(tmp_path):
    table = Table("v", "collisions")
    table.add("solver", 0.0991055, v=1e-3, collisions=math.inf)
    table.add("simulation", 0.08, 0.001, 10_000, v=1e-3, collisions=2)
    table.add("law", [2.5], v=[1e-5])
    table.write(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == VERSION_1.encode()


MASKED = np.ma.masked_greater([1.0, 2.0], 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value": [1, 2, 3], "v": 0.5}, r"\(law, v = 0.5\) would get two values"),
        ({"value": [1, 2]}, r"\(law\) would get two values"),
        ({"value": 1, "stderr": [1, 2], "v": 1}, "two values"),
        ({"value": [1, 2], "v": [1, 1 + 1e-15]}, "two values"),
        ({"value": 1, "v": [1, 1 + 1e-11]}, "two values"),
        ({"value": 1, "v": 7 + 1e-11}, "two values"),
        ({"series": "law ", "value": 1, "v": 7}, "two values"),
        ({"value": [1, math.nan], "v": [1, 2]}, r"\(law, v = 2\) holds a NaN"),
        ({"value": MASKED, "v": [1, 2]}, "'law', value must hold real numbers, not masked"),
        ({"value": [MASKED], "v": [1, 2]}, "value must hold"),
        ({"value": list(MASKED), "v": [1, 2]}, "value must hold"),
        ({"value": 1, "v": MASKED}, "v must hold"),
        ({"value": [1, None], "v": [1, 2]}, "value must hold real numbers, not None"),
        ({"value": np.array([1j])}, "value must hold"),
        ({"value": 1, "stderr": "0.1"}, "stderr must hold"),
        ({"value": [1, 2], "v": [1, 2, 3]}, r"'value': \(2,\), 'v': \(3,\)"),
    ],
)
def test_a_call_that_would_lose_a_value_is_refused_whole(arguments, message):
    table = Table("v")
    table.add("law", 3, v=7)
    with pytest.raises(ValueError, match=message):
        table.add(**{"series": "law"} | arguments)
    assert [row.value for row in table.rows.values()] == [3]


def test_a_later_call_replaces_a_row_and_any_real_number_is_stored(tmp_path):
    table = Table("v")
    table.add("law", [9, 9], v=[0.1 + 0.2, 0.3])
    table.add("law", [Fraction(1, 2), np.array(2.0), mpmath.mpf(3), np.True_], v=[0.3, 1, 2, None])
    table.add("law", MASKED[:1], v=3)
    table.write(tmp_path / "table.csv")
    assert Table.read(tmp_path / "table.csv").select("law").value.tolist() == [0.5, 2, 3, 1, 1]


@pytest.mark.parametrize("names", [["v", "V"], ["stderr"]])
def test_columns_that_could_not_be_told_apart_are_refused(names):
    with pytest.raises(ValueError, match="a name of its own"):
        Table(*names)


@pytest.mark.parametrize(
    "content",
    [
        VERSION_1,
        VERSION_1.replace("\n", "\r\n").encode("utf-8-sig"),
        VERSION_1.replace(",", "\t").encode("utf-16"),
        VERSION_1.replace(",", ";"),
        VERSION_1.replace(",", " , ").replace("value", "Value").replace("1e-05", "1.00E-05"),
        VERSION_1.replace(",", ";").replace(".", ","),
        VERSION_1.replace(",", "\t").replace(".", ",").replace("1e-05", "1,00E-05"),
        re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', VERSION_1),
        with_column("Notes", "2 runs", '"1,5"', ""),
        with_column("Bemerkung", "", "siehe oben", ""),
        with_column("my notes", "ok", "2x too high?", "3"),
        with_column("Bemerkung", "ok", "2x too high?", "#1 again"),
        with_column("", "", "check this", "2x too high?"),
        VERSION_1.replace("2.5,,", "2.5,,,check this"),
        "My table\n\n" + VERSION_1.replace("\n", ",\n") + ",,,,,\n",
    ],
)
def test_version_1_opens_however_it_was_saved(read, content):
    rows = [(r.series, r.place, r.value, r.stderr, r.trajectories) for r in read(content).rows.values()]
    assert rows == [
        ("solver", (0.001, math.inf), 0.0991055, None, None),
        ("simulation", (0.001, 2), 0.08, 0.001, 10_000),
        ("law", (1e-5, None), 2.5, None, None),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "must have a header"),
        (VERSION_1.replace("2.5", "nan"), "line 4: value must be a number"),
        (VERSION_1.replace(",", ";").replace("2.5", "2,5"), "line 4: value must be a number"),
        (VERSION_1.replace("0.08", "0,08"), "line 3, has a field outside"),
        (VERSION_1.replace("2.5", "2,5"), "line 4, has a field outside"),
        (VERSION_1.replace(",", ";").replace(".", ",").replace("10000", "10.000"), "line 3: trajectories"),
        (VERSION_1.replace("10000", '"10,000"'), "line 3: trajectories .* no thousands separator"),
        ("series;value;stderr;trajectories\nlaw;1,234;;\n", "line 2: value must be a number"),
        (with_column("t", "1", "one", "3"), "line 3: t must be a number.* the word .notes. in its heading"),
        (with_column("t", "1 s", "2 s", ""), "line 2: t must be a number"),
        (with_column("t", "#VALUE!", "", ""), "line 2: t must be a number"),
        (with_column("Value", "1", "2", "3"), "two columns named 'value'"),
        (VERSION_1 + "law,0.00001,,3,,\n", "line 5, repeats line 4"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("2.5", "2.500000002", None),
        ("2.5", "2.500000003", "row 4 (law, v = 1e-05) was 2.5 and is now 2.500000003"),
        ("2.5", "inf", "row 4"),
        ("0.08", "0.0856", None),  # the errors add in quadrature, to 0.00141
        ("0.08", "0.0858", "row 3 (simulation, v = 0.001, collisions = 2) was 0.08"),
        ("0.08,0.001", "0.08,", "only one of the tables"),
        ("0.001,10000", "0.001,", "trajectories in only one"),
        ("2.5,,", "9,inf,", "infinite error"),
        ("law,1e-05,,2.5,,\n", "", "no longer computed"),
        ("law", "law,1,,1,,\nlaw", "not in the committed table"),
        ("collisions", "t", "the coordinates are now"),
    ],
)
def test_drift(read, old, new, fault):
    faults = list(differences(read(VERSION_1.replace(old, new)), read(VERSION_1), Limits(4, 5)))
    assert [fault in found for found in faults] == ([True] if fault else [])


@pytest.mark.parametrize(
    ("old", "new", "drifts"),
    [
        ("1e-22,1e-21", "-3e-22,1e-21", False),
        ("1e-22,1e-21", "1e-20,1e-21", True),
        ("1e-22,1e-21", "-3e-22,", False),  # from a notebook that did not yet state the accuracy
        ("1e-22,", "-3e-22,1e-21", False),  # against a table that did not
        ("1e-22,1e-21", "1e-20,", True),
        ("1e-22,", "1.00000001e-22,", True),  # being small is no excuse
    ],
)
def test_a_computed_value_is_held_to_the_accuracy_that_it_states(read, old, new, drifts):
    old, new = (read(f"series,value,stderr,trajectories\ninversion,{fields},\n") for fields in (old, new))
    assert len(list(differences(new, old, Limits(4, 5)))) == drifts


def drifting_rows(file, change):
    """Count the rows that drift when `change` gives new values to a committed table."""
    old, new = Table.read(file), Table.read(file)
    new.rows = {key: replace(row, value=change(row)) for key, row in old.rows.items()}
    return len(list(differences(new, old, WIDE)))


@pytest.mark.house
@pytest.mark.parametrize("figure", ["fig1", "fig2", "fig3", "fig4"])
def test_a_change_of_1e_8_shows_in_every_point_of_a_curve(root, figure):
    file = root / f"data/{figure}.csv"
    on_curves = [row for row in Table.read(file).rows.values() if row.series != "simulation" and row.value]
    assert len(on_curves) > 40

    def change(row):
        return row.value if row.series == "simulation" else row.value * (1 + 1e-8)

    assert drifting_rows(file, change) == len(on_curves)


def simulation(n=40_000, value=1.0, spread=1.0, first=1.0, run_seed=range(66)):
    """Return 66 points, like those of Fig. 4. The error of the `first` is multiplied by that."""
    table, errors = Table("v"), np.full(66, spread / math.sqrt(n))
    errors[0] *= first
    table.add("simulation", value, errors, n, run_seed=run_seed, v=range(66))
    return table


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"n": 2500, "value": 1.005, "spread": 1.1, "first": 3}, None),  # a draft
        ({"value": 1.004}, None),  # 0.004 / (0.005 √2) times √66 is 4.6
        ({"value": 1.01}, "moved up as a whole, by 11.5 standard errors"),
        ({"value": 0.97}, "moved down"),  # by six standard errors
        ({"value": 1.1, "spread": 10}, "errors 10 times as wide"),
        ({"spread": 2}, "errors 2 times"),
        ({"spread": 0.01}, "errors 0.01 times"),
        ({"spread": 0}, "errors 0 times"),
        ({"spread": math.inf}, "errors inf times"),
        ({"n": 10, "spread": 10}, "errors 10 times"),
        ({"first": 10}, "row 2 (simulation, v = 0) has errors 10 times"),
        ({"first": math.inf, "n": 100}, "infinite error"),
        # Shared trajectories move together, by chance.
        ({"value": 1.02, "run_seed": 1}, None),
        ({"value": 1.02, "run_seed": None}, None),
        ({"value": 1.02, "run_seed": np.arange(66) // 33}, None),
        ({"value": 1.03, "run_seed": np.arange(66) // 33}, "by 6.0 standard errors"),
        ({"value": 1.038, "run_seed": None}, "by 5.4 standard errors"),
    ],
)
def test_a_simulated_series_is_judged_as_a_whole_and_by_its_errors(change, fault):
    faults = list(differences(simulation(**change), simulation(), WIDE))
    assert fault in faults[0] if fault else faults == []


def test_a_draft_of_one_long_run_or_of_empty_bins_has_not_drifted():
    def tables(n):
        table = Table("t")
        table.add("one long run", 1, 1 / math.sqrt(n), 1, t=range(5))
        table.add("histogram", [0, 0, 0, 0.5], [1 / n, 1 / n, 1 / n, 0.5 / math.sqrt(n)], n, t=range(4))
        return table

    assert list(differences(tables(10_000), tables(100_000), WIDE)) == []


def test_a_run_that_missed_the_long_times_is_judged_by_the_larger_spread():
    """By its own error, the first point is 0.06 / 0.0094 = 6.4 standard errors low."""
    value = np.where(np.arange(66) == 0, 0.94, 1)
    assert list(differences(simulation(n=4000, value=value, first=0.5), simulation(), WIDE)) == []


@pytest.mark.house
def test_the_inversion_may_change_by_its_own_error_and_little_more(root):
    file = root / "data/derivations.csv"
    rows = Table.read(file).rows.values()
    exact = {row.place: row.value for row in rows if row.series == "W in closed form"}

    def drifting(change):
        return drifting_rows(file, lambda row: change(row) if row.series == "W by inversion" else row.value)

    assert drifting(lambda row: exact[row.place]) == 0
    assert drifting(lambda row: row.value * (1 + 1e-8) + 1e-19) == len(exact)


@pytest.mark.parametrize("name", ["=1+1", "+x", "-v", "@sum(a1)", " =1", "'=1+1", "''-1", "'tis", "a=b"])
def test_text_is_no_formula_and_reads_back_unchanged(tmp_path, name):
    table = Table(name)
    table.add(name, -2.5, **{name: -1})
    table.write(tmp_path / "table.csv")
    header, row = csv.reader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines())
    assert [text for text in (*header, row[0]) if text.lstrip()[0] in "=+-@"] == []
    assert row[1:3] == ["-1", "-2.5"]
    assert Table.read(tmp_path / "table.csv").rows == table.rows


@pytest.mark.parametrize("name", ["=1+1", "-v", "'tis"])
def test_a_name_that_an_earlier_release_wrote_bare_reads_as_before(read, name):
    assert read(VERSION_1.replace("law", name)).select(name).value.tolist() == [2.5]


def test_the_example_of_a_table_runs():
    failed, attempted = doctest.testmod(rapbook.table)
    assert (failed, attempted > 0) == (0, True)


def test_windows_text_is_read_and_the_guess_is_stated(read):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        table = read(VERSION_1.replace("law", "loi – é").encode("cp1252"))
    assert table.select("loi – é").value.tolist() == [2.5]


def test_the_order_of_columns_and_rows_is_not_drift(read):
    header, *rows = [",".join(line.split(",")[::-1]) for line in with_column("seen", "", "", "").splitlines()]
    shuffled = "\n".join([header, *rows[::-1]])
    assert list(differences(read(VERSION_1), read(shuffled), Limits(4, 5))) == []
    swapped = VERSION_1.replace("v,collisions", "collisions,v")
    assert len(list(differences(read(VERSION_1), read(swapped), Limits(4, 5)))) == 6


@pytest.mark.parametrize("points", [1, 1000])
def test_the_tolerance_allows_for_the_number_of_points(points):
    assert 1 - (1 - 2 * stats.norm.sf(sigma_limit(points))) ** points == pytest.approx(1e-4, rel=1e-3)


def test_check_names_the_figure_and_the_row(book):
    assert "No drift in 1 tables" in book.build("--check")
    book.write("data/line.csv", "series,v,value,stderr,trajectories\nline,1,2,,\nline,2,4.0001,,\n")
    assert "Figure 1 (line.csv): row 3 (line, v = 2) was 4.0001 and is now 4" in book.build(
        "--check", status=1
    )


SIMULATED = """\
from rapbook import plots
from rapbook.page import Page
from rapbook.table import Table

table = Table("v")
table.add("law", 1, v=0)
table.add("=points", 1.02, 0.01, 10_000, run_seed=[2**100 + v for v in range(50)], v=range(50))
Page(globals()).figure("points", "2", plots.panels()[0], table, "Points.", "Points.")
"""


def test_check_knows_the_seeds_and_says_how_to_add_a_table(book):
    book.notebook("second", SIMULATED)
    said = book.build("--check", status=1)
    assert "(points.csv): data/ has no copy" in said
    assert "rap book --refresh-data --only second" in said

    rows = "".join(f"=points,{v},1,0.01,10000\n" for v in range(50))
    book.write("data/points.csv", f"series,v,value,stderr,trajectories\nlaw,0,1,,\n{rows}")
    assert "'=points' has moved up as a whole, by 10.0 standard" in (said := book.build("--check", status=1))
    assert "The worst points: +1.4 at (=points, v = " in said


def test_a_row_is_selected_after_saving_too(tmp_path):
    table = Table("r")
    table.add("solver", [1, 2], r=[1 / 3, 0.333333])
    table.write(tmp_path / "t.csv")
    assert Table.read(tmp_path / "t.csv").select("solver", r=1 / 3).value.tolist() == [1]
