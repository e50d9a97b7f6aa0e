import { expect, test } from 'vitest';
import { Destination } from '../../src/net/destination.js';
import { ListenerTable } from '../../src/net/listener-table.js';
import { parseRange } from '../../src/net/range.js';
import { Policy } from '../../src/rules/policy.js';
import { RuleSet } from '../../src/rules/rule-set.js';

function isAllowed(lines: string[], flags, destination, { local = true, ...guards } = {}) {
  const page = lines.map((line) => line.split(' ')).map(([action, pattern]) => ({ action, pattern }));
  const rules = new RuleSet({ ...flags, page });
  const policy = new Policy({
    rules,
    own: new ListenerTable(),
    blockPrivate: false,
    balancers: [],
    ...guards,
  });
  return policy.check(Destination.parse(destination, 443), local).allowed;
}

test.each([
  ['comes before a more specific flag', ['allow a.test'], { block: ['x.a.test'] }, 'x.a.test', true],
  ['for any host comes before flags too', ['block *'], { allow: ['a.test'] }, 'a.test', false],
  ['gives way to a more specific one', ['block x.a.test', 'allow a.test'], {}, 'x.a.test', false],
  ['gives way to a newer block', ['allow a.test', 'block a.test'], {}, 'a.test', false],
  ['gives way to a newer allow', ['block *.test', 'allow *.test'], {}, 'a.test', true],
  ['leaves a blocked port closed', ['allow a.test', 'allow *'], { block: [':25'] }, 'a.test:25', false],
  ['opens a blocked port by naming it', ['allow a.test:25'], { block: [':25'] }, 'a.test:25', true],
  ['can close a port', ['block :25', 'allow a.test'], {}, 'a.test:25', false],
])('a rule from the page %s', (_, page, flags, destination, allowed) => {
  expect(isAllowed(page, flags, destination)).toBe(allowed);
});

test.each([
  ['127.0.0.1', { local: false }],
  ['10.0.0.1', { blockPrivate: true }],
  ['192.0.2.1', { balancers: [parseRange('192.0.2.1')] }],
])('the guard on %s opens for a flag, and not for the page', (address, guard) => {
  expect(isAllowed([`allow ${address}`], {}, address, guard)).toBe(false);
  expect(isAllowed([`allow ${address}`], { allow: [address] }, address, guard)).toBe(true);
});
