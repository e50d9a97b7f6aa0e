// Runs the commands of each guide and of coming-from.md as they stand in the Markdown, and compares what they print.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PATIENTLY } from '../support/leproxy.js';
import { newMachine } from './guides/machine.js';
import { fitted, readSteps, type Step } from './guides/steps.js';

const GUIDES = readdirSync(new URL('../../docs/guides', import.meta.url));

/** Accepts the invitation that an earlier step printed, as its visitor would. */
async function invitedPassword(shell, printed: string): Promise<string> {
  const [link] = /^https:\S+\/invite\/\w+$/m.exec(printed);
  const run = shell(`curl -sSf -X POST -H 'Accept: application/json' ${link}`, { onAnotherDevice: true });
  expect(await run.exit, run.output).toBe(0);
  return JSON.parse(run.output).password;
}

async function follow(steps: Step[], shell): Promise<void> {
  expect(steps.filter(({ prints }) => prints).length).toBeGreaterThan(3);
  let running;
  let printed = '';

  for (const { commands, notes, prints } of steps) {
    if (notes.includes('after Ctrl-C')) {
      expect(await shell('kill -INT -- -$(cat /tmp/running)').exit).toBe(0);
      await running.exit;
    }
    if (notes.includes('keeps running')) {
      running = shell(`echo $$ >/tmp/running\n${commands}`);
      await expect
        .poll(() => fitted(running.output, prints), { ...PATIENTLY, message: commands })
        .toBe(prints);
      continue;
    }
    if (notes.includes('after a moment')) {
      const attempt = async () => {
        const run = shell(commands);
        await run.exit;
        return fitted(run.output, prints);
      };
      await expect.poll(attempt, { ...PATIENTLY, interval: 200, message: commands }).toBe(prints);
      continue;
    }
    let input = notes.includes('asks for the password') ? 'secret\n' : '';
    if (notes.includes('asks for the invited password')) input = `${await invitedPassword(shell, printed)}\n`;
    const run = shell(commands, {
      onAnotherDevice: notes.includes('on another device'),
      input,
    });
    const failed = (await run.exit) !== 0;
    printed += run.output;
    expect(failed, `${commands}${run.output}`).toBe(notes.includes('fails'));
    if (prints) expect.soft(fitted(run.output, prints), commands).toBe(prints);
  }
}

test.each(GUIDES)('%s works as it is written', async (guide) => follow(readSteps(guide), await newMachine()));

test('coming-from.md works as it is written, and the old files mean what it says', async () => {
  const steps = readSteps('../coming-from.md');
  const shell = await newMachine();
  const output = async (commands: string) => {
    const run = shell(commands);
    expect(await run.exit, `${commands}\n${run.output}`).toBe(0);
    return run.output;
  };
  await output(readFileSync(new URL('guides/other-programs.sh', import.meta.url), 'utf8'));
  await follow(steps, shell);

  /** Which of the names get 403 from the proxy on that port, once it listens. */
  const blockedOn = async (port: number, names: string[]) => {
    await expect.poll(() => output(`ss -Hltn sport = ${port}`), PATIENTLY).not.toBe('');
    const urls = names.map((name) => `http://${name}/`).join(' ');
    const answers = await output(
      `curl -sS --head --proxy 127.0.0.1:${port} -w '%{http_code} %{url}\\n' ${urls}`,
    );
    return names.filter((name) => answers.includes(`403 http://${name}/`));
  };
  /** Starts the page's command that has this word, without `check`. */
  const start = (word: string, prefix = '') =>
    shell(
      steps
        .find(({ commands }) => commands.includes(word))
        .commands.replace('leproxy check', `${prefix}leproxy`),
    );

  start('pihole', 'sudo ');
  const denied = ['ads.example', 'a.track.example', 'www.google-analytics.com', 'a.www.google-analytics.com'];
  const allowed = ['www.ads.example', 'ok.track.example', 'ad.doubleclick.net'];
  expect(await blockedOn(8080, [...denied, ...allowed])).toEqual(denied);

  start('squid');
  const sites = ['example.com', 'www.example.com', 'example.org', 'www.example.org'];
  expect(await blockedOn(3128, sites)).toEqual(['www.example.org']);

  start('acl.yaml');
  expect(await blockedOn(4750, sites)).toEqual(['www.example.com', 'example.org']);

  start('tinyproxy');
  shell('tinyproxy -d -c /etc/tinyproxy/tinyproxy.conf');
  const filtered = [
    'ads.example',
    'downloads.example',
    'mybanner.example',
    'track.a.example',
    'a.cdn.example',
  ];
  const names = [...filtered, 'cdn.example', 'a.track.example'];
  expect(await blockedOn(8889, names)).toEqual(filtered);
  expect(await blockedOn(8888, names)).toEqual(filtered);
});
