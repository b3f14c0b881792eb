"""The page, in headless Chromium. With SCREENSHOTS set to a folder, each test leaves one there."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PREFIX = "PREFIX : <http://example.org/music#>\n"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, endpoint, request):
    home, faults = endpoint.removesuffix("sparql"), []
    page = browser.new_page(viewport={"width": 1100, "height": 760})
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda it: it.url.startswith((home, "data:")) or faults.append(it.url))
    page.goto(home)
    expect(page.locator("#about")).to_contain_text("classes")
    yield page
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{request.node.name}.png")
    assert (faults, page.title()) == ([], "owlplan")
    page.close()


def run(page, query, button="#run"):
    page.fill("#query", PREFIX + query)
    page.click(button)


def test_the_first_query_has_answers(page):
    page.press("#query", "Control+Enter")
    expect(page.locator("#status")).to_contain_text("The answers are complete")
    expect(page.locator("#rows tbody tr").first).to_be_visible()


def test_a_name_is_completed_and_declared(page):
    page.fill("#query", "")
    page.keyboard.type("SELECT * { ?x a musi")
    expect(page.locator("#choices li").first).to_have_text(":Musician")
    page.keyboard.press("Enter")
    page.keyboard.type(" ; :p")
    expect(page.locator("#query")).to_have_value(PREFIX + "SELECT * { ?x a :Musician ; :p")
    expect(page.locator("#choices")).to_contain_text(":plays")


def test_rows_are_paged_and_downloaded(page):
    run(page, "SELECT * { ?seat :number ?n }")
    expect(page.locator("#status")).to_contain_text("120 rows")
    page.click("#next")
    page.click("#next")
    expect(page.locator("#rows tbody tr")).to_have_count(20)
    expect(page.locator("#rows tbody tr").first).to_contain_text(":seat100")
    expect(page.locator("#next")).to_be_disabled()
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.suggested_filename == "answers.csv"
    assert download.value.path().read_text().splitlines()[120].endswith("#seat119,119")


@pytest.mark.parametrize("form", ["SELECT ?y", "CONSTRUCT WHERE"])
def test_terms_stay_text(page, form):
    run(page, form + " { :odd :note ?y } # <img src=x>")
    expect(page.locator("#rows td").last).to_contain_text("<img src=x onerror=")
    expect(page.locator("img")).to_have_count(0)


def test_an_error_is_marked(page):
    run(page, "SELECT ?x {\n  ?x :plays '😀' ; m:oops ?y\n}")
    expect(page.locator("#error")).to_contain_text("Line 3, column 19")
    expect(page.locator("#colours .fault")).to_have_text("m:oops")
    run(page, "ASK { ?x a :Musican }")
    expect(page.locator("#warnings")).to_contain_text("the nearest name is")
    expect(page.locator("#rows td").last).to_have_text("false")


def test_the_plan_has_its_graph_and_real_rows(page):
    run(page, "SELECT ?x { ?x a :Musician ; :playsIn/:partOf+ ?y }", "#explain")
    plan = page.frame_locator("#plan")
    expect(plan.locator("figure img")).to_be_visible()
    expect(plan.locator(".rules").first).to_contain_text("Really")
