"""The page, in headless Chromium. With SCREENSHOTS set to a folder, each test leaves one there."""

import os
import re
import shutil
import socket
import subprocess
import time
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from conftest import EXAMPLES, serving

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
    for query, marked in [
        ("SELCT * WHERE { ?x a :Person }", "SELCT"),
        ("SELECT * { ?x a :Person } LIMT 10", "LIMT"),
        ("SELECT * {\n  ?x a :Person\n  ?x :name ?n }", ":Person"),
    ]:
        run(page, query)
        expect(page.locator("#colours .fault")).to_have_text(marked)
    expect(page.locator("#colours > div")).to_have_count(4)


def test_the_plan_has_its_graph_and_real_rows(page):
    run(page, "SELECT ?x { ?x a :Musician ; :playsIn/:partOf+ ?y }", "#explain")
    plan = page.frame_locator("#plan")
    expect(plan.locator("figure img")).to_be_visible()
    expect(plan.locator(".rules").first).to_contain_text("Really")


def test_the_tree_has_labels_and_counts(page):
    classes = page.locator("#classes")
    for name, count in [(":Instrument", 1), (":StringInstrument", 1)]:
        line = classes.locator("summary", has_text=re.compile(f"^{name} "))
        expect(line.locator(".count")).to_have_text(str(count))
        line.locator(".count").click()
    expect(classes.locator("details details li")).to_have_text([":Cello 1", "<img> fiddle 0"])
    page.fill("#filter", "musici")
    expect(classes.locator("li")).to_have_text([":Musician 4"])
    classes.locator("a").click()
    expect(page.locator("#status")).to_contain_text("4 rows")


def test_an_example_a_term_and_a_proof(page):
    page.select_option("#examples", label="harbour")
    page.click("#rows button.why")
    expect(page.frame_locator("#proof").locator("body")).to_contain_text(":cellos :partOf :strings")
    page.click("#close")
    page.click("#rows a:text-is(':p2')")
    expect(page.locator("#rows")).to_contain_text("First cello")
    expect(page.locator("#rows")).to_contain_text(":Musician")
    page.go_back()
    expect(page.locator("#status")).to_contain_text("1 row in")
    run(
        page,
        "SELECT DISTINCT ?x { { ?x :leads [] } UNION { ?x a :Cello }"
        " FILTER(?x != :p1) OPTIONAL { ?x :name ?n } }",
    )
    page.click("#rows button.why")
    expect(page.frame_locator("#proof").locator("body")).to_contain_text(":cello7 a :Cello")


@pytest.mark.parametrize(
    ("query", "fact"),
    [
        ("SELECT DISTINCT ?p { ?seat ?p ?n FILTER(?n = 77) }", ':seat077 :number "77"'),
        ("SELECT ?n { ?x :name ?n ; a ?c } VALUES (?x ?c) { (:p3 :Person) }", ":p3 a :Person"),
        ("SELECT (?x AS ?y) { ?x a :Musician } ORDER BY DESC(?y) LIMIT 1", ":p4 a :Musician"),
        ("ASK { ?seat :number ?n FILTER(?n > 118) }", ':seat119 :number "119"'),
    ],
)
def test_a_proof_is_of_the_match_behind_its_row(page, query, fact):
    run(page, query)
    page.click("#rows button.why")
    expect(page.frame_locator("#proof").locator("body")).to_contain_text(fact)


def test_a_repeated_path_offers_no_proof(page):
    run(page, "SELECT * { :cellos :partOf+ ?whole }")
    expect(page.locator("#status")).to_contain_text("2 rows")
    expect(page.locator("#rows button.why")).to_have_count(0)


def test_iris_with_one_ending_are_told_apart(page):
    run(page, "SELECT * { VALUES ?x { <http://a.org/x> <http://b.org/x> <http://b.org/y> } }")
    expect(page.locator("#rows a")).to_have_text(["http://a.org/x", "http://b.org/x", "…/y"])


def test_a_label_that_was_never_shown_is_found(page):
    page.fill("#filter", "geige")
    expect(page.locator("#classes li")).to_have_text(["<img> fiddle 0"])
    expect(page.locator("#properties li")).to_have_text(["None"])


def test_the_query_is_kept(page, browser):
    run(page, "SELECT ?x { ?x :leads :harbour } # 100% é&=")
    expect(page.locator("#rows a")).to_have_text(":p1")
    text, other = page.input_value("#query"), browser.new_page()
    other.goto(page.url)
    expect(other.locator("#query")).to_have_value(text)
    expect(other.locator("#rows a")).to_have_text(":p1")
    other.close()
    page.fill("#query", "SELECT half")
    page.reload()
    expect(page.locator("#query")).to_have_value("SELECT half")


def test_only_a_click_sends_an_update(browser, tmp_path):
    (tmp_path / "token").write_text("secret")
    with serving(
        "--data", EXAMPLES / "data.ttl", "--writable", "--token-file", tmp_path / "token"
    ) as endpoint:
        page, sent = browser.new_page(), []
        page.on("request", lambda it: "INSERT" in (it.post_data or "") and sent.append(it))
        page.goto(
            endpoint.removesuffix("sparql")
            + "#query="
            + quote(PREFIX + "INSERT DATA { :p9 a :Violinist }")
        )
        musicians = page.locator("#classes li", has_text=":Musician").locator(".count")
        expect(musicians).to_have_text("4")
        assert not sent
        page.click("text=Send the update")
        expect(page.locator("#error")).to_contain_text("token")
        page.fill("#token", "secret")
        page.click("#run")
        expect(page.locator("#status")).to_contain_text("Inserted 1 triple and")
        expect(musicians).to_have_text("5")
        page.close()


