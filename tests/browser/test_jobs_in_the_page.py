import re
from types import SimpleNamespace

from playwright.sync_api import expect
from serving import until

from fracheat.callbacks.reply import Reply, status_of
from fracheat.solver.jobs.job import Job


def start_a_long_job(page):
    page.type("tau", "1/262144", then=None)
    page.type("h", "1/512", then="confirm")
    expect(page.locator("#status")).to_contain_text(re.compile(r"will take about \d+ (s|min)"))
    page.press("Solve it", then="working")
    expect(page.locator("#status")).to_contain_text(re.compile(r"Solving: [1-9]\d*%, about .* left"))


def is_idle(server):
    return sum(child.cpu_percent(0.1) for child in server.children()) < 10


def test_a_costly_job_asks_first_shows_progress_and_can_be_cancelled(page, server):
    before = page.heatmap_image()
    start_a_long_job(page)
    page.shoot("long-job")
    page.press("Cancel", then="cancelled")
    until(lambda: is_idle(server), 20)
    assert page.heatmap_image() == before


def test_leaving_the_page_ends_its_job(page, server):
    start_a_long_job(page)
    page.goto("about:blank")
    until(lambda: is_idle(server), 20)


def test_a_late_reply_never_overwrites_a_newer_one(page):
    held = []

    def hold_back_the_first(route):
        if held:
            route.continue_()
        else:
            held.append(route)
            held.append(route.fetch())

    page.route(re.compile("_dash-update-component"), hold_back_the_first)
    page.type("h", "1/4", then=None)
    page.type("h", "1/8")
    route, response = held
    assert "33 points" in response.text()
    route.fulfill(response=response)
    page.wait_for_timeout(500)
    assert len(page.traces("profile")["scheme"]) == 65
    expect(page.locator("#mesh-size")).to_contain_text("65 points")


def test_plots_follow_a_drag_and_end_on_its_last_value(page):
    box, images = page.locator("#slider-alpha").bounding_box(), set()
    page.mouse.move(box["x"] + 0.78 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    for step in range(30):
        page.mouse.move(box["x"] + (0.78 - 0.02 * step) * box["width"], box["y"] + box["height"] / 2)
        page.wait_for_timeout(60)
        images.add(page.heatmap_image())
    page.mouse.up()
    page.reaches("done")
    assert len(images) > 2
    assert page.input_value("#box-alpha") == page.input_value("#slider-alpha")
    assert float(page.input_value("#box-alpha")) < 0.5
    expect(page.locator("#equation .main")).to_contain_text(page.input_value("#box-alpha"))


def test_an_estimate_says_whether_it_waits_or_runs(page):
    def label(job):
        reply = Reply("refining", status_of([job], SimpleNamespace(ready=True, place=lambda _: 3))).to_json()
        page.evaluate(
            "async (reply) => (await import('./assets/scripts/status.js')).showStatus(reply, '', 'solution')", reply
        )
        return page.text_content("#estimate-progress")

    task = SimpleNamespace(seconds=2)
    assert label(Job(task)) == "in the queue"
    assert label(Job(task, started=0.0)) == ""
    assert label(Job(task, started=0.0, progress=0.25)) == "estimating 25%"
