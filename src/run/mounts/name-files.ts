/** The command's own versions of the files in /etc that say how names are looked up. */
import { isLoopback, parseSystemAddress } from '../../net/address.js';

/** With no search line, glibc searches the domain in the host name. Older musl trips over an empty one, so it is rare. */
export function resolvConf(nameServer: string, hostName: string): string {
  return `nameserver ${nameServer}\n${hostName.includes('.') ? 'search .\n' : ''}`;
}

/** Keeps the lines for loopback, so that all other names come to our name server. */
export function hosts(machines: string, hostName: string): string {
  const kept = machines
    .split('\n')
    .map((line): string[] => line.replace(/#.*/s, '').match(/[^ \t\r]+/g) ?? [])
    // The first test spares parsing each line of a block list.
    .filter(([first = '']) => /^127\.|:/.test(first) && namesLoopback(first));
  const lacks = (name: string): boolean => !kept.some((words) => words.includes(name));
  const added = [
    ...(lacks('localhost') ? ['127.0.0.1 localhost', '::1 localhost'] : []),
    ...(lacks(hostName) && /^[\w.-]+$/.test(hostName) ? [`127.0.0.1 ${hostName}`] : []),
  ];
  return [...kept.map((words) => words.join(' ')), ...added, ''].join('\n');
}

/** The host name, and the names that stand beside it on loopback, such as its form with the domain. */
export function ownNames(machines: string, hostName: string): string[] {
  const mentions = machines.split('\n').filter((line) => line.includes(hostName));
  const lines = hosts(mentions.join('\n'), hostName).split('\n');
  return lines
    .map((line) => line.split(' ').slice(1))
    .flatMap((names) => (names.includes(hostName) ? names.map((name) => name.toLowerCase()) : []));
}

function namesLoopback(text: string): boolean {
  const address = parseSystemAddress(text);
  return address !== undefined && isLoopback(address);
}

export function nsswitchConf(machines: string): string {
  const [line, hostsLines] = ['hosts: files dns', /^[ \t]*hosts[ \t:].*/gm];
  return machines.search(hostsLines) < 0 ? `${line}\n${machines}` : machines.replace(hostsLines, line);
}