@pytest.mark.parametrize(
    ("query", "verdict"),
    [
        (
            "SELECT * { ?seat :number ?n } LIMIT 10",
            "10 rows in \\d+ ms. LIMIT or OFFSET may have left rows out.$",
        ),
        ("SELECT * { ?seat :number ?n } LIMIT 500", "The answers are complete.$"),
        (
            "SELECT * { ?a :number ?l . ?b :number ?m . ?c :name ?n . ?d :name ?o }",
            "The first 100,000 .* others too.$",
        ),
        (
            (EXAMPLES / "queries/strings.sparql").read_text(),
            "1 row in \\d+ ms. Without DISTINCT, rows may be missing.$",
        ),
    ],
    ids=["limited", "whole", "capped", "counted"],
)
def test_only_what_is_true_is_said(page, query, verdict):
    run(page, query)
    expect(page.locator("#status")).to_have_text(re.compile(verdict), timeout=20_000)


def test_rows_and_downloads_belong_to_their_query(page):
    run(page, "SELECT ?f { :sum :formula ?f }")
    expect(page.locator("#rows td").last).to_contain_text("=1+1")
    page.fill("#query", "SELECT * { ?s ?p ?o }")
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.path().read_text() == "f\n'=1+1\n"
    run(
        page,
        "ASK { ?a :number ?k . ?b :number ?l . ?c :number ?m . ?d :number ?n"
        " FILTER(?k + ?l + ?m + ?n < 0) }",
    )
    page.click("#stop")
    expect(page.locator("#status")).to_have_text("Stopped.")
    expect(page.locator("#results")).to_be_hidden()


@pytest.mark.parametrize(
    "typed", ["FILTER(?x IN", "BIND(1 AS", "ORDER BY DESC", '?x :name "the viol', "?x a", "# musi"]
)
def test_enter_after_a_whole_word_or_in_a_string_starts_a_line(page, typed):
    page.fill("#query", "")
    page.keyboard.type(typed + "\n")
    expect(page.locator("#query")).to_have_value(typed + "\n")


def test_completion_knows_the_prefixes_and_can_be_undone(page):
    start = PREFIX.replace(" :", " m:") + "ASK { ?x "
    page.fill("#query", start + "m:hXYZ ?y }")
    for _ in "XYZ ?y }":
        page.keyboard.press("ArrowLeft")
    page.keyboard.type("as")
    page.keyboard.press("Tab")
    expect(page.locator("#query")).to_have_value(start + "m:hasPlayer ?y }")
    page.keyboard.press("Control+z")
    assert "hasPlayer" not in page.input_value("#query") and "XYZ" in page.input_value("#query")


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("width", [390, 1200])
@pytest.mark.parametrize("button", ["run", "explain"])
def test_each_scheme_and_width(page, scheme, width, button):
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 1100})
    run(
        page,
        "SELECT * {\n  ?x a :Musician ; :name ?name ; :playsIn ?in\n"
        "  OPTIONAL { ?in :partOf ?whole }\n}",
        f"#{button}",
    )
    inside = page.frame_locator("#plan") if button == "explain" else page
    cells = inside.locator(".rules td, #rows td:not(.narrow)")
    expect(cells.first).to_be_visible()
    assert cells.evaluate_all("all => all.every(it => it.scrollWidth <= it.clientWidth)")
    assert button == "explain" or cells.evaluate_all("all => all.every(it => it.clientWidth > 100)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    is_white = (
        inside.locator("body").evaluate("it => getComputedStyle(it).backgroundColor")
        == "rgb(255, 255, 255)"
    )
    assert is_white == (scheme == "light")


def test_the_first_and_the_last_page(page):
    run(page, "SELECT * { ?seat :number ?n }")
    page.click("#last")
    expect(page.locator("#place")).to_have_text("Rows 101 to 120")
    page.click("#first")
    expect(page.locator("#place")).to_have_text("Rows 1 to 50")


def test_behind_nginx(browser, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with serving(
        "--data", EXAMPLES / "data.ttl", "--writable", "--allow-host", "data.localhost"
    ) as endpoint:
        folders = " ".join(
            f"{it}_temp_path .;" for it in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        )
        (
            tmp_path / "nginx.conf"
        ).write_text(f"""daemon off; master_process off; pid pid; events {{}}
            http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};
            location /owl/ {{ proxy_pass {endpoint.removesuffix("sparql")}; }} }} }}""")
        with subprocess.Popen(
            ["nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]
        ) as nginx:
            try:
                while not (tmp_path / "pid").exists() and nginx.poll() is None:
                    time.sleep(0.05)
                page = browser.new_page()
                page.goto(f"http://data.localhost:{port}/owl/")
                expect(page.locator("#about")).to_contain_text("classes")
                for text, status in [
                    ("INSERT DATA { :p9 a :Violinist }", "Inserted 1"),
                    ("SELECT * { ?x a :Violinist }", "3 rows"),
                ]:
                    run(page, text)
                    expect(page.locator("#status")).to_contain_text(status)
                page.close()
            finally:
                nginx.terminate()
