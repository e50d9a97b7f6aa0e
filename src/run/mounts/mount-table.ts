/** The machine's mounts, as proc_pid_mountinfo(5) lists them. */
import { join, relative } from 'node:path';
import { contentOf } from './paths.js';

export interface MountEntry {
  readonly device: string;
  /** The part of the file system that shows at the mount point. It is not `/` for most bind mounts. */
  readonly root: string;
  readonly point: string;
  readonly type: string;
}

const unescape = (field: string): string =>
  field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));

const isWithin = (path: string, folder: string): boolean =>
  folder === '/' || path === folder || path.startsWith(`${folder}/`);

export function readMountTable(): MountEntry[] {
  const lines = contentOf('/proc/self/mountinfo').split('\n').slice(0, -1);
  return lines.map((line) => {
    const fields = line.split(' ');
    const [, , device = '', root = '', point = ''] = fields;
    const type = fields[fields.indexOf('-') + 1] ?? '';
    return { device, root: unescape(root), point: unescape(point), type };
  });
}

/** Where else bind mounts may show the same file. Another mount can lie on top, so the caller looks. */
export function otherPaths(path: string, table: readonly MountEntry[]): string[] {
  return table
    .filter(({ point }) => isWithin(path, point))
    .flatMap((own) => {
      const inner = join(own.root, relative(own.point, path));
      return table
        .filter((other) => other !== own && other.device === own.device && isWithin(inner, other.root))
        .map(({ root, point }) => join(point, relative(root, inner)));
    });
}
