import { printLines } from '../../log/terminal.js';
import { within } from '../../net/usage-error.js';
import { serviceNamed } from '../../rules/services/names.js';
import { allServices, type Service } from '../../rules/services/table.js';
import { ExitCode } from '../exit-code.js';

const TITLE_COLUMN = 22;

function summaryOf({ name, title, note }: Service): string {
  return `service:${name}`.padEnd(TITLE_COLUMN) + (note === null ? title : `${title}. ${note}`);
}

const hostsOf = ({ hosts, except }: Service): string[] => [
  ...hosts,
  ...except.map((host) => `except ${host}`),
];

/** Lists all services, or the hosts of one. */
export async function services(name: string | undefined): Promise<number> {
  await printLines(
    name === undefined
      ? allServices().map(summaryOf)
      : hostsOf(within('services', () => serviceNamed(name.replace(/^service:/i, '')))),
  );
  return ExitCode.ok;
}
