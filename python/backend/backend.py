"""Builds with maturin, after gathering the licences of the crates that the wheel links."""

from __future__ import annotations

import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import maturin

ROOT = Path(__file__).parents[2]
GATHERED = ROOT / "LICENSES-OF-DEPENDENCIES"
NAMES = ("LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE")
PREFACE = """owlplan links the crates below. Each is under the licence that stands beside it.
Those under the LGPL can be replaced: change Cargo.toml in owlplan's source distribution,
and build that with `pip install .`.
"""


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--manifest-path", str(ROOT / "python/Cargo.toml")]
    try:
        return subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    except FileNotFoundError:
        raise SystemExit("Building owlplan needs Rust's cargo, and a C++ compiler.") from None


def linked() -> list[dict[str, Any]]:
    tree = cargo("tree", "--edges", "normal,no-proc-macro", "--prefix", "none")
    wanted = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = json.loads(cargo("metadata", "--format-version", "1"))["packages"]
    return [it for it in packages if it["source"] and (it["name"], f"v{it['version']}") in wanted]


def gather() -> None:
    lines: list[str] = []
    texts: dict[str, list[str]] = {}
    for crate in linked():
        name = f"{crate['name']} {crate['version']}"
        lines.append(f"{name}: {crate['license'] or 'see below'}, {crate['repository'] or ''}")
        # Some have the sources of a C or C++ library, with licences of its own.
        for file in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
            if file.name.upper().startswith(NAMES) and file.is_file():
                texts.setdefault(file.read_text("utf-8", "replace").strip(), []).append(name)
    parts = [f"{', '.join(dict.fromkeys(names))}\n\n{text}" for text, names in texts.items()]
    rule = f"\n\n{'=' * 78}\n"
    GATHERED.write_text(rule.join([PREFACE + "\n" + "\n".join(lines), *parts]) + "\n", "utf-8")


def with_licences(hook: Callable[..., str]) -> Callable[..., str]:
    def run(*arguments: Any, **options: Any) -> str:
        gather()
        os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
        return hook(*arguments, **options)

    return run


build_wheel = with_licences(maturin.build_wheel)
build_sdist = with_licences(maturin.build_sdist)
build_editable = with_licences(maturin.build_editable)
prepare_metadata_for_build_wheel = with_licences(maturin.prepare_metadata_for_build_wheel)
