"""Threads, signals, forks, memory, the command and the notebook."""

import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import nbformat
import owlplan
import pytest
from conftest import EXAMPLES, ROOT, script
from nbclient import NotebookClient

OPEN = """
    import owlplan
    kb = owlplan.KnowledgeBase(data="".join(f"<urn:a{n}> <urn:p> {n} .\\n" for n in range(20_000)))
"""
ENDLESS = """SELECT (COUNT(*) AS ?n) {
    ?a <urn:p> ?x . ?b <urn:p> ?y . ?c <urn:p> ?z FILTER(?x + ?y + ?z < 0)
}"""


def test_other_threads_go_on_during_a_query():
    kb = owlplan.KnowledgeBase(
        data="".join(f"<urn:a{n}> <urn:p> {n} ." for n in range(2000)), timeout=3, jobs=1
    )
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(kb.query, ENDLESS)
        time.sleep(0.2)
        assert kb.query("ASK { ?a <urn:p> 7 FILTER(?a != 1) }") and slow.running()
    assert isinstance(slow.exception(), TimeoutError)


def test_ctrl_c_stops_a_query_and_the_next_one_runs():
    lines = f"""{OPEN}
    import os, signal, threading
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        kb.query({ENDLESS!r})
    except KeyboardInterrupt:
        print(kb.query("SELECT (SUM(?x) AS ?n) {{ ?a <urn:p> ?x }}").to_pandas()["n"][0])
    """
    assert script(lines) == "199990000"


def test_a_load_shows_its_progress_and_can_be_stopped(tmp_path):
    def stop(phase, done, total):
        raise KeyboardInterrupt(phase)

    # A pipe with no end.
    with subprocess.Popen(["yes", "<urn:a> <urn:p> <urn:b> ."], stdout=subprocess.PIPE) as endless:
        with pytest.raises(KeyboardInterrupt, match="reading"):
            owlplan.load(f"/dev/fd/{endless.stdout.fileno()}", tmp_path / "store", progress=stop)
        endless.kill()
    assert not list(tmp_path.iterdir())


def test_a_forked_process_works_and_leaves_its_parent_alone(tmp_path):
    lines = f"""
    import os, sys
    os.environ["TMPDIR"] = {str(tmp_path)!r}
    {OPEN}
    def work():
        return len(list(kb.query("SELECT * {{ ?a <urn:p> ?x . ?b <urn:p> ?x }}")))
    work()
    if not os.fork():
        kb.update("INSERT DATA {{ <urn:b> <urn:p> -1 }}")
        print(work(), owlplan.KnowledgeBase("orchestra.ttl", "data.ttl").why(":p1 :plays []").holds)
        sys.exit()
    print(os.wait()[1], work(), len(os.listdir(os.environ["TMPDIR"])))
    """
    assert script(lines) == "20001 True\n0 20000 1"


def test_closed_knowledge_bases_leave_no_memory_behind():
    lines = """
    import owlplan
    def resident():
        return int(open("/proc/self/statm").read().split()[1]) * 4096
    for round in range(400):
        name = f"C{round}{'x' * 200}"
        axiom = "SubClassOf(:{0}{1} ObjectSomeValuesFrom(:p{2} :{0}{3}))"
        axioms = " ".join(axiom.format(name, n, round, n + 1) for n in range(40))
        ontology = f"Prefix(:=<urn:x#>) Ontology({axioms})"
        with owlplan.KnowledgeBase(ontology, f"<urn:a> a <urn:x#{name}0> .") as kb:
            assert kb.query(f"SELECT ?x {{ ?x :p{round} [] }}")
        if round == 100:
            before = resident()
    print(resident() - before)
    """
    # The names of each take 30 kB.
    assert int(script(lines)) < 300 * 8_000


def test_the_command_is_on_the_path(tmp_path):
    command = ["owlplan", "orchestra.ttl", "--queries", "queries", "--out", tmp_path]
    subprocess.run(command, cwd=EXAMPLES, check=True)
    assert (tmp_path / "led.asp").exists()
    assert (
        subprocess.run(
            ["owlplan", "why", ":p4 :leads []", "--ontology", "orchestra.ttl"], cwd=EXAMPLES
        ).returncode
        == 1
    )


def test_the_package_has_the_licences_of_what_it_links():
    from importlib.metadata import files

    [text] = [it.read_text() for it in files("owlplan") if it.name == "LICENSES-OF-DEPENDENCIES"]
    for crate in ["horned-owl", "horned-catalog", "horned-pretty-rdf"]:
        assert re.search(f"^{crate} .*LGPL", text, re.MULTILINE)
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text and "GNU GENERAL PUBLIC LICENSE" in text


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert ":new a :Violinist" in script(
        "import os, sys; os.chdir(sys.argv[1])\n" + "".join(blocks), tmp_path
    )


def test_the_notebook():
    notebook = nbformat.read(EXAMPLES / "orchestra.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": EXAMPLES}}).execute()
    shown = "".join(
        it.get("data", {}).get("text/html", "")
        for cell in notebook.cells
        for it in cell.get("outputs", [])
    )
    assert all(text in shown for text in ["<code>:p1</code>", "Justification", "answer("])
