"""Take the pictures of docs/design.md: `python -m docs.make_design_screenshots`."""

from pathlib import Path

from benchmarks.driver import settle, studio_page, wait_for_page

IMAGES = Path(__file__).parent / "images"

if __name__ == "__main__":
    with studio_page("Design") as page:
        page.get_by_label("Recover").check()
        page.locator(".afbf-editor .band").first.wait_for()
        settle(page)
        page.mouse.move(700, 20)
        page.screenshot(path=IMAGES / "design.png")
        page.get_by_role("button", name="Paint").click()
        page.get_by_role("button", name="Vortex").wait_for()
        settle(page)
        page.mouse.move(500, 300)
        page.screenshot(path=IMAGES / "design-paint.png")
        page.get_by_role("tab", name="Analyze").click()
        wait_for_page(page, "Analyze")
        settle(page)
        page.get_by_role("button", name="Open in Design").click()
        page.get_by_role("img", name="The real texture").wait_for()
        page.get_by_label("Recover").uncheck()
        page.locator(".afbf-design .afbf-info").wait_for(state="hidden")
        settle(page)
        page.screenshot(path=IMAGES / "design-real.png")
