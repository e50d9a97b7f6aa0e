/**
 * What `leproxy init` writes, and what it then tells the user to do. Each config must pass `check` as it
 * is, with no network, so whatever the user has to fetch first is commented out.
 */

/** A sentence, perhaps with a command. */
type Step = readonly [string, string?];

/** What to type for the config that was written. Paths are quoted for a shell. */
export interface Commands {
  readonly config: string;
  readonly addUser: string;
  readonly check: string;
  readonly start: string;
  readonly invite: string;
  /** It is the config of the package's service, which may open any port, and logs to the journal. */
  readonly isService: boolean;
}

export interface Template {
  readonly text: string;
  /** The config names a users file beside it. */
  readonly hasUsers: boolean;
  readonly steps: (commands: Commands) => readonly Step[];
}

export const USERS_FILE = 'users';

const HOW_TO_EDIT = `# Remove the # in front of a key to use it. Paths are relative to this file.
# \`leproxy --help-all\` lists all the other settings; each is a key here, without the --.`;

const home: Template = {
  text: `# leproxy at home: it blocks ads for the devices in your network.
${HOW_TO_EDIT}

# The name server, for every device. Port 53 needs sudo or the systemd unit.
# For IPv6 as well, write "[::]:53", and add your network's IPv6 prefix to allow-client.
#serve-dns = [":53"]
# The server that it asks in turn. Without one it asks this machine's, often the router, which may ask it back.
#dns = ["9.9.9.9"]
# The router knows the names of your devices. Give its domain and its address.
#local-dns = ["lan=192.168.1.1"]
# Let Firefox and iCloud Private Relay go past the name server.
#allow-browser-dns = true

# The proxy, for the devices on which you enter it.
listen = "0.0.0.0:8080"
# For routes to reach devices that have no proxy setting.
#transparent = [":80", ":443"]

# Who may use them, with no login. These are all the private IPv4 ranges; narrow them to yours.
allow-client = ["192.168.0.0/16", "172.16.0.0/12", "10.0.0.0/8"]

# A name also covers its subdomains. An allow wins over the lists.
block = ["doubleclick.net"]
#allow = ["shop.example"]

# Files or URLs. A URL is fetched again every day.
#block-list = ["https://raw.githubusercontent.com/StevenBlack/hosts/master/hosts"]

# Let a name pass even if it is an alias of a blocked one.
#no-cname-check = true

# Send Google, Bing, DuckDuckGo and YouTube to their restricted hosts, for everyone.
#safe-search = true

# The status page, for this machine only, with buttons to allow, block and pause.
admin = "127.0.0.1:8081"
admin-edit = true
keep-history = "30d"

# Reload when this file or a list changes.
#watch = true

# Names of your own. Tables must come after all the keys above.
#[hosts]
#"nas.lan" = "192.168.1.5"

# Names for your devices. The status page can give them too.
#[devices]
#tablet = ["192.168.1.40", "fd00::40"]

# Rules for some devices, which the status page can set too. \`leproxy services\` lists the services.
#[profiles.kids]
#clients = ["tablet"]
#block = ["service:tiktok"]
#safe-search = true
`,
  hasUsers: false,
  steps: ({ config, check, start, isService }) => [
    [
      `Open ${config}, and remove the # in front of block-list. To cover every device, do so for serve-dns and dns too.`,
    ],
    ['Check it:', check],
    [
      isService
        ? 'Start it. Its log (journalctl -u leproxy) then says what to enter in your router:'
        : 'Start it, with sudo if serve-dns is on. It then says what to enter in your router:',
      start,
    ],
    ['Open http://127.0.0.1:8081. It shows how to connect each device, and what was blocked.'],
  ],
};

const SERVER_LIMITS = `# Keep clients out of the networks behind this server, and let none send mail from it.
block-private = true
block = [":25"]

# Limits for each person.
#rate = "5MB/s"
#quota = "100GB/month"`;

const server: Template = {
  text: `# leproxy on a server: people log in to it from the internet.
${HOW_TO_EDIT}

# For IPv6 as well, write "[::]:8443".
listen = "0.0.0.0:8443"

# Only the people in this file get in. Add one with: leproxy passwd ${USERS_FILE} NAME
users = "${USERS_FILE}"

# Until these three are on, passwords cross the internet in the clear.
#tls-cert = "fullchain.pem"
#tls-key = "privkey.pem"
#require-tls = true
# In place of tls-cert and tls-key, acme = ["proxy.example.org"] gets the certificate by itself, on port 443.

# With TLS on, give people their login by a link: leproxy invite NAME
#invitations = true
#public-address = "proxy.example.org:8443"

# Reload when this file, the users or the certificate change.
#watch = true

${SERVER_LIMITS}

# The status page, for this machine only. Reach it with: ssh -L 8081:127.0.0.1:8081 SERVER
admin = "127.0.0.1:8081"
`,
  hasUsers: true,
  steps: ({ config, addUser, check, start }) => [
    [
      `Get a certificate for this server's name. In ${config}, turn on tls-cert, tls-key and require-tls.\n` +
        'Or delete that file, and have leproxy get the certificate by itself: leproxy init server --name=NAME',
    ],
    ['Add a user:', addUser],
    ['Check it:', check],
    ['Start it, and open port 8443 in the firewall:', start],
    ['Try it from another machine:', 'curl --proxy https://SERVER:8443 --proxy-user ann https://example.com'],
  ],
};

