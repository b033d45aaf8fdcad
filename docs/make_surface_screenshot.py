"""Take the picture of docs/surface.md: `python -m docs.make_surface_screenshot`."""

from pathlib import Path

from benchmarks.driver import studio_page

if __name__ == "__main__":
    with studio_page("Surface") as page:
        page.screenshot(path=Path(__file__).parent / "images" / "surface.png")
