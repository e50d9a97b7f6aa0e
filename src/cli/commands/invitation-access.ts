/** How `invite` and `revoke` reach the invitations: through the running proxy, or else in the state folder itself. */
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { InvitationAnswers, InvitationCall } from '../../admin/invitation-calls.js';
import type { InvitationReport } from '../../admin/invitation-report.js';
import { warn } from '../../log/terminal.js';
import { InvitationStore } from '../../logins/invitation-store.js';
import { errorCode } from '../../net/proxy-error.js';
import { SystemError } from '../../net/system-error.js';
import { CALL_TIMEOUT_MS, callProxy } from '../../state/folder-calls.js';
import { asOwnerOf, refusePlantedLinks } from '../../state/folder-owner.js';
import { FolderInUse, StateFolder } from '../../state/state-folder.js';

const MAX_PAUSE_MS = 100;

type Change = Exclude<InvitationCall, { call: 'report' }>;

export class InvitationAccess {
  private readonly folder: StateFolder;

  constructor(stateDir: string | undefined) {
    this.folder = new StateFolder(stateDir, warn, 'command');
    refusePlantedLinks(this.path);
  }

  get path(): string {
    return this.folder.path;
  }

  isMissing(): Promise<boolean> {
    return stat(this.path).then(
      () => false,
      (error: unknown) => errorCode(error) === 'ENOENT',
    );
  }

  /** Gives nothing if no proxy runs with this folder. */
  askProxy(): Promise<InvitationReport | undefined> {
    return this.call({ call: 'report' });
  }

  read(): Promise<InvitationStore> {
    return asOwnerOf(this.path, () => InvitationStore.read(this.folder));
  }

  /** Who has a login or an open link. It serves hints, so a failure gives none. */
  async names(): Promise<string[]> {
    try {
      const { people, invitations } = (await this.askProxy()) ?? (await this.read()).list();
      return [...people, ...invitations].map(({ name }) => name);
    } catch {
      return [];
    }
  }

  /** The lock may change hands meanwhile, between a proxy and other commands, so it tries both ways in turn. */
  async change<C extends Change>(
    change: C,
    inFolder: (store: InvitationStore) => Promise<InvitationAnswers[C['call']]>,
  ): Promise<InvitationAnswers[C['call']] & { isRunning: boolean }> {
    const deadline = performance.now() + CALL_TIMEOUT_MS;
    do {
      const answer = await this.call(change);
      if (answer) return { ...answer, isRunning: true };
      const result = await asOwnerOf(this.path, () => this.withLock(inFolder));
      if (result) return { ...result, isRunning: false };
      // The pause is random, or two commands that wait for each other would meet again.
      await sleep(Math.random() * MAX_PAUSE_MS);
    } while (performance.now() < deadline);
    throw new SystemError(
      `the leproxy that has the state folder ${this.path} does not answer; if it is of an older release, restart it`,
    );
  }

  private call<C extends InvitationCall>(call: C): Promise<InvitationAnswers[C['call']] | undefined> {
    return callProxy(this.path, call) as Promise<InvitationAnswers[C['call']] | undefined>;
  }

  private async withLock<T>(work: (store: InvitationStore) => Promise<T>): Promise<T | undefined> {
    try {
      await this.folder.open();
      return await work(new InvitationStore(this.folder));
    } catch (error) {
      if (error instanceof FolderInUse) return undefined;
      throw error;
    } finally {
      this.folder.close();
    }
  }
}
