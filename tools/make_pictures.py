"""Make the manual's pictures in docs/images: ``python -m tools.make_pictures [NAME…]``.

The pictures of pages need Chromium on the PATH, and the ``test`` extra.
"""

import shutil
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation

from experiments import (
    Cover,
    PlotOptions,
    load_patterns,
    plot_sources,
    run_demo,
    serve_console,
    write_report,
)
from hil.coupling import design_codebook
from hil.plots.for_print import Paper
from hil.plots.style import COLORS, GRAY
from hil.sphere import unit_vectors

IMAGES = Path(__file__).parents[1] / "docs" / "images"
BLUE, ORANGE = COLORS[:2]
# The room: the probe stands along +X, and +Z is up.
TO_PROBE, LEFT, UP = np.eye(3)


def _scene(figure, place, title):
    axes = figure.add_subplot(*place, projection="3d", proj_type="ortho", computed_zorder=False)
    axes.set(xlim=(-0.7, 1.3), ylim=(-1, 1), zlim=(-1.1, 0.9))
    axes.set_title(title, y=0.98)
    axes.set_box_aspect((1, 1, 1), zoom=1.35)
    axes.view_init(20, -50)
    axes.set_axis_off()
    return axes


def _arrow(axes, start, along, label, color="black"):
    axes.quiver(*start, *along, color=color, arrow_length_ratio=0.12, linewidth=1.4)
    axes.text(
        *(np.add(start, np.multiply(along, 1.17))), label, color=color, ha="center", va="center"
    )


def _turn(axes, centre, about, start, label, degrees=250, label_at=None):
    """An arc that turns right-handed about `about`, with its head at the end."""
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, degrees, 50), about), degrees=True)
    points = centre + turns.apply(start)
    axes.plot(*points.T, color=ORANGE, linewidth=1.8)
    axes.quiver(*points[-5], *(points[-1] - points[-5]), color=ORANGE, arrow_length_ratio=1.2)
    axes.text(*(label_at or centre + 1.3 * (points[25] - centre)), label, color=ORANGE, ha="center")


def _mount(axes, facing, up):
    corners = np.array([(0, y, z) for y, z in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))])
    axes.plot(*(0.3 * corners).T, color=BLUE, linewidth=2.5)
    axes.plot([0, 0], [0, 0], [-0.3, -0.9], color=GRAY, linewidth=4)
    axes.plot([0, 1.45], [0, 0], [0, 0], color=GRAY, linestyle=":")
    axes.scatter(1.5, 0, 0, marker="<", s=220, color=GRAY)
    axes.text(1.5, 0, -0.3, "probe", ha="center")
    _arrow(axes, (0, 0, 0), 0.8 * TO_PROBE, "", BLUE)
    axes.text(0.85, 0, 0.12, facing, color=BLUE)
    _arrow(axes, (0, 0, 0), 0.7 * UP, up, BLUE)
    _turn(axes, -0.9 * UP, -UP, 0.4 * LEFT, "azimuth", label_at=(0, 0, -1.3))


def mounts(_):
    """Each mount with every axis at zero, and the way in which a positive angle turns it."""
    figure = plt.figure(figsize=(11, 3.9), layout="constrained")
    _mount(_scene(figure, (1, 3, 1), "turntable"), "x", "z")
    _mount(axes := _scene(figure, (1, 3, 2), "roll-over-azimuth"), "z", "y")
    _turn(axes, -0.3 * TO_PROBE, -TO_PROBE, -0.5 * LEFT, "roll", 150, (-0.45, 0, 0.7))
    _mount(axes := _scene(figure, (1, 3, 3), "azimuth-over-elevation"), "x", "z")
    _turn(axes, -0.75 * LEFT, LEFT, -0.3 * TO_PROBE, "elevation", 200, (-0.2, -0.8, 0.45))
    figure.savefig(IMAGES / "mounts.png", dpi=110)


