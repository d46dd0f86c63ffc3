"""A figure's files: their numbers, their style and labels, and whose files may be removed."""

import io
import json
import re
import shutil

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import sigma_lightning as sl
from sigma_lightning.report.appearance import Appearance, Label, events_per, root_label, unit_in_words
from sigma_lightning.report.figure_numbers import numbers_of
from sigma_lightning.report.page import page
from sigma_lightning.report.redraw import draw_figure
from sigma_lightning.report.style import lay_out, single
from sigma_lightning.report.themes import HEADER, theme
from sigma_lightning.report.ticks import freeze
from sigma_lightning.workflows.folders import remove_result

X, NAN = [1.0, 2.0, 3.0], float("nan")
WORDS = "Simulation Preliminary, and so many words that they must shrink to fit on this line"
COLUMNS = {"m": "", "mJJ": "TeV", "where(a==1, b, c)": ""}


def of_every_kind():
    figure = Figure()
    axes, plane = figure.subplots(1, 2)
    axes.plot(X, [4, NAN, 6], label="line")
    axes.errorbar(X, [5, 7, 9], [1, 2, 3], [[0.1] * 3, [0.2] * 3], fmt="o", label="_data")
    axes.stairs([7, 8], X, fill=True, label="steps")
    axes.bar(X, [1, -2, 3], 0.5, bottom=1, label="bars")
    axes.vlines(X, 0, [3, 2, 1], label="stems")
    axes.fill_between([1, 2, 3, 4, 5], [0, 1, NAN, 2, 3], [5, 6, NAN, 7, 8], label="band")
    axes.axhline(2.5)
    axes.axvspan(1.5, 2.5, label="_window")
    axes.scatter(X, [9, 8, 7], label="line")
    axes.text(1.01, 3, "3σ", transform=axes.get_yaxis_transform())
    axes.set(xlabel="m", ylabel="Events", xticks=[1, 2], xticklabels=["one", "two"])
    figure.colorbar(plane.pcolormesh(X, [0, 5], [[1, NAN]], norm=LogNorm(1, 9)), label="Z")
    plane.contour(X, X, np.outer([0, 1, 0], [0, 1, 0]), [0.5])
    return figure


def test_the_numbers_are_those_that_were_drawn():
    first, second = numbers_of(of_every_kind())["panels"]
    series = {name: {k: v for k, v in own.items() if k != "look"} for name, own in first["series"].items()}
    errors = {"x_error": [[0.1, 0.1, 0.1], [0.2, 0.2, 0.2]], "y_error": [1, 2, 3]}
    assert series == {
        "line": {"kind": "scatter", "x": X, "y": [9, 8, 7]},
        "line 2": {"kind": "line", "x": X, "y": [4, None, 6]},
        "data": {"kind": "points", "x": X, "y": [5, 7, 9], **errors},
        "steps": {"kind": "steps", "edges": X, "y": [7, 8]},
        "bars": {"kind": "bars", "x": X, "y": [2, -1, 4], "width": [0.5] * 3, "base": [1] * 3},
        "stems": {"kind": "stems", "x": X, "y": [3, 2, 1]},
        "band": {"kind": "band", "x": [1, 2, None, 4, 5], "low": [0, 1, None, 2, 3], "high": [5, 6, None, 7, 8]},
        "marks": {"kind": "marks", "y": [2.5]},
        "window": {"kind": "span", "x": [1.5, 2.5]},
    }
    assert "data" not in first["legend"] and first["x_tick_labels"] == ["one", "two"]
    assert {key: first["texts"][0][key] for key in ("across", "y")} == {"across": 1.01, "y": 3}
    plane, contour = second["series"].values()
    assert [plane[key] for key in ("x_edges", "y_edges", "z", "z_label")] == [X, [0, 5], [[1, None]], "Z"]
    assert np.abs(np.array([contour["x"], contour["y"]]) - 2).sum(0) == pytest.approx(0.5)


def test_a_figure_that_is_drawn_from_its_numbers_gives_them_again():
    stored = json.loads(json.dumps(numbers_of(of_every_kind())))
    draw_figure(figure := Figure(layout="constrained"), stored)
    assert numbers_of(figure)["panels"] == stored["panels"]


@pytest.mark.parametrize("style", [None, "CMS"])
def test_frozen_ticks_look_like_matplotlibs_own(style):
    def picture():
        figure.savefig(raw := io.BytesIO(), format="rgba")
        return np.frombuffer(raw.getvalue(), np.uint8).astype(int)

    with theme(style):
        panels = (figure := Figure()).subplots(2, 2, sharex=True, sharey="row")
        panels[0, 0].set(yscale="log", ylim=(0.5, 3e4), ylabel="Events", xlim=(5, -1))
        panels[1, 0].set(xscale="symlog", xlabel="m", ylim=(0, 3e7))
        lay_out(figure)
        figure.set_layout_engine("none")
        before = picture()
        freeze(figure)
        assert not panels[0, 1].xaxis.get_visible() and np.abs(picture() - before).max() < 32


