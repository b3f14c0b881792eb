"""The editor, its undo and downloads, in Firefox."""

import os
import shutil

import pytest
from marionette_driver import By, Wait
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

PREFIX = "PREFIX : <http://example.org/music#>\n"


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def firefox(downloads):
    preferences = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
    program = os.path.realpath(shutil.which("firefox-esr"))
    program = (
        program
        if os.path.exists(f"{os.path.dirname(program)}/application.ini")
        else "/usr/lib/firefox-esr/firefox-esr"
    )
    browser = Marionette(
        bin=program, headless=True, prefs=preferences, gecko_log=os.devnull, port=0
    )
    browser.start_session()
    yield browser
    browser.quit(in_app=False, clean=True)


@pytest.fixture
def editor(firefox, endpoint):
    firefox.navigate(endpoint.removesuffix("sparql"))
    Wait(firefox).until(lambda it: "classes" in it.find_element(By.ID, "about").text)
    editor = firefox.find_element(By.ID, "query")
    editor.clear()
    return editor


def test_a_name_is_completed_and_that_is_undone(editor):
    editor.send_keys("SELECT * { ?x a musi", Keys.ENTER)
    assert editor.get_property("value") == PREFIX + "SELECT * { ?x a :Musician"
    editor.send_keys(Keys.CONTROL, "z")
    assert editor.get_property("value") == "SELECT * { ?x a musi"
    editor.send_keys(" FILTER(?x IN", Keys.ENTER)
    assert editor.get_property("value").endswith("musi FILTER(?x IN\n")


def test_rows_are_downloaded(firefox, editor, downloads):
    editor.send_keys(
        "SELECT ?f { ?x <http://example.org/music#formula> ?f }", Keys.CONTROL, Keys.ENTER
    )
    Wait(firefox).until(lambda it: "1 row" in it.find_element(By.ID, "status").text)
    firefox.find_element(By.ID, "download").click()
    file = downloads / "answers.csv"
    Wait(firefox, timeout=20).until(lambda _: file.exists() and file.read_text())
    assert file.read_text() == "f\n'=1+1\n"
