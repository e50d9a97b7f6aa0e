// The Debian package, under the real dpkg on a machine of its own. With LEPROXY_RELEASE, it is that of the release.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../../test/support/servers.js';
import { newMachine, scriptPackage } from './guides/machine.js';
import { readSteps } from './guides/steps.js';

const INSTALL = 'sudo dpkg --install leproxy_*_amd64.deb';
const CONFIG = '/etc/leproxy/leproxy.toml';
const FOLDERS = '/var/lib/leproxy /var/cache/leproxy';
const STATUS = 'sudo systemctl is-active leproxy && echo running || echo stopped';
const FETCH = 'curl -sS --proxy http://127.0.0.1:8080 http://example.com/';
const WANTED = 'find /etc/systemd/system -name leproxy.service -type l';

/** Gives a function that runs commands there, expects them to succeed, and gives what they print. */
async function machine() {
  const shell = await newMachine();
  return async (commands: string, input?: Buffer) => {
    const run = shell(commands, { input });
    expect(await run.exit, `${commands}\n${run.output}`).toBe(0);
    return run.output.trim();
  };
}

describe('the package', () => {
  test('an install starts nothing, an upgrade restarts the proxy, and only a purge loses its files', async () => {
    const [sh, earlier] = [await machine(), folder()];
    await scriptPackage('0.0.0-rc.1', earlier);
    const bytes = readFileSync(join(earlier, 'leproxy_0.0.0-rc.1_amd64.deb'));
    expect(await sh('cat >earlier.deb; sudo dpkg --install earlier.deb', bytes)).toContain(
      'leproxy init server',
    );
    expect(await sh(`ls -A /etc/leproxy; ${WANTED}; ${STATUS}`)).toBe('stopped');
    expect(await sh(`stat -c '%U:%G %a' ${FOLDERS}`)).toBe('leproxy:leproxy 700\nleproxy:leproxy 700');

    await sh('sudo leproxy init home; sudo systemctl enable --now leproxy; sudo touch /var/lib/leproxy/kept');
    const kept = `sudo cat ${CONFIG} /var/lib/leproxy/kept`;
    const [config, pid] = [await sh(kept), await sh('cat /run/leproxy.pid')];
    expect(await sh(INSTALL)).not.toMatch(/downgrading|leproxy: /);
    expect(await sh('cat /run/leproxy.pid')).not.toBe(pid);
    expect(await sh(FETCH)).toContain('Example Domain');
    expect([await sh(kept), await sh('dpkg --verify leproxy')]).toEqual([config, '']);

    await sh(`sudo systemctl stop leproxy; ${INSTALL}`);
    expect(await sh(STATUS)).toBe('stopped');

    await sh('sudo systemctl restart leproxy; sudo dpkg --remove leproxy');
    expect(await sh('! pgrep --uid leproxy --runstates R,S && ! command -v leproxy')).toBe('');
    expect(await sh(kept)).toBe(config);
    await sh('sudo dpkg --purge leproxy');
    expect(await sh(`ls -d /etc/leproxy ${FOLDERS} 2>/dev/null || true; ${WANTED}`)).toBe('');
  });

  test("root's commands work on the service's config and folders, and no proxy picks them up", async () => {
    const sh = await machine();
    await sh(INSTALL);
    expect(await sh('sudo leproxy check')).toContain(`${CONFIG} is missing`);
    expect(await sh(`sudo sh -c 'umask 077; leproxy init team'`)).toContain(
      'sudo systemctl enable --now leproxy',
    );
    expect(await sh("stat -c '%U:%G %a' /etc/leproxy/*")).toBe('root:leproxy 640\nroot:leproxy 640');
    await sh(`sudo rm ${CONFIG}; sudo leproxy init home; sudo sed -i 's/^#block-list/block-list/' ${CONFIG}`);

    // The list that root fetches is there for the service, even if its folder was cleared away.
    await sh(`sudo rm -r /var/cache/leproxy; cd /etc; sudo leproxy check --config=leproxy/leproxy.toml; cd`);
    expect(await sh(`sudo find ${FOLDERS} -printf '%u %y\\n'`)).toBe('leproxy d\nleproxy d\nleproxy f');
    await sh('sudo systemctl enable --now leproxy');
    await sh(
      `curl -sSf -H 'Content-Type: application/json' -d '{"action":"block","pattern":"page.example"}' http://127.0.0.1:8081/api/rules`,
    );
    await sh('sudo systemctl stop leproxy');

    const verdict = async (command: string) => /is (\w+)/.exec(await sh(`${command} 2>/dev/null || true`))[1];
    await sh('touch other.toml');
    for (const host of ['doubleclick.net', 'www.google-analytics.com', 'page.example'])
      expect(await verdict(`sudo leproxy explain ${host}`), host).toBe('blocked');
    for (const command of [
      'leproxy',
      'sudo leproxy --config=other.toml',
      'sudo LEPROXY_CONFIG=other.toml leproxy',
    ])
      expect(await verdict(`${command} explain doubleclick.net`), command).toBe('allowed');
    expect(await sh('leproxy check')).toContain('use sudo');
    expect(await sh('leproxy init home')).toMatch(/^Wrote leproxy.toml\.\n.*sudo leproxy init home/);

    const status = "curl -s -o /dev/null -w '%{http_code}'";
    expect(await sh(`sudo leproxy run -- ${status} http://doubleclick.net/ 2>/dev/null`)).toBe('404');
    const started = `>log 2>&1 & until grep -qs 'now listening' log; do sleep 0.05; done`;
    await sh(`sudo leproxy 127.0.0.1:8090 ${started}`);
    expect(await sh(`${status} --proxy http://127.0.0.1:8090 http://doubleclick.net/`)).toBe('404');
    expect(await sh(`rm log; sudo leproxy --config=${CONFIG} ${started}; cat log`)).toContain(
      'started by hand',
    );
    expect(await sh(`sudo find ${FOLDERS} ! -user leproxy`)).toBe('');
  });

  test('invite works before the first start, and the service then has the link and can revoke it', async () => {
    const sh = await machine();
    await sh(`${INSTALL}; sudo sh -c 'umask 077; leproxy init server --name=proxy.example.org'`);
    expect(await sh('sudo leproxy check')).toMatch(/^Would listen on \S+\[::\]:443 .*Everything loads\.$/s);
    expect(await sh('sudo leproxy invite ann')).toContain('https://proxy.example.org/invite/');
    expect(await sh(`sudo find ${FOLDERS} /root -type f -printf '%u %p\\n'`)).toBe(
      'leproxy /var/lib/leproxy/invitations.json',
    );
    await sh('sudo systemctl enable --now leproxy');
    expect(await sh('sudo leproxy revoke ann')).toBe('Revoked the open link of ann.');
    expect(await sh(`sudo find ${FOLDERS} ! -user leproxy`)).toBe('');

    const withoutIpv6 = 'sudo unshare --net leproxy init server --name=proxy.example.org v4.toml >/dev/null';
    expect(await sh(`${withoutIpv6}; grep ^listen v4.toml`)).toBe('listen = "0.0.0.0:443"');
  });

  test('each slip gets one line, whose remedy fits the service', async () => {
    const sh = await machine();
    const expectRefusal = async (command: string, remedy: string) =>
      expect((await sh(`! ${command}`)).split('\n'), command).toEqual([expect.stringContaining(remedy)]);
    const init = 'sudo leproxy init server --name=proxy.example.org';
    await sh(INSTALL);
    await expectRefusal('sudo leproxy invite ann', init);
    await sh(init);
    await expectRefusal(init, `sudo mv ${CONFIG} `);
    expect(await sh('sudo leproxy invite ann')).toContain('sudo systemctl enable --now leproxy');
    for (const words of ['invite', 'invite ann', 'revoke ann'])
      await expectRefusal(`leproxy ${words}`, 'use sudo');
    await expectRefusal('sudo leproxy start', 'sudo systemctl start leproxy');
  });

  test("the manual's hook hands each of Certbot's certificates to the service", async () => {
    const sh = await machine();
    const hook = readSteps('../access.md').find(({ commands }) => commands.includes('certbot'));
    await sh(`${INSTALL}; sudo leproxy init server; sudo sed -i -E 's/^#(tls-|require-tls)/\\1/' ${CONFIG}`);
    await sh(`echo secret | sudo leproxy passwd /etc/leproxy/users ann\n${hook.commands}`);
    await sh('sudo systemctl enable --now leproxy');
    const serial = 'openssl s_client -connect 127.0.0.1:8443 2>/dev/null | openssl x509 -noout -serial';
    const before = await sh(serial);
    await sh('sudo certbot renew --force-renewal');
    expect(await sh(serial)).not.toBe(before);
    const curl = 'curl -sS --proxy https://ann:secret@proxy.example.org:8443 http://example.com/';
    expect(await sh(curl)).toContain('Example Domain');
  });

  test('an install by hand is left running, and the package says how to switch', async () => {
    const sh = await machine();
    await sh(`
    sudo install leproxy-*-linux-x64 /usr/local/bin/leproxy
    sudo useradd --system --no-create-home --shell /usr/sbin/nologin leproxy
    tar -xzf leproxy-*.tgz package/deploy/leproxy.service
    sudo install -m 644 package/deploy/leproxy.service /etc/systemd/system/
    sudo leproxy init home
    sudo install -D -m 644 leproxy.toml ${CONFIG}
    sudo systemctl enable --now leproxy`);
    const pid = await sh('cat /run/leproxy.pid');
    await sh(`${INSTALL}; sudo dpkg --purge leproxy; cmp leproxy.toml ${CONFIG}`);
    expect(await sh(`${STATUS}; cat /run/leproxy.pid`)).toBe(`running\n${pid}`);

    await sh((await sh(INSTALL)).match(/^ {2}sudo .*/gm).join('\n'));
    expect(await sh('ps -o args= -p $(cat /run/leproxy.pid)')).toMatch(/\/usr\/bin\/leproxy$/);
    expect(await sh(`${WANTED} -printf %l`)).toBe('/usr/lib/systemd/system/leproxy.service');
    expect(await sh(FETCH)).toContain('Example Domain');
  });

  test('the manual page has every flag and command, and each shell finds its completion', async () => {
    const sh = await machine();
    await sh(INSTALL);
    const [page, help] = [await sh('MANWIDTH=80 man --warnings leproxy'), await sh('leproxy --help-all')];
    expect(page).toMatch(/^LEPROXY\(1\)/);
    const terms = help.match(/(?<=^ {2})(--\S+|leproxy [a-z]+ )/gm).map((term) => term.trim());
    expect(terms.length).toBeGreaterThan(60);
    expect(terms.filter((term) => !page.includes(term))).toEqual([]);

    expect(await sh('fish -c \'complete -C "leproxy init server --na"\'')).toMatch(/^--name/);
    expect(await sh("zsh -fc 'autoload compinit; compinit -uD; echo $_comps[leproxy]'")).toBe('_leproxy');
    const bash =
      '. /usr/share/bash-completion/bash_completion; __load_completion leproxy; complete -p leproxy';
    expect(await sh(`bash -c '${bash}'`)).toMatch(/-F _leproxy\w* leproxy$/);
    expect(await sh('systemd-analyze verify /usr/lib/systemd/system/leproxy.service')).toBe('');
  });
});
