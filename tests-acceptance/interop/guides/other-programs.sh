# What a reader of docs/coming-from.md has: leproxy, and the files of the programs that it replaces.
# Squid's config is Debian's own. A stand-in for pihole-FTL runs the real sqlite3 on the two tables that the page reads.
sudo install leproxy-*-linux-x64 /usr/local/bin/leproxy
sudo mkdir -p /etc/pihole /etc/tinyproxy

sudo ln -s /usr/bin/env /usr/local/bin/pihole-FTL
sudo sqlite3 /etc/pihole/gravity.db <<'END'
CREATE TABLE domainlist (id INTEGER PRIMARY KEY, type, domain, enabled DEFAULT 1,
  date_added DEFAULT 1700000000, date_modified DEFAULT 1700000000, comment);
INSERT INTO domainlist (type, domain) VALUES
  (0, 'ad.doubleclick.net'), (1, 'ads.example'), (2, '^ok\.'), (3, '(\.|^)track\.example$');
CREATE TABLE adlist (id INTEGER PRIMARY KEY, address, enabled, type);
INSERT INTO adlist (address, enabled, type) VALUES
  ('https://raw.githubusercontent.com/StevenBlack/hosts/master/hosts', 1, 0), ('https://example.com/off', 0, 0);
END

cat >rules.txt <<'END'
||ads.example^
@@||cdn.ads.example^
||games.example^$client=192.168.1.40
END

sudo sed -i 's/^http_access allow localhost$/acl sites dstdomain .example.com example.org\nhttp_access allow localnet sites/' \
  /etc/squid/squid.conf

printf 'Port 8889\nFilter "/etc/tinyproxy/filter"\n' | sudo tee /etc/tinyproxy/tinyproxy.conf >/dev/null
sudo tee /etc/tinyproxy/filter >/dev/null <<'END'
# Ads
ads.example
Banner # in any name

^track\.
\.cdn\.example$
END

cat >acl.yaml <<'END'
version: v1
services:
  - name: ci
    project: builds
    action: enforce
    allowed_domains:
      - example.com
      - "*.example.org"
END

echo '0.0.0.0 ads.example' >hosts.txt
