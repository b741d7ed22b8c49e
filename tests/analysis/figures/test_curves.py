import numpy as np
import pytest

from textonlab.analysis.figures.curves import MOST_PANELS, draw_fit, fit_sheet
from textonlab.analysis.figures.style import new_figure, render
from textonlab.analysis.psychometric.fitting import fit
from textonlab.errors import InputError

SIZES = [50, 100, 200, 350]


def drawn(result):
    axes = new_figure(3, 2).subplots()
    draw_fit(axes, result)
    return axes


def test_a_fit_is_drawn_with_its_data_interval_and_threshold():
    result = fit([0, *SIZES], [0, 2, 10, 35, 40], 40)
    axes = drawn(result)
    assert axes.collections[0].get_offsets().tolist() == [[50, 0.05], [100, 0.25], [200, 0.875], [350, 1]]
    band = axes.patches[0].get_bbox()
    assert (band.x0, band.x1) == pytest.approx((result.low, result.high))
    _, curve, marker = axes.lines
    assert np.interp(result.threshold, *curve.get_data()) == pytest.approx(0.75, abs=0.005)
    assert marker.get_xydata().tolist() == [[result.threshold, 0.75]]


def test_a_bound_is_an_arrowhead_without_a_curve():
    _, marker = drawn(fit(SIZES, [0] * 4, 40)).lines
    assert (marker.get_marker(), marker.get_xdata()[0]) == (">", 350)


def test_a_staircases_levels_are_pooled():
    levels = np.linspace(1, 2, 120)
    assert drawn(fit(levels, levels > 1.5)).collections[0].get_offsets()[:, 1].tolist() == [0] * 6 + [1] * 6


def test_the_sheet_captions_every_status_and_says_when_it_is_simulated():
    fits = {"never": fit(SIZES, [0] * 4, 40), "always": fit([50], [40], 40), "empty": fit([0], [0])}
    svg = render(fit_sheet(fits, simulated=True)).decode()
    assert all(f">{words}" in svg for words in ("&gt; 350", "&lt; 50", "undetermined", "Simulated"))
    with pytest.raises(InputError, match="too many"):
        fit_sheet(dict.fromkeys(map(str, range(MOST_PANELS + 1)), fits["never"]))
