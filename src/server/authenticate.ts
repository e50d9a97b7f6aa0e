import type { Client } from '../net/client.js';
import type { Login } from '../net/login.js';

/** Says whether a login is right. If it throws, the client is turned away, on HTTP with 503. */
export type Authenticate = (login: Login, client: Client) => boolean | Promise<boolean>;
