import matplotlib
import pytest

from textonlab.analysis.figures.style import log_axis, new_figure, render, save, style_axes
from textonlab.errors import InputError, InputWarning

AWKWARD = r"cost $\nonsense{$ <b>"


def drawing():
    figure = new_figure(3, 2)
    axes = style_axes(figure.subplots())
    axes.plot([30, 300], [0, 1], marker="o", label=AWKWARD)
    axes.set_yticks([0, 1], ["plain", AWKWARD])
    axes.set_title(AWKWARD)
    axes.legend()
    log_axis(axes, "x", 24, 350)
    return figure


@pytest.mark.parametrize("file_format", ["svg", "pdf", "png"])
def test_the_same_figure_gives_the_same_bytes_and_changes_no_setting(file_format):
    salt = matplotlib.rcParams["svg.hashsalt"]
    assert render(drawing(), file_format) == render(drawing(), file_format)
    assert matplotlib.rcParams["svg.hashsalt"] == salt


def test_names_stay_text():
    assert render(drawing()).decode().count(r">cost $\nonsense{$ &lt;b&gt;</text>") == 3


def test_letters_that_the_font_lacks_stay_text_in_an_svg_and_are_warned_of_once_in_a_png(tmp_path):
    figure = drawing()
    figure.suptitle("écorce")
    save(figure, tmp_path / "latin.png")
    figure.suptitle("樹皮")
    save(figure, tmp_path / "figure.svg")
    assert "樹皮" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
    with pytest.warns(InputWarning, match="Save it as .svg") as caught:
        save(figure, tmp_path / "figure.png")
    assert len(caught) == 1


def test_the_extension_chooses_the_format(tmp_path):
    save(drawing(), tmp_path / "figure.PNG")
    assert (tmp_path / "figure.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"figure\.doc.*\.svg"):
        save(drawing(), tmp_path / "figure.doc")