/** `name` is a checked DNS name in ASCII, so it needs no escaping. */
export const namedServer = (name: string, hasIpv6: boolean): Template => ({
  text: `# leproxy on a server: the people whom you invite log in to it from the internet.
${HOW_TO_EDIT}

${hasIpv6 ? '# IPv4 and IPv6.\nlisten = "[::]:443"' : '# For IPv6 as well, write "[::]:443".\nlisten = "0.0.0.0:443"'}

# It gets and renews the certificate by itself. Starting it accepts the terms of Let's Encrypt.
# They check the name on port 443, at each renewal too, so that port must lead here.
acme = ["${name}"]
#acme-email = "you@example.org"
# Another authority than Let's Encrypt.
#acme-directory = "https://ca.example.org/directory"
require-tls = true

# Only invited people get in. Invite one with: leproxy invite NAME
invitations = true
# What their links name. If they are to use another port than 443, add it: "${name}:8443"
public-address = "${name}"

# Carry UDP too, as iPhones, iPads and Macs expect of a relay.
udp = true

${SERVER_LIMITS}

# The status page, for this machine only. It can invite too. Reach it with: ssh -L 8081:127.0.0.1:8081 ${name}
admin = "127.0.0.1:8081"
admin-edit = true
`,
  hasUsers: false,
  steps: ({ start, invite, isService }) => {
    // The same user must run both, as each user has a state folder of their own.
    const sudo = isService ? '' : 'sudo ';
    return [
      [`Point ${name} at this machine, and open TCP port 443 in its firewall.`],
      [
        "Start it. That accepts the terms of Let's Encrypt, at https://letsencrypt.org/repository/",
        sudo + start,
      ],
      ['Invite each person. It prints a link and its QR code:', sudo + invite],
    ];
  },
});

const team: Template = {
  text: `# leproxy for a team: everyone logs in, from the office network or the VPN.
${HOW_TO_EDIT}

listen = "0.0.0.0:8080"

# A client needs both an address in these ranges and a login.
allow-client = ["192.168.0.0/16", "172.16.0.0/12", "10.0.0.0/8"]
# Add a user with: leproxy passwd ${USERS_FILE} NAME
users = "${USERS_FILE}"
# Ask this service about every other login, as nginx's auth_request does.
#login-url = "https://auth.example.com/check"
# Machines that cannot log in, such as build servers.
#trust-client = ["10.0.5.0/24"]

# Rules for everyone. Port 25 is mail.
block = [":25"]
#block-list = ["blocked.txt"]

# Carry a port of this machine to one destination, for programs that know no proxy. Name them in trust-client.
#forward = ["5432=db.example.com:5432"]

# To go out through a provider's proxies, write proxy-list = ["FILE"], and for SOCKS ones proxy-list-scheme = "socks5".
# In a pool with pick = "sticky", let each login NAME-session-XYZ keep to one proxy.
#sessions = true

# The status page, /metrics and /healthz, for this machine only.
admin = "127.0.0.1:8081"
#log-format = "json"
# In place of standard output. The systemd service may write only in /var/lib/leproxy.
#log-file = "/var/lib/leproxy/leproxy.log"
#workers = "auto"
# Reload when this file, the users or a list change.
#watch = true

# On several machines: count each person's limits in one Valkey or Redis, and give the load balancer time at a stop.
#quota = "100GB/month"
#shared-limits = "redis://127.0.0.1"
#drain-delay = "5s"

# To keep a password out of this file, write { env = "NAME" } or { file = "PATH" } in place of a value.

# Rules and limits for some people. Tables must come after all the keys above.
#[profiles.guests]
#users = ["guest"]
#block = ["*.corp.example"]
#rate = "2MB/s"

# The login service names each user's groups.
#[profiles.builds]
#groups = ["builds"]
#block = ["*"]
#allow = ["registry.example"]
`,
  hasUsers: true,
  steps: ({ addUser, check, start }) => [
    ['Add a user:', addUser],
    ['Check it:', check],
    ['Start it:', start],
    ['Try it:', 'curl --proxy http://127.0.0.1:8080 --proxy-user ann https://example.com'],
  ],
};

export const TEMPLATES = { home, server, team };
