"""Take the pictures of docs/collection.md: `python -m docs.make_collection_screenshots`."""

from pathlib import Path

from playwright.sync_api import Page

from benchmarks.driver import settle, studio_page

IMAGES = Path(__file__).parent / "images"


def shoot(page: Page, name: str) -> None:
    page.mouse.move(700, 20)
    settle(page)
    page.screenshot(path=IMAGES / f"{name}.png")


def take_all(page: Page) -> None:
    page.get_by_placeholder("Select: text").fill("kind = paper and Apparent H > 0.075")
    page.keyboard.press("Enter")
    shoot(page, "collection")
    page.get_by_role("button", name="Review").click()
    for place in 3, 9:
        page.locator(".afbf-tiles > div").nth(place).click()
        page.get_by_role("button", name="Exclude…").click()
        page.get_by_role("menuitem", name="Artefact").click()
    shoot(page, "collection-review")
    for _ in range(2):
        page.get_by_role("button", name="Undo").click()
        settle(page)
    page.get_by_role("button", name="Papers").click()
    page.locator(".afbf-matches img").first.wait_for()
    shoot(page, "collection-papers")
    page.get_by_role("button", name="Lesions").click()
    page.get_by_role("button", name="Try a simulated cohort").click()
    page.locator(".afbf-auc").wait_for()
    shoot(page, "collection-lesions")
    page.get_by_role("button", name="Groups").click()
    page.locator(".afbf-result").first.wait_for()
    shoot(page, "collection-groups")


if __name__ == "__main__":
    with studio_page("Collection") as opened:
        take_all(opened)
