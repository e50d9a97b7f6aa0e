/**
 * Spaces out logins that a server refuses. OpenSSH bans an address after four in a row, and fail2ban after five in ten
 * minutes, and either then locks the user's own `ssh` out too.
 */
import { remember } from '../../net/remember.js';

const PAUSES_MS = [10_000, 60_000, 300_000];
const MAX_REMEMBERED = 1000;

/** `refused` is a failure that the server may hold against us, and `skipped` a login that nobody waits for any more. */
export type LoginOutcome =
  { readonly kind: 'passed' | 'skipped' } | { readonly kind: 'refused' | 'failed'; readonly cause: string };

/**
 * Runs `attempt` in its turn, unless the login is in a pause. Gives the cause of a refusal, new or remembered.
 * @param id Stands for the server and all that goes into the login, so a new key is tried at once.
 */
export type RunLogin = (id: string, attempt: () => Promise<LoginOutcome>) => Promise<string | undefined>;

interface LoginState {
  underWay?: Promise<LoginOutcome> | undefined;
  pause?: { cause: string; shown: string; refusals: number; until: number } | undefined;
}

function note(state: LoginState, outcome: LoginOutcome): void {
  const { pause } = state;
  if (outcome.kind === 'passed') state.pause = undefined;
  if (!('cause' in outcome) || (outcome.kind === 'failed' && !pause)) return;
  // A server that has banned us just closes the connection, which must not hide why.
  const cause = pause && outcome.kind === 'failed' ? pause.cause : outcome.cause;
  const shown = cause === outcome.cause ? cause : `${outcome.cause}; before that, ${cause}`;
  // Only refusals count, or a network that was down for a minute would keep us out for five.
  const refusals = (pause?.refusals ?? 0) + Number(outcome.kind === 'refused');
  const until = performance.now() + (PAUSES_MS[refusals - 1] ?? Math.max(...PAUSES_MS));
  state.pause = { cause, shown, refusals, until };
}

export class LoginGate {
  private readonly states = new Map<string, LoginState>();

  readonly run: RunLogin = async (id, attempt) => {
    const state = this.stateOf(id);
    // One goes first. If it passes, the others need not take turns.
    while (state.underWay) if ((await state.underWay).kind === 'passed') break;
    if (performance.now() < (state.pause?.until ?? 0)) return state.pause?.shown;
    const underWay = (state.underWay = attempt().then((outcome) => {
      if (state.underWay === underWay) state.underWay = undefined;
      note(state, outcome);
      return outcome;
    }));
    await underWay;
    return state.pause?.shown;
  };

  /** Ends all pauses. */
  reset(): void {
    this.states.clear();
  }

  private stateOf(id: string): LoginState {
    const state = this.states.get(id) ?? {};
    remember(this.states, id, state, MAX_REMEMBERED);
    return state;
  }
}

/** A server sees one address, so clients, checks and downloads all pass one gate. In a worker, `run` leads to the main process's. */
export const sshLogins: { run: RunLogin; reset(): void } = new LoginGate();
