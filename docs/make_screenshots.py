"""Take the manual's screenshots in Chromium: `python -m docs.make_screenshots [NAME…]`.

A walk-through's function does exactly the steps of its page in docs/walkthroughs/.
"""

from __future__ import annotations

import io
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from PIL import Image, ImageDraw
from playwright.sync_api import Locator, Page

from afbfapp import samples
from benchmarks import driver
from benchmarks.driver import settle

IMAGES = Path(__file__).parent / "images"
WINDOW = (1280, 800)
_RING_COLOUR = "#e6007e"


def shoot(page: Page, name: str, *parts: Locator, ring: Sequence[Locator] = ()) -> None:
    """Save the window, or the smallest box around ``parts``, with a ring on each of ``ring``."""
    page.mouse.move(700, 20)  # on the top bar, where no help pops up
    settle(page)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    for control in ring:
        box = _box_around([control], margin=5)
        ImageDraw.Draw(picture).rounded_rectangle(box, radius=8, outline=_RING_COLOUR, width=3)
    if parts:
        picture = picture.crop(_box_around(parts, margin=8))
    path = IMAGES / f"{name}.png"
    path.parent.mkdir(exist_ok=True)
    _with_palette(picture).save(path, optimize=True)


def _box_around(parts: Sequence[Locator], margin: int) -> tuple[float, float, float, float]:
    boxes = [box for part in parts if (box := part.bounding_box())]
    return (
        min(box["x"] for box in boxes) - margin,
        min(box["y"] for box in boxes) - margin,
        max(box["x"] + box["width"] for box in boxes) + margin,
        max(box["y"] + box["height"] for box in boxes) + margin,
    )


def _with_palette(picture: Image.Image) -> Image.Image:
    """A third of the size. The octree keeps thin coloured lines, but needs greys added."""
    colours = picture.quantize(208, Image.Quantize.FASTOCTREE).getpalette() or []
    greys = [round(255 * level / 47) for level in range(48) for _ in "RGB"]
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours[: 3 * 208] + greys)
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)


def shown(page: Page, selector: str) -> Locator:
    return page.locator(f".afbf-page:visible {selector}:visible").first


def card(page: Page, text: str) -> Locator:
    return page.locator(".afbf-card:visible", has_text=text).last


def button(page: Page, name: str) -> Locator:
    return page.locator(".afbf-page:visible").get_by_role("button", name=name, exact=True).first


def labelled(page: Page, label: str) -> Locator:
    return page.get_by_label(label, exact=True).filter(visible=True).first


def press(page: Page, *names: str) -> None:
    for name in names:
        button(page, name).click()
        settle(page)


def enter(page: Page, label: str, text: str) -> None:
    labelled(page, label).fill(text)
    page.keyboard.press("Enter")
    settle(page)


def choose(page: Page, menu: Locator, option: str) -> None:
    menu.select_option(label=option)
    settle(page)


def drag(page: Page, target: Locator, *points: tuple[float, float]) -> None:
    """Through ``points``, which are shares of the target's width and height."""
    box = target.bounding_box()
    assert box
    for number, (across, down) in enumerate(points):
        page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=4)
        if number == 0:
            page.mouse.down()
    page.mouse.up()
    settle(page)


def go_to(page: Page, name: str) -> None:
    page.get_by_role("tab", name=name).click()
    driver.wait_for_page(page, name)
    settle(page)


def design(page: Page) -> None:
    texture = card(page, "New seed")
    hurst, topothesy = shown(page, ".afbf-hurst"), shown(page, ".afbf-topothesy")
    clouds = shown(page, ".afbf-presets").get_by_role("button", name="Clouds")
    clouds.click()
    shoot(page, "walkthroughs/design-1", ring=[clouds])

    plot = hurst.locator(".straight")
    drag(page, plot, (0.1, 0.62), (0.95, 0.62))
    shoot(page, "walkthroughs/design-2", texture, hurst, ring=[plot])

    plot = topothesy.locator(".straight")
    drag(page, plot, (0.1, 0.79), (0.38, 0.79))
    drag(page, plot, (0.68, 0.79), (0.95, 0.79))
    shoot(page, "walkthroughs/design-3", texture, topothesy, ring=[plot])

    labelled(page, "Recover").check()
    shown(page, ".afbf-editor .band").wait_for()
    shoot(page, "walkthroughs/design-4", hurst, topothesy)

    press(page, "Look", "Relief", "Save")
    entry = page.get_by_text("Picture as shown (PNG)")
    controls = [button(page, "Look"), entry]
    shoot(page, "walkthroughs/design-5", texture, button(page, "Copy as Python"), ring=controls)
    with page.expect_download():
        entry.click()


