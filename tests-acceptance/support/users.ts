import { hashSync } from 'bcryptjs';

export const usersText = (passwords: Record<string, string>, cost = 4) =>
  Object.entries(passwords)
    .map(([user, password]) => `${user}:${hashSync(password, cost)}\n`)
    .join('');
