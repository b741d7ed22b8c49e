"""The share of a texture's RMS contrast that reaches the screen, from screenshots of real trials.

    python -m benchmarks.display

Needs Chromium, as the tests do. The textures are scikit-image's gravel and grass at 350 px. Beside the site's figure
is that of a plain <img> of the same size on the same screen.
"""

import base64
import io
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from tests.browser import launch
from tests.experiment.site.servers import Site
from tests.experiment.site.studies import make_study
from tests.experiment.site.visitor import Visitor

TRIALS = 6
# A name, the device pixel ratio, and CSS pixels per millimetre.
SCREENS = (
    ("27 inch, 1920 px", 1, 3.21),
    ("24 inch, 1920 px", 1, 3.61),
    ("15.6 inch, 1366 px", 1, 3.96),
    ("15.6 inch, 1920 px", 1.25, 4.45),
    ("13.3 inch, 1920 px", 1.5, 4.35),
    ("13.3 inch, 2560 px", 2, 4.47),
    ("24 inch, 3840 px", 2, 3.61),
)


def contrast(pixels: ArrayLike) -> float:
    return float(np.asarray(pixels).mean(axis=2).std())


def as_img(page: Page, path: Path, side_css_px: float) -> Image.Image:
    source = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
    page.set_content(f'<img src="{source}" style="position: fixed; inset: 0; width: {side_css_px}px">')
    return Image.open(io.BytesIO(page.locator("img").screenshot())).convert("RGB")


def measure(browser: Browser, site: Site, ratio: float, px_per_mm: float) -> str:
    """A row of the table, with the least share kept among the sitting's pictures."""
    with browser.new_context(device_scale_factor=ratio) as context:
        visitor = Visitor(context.new_page())
        visitor.page.goto(site.url)
        visitor.begins(round(85.6 * px_per_mm)).sees_trial(1)
        side_px = round(ratio * visitor.page.locator(".slot").first.bounding_box()["width"])
        shown = []
        for number in range(1, TRIALS + 1):
            visitor.sees_trial(number)
            shown += visitor.pictures(side_px)
            visitor.answers([number])
        visitor.sees("finished")
        answers, blank = site.answers()[-TRIALS:], context.new_page()
        paths = [site.study.stimuli_folder / file for answer in answers for file in answer.files]
        whole = {path: contrast(Image.open(path).convert("RGB")) for path in paths}
        ours = min(contrast(pixels) / whole[path] for pixels, path in zip(shown, paths, strict=True))
        plain = min(contrast(as_img(blank, path, side_px / ratio)) / whole[path] for path in whole)
    return f"{ratio:>6}{side_px:>10}{answers[0].viewing['scaling']:>9}{ours:>8.1%}{plain:>8.1%}"


def main() -> None:
    print(f"{'screen':<20} ratio  shown px  scaling    site   <img>")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright, launch(playwright) as browser:
        site = Site(make_study(Path(folder), trials=TRIALS))
        try:
            for name, ratio, px_per_mm in SCREENS:
                print(f"{name:<20}{measure(browser, site, ratio, px_per_mm)}", flush=True)
        finally:
            site.stop()


if __name__ == "__main__":
    main()
