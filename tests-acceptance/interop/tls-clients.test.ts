import { expect, test } from 'vitest';
import { origin, secureOrigin } from '../../test/support/servers.js';
import { curl } from '../support/leproxy.js';
import { tlsProxy } from '../support/tls.js';

async function withLogin() {
  const { cert, port } = await tlsProxy([], { listen: 'ann:secret@127.0.0.1:0' });
  return { cert, port, url: `https://localhost:${port}` };
}

test('curl logs in over TLS, and fetches plain HTTP and TLS within TLS', async () => {
  const [{ cert, url }, plain, secure] = [await withLogin(), await origin(), await secureOrigin()];
  const via = ['--ipv4', '--proxy', url, '--proxy-cacert', cert];
  expect(await curl(...via, '--proxy-user', 'ann:secret', plain.url)).toBe('hello');
  // With --proxy-anyauth, curl first asks without a login and then answers the 407.
  for (const method of ['--proxy-basic', '--proxy-anyauth']) {
    expect(
      await curl(...via, method, '--proxy-user', 'ann:secret', '--cacert', secure.cert, secure.url),
    ).toBe('hello');
  }
  await expect(curl(...via, '--proxy-user', 'ann:wrong', plain.url)).rejects.toThrow('407');
});

test('the PAC file names HTTPS only when curl fetches it over TLS', async () => {
  const { cert, port, url } = await withLogin();
  expect(await curl('--ipv4', '--cacert', cert, `${url}/pac`)).toContain(`"HTTPS localhost:${port}"`);
  expect(await curl(`http://127.0.0.1:${port}/pac`)).toContain(`"PROXY 127.0.0.1:${port}"`);
});
