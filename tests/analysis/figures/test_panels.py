from xml.etree import ElementTree

import numpy as np
import pytest

from textonlab.analysis.figures.panels import SizeAxis, draw_panel, shorten
from textonlab.analysis.psychometric.fitting import fit

SIZES_PX = [50, 100, 200, 400]


def test_a_panel_can_be_read_back_by_its_own_tick_labels():
    found = fit(SIZES_PX, [0, 10, 32, 40], 40)
    panel = ElementTree.fromstring(draw_panel(found, SizeAxis(SIZES_PX)))
    labels = {text.text: float(text.get("x")) for text in panel.iter("text")}
    xs, ys = np.array([[dot.get("cx"), dot.get("cy")] for dot in panel.iter("circle")], dtype=float).T
    assert xs.tolist() == [labels[str(size_px)] for size_px in SIZES_PX]
    assert np.diff(xs) == pytest.approx(xs[1] - xs[0], abs=0.2)
    assert (ys[0] - ys) / (ys[0] - ys[-1]) == pytest.approx([0, 0.25, 0.8, 1], abs=0.002)

    curve = np.array([point.split(",") for point in panel.find("polyline").get("points").split()], dtype=float)
    crossing = np.interp(0.75, (ys[0] - curve[:, 1]) / (ys[0] - ys[-1]), curve[:, 0])
    assert np.exp(np.interp(crossing, xs, np.log(SIZES_PX))) == pytest.approx(found.threshold, rel=0.01)


def test_a_threshold_out_of_range_has_no_curve_and_a_copy_is_a_square():
    panel = ElementTree.fromstring(draw_panel(fit(SIZES_PX, [0, 1, 0, 2], 40), SizeAxis(SIZES_PX), flagged_px=[400]))
    assert [len(list(panel.iter(tag))) for tag in ("polyline", "circle", "rect")] == [0, 3, 1]


def test_long_names_that_differ_at_the_end_stay_apart():
    assert shorten("portilla-simoncelli-50-iterations-a", 20) == "portilla-s…rations-a"
