"""A lesson as a student meets it: from the application's list, offline."""

from playwright.sync_api import expect

from benchmarks import driver


def test_a_lesson_is_typeset_follows_its_slider_and_unfolds_a_solution(browser, server):
    page = browser.new_context().new_page()
    page.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{server.address}/course?token={server.token}")
    page.get_by_role("link", name="1. Roughness").click()

    figure = page.locator(".widget-image")
    expect(figure).to_be_visible()
    before = figure.get_attribute("src")
    page.get_by_role("slider").first.press("ArrowRight")
    expect(figure).not_to_have_attribute("src", before)

    expect(page.locator("mjx-container").first).to_be_visible()
    expect(page.locator("#rendered_cells")).not_to_contain_text("$")
    solution = page.locator("details").first
    expect(solution.locator("pre")).to_be_hidden()
    solution.locator("summary").press("Enter")
    expect(solution.locator("pre")).to_be_visible()

    assert all(url.startswith((server.address, "blob:", "data:")) for url in requested)
    driver.leave(page)