def angles(_):
    """θ, φ and their unit vectors."""
    figure = plt.figure(figsize=(4.6, 4), layout="constrained")
    axes = _scene(figure, (1, 1, 1), "")
    axes.set(xlim=(-0.4, 1), ylim=(-0.3, 1.1), zlim=(-0.2, 1.2))
    axes.view_init(20, 15)
    for along, name in zip(np.eye(3), "xyz", strict=True):
        _arrow(axes, (0, 0, 0), along, name)
    outward, theta_hat, phi_hat = unit_vectors(45, 55)
    foot = outward * (1, 1, 0)
    axes.plot(*np.array([(0, 0, 0), outward]).T, color=BLUE, linewidth=2)
    axes.plot(*np.array([(0, 0, 0), foot, outward]).T, color=GRAY, linestyle=":")
    _arrow(axes, outward, 0.35 * theta_hat, r"$\hat{\theta}$", BLUE)
    _arrow(axes, outward, 0.35 * phi_hat, r"$\hat{\varphi}$", BLUE)
    _turn(axes, np.zeros(3), phi_hat, 0.45 * UP, "θ", 45)
    _turn(axes, np.zeros(3), UP, np.array([0.45, 0, 0]), "φ", 55, (0.7, 0.3, -0.03))
    figure.savefig(IMAGES / "angles.png", dpi=110)


@contextmanager
def _page(address, height):
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--use-angle=swiftshader"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": height})
        page.set_default_timeout(300_000)
        page.goto(address)
        yield page
        browser.close()


def _demo(folder):
    if not (folder / "run.hil").exists():
        run_demo(folder)
    return folder / "run.hil"


def report(folder):
    """The first screen of the demo's report, and its beams."""
    write_report(
        _demo(folder),
        out := folder / "page.html",
        cover=Cover("Four coupled dipoles"),
        direction_deg=(90, 0),
    )
    with _page(out.as_uri(), 760) as page:
        page.wait_for_selector("[data-view=polar] .main-svg")
        page.add_style_tag(content=".modebar { display: none !important; }")
        page.screenshot(path=IMAGES / "report.png")
        beams = page.locator("h2:has-text('Beams') + .blocks .half .plot")
        beams.first.scroll_into_view_if_needed()
        left, right = (beams.nth(n).bounding_box() for n in (0, 1))
        page.screenshot(
            path=IMAGES / "demo-beams.png",
            clip=left | {"width": right["x"] + right["width"] - left["x"]},
        )


def plots(folder):
    """Four figures of ``hil plot``."""
    run, beams = _demo(folder), folder / "beams.csv"
    at = {"frequency_hz": "1.6GHz"}
    design_codebook(load_patterns(run, **at), 90, [0, 45, 90], "max-gain").save(beams)
    shown = [
        PlotOptions("polar", ports=1, plane=["E", "H"], **at),
        PlotOptions("rectangular", weights=beams, theta_deg=90, range_db=30, **at),
        PlotOptions("3d", weights=beams, beams=1, range_db=25, **at),
        PlotOptions("gain", ports=[1, 2]),
    ]
    pictures = []
    for index, options in enumerate(shown):
        (out,) = plot_sources(run, folder / f"{index}.png", options, paper=Paper((110, 85), 8, 110))
        pictures.append(plt.imread(out))
    plt.imsave(IMAGES / "plots.png", np.vstack([np.hstack(pictures[:2]), np.hstack(pictures[2:])]))


def console(folder):
    """The console, with the demo's run."""
    _demo(folder)
    with serve_console(folder / "bench.toml", folder=folder) as url, _page(url, 760) as page:
        page.wait_for_selector("#dry-run:has-text('positions')")
        for axis, target in (("azimuth", 30), ("roll", 45)):
            page.fill(f"#to-{axis}", str(target))
            page.click(f"#axis-{axis} button:text-is('Go')")
            page.wait_for_selector(f"#at-{axis}:has-text('{target}')")
        page.wait_for_selector("#map .heatmaplayer image")
        page.wait_for_selector("#bench-state:has-text('Ready')")
        page.screenshot(path=IMAGES / "console.png")


if __name__ == "__main__":
    makers = {maker.__name__: maker for maker in (mounts, angles, report, plots, console)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or makers:
            makers[name](Path(scratch))