def write_page(folder, *names):
    with page(folder / "report.html", "", "") as report:
        for name in names:
            report.figure(figure := single("x", "y", "A title")[0], "", name)
    return figure


def test_only_our_own_figures_are_removed(tmp_path):
    write_page(tmp_path, "first", "second")
    folder = tmp_path / "figures"
    shutil.copy(folder / "first.pdf", folder / "copy.pdf")
    shutil.copy(folder / "first.json", folder / "copy.json")
    (folder / "second.pdf").write_text("mine")
    write_page(tmp_path, "second")
    assert (folder / "second.kept-1.pdf").read_text() == "mine"
    assert (folder / "second.pdf").read_bytes().startswith(b"%PDF") and not (folder / "first.pdf").exists()
    remove_result(tmp_path, "export")
    assert (folder / "second.json").exists()
    remove_result(tmp_path, "scan")
    assert {path.name for path in folder.iterdir()} == {"copy.pdf", "copy.json", "second.kept-1.pdf"}


@pytest.mark.parametrize("name", ["CMS", "ATLAS", "LHCb", "ALICE"])
def test_a_style_has_its_font_and_its_header_lies_inside_the_figure_and_clear_of_the_title(name, tmp_path, caplog):
    with Appearance.of(f"{name.lower()} {WORDS}; $\\sqrt{{s}}$", None, {}).applied():
        figure = write_page(tmp_path, "one")
    (axes,) = figure.axes
    header = [text for text in axes.texts if text.get_gid() == HEADER and text.get_text().strip()]
    assert [text.get_text().strip() for text in header] == [name, WORDS, r"$\sqrt{s}$"]
    with theme(name):
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in (*header, axes._left_title)]
    assert all(figure.bbox.contains(*box.max) and box.padded(-1).count_overlaps(boxes) == 1 for box in boxes)
    font = b"TeXGyreTermes" if name == "LHCb" else b"TeXGyreHeros"
    assert font in (tmp_path / "figures" / "one.pdf").read_bytes() and not caplog.records


@pytest.mark.parametrize(
    ("labels", "column", "label"),
    [
        (["m=$m_{jj}$ [GeV]"], "m", Label("$m_{jj}$", "GeV")),
        ("m = [GeV/$c^2$]", "m", Label("", "GeV/$c^2$")),
        ({"m": "$x [0, 1]$"}, "m", Label("$x [0, 1]$")),
        ({"m": r"cost \$ [k\$]"}, "m", Label(r"cost \$", r"k\$")),
        ({"m": "pt[0]"}, "m", Label("pt[0]")),
        (["mJJ=$m$"], "mJJ", Label("$m$", "TeV")),
        (["where(a==1, b, c)=$b$ if $a=1$"], "where(a==1, b, c)", Label("$b$ if $a=1$")),
    ],
)
def test_a_label_is_split_into_its_text_and_its_unit(labels, column, label):
    assert Appearance.of(None, labels, COLUMNS).labels[column] == label


@pytest.mark.parametrize(
    ("style", "labels", "message"),
    [
        ("D0", None, "no --style 'D0'. Choose from"),
        ("CMS; $\\nothing$", None, "text of --style"),
        (None, ["M=mass"], "names 'M'"),
        (None, ["mass"], "COLUMN=LABEL"),
        (None, ["m=a", "m=b"], "one text"),
        (None, {"m": 3}, "one text"),
        (None, ["m=$\\nothing$"], "Unknown symbol"),
        (None, ["m=$m [GeV]"], "lone $"),
        (None, {"m": "$\tau$"}, "raw string"),
        (None, ["m=質量"], "font lacks"),
        ("CMS", ["m=$質$"], "font lacks"),
        (None, ["mJJ=$m$ [GeV]"], "mJJ is in TeV"),
    ],
)
def test_a_bad_style_or_label_is_refused(style, labels, message):
    with pytest.raises(sl.SigmaError, match=re.escape(message)):
        Appearance.of(style, labels, COLUMNS)


def test_an_inherited_unit_yields_to_the_datas_own_and_a_new_label_keeps_it():
    earlier = Appearance.of("CMS", ["m=$m$ [GeV]"], {"m": ""})
    assert Appearance.of(None, None, {"m": "TeV"}, earlier) == Appearance("CMS", {"m": Label("$m$", "TeV")})
    assert Appearance.of("plain", ["m=$M$"], {"m": ""}, earlier) == Appearance(None, {"m": Label("$M$", "GeV")})


def test_a_label_for_root_and_a_unit_for_sentences_and_counts():
    with (appearance := Appearance.of(None, [r"m=$m_{\mu\mu}^\mathrm{fit}$ [GeV/$c^2$]"], COLUMNS)).applied():
        assert (root_label("m"), unit_in_words("m")) == ("m_{#mu#mu}^{fit} [GeV/c^{2}]", " GeV/c²")
    assert events_per(appearance.axis_label("m"), 0.0250001) == "Events / (0.025 GeV/$c^2$)"
