"""The Analyze page in Chromium, over a connection that lags or breaks."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks import driver
from tests.browser.test_analyze import Analyze


class Line:
    """A page's connection. While `kept` is a list, what the kernel sends goes there instead."""

    def __init__(self, tab):
        self.tab, self.near, self.kept = tab, None, None
        tab.route_web_socket(re.compile("/channels"), self._connect)

    def _connect(self, near):
        self.near, self.far = near, near.connect_to_server()
        self.far.on_message(
            lambda one: near.send(one) if self.kept is None else self.kept.append(one)
        )

    def wait_for(self, test):
        assert driver.eventually(lambda: self.tab.wait_for_timeout(20) or test())

    def wait_for_answers(self, count):
        self.wait_for(lambda: b"".join(self.kept).count(b'"content": {"id"') >= count)

    def deliver(self):
        while self.kept:
            self.near.send(self.kept.pop(0))

    def break_off(self):
        near, far, self.near, self.kept = self.near, self.far, None, None
        near.close(code=4000)
        far.close()
        self.wait_for(lambda: self.near)


@pytest.fixture
def line(browser, server):
    tab = browser.new_context().new_page()
    tab.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
    line = Line(tab)
    tab.goto(f"{server.url}#analyze")
    Analyze(tab).fitted("Region 1")
    yield line
    driver.leave(tab)


def test_drags_and_boxes_outlast_answers_that_a_broken_connection_lost(line):
    page, line.kept = Analyze(line.tab), []
    page.type("x", 20)
    page.drag((260, 680), (300, 720))
    line.wait_for_answers(3)
    line.break_off()
    page.type("x", 30)
    page.drag((320, 740), (420, 740), release=False)
    expect(page.notices).to_contain_text("Preview: release")
    expect(page.field("x")).not_to_have_value("30")


def test_a_late_answer_takes_back_no_press_of_an_arrow(line):
    page, line.kept = Analyze(line.tab), []
    start = page.box()[1]
    page.canvas.press("ArrowDown")
    line.wait_for_answers(2)
    late, line.kept = line.kept, []
    page.canvas.press("ArrowDown")
    for message in late:
        line.near.send(message)
    expect(page.field("y")).not_to_have_value(str(start))
    step = page.box()[1] - start
    page.canvas.press("ArrowDown")
    line.deliver()
    line.kept = None
    expect(page.field("y")).to_have_value(str(start + 3 * step))