def mammogram(page: Page) -> None:
    image, sample_menu = shown(page, ".afbf-image-panel"), shown(page, ".afbf-samples select")
    choose(page, sample_menu, "Mammogram, MLO view")
    shoot(page, "walkthroughs/mammogram-1", ring=[sample_menu])

    press(page, "Mask", "Leave out the muscle")
    muscle = button(page, "Leave out the muscle")
    shoot(page, "walkthroughs/mammogram-2", image, button(page, "Undo"), ring=[muscle])
    page.keyboard.press("Escape")

    enter(page, "w", "256")
    enter(page, "h", "256")
    press(page, "Place the region in the densest tissue")
    figures = card(page, "Fractal dimension")
    target = button(page, "Place the region in the densest tissue")
    controls = [labelled(page, "w"), labelled(page, "h"), target]
    shoot(page, "walkthroughs/mammogram-3", image, figures, ring=controls)

    enter(page, "x", "150")
    enter(page, "Keep waves above (px)", "25")
    length = labelled(page, "Keep waves above (px)")
    shoot(page, "walkthroughs/mammogram-4", figures, card(page, "Keep waves above"), ring=[length])

    press(page, "Draw a rectangle")
    drag(page, image, (0.36, 0.42), (0.44, 0.48))
    enter(page, "w", "256")
    enter(page, "h", "256")
    press(page, "Place the region behind the nipple", "Compare")
    names = "Draw a rectangle", "Place the region behind the nipple", "Compare"
    controls = [button(page, name) for name in names]
    shoot(page, "walkthroughs/mammogram-5", image, figures, ring=controls)

    press(page, "Save")
    with page.expect_download() as download:
        page.get_by_text("Report (HTML)").click()
    with tempfile.TemporaryDirectory() as folder:
        download.value.save_as(report := Path(folder, "report.html"))
        reader = page.context.new_page()
        reader.set_viewport_size({"width": 1000, "height": 520})
        reader.goto(report.as_uri())
        shoot(reader, "walkthroughs/mammogram-6")


def paper(page: Page) -> None:
    sample_menu = shown(page, ".afbf-samples select")
    choose(page, sample_menu, "Paper, ribbed")
    shoot(page, "walkthroughs/paper-1", ring=[sample_menu, button(page, "Allow for the lamp")])

    press(page, "Allow for the lamp")
    shoot(page, "walkthroughs/paper-2", card(page, "Grain size along"))

    go_to(page, "Collection")
    press(page, "Papers")
    shown(page, ".afbf-matches img").wait_for()
    library, tab = shown(page, ".afbf-library"), button(page, "Papers")
    shoot(page, "walkthroughs/paper-3", tab, library, card(page, "Thresholds"), ring=[tab])

    answers, unknown = shown(page, ".afbf-answers"), button(page, "Unknown…")
    with page.expect_file_chooser() as chooser:
        unknown.click()
    chooser.value.set_files(samples.FOLDER / "paper-ribbed.png")
    page.get_by_text("For paper-ribbed.png").wait_for()
    shoot(page, "walkthroughs/paper-4", answers, ring=[unknown])

    enter(page, "Only", "kind = paper and sheet != ribbed")
    page.get_by_text("No close match").first.wait_for()
    shoot(page, "walkthroughs/paper-5", answers)


def pages(page: Page) -> None:
    """The pictures of the guide's other pages."""
    shoot(page, "design")
    press(page, "Paint")
    button(page, "Vortex").wait_for()
    shoot(page, "design-paint")

    go_to(page, "Analyze")
    enter(page, "Keep waves above (px)", "25")
    labelled(page, "Keep waves above (px)").blur()
    shoot(page, "analyze")
    press(page, "Fit")
    shoot(page, "analyze-fit", card(page, "Residual map"))
    for title in "Mammogram, MLO view", "Mammogram, CC view":
        choose(page, shown(page, ".afbf-samples select"), title)
    choose(page, labelled(page, "beside"), "Mammogram, MLO view")
    press(page, "Compare", "Maps")
    choose(page, labelled(page, "Map"), "Apparent H")
    page.keyboard.press("Escape")
    shoot(page, "analyze-compare")

    go_to(page, "Surface")
    shoot(page, "surface")

    go_to(page, "Collection")
    page.get_by_placeholder("Select: text").fill("kind = paper and Apparent H > 0.075")
    page.keyboard.press("Enter")
    shoot(page, "collection")
    press(page, "Review")
    page.locator(".afbf-tiles > div").nth(3).click()
    page.get_by_role("button", name="Exclude…").click()
    page.get_by_role("menuitem", name="Artefact").click()
    shoot(page, "collection-review")
    press(page, "Lesions", "Try a simulated cohort")
    page.locator(".afbf-auc").wait_for()
    press(page, "Groups")
    shown(page, ".afbf-result").wait_for()
    shoot(page, "collection-groups")


# Each visit starts in a new browser window, on the page named.
VISITS = {
    "design": (design, "Design"),
    "mammogram": (mammogram, "Analyze"),
    "paper": (paper, "Analyze"),
    "pages": (pages, "Design"),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(VISITS):
        sys.exit(f"There is no {', '.join(sorted(unknown))}. Choose from {', '.join(VISITS)}.")
    with driver.running_server() as server, driver.chromium() as browser:
        for name in sys.argv[1:] or VISITS:
            visit, first_page = VISITS[name]
            window = driver.open_studio(browser, server, first_page, size=WINDOW)
            settle(window)
            visit(window)
            driver.leave(window)
