/** How a pattern names a service. */
import { nearMiss } from '../../net/near-miss.js';
import { invalid } from '../../net/proxy-error.js';
import { quote } from '../../net/text.js';
import { allServices, type Service } from './table.js';

/** Before ports, as in `service:8080`, it is a host of that name. */
const SERVICE_AND_PORTS = /^service:(?![\d*-]+$)([^:]*)(:.*)?$/is;
/** What else people call them. These are only suggested. */
const OTHER_NAMES = {
  twitter: 'x',
  disney: 'disney-plus',
  epic: 'fortnite',
  openai: 'chatgpt',
  psn: 'playstation',
};

export const isServicePattern = (text: string): boolean => SERVICE_AND_PORTS.test(text);

/** `ports` is empty, or starts with its colon. */
export function splitServicePattern(text: string): { name: string; ports: string } | undefined {
  const [, name, ports = ''] = SERVICE_AND_PORTS.exec(text) ?? [];
  return name === undefined ? undefined : { name, ports };
}

export function findService(name: string): Service | undefined {
  const wanted = name.toLowerCase();
  return allServices().find((service) => service.name === wanted);
}

const meantBy = (word: string): string =>
  Object.entries(OTHER_NAMES).find(([other]) => word.startsWith(other))?.[1] ?? word;

/** By its name or title, or by what else people call it. */
export function serviceCalled(word: string): Service | undefined {
  const letters = (text: string): string => text.toLowerCase().replace(/[^a-z\d]/g, '');
  const wanted = letters(meantBy(word));
  return allServices().find(({ name, title }) => letters(name) === wanted || letters(title) === wanted);
}

export function serviceNamed(name: string): Service {
  const service = findService(name);
  if (service) return service;
  const names = allServices().map((each) => each.name);
  const word = name.toLowerCase().replace(/^www\.|\..*/g, '');
  const meant = meantBy(word);
  throw invalid(
    `unknown service ${quote(name)}${meant && nearMiss(meant, names)}; there are ${names.sort().join(', ')}`,
  );
}
