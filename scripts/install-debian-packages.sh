#!/usr/bin/env bash
# Installs the Debian packages that the tests need and that are missing. It starts no service.
set -euo pipefail

packages=(
  curl openssl procps util-linux                          # npm test
  chromium fonts-dejavu-core git python3 redis-tools wget # clients
  haproxy microsocks redis-server squid tinyproxy-bin     # peers
  apache2-utils iproute2 prometheus systemd               # htpasswd, ip, promtool, systemd-*
  python3-pip default-jdk-headless maven postgresql       # clients of leproxy run, and a server for psql
  nftables bubblewrap make tmux                           # what leproxy run works with
  nghttp2-client nghttp2-proxy python3-h2                 # HTTP/2
  dnsmasq-base unbound bind9-dnsutils bind9-utils         # DNS: servers, dig and delv, dnssec-signzone
  dante-server openssh-client openssh-server              # SOCKS with UDP, SSH
  firefox-esr libnss3-tools                               # Firefox, and certutil for its trust store
  bash-completion fish zsh python3-jsonschema             # completion, and a validator of the schema
  certbot pebble sqlite3 sudo                             # the guides, and a certificate authority for them
  binutils lintian man-db                                 # the packages: readelf, their linter, the manual page
  python3-kubernetes python3-yaml                         # the schema of the Kubernetes manifests
  qemu-user libc6-arm64-cross libstdc++6-arm64-cross      # the arm64 executable
)

missing=()
for package in "${packages[@]}"; do
  status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0
((EUID == 0)) || exec sudo bash "$0"

# Packages ask this script whether they may start their service. A machine's own policy is left alone.
policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
  trap 'rm -f "$policy"' EXIT
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod +x "$policy"
fi

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -qq --yes --no-install-recommends "${missing[@]}"
