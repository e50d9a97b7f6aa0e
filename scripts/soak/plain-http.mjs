// Scenarios for plain HTTP.
import assert from 'node:assert/strict';
import { expectCut, framingField, planBody, receiveBody, sendBody } from './body.mjs';
import { Cut } from './peer.mjs';

const CLOSE = 'Connection: close\r\n';
const planUpload = (random) => planBody(random, random.pick(['length', 'chunked']));
const planDownload = (random) => planBody(random, random.pick(['length', 'chunked', 'close']));

/** With a `site`, it is what a client sends that knows of no proxy. */
function requestHead({ port, site }, path, { upload, fields = '', version = '1.1' } = {}) {
  const [target, host] = site ? [path, `Host: ${site}:${port}\r\n`] : [`http://127.0.0.1:${port}${path}`, ''];
  return `${upload ? 'POST' : 'GET'} ${target} HTTP/${version}\r\n${host}${framingField(upload)}${fields}\r\n`;
}

const responseHead = (download, fields = '') => `HTTP/1.1 200 OK\r\n${framingField(download)}${fields}\r\n`;

async function respond(origin, download, fields) {
  await origin.write(responseHead(download, fields));
  await sendBody(origin, download);
  if (download.framing === 'close') origin.leave('end');
}

async function receiveResponse(client, download) {
  const { start, fields } = await client.head();
  if (start[1] !== '200') assert.fail(`the answer is ${await client.text(Number(fields['content-length']))}`);
  await receiveBody(client, download, fields);
}

/** A request that goes well, in the two halves that a client plays. */
function planExchange(scene, { version, mayWait } = {}) {
  const { stage, random, client } = scene;
  const upload = !version && random.chance(0.4) ? planUpload(random) : undefined;
  const download = planDownload(random);
  const waits = mayWait && upload && random.chance(0.3);
  const originCloses = random.chance(0.1);
  const { path, served } = stage.expect(
    async (origin, { fields }) => {
      if (waits) await origin.write('HTTP/1.1 100 Continue\r\n\r\n');
      if (upload) await receiveBody(origin, upload, fields);
      await respond(origin, download, originCloses ? CLOSE : '');
      if (originCloses) origin.leave('end');
    },
    !upload && mayWait && random.chance(0.1),
  );
  return {
    async send() {
      await client.write(
        requestHead(scene, path, { upload, version, fields: waits ? 'Expect: 100-continue\r\n' : '' }),
      );
      if (waits) assert.equal((await client.head()).start[1], '100');
      if (upload) await sendBody(client, upload);
    },
    receive: () => Promise.all([receiveResponse(client, download), served]),
  };
}

async function keepAlive(scene, count) {
  for (let done = 0; done < count; done++) {
    const { send, receive } = planExchange(scene, { mayWait: true });
    await send();
    await receive();
  }
}

/** Runs on a new origin connection, or on one that has been used. */
const freshOrUsed = (play) => async (scene) => {
  await keepAlive(scene, scene.random.below(2));
  await play(scene);
};

