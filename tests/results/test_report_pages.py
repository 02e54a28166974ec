"""The plots and the page, made from results that are written here."""

import itertools
import os
import re
from ctypes.util import find_library
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image
from toy_run import OneRank

from mhfem.case.geometry.body import Symmetry
from mhfem.case.load import dump_case, load_case
from mhfem.errors import InputError, MhfemError, SolveError
from mhfem.report import curves, view
from mhfem.report.build import build_report
from mhfem.report.compare import build_comparison
from mhfem.report.labels import label, shown
from mhfem.report.outlook import Outlook, mirrored
from mhfem.report.pictures import field_figures
from mhfem.results.fields import Frame, Piece
from mhfem.results.result import load_result
from mhfem.results.store import Store
from mhfem.systems.session import Session

NASTY = '<script>alert("x")</script> $\\oops$ =1+1'


def block(dimension, start, cells=4):
    """Simplices that fill a cube of 10 mm, whose first coordinate begins at `start`."""
    shape = (cells + 1,) * dimension
    points = np.indices(shape).reshape(dimension, -1).T * 0.01 / cells
    points[:, 0] += start
    origins = np.indices((cells,) * dimension).reshape(dimension, -1).T
    steps = np.eye(dimension, dtype=int)
    paths = [np.cumsum([0 * steps[0], *order], axis=0) for order in itertools.permutations(steps)]
    corners = np.concatenate([origins[:, None] + path for path in paths])
    return points, np.ravel_multi_index(tuple(corners.transpose(2, 0, 1)), shape)


def write_run(folder, dimension=0, title="A run", case="format = 1\n", rows=11, fail=False):
    def runner(_, session):
        session.summary.update(view="axisymmetric" if dimension == 2 else "slab", sources=[title])
        session.summary.update(time_to_90_percent_s=69.0, energy_balance_error=2e-7)
        session.warn(title)
        for time in 10.0 * np.arange(rows):
            loading = 1 - np.exp(-time / 30)
            limits = dict(zip(curves.LIMITS, (0.7, 0.2, 0.1), strict=True))
            row = {"time_s": time, "loading": loading, "bed_temperature_K": 330 - time / 3}
            session.add_row(row | limits | {f"{title}_temperature_K": 300 + time})
            if dimension and time % 50 == 0:
                (bed, cells), (fluid, _) = block(dimension, 0), block(dimension, 0.01)
                hot = {"temperature_K": 300 + time * bed[:, 0] * 100}
                hot["loading"] = loading * bed[:, 0] * 100
                cold = {"temperature_K": np.full(len(bed), 300.0)}
                cold["velocity_m_per_s"] = np.roll(np.eye(dimension)[0] * fluid[:, :1], 1, axis=1)
                session.add_frame(
                    time, [Piece("bed", bed, cells, hot), Piece(title, fluid, cells, cold)]
                )
        if fail:
            raise SolveError("no convergence at 100 s")

    with Store(folder, OneRank()) as store:
        store.start(case, overwrite=False)
        Session(OneRank(), store, heading={"kind": "reactor", "title": title}).run(runner, None)
    return folder


