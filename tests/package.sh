#!/usr/bin/env bash
# Installs owlplan outside the checkout, from its packages and from git, and runs the main job with each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# A build with no optimisation shows the same in far less time, and all the packages then share one.
plain=(--config profile.dev.opt-level=0 --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=true)
options=(--debug "${plain[@]}" --target-dir "$target/install")

cd "$root"
cargo package --workspace --locked "${plain[@]}" --target-dir "$target/install"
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

examples=owlplan-$version/examples
for way in packaged git; do
    "$way/bin/owlplan" "$examples/orchestra.ttl" --queries "$examples/queries" --sample "$examples/data.ttl" --out "$way/plans"
    "$way/bin/owlplan" run --plans "$way/plans" --data "$examples/data.ttl" --out "$way/answers"
    for answers in "$root"/tests/cases/orchestra/*.tsv; do
        diff "$answers" "$way/answers/$(basename "$answers")"
    done
done
echo "Both installations give the expected answers."