export const httpScenarios = {
  'http, keep-alive': (scene) => keepAlive(scene, 1 + scene.random.below(8)),

  async 'http, pipelined'(scene) {
    const { random, client, note } = scene;
    const exchanges = Array.from({ length: 2 + random.below(6) }, () => planExchange(scene));
    const halfCloses = note(random.pick(['half-closed', 'left open'])) === 'half-closed';
    const sendAll = async () => {
      for (const { send } of exchanges) await send();
      if (halfCloses) client.leave('end');
    };
    void sendAll();
    for (const { receive } of exchanges) await receive();
    if (halfCloses) assert.equal(await client.some(), undefined, 'bytes behind the last answer');
  },

  async 'http, version 1.0'(scene) {
    const { send, receive } = planExchange(scene, { version: '1.0' });
    await send();
    await receive();
  },

  'http, answer during the upload': freshOrUsed(async (scene) => {
    const { stage, random, client, note } = scene;
    const [upload, download] = [planUpload(random), planUpload(random)];
    const closer = note(random.pick(['nobody closes', 'client closes', 'origin closes']));
    const { path, served } = stage.expect(async (origin, { fields }) => {
      const answering = respond(origin, download, closer === 'origin closes' ? CLOSE : '');
      await Promise.all([answering, receiveBody(origin, upload, fields)]);
    });
    await client.write(requestHead(scene, path, { upload, fields: closer === 'client closes' ? CLOSE : '' }));
    await Promise.all([sendBody(client, upload), receiveResponse(client, download)]);
    client.leave('end');
    await served;
  }),

  'http, upload turned down': freshOrUsed(async (scene) => {
    const { stage, random, client } = scene;
    const upload = planUpload(random);
    const { path } = stage.expect(async (origin) => {
      await origin.write(`HTTP/1.1 413 Content Too Large\r\nContent-Length: 0\r\n${CLOSE}\r\n`);
      origin.leave('close');
    });
    await client.write(requestHead(scene, path, { upload }));
    void sendBody(client, upload);
    assert.equal((await client.head()).start[1], '413');
  }),

  'http, origin cuts its answer': freshOrUsed(async (scene) => {
    const { stage, random, client, note } = scene;
    const download = planDownload(random);
    const how = note(note(download.framing) === 'close' ? 'reset' : random.pick(['close', 'reset']));
    const head = responseHead(download);
    const inHead = random.chance(0.2);
    const cutAt = inHead ? 1 + random.below(head.length - 1) : random.below(download.bytes.length);
    const { path } = stage.expect(async (origin) => {
      await origin.write(inHead ? head.slice(0, cutAt) : head);
      if (!inHead) await sendBody(origin, download, cutAt);
      origin.leave(how);
    });
    await client.write(requestHead(scene, path, { version: note(random.pick(['1.0', '1.1'])) }));
    const receive = async () => {
      const { start, fields } = await client.head();
      if (start[1] === '502') throw new Cut('a bad gateway');
      await receiveBody(client, download, fields);
    };
    await expectCut(receive());
  }),

  'http, client cuts its upload': freshOrUsed(async (scene) => {
    const { stage, random, client, note } = scene;
    const upload = planUpload(random);
    let arrive;
    const arrival = new Promise((resolve) => (arrive = resolve));
    const { path, served } = stage.expect(async (origin, { fields }) => {
      arrive();
      await expectCut(receiveBody(origin, upload, fields));
    });
    await client.write(requestHead(scene, path, { upload }));
    await Promise.all([arrival, sendBody(client, upload, random.below(upload.bytes.length))]);
    client.leave(note(random.pick(['end', 'close', 'reset'])));
    await served;
  }),

  'http, client leaves during the answer': freshOrUsed(async (scene) => {
    const { stage, random, client, note } = scene;
    const download = planDownload(random);
    const { path, served } = stage.expect(async (origin) => {
      await origin.write(responseHead(download));
      await sendBody(origin, download, download.bytes.length - 1);
      await origin.drain();
    });
    await client.write(requestHead(scene, path));
    await client.head();
    client.leave(note(random.pick(['close', 'reset'])));
    await served;
  }),

  'http, bad request': freshOrUsed(async (scene) => {
    const { random, client, site } = scene;
    // A transparent port answers only once it has seen that the client speaks HTTP.
    if (site) await keepAlive(scene, 1);
    const [status, fields] = random.pick([
      ['400', 'Content-Length: 1\r\nContent-Length: 2\r\n'],
      ['400', 'Name : value\r\n'],
      ['431', `Cookie: ${'x'.repeat(200_000)}\r\n`],
      ['501', 'Transfer-Encoding: gzip, chunked\r\n'],
    ]);
    await client.write(requestHead(scene, '/never', { fields }));
    assert.equal((await client.head()).start[1], status);
    await client.drain();
  }),
};