class Read(HTMLParser):
    """A page as a browser takes it: its tags, the addresses in them, and its text."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "|"


def plots(folder):
    return {name.removesuffix(".png") for name in os.listdir(folder / "plots")}


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_page_is_whole_offline_and_keeps_text_as_text(tmp_path, dimension):
    write_run(tmp_path, dimension, NASTY, case=f"title = '{NASTY}'\n")
    page = Read(build_report(tmp_path))
    fields = {"field-temperature", "field-loading", "field-velocity"}
    assert plots(tmp_path) - {"field-regions"} == {"history", "details", "limits", *fields}
    assert page.tags.count("img") == len(plots(tmp_path))
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    assert "script" not in page.tags
    assert page.text.count(NASTY) >= 5
    for words in ("Time to 90 %|69 s", "Energy balance|2e-07", "heat transfer 70 %, kinetics 20 %"):
        assert words in page.text


@pytest.mark.skipif(not find_library("OSMesa"), reason="rendering needs OSMesa")
def test_a_solid_is_drawn_cut_open(tmp_path, monkeypatch):
    # Nobody sees the renderer's warnings, so a deprecated call would go unnoticed until it broke.
    monkeypatch.setenv("PYTHONWARNINGS", "error:::mhfem.report.scene")
    found = {plot.name: plot for plot in field_figures(load_result(write_run(tmp_path, 3)))}
    first, last = (axes.images[0].get_array() for axes in found["field-loading"].figure.axes[:2])
    assert first.shape == last.shape and (first != last).any()
    assert len(np.unique(last.reshape(-1, 3), axis=0)) > 50


def test_a_crash_of_the_renderer_costs_only_the_3d_pictures(tmp_path, monkeypatch):
    (tmp_path / "pyvista.py").write_text("import os\nos._exit(139)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    page = Read(build_report(write_run(tmp_path / "run", 3)))
    assert "no 3D pictures" in page.text
    assert plots(tmp_path / "run") == {"history", "details", "limits"}


@pytest.mark.parametrize("rows", [0, 1])
def test_a_run_that_failed_early_gets_a_page_that_says_so(tmp_path, rows):
    with pytest.raises(SolveError):
        write_run(tmp_path, rows=rows, fail=True)
    assert "The run failed, and these are its results so far: no convergence at 100 s" in (
        Read(build_report(tmp_path)).text
    )


def test_measured_points_lie_on_the_curve_of_their_column(tmp_path):
    points = curves.Curve("loading", "measured", np.array([0.0, 50]), np.array([0, 0.7]), True)
    drawing = next(curves.figures(load_result(write_run(tmp_path)), [points])).figure
    assert drawing.axes[0].lines[1].get_xydata().tolist() == [[0, 0], [50, 0.7]]
    assert len(drawing.axes[1].lines) == 1


def test_a_measured_curve_with_no_column_is_noted(tmp_path, cases):
    measured = {"measured.pressure_Pa": [["0 s", "1 bar"]], "measured.loading": [["9 s", 0.3]]}
    write_run(tmp_path, case=dump_case(load_case(cases / "slab-fill.toml", measured)))
    notes = re.findall('measured curve "(.*?)"', Read(build_report(tmp_path)).text)
    assert notes == ["pressure_Pa"]


def test_each_input_stands_beside_its_source(tmp_path, cases):
    changes = {"alloy": {"name": "LaNi5", "capacity": "1.2 wt%"}}
    case = load_case(cases / "slab-fill.toml", changes)
    text = Read(build_report(write_run(tmp_path, case=dump_case(case)))).text
    assert re.search(r"alloy\.density\|[^|]+\|[^|]+\(\d{4}\)", text)
    assert "alloy.capacity|0.012|alloy." in text


def test_a_comparison_shows_only_the_inputs_that_differ(tmp_path):
    folders = [
        write_run(tmp_path / name / "out", case=f"[bed]\nporosity = {value}\nsame = 1\n")
        for name, value in (("a", 0.4), ("<i>", 0.5))
    ]
    page = Read(build_comparison(folders, tmp_path / "both.html"))
    assert "Key|a/out|<i>/out|bed.porosity|0.4|0.5|" in page.text
    assert "bed.same" not in page.text and "i" not in page.tags and "img" in page.tags
    with pytest.raises(InputError, match="given twice"):
        build_comparison(folders[:1] * 2, tmp_path / "twice.html")


def test_mirror_images_join_into_one_body():
    points, cells = block(2, 0)
    quarter = Piece(
        "bed", np.pad(points, ((0, 0), (0, 1))), cells, {"v": np.pad(points, ((0, 0), (0, 1)))}
    )
    whole = Outlook(symmetry=Symmetry(0.0, 4)).whole(Frame(0, {"bed": quarter}))
    assert (len(whole.points), len(whole.regions["bed"].cells)) == (81, 4 * len(cells))
    np.testing.assert_allclose(whole["v"], whole.points, atol=1e-12)
    edge = Piece("bed", quarter.points, np.array([[0, 1], [0, 5]]), {})
    assert len(mirrored(edge, [np.eye(2), np.diag([-1.0, 1.0])]).cells) == 2


@pytest.mark.parametrize(
    ("key", "value", "words", "text"),
    [
        ("pressure_Pa", 2.5e6, "Pressure", "25 bar"),
        ("film_W_per_m2_K", 3000.0, "Film", "3000 W/(m² K)"),
        ("time_to_10_percent_s", None, "Time to 10 %", "–"),
        ("gravimetric_capacity", 0.0139, "Gravimetric capacity", "1.39 wt%"),
        ("nodes", 61234, "Nodes", "61,234"),
    ],
)
def test_keys_become_words_and_units(key, value, words, text):
    assert (label(key).words, shown(key, value)) == (words, text)


def test_the_view_command_saves_an_animation_and_replaces_nothing(cli, tmp_path):
    write_run(tmp_path / "run", 1)
    command = ("view", tmp_path / "run", "--save", tmp_path / "fill.gif")
    assert cli(*command, "--field", "loading").returncode == 0
    with Image.open(tmp_path / "fill.gif") as animation:
        assert animation.n_frames == 3
    again = cli(*command)
    assert again.returncode == 2 and "--overwrite" in again.stderr


def test_viewing_explains_what_it_cannot_do(tmp_path, monkeypatch):
    result = load_result(write_run(tmp_path / "run", 1))
    with pytest.raises(InputError, match='did you mean "temperature"'):
        view.field_named(result, "temprature")
    with pytest.raises(InputError, match="holds no fields"):
        view.field_named(load_result(write_run(tmp_path / "bare")), "temperature")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(MhfemError, match="no display.*--save"):
        view.open_window(result, "loading", None)
