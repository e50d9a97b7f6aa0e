#!/usr/bin/env bash
# Builds the release twice, then installs it in every way that users do, outside the checkout,
# and runs the acceptance suite against each. Arguments go to vitest, to choose tests.
set -euo pipefail
cd "$(dirname "$0")/.."

NEWER_LTS=(24 26)
TOO_OLD=12
version=$(node -p 'require("./package.json").version')
filters=("$@")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { printf '\n== %s\n' "$1"; }
accept() { LEPROXY_COMMAND=$1 npx vitest run --project acceptance "${filters[@]}"; }
install_into() { npm install --loglevel=error --prefix "$scratch/$1" "${@:2}"; }

step 'The release'
npm run release
cp -R release "$scratch/release"
(cd "$scratch/release" && sha256sum --check SHA256SUMS)
files=$scratch/release/leproxy-$version

step 'A fresh clone starts with one command, and builds the same bytes'
# A repository of the files as they are now, so that changes need not be committed first.
git init --quiet --bare "$scratch/leproxy.git"
snapshot=(git --git-dir="$scratch/leproxy.git" --work-tree=. -c user.name=test -c user.email=test@localhost)
"${snapshot[@]}" add --all
"${snapshot[@]}" commit --quiet --no-gpg-sign --no-verify --message=Snapshot
git clone --quiet "$scratch/leproxy.git" "$scratch/clone"
(cd "$scratch/clone" && npm start -- --version && npm run release)
diff release/SHA256SUMS "$scratch/clone/release/SHA256SUMS"

step 'The script'
accept "$files.cjs"

step 'The standalone executable'
standalone=$files-$(node -p 'process.platform + "-" + process.arch')
env PATH=/nonexistent "$standalone" --version
accept "$standalone"

step 'The npm tarball'
install_into tarball --global "$files.tgz"
accept "$scratch/tarball/bin/leproxy"

step 'An install from a git URL'
install_into git "git+file://$scratch/leproxy.git"
accept "$scratch/git/node_modules/.bin/leproxy"

for major in "${NEWER_LTS[@]}"; do
  step "Node $major"
  install_into "node$major" "node@$major"
  newest=$scratch/node$major/node_modules/.bin/node
  accept "[\"$newest\", \"$files.cjs\"]"
done

step "Node $TOO_OLD is told that it is too old"
install_into old "node@$TOO_OLD"
message=$("$scratch/old/node_modules/.bin/node" "$files.cjs" --version 2>&1) && exit 1
grep "^leproxy needs Node.js 20 or later; this is v$TOO_OLD" <<<"$message"

step 'A program that uses the installed library'
cp -R tests-acceptance/consumer "$scratch/consumer"
install_into consumer "$files.tgz" "@types/node@$(node -p 'require("@types/node/package.json").version')"
npx tsc --project "$scratch/consumer"
node "$scratch/consumer/main.mjs"
"$newest" "$scratch/consumer/main.mjs"
