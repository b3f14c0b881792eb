#!/usr/bin/env bash
# Installs owlplan outside the checkout, from its crates, from git and as a wheel, and runs the main job with each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# A build with no optimisation shows the same in far less time, and all the packages then share one.
plain=(--config profile.dev.opt-level=0 --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=true)
options=(--debug "${plain[@]}" --target-dir "$target/install")

cd "$root"
cargo package --workspace --exclude owlplan-python --locked "${plain[@]}" --target-dir "$target/install"
version=$(cargo pkgid | sed 's/.*[@#]//')

cd "$work"
patches=()
for crate in owlplan owlplan-{asp,datalog,engine,external,finish,input,owl,planner,proof,rewriting,sparql,stats,store,system,values}; do
    tar -xzf "$target/install/package/$crate-$version.crate"
    # The libraries come from their packages, as they would from a registry.
    [ "$crate" = owlplan ] || patches+=(--config "patch.crates-io.$crate.path='$work/$crate-$version'")
done
cargo install "${options[@]}" "${patches[@]}" --root "$work/packaged" --path "owlplan-$version"
cargo install "${options[@]}" --locked --root "$work/git" --git "file://$root" owlplan

# The wheel is built from the source distribution, and that from git.
python=${PYTHON:-python3}
"$python" -m venv builder
builder/bin/pip install --quiet build
git clone --quiet "$root" clone
export CARGO_TARGET_DIR=$target/install MATURIN_PEP517_ARGS="--profile dev ${plain[*]@Q}"
builder/bin/python -m build --outdir dist clone >build.log 2>&1 || { cat build.log; exit 1; }
"$python" -m venv wheel
wheel/bin/pip install --quiet "$(echo dist/owlplan-*-cp310-abi3-*.whl)[pandas]"

examples=owlplan-$version/examples
PATH=/usr/bin:/bin
if command -v cargo >/dev/null; then
    echo "Rust is in /usr/bin, so this does not show that the wheel needs none."
fi
sed -n '/^```python/,/^```/{/^```/!p}' "$root/README.md" >readme.py
(cd "$examples" && "$work/wheel/bin/python" "$work/readme.py") | grep ':new a :Violinist'
for way in packaged git wheel; do
    "$way/bin/owlplan" "$examples/orchestra.ttl" --queries "$examples/queries" --sample "$examples/data.ttl" --out "$way/plans"
    "$way/bin/owlplan" run --plans "$way/plans" --data "$examples/data.ttl" --out "$way/answers"
    for answers in "$root"/tests/cases/orchestra/*.tsv; do
        diff "$answers" "$way/answers/$(basename "$answers")"
    done
done
echo "All three installations give the expected answers."
