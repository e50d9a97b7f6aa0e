/** `--login-url`: the answers of the service, for all workers. Load it only when there is one. */
import type { Login } from '../net/login.js';
import { describeError, ProxyError } from '../net/proxy-error.js';
import { remember } from '../net/remember.js';
import { type AuthRequest, createAuthRequest, type Person, UnexpectedStatus } from './auth-request.js';
import { fingerprintOf } from './fingerprint.js';
import { isUserName } from './htpasswd.js';
import type { Identity, LoginServiceOptions } from './identity.js';
import { MAX_REMEMBERED } from './login-cache.js';
import { PossibleRefusal, type Throttle } from './throttle.js';

const CACHE_MS = { admission: 30_000, refusal: 5000 };
const MAX_QUESTIONS = 1024;

interface Admission extends Person {
  until: number;
}

/** In Basic, a colon would move a part of the name into the password. To LDAP, no password is an anonymous login. */
const canBeAsked = ({ user, password }: Login): boolean => isUserName(user) && /^\P{Cc}+$/u.test(password);

/** For the operator alone, since clients can do nothing about it. */
function adviceOn(error: unknown): string {
  if (!(error instanceof UnexpectedStatus) || error.status >= 500) return '';
  const redirect = error.status < 400 ? ', as no redirect is followed' : '';
  return `. --login-url must itself answer 2xx, 401 or 403${redirect}`;
}

/** Each answer is kept for one login from one address, since the service may decide by that too. */
export class LoginService {
  /** One that has run out stays, as a sign that this login is no guess. */
  private readonly admissions = new Map<string, Admission>();
  /** When each runs out. They are kept apart, so that guesses push out no admission. */
  private readonly refusals = new Map<string, number>();
  private readonly pending = new Map<string, Promise<unknown>>();
  private readonly request: AuthRequest;
  private questions = 0;

  constructor(
    options: LoginServiceOptions,
    private readonly throttle: Throttle,
    private readonly warn: (message: string) => void,
  ) {
    this.request = createAuthRequest(options);
  }

  /** Rejects if there is no answer. */
  async check(login: Login, address: string | undefined): Promise<Identity | false> {
    if (!canBeAsked(login)) return false;
    const key = fingerprintOf(login, address);
    const until = this.admissions.get(key)?.until ?? this.refusals.get(key) ?? 0;
    if (until <= performance.now()) await (this.pending.get(key) ?? this.refresh(key, login, address));
    const admission = this.admissions.get(key);
    if (!admission) return false;
    return { user: admission.user, groups: admission.groups, maxAgeMs: admission.until - performance.now() };
  }

  /** Has each login asked about again. */
  expireAll(): void {
    for (const admission of this.admissions.values()) admission.until = 0;
    this.refusals.clear();
  }

  private refresh(key: string, login: Login, address: string | undefined): Promise<unknown> {
    const ask = async (): Promise<boolean> => this.store(key, await this.ask(login, address));
    // Otherwise one guesser behind a fleet's address would hold up the whole fleet twice a minute.
    const asking = this.admissions.has(key) ? ask() : this.throttle.runInParallel(address, ask);
    const shared = asking.finally(() => this.pending.delete(key));
    this.pending.set(key, shared);
    return shared;
  }

  private store(key: string, person: Person | undefined): boolean {
    const now = performance.now();
    (person ? this.refusals : this.admissions).delete(key);
    if (person)
      remember(this.admissions, key, { ...person, until: now + CACHE_MS.admission }, MAX_REMEMBERED);
    else remember(this.refusals, key, now + CACHE_MS.refusal, MAX_REMEMBERED);
    return person !== undefined;
  }

  private async ask(login: Login, address: string | undefined): Promise<Person | undefined> {
    if (this.questions >= MAX_QUESTIONS)
      throw new ProxyError('overloaded', 'too many logins wait for the login service');
    this.questions++;
    try {
      return await this.request(login, address);
    } catch (error) {
      const message = `the login service failed: ${describeError(error)}`;
      this.warn(`warning: ${message}; whoever it is asked about is turned away${adviceOn(error)}`);
      // Many a service answers a wrong password with a redirect to its portal, or with 404.
      const mayBeRefusal = error instanceof UnexpectedStatus && error.status < 500;
      throw new (mayBeRefusal ? PossibleRefusal : ProxyError)('overloaded', message);
    } finally {
      this.questions--;
    }
  }
}
