import { expect, test } from 'vitest';
import { checkForwards, parseForward } from '../../src/config/forwards.js';

const check = (texts: string) => checkForwards(texts.split(' ').map(parseForward), false);

test.each([
  ['5432=DB.example.:5433', '127.0.0.1', 5432, 'db.example:5433'],
  [':0=192.0.2.1:22', '127.0.0.1', 0, '192.0.2.1:22'],
  ['0.0.0.0:25=a.test:25', '0.0.0.0', 25, 'a.test:25'],
  ['[::1]:53=[2001:DB8::1]:53', '::1', 53, '[2001:db8::1]:53'],
])('reads %s', (text, host, port, destination) => {
  expect(parseForward(text)).toEqual({ endpoint: { host, port }, destination });
});

test.each([
  ['5432', 'it must read [IP:]PORT=HOST:PORT'],
  ['5432:db.example:5432', 'it must read [IP:]PORT=HOST:PORT'],
  ['127.0.0.1=db.example:5432', 'it must read [IP:]PORT=HOST:PORT'],
  ['localhost:1=db.example:5432', 'not a host name'],
  ['65536=db.example:5432', 'the port must be'],
  ['1=db.example', 'the destination must read host:port'],
  ['1=db.example:0', 'the port must be 1 to 65535'],
  ['1=::1:22', 'the destination must read host:port'],
  ['1=a.test:1 1=b.test:1', 'there are two on port 1'],
  ['1=a.test:1 0.0.0.0:1=b.test:1', 'there are two on port 1'],
  ['1=127.0.0.1:1', 'leads to itself'],
  ['1=localhost:1', 'leads to itself'],
  ['[::1]:1=[::1]:1', 'leads to itself'],
  ['0.0.0.0:1=127.0.0.9:1', 'leads to itself'],
  ['1=127.0.0.1:2 2=127.0.0.1:1', 'leads to another forward'],
])('refuses %s', (texts, message) => {
  expect(() => check(texts)).toThrow(message);
});

test.each([
  '0=a.test:1 0=a.test:1',
  '1=a.test:1 127.0.0.2:1=b.test:1',
  '0.0.0.0:1=a.test:1 [::]:1=a.test:1',
  '127.0.0.2:1=127.0.0.1:1',
])('takes %s', (texts) => expect(() => check(texts)).not.toThrow());
