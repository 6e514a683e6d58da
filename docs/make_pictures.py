"""Draw the examples' thumbnails in assets/examples/, and take the README's screenshots. `make pictures` runs this."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor
from plotly.colors import sequential

import fracheat
from fracheat.layouts.views.shared.movie import DIVERGING
from fracheat.solver.problem.presets import EXAMPLES, SAMPLES

ROOT = Path(__file__).parents[1]
_SIZE = 160, 100
_SHADES = 48


def thumbnail(problem: fracheat.Problem) -> Image.Image:
    """In 1D the whole run, and in 2D the field at a quarter of it."""
    solution = fracheat.solve(problem, frames=65 if problem.dim == 1 else 5)
    u = solution.u if problem.dim == 1 else solution.u[1].T
    reach, is_signed = np.abs(u).max(), u.min() < -0.1 * u.max()
    # The root keeps the later times from vanishing beside a tall start.
    shares = (1 + u / reach) / 2 if is_signed else np.sqrt(np.maximum(u, 0) / reach)
    fill = min(_SIZE[0] / u.shape[1], _SIZE[1] / u.shape[0])
    size = _SIZE if problem.dim == 1 else (round(fill * u.shape[1]), round(fill * u.shape[0]))
    smooth = np.asarray(Image.fromarray(shares[::-1].astype("f4")).resize(size, Image.Resampling.BILINEAR))
    stops = np.array([ImageColor.getrgb(c) for c in ([c for _, c in DIVERGING] if is_signed else sequential.Viridis)])
    places = np.linspace(0, len(stops) - 1, _SHADES)
    palette = np.transpose([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T])
    image = Image.fromarray(np.round((_SHADES - 1) * smooth).astype("u1"))
    image.putpalette(palette.round().astype("u1").tobytes())
    return image


def thumbnails() -> dict[Path, fracheat.Problem]:
    folder = ROOT / "assets" / "examples"
    return {
        folder / f"{name}-{dim}d.png": each.problem(dim)
        for name, each in (EXAMPLES | SAMPLES).items()
        for dim in (1, 2)
    }


def take_screenshots() -> None:
    sys.path.append(str(ROOT / "tests"))
    from playwright.sync_api import sync_playwright
    from serving import Server, launch_chromium

    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)

        def press(*labels: str) -> None:
            for label in labels:
                page.get_by_role("button", name=label).first.click()
                page.wait_for_selector('#app[data-state="done"]')

        def shoot(name: str) -> None:
            page.mouse.move(1, 1)
            page.wait_for_timeout(1000)
            page.screenshot(path=ROOT / "docs" / f"{name}.png")

        page.goto(server.url)
        page.wait_for_selector('#app[data-state="done"]')
        shoot("dashboard")
        press("Fit my data", "See the experiments", "Bead", "Find D")
        page.wait_for_selector("#fit-forecast abbr")
        shoot("fit")
        press("Lessons", "Mittag-Leffler", "Show me", "Present", "Switch between light and dark")
        shoot("lesson")


if __name__ == "__main__":
    for path, problem in thumbnails().items():
        path.parent.mkdir(exist_ok=True)
        thumbnail(problem).save(path, optimize=True)
    take_screenshots()
