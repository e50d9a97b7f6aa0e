import { isDeepStrictEqual } from 'node:util';
import type { Login } from '../net/login.js';
import { remember } from '../net/remember.js';
import { suppressRepeats } from '../net/suppress-repeats.js';
import { quote } from '../net/text.js';
import { type Accounts, createVerifier, hasAccount } from './accounts.js';
import { Hasher } from './hasher.js';
import type { Identity, LoginServiceOptions } from './identity.js';
import { type CheckLogin, MAX_REMEMBERED } from './login-cache.js';
import type { LoginService } from './login-service.js';
import { Throttle } from './throttle.js';

/** Checks passwords for all workers. It outlasts a reload, so that one who guesses gets no fresh start. */
export class LoginChecker {
  /** Guesses at invitations count in it too. */
  readonly throttle = new Throttle();
  private readonly hasher = new Hasher();
  private readonly lastGroups = new Map<string, readonly string[]>();
  private accounts: Accounts = {};
  private verify = createVerifier(undefined, undefined, this.hasher);
  private service: Promise<LoginService> | undefined;
  private readonly warn: (message: string) => void;

  constructor(warn: (message: string) => void) {
    this.warn = suppressRepeats(warn);
  }

  readonly check: CheckLogin = (login, { address }) =>
    this.service && !hasAccount(this.accounts, login.user)
      ? this.ask(this.service, login, address)
      : this.throttle.run(address, () => this.verify(login));

  /** Those that the login service named last. None if it has not admitted this user since the start. */
  groupsOf(user: string | undefined): readonly string[] | undefined {
    return user === undefined || hasAccount(this.accounts, user) ? undefined : this.lastGroups.get(user);
  }

  setAccounts(accounts: Accounts): void {
    const { listenLogin, users, invited, service } = accounts;
    if (isDeepStrictEqual(service, this.accounts.service))
      void this.service?.then((same) => same.expireAll());
    else {
      this.service = service && this.load(service);
      this.lastGroups.clear();
    }
    this.accounts = accounts;
    this.verify = createVerifier(listenLogin, users, this.hasher, invited);
  }

  private async load(options: LoginServiceOptions): Promise<LoginService> {
    return new (await import('./login-service.js')).LoginService(options, this.throttle, this.warn);
  }

  private async ask(
    service: Promise<LoginService>,
    login: Login,
    address: string | undefined,
  ): Promise<Identity | false> {
    const identity = await (await service).check(login, address);
    if (!identity) return false;
    // If `ANN` is ann to the service, that must be no second way into the account of our own ann.
    if (hasAccount(this.accounts, identity.user)) {
      this.warn(
        `warning: a login is refused, as its Remote-User ${quote(identity.user)} has an account here; keep that name here or in the login service`,
      );
      return false;
    }
    remember(this.lastGroups, identity.user, identity.groups, MAX_REMEMBERED);
    return identity;
  }
}
