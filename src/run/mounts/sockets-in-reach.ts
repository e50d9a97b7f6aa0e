/** The best-known sockets through which a command can act outside the fence. None is connected to. */
import { accessSync, constants, readdirSync } from 'node:fs';
import { attempt } from '../../net/attempt.js';
import { printable } from '../../net/text.js';
import { toBuffer, toText } from '../bytes.js';
import { boundPaths, pathsInVariable } from './find-sockets.js';
import { realPath, statusOf } from './paths.js';

const variable = (name: string): string[] => pathsInVariable(process.env[name] ?? '');

function isInReach(path: string): boolean {
  const real = realPath(path);
  if (real === undefined || !statusOf(real)?.isSocket()) return false;
  return attempt(() => (accessSync(toBuffer(real), constants.W_OK), true)) ?? false;
}

function tmuxServers(): string[] {
  const folder = realPath(`${variable('TMUX_TMPDIR')[0] ?? '/tmp'}/tmux-${process.getuid?.()}`);
  const names = folder === undefined ? [] : (attempt(() => readdirSync(toBuffer(folder), 'latin1')) ?? []);
  // tmux leaves its socket behind when it ends.
  const bound = names.length > 0 ? boundPaths() : [];
  return names.map((name) => `${folder}/${name}`).filter((path) => bound.includes(path));
}

function candidates(): Record<string, string[]> {
  const runFolders = ['/run', '/var/run', ...variable('XDG_RUNTIME_DIR')];
  return {
    Docker: [
      ...variable('DOCKER_HOST'),
      ...runFolders.map((folder) => `${folder}/docker.sock`),
      ...variable('HOME').map((home) => `${home}/.docker/desktop/docker.sock`),
    ],
    Podman: [...variable('CONTAINER_HOST'), ...runFolders.map((folder) => `${folder}/podman/podman.sock`)],
    tmux: [...variable('TMUX'), ...tmuxServers()],
  };
}

export function warningOnSockets(): string | undefined {
  const sockets = Object.entries(candidates()).flatMap(([program, paths]) => {
    const path = paths.find(isInReach);
    return path === undefined ? [] : `${program} (${printable(toText(path))})`;
  });
  if (sockets.length === 0) return undefined;
  return `warning: the command can act outside the fence through ${sockets.join(' and ')}; --hide-sockets closes such sockets`;
}
